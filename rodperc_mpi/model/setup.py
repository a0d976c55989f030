"""A case apart from its measurements: all that they may depend on."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rodperc_mpi.arrays import Sides
from rodperc_mpi.model.keyed import Keyed
from rodperc_mpi.model.material import Material
from rodperc_mpi.physics.hard.replica import settled
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.physics.search_hints import SearchHints
from rodperc_mpi.physics.streams import Purpose, stream

_PILOT_RODS = 1000


@dataclass(frozen=True)
class Sample(Keyed):
    """How many rods, in what box. Where rods are added until they percolate, `rods` is a guess at that count."""

    rods: int
    box: Sides
    periodic: tuple[bool, ...] | None = None  # for each axis, if any is open

    @property
    def dimensions(self) -> int:
        return len(self.box)

    @property
    def periodic_axes(self) -> list[int]:
        return [axis for axis in range(self.dimensions) if not self.periodic or self.periodic[axis]]

    @property
    def volume(self) -> float:
        """The box's volume, or its area in a plane."""
        return math.prod(self.box)

    @property
    def number_density(self) -> float:
        return self.rods / self.volume


@dataclass(frozen=True)
class Sampling(Keyed):
    """Where the realizations come from: independent draws, `replicas` Markov chains, or a trajectory's `frames`.

    Hard rods with a `burn_in` and no replicas get a fresh start for each. Only trial runs do that.
    """

    seed: int
    realizations: int
    replicas: int = 0
    burn_in: int | None = None
    spacing: int | None = None
    save_configurations: int = 0
    frames: str | None = None
    find: str = "gap"
    chain: int = 1  # which moves hard rods make
    streams: str | None = None  # the name that keys the random streams, if that is not the case's own

    @property
    def adds_rods(self) -> bool:
        return self.find == "density"


@dataclass(frozen=True)
class Setup:
    name: str
    material: Material
    sample: Sample
    sampling: Sampling

    @property
    def volume_fraction(self) -> float:
        return float(self.material.volume_fraction_at(self.sample.number_density))

    def stream(self, purpose: Purpose, index: int) -> np.random.SFC64:
        return stream(self.sampling.seed, self.sampling.streams or self.name, purpose, index)

    def draw(self, index: int, count: int | None = None) -> Rods:
        """The rods of one realization of a penetrable case, or the overlapping start of a replica.

        Where rods are added, these are the first `count`; by default, enough to percolate as a rule.
        """
        sampler, box, source = self.material.sampler, self.sample.box, self.stream(Purpose.RODS, index)
        if self.sampling.adds_rods:
            return sampler.independent(count or math.ceil(self.likely_counts[1]), box, source)
        rods = sampler.stratified(self.sample.rods, box, source)
        if self.sampling.burn_in and not self.sampling.replicas:
            return settled(rods, self.stream(Purpose.CHAIN, index), self.sampling.burn_in)
        return rods

    @cached_property
    def likely_counts(self) -> tuple[float, float]:
        """A bracket on the critical counts. Only speed depends on it."""
        pilot = self.material.sampler.independent(_PILOT_RODS, self.sample.box, self.stream(Purpose.RODS, 0))
        likely = self.material.likely_density() * self.sample.volume
        low, high = SearchHints.of(pilot).scatter(self.material.gap)
        return low * likely, high * likely
