"""Random streams."""

import hashlib
import math
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from rodperc_mpi._kernels import seeding


class Purpose(IntEnum):
    """What a stream is for. These numbers are part of every stored result: never reuse one."""

    RODS = 1
    CHAIN = 2
    REMOVAL = 3
    JUNCTIONS = 4
    BRANCHES = 5


class _Digest(ISeedSequence):
    """Seeds SFC64, which asks for 64-bit words, as the digest would as a little-endian integer."""

    def __init__(self, digest: bytes) -> None:
        self._digest = digest

    def generate_state(self, n_words: int, dtype: Any = np.uint64) -> Any:
        return seeding.state_from(self._digest, n_words)


def stream(seed: int, case: str, purpose: Purpose, index: int) -> np.random.SFC64:
    """The random stream of one realization or replica. No rank, clock or other case enters it."""
    digest = hashlib.sha256(f"{seed}\n{int(purpose)}\n{index}\n{case}".encode()).digest()
    return np.random.SFC64(_Digest(digest))  # type: ignore[arg-type]


def poisson(mean: float, source: np.random.BitGenerator) -> int:
    """A Poisson number, by its quantile. NumPy keeps the right to change its own way of drawing one."""
    from scipy.special import ndtri, pdtr

    chance = ((int(source.random_raw()) >> 12) + 0.5) / 2**52
    normal = float(ndtri(chance))
    count = max(int(mean + math.sqrt(mean) * normal + (normal * normal - 1) / 6), 0)
    while pdtr(count, mean) < chance:
        count += 1
    while count and pdtr(count - 1, mean) >= chance:
        count -= 1
    return count
