"""A text file as UTF-8 bytes, however it is packed or encoded."""

import codecs
import gzip
import io
from collections.abc import Generator
from pathlib import Path
from typing import Any

from rodperc_mpi.text import encoding_of

_PIECE = 1 << 16


def _pieces(path: Path, packed: bool, skip: int, encoding: str | None) -> Generator[bytes, None, None]:
    decoder = encoding and io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), True)
    with gzip.open(path) if packed else path.open("rb") as file:
        file.read(skip)
        # Unlike `read`, this hands over all that precedes the end of a gzipped file that is cut off.
        while piece := file.read1(_PIECE):
            yield decoder.decode(piece).encode() if decoder else piece
    if decoder:
        yield decoder.decode(b"", final=True).encode()


class _Converted(io.RawIOBase):
    """Unpacks and decodes as it is read. A seek goes on from here if it can, and else starts again."""

    def __init__(self, path: Path, packed: bool, skip: int, encoding: str | None) -> None:
        self._source = path, packed, skip, encoding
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
    """The file past any byte-order mark. If it is gzipped or not UTF-8, a seek backward reads it from its start."""
    with path.open("rb") as raw:
        packed = raw.read(2) == b"\x1f\x8b"
    with gzip.open(path) if packed else path.open("rb") as file:
        start = file.read(2000)
    encoding, skip = encoding_of(start), len(codecs.BOM_UTF8) if start.startswith(codecs.BOM_UTF8) else 0
    plain = encoding.startswith("utf-8") and (b"\n" in start or b"\r" not in start)
    if packed or not plain:
        return io.BufferedReader(_Converted(path, packed, skip, None if plain else encoding), _PIECE)
    text = path.open("rb")
    text.seek(skip)
    return text
