"""Telling a trajectory's format from its first bytes."""

import zlib
from collections.abc import Callable
from pathlib import Path

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.frame import Shapes, Trajectory
from rodperc_mpi.formats.frames.gsd_file import Gsd
from rodperc_mpi.formats.frames.lammps import LammpsDump
from rodperc_mpi.formats.frames.npz import Npz, SavedConfigurations
from rodperc_mpi.formats.frames.text_stream import open_text
from rodperc_mpi.formats.frames.xyz import ExtendedXyz


def _index(path: Path, shapes: Shapes) -> Trajectory:
    with path.open("rb") as file:
        magic = file.read(4)
    readers: dict[bytes, Callable[[Path, Shapes], Trajectory]]
    readers = {b"\xdf\x65\xdf\x65": Gsd, b"PK\x03\x04": Npz, b"\x89HDF": SavedConfigurations}
    if magic in readers:
        return readers[magic](path, shapes)
    with open_text(path) as text:
        first = text.read(200).split()[:1]
    if first == [b"ITEM:"]:
        return LammpsDump(path, shapes)
    if first and first[0].isdigit():
        return ExtendedXyz(path, shapes)
    raise InputError(f"{path} is not GSD, extended XYZ, a LAMMPS text dump, .npz or a results file")


def open_trajectory(path: Path, shapes: Shapes) -> Trajectory:
    try:
        trajectory = _index(path, shapes)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if not len(trajectory):
        raise InputError(f"{path} holds no whole frame")
    return trajectory
