"""The resistances of a material's devices at one loading, from as many devices as a precision needs."""

import math
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.analysis.results import case_of, ledger_of
from rodperc_mpi.arrays import Floats, Sides
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.estimate import flattened
from rodperc_mpi.model.measurements.device_resistance import QUANTILES, DeviceResistance, estimates_of, quantiles_of
from rodperc_mpi.model.setup import Sampling
from rodperc_mpi.physics.circuits.junction_laws import OPEN
from rodperc_mpi.study.sizes import resolve_size
from rodperc_mpi.workflows.box_bias import Logarithm
from rodperc_mpi.workflows.conductivity_at import WORK_IN_ALL, Conducted, Loaded
from rodperc_mpi.workflows.stages import Runner, chosen_case, effort_for, more_samples

_FIRST_DEVICES, _FEWEST_DEVICES, _DRAWN_QUANTILES = 200, 20, 50
_WORK_OF_A_DEVICE = 1500  # what one costs however small it is, in segments and junctions


def _conducted(resistances: Floats) -> Conducted:
    """Its error is the larger of the median's relative one and the open share's absolute one."""
    row = flattened(estimates_of(resistances))
    median, error = row["device_resistance"], row["device_resistance_error"]
    closed = int((resistances < OPEN).sum())
    # A few closed devices may agree by chance.
    of_median = 0.0 if not (closed and median) else error / median if closed >= _FEWEST_DEVICES else 1.0
    worst = max(row["open_share_error"], of_median)
    values = row | {"realizations": len(resistances), QUANTILES: quantiles_of(resistances, _DRAWN_QUANTILES).tolist()}
    return Conducted(values, Logarithm(-math.log(median or 1), float(worst), 0.0, 0.0))


@dataclass(frozen=True)
class Devices(Loaded):
    device: Sides = ()

    @property
    def first_rods(self) -> int:
        return math.ceil(self.density * math.prod(self.device) * self.request.material.depth)

    def case(self, rods: int, count: int, is_pilot: bool = False) -> Case:
        material, sides = self.request.material, " x ".join(f"{side:g}" for side in self.device)
        sample = resolve_size({"device": list(self.device), "number_density": self.density}, material)
        purpose = f"device {sides} at number density {self.density:.6g}"
        return chosen_case(purpose, material, sample, Sampling(self.request.seed, count), self.circuit_keys)

    def blank(self) -> list[Conducted]:
        return [_conducted(np.arange(1.0, _FIRST_DEVICES))] * len(self.resistors)

    def conducted(self, runner: Runner) -> list[Conducted]:
        precision, work = self.request.precision, self.first_rods * self.work_per_rod + _WORK_OF_A_DEVICE
        affordable = max(int(WORK_IN_ALL * effort_for(precision) / work), _FEWEST_DEVICES)
        count = int(np.clip(affordable // 50, _FEWEST_DEVICES, _FIRST_DEVICES))
        done, likely = 0, float(min(10 * count, affordable))  # how many there will be in the end
        while True:
            (result,) = runner.stage(done / likely, count / likely).run(self.case(self.first_rods, count))
            measurement = case_of(result).circuit
            assert isinstance(measurement, DeviceResistance)
            found = [_conducted(each) for each in measurement.resistances_in(ledger_of(result).rows)]
            if (error := max(each.logarithm.error for each in found)) <= precision or count == affordable:
                break
            done, count = count, min(more_samples(count, error, 0.0, precision), affordable)
            likely = float(np.clip(done * (error / precision) ** 2, count, affordable))
        return found
