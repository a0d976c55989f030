"""Random streams, and random penetrable rods."""

import hashlib
from enum import IntEnum

import numpy as np

from rodperc_mpi._kernels import draw
from rodperc_mpi.arrays import Sides
from rodperc_mpi.physics.alignment import strength_for
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.physics.rods import Rods, adopt, check_lengths_fit


class Purpose(IntEnum):
    """What a stream is for. These numbers are part of every stored result: never reuse one."""

    RODS = 1
    CHAIN = 2
    REMOVAL = 3


def stream(seed: int, case: str, purpose: Purpose, index: int) -> np.random.SFC64:
    """The random stream of one realization or replica. No rank, clock or other case enters it."""
    digest = hashlib.sha256(f"{seed}\n{int(purpose)}\n{index}\n{case}".encode()).digest()
    return np.random.SFC64(int.from_bytes(digest, "little"))


def random_rods(
    lengths: Distribution, count: int, box: Sides, source: np.random.BitGenerator, core: float = 0.0, order: float = 0.0
) -> Rods:
    """Rods with uniform centres, stratified lengths and this nematic order about z. Their cores may overlap."""
    sides = np.array(box)
    centers, axes = draw.place(source, count, box)
    sizes = lengths.sample(count, source)
    if strength := strength_for(order):
        draw.align(source, axes, strength)
    if sizes[-1] > min(box):
        check_lengths_fit(sizes, axes, sides)
    return adopt(centers, axes, sizes, sides, core)
