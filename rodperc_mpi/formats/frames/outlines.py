"""From the three numbers that a file gives for a particle's shape to the length and diameter of a rod."""

from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError


@dataclass(frozen=True)
class Outline:
    """For each particle: the length of its axis, its diameter, and that axis before the particle is turned."""

    lengths: Floats
    diameters: Floats
    body_axes: Floats
    meaning: str  # of the three numbers


def outline_of(numbers: Floats, kind: str) -> Outline:
    """`kind` is one of the words of --shape. An ellipsoid becomes the rod of the same width and the same tips."""
    if not kind.startswith("ellipsoid"):
        radii, _, lengths = numbers.T
        if kind == "mixed":
            lengths = np.where(are_round(numbers), 0, lengths)
        along_z = np.tile([0.0, 0, 1], (len(radii), 1))
        return Outline(lengths, 2 * radii, along_z, "a spherocylinder's radius, radius, and length without caps")
    semi_axes, name = (numbers, "semi-axes") if kind == "ellipsoid" else (numbers / 2, "diameters")
    least, middle, most = np.sort(semi_axes, axis=1).T
    if (middle > 1.05 * least).any():
        raise InputError(
            "some of these ellipsoids are flat, and so no rods; check --shape, or give --length and --core-diameter"
        )
    lengths = np.where(np.isclose(most, middle, atol=0), 0, 2 * (most - middle))
    meaning = f"the {name} of an ellipsoid, which becomes the rod of the same width and tips"
    return Outline(lengths, least + middle, np.eye(3)[semi_axes.argmax(axis=1)], meaning)


def are_round(numbers: Floats) -> np.ndarray:
    return np.isclose(numbers[:, 0], numbers[:, 2], atol=0) & (numbers[:, 0] > 0)
