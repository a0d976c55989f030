"""A quick look at a configuration, to guess where it percolates. Only speed depends on it."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.rods import Rods, points_of, segments_of
from rodperc_mpi.physics.virial import DIAMETER_POWERS, LENGTH_POWERS, VirialTheory

_AXES_SAMPLED, _SIZES_SAMPLED = 512, 2048
_REMEMBERED = 16  # realizations
_GAPS = np.geomspace(1e-6, 3, 48)  # in mean spacings
_remembered = lru_cache(8)  # hints are small, so a few may as well live on


@dataclass(frozen=True, eq=False)
class SearchHints:
    """Sizes and guesses that steer the search for contacts. Rods that are drawn alike can share one instance."""

    rods: int
    box: list[float]
    theory: VirialTheory  # of whole rods
    segments: int
    mean_segment: float
    extents: list[float]  # of the mean segment along x, y and z
    mean_radius: float  # 0 unless they differ

    @classmethod
    def of(cls, rods: Rods) -> "SearchHints":
        segments, count = segments_of(rods), len(rods)
        mean_length = float(rods.lengths.sum()) / count
        mean_square = float(np.einsum("i,i", rods.lengths, rods.lengths)) / count
        axes = segments.axes[:: max(1, len(segments) // _AXES_SAMPLED)]
        cosines = np.einsum("ij,ij->i", axes, axes[::-1])
        sine = float(np.sqrt(np.abs(1 - cosines * cosines)).sum()) / len(axes)
        rest = sine, segments.dimensions, segments.hard, 1.0 if segments.owners is None else _coil(rods)
        if segments.radii is None:
            theory, radius = VirialTheory.of_one_diameter(mean_length, mean_square, segments.core, *rest), 0.0
        else:
            theory = VirialTheory(_moments(rods), *rest)
            radius = theory.mean_diameter / 2
        if segments.periodic == (True, True, False):
            theory = replace(theory, thickness=segments.box[2])
        mean_segment = mean_length * count / len(segments)
        extents = (np.einsum("ij->j", np.abs(axes)) * (mean_segment / len(axes))).tolist()
        return cls(count, rods.box.tolist(), theory, len(segments), mean_segment, extents, radius)

    @property
    def density(self) -> float:
        return self.rods / math.prod(self.box)

    @_remembered
    def expected_contacts(self, gap: float) -> float:
        """How many contacts within this gap the segments would have if they were uncorrelated."""
        rods = pieces = self.theory
        if self.segments > self.rods:
            sizes = self.mean_segment, 0.0, rods.mean_diameter
            pieces = VirialTheory.of_one_diameter(*sizes, rods.mean_sine, rods.dimensions)
        return self.segments**2 / math.prod(self.box) / 2 * float(pieces.excluded(gap, not rods.hard))

    @cached_property
    def likely_range(self) -> tuple[float, float]:
        """Gaps that usually bracket all thresholds of a disordered configuration."""
        low, high = self._gaps_for(self.scatter(self._gaps_for((1.0,))[0]))
        return low, high

    @_remembered
    def wider(self, gap: float, growth: float) -> float:
        """The next gap to try."""
        excess = self.density * self.theory.crowding(self.density) / float(self.theory.likely_density(gap))
        return max(growth * gap, self._gaps_for((1.25 * excess,))[0], 1e-6 * min(self.box))

    def scatter(self, gap: float) -> tuple[float, float]:
        """How far, as factors on the density, the thresholds at this gap usually lie below and above their guess."""
        rods, axes = self.theory, 2 if self.theory.thickness else len(self.box)
        thickness, spread = gap + rods.mean_diameter, self.segments / self.rods / rods.coil
        extents = [extent * spread for extent in self.extents[:axes]]
        # Thresholds scatter about as rod size / box. In a small box they also fall, so the floor is lower.
        weighting = 2 * rods.mean_square_length / rods.mean_length**2 if rods.mean_length**2 else 0.0
        shares = sorted((weighting * e + 3 * thickness) / side for e, side in zip(extents, self.box, strict=False))
        scatter, skew = min(shares[-1], 1.0), shares[0] / (shares[-1] or 1.0)
        if axes == 2:
            scatter = 0.8 * scatter**0.75  # in a plane it falls more slowly with size
        fall = scatter
        if axes == 3 and thickness:  # thickness lowers them less than length does
            fall *= 1 - 0.45 * 3 * thickness / (weighting * max(extents) + 3 * thickness)
        below, above = 0.04 + fall + 4 * fall**2, 0.03 + min(0.75 * scatter, 0.1 + 0.3 * scatter)
        # Aligned rods close more loops, most of all in a layer. In a box not shaped like them, the axes also differ.
        *_, middle, long = sizes = [extent + thickness + 1e-250 for extent in sorted(extents)]
        needle, flat = (1 - middle / long) ** 2, (1 - sizes[0] / middle) ** 2
        below *= 1 + 15 * needle * (1 - skew)
        layer = flat * (1 / (1 + 8 * sizes[0] / middle) + 0.025 * scatter / (skew + 0.002))
        above += (1 + above) * (0.08 * needle + layer)
        # The guess is rougher for these.
        doubt = 1 + 0.06 * (rods.coil > 1) + 0.04 * (self.mean_radius > 0)
        return 1 / (1 + below) / doubt, (1 + above) * doubt

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        """The logarithms of some gaps, and of how many times too dense the rods are to just percolate there."""
        gaps = _GAPS * self.density ** (-1 / len(self.box))
        density = self.density * self.theory.crowding(self.density)
        return np.log(gaps), math.log(density) - np.log(self.theory.likely_density(gaps))

    def _gaps_for(self, excesses: tuple[float, ...]) -> list[float]:
        gaps, reached = self._curve
        wanted = [math.log(max(excess, 1e-300)) for excess in excesses]
        return [math.exp(gap) for gap in np.interp(wanted, reached, gaps, left=-math.inf).tolist()]


def _moments(rods: Rods) -> Floats:
    step = max(1, len(rods) // _SIZES_SAMPLED) | 1  # odd, in case two kinds of rod alternate
    lengths, diameters = rods.lengths[step // 2 :: step], rods.diameters[step // 2 :: step]
    by_length = np.vander(lengths, LENGTH_POWERS + 1, increasing=True)
    return np.einsum("ia,ib->ab", by_length, np.vander(diameters, DIAMETER_POWERS + 1, increasing=True)) / len(lengths)


def _coil(rods: Rods) -> float:
    (points, starts), step = points_of(rods), max(1, len(rods) // _AXES_SAMPLED)
    spans = points[starts[1::step] - 1] - points[starts[:-1:step]]
    contour = float((rods.lengths[::step] ** 2).sum())
    return math.sqrt(contour / max(float((spans * spans).sum()), 1e-3 * contour)) if contour else 1.0


class Experience:
    """Where the thresholds of the latest realizations lay, for materials whose theory guesses them badly."""

    def __init__(self) -> None:
        self._seen: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED)

    def note(self, thresholds: Sequence[float]) -> None:
        if 0 < min(thresholds) <= max(thresholds) < math.inf:
            self._seen.append((min(thresholds), max(thresholds)))

    def bracket(self) -> tuple[float, float] | None:
        """Values that the next thresholds are likely to lie between; None if there were none yet."""
        if not self._seen:
            return None
        lows, highs = zip(*self._seen, strict=True)
        doubt = 1.01 + 0.1 / len(lows)
        return min(lows) / doubt**2, max(highs) * doubt
