"""What the text formats share: finding the whole frames, and reading a frame's table."""

import io
import itertools
import weakref
from abc import ABC, abstractmethod
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.frame import Frame, Shapes
from rodperc_mpi.formats.frames.text_stream import open_text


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
        self._file: IO[bytes] | None = None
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

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_file": None}  # each rank opens the file itself

    def __len__(self) -> int:
        return len(self._starts)

    @staticmethod
    def _skip_blank(file: io.BufferedReader) -> bool:
        """Whether anything follows. It looks ahead, since a step back would unpack a gzipped file anew."""
        while ahead := file.peek(1)[:256]:
            rest = ahead.lstrip(b" \t\r\n\x1a\0")
            file.read(len(ahead) - len(rest))
            if rest:
                return True
        return False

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
        # The file stays open, so that frames read in rising order cost one pass over it.
        if self._file is None:
            self._file = open_text(self.path)
            weakref.finalize(self, self._file.close)
        self._file.seek(self._starts[index])
        count, names, header = self._header(self._file)
        rows = [line.split() for line in itertools.islice(self._file, count)]
        if odd := [number for number, row in enumerate(rows, 1) if len(row) != len(names)]:
            raise InputError(
                f"particle line {odd[0]} has {len(rows[odd[0] - 1])} values, but the header names {len(names)}"
            )
        return self._frame(
            {name: np.array(cells) for name, cells in zip(names, zip(*rows, strict=True), strict=True)}, header
        )
