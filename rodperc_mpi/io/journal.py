"""An append-only file of checksummed entries. A crash can only cut it short."""

import json
import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_FRAME = struct.Struct("<II")  # the length and CRC-32 of what follows: a line of JSON, then raw bytes


def entries(path: Path) -> Iterator[tuple[dict[str, Any], bytes, int]]:
    """The header, the data and the end of each entry, up to the first that is torn."""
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
            yield json.loads(header), data, file.tell()


class Journal:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._end = max((end for _, _, end in entries(path)), default=0)
        self._pending = bytearray()

    def add(self, header: dict[str, Any], data: bytes = b"") -> None:
        payload = json.dumps(header).encode() + b"\n" + data
        self._pending += _FRAME.pack(len(payload), zlib.crc32(payload)) + payload

    def save(self) -> None:
        """Writes what was added, over any torn tail, and waits for the disk."""
        if self._pending:
            with self._path.open("ab") as file:
                file.truncate(self._end)
                file.write(self._pending)
                file.flush()
                os.fsync(file.fileno())
            self._end += len(self._pending)
            self._pending.clear()
