"""A text file as UTF-8 bytes, however it is packed or encoded."""

import codecs
import gzip
import io
from collections.abc import Generator
from pathlib import Path
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.text import as_text

_PIECE = 1 << 16


def _pieces(path: Path, packed: bool, encoding: str | None) -> Generator[bytes, None, None]:
    decoder = encoding and io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), True)
    with gzip.open(path) if packed else path.open("rb") as file:
        # Unlike `read`, this hands over all that precedes the end of a gzipped file that is cut off.
        while piece := file.read1(_PIECE):
            yield decoder.decode(piece).encode() if decoder else piece
    if decoder:
        yield decoder.decode(b"", final=True).encode()


class _Converted(io.RawIOBase):
    """Unpacks and decodes as it is read. A seek goes on from here if it can, and else starts again."""

    def __init__(self, path: Path, packed: bool, encoding: str | None) -> None:
        self._source = path, packed, encoding
        self._rewind()

    def _rewind(self) -> None:
        self._pieces, self._rest, self._position = _pieces(*self._source), memoryview(b""), 0

    def _take(self, most: int) -> memoryview:
        self._rest = self._rest or memoryview(next(filter(None, self._pieces), b""))
        taken, self._rest = self._rest[:most], self._rest[most:]
        self._position += len(taken)
        return taken

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        taken = self._take(len(buffer))
        buffer[: len(taken)] = taken
        return len(taken)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        target = {io.SEEK_SET: 0, io.SEEK_CUR: self._position}[whence] + offset
        if target < self._position:
            self._rewind()
        while self._position < target and self._take(target - self._position):
            pass
        return self._position

    def close(self) -> None:
        self._pieces.close()
        super().close()


def open_text(path: Path) -> io.BufferedReader:
    """The file as UTF-8. If it is gzipped or has to be converted, a seek backward reads it from its start."""
    with path.open("rb") as raw:
        packed = raw.read(2) == b"\x1f\x8b"
    with gzip.open(path) if packed else path.open("rb") as file:
        start = file.read(2000)
    found = as_text(start)
    if found is None:
        raise InputError(f"{path} is not a text file")
    has_newlines = b"\n" in start or b"\r" not in start
    encoding = "utf_8_sig" if found.encoding in ("ascii", "utf_8") else found.encoding
    is_plain = encoding == "utf_8_sig" and not found.bom and has_newlines
    if is_plain and not packed:
        return path.open("rb")
    return io.BufferedReader(_Converted(path, packed, None if is_plain else encoding), _PIECE)
