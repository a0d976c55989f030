"""The columns of a command's rows. Each is declared before any answer is known, and reads its value off an answer."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.model.junction_resistances import are_some_open
from rodperc_mpi.model.loadings import LOADINGS, Measure, measures_of, species_parts
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.model.table_errors import Resamples, fewest_fibres
from rodperc_mpi.questions.request import Request

T = TypeVar("T")
Row = dict[str, Any]


class Value(NamedTuple):
    """An estimate with its standard error."""

    value: float
    error: float

    @property
    def relative_error(self) -> float:
        return self.error / self.value


NOT_KNOWN = Value(math.nan, math.nan)


@dataclass(frozen=True)
class Column(Generic[T]):
    """Its words and its unit are those that model/quantities.py declares for its key."""

    key: str
    read: Callable[[T], Any]
    has_error: bool = False  # then `read` gives a Value, whose error goes under the key with _error added
    is_shown: bool = False  # in the table for people; JSON and CSV have all columns
    given: Any = None  # its value, if that is known beforehand

    @property
    def keys(self) -> list[str]:
        return [self.key, f"{self.key}_error"] if self.has_error else [self.key]


def row_of(columns: Iterable[Column[T]], answer: T) -> Row:
    """The dict that users get."""
    row: Row = {}
    for column in columns:
        value = column.read(answer)
        row.update(zip(column.keys, value if column.has_error else [value], strict=True))
    return row


def given_columns(values: Mapping[str, Any], are_shown: bool = False) -> list[Column[Any]]:
    """Columns whose values no answer changes."""
    return [Column(key, partial(_given, value), is_shown=are_shown, given=value) for key, value in values.items()]


def _given(value: Any, answer: object) -> Any:
    return value


@dataclass(frozen=True)
class Loading:
    """An amount of filler."""

    material: Material
    density: Value

    def in_measure(self, measure: Measure) -> Value:
        density, error = self.density
        value, shifted = measure.at(self.material, np.array([density, density + error])).tolist()
        return Value(value, abs(shifted - value))


def loading_columns(
    material: Material,
    read: Callable[[T], Loading],
    ending: str = "",
    shown: Iterable[str] = (),
    has_error: bool = True,
) -> list[Column[T]]:
    """A loading in every measure that the material allows, and each species' part of it. Keys get the `ending`."""

    def column(prefix: str, name: str, measure: Measure) -> Column[T]:
        def value(answer: T) -> Value | float:
            loading = read(answer)
            part = species_parts(loading.material, measure)[prefix] if prefix else 1.0
            whole = loading.in_measure(measure)
            return Value(part * whole.value, part * whole.error) if has_error else part * whole.value

        return Column(prefix + name + ending, value, has_error, prefix + name in shown)

    measures = measures_of(material).items()
    totals = [column("", name, measure) for name, measure in measures]
    return totals + [column(prefix, name, x) for name, x in measures for prefix in species_parts(material, x)]


def table_error_columns(
    request: Request,
    resistors: Resistors | None,
    read: Callable[[T], Loading],
    ending: str = "",
    shown: Iterable[str] = (),
    shifts: Callable[[Resamples, T], Floats] = lambda resamples, _: resamples.thresholds,
) -> list[Column[T]]:
    """What a table of single fibres leaves unknown of a loading, whose logarithm moves by `shifts` in the resamples.

    Of the `shown` measures, a table for people has it for the main one, and for the last, which is what a lab weighs.
    """

    def error(measure: str, answer: T) -> float:
        resamples = request.resamples(resistors)
        assert resamples
        return resamples.error_of_loading(measure, read(answer).density.value, shifts(resamples, answer))

    totals = [name for name in shown if name in LOADINGS]
    shown = [totals[0], totals[-1]] if len(totals) > 2 else totals[:1]  # the second is the number density
    names = measures_of(request.material) if fewest_fibres(request.material) else ()
    return [Column(f"{name}{ending}_table_error", partial(error, name), is_shown=name in shown) for name in names]


def main_measures(material: Material, given: str | None = None) -> list[str]:
    """The keys of a loading that a table for people shows, the main one first. Species get that of the last measure."""
    names = list(measures_of(material))
    if material.mean_diameter:
        names[:2] = names[1::-1]
    by_species = given or next(name for name in reversed(list(measures_of(material))) if LOADINGS[name].SHARED_BY)
    return names + [prefix + by_species for prefix in species_parts(material, LOADINGS[by_species])]


def size_columns(material: Material) -> list[Column[Any]]:
    lengths = {"mean_length": material.distribution.mean, "weight_mean_length": material.distribution.weight_mean}
    return given_columns(lengths, are_shown=True) + given_columns({"diameter": material.mean_diameter})


def threshold_columns(
    material: Material, resistors: Resistors, read: Callable[[T], Loading], shown: Iterable[str] = ()
) -> list[Column[T]]:
    """The threshold beside a circuit's results. With tunnelling or open junctions, current does not begin there."""
    if resistors.decay_length or are_some_open(resistors.junction_resistance) or not resistors.junction_resistance:
        return []
    return loading_columns(material, read, "_c", shown)
