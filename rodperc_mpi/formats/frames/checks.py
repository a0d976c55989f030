"""Checks of a reading against itself and against the user's flags, which are the same for every format."""

from dataclasses import fields, replace

import numpy as np

from rodperc_mpi.arrays import AXES, Floats, Integers
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.cell import Cell
from rodperc_mpi.formats.frames.frame import Reading, ReadingOptions
from rodperc_mpi.physics.clipping import paths_reaching
from rodperc_mpi.physics.rods import are_fibres, points_of, some_of
from rodperc_mpi.text import flag_of

# Flags that count only for some files. A reader names those that it used.
_CONDITIONAL = {
    **dict.fromkeys(("body_axis", "shape", "chains", "case", "types", "length", "length_column"), "this file"),
    **dict.fromkeys(("orientation_columns", "angles", "fibre_rows", "frame_column", "id_column"), "this file"),
    "diameter_column": "these fibres, whose diameter a flag gives",
}


def kept_in_box(points: Floats, counts: Integers, cell: Cell, options: ReadingOptions, notes: list[str]) -> Integers:
    """The numbers of the paths that reach into the box, from whose low corner the points are measured."""
    assert cell.sides is not None
    kept = np.flatnonzero(paths_reaching(points, counts, cell.sides, cell.periodic))
    outside = len(counts) - len(kept)
    if not len(kept) or (outside > len(kept) and options.origin is None):
        raise InputError(
            f"{outside:,} of {len(counts):,} fibres lie outside the box; measured from its low corner, they fill "
            f"{ranges_text(points.min(axis=0), points.max(axis=0))}. Check --box, which is in the unit of the result, "
            "and give the corner with --origin"
        )
    if outside:
        notes.append(f"{outside:,} of {len(counts):,} fibres lie wholly outside the box, and are left out")
    return kept


def ranges_text(lows: Floats, highs: Floats) -> str:
    return ", ".join(f"{axis} from {low:.6g} to {high:.6g}" for axis, low, high in zip(AXES, lows, highs, strict=False))


def inside_given_box(reading: Reading, options: ReadingOptions) -> Reading:
    """A box that the user gives is the sample."""
    rods = reading.rods
    if not (rods and options.box) or all(rods.periodic):
        return reading
    points, starts = points_of(rods)
    kept = kept_in_box(points, np.diff(starts), Cell(rods.box, 0.0, rods.periodic), options, reading.notes)
    return reading if len(kept) == len(rods) else replace(reading, rods=some_of(rods, kept))


def idle_flags(reading: Reading, options: ReadingOptions) -> list[str]:
    """A warning for each flag that was given and had no effect."""
    given = {each.name: getattr(part, each.name) for part in (options, options.table) for each in fields(part)}
    idle = [name for name in _CONDITIONAL if given[name] is not None and given[name] is not False]
    return [f"{flag_of(name)} has no effect on {_CONDITIONAL[name]}" for name in idle if name not in reading.used]


def account_of(reading: Reading) -> str:
    """What was read, in figures that a user can hold against what the file should have."""
    rods = reading.rods
    assert rods
    unit = f" {reading.unit}" if reading.unit else ""
    kind = "fibres" if are_fibres(rods) else "rods" if rods.lengths.any() else "spheres"
    wrapping = " and ".join(axis for axis, wraps in zip(AXES, rods.periodic, strict=False) if wraps)
    walls = "periodic" if all(rods.periodic) else f"periodic in {wrapping}" if wrapping else "open"
    sides = " × ".join(f"{side:.5g}" for side in rods.box)
    middle = ", ".join(f"{place:.5g}" for place in rods.centers[0])
    return (
        f"read {len(rods):,} {kind}, of mean length {rods.lengths.mean():.5g}{unit} and mean diameter "
        f"{rods.diameters.mean():.5g}{unit}, in a box of {sides}{unit}, {walls}; the first is "
        f"{rods.lengths[0]:.5g}{unit} long, and its middle lies ({middle}){unit} from the box's corner"
    )
