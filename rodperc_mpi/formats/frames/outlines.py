"""From the three numbers that a file gives for a particle's shape to the length and diameter of a rod."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.frame import Doubt


@dataclass(frozen=True)
class Outline:
    """For each particle: the length of its axis, its diameter, and that axis before the particle is turned."""

    lengths: Floats
    diameters: Floats
    body_axes: Floats
    doubts: list[Doubt] = field(default_factory=list)


def of_ellipsoids(semi_axes: Floats) -> Outline:
    """The rods of the same width and the same tips."""
    least, middle, most = np.sort(semi_axes, axis=1).T
    if (middle > 1.05 * least).any():
        raise InputError(
            "some of these ellipsoids are flat, and so no rods; check --shape, or give --length and --core-diameter"
        )
    lengths = 2 * (most - middle) * ~np.isclose(most, middle, atol=0)
    return Outline(lengths, least + middle, np.eye(3)[semi_axes.argmax(axis=1)])


def of_dump(numbers: Floats, kind: str | None, radii: Floats | None, are_semi_axes: bool) -> Outline:
    """Columns such as `shapex`. LAMMPS writes an ellipsoid's diameters there, and LIGGGHTS its semi-axes."""
    if kind not in (None, "ellipsoid", "ellipsoid-diameters"):
        raise InputError("a dump's shape is that of an ellipsoid; use --shape ellipsoid or ellipsoid-diameters")
    fits = [radii is not None and np.allclose(numbers.max(axis=1), times * radii, rtol=0.02) for times in (1, 2)]
    if kind or any(fits):  # the radius is then that of a bounding sphere
        return of_ellipsoids(numbers if kind == "ellipsoid" or (not kind and fits[0]) else numbers / 2)
    meanings = [("the semi-axes of ellipsoids", "ellipsoid"), ("the diameters of ellipsoids", "ellipsoid-diameters")]
    (taken, _), (other, flag) = meanings[:: 1 if are_semi_axes else -1]
    found = of_ellipsoids(numbers if are_semi_axes else numbers / 2)
    found.doubts.append(
        Doubt(f"the shape's columns as {taken}", f"they are {other}", f"--shape {flag}", {"shape": flag})
    )
    return found


def of_ovito(shape: Floats, kind: str | None, types: NDArray[Any] | None) -> Outline:
    """OVITO's `aspherical_shape`, as a radius and a number along z: a spherocylinder's length, or a semi-axis."""
    radii, third = shape.T
    if kind and kind.startswith("ellipsoid"):
        return of_ellipsoids(np.column_stack([radii, radii, third]) / (1 if kind == "ellipsoid" else 2))
    is_round = np.isclose(radii, third, atol=0) & (radii > 0)
    found = Outline(third * ~is_round if kind == "mixed" else third, 2 * radii, np.tile([0.0, 0, 1], (len(radii), 1)))
    if kind:
        return found
    taken = "aspherical_shape as a spherocylinder's radius, radius, and length without caps"
    if is_round.any():
        flags, kinds = "--shape mixed", [] if types is None else sorted(set(zip(types, third * ~is_round, strict=True)))
        if 0 < len(kinds) == len(dict(kinds)) < 12:
            flags += ", or --length " + ",".join(f"{name}={length:g}" for name, length in kinds)
        other = f"the {is_round.sum():,} particles with three equal numbers are spheres, and not short rods"
        found.doubts.append(Doubt(taken, other, flags, {"shape": "mixed"}))
    found.doubts.append(
        Doubt(taken, "they are the semi-axes of ellipsoids", "--shape ellipsoid", {"shape": "ellipsoid"})
    )
    return found
