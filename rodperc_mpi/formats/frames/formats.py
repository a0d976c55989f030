"""The formats of configurations, and telling which one a file has."""

import re
import zlib
from collections.abc import Sequence
from pathlib import Path

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames import gsd_file, lammps, npz, xyz
from rodperc_mpi.formats.frames.frame import Format, Shapes, Trajectory
from rodperc_mpi.formats.frames.text_stream import open_text

FORMATS = (gsd_file.FORMAT, xyz.FORMAT, lammps.FORMAT, npz.FORMAT)


def format_to_write(path: Path) -> Format:
    if found := next((kind for kind in FORMATS if path.suffix.lower() in kind.suffixes), None):
        return found
    suffixes = " or ".join(kind.suffixes[0] for kind in FORMATS if kind.suffixes)
    raise InputError(f"cannot tell the format of {path}; end its name in {suffixes}")


def _format_of(path: Path, formats: Sequence[Format]) -> Format:
    with path.open("rb") as file:
        start = file.read(16)
    if found := next((kind for kind in formats if kind.magic and start.startswith(kind.magic)), None):
        return found
    with open_text(path) as text:
        word = b"".join(text.read(200).split()[:1])
    if found := next((kind for kind in formats if kind.first_word and re.fullmatch(kind.first_word, word)), None):
        return found
    *others, last = (kind.name for kind in formats)
    raise InputError(f"{path} is not {', '.join(others)} or {last}")


def open_trajectory(path: Path, shapes: Shapes, formats: Sequence[Format] = FORMATS) -> Trajectory:
    try:
        trajectory = _format_of(path, formats).open(path, shapes)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if not len(trajectory):
        raise InputError(f"{path} holds no whole frame")
    return trajectory
