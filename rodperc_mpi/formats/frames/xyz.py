"""Extended XYZ, with OVITO's conventions: quaternions are x, y, z, w, and a rod lies along z."""

import re
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.frame import Format, Frame, numbers, rectangular, with_orientation, with_our_labels
from rodperc_mpi.formats.frames.scene import Scene
from rodperc_mpi.formats.frames.text_file import TextTrajectory, next_line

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
        dimensions = int(header.get("dimensions", 3))
        self._note_walls(dimensions == 2 or not set(header.get("pbc", "").lower()) & {"f", "0"})
        cell = np.array(header["lattice"].split(), dtype=float).reshape(3, 3)
        origin = np.array(header.get("origin", "0 0 0").split(), dtype=float).reshape(3)
        core = float(header["core_diameter"]) if "core_diameter" in header else None
        return count, names, {"cell": cell, "origin": origin, "core": core, "dimensions": dimensions}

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
        frame.dimensions = header["dimensions"]
        with_our_labels(frame)
        xyzw = _parts("orientation", 4)
        names = self.shapes.orientation_columns or ([xyzw[3], *xyzw[:3]] if xyzw[3] in columns else None)
        return with_orientation(frame, names) if names else frame


def write(path: Path, scene: Scene) -> None:
    """The true diameter stands in the header, or in a column, for reading the rods back."""
    rods, labels, radii = scene.whole, dict(scene.labels), scene.drawn / 2
    sides, wraps = [*rods.box.tolist(), 2 * float(radii.max())][:3], (*rods.periodic, False)[:3]
    keys = {"pbc": '"' + " ".join("FT"[each] for each in wraps) + '"', "delta": repr(scene.delta)}
    if isinstance(cores := scene.cores, float):
        keys["core_diameter"] = repr(cores)
    else:
        labels["core_diameter"] = cores
    if rods.dimensions == 2:
        keys |= {"dimensions": "2"}
    kinds = ["R" if values.dtype == float else "I" for values in labels.values()]
    properties = "species:S:1:pos:R:3:orientation:R:4:aspherical_shape:R:3"
    properties += "".join(f":{name}:{kind}:1" for name, kind in zip(labels, kinds, strict=True))
    keys = {
        "Lattice": '"' + " ".join(map(repr, np.diag(sides).ravel().tolist())) + '"',
        "Properties": properties,
    } | keys
    header = f"{len(radii)}\n" + " ".join(f"{key}={value}" for key, value in keys.items())
    columns = [scene.centers, np.roll(scene.quaternions, -1, axis=1), radii, radii, scene.lengths, *labels.values()]
    np.savetxt(path, np.column_stack(columns), "rod" + " %.17g" * (10 + len(labels)), header=header, comments="")


FORMAT = Format("extended XYZ", ExtendedXyz, first_word=rb"\d+", suffixes=(".xyz", ".extxyz"), write=write)
