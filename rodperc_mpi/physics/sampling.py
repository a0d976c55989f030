"""Random streams."""

import hashlib
from enum import IntEnum

import numpy as np


class Purpose(IntEnum):
    """What a stream is for. These numbers are part of every stored result: never reuse one."""

    RODS = 1
    CHAIN = 2
    REMOVAL = 3


def stream(seed: int, case: str, purpose: Purpose, index: int) -> np.random.SFC64:
    """The random stream of one realization or replica. No rank, clock or other case enters it."""
    digest = hashlib.sha256(f"{seed}\n{int(purpose)}\n{index}\n{case}".encode()).digest()
    # The words that NumPy would make, slowly, of the digest as one little-endian integer.
    return np.random.SFC64(np.frombuffer(digest, "<u4", max(-(-len(digest.rstrip(b"\0")) // 4), 1)))
