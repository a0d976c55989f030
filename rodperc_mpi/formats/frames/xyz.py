"""Extended XYZ, with OVITO's conventions: quaternions are x, y, z, w, and a rod lies along z."""

import re
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Integers
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.frame import Format, Frame, numbers, quaternions_from_z, rectangular, with_orientation
from rodperc_mpi.formats.frames.text_file import TextTrajectory, next_line
from rodperc_mpi.physics.rods import Rods

_PAIR = re.compile(r'([\w.-]+)\s*=\s*(?:"([^"]*)"|(\S+))')


def _parts(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}[{k + 1}]" for k in range(count)]


class ExtendedXyz(TextTrajectory):
    def _header(self, file: IO[bytes]) -> tuple[int, list[str], dict[str, Any]]:
        count = int(next_line(file))
        header = {key.lower(): quoted or bare for key, quoted, bare in _PAIR.findall(next_line(file))}
        if "lattice" not in header:
            raise ValueError('it has no Lattice="...", so this is plain XYZ with no box')
        fields = header.get("properties", "species:S:1:pos:R:3").lower().split(":")
        names = [part for name, size in zip(fields[::3], fields[2::3], strict=True) for part in _parts(name, int(size))]
        self._note_walls(not set(header.get("pbc", "").lower()) & {"f", "0"})
        cell = np.array(header["lattice"].split(), dtype=float).reshape(3, 3)
        origin = np.array(header.get("origin", "0 0 0").split(), dtype=float).reshape(3)
        core = float(header["core_diameter"]) if "core_diameter" in header else None
        return count, names, {"cell": cell, "origin": origin, "core": core}

    def _frame(self, columns: dict[str, NDArray[Any]], header: dict[str, Any]) -> Frame:
        frame = Frame(
            numbers(columns, _parts("pos", 3)) - header["origin"], rectangular(header["cell"]), columns=columns
        )
        if kind := next((name for name in ("species", "type") if name in columns), None):
            frame.types = np.strings.decode(columns[kind], errors="replace")
        if "aspherical_shape[3]" in columns:
            shape = numbers(columns, _parts("aspherical_shape", 3))
            # OVITO ignores the second radius of a spherocylinder, so some writers leave it 0.
            if not (np.isclose(shape[:, 0], shape[:, 1], atol=0) | (shape[:, 1] == 0)).all():
                raise InputError("aspherical_shape has two different radii, so these are no spherocylinders")
            frame.lengths, frame.diameters, frame.body_axes = shape[:, 2], 2 * shape[:, 0], np.eye(3)[2]
        frame.diameters = frame.diameters if header["core"] is None else header["core"]
        xyzw = _parts("orientation", 4)
        names = self.shapes.orientation_columns or ([xyzw[3], *xyzw[:3]] if xyzw[3] in columns else None)
        return with_orientation(frame, names) if names else frame


def write(path: Path, rods: Rods, diameter: float, delta: float, labels: dict[str, Integers]) -> None:
    """Rods drawn with `diameter`. The true core stands in the header, for reading them back."""
    lattice = " ".join(map(repr, np.diag(rods.box).ravel().tolist()))
    properties = "species:S:1:pos:R:3:orientation:R:4:aspherical_shape:R:3" + "".join(f":{name}:I:1" for name in labels)
    header = (
        f'Lattice="{lattice}" Properties={properties} pbc="T T T" delta={delta!r} core_diameter={rods.core_diameter!r}'
    )
    radii = np.full((len(rods), 2), diameter / 2)
    table = np.column_stack(
        [rods.centers, np.roll(quaternions_from_z(rods.axes), -1, axis=1), radii, rods.lengths, *labels.values()]
    )
    np.savetxt(path, table, "rod" + " %.17g" * 10 + " %d" * len(labels), header=f"{len(rods)}\n{header}", comments="")


FORMAT = Format("extended XYZ", ExtendedXyz, first_word=rb"\d+", suffixes=(".xyz", ".extxyz"), write=write)
