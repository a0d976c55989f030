"""The pressure, the order and the energy of a chain of hard rods."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from rodperc_mpi.arrays import Shape
from rodperc_mpi.model.estimate import Estimate
from rodperc_mpi.model.measurements.measurement import NUMBER, Measurement, Realization, Statistics
from rodperc_mpi.model.measurements.percolation import CONTACTS
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.physics.hard.observables import (
    axial_order,
    clumping,
    compressibility_factor,
    layering,
    nematic_order,
    pressure_reach,
)
from rodperc_mpi.physics.rods import Rods

_SHOWN = "compressibility_factor", "nematic_order", "axial_order", "energy"


def _observables(setup: Setup) -> dict[str, Callable[[Rods], float]]:
    """What is measured on a configuration alone, as far as it has a meaning in this case."""
    conditions, found = setup.conditions, dict[str, Callable[[Rods], float]](nematic_order=nematic_order)
    if conditions.field or conditions.guide or not setup.material.is_bulk:
        found["axial_order"] = axial_order
    if conditions.guide:
        found["layering"] = layering
    if conditions.field or conditions.well:
        found["energy"] = lambda rods: conditions.energy(rods) / len(rods)
    if well := conditions.well:
        found |= {"well_contacts": lambda rods: 2 * well.pairs(rods) / len(rods), "clumping": clumping}
    return found


@dataclass(frozen=True)
class FluidState(Measurement):
    NEEDS_GAPS = True

    def applies_to(self, setup: Setup) -> bool:
        return setup.sampling.replicas > 0

    def reach(self, setup: Setup, rods: Rods) -> float | None:
        return pressure_reach(rods, setup.conditions.well) if setup.material.is_bulk else None

    def stores(self, setup: Setup) -> dict[str, Shape]:
        """Between walls the pressure depends on the place and the direction, so it is left out."""
        pressure = ["compressibility_factor"] if setup.material.is_bulk else []
        return dict.fromkeys([*pressure, *_observables(setup)], NUMBER)

    def measure(self, setup: Setup, realization: Realization, found: Mapping[str, Any]) -> dict[str, Any]:
        values = {name: observable(realization.rods) for name, observable in _observables(setup).items()}
        if setup.material.is_bulk:
            # The search for thresholds lists no contacts of insulators.
            are_listed = realization.reach is not None and setup.material.theory.conducting is None
            contacts = found[CONTACTS] if are_listed else None
            values["compressibility_factor"] = compressibility_factor(realization.rods, setup.conditions.well, contacts)
        return values

    def _summarized(self, setup: Setup) -> list[str]:
        """A row has the nematic order that the study gives, if it gives one."""
        return [name for name in self.stores(setup) if name not in setup.material.orientation.given()]

    def summarize(self, setup: Setup, data: Statistics, known: Mapping[str, Estimate]) -> dict[str, Estimate]:
        return {name: data.mean(data.rows[name]) for name in self._summarized(setup)}

    def shown(self, setup: Setup) -> list[str]:
        return [name for name in self._summarized(setup) if name in _SHOWN]
