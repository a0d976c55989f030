"""Which rods carry the network: the lengths in the spanning cluster, and thresholds after removing some."""

from typing import Any

import numpy as np

from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.physics.distribution import Discrete, Lengths
from rodperc_mpi.physics.excluded_volume import rod_volume
from rodperc_mpi.physics.network import spanning_rods
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.physics.thresholds import thresholds

BINS = 16


def length_bins(lengths: Lengths) -> Floats:
    """The lower edges of the bins: the lengths themselves if they are few, else even in ln(L + <L> / 10)."""
    if isinstance(lengths, Discrete) and len(lengths.values) <= BINS:
        return lengths.values
    offset, shortest = lengths.mean / 10, float(lengths.quantiles(np.zeros(1))[0])
    ratio = ((lengths.longest + offset) / (shortest + offset)) ** (1 / BINS)
    return np.array([shortest, *((shortest + offset) * ratio**k - offset for k in range(1, BINS))])


def cluster_lengths(rods: Rods, span: Floats, edges: Floats) -> dict[str, Any]:
    """The rods in each bin, in the sample and in the spanning cluster at its threshold (a mean over the axes)."""
    bins = np.maximum(np.searchsorted(edges, rods.lengths, "right") - 1, 0)
    members = [spanning_rods(rods, float(delta), axis) for axis, delta in enumerate(span)]
    return {
        "sample_counts": np.bincount(bins, minlength=len(edges)),
        "cluster_counts": sum(np.bincount(bins[chosen], minlength=len(edges)) for chosen in members) / 3,
        "cluster_mean_length": sum(rods.lengths[chosen].mean() for chosen in members) / 3,
    }


def _without_first(rods: Rods, order: Integers, volumes: Floats, share: float) -> Rods:
    """The rods that remain when the first in `order` go, as near to this share of the volume as whole rods allow."""
    ordered = volumes[order]
    gone = np.searchsorted(np.cumsum(ordered) - ordered / 2, share * ordered.sum())
    kept = np.sort(order[min(gone, len(rods) - 1) :])
    return Rods._adopt(rods.centers[kept], rods.axes[kept], rods.lengths[kept], rods.box, rods.core_diameter)


def after_removal(rods: Rods, span: Floats, share: float, source: np.random.BitGenerator) -> dict[str, Floats]:
    """The thresholds without the longest rods, and without the same volume of random ones."""
    # Penetrable rods are as thick as their threshold.
    volumes = rod_volume(rods.core_diameter or float(span.mean()) or 1e-9 * rods.box.min(), rods.lengths)
    shuffled = np.argsort(source.random_raw(len(rods)), kind="stable")
    orders = {"longest": shuffled[np.argsort(-rods.lengths[shuffled], kind="stable")], "random": shuffled}
    found: dict[str, Floats] = {}
    for name, order in orders.items():
        left = thresholds(_without_first(rods, order, volumes, share))
        found |= {f"span_without_{name}": left.span, f"wrap_without_{name}": left.wrap}
    return found
