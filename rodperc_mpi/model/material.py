"""What the rods are, however many and however dense."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.distributions.spread import Spread
from rodperc_mpi.physics.distribution import Discrete, Distribution
from rodperc_mpi.physics.excluded_volume import isotropic_limit
from rodperc_mpi.physics.sampler import Sampler
from rodperc_mpi.physics.sizes import Independent
from rodperc_mpi.physics.virial import VirialTheory


@dataclass(frozen=True)
class Material:
    lengths: Spread
    core_diameter: float = 0.0  # of hard rods that all have one
    nematic_order: float = 0.0
    diameters: Spread | float | None = None
    hard: bool = False  # whether `diameters`, or those paired with the lengths, are hard cores
    persistence_length: float | None = None
    segment_length: float | None = None
    dimensions: int = 3
    gap: float = 0.0
    unit: str | None = None

    @property
    def distribution(self) -> Distribution:
        """Of the lengths."""
        return self.lengths.distribution

    @property
    def is_hard(self) -> bool:
        return self.hard or self.core_diameter > 0

    @property
    def is_plain(self) -> bool:
        """Whether these are the rods of Nigro et al.: straight, in a bulk, and penetrable lines or of one hard core."""
        return not (self.diameters or self.lengths.paired or self.persistence_length) and self.dimensions == 3

    @property
    def director(self) -> int:
        """The axis that `nematic_order` is about."""
        return 2 if self.dimensions == 3 else 0

    @cached_property
    def sampler(self) -> Sampler:
        diameters = self.diameters.distribution if isinstance(self.diameters, Spread) else self.diameters
        if isinstance(diameters, Discrete) and len(diameters.values) == 1:
            diameters = float(diameters.values[0])
        sizes = self.lengths.paired or Independent(self.distribution, diameters or self.core_diameter)
        shape = self.persistence_length, self.segment_length
        return Sampler(sizes, self.nematic_order, self.dimensions, self.is_hard, *shape)

    @property
    def theory(self) -> VirialTheory:
        return self.sampler.theory

    @property
    def mean_diameter(self) -> float:
        return self.theory.mean_diameter

    @property
    def ordering_fraction(self) -> float:
        """About the volume fraction past which these rods, if they are hard, turn nematic or freeze."""
        return isotropic_limit(self.theory.mean_diameter, self.distribution.weight_mean)

    def volume_fraction_at(self, number_density: Any) -> Any:
        """Penetrable rods cover less than their sum."""
        filled = number_density * self.theory.volume()
        return filled if self.is_hard else -np.expm1(-filled)

    def number_density_at(self, volume_fraction: float) -> float:
        if not (volume := self.theory.volume()):
            raise InputError("volume_fraction is for hard rods, or those with diameters; give them, or number_density")
        if not self.is_hard and volume_fraction >= 1:
            raise InputError(f"volume_fraction must be under 1, not {volume_fraction:g}; it is no per cent")
        return float((volume_fraction if self.is_hard else -math.log1p(-volume_fraction)) / volume)

    def likely_density(self) -> float:
        """About where penetrable rods percolate at `gap`."""
        if math.isinf(self.theory.second_virial_density(self.gap)):
            raise InputError("these rods have no thickness, so they never touch; give diameters or a gap")
        return float(self.theory.likely_density(self.gap))

    def remarks(self) -> list[tuple[str, bool]]:
        """What to tell the user of the files that were read, and whether each line is a warning."""
        return self.lengths.remarks() + (self.diameters.remarks("D") if isinstance(self.diameters, Spread) else [])
