"""What the rods are, however many and however dense: four parts, and the gap that connects them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any, ClassVar, Self

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.keyed import Keyed, key
from rodperc_mpi.model.keys import LENGTH, mass_density, real, study_unit
from rodperc_mpi.model.optics import Optics
from rodperc_mpi.model.parts import KINDS, PARTS, part_of
from rodperc_mpi.model.parts.domains import Bulk
from rodperc_mpi.model.parts.part import Domain, Filler, Interaction, Isotropic, Orientation, Part, Penetrable
from rodperc_mpi.model.parts.processed import Nematic
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.physics.excluded_volume import LEAST_NEMATIC_ASPECT, isotropic_limit
from rodperc_mpi.physics.hard.conditions import PLAIN, Conditions
from rodperc_mpi.physics.sampler import Sampler
from rodperc_mpi.physics.virial import VirialTheory


@dataclass(frozen=True)
class Material(Keyed):
    KEYS: ClassVar = {**{name: key for kind in KINDS for name, key in kind.KEYS.items()}, **Optics.KEYS}

    filler: Filler
    orientation: Orientation = field(default_factory=Isotropic)
    interaction: Interaction = field(default_factory=Penetrable)
    domain: Domain = field(default_factory=Bulk)
    gap: float = key(LENGTH, "connects rods, for a critical loading and for junctions (default: 0)", default=0.0)
    unit: str | None = key(
        study_unit, "of bare lengths and of results, such as nm; none ignores those in tables", sweeps=False
    )
    matrix_density: float | None = key(mass_density, "mass density of the matrix, in the unit of the filler's")
    optics: Optics = field(default_factory=Optics)
    # Only the measures of loading heed it. All other densities are those of the network.
    dispersion: float = key(
        real(1e-3, 1e3), "the loading that builds the network, over the weighed one (default: 1)", default=1.0
    )

    @classmethod
    def of_keys(cls, keys: Mapping[str, Any]) -> Self:
        return super().of_keys(
            {**keys, **{role: part_of(role, keys) for role in PARTS}, "optics": Optics.of_keys(keys)}
        )

    def given(self) -> dict[str, Any]:
        own = {name: value for name, value in super().given().items() if name not in (*PARTS, "optics")}
        return {name: value for part in self.parts for name, value in part.given().items()} | own | self.optics.given()

    @property
    def parts(self) -> list[Part]:
        return [getattr(self, role) for role in PARTS]

    def check(self) -> None:
        """Raises InputError if its parts do not go together."""
        for part in self.parts:
            part.check(self)
        if self.matrix_density and self.dimensions == 2:
            raise InputError("a film has no weight per cent; leave out matrix_density")
        is_alone = self.filler.mass_density and self.is_bulk and not self.is_weighed
        if not self.filler.mass_density if self.matrix_density else is_alone:
            raise InputError("weight per cent needs both filler_density and matrix_density")
        if self.cross_section == 0:
            raise InputError("these rods dim no light; a transmittance needs lengths and diameters above 0")

    @cached_property
    def cross_section(self) -> float | None:
        """The area that the mean rod of a film takes out of a beam of light; None if its keys do not tell."""
        is_known = self.dimensions == 2 and self.optics.is_known
        return self.optics.cross_section(self.filler.sizes, self.unit) if is_known else None

    def well_dispersed(self) -> Self:
        """The same material, with loadings that are those of its network."""
        return self if self.dispersion == 1 else replace(self, dispersion=1.0)

    def stretched(self, factor: float) -> Self:
        """The same material with its rods so many times longer."""
        return replace(
            self, filler=self.filler.with_species(lambda x: replace(x, length_factor=factor * x.length_factor))
        )

    @cached_property
    def sampler(self) -> Sampler:
        directions = self.orientation.directions_of(self.dimensions, self.distribution)
        return self.domain.sampler(Sampler(self.filler.sizes, directions, self.is_hard, self.filler.waviness))

    @cached_property
    def theory(self) -> VirialTheory:
        return self.interaction.theory(self.sampler.theory)

    def theory_at(self, density: float) -> VirialTheory | None:
        """Second-virial theory at a number density, where that describes the material."""
        return self.orientation.theory_at(self, density) if self.has_theory else None

    def conditions_at(self, density: float) -> Conditions:
        """What its parts do to a chain of hard rods at a number density."""
        return reduce(lambda conditions, part: part.acting(conditions, self, density), self.parts, PLAIN)

    @property
    def is_simple_fluid(self) -> bool:
        """Whether these are hard rods in an isotropic bulk, with nothing but their cores."""
        return self.is_hard and self.is_bulk and self.conditions_at(0.0) == PLAIN

    @cached_property
    def densest(self) -> float:
        """About the highest number density at which chains sample these rods, if they are hard."""
        return float(self.orientation.densest(self) / self.theory.volume())

    @property
    def distribution(self) -> Distribution:
        """The distribution of the lengths."""
        return self.filler.sizes.lengths

    @property
    def mean_diameter(self) -> float:
        return self.theory.mean_diameter

    @property
    def dimensions(self) -> int:
        return self.domain.DIMENSIONS

    @property
    def is_hard(self) -> bool:
        return self.interaction.EXCLUDES

    @property
    def is_wavy(self) -> bool:
        return bool(self.filler.waviness)

    @property
    def is_bulk(self) -> bool:
        return len(self.domain.endless_axes) == 3

    @property
    def is_isotropic(self) -> bool:
        """Whether no part tells the endless axes apart."""
        return all(part.treats_alike(self.domain.endless_axes, self.dimensions) for part in self.parts)

    @property
    def axis_groups(self) -> dict[str, list[int]]:
        """The sets of endless axes that get results of their own, by the ending of those results' names."""
        groups, endless = self.orientation.axis_groups(self.dimensions), self.domain.endless_axes
        return {ending: kept for ending, axes in groups.items() if (kept := [axis for axis in axes if axis in endless])}

    @property
    def is_plain(self) -> bool:
        """Whether these are the rods of Nigro et al.: straight, in a bulk, and penetrable lines or of one hard core."""
        if self.filler.shares() or not isinstance(self.orientation, Isotropic | Nematic):
            return False
        has_one_core = self.is_simple_fluid and isinstance(self.filler.given().get("diameters"), float)
        return self.is_bulk and not self.is_wavy and (has_one_core or not self.filler.has_diameters)

    @property
    def ordering_fraction(self) -> float:
        """About the volume fraction past which these rods, if they are hard, turn nematic or freeze."""
        return self.phase_boundary(isotropic_limit)

    @property
    def has_nematic_phase(self) -> bool:
        """Whether any of its rods are slender enough to line up, if they are hard, before they freeze."""
        sizes = (member.sizes for member in self.filler.sizes.members if member.share)
        return any(each.lengths.weight_mean > LEAST_NEMATIC_ASPECT * each.moment(0, 1) for each in sizes)

    @property
    def when_densest(self) -> str:
        """What happens to hard rods past `densest`, in words."""
        return self.orientation.when_densest(self)

    def phase_boundary(self, limit_of: Callable[[float, float], float]) -> float:
        """A volume fraction, from a rule that gives it for one diameter and weight-mean length."""
        if not (shares := self.filler.shares()):
            return limit_of(self.mean_diameter, self.distribution.weight_mean)
        # Each species uses up its part of what it could have alone.
        sizes = {each.name: each.sizes for each in self.filler.sizes.members}
        limits = {name: limit_of(each.moment(0, 1), each.lengths.weight_mean) for name, each in sizes.items()}
        return 1 / sum(shares[name]["volume"] / limit for name, limit in limits.items())

    @property
    def is_weighed(self) -> bool:
        """Whether its species' shares are by weight."""
        return self.filler.given().get("shares_by") == "weight"

    @property
    def has_theory(self) -> bool:
        """Whether second-virial theory describes it. If not, `theory` still gives volumes and guesses."""
        return self.domain.HAS_THEORY

    @property
    def depth(self) -> float:
        """What turns an area along the endless axes into a volume: a coating's thickness, and otherwise 1."""
        return math.prod(self.domain.closed_sides)

    def volume_fraction_at(self, number_density: Any) -> Any:
        """The share of space that the rods cover. Penetrable ones cover less than the sum of their volumes."""
        filled = number_density * self.theory.volume()
        return filled if self.is_hard else -np.expm1(-filled)

    @property
    def can_touch(self) -> bool:
        """Whether any rods come within `gap` of each other, as hard ones with no gap and lines in a bulk do not."""
        return math.isfinite(self.theory.second_virial_density(self.gap))

    def likely_density(self) -> float:
        """About the number density at which penetrable rods percolate at `gap`."""
        if not self.can_touch:
            raise InputError("these rods have no thickness, so they never touch; give diameters or a gap")
        return float(self.theory.likely_density(self.gap)) * self.domain.hindrance
