"""How much a configuration remembers of an earlier one: 1 at first, near 0 once independent."""

import math

import numpy as np

from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.physics.contacts import all_contacts
from rodperc_mpi.physics.hard.conditions import PLAIN, Conditions
from rodperc_mpi.physics.hard.observables import order_tensor
from rodperc_mpi.physics.rods import Rods, segments_of
from rodperc_mpi.physics.thresholds import thresholds


def _worst_class(memory: Floats, classes: Integers) -> float:
    """The highest mean of a class, less its noise, so that a class of few rods can pass."""
    counts = np.bincount(classes)
    sums = np.bincount(classes, memory)[counts > 0]
    counts = counts[counts > 0]
    return float((sums / counts - np.minimum(0.5 / np.sqrt(counts), 0.15)).max(initial=0.0))


def _shared_order(axes: Floats, lengths: Floats, other_axes: Floats, other_lengths: Floats) -> float:
    """The mean P2 of the angle between a rod of one set and any rod of another."""
    return float((order_tensor(axes, lengths) * order_tensor(other_axes, other_lengths)).sum() * 2 / 3)


def _direction_memory(before: Rods, after: Rods, origins: Integers, ordered_classes: Integers | None) -> Floats:
    """P2 of the angle that each rod has turned through, less what any two rods of an ordered fluid have in common.

    Where rods are meant to be ordered, that is most of it, so the rest is scaled to start at 1 in each class.
    """
    axes = before.axes[origins]
    cosine = (axes * after.axes).sum(axis=1)
    memory = 1.5 * cosine * cosine - 0.5
    if ordered_classes is None:
        memory -= _shared_order(before.axes, before.lengths, after.axes, after.lengths)
    else:
        for rods in (ordered_classes == number for number in np.unique(ordered_classes)):
            common = _shared_order(axes[rods], after.lengths[rods], after.axes[rods], after.lengths[rods])
            memory[rods] = (memory[rods] - common) / max(1 - common, 1e-12)
    return np.where((before.lengths[origins] > 0) & (after.lengths > 0), memory, 0.0)


def rod_memory(
    before: Rods, after: Rods, classes: Integers, origins: Integers, conditions: Conditions = PLAIN
) -> float:
    """For the slowest class: the share of rods within half a spacing of their old place, or their <P2(cos)>.

    A rod is compared with the one whose place it has taken, and counts in the classes of both. So labels
    do not matter, and exchanging equal rods forgets nothing.
    """
    shift = after.centers - before.centers[origins]
    shift -= before.box * np.round(shift / before.box) * before.periodic
    radius = min((math.prod(before.box) / len(before)) ** (1 / 3) / 2, segments_of(before).shortest_period / 4)
    stayed = (shift * shift).sum(axis=1) < radius * radius
    worst = 0.0
    for kinds in classes, classes[origins]:
        worst = max(worst, _worst_class(stayed.astype(float), kinds))
        if not conditions.fixed_directions:
            turned = _direction_memory(before, after, origins, kinds if conditions.orders(before) else None)
            worst = max(worst, _worst_class(turned, kinds))
    return worst


class ContactMemory:
    """The contacts of a configuration within a gap: by default its threshold, since those are what that depends on."""

    def __init__(self, rods: Rods, classes: Integers, gap: float = 0.0) -> None:
        gap = gap or float(np.median(thresholds(rods).wrap[list(rods.periodic)]))
        self._gap = min(gap, segments_of(rods).shortest_period)
        self._contacts, self._classes = all_contacts(rods, self._gap), classes

    def left_in(self, rods: Rods, origins: Integers) -> float:
        """The share of those contacts that `rods` still has between the same places, for the class that keeps most."""

        def pairs(first: Integers, second: Integers) -> Integers:
            return np.minimum(first, second).astype(np.int64) * len(rods) + np.maximum(first, second)

        old, new = self._contacts, all_contacts(rods, self._gap)
        kept = np.isin(pairs(old["first"], old["second"]), pairs(origins[new["first"]], origins[new["second"]]))
        ends = np.concatenate([self._contacts["first"], self._contacts["second"]])
        return _worst_class(np.tile(kept, 2).astype(float), self._classes[ends])
