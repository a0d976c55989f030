"""The resistances of a material's devices at one loading, as a goal for the loop that samples to a precision."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from rodperc_mpi.arrays import Floats, Sides
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.measurements.device_resistance import DeviceResistance, estimates_of, quantiles_of
from rodperc_mpi.model.setup import Sampling
from rodperc_mpi.physics.circuits.junction_laws import OPEN
from rodperc_mpi.questions.chosen_cases import chosen_case, effort_for
from rodperc_mpi.questions.columns import Value
from rodperc_mpi.questions.conduction import WORK_IN_ALL, CircuitGoal
from rodperc_mpi.running.precision import Size, Uncertainty
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.study.sizes import resolve_size

_FIRST_DEVICES, _FEWEST_DEVICES, _DRAWN_QUANTILES = 200, 20, 50
_WORK_OF_A_DEVICE = 1500  # what one costs however small it is, in segments and junctions


@dataclass(frozen=True)
class DeviceStatistics:
    """What was found for one set of resistors."""

    estimates: dict[str, Value]  # the open share and three quantiles of the resistance, by their keys
    quantiles: list[float]
    count: int
    uncertainty: Uncertainty  # the larger of the median's relative error and the open share's absolute one

    doubts: tuple[str, ...] = ()  # devices are drawn afresh, with no chains to doubt

    @property
    def log_conductance(self) -> float:
        return -math.log(self.estimates["device_resistance"].value or 1)

    @classmethod
    def of(cls, resistances: Floats) -> Self:
        estimates = {key: Value(found.value, found.error) for key, found in estimates_of(resistances).items()}
        median, closed = estimates["device_resistance"], int((resistances < OPEN).sum())
        of_median = 0.0
        if closed and median.value:
            of_median = median.relative_error if closed >= _FEWEST_DEVICES else 1.0  # a few may agree by chance
        uncertainty = Uncertainty(max(estimates["open_share"].error, of_median))
        return cls(estimates, quantiles_of(resistances, _DRAWN_QUANTILES).tolist(), len(resistances), uncertainty)


@dataclass(frozen=True)
class DevicesGoal(CircuitGoal[DeviceStatistics]):
    device: Sides

    def most_samples(self, rods: int) -> int:
        work = rods * self.work_per_rod + _WORK_OF_A_DEVICE
        return max(int(WORK_IN_ALL * effort_for(self.precision) / work), _FEWEST_DEVICES)

    def first_size(self) -> Size:
        rods = math.ceil(self.density * math.prod(self.device) * self.request.material.depth)
        return Size(rods, int(np.clip(self.most_samples(rods) // 50, _FEWEST_DEVICES, _FIRST_DEVICES)))

    def case(self, size: Size) -> Case:
        material = self.request.material
        sample = resolve_size({"device": list(self.device), "number_density": self.density}, material.well_dispersed())
        sides = " x ".join(f"{side:g}" for side in self.device)
        purpose = f"device {sides} at number density {self.density:.6g}"
        return chosen_case(purpose, material, sample, Sampling(self.request.seed, size.samples), self.circuit_keys)

    def estimate(self, ledger: Ledger) -> tuple[list[DeviceStatistics], Uncertainty]:
        measurement = ledger.case.circuit
        assert isinstance(measurement, DeviceResistance)
        found = [DeviceStatistics.of(each) for each in measurement.resistances_in(ledger.rows)]
        return found, max((each.uncertainty for each in found), key=lambda each: each.total)
