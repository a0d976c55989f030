"""Tables of end points or centre lines, as finite samples."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rodperc_mpi.arrays import AXES, Floats, Integers, places_of_runs
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.cell import Cell
from rodperc_mpi.formats.frames.frame import Format, Reading, Shapes
from rodperc_mpi.formats.tables.geometry import read_geometry
from rodperc_mpi.physics.rods import fibres_from
from rodperc_mpi.units import convert, unit_named

_LEAST_LEFT = 0.1  # of the bounding box, between the faces


@dataclass(frozen=True)
class Paths:
    points: Floats
    counts: Integers
    diameters: Floats | None
    read: str
    unit: str | None

    def reading(self, shapes: Shapes, wary: bool) -> Reading:
        if shapes.length is not None or shapes.length_column or shapes.types or isinstance(shapes.core_diameter, dict):
            raise InputError(
                "a table's rods have no types, and their lengths follow from their points; leave out those flags"
            )
        is_flat = self.points.shape[1] == 2 or not np.ptp(self.points[:, 2])
        cell, notes = Cell(None, 0.0, (False,) * 3, 2 if is_flat else 3).given(shapes), list[str]()
        points = np.pad(self.points, ((0, 0), (0, 1)))[:, : cell.dimensions]
        if cell.dimensions == 2 and not is_flat:
            notes.append("the fibres are projected onto the plane, where all that cross touch")
        diameters = self.diameters if shapes.core_diameter is None else shapes.core_diameter
        if diameters is None:
            notes.append("the table has no diameters, so the fibres are lines; --core-diameter gives them one")
        low, sides = cell.low, cell.sides
        if sides is None:
            if any(cell.periodic) or shapes.origin:
                raise InputError("--periodic and --origin need --box")
            low, sides = self._inside(points, notes)
        rods = fibres_from(points - low, self.counts, sides, 0.0 if diameters is None else diameters, cell.periodic)
        if cell.sides is not None and (out := ((rods.centers < 0) | (rods.centers > sides)).any(axis=1).mean()) > 0.25:
            notes.append(f"{out:.0%} of the rods lie outside the box; if it does not start at 0, give --origin")
        return Reading(
            rods, notes, said=[self.read], origin=None if cell.sides is not None else np.asarray(low).tolist()
        )

    def _inside(self, points: Floats, notes: list[str]) -> tuple[Floats, Floats]:
        """Only the outermost fibre reaches the bounding box, so that would be no fair face."""
        steps = np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1)
        half = np.delete(steps, np.cumsum(self.counts) - self.counts).sum() / len(self.counts) / 2
        low, extents = points.min(axis=0), np.ptp(points, axis=0)
        if not extents.all():
            raise InputError(f"the points do not spread along {AXES[extents.argmin()]}; give --box")
        is_thin = extents - 2 * half < _LEAST_LEFT * extents
        insets = np.where(is_thin, extents / 4, half)
        ranges = ", ".join(
            f"{a} from {x:.6g} to {y:.6g}" for a, x, y in zip(AXES, low + insets, low + extents - insets, strict=False)
        )
        thin = " and ".join(axis for axis, each in zip(AXES, is_thin, strict=False) if each)
        notes.append(
            f"with no --box, faces and electrodes lie half a mean length ({half:.4g}) inside the bounding box"
            + f" (along {thin}, which is too thin for that, a quarter of its side)" * bool(thin)
            + f": {ranges}"
        )
        return low + insets, extents - 2 * insets


class Table:
    def __init__(self, path: Path, shapes: Shapes) -> None:
        self.path = path
        self._found = found = read_geometry(path, shapes.table, shapes.point_columns, shapes.core_diameter is None)
        self.notes, self._scale = list(found.notes), shapes.scale or 1.0
        self._unit = shapes.unit
        if shapes.unit and (unit := found.unit and unit_named(found.unit)):
            if shapes.scale:
                raise InputError(f"{path} gives its unit, {found.unit}, which --unit converts; leave out --scale")
            self._scale = convert(1, unit, shapes.unit)
        self._starts = np.cumsum(found.counts) - found.counts
        self._fibres = np.split(np.argsort(found.frames, kind="stable"), np.cumsum(np.bincount(found.frames))[:-1])

    def __len__(self) -> int:
        return len(self._fibres)

    def read(self, index: int) -> Paths:
        found, chosen = self._found, self._fibres[index]
        counts = found.counts[chosen]
        places = places_of_runs(self._starts[chosen], counts)
        diameters = None if found.diameters is None else self._scale * found.diameters[chosen]
        return Paths(self._scale * found.points[places], counts, diameters, found.read, self._unit)


FORMAT = Format("a table of end points or centre lines", Table)
