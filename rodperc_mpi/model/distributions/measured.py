"""Sizes read from a table, which are then stored with the case."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rodperc_mpi.arrays import Integers
from rodperc_mpi.model import keys
from rodperc_mpi.model.distributions.spread import Spread
from rodperc_mpi.model.keyed import key, required
from rodperc_mpi.model.keys import POSITIVE, file_path, label, one_of
from rodperc_mpi.physics.distribution import Discrete, Distribution, Histogram


@dataclass(frozen=True, kw_only=True)
class FromFile(Spread):
    """The keys that say which file to read, and how. What counts afterwards is the sizes that were read."""

    path: str = required(file_path, sweeps=False)
    column: str | int | None = key(keys.column_choice, sweeps=False)
    weight_column: str | int | None = key(keys.column_choice, sweeps=False)
    diameter_column: str | int | None = key(keys.column_choice, sweeps=False)
    id_column: str | int | None = key(keys.column_choice, sweeps=False)
    sheet: str | None = key(label, sweeps=False)
    hidden_rows: str | None = key(one_of("keep", "skip"), sweeps=False)
    decimal: str | None = key(one_of(".", ","), sweeps=False)
    bins: str | None = key(one_of("centers", "edges", "lower", "upper"), sweeps=False)


FILE_OPTIONS = {name: each for name, each in FromFile.KEYS.items() if name != "path"}


@dataclass(frozen=True, kw_only=True)
class Measured(FromFile):
    KIND = "file"
    FILLED = ("values", "upper", "weights", "diameters", "unit", "diameter_unit", "read", "notes")
    PROVENANCE = ("unit", "diameter_unit", "read", "notes", *FromFile.KEYS)

    scale: float | None = key(POSITIVE)
    values: Sequence[float] = ()
    upper: Sequence[float] | None = None  # edges, if the values are the lower edges of bins
    weights: Sequence[float] = ()
    diameters: Sequence[float] | None = None
    unit: str | None = None  # of the values and the diameters, where the table tells it and the study uses units
    diameter_unit: str | None = None
    first: Sequence[float] | None = field(default=None, compare=False)  # holds the first row's value; never stored
    read: str = ""
    notes: Sequence[str] = ()

    @cached_property
    def fibres(self) -> int:
        """How many single fibres were measured; 0 for a histogram, whose weights need be no counts."""
        return 0 if self.weight_column not in (None, "none") else round(sum(self.weights))

    def shuffled_rows(self, count: int, random: np.random.Generator) -> Integers:
        """The rows of so many of its fibres, in random order. A row stands for all fibres of its size."""
        return np.searchsorted(np.cumsum(self.weights), random.choice(self.fibres, count, replace=False), "right")

    def of_rows(self, fibres: Integers) -> "Measured":
        """A table with one fibre for each of these rows."""
        rows, repeats = np.unique(fibres, return_counts=True)
        diameters = None if self.diameters is None else [self.diameters[row] for row in rows]
        return replace(self, values=[self.values[row] for row in rows], weights=repeats.tolist(), diameters=diameters)

    def pairs(self) -> tuple[ArrayLike, ArrayLike, ArrayLike] | None:
        if self.diameters is None:
            return None
        return (self.scale or 1) * np.array(self.values), (self.scale or 1) * np.array(self.diameters), self.weights

    def build(self, cutoff: float) -> Distribution:
        values, weights = (self.scale or 1) * np.array(self.values), np.array(self.weights)
        if self.upper is not None:
            return Histogram(values, (self.scale or 1) * np.array(self.upper), weights, cutoff)
        return Discrete(values, weights, cutoff)

    def remarks(self, symbol: str = "L") -> list[tuple[str, bool]]:
        unit, cut = f" {self.unit}" if self.unit else "", (self.subtract or 0) - self.caps
        steps = {
            f"scaling by {self.scale or 1:g}": self.scale,
            f"leaving out those over {self.max or 0:g}{unit}": self.max,
            f"taking {cut:g}{unit} off each": cut,
            f"taking the two caps, of {self.caps:g}{unit} together, off each": self.caps,
            "taking the two caps off each": self.less_diameters,
        }
        done = " and ".join(words for words, is_done in steps.items() if is_done)
        changed = f", after {done}" if done else ""
        moments = f"<{symbol}> = {self.distribution.mean:.5g}, {symbol}_w = {self.distribution.weight_mean:.5g}"
        moments += f", <D> = {self.paired.moment(0, 1):.5g}{unit}" if self.paired else unit
        moments += f" (<{symbol}> is the mean, and {symbol}_w weights each by its size)"
        read = f"read {self.read}: {moments}{changed}{self.first_in_words(self.unit)}"
        return [(read, False), *((note, True) for note in self.notes)]

    def first_in_words(self, unit: str | None) -> str:
        """The end of the line that says what was read, which makes a misreading show."""
        return f"; the first is {self.first[0] * (self.scale or 1):.6g} {unit or ''}".rstrip() if self.first else ""
