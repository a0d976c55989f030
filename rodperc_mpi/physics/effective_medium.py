"""A conducting matrix around the rods, and the effective-medium theory of such a composite."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rodperc_mpi.arrays import Floats, finite_number
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.excluded_volume import rod_volume
from rodperc_mpi.physics.rod_checks import checked_sizes
from rodperc_mpi.physics.rods import Rods, segments_of

MOST_CONTRAST = 1e30  # between the filler and the matrix
_NEARLY_ROUND = 1.0001  # the aspect ratio under which rounding spoils the formula for a spheroid


@dataclass(frozen=True, eq=False)
class Matrix:
    """The materials of a composite. The unit of length is the rods' own, and that of conductance is the junctions'."""

    conductivity: float
    filler: Floats  # the conductivity of each rod
    interface_resistance: float = 0.0  # of a unit area of the rods' surface

    @classmethod
    def checked(cls, count: int, conductivity: float, filler: ArrayLike, interface_resistance: float = 0.0) -> Self:
        """`filler` is one conductivity, or one for each of `count` rods."""
        conductivity = finite_number("matrix_conductivity", conductivity)
        if conductivity == 0:
            raise InputError("matrix_conductivity must be above 0; leave it out if the matrix insulates")
        fillers = checked_sizes("filler_conductivity", filler, count)
        if fillers.max() > MOST_CONTRAST * conductivity:
            raise InputError(
                f"filler_conductivity is over {MOST_CONTRAST:g} times matrix_conductivity; "
                "check the units, or leave the matrix out"
            )
        return cls(conductivity, fillers, finite_number("interface_resistance", interface_resistance))

    @property
    def contrasts(self) -> Floats:
        """Each rod's conductivity over the matrix's."""
        return self.filler / self.conductivity

    @property
    def kapitza_length(self) -> float:
        """The thickness of matrix that resists as the interface does."""
        return self.interface_resistance * self.conductivity


def depolarizations(aspects: Floats) -> Floats:
    """The depolarization factor along each prolate spheroid with such a ratio of length to width."""
    ratios, places = np.unique(np.maximum(aspects, _NEARLY_ROUND), return_inverse=True)
    excess = ratios * ratios - 1
    arcs = np.array([math.acosh(ratio) for ratio in ratios.tolist()])
    return np.where(aspects > _NEARLY_ROUND, ((ratios * arcs / np.sqrt(excess) - 1) / excess)[places], 1 / 3)


def maxwell_garnett(fractions: Floats, alignments: Floats, factors: Floats, along: Floats, across: Floats) -> Floats:
    """How much spheroids add to a matrix of conductivity 1, along each axis of the box.

    Each kind has a volume fraction, its mean squared cosines with the three axes, its depolarization factor, and its
    conductivities along and across itself.
    """
    dipoles, feedback = np.zeros(3), np.zeros(3)
    for shares, factor, inside in ((alignments, factors, along), (1 - alignments, (1 - factors) / 2, across)):
        strengths = fractions * (inside - 1) / (1 + factor * (inside - 1))
        dipoles += (shares * strengths[:, None]).sum(axis=0)
        feedback += (shares * (factor * strengths)[:, None]).sum(axis=0)
    return dipoles / (1 - feedback)


def nan_conductivity(
    matrix: Matrix, lengths: Floats, diameters: Floats, fractions: Floats, alignments: ArrayLike = 1 / 3
) -> Floats:
    """σ along each axis by Nan, Birringer, Clarke and Gleiter, J. Appl. Phys. 81, 6692 (1997).

    Each kind of rod has a length without its caps, a diameter, a volume fraction and an entry in `matrix.filler`. It
    counts as a spheroid of its width and whole length. `alignments` is the diagonal of the orientation tensor, for
    all kinds or for each. The theory knows no contacts, and so no threshold.
    """
    aspects = lengths / diameters + 1
    factors, contrasts = depolarizations(aspects), matrix.contrasts
    coating = (2 + 1 / aspects) * matrix.kapitza_length / (diameters / 2)
    along = contrasts / (1 + coating * factors * contrasts)
    across = contrasts / (1 + coating * (1 - factors) / 2 * contrasts)
    cosines = np.broadcast_to(np.asarray(alignments, float), (len(lengths), 3))
    return matrix.conductivity * (1 + maxwell_garnett(fractions, cosines, factors, along, across))


def nan_of_rods(rods: Rods, matrix: Matrix, overlap_scale: float = 1.0) -> Floats:
    """Nan's σ for the sizes and directions of these rods. For penetrable rods, `overlap_scale` is φ/η."""
    segments = segments_of(rods)
    weights = segments.lengths + 1e-9 * rods.diameters[segments.rod_numbers]  # a sphere has no length
    sums = np.column_stack([np.bincount(segments.rod_numbers, weights * axis * axis) for axis in segments.axes.T])
    fractions = overlap_scale * rod_volume(rods.diameters, rods.lengths) / rods.box.prod()
    return nan_conductivity(matrix, rods.lengths, rods.diameters, fractions, sums / sums.sum(axis=1)[:, None])
