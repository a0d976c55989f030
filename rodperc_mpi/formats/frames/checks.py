"""Checks of a reading against itself and against the user's flags, which are the same for every format."""

from dataclasses import fields, replace

import numpy as np

from rodperc_mpi.arrays import AXES, Floats, Integers
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.frame import Reading, ReadingOptions
from rodperc_mpi.physics.clipping import paths_reaching
from rodperc_mpi.physics.rods import are_fibres, points_of, some_of

# Flags that count only for some files. A reader names those that it used.
_CONDITIONAL = {
    **dict.fromkeys(("body_axis", "shape", "chains", "case", "types", "length", "length_column"), "this file"),
    **dict.fromkeys(("orientation_columns", "angles", "fibre_rows", "frame_column", "id_column"), "this file"),
    "diameter_column": "these fibres, whose diameter --core-diameter gives",
}


def kept_in_box(
    points: Floats, counts: Integers, box: Floats, periodic: tuple[bool, ...], notes: list[str]
) -> Integers:
    """The numbers of the paths that reach into a box from 0. The others are no part of the sample, and are named."""
    kept = np.flatnonzero(paths_reaching(points, counts, box, periodic))
    outside, advice = len(counts) - len(kept), ""
    if outside > len(counts) / 4:
        ranges = zip(AXES, points.min(axis=0), points.max(axis=0), strict=False)
        spread = ", ".join(f"{axis} from {low:.4g} to {high:.4g}" for axis, low, high in ranges)
        advice = f"; measured from its low corner, they fill {spread}, so check --box, --origin and the unit"
    if not len(kept):
        raise InputError(f"all {outside:,} fibres lie outside the box{advice}")
    if outside:
        notes.append(f"{outside:,} of {len(counts):,} fibres lie wholly outside the box, and are left out{advice}")
    return kept


def inside_given_box(reading: Reading, options: ReadingOptions) -> Reading:
    """A box that the user gives is the sample."""
    if not ((rods := reading.rods) and options.box) or all(rods.periodic):
        return reading
    points, starts = points_of(rods)
    kept = kept_in_box(points, np.diff(starts), rods.box, rods.periodic, notes := list(reading.notes))
    return reading if len(kept) == len(rods) else replace(reading, rods=some_of(rods, kept), notes=notes)


def idle_flags(reading: Reading, options: ReadingOptions) -> list[str]:
    """A warning for each flag that was given and had no effect."""
    given = {each.name: getattr(part, each.name) for part in (options, options.table) for each in fields(part)}
    idle = [name for name in _CONDITIONAL if given[name] is not None and given[name] is not False]
    return [
        f"--{name.replace('_', '-')} has no effect on {_CONDITIONAL[name]}" for name in idle if name not in reading.used
    ]


def account_of(reading: Reading) -> str:
    """What was read, in figures that a user can hold against what the file should have."""
    rods, unit = reading.rods, f" {unit}" if (unit := reading.unit or reading.named_unit) else ""
    assert rods
    kind = "fibres" if are_fibres(rods) else "rods" if rods.lengths.any() else "spheres"
    wrapping = " and ".join(axis for axis, wraps in zip(AXES, rods.periodic, strict=False) if wraps)
    walls = "periodic" if all(rods.periodic) else f"periodic in {wrapping}" if wrapping else "open"
    sides = " × ".join(f"{side:.5g}" for side in rods.box)
    return (
        f"read {len(rods):,} {kind}, of mean length {rods.lengths.mean():.5g}{unit} and mean diameter "
        f"{rods.diameters.mean():.5g}{unit}, in a box of {sides}{unit}, {walls}"
    )
