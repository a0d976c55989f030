"""A quick look at a configuration, to guess where it percolates. Only speed depends on it."""

import math
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.physics.excluded_volume import branching_volume, contact_value
from rodperc_mpi.physics.rods import Rods

_SAMPLE = 512


@dataclass(frozen=True)
class Survey:
    count: int
    box: list[float]
    core: float
    mean_length: float
    mean_square_length: float
    longest: float
    mean_sine: float
    extents: list[float]  # of the mean rod along each axis

    @classmethod
    def of(cls, rods: Rods) -> "Survey":
        count = len(rods)
        mean_length = float(rods.lengths.sum()) / count
        axes = rods.axes[:: max(1, count // _SAMPLE)]
        cosines = np.einsum("ij,ij->i", axes, axes[::-1])
        return cls(
            count=count,
            box=rods.box.tolist(),
            core=rods.core_diameter,
            mean_length=mean_length,
            mean_square_length=float(np.einsum("i,i", rods.lengths, rods.lengths)) / count,
            longest=float(rods.lengths.max()),
            mean_sine=float(np.sqrt(np.abs(1 - cosines * cosines)).sum()) / len(axes),
            extents=(np.einsum("ij->j", np.abs(axes)) * (mean_length / len(axes))).tolist(),
        )

    @property
    def density(self) -> float:
        return self.count / math.prod(self.box)

    def likely_range(self) -> tuple[float, float]:
        """Gaps that usually bracket all six thresholds of a disordered configuration."""
        gap = self._gap_for(1.0, self.density ** (-1 / 3), steps=7)
        # Thresholds scatter about as rod size / box. In a small box they also fall, so the floor is lower.
        weighting = 2 * self.mean_square_length / self.mean_length**2 if self.mean_length**2 else 0.0
        shares = sorted(
            (weighting * e + 3 * (gap + self.core)) / s for e, s in zip(self.extents, self.box, strict=True)
        )
        scatter, skew = min(shares[2], 1.0), shares[0] / shares[2]
        below, above = 0.04 + scatter + 4 * scatter**2, 0.03 + min(0.75 * scatter, 0.1 + 0.3 * scatter)
        # Aligned rods close more loops, most of all in a plane. In a box not shaped like them, the axes also differ.
        thin, middle, long = (extent + gap + self.core for extent in sorted(self.extents))
        needle, flat = (1 - middle / long) ** 2, (1 - thin / middle) ** 2
        below *= 1 + 15 * needle * (1 - skew)
        above += (1 + above) * (0.08 * needle + flat * (1 / (1 + 8 * thin / middle) + 0.025 * scatter / (skew + 0.002)))
        return self._gap_for(1 / (1 + below), gap, steps=3), self._gap_for(1 + above, gap, steps=3)

    def _gap_for(self, excess: float, gap: float, steps: int) -> float:
        """The gap at which the rods branch `excess` times as much as they need to percolate."""
        density = self.density * contact_value(self.density, self.core, self.mean_length)
        moments = self.mean_length, self.mean_square_length
        for _ in range(steps):
            diameter = self.core + gap
            volume = branching_volume(diameter, *moments, self.mean_sine, self.core)
            if volume <= 0:  # the gap is lost in the core's rounding
                break
            # Loops waste contacts, the more so the more of the volume comes from the rods' thickness.
            stubby = max(1 - 2 * gap * self.mean_sine * self.mean_square_length / volume, 0.0)
            needed = 1 + 1.75 * stubby**0.64 * (0.45 + 0.55 * gap / diameter)
            power = 1 + 2 * stubby * gap / diameter
            gap *= (excess * needed / (density * volume)) ** (1 / max(power, 1.0))
        return gap
