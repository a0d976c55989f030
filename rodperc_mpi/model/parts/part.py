"""What every part of a material tells, and what each of the four roles adds to that."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from rodperc_mpi.arrays import Floats
from rodperc_mpi.model.keyed import Keyed
from rodperc_mpi.physics.directions import Directions, director_of
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.physics.hard.conditions import Conditions
from rodperc_mpi.physics.sampler import Sampler
from rodperc_mpi.physics.sizes import Sizes
from rodperc_mpi.physics.virial import VirialTheory
from rodperc_mpi.physics.waviness import Waviness

Remarks = list[tuple[str, bool]]  # lines for the user, each with whether it is a warning


class Host(Protocol):
    """All that a part may ask of the material that it belongs to. `Material` says what each means."""

    @property
    def filler(self) -> "Filler": ...
    @property
    def orientation(self) -> "Orientation": ...
    @property
    def domain(self) -> "Domain": ...
    @property
    def matrix_density(self) -> float | None: ...
    @property
    def sampler(self) -> Sampler: ...
    @property
    def theory(self) -> VirialTheory: ...
    @property
    def distribution(self) -> Distribution: ...
    @property
    def mean_diameter(self) -> float: ...
    @property
    def dimensions(self) -> int: ...
    @property
    def ordering_fraction(self) -> float: ...
    @property
    def is_hard(self) -> bool: ...
    @property
    def is_wavy(self) -> bool: ...
    @property
    def is_bulk(self) -> bool: ...
    @property
    def has_nematic_phase(self) -> bool: ...
    def volume_fraction_at(self, number_density: Any) -> Any: ...


@dataclass(frozen=True)
class Part(Keyed):
    WORDS: ClassVar[str] = ""  # for the line that says which model was taken
    MARKS: ClassVar[Mapping[str, Any]] = {}  # the keys that have one value in all parts of this kind

    @classmethod
    def is_chosen(cls, keys: Mapping[str, Any]) -> bool:
        """Whether these keys ask for this kind of part. By default its first key does, and the others refine it."""
        first = next(iter(cls.KEYS))
        return bool(keys.get(first) == cls.MARKS[first] if first in cls.MARKS else keys.get(first))

    def given(self) -> dict[str, Any]:
        return {**self.MARKS, **super().given()}

    @property
    def words(self) -> str:
        return self.WORDS

    def check(self, material: Host) -> None:
        """Raises InputError if this part cannot go with the other parts of the material."""

    def treats_alike(self, axes: Sequence[int], dimensions: int) -> bool:
        """Whether every rotation among these axes leaves this part as it is."""
        return True

    def idle_keys(self, material: Host) -> dict[str, str]:
        """The keys of this part that change nothing in this material, each with the reason."""
        return {}

    def acting(self, conditions: Conditions, material: Host, density: float) -> Conditions:
        """Adds what this part does to a chain of hard rods at this number density."""
        return conditions


@dataclass(frozen=True)
class Filler(Part, ABC):
    """What the rods are: their sizes and their shape."""

    @property
    @abstractmethod
    def sizes(self) -> Sizes: ...

    @property
    @abstractmethod
    def waviness(self) -> tuple[Waviness | None, ...]:
        """How the fibres of each species bend; empty if all rods are straight."""

    @property
    @abstractmethod
    def mass_density(self) -> float | None:
        """The mass density of the rods, averaged by volume; None if it was not given."""

    @property
    @abstractmethod
    def has_diameters(self) -> bool:
        """Whether any were given, as opposed to lines with no thickness."""

    @abstractmethod
    def remarks(self) -> Remarks:
        """What to tell the user about the tables that were read."""

    @abstractmethod
    def with_species(self, change: Callable[[Any], Any]) -> "Filler":
        """The same filler with each of its `Species` changed."""

    def shares(self) -> dict[str, dict[str, float]]:
        """If there are several species, the share of each by "number", by "volume" and, if known, by "weight"."""
        return {}


@dataclass(frozen=True)
class Orientation(Part):
    """The law of the rods' directions."""

    STARTS_ALIGNED: ClassVar[bool] = False

    def directions(self, dimensions: int) -> Directions:
        return Directions(dimensions)

    def directions_of(self, dimensions: int, lengths: Distribution) -> Directions:
        """The law for rods of these lengths. A law that is the same for all lengths only defines `directions`."""
        return self.directions(dimensions)

    def theory_at(self, material: Host, density: float) -> VirialTheory | None:
        """Second-virial theory with the order that rods have at this number density; None if it cannot tell."""
        return material.theory

    def mean_squares(self, material: Host, density: float) -> Floats:
        """The mean square of a direction's component along each axis, at this number density."""
        return material.sampler.directions.mean_squares

    def densest(self, material: Host) -> float:
        """About the highest volume fraction at which chains sample hard rods with this law."""
        return material.ordering_fraction

    def when_densest(self, material: Host) -> str:
        """What happens past that, in words."""
        return "hard rods turn nematic" if material.has_nematic_phase else "hard particles freeze"

    def axis_groups(self, dimensions: int) -> dict[str, list[int]]:
        """The sets of axes that get results of their own, by the ending of those results' names."""
        return {}


@dataclass(frozen=True)
class Isotropic(Orientation):
    pass


@dataclass(frozen=True)
class Uniaxial(Orientation):
    """A law that tells one axis from the others: the director, which is z, or x in a plane."""

    def axis_groups(self, dimensions: int) -> dict[str, list[int]]:
        director = director_of(dimensions)
        return {"_along": [director], "_across": [axis for axis in range(dimensions) if axis != director]}

    def treats_alike(self, axes: Sequence[int], dimensions: int) -> bool:
        return director_of(dimensions) not in axes


@dataclass(frozen=True)
class Interaction(Part):
    """What rods do to each other."""

    EXCLUDES: ClassVar[bool] = False  # whether they cannot overlap, so that chains have to sample them

    def theory(self, plain: VirialTheory) -> VirialTheory:
        """Second-virial theory, given that of rods with no energy of interaction."""
        return plain


@dataclass(frozen=True)
class Penetrable(Interaction):
    WORDS = "penetrable"


@dataclass(frozen=True)
class Domain(Part):
    """The space that the rods are in."""

    DIMENSIONS: ClassVar[int] = 3  # how many coordinates a point has
    HAS_THEORY: ClassVar[bool] = True  # whether second-virial theory describes its contacts

    @property
    def endless_axes(self) -> list[int]:
        """The axes along which the material goes on for ever, so that a box is periodic there."""
        return list(range(self.DIMENSIONS))

    @property
    def closed_sides(self) -> tuple[float, ...]:
        """The sides of a box along the other axes, which come last."""
        return ()

    @property
    def hindrance(self) -> float:
        """About how many times more rods it takes to percolate here than theory's guess. It only sizes boxes."""
        return 1.0

    def sampler(self, plain: Sampler) -> Sampler:
        """What draws rods here, given what would draw them in endless space."""
        return plain
