"""The pressure and the orientational order of a chain of hard rods."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rodperc_mpi.model.estimate import Estimate
from rodperc_mpi.model.measurements.measurement import NUMBER, Measurement, Realization, Statistics
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.physics.hard.observables import nematic_order


@dataclass(frozen=True)
class FluidState(Measurement):
    def applies_to(self, setup: Setup) -> bool:
        return setup.sampling.replicas > 0

    def stores(self, setup: Setup) -> dict[str, int]:
        return {"compressibility_factor": NUMBER, "nematic_order": NUMBER}

    def measure(self, setup: Setup, realization: Realization, found: Mapping[str, Any]) -> dict[str, Any]:
        order = nematic_order(realization.rods)
        return {"compressibility_factor": realization.compressibility_factor, "nematic_order": order}

    def summarize(self, setup: Setup, data: Statistics, known: Mapping[str, Estimate]) -> dict[str, Estimate]:
        return {name: data.mean(data.rows[name]) for name in self.stores(setup)}

    def headings(self, setup: Setup) -> dict[str, str]:
        return {"compressibility_factor": "P/(rho*kT)", "nematic_order": "S"}
