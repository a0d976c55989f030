"""The keys that say what resists in a network, and what they come to for given rods."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.keyed import Keyed
from rodperc_mpi.model.keys import POSITIVE_LENGTH, Key, ohm_metres, ohms, ohms_per_length
from rodperc_mpi.model.material import Material
from rodperc_mpi.physics.circuits.resistances import Resistances
from rodperc_mpi.physics.clipping import ROUNDING
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.units import per_metre

_LISTED_DECAYS = 11


@dataclass(frozen=True)
class Resistors(Keyed):
    KEYS: ClassVar = {
        "decay_length": Key(POSITIVE_LENGTH, "of tunnelling; stores the network's conductivity"),
        "junction_resistance": Key(ohms, "of each junction, in ohms or like 1kohm; stores the network's conductivity"),
        "resistivity": Key(ohm_metres, "of the rods; in ohm metres, if the lengths have units"),
        "resistance_per_length": Key(ohms_per_length, "along the rods, like 30ohm/um; in place of resistivity"),
    }

    decay_length: float | None = None
    junction_resistance: float | None = None
    resistivity: float | None = None
    resistance_per_length: float | None = None

    @property
    def rods_resist(self) -> bool:
        return bool(self.resistivity or self.resistance_per_length)

    @property
    def junction_ohms(self) -> float:
        """The resistance of a junction with no gap."""
        return self.junction_resistance or 1.0

    def resistances(self, material: Material, rods: Rods) -> Resistances:
        """The resistances of these rods and their junctions, in ohms and the material's unit of length."""
        resistivity = self.resistivity and self.resistivity * per_metre(material.unit)
        along = self.resistance_per_length or 0.0, resistivity
        gap = material.gap * (1 + ROUNDING)  # on a grid of pixels, many rods are exactly the gap apart
        return Resistances.checked(rods, self.decay_length, gap, self.junction_ohms, *along)

    def factors_over(self, other: "Resistors") -> tuple[float, float] | None:
        """How many times its junctions' and its rods' resistances are the other's; None if more than that differs."""
        ours, theirs = ((each.resistivity or 0.0, each.resistance_per_length or 0.0) for each in (self, other))
        if self.decay_length != other.decay_length or list(map(bool, ours)) != list(map(bool, theirs)):
            return None
        return self.junction_ohms / other.junction_ohms, sum(ours) / sum(theirs) if self.rods_resist else 1.0

    def contacts_per_rod(self, material: Material, density: float) -> float:
        """About how many contacts of a rod have to be listed."""
        reach = _LISTED_DECAYS * self.decay_length if self.decay_length else material.gap
        return float(3 + density * material.theory.excluded(reach, not material.is_hard) / 2)

    def check_keys(self) -> None:
        if self.resistivity is not None and self.resistance_per_length is not None:
            raise InputError("give resistivity or resistance_per_length, not both")
        if self.junction_resistance is None and (self.resistivity, self.resistance_per_length) != (None, None):
            raise InputError("rods that resist need a junction_resistance too; for welded junctions, give a tiny one")

    def check_material(self, material: Material) -> None:
        self.check_keys()
        if not self.decay_length and math.isinf(material.theory.second_virial_density(material.gap)):
            raise InputError("these rods never touch, so they have no junctions; give a gap or a decay_length")
        diameters = material.filler.sizes.diameters
        thinnest = diameters.quantiles(np.full(1, 1e-12))[0] if isinstance(diameters, Distribution) else diameters
        if self.resistivity and not thinnest:
            raise InputError("resistivity needs rods with diameters above 0; give those, or resistance_per_length")
