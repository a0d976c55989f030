"""A folder for figures, in which only this program's own files are replaced.

A figure is a PNG, a CSV of its numbers, and a PDF if one is wanted. The pictures name this program in their metadata.
A CSV has no room for that, so it is known by its header.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rodperc_mpi.durable import drafted
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.csv_file import RowWriter
from rodperc_mpi.paths import check_figure, make_folder

MAKER = "rodperc_mpi"
_END_POINTS = rb"start_x,start_y,(start_z,)?end_x,end_y(,end_z)?"
_OWN_HEADERS = (
    rb"series,x,y,x_error,y_error|where,quantity,paper,read_as,value,value_error,verdict|"
    + _END_POINTS
    + rb",current,power,junction,backbone"
)
_SAMPLED_BYTES = 2**16


def _start_of(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(_SAMPLED_BYTES)


def is_own(path: Path) -> bool:
    """Whether a file exists, and this program wrote it."""
    if path.suffix == ".pdf":
        return path.is_file() and f"/Creator ({MAKER})".encode() in path.read_bytes()
    if path.suffix == ".png":
        return f"Software\0{MAKER}".encode() in _start_of(path)
    header = _start_of(path).partition(b"\n")[0]
    # Users have tables of end points too, so those need their picture.
    is_plain = re.fullmatch(_END_POINTS + rb"(,species)?", header)
    return bool(re.fullmatch(_OWN_HEADERS, header) or (is_plain and is_own(path.with_suffix(".png"))))


@dataclass(frozen=True)
class FigureFolder:
    """Where a command's figures go. `way_out` ends the error about a file that is in the way."""

    path: Path
    overwrite: bool = False
    way_out: str = "choose another folder with -o, or pass --overwrite to replace it"
    pdf: bool = False
    source: str = "rows"  # what the figures are drawn from, which their PNG files tell

    def files_of(self, name: str) -> list[Path]:
        """The PNG, the CSV and any PDF of a figure. An earlier PDF is drawn again, so that none is left out of date.

        `plot` and `conductivity` have figures of one name. The later command to use a folder adds _2 to that.
        """
        source = re.search(rb"Source\0rodperc ([a-z]+)\.", _start_of(self.path / f"{name}.png"))
        if source and source[1].decode() != self.source:
            name += "_2"
        png, table, pdf = (self.path / (name + suffix) for suffix in (".png", ".csv", ".pdf"))
        return [png, table, pdf] if self.pdf or is_own(pdf) else [png, table]

    def prepare(self, names: Iterable[str]) -> None:
        """Makes the folder. Raises InputError if these figures would replace an input, or someone else's file."""
        make_folder(self.path)
        for path in (path for name in names for path in self.files_of(name)):
            check_figure(path)
            if not path.exists():
                continue
            if not path.is_file():
                raise InputError(f"{path} is in the way of a figure, and is no file; move it, or choose another folder")
            if not (self.overwrite or path.stat().st_size == 0 or is_own(path)):
                raise InputError(f"{path} exists, and rodperc did not write it; {self.way_out}")


def write_table(path: Path, keys: Sequence[str], rows: Iterable[Iterable[Any]]) -> Path:
    with drafted(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = RowWriter(file, [dict.fromkeys(keys)])
        for row in rows:
            writer.add(dict(zip(keys, row, strict=True)))
    return path
