"""A folder for figures, in which only this program's own files are replaced.

A figure is three files of one name: a PNG, a PDF, and a CSV of its numbers. The pictures name this program in their
metadata. A CSV has no room for that, so it is known by its header.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.csv_file import write_rows
from rodperc_mpi.paths import check_figure, make_folder

MAKER = "rodperc_mpi"
_SUFFIXES = (".png", ".pdf", ".csv")
_END_POINTS = rb"start_x,start_y,(start_z,)?end_x,end_y(,end_z)?"
_OWN_HEADERS = (
    rb"series,x,y,x_error,y_error|where,quantity,paper,read_as,value,value_error,verdict|"
    + _END_POINTS
    + rb",current,power,junction,backbone"
)
_SAMPLED_BYTES = 2**16


def _start_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_SAMPLED_BYTES)


def _is_own_pdf(path: Path) -> bool:
    return path.is_file() and f"/Creator ({MAKER})".encode() in path.read_bytes()


def _is_own(path: Path) -> bool:
    """Whether this program wrote an existing file."""
    if path.suffix == ".pdf":
        return _is_own_pdf(path)
    start = _start_of(path)
    if path.suffix == ".png":
        return f"Software\0{MAKER}".encode() in start
    header = start.partition(b"\n")[0]
    # Users have tables of end points too, and an empty table has no header, so those need their picture.
    is_plain = re.fullmatch(_END_POINTS + rb"(,species)?", header) or not start.strip()
    return bool(re.fullmatch(_OWN_HEADERS, header) or (is_plain and _is_own_pdf(path.with_suffix(".pdf"))))


@dataclass(frozen=True)
class FigureFolder:
    """Where a command's figures go. `way_out` ends the error about a file that is in the way."""

    path: Path
    overwrite: bool = False
    way_out: str = "choose another folder with -o, or pass --overwrite to replace it"

    def files_of(self, name: str) -> list[Path]:
        """The PNG, the PDF and the CSV of a figure."""
        return [self.path / (name + suffix) for suffix in _SUFFIXES]

    def prepare(self, names: Iterable[str]) -> None:
        """Makes the folder. Raises InputError if these figures would replace an input, or someone else's file."""
        make_folder(self.path)
        for path in (path for name in names for path in self.files_of(name)):
            check_figure(path)
            if not path.exists():
                continue
            if not path.is_file():
                raise InputError(f"{path} is in the way of a figure, and is no file; move it, or choose another folder")
            if not (self.overwrite or path.stat().st_size == 0 or _is_own(path)):
                raise InputError(f"{path} exists, and rodperc did not write it; {self.way_out}")

    def write_table(self, name: str, rows: list[dict[str, Any]]) -> Path:
        with (path := self.path / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            write_rows(file, rows)
        return path
