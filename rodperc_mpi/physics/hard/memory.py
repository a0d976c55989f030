"""How much a configuration remembers of an earlier one: 1 at first, near 0 once independent."""

import math

import numpy as np

from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.physics.contacts import all_contacts
from rodperc_mpi.physics.hard.observables import order_tensor
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.physics.thresholds import thresholds


def _worst_class(memory: Floats, classes: Integers) -> float:
    """The highest mean of a class, less its noise, so that a class of few rods can pass."""
    counts = np.bincount(classes)
    sums = np.bincount(classes, memory)[counts > 0]
    counts = counts[counts > 0]
    return float((sums / counts - np.minimum(0.5 / np.sqrt(counts), 0.15)).max(initial=0.0))


def rod_memory(before: Rods, after: Rods, classes: Integers, origins: Integers) -> float:
    """For the slowest class: the share of rods within half a spacing of their old place, or their <P2(cos)>.

    A rod is compared with the one whose place it has taken, and counts in the classes of both. So labels
    do not matter, and exchanging equal rods forgets nothing.
    """
    shift = after.centers - before.centers[origins]
    shift -= before.box * np.round(shift / before.box)
    radius = min((math.prod(before.box) / len(before)) ** (1 / 3) / 2, before.box.min() / 4)
    stayed = (shift * shift).sum(axis=1) < radius * radius
    cosine = (before.axes[origins] * after.axes).sum(axis=1)
    # Rods in a nematic keep its director for good; that part is not the rod's own memory.
    common = (order_tensor(before.axes, before.lengths) * order_tensor(after.axes, after.lengths)).sum() * 2 / 3
    aligned = np.where((before.lengths[origins] > 0) & (after.lengths > 0), 1.5 * cosine * cosine - 0.5 - common, 0.0)
    memories = stayed.astype(float), aligned
    return max(_worst_class(memory, kinds) for memory in memories for kinds in (classes, classes[origins]))


class ContactMemory:
    """The contacts of a configuration at its percolation threshold: what its thresholds depend on."""

    def __init__(self, rods: Rods, classes: Integers) -> None:
        self._gap = min(float(np.median(thresholds(rods).wrap)), float(rods.box.min()))
        self._contacts, self._classes = all_contacts(rods, self._gap), classes

    def left_in(self, rods: Rods, origins: Integers) -> float:
        """The share of those contacts that `rods` still has between the same places, for the class that keeps most."""

        def pairs(first: Integers, second: Integers) -> Integers:
            return np.minimum(first, second).astype(np.int64) * len(rods) + np.maximum(first, second)

        old, new = self._contacts, all_contacts(rods, self._gap)
        kept = np.isin(pairs(old["first"], old["second"]), pairs(origins[new["first"]], origins[new["second"]]))
        ends = np.concatenate([self._contacts["first"], self._contacts["second"]])
        return _worst_class(np.tile(kept, 2).astype(float), self._classes[ends])
