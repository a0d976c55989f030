"""What turns the junctions of a network into conductances."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.circuits.specimen import Junctions, Specimen
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.physics.network import Contacts
from rodperc_mpi.physics.rods import Rods, are_fibres, kinds_of

OPEN = 1e30  # ohms, from which a junction of a law, or a device, does not conduct
_LEVELS = 2**32  # of the probabilities that junctions draw, which bounds how far into a tail they reach
_PLACES = 2**20  # along a fibre, that tell the junctions of one pair apart


class JunctionLaw(ABC):
    """The resistance of each junction at no gap. Tunnelling then weakens a junction by its gap."""

    def needs_places(self, specimen: Specimen) -> bool:
        """Whether it looks at where along their rods the junctions lie."""
        return False

    @property
    def may_be_open(self) -> bool:
        """Whether some junctions may carry no current, however narrow their gap."""
        return False

    @property
    @abstractmethod
    def ohms(self) -> float:
        """A typical resistance. The solver takes its inverse as the unit of conductance."""

    @property
    @abstractmethod
    def strongest(self) -> float:
        """No junction has a higher conductance than this, in that unit; 0 if only the listed ones can tell."""

    @abstractmethod
    def conductances(self, specimen: Specimen, junctions: Junctions) -> Floats | None:
        """The conductance of each of these junctions, in units of 1 / `ohms`; None if all are 1.

        A junction's value must not depend on which others are listed, or on their order.
        """


@dataclass(frozen=True)
class EqualJunctions(JunctionLaw):
    resistance: float

    @property
    def ohms(self) -> float:
        return self.resistance

    @property
    def strongest(self) -> float:
        return 1.0

    def conductances(self, specimen: Specimen, junctions: Junctions) -> None:
        return None


def _mixed(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The hash of SplitMix64, in place."""
    bits += np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    return bits


def _chances(key: int, rods: Rods, junctions: Junctions) -> Floats:
    """A probability for each junction of whole rods, which depends on the key and on that junction alone."""
    contacts = junctions.contacts
    words = [contacts["first"].astype(np.int64) << 32 | contacts["second"]]
    words.append(contacts["image"][:, : rods.dimensions].astype(np.int64) @ 65536 ** np.arange(rods.dimensions))
    if junctions.places is not None and are_fibres(rods):
        lengths = np.maximum(rods.lengths[np.column_stack([contacts["first"], contacts["second"]])], 1e-300)
        # Offset, so that ends and kinks do not lie on a step, where rounding would decide.
        steps = (junctions.places / lengths * _PLACES + 0.37).astype(np.int64)
        words.append(steps[:, 0] << 32 | steps[:, 1])
    bits = np.full(len(contacts), key, np.uint64)
    for word in words:
        bits = _mixed(bits ^ word.view(np.uint64))
    return ((bits >> np.uint64(32)) + 0.5) / _LEVELS


def _relative(typical: float, resistances: Floats | float) -> Floats:
    return np.where(np.asarray(resistances) < OPEN, typical / resistances, 0.0)


def least_of(resistances: float | Distribution) -> float:
    """The lowest resistance that a junction can draw."""
    return resistances if isinstance(resistances, float) else float(resistances.at(np.array([0.5 / _LEVELS]))[0])


def reaches_open(resistances: float | Distribution) -> bool:
    """Whether some junctions of this law are open."""
    return OPEN <= (resistances if isinstance(resistances, float) else resistances.upper_bound) < math.inf


def typical_of(laws: list[float | Distribution]) -> float:
    """The geometric mean of the medians of the closed junctions of these laws; 1 if all are open."""
    grid = (np.arange(101) + 0.5) / 101
    samples = [np.array([law]) if isinstance(law, float) else law.quantiles(grid.copy()) for law in laws]
    medians = [float(np.median(closed)) for each in samples if len(closed := each[each < OPEN])]
    return math.prod(median ** (1 / len(medians)) for median in medians) or 1.0


@dataclass(frozen=True, eq=False)
class DrawnJunctions(JunctionLaw):
    """Each junction has a number or draws from a distribution, by the species of its two rods."""

    laws: Mapping[tuple[int, int] | None, float | Distribution]  # by rising pair of species; or one for all, at None
    key: int  # of the draws

    def needs_places(self, specimen: Specimen) -> bool:
        return specimen.segments.owners is not None

    @property
    def may_be_open(self) -> bool:
        return any(map(reaches_open, self.laws.values()))

    @cached_property
    def ohms(self) -> float:
        return typical_of(list(self.laws.values()))

    @cached_property
    def strongest(self) -> float:
        return self.ohms / min(map(least_of, self.laws.values()))

    def conductances(self, specimen: Specimen, junctions: Junctions) -> Floats:
        rods, junctions = specimen.whole, specimen.between_rods(junctions)
        is_drawn = any(isinstance(law, Distribution) for law in self.laws.values())
        chances = _chances(self.key, rods, junctions) if is_drawn else np.zeros(len(junctions))
        kinds, found = kinds_of(rods), np.zeros(len(junctions))
        numbers = kinds.numbers if kinds else np.zeros(len(rods), np.uint8)
        one, other = (numbers[junctions.contacts[end]] for end in ("first", "second"))
        lower, upper = np.minimum(one, other), np.maximum(one, other)
        for pair, law in self.laws.items():
            chosen = np.flatnonzero((lower == pair[0]) & (upper == pair[1])) if pair else slice(None)
            found[chosen] = _relative(self.ohms, law if isinstance(law, float) else law.at(chances[chosen]))
        return found


@dataclass(frozen=True, eq=False)
class RodContacts(Contacts):
    """Contacts, with the rods that `first` and `second` count."""

    rods: Rods


def one_for_each(returned: ArrayLike, count: int, place: str = "") -> Floats:
    """What a user's function has returned for so many contacts, as their resistances. `place` ends any error."""
    try:
        return np.broadcast_to(np.array(returned, float), count)
    except (TypeError, ValueError):
        raise InputError(
            f"the function for junction_resistance must return a number for each of the {count:,} contacts{place}"
        ) from None


@dataclass(frozen=True, eq=False)
class ComputedJunctions(JunctionLaw):
    """A user's function gives the resistances of any list of contacts."""

    function: Callable[[Contacts], ArrayLike]

    @property
    def may_be_open(self) -> bool:
        return True

    @property
    def ohms(self) -> float:
        return 1.0

    @property
    def strongest(self) -> float:
        return 0.0

    def conductances(self, specimen: Specimen, junctions: Junctions) -> Floats:
        rods, found = specimen.whole, specimen.between_rods(junctions).contacts
        if not len(found):
            return np.zeros(0)
        # In the order of `contacts`, so that a function may as well return an array that was made from those.
        order = np.lexsort((*found["image"].T, found["second"], found["first"], found["gap"]))
        found = found.take(order)
        images = found["image"][:, : rods.dimensions].astype(np.int32)
        contacts = RodContacts(found["first"].copy(), found["second"].copy(), images, found["gap"].copy(), rods)
        resistances = one_for_each(self.function(contacts), len(found))
        if not (least := resistances.min()) > 1e-30:
            raise InputError(
                f"the function for junction_resistance returned {least:g}; give ohms above 0, or inf if it is open"
            )
        conductances = np.empty(len(found))
        conductances[order] = _relative(1.0, resistances)
        return conductances
