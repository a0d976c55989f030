"""What the text formats share: finding the whole frames, and reading a frame's table."""

import codecs
import gzip
import io
import itertools
from abc import ABC, abstractmethod
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.errors import InputError
from rodperc_mpi.io.frames.frame import Frame, Shapes
from rodperc_mpi.text import decode, encoding_of


def open_text(path: Path) -> IO[bytes]:
    """The file as UTF-8 bytes, past any byte-order mark, unpacked if it is gzipped."""
    with path.open("rb") as raw:
        packed = raw.read(2) == b"\x1f\x8b"
    file: Any = gzip.open(path) if packed else path.open("rb")  # noqa: SIM115
    start = file.read(2000)
    file.seek(len(codecs.BOM_UTF8) if start.startswith(codecs.BOM_UTF8) else 0)
    if encoding_of(start).startswith("utf-8") and (b"\n" in start or b"\r" not in start):
        return file
    with file:
        return io.BytesIO(decode(file.read(), path)[0].encode())


def next_line(file: IO[bytes]) -> str:
    """Raises EOFError at the end of the file, or of a header that was cut off."""
    if not (line := file.readline()).endswith(b"\n"):
        raise EOFError
    return line.decode(errors="replace").strip()


class TextTrajectory(ABC):
    """Frames that each have a header and then a line for each particle."""

    def __init__(self, path: Path, shapes: Shapes) -> None:
        self.path, self.shapes = path, shapes
        self.notes: list[str] = []
        self._starts: list[int] = []
        with open_text(path) as file:
            try:
                while self._skip_blank(file):
                    start = file.tell()
                    self._skip_frame(file)
                    self._starts.append(start)
            except EOFError:
                self.notes.append(f"frame {len(self)} of {path} is cut off, and is left out")
            except (ValueError, IndexError, KeyError) as error:
                raise InputError(f"{path}, frame {len(self)}: its header cannot be read ({error})") from None

    def __len__(self) -> int:
        return len(self._starts)

    @staticmethod
    def _skip_blank(file: IO[bytes]) -> bool:
        while (line := file.readline()) and not line.strip(b" \t\r\n\x1a\0"):
            pass
        file.seek(-len(line), io.SEEK_CUR)
        return bool(line)

    def _skip_frame(self, file: IO[bytes]) -> None:
        count, names, _ = self._header(file)
        if count < 1:
            raise ValueError("it has no particles")
        last = next(itertools.islice(file, count - 1, None), b"")
        if not last.endswith(b"\n"):
            if len(last.split()) < len(names):
                raise EOFError
            self.notes.append(f"{self.path} ends with no newline: if it was cut off, its last number is wrong")

    @abstractmethod
    def _header(self, file: IO[bytes]) -> tuple[int, list[str], dict[str, Any]]:
        """The number of particles, the names of the columns, and whatever else `_frame` needs."""

    @abstractmethod
    def _frame(self, columns: dict[str, NDArray[Any]], header: dict[str, Any]) -> Frame: ...

    def _note_walls(self, periodic: bool) -> None:
        note = f"{self.path} is not periodic on all axes, but is analyzed as if it were"
        self.notes += [] if periodic or note in self.notes else [note]

    def read(self, index: int) -> Frame:
        with open_text(self.path) as file:
            file.seek(self._starts[index])
            count, names, header = self._header(file)
            rows = [line.split() for line in itertools.islice(file, count)]
        if odd := [number for number, row in enumerate(rows, 1) if len(row) != len(names)]:
            raise InputError(
                f"particle line {odd[0]} has {len(rows[odd[0] - 1])} values, but the header names {len(names)}"
            )
        return self._frame(
            {name: np.array(cells) for name, cells in zip(names, zip(*rows, strict=True), strict=True)}, header
        )
