"""The fibres of a table as the frames of a trajectory, each a finite sample."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rodperc_mpi.arrays import AXES, Floats, Integers, places_of_runs
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.fibres.geometry import Geometry, as_flags, read_geometry
from rodperc_mpi.formats.frames.beads import Chains
from rodperc_mpi.formats.frames.cell import Cell
from rodperc_mpi.formats.frames.checks import kept_in_box, ranges_text
from rodperc_mpi.formats.frames.frame import Format, Reading, ReadingOptions
from rodperc_mpi.physics.rods import fibres_from, spatial
from rodperc_mpi.units import Length

_LEAST_LEFT = 0.1  # of the bounding box, between the faces
_LEAP = 8  # times the usual step along a fibre


def _steps(points: Floats, counts: Integers) -> Floats:
    """The steps from each point to the next point of its fibre."""
    return np.delete(np.diff(points, axis=0, prepend=points[:1]), np.cumsum(counts) - counts, axis=0)


def _unfolded(points: Floats, counts: Integers, cell: Cell, options: ReadingOptions, said: list[str]) -> Floats:
    """Whole fibres, if their points were folded into a periodic box."""
    if not len(steps := np.abs(_steps(points, counts))):
        return points
    if cell.sides is not None and (leaps := (steps > cell.sides / 2)[:, cell.periodic].any(axis=1).sum()):
        is_inside = (np.abs((points - cell.low) / cell.sides - 0.5) < 0.55)[:, cell.periodic].all()
        if is_inside and np.median(np.abs(cell.nearest(steps) / cell.sides).max(axis=1)) < 0.25:
            said.append(f"{leaps:,} step(s) cross over half the periodic box, so the fibres were folded into it")
            return Chains(np.arange(len(points)), counts).points(points, cell, False)
    strides = np.linalg.norm(steps, axis=1)
    is_leap = (strides > _LEAP * np.median(strides)) & (steps > np.ptp(points, axis=0) / 2).any(axis=1)
    if is_leap.any() and options.periodic is None:
        raise InputError(
            f"{is_leap.sum():,} step(s) of a fibre leap across the sample; if the points were folded into a periodic "
            "box, give --box and --periodic; if ids start again in each image, give --frame-column; "
            "and if those steps are real, add --periodic-axes none"
        )
    return points


def _faces_inside(points: Floats, counts: Integers, said: list[str]) -> tuple[Floats, Floats]:
    """The low corner and the sides of a box. The bounding box would be unfair, as only one fibre reaches each face."""
    half = np.linalg.norm(_steps(points, counts), axis=1).sum() / len(counts) / 2
    low, extents = points.min(axis=0), np.ptp(points, axis=0)
    if not extents.all():
        raise InputError(f"the points do not spread along {AXES[extents.argmin()]}; give --box")
    is_thin = extents - 2 * half < _LEAST_LEFT * extents
    insets = np.where(is_thin, extents / 4, half)
    said.append(
        f"with no --box, faces and electrodes lie half a mean length ({half:.4g}) inside the bounding box, or a "
        f"quarter of a side that is too thin for that: {ranges_text(low + insets, low + extents - insets)}"
    )
    return low + insets, extents - 2 * insets


@dataclass(frozen=True)
class Paths:
    """One frame of a table: the fibres of these `numbers`, and their `points`."""

    table: Geometry
    numbers: Integers
    points: Floats

    @property
    def unit(self) -> str | None:
        return self.table.unit

    def reading(self, options: ReadingOptions, wary: bool) -> Reading:
        table, counts = self.table, self.table.counts[self.numbers]
        is_sized = options.length is not None or options.length_column not in (None, "none")
        takes_sizes = "length" in table.used or "length_column" in table.used
        if (is_sized and not takes_sizes) or options.types or isinstance(options.diameter, dict):
            raise InputError(
                "a table's rods have no types, and their lengths follow from their points; leave out those flags"
            )
        is_flat = self.points.shape[1] == 2 or not np.ptp(self.points[:, 2])
        cell = Cell(None, 0.0, (False,) * 3, 2 if is_flat else 3).given(options)
        found = Reading(None, said=[table.read], used=set(table.used))
        points = _unfolded(spatial(self.points)[:, : cell.dimensions], counts, cell, options, found.said)
        is_projected = cell.dimensions == 2 and not is_flat
        if is_projected:
            found.said.append("the fibres are projected onto the plane")
        diameters = np.full(len(counts), options.diameter or 0.0)
        if table.diameters is not None:
            diameters = table.diameters[self.numbers]
        elif options.diameter is None:
            found.said.append("the table has no diameters, so the fibres are lines; --diameter gives them one")
        strides = np.linalg.norm(_steps(self.points if is_projected else points, counts), axis=1)
        lengths = np.bincount(np.repeat(np.arange(len(counts)), counts - 1), strides, len(counts)).astype(float)
        if options.length != 0 and not lengths.any():
            raise InputError("no fibre has a length; check --point-columns")
        if options.length != 0 and not lengths.all():
            dots = np.count_nonzero(lengths == 0)
            found.notes.append(f"{dots:,} of {len(counts):,} fibres are single points, and count as spheres")
        if options.length_column == "none":
            found.used.add("length_column")
        elif options.length != 0:
            self._check_stated(lengths, diameters)
        low, sides = cell.low, cell.sides
        if sides is None:
            if any(cell.periodic) or options.origin:
                raise InputError("--periodic and --origin need --box")
            low, sides = _faces_inside(points, counts, found.said)
            found.origin = low.tolist()
        else:  # here and not later, since rods that lie very far outside make no configuration
            kept = kept_in_box(points - low, counts, cell, options, found.notes)
            points = points[places_of_runs((np.cumsum(counts) - counts)[kept], counts[kept])]
            counts, diameters = counts[kept], diameters[kept]
        return replace(found, rods=fibres_from(points - low, counts, sides, diameters, cell.periodic))

    def _check_stated(self, lengths: Floats, diameters: Floats) -> None:
        """Refuses points that a column of lengths contradicts."""
        if not self.table.stated:
            return
        label, stated = self.table.stated[0], self.table.stated[1][self.numbers]
        # A stated length may include the caps.
        misses = np.abs(stated - lengths[:, None]).min(axis=1) > 0.05 * lengths + diameters
        if misses.mean() > 0.2:
            ratio = np.median(stated[misses, 0] / np.maximum(lengths[misses], 1e-9 * lengths.max()))
            raise InputError(
                f"column {label} disagrees with the points for {misses.sum():,} of {len(lengths):,} fibres, where it "
                f"is about {ratio:.3g} times their length; check the columns of the points and their unit, or add "
                "--length-column none to go by the points"
            )


class TableTrajectory:
    def __init__(self, path: Path, options: ReadingOptions) -> None:
        self.path = path
        if isinstance(options.scale, Length) and options.scale.unit:
            unit = options.unit or options.scale.unit
            options = replace(options, unit=unit, scale=options.scale.converted(unit))
        try:
            self._found = found = read_geometry(path, options)
        except InputError as error:
            raise InputError(as_flags(str(error))) from None
        self.notes = list(found.notes)
        self._starts = np.cumsum(found.counts) - found.counts
        self._fibres = np.split(np.argsort(found.frames, kind="stable"), np.cumsum(np.bincount(found.frames))[:-1])

    def __len__(self) -> int:
        return len(self._fibres)

    def read(self, index: int) -> Paths:
        found, chosen = self._found, self._fibres[index]
        return Paths(found, chosen, found.points[places_of_runs(self._starts[chosen], found.counts[chosen])])


FORMAT = Format("a table of end points or centre lines", TableTrajectory)
