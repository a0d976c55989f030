"""NumPy archives."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.arrays import finite_array
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.cell import Cell
from rodperc_mpi.formats.frames.frame import Format, ReadingOptions, rectangular
from rodperc_mpi.formats.frames.particles import Particles
from rodperc_mpi.physics.rod_checks import checked_box, checked_periodic, checked_sizes

# Each array's names, and its number of dimensions in one frame.
_ARRAYS = {
    "centers": (("centers", "centres", "positions"), 2),
    "axes": (("axes", "directions"), 2),
    "lengths": (("lengths", "length"), 1),
    "box": (("box",), 1),
    "types": (("types",), 1),
    "core_diameter": (("core_diameter",), 0),
    "diameters": (("diameters",), 1),
    "periodic": (("periodic", "pbc"), 1),
}


class Npz:
    """`centers`, `axes`, `lengths`, `box` and the rest; a leading dimension counts frames."""

    def __init__(self, path: Path, options: ReadingOptions) -> None:
        self.path = path
        self.notes: list[str] = []
        self._arrays: dict[str, Any] = {}
        centers = self._load()["centers"]
        self._count = len(centers) if centers.ndim == 3 else 1

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_arrays": {}}  # each rank reads the file itself

    def __len__(self) -> int:
        return self._count

    def _load(self) -> dict[str, Any]:
        if not self._arrays:
            try:
                with self.path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                    for key, (names, _) in _ARRAYS.items():
                        if name := next((name for name in names if name in archive), None):
                            self._arrays[key] = archive[name]
                    held = ", ".join(archive.files)
            except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
                raise InputError(f"{self.path} is no readable .npz archive of plain arrays ({error})") from None
            if not {"centers", "box"} <= self._arrays.keys():
                raise InputError(f"{self.path} needs arrays named centers, axes, lengths and box, but holds: {held}")
        return self._arrays

    def read(self, index: int) -> Particles:
        arrays, frame = self._load(), {}
        for key, array in arrays.items():
            by_frame = arrays["centers"].ndim == 3 and array.ndim > _ARRAYS[key][1]
            if by_frame and len(array) != self._count:
                raise InputError(f"{key} has shape {array.shape}, but centers has {self._count} frames")
            frame[key] = array[index] if by_frame else array
        centers, sides = finite_array("centers", frame["centers"]), frame["box"]
        dimensions = 2 if centers.shape[-1:] == (2,) else 3
        sides = checked_box(rectangular(sides) if sides.shape == (dimensions,) * 2 else sides, dimensions)
        cell = Cell(sides, 0.0, checked_periodic(frame.get("periodic", True), dimensions), dimensions)
        types = frame["types"].astype(str) if "types" in frame else None
        if not len(centers):
            return Particles(centers, cell)
        lengths = checked_sizes("lengths", frame["lengths"], len(centers)) if "lengths" in frame else None
        diameters = checked_sizes("diameters", frame.get("diameters", frame.get("core_diameter", 0.0)), len(centers))
        return Particles(centers, cell, types, frame.get("axes"), lengths=lengths, diameters=diameters)


FORMAT = Format(".npz", Npz, magic=b"PK\x03\x04")
