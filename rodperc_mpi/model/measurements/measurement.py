"""What a measurement must tell, and what it is given."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

from rodperc_mpi.arrays import Floats, Records, Shape
from rodperc_mpi.model.estimate import Estimate
from rodperc_mpi.model.keyed import Keyed
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.physics.search_hints import SearchHints

NUMBER: Shape = {}


def per_axis(setup: Setup) -> Shape:
    return {"axis": setup.sample.dimensions}


@dataclass(frozen=True)
class Realization:
    index: int
    rods: Rods
    hints: SearchHints | None = None  # of rods drawn like these, to save making one
    reach: float | None = None  # the widest gap up to which a measurement wants the contacts, if any does


@dataclass(frozen=True)
class Cost:
    """The peak memory in bytes, and the time, that one realization takes."""

    memory: float = 0.0
    seconds: float = 0.0


class Statistics(Protocol):
    """The finished rows of a case, and estimates from them by the user's criterion and estimator."""

    @property
    def rows(self) -> Records: ...

    def critical(self, span: Floats, wrap: Floats, axes: list[int] | None = None) -> Estimate:
        """The value at the threshold, from those at each row's thresholds; or at the threshold along some `axes`."""

    def mean(self, values: Floats) -> Estimate: ...


@dataclass(frozen=True)
class Measurement(Keyed, ABC):
    """Something that is measured on each realization. Its keys' defaults must mean that it is not wanted."""

    NEEDS_GAPS: ClassVar[bool] = False  # whether it needs the critical gaps, and so a given density
    PRINTED: ClassVar[tuple[str, ...]] = ()  # the datasets that `analyze` gives for each frame
    ONLY_WATCHES: ClassVar[bool] = False  # whether cases with and without it belong together, as in a scaling

    def reach(self, setup: Setup, rods: Rods) -> float | None:
        """The gap up to which it wants the contacts that the search for thresholds lists; None if it wants none."""
        return None

    def adapted_to(self, setup: Setup) -> Self:
        """The same measurement with just the keys that matter in this setup, so that equal cases have equal records."""
        return self

    def applies_to(self, setup: Setup) -> bool:
        return bool(self.given())

    @abstractmethod
    def stores(self, setup: Setup) -> dict[str, Shape]:
        """The name of each dataset, and the shape of what one realization adds to it."""

    def coordinates(self, setup: Setup) -> dict[str, list[float]]:
        """The values along those dimensions of its datasets that have any."""
        return {}

    @abstractmethod
    def measure(self, setup: Setup, realization: Realization, found: Mapping[str, Any]) -> dict[str, Any]:
        """The value of each of its datasets for one realization. `found` is what the search for thresholds gave."""

    @abstractmethod
    def summarize(self, setup: Setup, data: Statistics, known: Mapping[str, Estimate]) -> dict[str, Estimate]:
        """The estimates that it adds to a case's summary. `known` are those of the thresholds."""

    @abstractmethod
    def shown(self, setup: Setup) -> list[str]:
        """The keys of the summary that the table for people shows. model/quantities.py has their headings."""

    def theory(self, setup: Setup, known: Mapping[str, Estimate]) -> dict[str, float]:
        return {}

    def parameters(self, setup: Setup) -> dict[str, Any]:
        """Attributes of the case that help to read the datasets."""
        return {}

    def check(self, setup: Setup) -> None:
        """Raises InputError if measuring this case could only fail later."""

    def cost(self, setup: Setup) -> Cost:
        """What it costs beyond the rods and their thresholds."""
        return Cost()
