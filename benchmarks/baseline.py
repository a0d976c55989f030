"""The SciPy code that a careful user would write, and the cases timed against it."""

import math
import time
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu
from scipy.spatial import cKDTree

import rodperc_mpi as rp
from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.physics.alignment import MaierSaupe
from rodperc_mpi.physics.distribution import Discrete, Distribution
from rodperc_mpi.physics.sampler import Sampler
from rodperc_mpi.physics.sizes import Independent
from rodperc_mpi.physics.streams import Purpose, stream

PENETRABLE: dict[str, tuple[Distribution, float]] = {
    "P1": (Discrete([28.4], [1]), 7.89e-4),
    "P2": (Discrete([60, 20], [0.21, 0.79]), 7.89e-4),
    "P3": (Discrete([1000], [1]), 2 / (math.pi * 1000**2)),
}


def draw(lengths: Distribution, density: float, count: int, index: int = 0, order: float = 0.0) -> rp.Rods:
    side = (count / density) ** (1 / 3)
    return Sampler(Independent(lengths), MaierSaupe(3, order)).stratified(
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


def scipy_crossings(sticks: rp.Rods) -> tuple[Integers, Integers, Floats, Floats, Floats]:
    """The sticks that cross, in the order of a k-d tree of sorted centres; where along each; and their shift in x."""
    cells = (sticks.centers // sticks.lengths.max()).T
    order = np.lexsort((cells[1], cells[0]))
    (x, y), (u, v), half = sticks.centers[order].T.copy(), sticks.axes[order].T.copy(), sticks.lengths[order] / 2
    pairs = cKDTree(sticks.centers[order], boxsize=sticks.box).query_pairs(sticks.lengths.max(), output_type="ndarray")
    found = []
    for chunk in np.array_split(pairs, len(pairs) // 20_000 + 1):
        i, j = chunk.T
        dx, dy = x[j] - x[i], y[j] - y[i]
        shift_x, shift_y = (-side * np.round(d / side) for side, d in zip(sticks.box, (dx, dy), strict=True))
        dx, dy, ui, vi, uj, vj = dx + shift_x, dy + shift_y, u[i], v[i], u[j], v[j]
        cross = ui * vj - vi * uj
        s, t = (dx * vj - dy * uj) / cross, (dx * vi - dy * ui) / cross
        k = np.flatnonzero((np.abs(s) <= half[i]) & (np.abs(t) <= half[j]))
        found.append((i[k], j[k], s[k], t[k], shift_x[k]))
    i, j, s, t, shift = map(np.concatenate, zip(*found, strict=True))
    return i, j, s, t, shift


def scipy_conductivity(sticks: rp.Rods) -> float:
    """Along x, with unit junctions and a unit resistance per length: a node at each end of a junction, and `splu`."""
    i, j, s, t, shift = scipy_crossings(sticks)
    rods, places, count = np.append(i, j), np.append(s, t), 2 * len(i)
    order = np.lexsort((places, rods))
    (nodes := np.empty(count, int))[order] = np.arange(count)
    pieces = np.flatnonzero(np.diff(rods[order]) == 0)
    ends = np.vstack([nodes.reshape(2, -1).T, np.column_stack([pieces, pieces + 1])])
    weights, drives = np.append(np.ones(len(i)), 1 / np.diff(places[order])[pieces]), np.append(shift, 0 * pieces)
    labels = connected_components(sparse.coo_matrix((weights, ends.T), (count, count)), directed=False)[1]
    free = np.delete(np.arange(count), np.unique(labels, return_index=True)[1])
    signs, starts = np.tile([1.0, -1.0], len(ends)), np.arange(0, ends.size + 1, 2)
    differences = sparse.csr_matrix((signs, ends.ravel(), starts), (len(ends), count))[:, free]
    matrix = (differences.T @ sparse.diags(weights) @ differences).tocsc()
    voltages = differences @ splu(matrix).solve(differences.T @ (weights * drives)) - drives
    return float((weights * voltages**2).sum() / sticks.box.prod())
