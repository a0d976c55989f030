"""Calls the nanowire package mnns, for those who have installed it. It is under the GPL, and nothing else needs it."""

import importlib
import math
from typing import Any

import numpy as np

import rodperc_mpi as rp

DENSITY = 10


def their_network(count: int, seed: int, per_length: float) -> Any:
    """Unit sticks and unit junctions between a left and a right electrode."""
    mnns, side = importlib.import_module("mnns"), math.sqrt(count / DENSITY)
    # In these units, a resistivity of π/4 is a resistance per length of 1.
    units = {"Ron": 1.0, "l0": 1e-3, "D0": 1.0, "rho0": 1.0}
    network = mnns.create_NWN(1.0, (side, side), DENSITY, seed, resistivity=per_length * math.pi / 4, units=units)
    mnns.add_electrodes(network, "left", "right")
    if per_length:
        network.to_MNR()
    return network


def their_resistance(network: Any) -> float:
    return 1 / abs(float(importlib.import_module("mnns").solve_network(network, *network.electrodes, 1.0)[-1]))


def our_resistance(network: Any, per_length: float) -> float:
    """Of the same sticks. There, electrodes are wires with junctions; so here they are rods with no resistance.

    Each has a lead to an ideal electrode, and all is moved so that no stick is cut.
    """
    paths = [np.array(line.coords)[[0, -1]] for line in network.lines]
    side = paths[-1][1, 0]
    paths[-2], paths[-1] = (
        np.vstack([paths[-2], [[0, side + 2], [-2, side + 2]]]),
        np.vstack([paths[-1], [[side, side + 2], [side + 2, side + 2]]]),
    )
    rods = rp.Rods.from_paths([path + 2 for path in paths], side + 4, periodic=False)
    return rp.resistance(rods, resistance_per_length=[per_length] * (len(paths) - 2) + [0, 0])
