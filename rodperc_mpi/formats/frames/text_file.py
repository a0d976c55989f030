"""What the text formats share: finding the whole frames, and reading a frame's table."""

import io
import itertools
import re
import weakref
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.frame import Columns, ReadingOptions, numbers
from rodperc_mpi.formats.frames.particles import Particles
from rodperc_mpi.formats.frames.text_stream import open_text

MAX_PARTICLES = 100_000_000
TYPE_COLUMNS = ("species", "type", "element", "typelabel")


def next_line(file: io.BufferedReader) -> str:
    """Raises EOFError at the end of the file, or of a header that was cut off."""
    if not (line := file.readline()).endswith(b"\n"):
        raise EOFError
    return line.decode(errors="replace").replace("\u00a0", " ").strip()


class TextTrajectory(ABC):
    """Frames that each have a header and then a line for each particle."""

    def __init__(self, path: Path, options: ReadingOptions) -> None:
        self.path = path
        self.notes: list[str] = []
        self._starts: list[int] = []
        self._file: io.BufferedReader | None = None
        with open_text(path) as file:
            try:
                while self._skip_blank(file):
                    start = file.tell()
                    self._skip_frame(file)
                    self._starts.append(start)
            except EOFError:
                self.notes.append(f"frame {len(self)} of {path} is cut off, and is left out")
            except (ValueError, IndexError, KeyError) as error:
                if not self._starts:
                    raise InputError(f"{path}, frame 0: its header cannot be read ({error})") from None
                # It counts as a last frame that fails when it is read, so that those before it are still measured.
                self._starts.append(-1)
                self._fault = f"its header cannot be read ({error}), so no frame after it was found"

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

    def _skip_frame(self, file: io.BufferedReader) -> None:
        count, names, _ = self._header(file)
        if not 0 <= count <= MAX_PARTICLES:
            raise ValueError(f"it counts {count:,} particles, outside 0 to {MAX_PARTICLES:,}")
        if not count:
            return
        last = next(itertools.islice(file, count - 1, None), b"")
        if not last.endswith(b"\n"):
            if len(last.split()) < len(names):
                raise EOFError
            self.notes.append(f"{self.path} ends with no newline: if it was cut off, its last number is wrong")

    @abstractmethod
    def _header(self, file: io.BufferedReader) -> tuple[int, list[str], dict[str, Any]]:
        """The number of particles, the names of the columns, and whatever else `_frame` needs."""

    @abstractmethod
    def _frame(self, columns: Columns, header: dict[str, Any]) -> Particles: ...

    def read(self, index: int) -> Particles:
        if self._starts[index] < 0:
            raise InputError(self._fault)
        # The file stays open, so that frames read in rising order cost one pass over it.
        if self._file is None:
            self._file = open_text(self.path)
            weakref.finalize(self, self._file.close)
        self._file.seek(self._starts[index])
        count, names, header = self._header(self._file)
        return self._frame(_columns(list(itertools.islice(self._file, count)), names), header)


def _is_number(word: bytes) -> bool:
    return bool(re.fullmatch(rb"[-+.\d][-+.\deE]*", word))


def _columns(lines: list[bytes], names: list[str]) -> Columns:
    """Numbers as floats where all of them are plain, and else text."""
    if not lines:
        return {name: np.empty(0, "S1") for name in names}
    with suppress(ValueError):
        words = zip(names, lines[0].split(), strict=True)
        kinds = [float if _is_number(word) and name not in TYPE_COLUMNS else "S64" for name, word in words]
        table = np.loadtxt(lines, list(zip(names, kinds, strict=True)), comments=None, ndmin=1, encoding="latin-1")
        if len(table) == len(lines):
            return {name: table[name] for name in names}
    rows = [line.split() for line in lines]
    if odd := [number for number, row in enumerate(rows, 1) if len(row) != len(names)]:
        raise InputError(
            f"particle line {odd[0]} has {len(rows[odd[0] - 1])} values, but the header names {len(names)}"
        )
    return {name: np.array(cells) for name, cells in zip(names, zip(*rows, strict=True), strict=True)}


def types_in(columns: Columns, names: Sequence[str]) -> NDArray[Any] | None:
    """The particles' types, from the first of the named columns that there is; None if there is none."""
    if not (name := next((name for name in names if name in columns), None)):
        return None
    kinds, places = np.unique(columns[name], return_inverse=True)
    return np.array([kind.decode(errors="replace") for kind in kinds.tolist()], str)[places]


def diameters_in(columns: Columns) -> Floats | None:
    if "diameter" in columns:
        return numbers(columns, ["diameter"])[:, 0]
    return 2 * numbers(columns, ["radius"])[:, 0] if "radius" in columns else None
