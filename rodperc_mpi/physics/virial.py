"""Second-virial theory for rods of any lengths and diameters, in a bulk or a plane."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.bisection import least_where
from rodperc_mpi.physics.excluded_volume import contact_value_at, rod_volume

# The highest powers of a length and of a diameter whose mean the theory needs.
LENGTH_POWERS, DIAMETER_POWERS = 2, 6
# An excluded volume is a sum of products of one of these L^a D^b of each of two rods.
_FEATURES = ((0, 0), (0, 1), (0, 2), (0, 3), (1, 0), (1, 1), (1, 2))
_A, _B = np.array(_FEATURES).T


def _terms(dimensions: int, sine: float) -> tuple[tuple[float, int], ...]:
    """The excluded volume is a d^p + b d^q (L + L') + c d^r LL', at the distance d of contact."""
    return ((4 * math.pi / 3, 3), (math.pi, 2), (2 * sine, 1)) if dimensions == 3 else ((math.pi, 2), (2, 1), (sine, 0))


@functools.cache
def _expansion(dimensions: int) -> Floats:
    """For each term and each power of the gap, the coefficients of the products of features."""
    table = np.zeros((3, 4, len(_FEATURES), len(_FEATURES)))
    for i, (a, b) in enumerate(_FEATURES):
        for j, (other_a, other_b) in enumerate(_FEATURES):
            power = _terms(dimensions, 1)[a + other_a][1]
            if (rest := power - b - other_b) >= 0:  # from d = gap + D/2 + D'/2
                table[a + other_a, rest, i, j] = math.comb(power, rest) * math.comb(b + other_b, b) / 2 ** (b + other_b)
    return table


@dataclass(frozen=True, eq=False)
class VirialTheory:
    """Gaps may be numbers or arrays. For `hard` rods, the volume that their cores exclude does not connect."""

    moments: Any  # [a][b] is <L^a D^b>
    mean_sine: float  # of the angle between two rods
    dimensions: int = 3
    hard: bool = False
    coil: float = 1.0  # the contour length over the distance from end to end
    conducting: Any = None  # if some rods are insulators: the sums of L^a D^b over the others, for each rod of all
    thickness: float = 0.0  # between walls, if there are any. Only `likely_density` heeds it.
    leading_sine: float = 0.0  # takes the place of the mean sine in `branching`, if it is known
    well_depth: float = 0.0  # in kT, of a square well around hard rods. It makes the gaps within it more likely.
    well_width: float = 0.0

    @classmethod
    def of_one_diameter(cls, mean: float, mean_square: float, diameter: float, *rest: Any) -> "VirialTheory":
        return cls([[1.0, diameter], [mean], [mean_square]], *rest)

    @property
    def mean_length(self) -> float:
        return float(self.moments[1][0])

    @property
    def mean_square_length(self) -> float:
        return float(self.moments[2][0])

    @property
    def mean_diameter(self) -> float:
        return float(self.moments[0][1])

    @property
    def conducting_share(self) -> float:
        return 1.0 if self.conducting is None else float(self.conducting[0][0])

    @functools.cached_property
    def _of_conductors(self) -> "VirialTheory":
        """The theory of the conducting rods alone."""
        return replace(self, moments=np.divide(self.conducting, self.conducting_share), conducting=None)

    @property
    def _is_uniform(self) -> bool:
        return len(self.moments[1]) == 1

    def _widened(self, a: int, b: int, gap: Any) -> Any:
        """<L^a (D + gap)^b>."""
        if self._is_uniform:
            return self.moments[a][0] * (self.mean_diameter + gap) ** b
        return sum(math.comb(b, k) * self.moments[a][k] * gap ** (b - k) for k in range(b + 1))

    def volume(self, gap: Any = 0.0) -> Any:
        """The mean volume of a rod, or its area in a plane, with `gap` added to its diameter."""
        if self.dimensions == 2:
            return math.pi / 4 * self._widened(0, 2, gap) + self._widened(1, 1, gap)
        if self._is_uniform:  # a box may follow from this, so its bits are kept
            return rod_volume(self.mean_diameter + gap, self.mean_length)
        return math.pi * (self._widened(0, 3, gap) / 6 + self._widened(1, 2, gap) / 4)

    def _shells(self, gap: Any, with_cores: bool) -> list[tuple[Any, float]]:
        """Gaps, with weights for the volumes within them, whose sum allows for the well."""
        within_well = (np.minimum(gap, self.well_width), math.expm1(self.well_depth))
        return [(gap, 1.0), within_well] if self.well_depth and not with_cores else [(gap, 1.0)]

    def _coefficients(self, gap: Any, with_cores: bool) -> list[Any]:
        """a, b and c for one diameter."""
        core, shells = self.mean_diameter, self._shells(gap, with_cores)
        return [
            factor * sum(weight * ((core + x) ** p - (0 if with_cores else core**p)) for x, weight in shells)
            for factor, p in _terms(self.dimensions, self.mean_sine)
        ]

    def _kernel(self, gap: Any, with_cores: bool) -> Floats:
        factors = [factor for factor, _ in _terms(self.dimensions, self.mean_sine)]
        powers = sum(weight * np.asarray(x)[..., None] ** np.arange(4) for x, weight in self._shells(gap, with_cores))
        powers = powers * np.array([with_cores, 1, 1, 1])
        return np.tensordot(powers, np.tensordot(factors, _expansion(self.dimensions), 1), 1)

    def excluded(self, gap: Any, with_cores: bool = True) -> Any:
        """The mean volume in which a rod lies within `gap` of another; or only the part outside their cores.

        An insulator excludes none, so the number density times this is the mean number of a conductor's contacts.
        """
        if self.conducting is not None:
            return self.conducting_share * self._of_conductors.excluded(gap, with_cores)
        if self._is_uniform:
            a, b, c = self._coefficients(gap, with_cores)
            return a + 2 * b * self.mean_length + c * self.mean_length**2
        means = np.asarray(self.moments)[_A, _B]
        return self._kernel(gap, with_cores) @ means @ means

    def branching(self, gap: Any) -> Any:
        """The largest eigenvalue of the connecting volume, as a kernel over the sizes.

        Times the number density, it is the number of new rods that each step away from a rod reaches
        when loops are ignored. The second-virial threshold is where that number is 1.
        """
        if self.conducting is not None:
            return self.conducting_share * self._of_conductors.branching(gap)
        if self.leading_sine:
            return replace(self, mean_sine=self.leading_sine, leading_sine=0.0).branching(gap)
        if self._is_uniform:
            # The kernel a + b(L + L') + cLL' maps the functions x + yL onto themselves.
            a, b, c = self._coefficients(gap, not self.hard)
            half_trace = (a + c * self.mean_square_length) / 2 + b * self.mean_length
            determinant = (a * c - b * b) * (self.mean_square_length - self.mean_length**2)
            return half_trace + np.sqrt(np.maximum(half_trace * half_trace - determinant, 0.0))
        step = self._kernel(gap, not self.hard) @ np.asarray(self.moments)[_A[:, None] + _A, _B[:, None] + _B]
        power = step
        for _ in range(5):  # the 32nd power leaves only the largest eigenvalue
            power = power / _positive(np.trace(power, axis1=-2, axis2=-1))[..., None, None]
            power = power @ power
        return np.einsum("...ij,...ji", power, step) / _positive(np.trace(power, axis1=-2, axis2=-1))

    def second_virial_density(self, gap: float) -> float:
        """The number density at which the rods would percolate if they closed no loops; inf if they never touch."""
        return 1 / volume if (volume := float(self.branching(gap))) > 0 else math.inf

    def second_virial_gap(self, density: float) -> float:
        if density * self.branching(0.0) >= 1:
            return 0.0
        return least_where(lambda gap: density * self.branching(gap) > 1, 0.0, density ** (-1 / self.dimensions), 100)

    def crowding(self, density: float) -> float:
        """How much more often than by chance hard rods nearly touch."""
        return contact_value_at(density * self.volume()) if self.hard else 1.0

    def likely_density(self, gap: Any) -> Any:
        """A guess at the threshold, good to some per cent, that allows for loops.

        Hard rods need less, by their crowding.
        No stored result depends on it; but a case with `find = "density"` may take its box from it.
        """
        if self.conducting is not None:
            return self._of_conductors.likely_density(gap) / self.conducting_share
        if self.well_depth:
            plain = replace(self, well_depth=0.0)
            return plain.likely_density(gap) * _positive(plain.branching(gap)) / _positive(self.branching(gap))
        if self.leading_sine:
            return replace(self, mean_sine=self.leading_sine, leading_sine=0.0).likely_density(gap)
        if self.thickness:
            return self._likely_between_walls(gap)
        volume = _positive(self.branching(gap))
        # Loops waste contacts, the more so the more of the volume comes from the rods' thickness.
        if self.dimensions == 2:
            stubby = np.maximum(1 - self.mean_sine * self.mean_square_length / volume, 0.0)
            return (3.6 + 0.9 * stubby) * self.coil ** (1.1 - 0.5 * stubby) / volume
        crossing = gap * self.mean_square_length if self.hard else self._widened(2, 1, gap)
        stubby = np.maximum(1 - 2 * self.mean_sine * crossing / volume, 0.0)
        softness = gap / _positive(gap + self.mean_diameter) if self.hard else 1.0
        return (1 + 1.75 * stubby**0.64 * (0.45 + 0.55 * softness)) * self.coil ** (0.2 + 0.9 * stubby**0.5) / volume

    def _likely_between_walls(self, gap: Any) -> Any:
        """Joins the guesses for the bulk and for a film, with a power that was fitted to thresholds."""
        bulk, film = replace(self, thickness=0.0), replace(self, thickness=0.0, dimensions=2)
        film = replace(film, mean_sine=min(self.mean_sine, 2 / math.pi))
        thick, thin = bulk.likely_density(gap), film.likely_density(gap) / self.thickness
        return np.maximum(thick, thin) * (1 + (np.minimum(thick, thin) / np.maximum(thick, thin)) ** 1.4) ** (1 / 1.4)


def _positive(values: Any) -> Any:
    return np.maximum(values, 1e-250)
