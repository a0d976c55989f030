"""The resistance of a device between electrodes on its two x faces, and how often it is open."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Floats, Records, Shape
from rodperc_mpi.model.estimate import UNKNOWN, Estimate
from rodperc_mpi.model.measurements.conductivity import Conductivity
from rodperc_mpi.model.measurements.measurement import NUMBER, Realization, Statistics
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.physics.circuits.conductance import resistance_of, solved_between
from rodperc_mpi.physics.circuits.junction_laws import OPEN
from rodperc_mpi.physics.circuits.network import Network
from rodperc_mpi.physics.circuits.specimen import between_electrodes
from rodperc_mpi.physics.clipping import ROUNDING
from rodperc_mpi.physics.rods import Rods

QUANTILES = "device_resistance_quantiles"  # the key of a row that has `quantiles_of` its devices
LEVELS = {"": 0.5, "_low": 0.05, "_high": 0.95}
ESTIMATES = ("open_share", *(f"device_resistance{ending}" for ending in LEVELS))
_FEWEST_BEYOND = 5  # closed devices on either side of a quantile, for it to have an error


def quantiles_of(resistances: Floats, most: int = 200) -> Floats:
    """The closed devices' resistances in the middles of up to `most` equal steps of probability."""
    closed = resistances[resistances < OPEN]
    count = min(len(closed), most)
    return np.quantile(closed, (np.arange(count) + 0.5) / count) if count else closed


def estimates_of(resistances: Floats) -> dict[str, Estimate]:
    """The share of open devices, and quantiles of the closed ones' resistances, from independent devices.

    A quantile needs about one closed device beyond it to have a value, and several to have an error.
    """
    closed, count = np.sort(resistances[resistances < OPEN]), len(resistances)
    # With half a device added on either side, a share of 0 or 1 has an error too.
    likely = (len(closed) + 0.5) / (count + 1)
    found = dict.fromkeys(ESTIMATES, UNKNOWN)
    if count:
        found["open_share"] = Estimate.of(1 - len(closed) / count, math.sqrt(likely * (1 - likely) / count))
    for ending, level in LEVELS.items():
        beyond = (len(closed) + 1) * min(level, 1 - level)
        if beyond >= 1:
            # The rank of a quantile is binomial. Two of its standard deviations smooth the sample's steps.
            spread = math.sqrt(level * (1 - level) / len(closed))
            ends = np.clip([level - 2 * spread, level + 2 * spread], 0, 1)
            slope = float(np.diff(np.quantile(closed, ends))[0] / np.diff(ends)[0])
            error = slope * spread if beyond >= _FEWEST_BEYOND else math.nan
            found[f"device_resistance{ending}"] = Estimate.of(float(np.quantile(closed, level)), error)
    return found


@dataclass(frozen=True)
class DeviceResistance(Conductivity):
    PRINTED = ()

    def applies_to(self, setup: Setup) -> bool:
        return bool(setup.sample.device) and not self.resistors.MATRIX_CONDUCTS

    def reach(self, setup: Setup, rods: Rods) -> None:
        """Its circuit is that of the pieces between the electrodes, which it searches itself."""

    def stores(self, setup: Setup) -> dict[str, Shape]:
        others: Shape = {"resistors": len(self.other_resistors)}
        return {"device_resistance": NUMBER} | ({"other_device_resistance": others} if self.other_resistors else {})

    def measure(self, setup: Setup, realization: Realization, found: Mapping[str, Any]) -> dict[str, Any]:
        rods, material, key = realization.rods, setup.material, setup.junction_key(realization.index)
        span = float(found["span"][0])
        values = [math.inf] * len(self.all_resistors)
        if self.resistors.decay_length or span <= material.gap + 10 * ROUNDING * max(setup.sample.box):
            laws = [each.resistances(setup, rods, key) for each in self.all_resistors]
            network = Network(between_electrodes(rods, 0, laws[0].gap, 0.0, are_cut=True))
            values = [resistance_of(solved_between(network, each, 0, span)) for each in laws]
        return {"device_resistance": values[0], "other_device_resistance": values[1:]}

    def resistances_in(self, rows: Records) -> list[Floats]:
        """What these rows hold for its own resistors, and then for each of the others."""
        return [rows["device_resistance"], *(rows["other_device_resistance"].T if self.other_resistors else ())]

    def summarize(self, setup: Setup, data: Statistics, known: Mapping[str, Estimate]) -> dict[str, Estimate]:
        return estimates_of(data.rows["device_resistance"])

    def shown(self, setup: Setup) -> list[str]:
        return list(ESTIMATES)
