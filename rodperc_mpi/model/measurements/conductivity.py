"""The conductivity of the tunnelling network."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.estimate import Estimate
from rodperc_mpi.model.keys import POSITIVE_LENGTH, Key
from rodperc_mpi.model.measurements.measurement import PER_AXIS, Cost, Measurement, Realization, Statistics
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.physics.circuits.conductance import conductivity_and_share
from rodperc_mpi.physics.circuits.resistances import Resistances
from rodperc_mpi.physics.excluded_volume import excluded_volume

MAX_CONTACTS = 1e8


@dataclass(frozen=True)
class Conductivity(Measurement):
    KEYS: ClassVar = {"decay_length": Key(POSITIVE_LENGTH, "of tunnelling; stores the network's conductivity")}
    PRINTED: ClassVar = {"conductivity": "sigma", "critical_distance_estimate": ""}

    decay_length: float | None = None

    def applies_to(self, setup: Setup) -> bool:
        return bool(self.decay_length)

    def stores(self, setup: Setup) -> dict[str, int]:
        return {"conductivity": PER_AXIS, "critical_distance_estimate": PER_AXIS}

    def measure(self, setup: Setup, realization: Realization, found: Mapping[str, Any]) -> dict[str, Any]:
        assert self.decay_length
        return {
            "conductivity": conductivity_and_share(
                realization.rods, Resistances.checked(realization.rods, self.decay_length, 0, 1), found["wrap"]
            )[0],
            "critical_distance_estimate": [math.exp(-2 * gap / self.decay_length) for gap in found["wrap"]],
        }

    def summarize(self, setup: Setup, data: Statistics, known: Mapping[str, Estimate]) -> dict[str, Estimate]:
        return {
            "conductivity": data.mean(np.log(np.maximum(data.rows["conductivity"], 5e-324))).map(np.exp),
            "critical_distance_estimate": known["delta_c"].map(lambda x: np.exp(-2 * x / self.decay_length)),
        }

    def headings(self, setup: Setup) -> dict[str, str]:
        return {"conductivity": "sigma", "critical_distance_estimate": "exp(-2delta_c/xi)"}

    def _contacts(self, setup: Setup) -> float:
        """About how many have to be listed."""
        shell = setup.material.core_diameter + 12 * (self.decay_length or 0)
        near = setup.sample.number_density * excluded_volume(shell, setup.material.distribution.mean)
        return float(setup.sample.rods * (3 + near / 2))

    def check(self, setup: Setup) -> None:
        if not setup.material.is_plain:
            raise InputError("decay_length is for straight rods in a bulk, with no diameters but core_diameter")
        if self._contacts(setup) > MAX_CONTACTS:
            raise InputError(
                f"at decay_length {self.decay_length:g} about {self._contacts(setup):.2g} contacts matter, "
                f"over the limit of {MAX_CONTACTS:.0g}; use fewer rods, and check the units"
            )

    def cost(self, setup: Setup) -> Cost:
        return Cost(150 * self._contacts(setup), 2e-6 * self._contacts(setup))
