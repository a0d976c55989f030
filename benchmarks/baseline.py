"""The SciPy contact search that a careful user would write, and the cases timed against it."""

import math
import time
from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

import rodperc_mpi as rp
from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.distribution import Discrete, Distribution
from rodperc_mpi.physics.filler import Filler
from rodperc_mpi.physics.sampling import Purpose, stream
from rodperc_mpi.physics.sizes import Independent

PENETRABLE: dict[str, tuple[Distribution, float]] = {
    "P1": (Discrete([28.4], [1]), 7.89e-4),
    "P2": (Discrete([60, 20], [0.21, 0.79]), 7.89e-4),
    "P3": (Discrete([1000], [1]), 2 / (math.pi * 1000**2)),
}


def draw(lengths: Distribution, density: float, count: int, index: int = 0, order: float = 0.0) -> rp.Rods:
    side = (count / density) ** (1 / 3)
    return Filler(Independent(lengths), order).stratified(
        count, (side,) * 3, stream(1, "benchmark", Purpose.RODS, index)
    )


def seconds(call: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - start


def scipy_gaps(rods: rp.Rods, cutoff: float) -> Floats:
    """The gaps up to `cutoff`: a k-d tree of centres, then NumPy segment distances. No clustering."""
    tree = cKDTree(rods.centers, boxsize=rods.box)
    pairs = tree.query_pairs(rods.lengths.max() + cutoff, output_type="ndarray")
    gaps = []
    # Chunks that fit the cache are faster than one pass over all pairs.
    for chunk in np.array_split(pairs, len(pairs) // 20_000 + 1):
        i, j = chunk.T
        d = rods.centers[j] - rods.centers[i]
        d -= rods.box * np.round(d / rods.box)
        u, v, half_u, half_v = rods.axes[i], rods.axes[j], rods.lengths[i] / 2, rods.lengths[j] / 2
        uv, du, dv = (np.einsum("ij,ij->i", a, b) for a, b in ((u, v), (d, u), (d, v)))
        s = np.clip((du - uv * dv) / np.maximum(1 - uv * uv, 1e-30), -half_u, half_u)
        t = np.clip(s * uv - dv, -half_v, half_v)
        s = np.clip(du + t * uv, -half_u, half_u)
        w = d + t[:, None] * v - s[:, None] * u
        distance = np.sqrt(np.einsum("ij,ij->i", w, w))
        gaps.append(distance[distance <= cutoff])
    return np.concatenate(gaps)
