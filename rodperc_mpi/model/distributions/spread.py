"""What every kind of distribution shares, and what those share that are given by their mean and their width."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.keyed import Keyed, key, required
from rodperc_mpi.model.keys import LENGTH, POSITIVE_LENGTH, Key, real
from rodperc_mpi.physics.distribution import Discrete, Distribution, Shortened
from rodperc_mpi.physics.sizes import Paired

_MOST_VARIANCE = 1e4


@dataclass(frozen=True, kw_only=True)
class Spread(Keyed, ABC):
    """A distribution as a study writes it. Each kind adds its own keys."""

    KIND: ClassVar[str]
    FILLED: ClassVar[tuple[str, ...]] = ()  # the fields that are stored, but that no user gives
    PROVENANCE: ClassVar[tuple[str, ...]] = ()  # those that only tell where the sizes came from

    max: float | None = key(POSITIVE_LENGTH)
    subtract: float | None = key(LENGTH)
    less_diameters: bool = False  # whether each length also loses its paired diameter
    caps: float = field(default=0.0, compare=False)  # the part of `subtract` that `tip_to_tip` has added; never stored

    @abstractmethod
    def build(self, cutoff: float) -> Distribution:
        """The distribution, without what lies above `cutoff`."""

    @classmethod
    def keys(cls) -> dict[str, Key]:
        """All keys of this kind of distribution, in the order that names cases."""
        common_last = sorted(fields(cls), key=lambda each: each.name in Spread.KEYS)
        return {each.name: each.metadata["key"] for each in common_last if each.metadata}

    @property
    def distribution(self) -> Distribution:
        return self.paired.lengths if self.less_diameters and self.paired else self._shortened

    @cached_property
    def _shortened(self) -> Distribution:
        whole, cut = self.build(math.inf if self.max is None else self.max), self.subtract or 0
        if whole.mean < cut:
            raise InputError(f"the mean length {whole.mean:g} is less than the {cut:g} to subtract; check the units")
        if cut and isinstance(whole, Discrete):
            return Discrete(np.maximum(whole.values - cut, 0), whole.weights)
        return Shortened(whole, cut) if cut else whole

    def pairs(self) -> tuple[ArrayLike, ArrayLike, ArrayLike] | None:
        """Lengths, diameters and weights, for a kind that gives each length a diameter."""
        return None

    @cached_property
    def paired(self) -> Paired | None:
        if (pairs := self.pairs()) is None or not self._shortened:  # which checks the table
            return None
        lengths, diameters, weights = map(np.asarray, pairs)
        kept = lengths <= (math.inf if self.max is None else self.max)
        cuts = (self.subtract or 0) + self.less_diameters * diameters
        return Paired(np.maximum(lengths - cuts, 0), diameters, weights * kept)

    def record(self) -> dict[str, Any]:
        """One spelling for one distribution: a fixed order, and no key that is unset or false."""
        values = ((name, getattr(self, name)) for name in (*self.keys(), *self.FILLED, "less_diameters"))
        return {"kind": self.KIND} | {name: value for name, value in values if value is not None and value is not False}

    def essentials(self) -> dict[str, Any]:
        return {name: value for name, value in self.record().items() if name not in self.PROVENANCE}

    def remarks(self, symbol: str = "L") -> list[tuple[str, bool]]:
        """What to tell the user, and whether each line is a warning."""
        return []

    def check_order(self, lower: str, upper: str) -> None:
        if (low := getattr(self, lower)) > (high := getattr(self, upper)):
            raise InputError(f"{lower} = {low:g} exceeds {upper} = {high:g}; swap them")


@dataclass(frozen=True, kw_only=True)
class ByMoments(Spread):
    """The mean and the width are those before any cut, at `max` or at 0."""

    mean: float = required(POSITIVE_LENGTH)
    scaled_variance: float | None = key(real(0, _MOST_VARIANCE))
    sd: float | None = key(LENGTH)

    @abstractmethod
    def with_variance(self, scaled_variance: float, cutoff: float) -> Distribution:
        """The distribution for a scaled variance above 0."""

    def build(self, cutoff: float) -> Distribution:
        if (self.sd is None) == (self.scaled_variance is None):
            raise InputError(f"sizes of kind {self.KIND!r} need either sd or scaled_variance")
        variance = self.scaled_variance or ((self.sd or 0) / self.mean) ** 2
        if variance > _MOST_VARIANCE:
            raise InputError(f"sd = {self.sd:g} is over 100 times the mean of {self.mean:g}; check their units")
        return self.with_variance(variance, cutoff) if variance else Discrete([self.mean], [1], cutoff)
