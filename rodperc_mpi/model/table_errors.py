"""What a table of few measured fibres leaves unknown, by a jackknife: each resample leaves out one group of them.

No resample is simulated. Its threshold follows from theory, relative to the table's own. Its network is taken to be
like the table's at the same distance from the threshold, with other lengths. That is exact for dense, slender rods.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.distributions.measured import Measured
from rodperc_mpi.model.loadings import LOADINGS
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.parts.species import Species
from rodperc_mpi.model.resistors import Resistors

_MOST_GROUPS = 100
_MOST_FIBRES = 1000  # of a larger table so many are taken, and their scatter is scaled down
_FOR_SKEWNESS, _MOST_FOR_SKEWNESS = 1.5, 0.6  # tests/model/test_table_errors.py measures the coverage that these give


def table_error(shifts: Floats) -> Any:
    """The error that follows from the resamples' shifts, which run along the last axis.

    A table of a long-tailed law usually lacks the rare fibres that weigh most, and then scatters too little as well.
    Its few longest fibres make the shifts skewed, so the error grows with the squared skewness of their mean. That
    has a limit, since a table with one giant already scatters more than most.
    """
    deviations = shifts - shifts.mean(axis=-1, keepdims=True)
    spread = deviations.std(axis=-1)
    skewness = np.mean((deviations / np.where(spread > 0, spread, 1)[..., None]) ** 3, axis=-1)
    return spread * (1 + np.minimum(_FOR_SKEWNESS * skewness**2 / deviations.shape[-1], _MOST_FOR_SKEWNESS))


def _tables(material: Material) -> list[Measured]:
    found: list[Any] = []
    material.filler.with_species(lambda each: found.extend((each.lengths, each.diameters)) or each)  # type: ignore[func-returns-value]
    return [table for table in found if isinstance(table, Measured) and table.fibres > 1]


def fewest_fibres(material: Material) -> int:
    """The number of fibres in the smallest table of single fibres that a material's sizes come from; 0 if none do."""
    return min((table.fibres for table in _tables(material)), default=0)


def _resampled(material: Material, groups: int, thinning: float) -> Iterator[Material]:
    """Yields the material without each group of fibres in turn. Each table first keeps the share `thinning` of them."""
    random, rows = np.random.default_rng(0), {}
    for table in _tables(material):
        rows[id(table)] = table.shuffled_rows(min(round(table.fibres * thinning), 10 * _MOST_FIBRES), random)

    def without(group: int, species: Species) -> Species:
        spreads: dict[str, Any] = {"lengths": species.lengths, "diameters": species.diameters}
        for name, table in spreads.items():
            if id(table) in rows:
                spreads[name] = table.of_rows(np.delete(rows[id(table)], slice(group, None, groups)))
        return replace(species, **spreads)

    for group in range(groups):
        yield replace(material, filler=material.filler.with_species(partial(without, group)))


def typical_gap(material: Material, resistors: Resistors) -> float:
    """The gap across which rods feel each other, for theory to scale by. Hard ones in a matrix need not have one."""
    return material.gap or resistors.decay_length or (material.mean_diameter if material.is_hard else 0.0)


def _logarithms(material: Material, resistors: Resistors) -> list[float]:
    """Those of a material's threshold, its junctions' squared lever, a rod's resistance, the bend of its moments, and a
    rod's effect in a matrix.
    """
    members = [each for each in material.filler.sizes.members if each.conducts]
    gap = typical_gap(material, resistors)

    def mean(length_power: int, diameter_power: int = 0) -> float:
        return math.fsum(each.share * each.sizes.moment(length_power, diameter_power) for each in members)

    first, second, third = (sum(math.comb(n, k) * mean(k, n - k) for k in range(n + 1)) for n in (1, 2, 3))  # of L + D
    section = (mean(1, 2) + mean(0, 3)) / first if resistors.resistivity or resistors.MATRIX_CONDUCTS else 1.0
    of_network = [float(material.theory.likely_density(gap)), third * first / second, third / second / section]
    bend = third * first / second**2
    return [*np.log([*of_network, bend]).tolist(), resistors.effect_of_a_rod(material)]


@dataclass(frozen=True)
class Resamples:
    """Materials whose tables are resampled, and by how much their logarithms differ from the table's own."""

    material: Material
    others: list[Material]
    scale: float  # by which those differences are multiplied, so that they scatter as whole tables would
    thresholds: Floats
    levers: Floats
    rods: Floats
    bends: Floats
    in_matrix: Floats

    @classmethod
    def of(cls, material: Material, resistors: Resistors | None = None) -> Self | None:
        """None if no size comes from a table of single fibres."""
        if not (fibres := fewest_fibres(material)):
            return None
        resistors = resistors or Resistors()
        groups, thinning = min(fibres, _MOST_GROUPS), min(_MOST_FIBRES / fibres, 1)
        others, rows = [], []
        for other in _resampled(material, groups, thinning):
            try:
                with np.errstate(divide="raise", invalid="raise"):
                    rows.append(_logarithms(other, resistors))
                others.append(other)
            except (InputError, ArithmeticError):  # a resample of nothing but rods that are cut off, or of no size
                continue
        scale = math.sqrt(thinning * (groups - 1))
        return cls(material, others, scale, *(scale * (np.array(rows) - _logarithms(material, resistors))).T)

    def error_of_loading(self, measure: str, density: float, shifts: Floats) -> float:
        """The table error of a loading in this measure, if the resamples shift its density's logarithm so much."""
        densities = (density * np.exp(shifts / self.scale)).tolist()
        loadings = np.array(list(map(LOADINGS[measure].at, self.others, densities)))
        return self.scale * float(table_error(loadings))

    def densities(self, measure: str, density: float) -> Floats:
        """The shifts of the logarithm of the number density, where the loading is given in this measure."""
        given = float(LOADINGS[measure].at(self.material, density))
        return self.scale * np.log([LOADINGS[measure].number_density(other, given) / density for other in self.others])

    def conductivities(
        self, densities: Floats | float, slope: float, junction_share: float, matrix_carries: bool = False
    ) -> Floats:
        """The shifts of ln σ, given those of the number density, and the `slope` of ln σ against its logarithm."""
        if matrix_carries:  # then rods that add more are like more rods
            return np.asarray(slope * (densities + self.in_matrix))
        similar = slope * (densities - self.thresholds)
        # A rod counts as L³ where junctions take all the power, as L where rods do, and else as a power in between.
        # The moment of that power lies on the parabola through the first three, which is this far under their chord.
        sag = 2 * junction_share * (1 - junction_share) * self.bends
        return np.asarray(similar + self.thresholds + self.levers - (1 - junction_share) * self.rods - sag)
