"""How far and how often each kind of move is tried, for each class of lengths."""

import math
from collections.abc import Mapping

import numpy as np

from rodperc_mpi._kernels.moves import KIND_SLOTS
from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.physics.rods import Rods, mean_diameter

KINDS = ("translate", "rotate", "slide", "reinsert")
ALL_KINDS = (*KINDS, "exchange")
TRANSLATE, ROTATE, SLIDE, REINSERT, EXCHANGE = range(len(ALL_KINDS))
CLASSES = 8
TARGET_ACCEPTANCE = 0.35
_MENU_SIZE = 2048
# Whatever seems to work best, the other moves keep a share: they open the way for it.
_LEAST_SHARES = np.array([0.1, 0.1, 0.1, 0.02])


def length_classes(lengths: Floats, diameter: float) -> Integers:
    """A class for each rod, 0 the shortest: one for each length, or else geometric bins of length + diameter."""
    distinct, classes = np.unique(lengths, return_inverse=True)
    if len(distinct) > CLASSES:
        # The shortest 5% share a class, and the ratio of a bin's ends is at least 1.5.
        shortest, edge = np.sort(lengths)[len(lengths) // 20] + diameter, distinct[-1] + diameter
        ratio = max(np.sqrt(np.sqrt(np.sqrt(edge / shortest))), 1.5)
        edges = [edge := edge / ratio for _ in range(CLASSES - 1)]
        bins = np.searchsorted([edge for edge in edges[::-1] if edge > shortest], lengths + diameter)
        classes = np.unique(bins, return_inverse=True)[1]
    return classes


def menu_of(shares: Floats) -> Integers:
    """A table from which a uniform pick gives each move about its share."""
    entries = np.ceil(shares.ravel() / shares.sum() * _MENU_SIZE).astype(int)
    moves = KIND_SLOTS * np.arange(CLASSES)[:, None] + np.arange(shares.shape[1])
    return np.repeat(moves.astype(np.uint8), entries)


def starts_of(counts: Integers) -> Integers:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)


class MoveSet:
    """Steps, shares and tallies, each with a row for each length class and a column for each kind.

    These are the moves of chain 1, which stored cases go on with, so nothing here may change a bit.
    Only arithmetic and square roots are used, so tuning gives the same bits on every machine.
    """

    partners: Integers = np.zeros((1, 2), np.int32)
    patience = 1  # samples are spaced by so many times what their contacts last
    _targets: Floats | float = TARGET_ACCEPTANCE

    def __init__(self, rods: Rods, fixed_shares: Mapping[str, float] | None) -> None:
        core = mean_diameter(rods)
        if math.isnan(rods.core_diameter):
            self.classes = length_classes(rods.lengths + rods.diameters, core / 100)
        else:
            self.classes = length_classes(rods.lengths, core)
        self.watched = self.classes  # the groups of rods that must each forget their past
        self.counts = np.bincount(self.classes, minlength=CLASSES)
        self.members = np.argsort(self.classes, kind="stable").astype(np.int32)
        self.class_starts = starts_of(self.counts)
        self.mean_lengths = np.bincount(self.classes, rods.lengths, CLASSES) / np.maximum(self.counts, 1)

        sizes, half_box = self.mean_lengths + core, np.full(CLASSES, rods.box.max() / 2)
        # A rotation's step is about how far it moves the rod's tip, so the angle scales with 1 / length.
        self._longest_steps = np.column_stack([half_box, 8 * sizes, np.maximum(half_box, sizes), half_box])
        self._shortest_step = 1e-7 * core
        self.steps = np.column_stack([np.full(CLASSES, core / 2), np.full(CLASSES, core), sizes / 4, half_box])
        self._fixed = fixed_shares is not None
        self._useful = np.ones((CLASSES, len(KINDS)))
        self._useful[self.mean_lengths == 0, 1:3] = 0  # spheres neither turn nor slide
        self._mix = self._useful if fixed_shares is None else np.array([[fixed_shares.get(k, 0.0) for k in KINDS]])
        self.start_shares()
        self.tallies = np.zeros((3, CLASSES, len(KINDS)))

    def start_shares(self) -> None:
        self.set_shares(self._mix / self._mix.sum(axis=1, keepdims=True) * self.counts[:, None])

    def set_steps(self, steps: Floats) -> None:
        self.steps = steps

    def set_shares(self, shares: Floats) -> None:
        self.shares = shares
        self.menu = menu_of(shares)

    @property
    def acceptance(self) -> Floats:
        """NaN for moves that were not tried."""
        tried, accepted, _ = self.tallies
        return np.where(tried > 0, accepted / np.maximum(tried, 1), np.nan)

    def adapt_steps(self) -> None:
        """Moves each step toward the target acceptance, and clears the tallies."""
        tried, accepted, _ = self.tallies
        target = self._targets
        rate = (accepted + 10 * target) / (tried + 10)  # few tries change little
        factor = np.clip((rate + 0.02) * (1.02 - target) / (target + 0.02) / (1.02 - rate), 0.3, 9)
        self.set_steps(np.clip(self.steps * np.sqrt(factor), self._shortest_step, self._longest_steps))
        self.tallies[:] = 0

    def adapt_shares(self, for_directions: bool) -> None:
        """Favours the moves that renew a class fastest, and then the classes that renew slowest.

        Thin rods lose their contacts by sliding, but their directions only by turning or reinsertion.
        """
        if self._fixed:
            return
        tried, _, renewal = self.tallies
        gain = (renewal + 1e-9) / (tried + 1) * self._useful
        if for_directions:
            gain[self.mean_lengths > 0, ::2] = 0
        mix = _LEAST_SHARES * self._useful + 0.68 * gain / gain.sum(axis=1, keepdims=True)
        mix /= mix.sum(axis=1, keepdims=True)
        slowness = self.counts / (mix * gain).sum(axis=1)
        # A class that is stuck must not take all the moves.
        by_class = 0.75 * slowness / slowness.sum() + 0.25 * self.counts / self.counts.sum()
        self.set_shares(mix * by_class[:, None])
