"""An append-only file of checksummed entries. A crash can only cut it short."""

import json
import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from rodperc_mpi.durable import commit

_FRAME = struct.Struct("<II")  # the length and CRC-32 of what follows: a line of JSON, then raw bytes


def _framed(header: dict[str, Any], data: bytes) -> bytes:
    payload = json.dumps(header).encode() + b"\n" + data
    return _FRAME.pack(len(payload), zlib.crc32(payload)) + payload


def entries(path: Path) -> Iterator[tuple[dict[str, Any], bytes]]:
    """The header and the data of each entry, up to the first that is torn."""
    try:
        file = path.open("rb")
    except FileNotFoundError:
        return
    with file:
        size = os.fstat(file.fileno()).st_size
        while len(frame := file.read(_FRAME.size)) == _FRAME.size:
            length, checksum = _FRAME.unpack(frame)
            if not 0 < length <= size - file.tell() or zlib.crc32(payload := file.read(length)) != checksum:
                return
            header, _, data = payload.partition(b"\n")
            yield json.loads(header), data


class Journal:
    """Appends to a copy of its own, so that no earlier job that still has the file open can harm it."""

    def __init__(self, path: Path, draft: Path) -> None:
        self._path, self._draft = path, draft
        self._file: BinaryIO | None = None
        self._end = 0
        self._pending = bytearray()

    def add(self, header: dict[str, Any], data: bytes = b"") -> None:
        self._pending += _framed(header, data)

    def _adopt(self) -> BinaryIO:
        """Puts a copy of the whole entries in the file's place."""
        with self._draft.open("wb") as copy:
            copy.writelines(_framed(header, data) for header, data in entries(self._path))
            self._end = copy.tell()
        file = self._draft.open("r+b", buffering=0)
        commit(self._draft, self._path)
        return file

    def save(self) -> None:
        """Writes what was added, over any torn tail, and waits for the disk."""
        if not self._pending:
            return
        self._file = self._file or self._adopt()
        self._file.seek(self._end)
        written = 0
        while written < len(self._pending):
            written += self._file.write(self._pending[written:])
        os.fsync(self._file.fileno())
        self._end += written
        self._pending.clear()

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = None
