"""The columns of a table of geometry: which hold coordinates, and their values in the unit of the result."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.frame import ReadingOptions
from rodperc_mpi.formats.tables.layout import Layout
from rodperc_mpi.formats.tables.names import DIAMETER, LENGTH, RADIUS, ROD, SERIAL, words
from rodperc_mpi.formats.tables.rows import Rows
from rodperc_mpi.units import POWERS, convert, in_our_unit

Points = list[list[int]]  # the columns x, y and any z of each point in a row
_FILLER = r"real|position|pos|coordinates?|coords?|point|node|vertex|pt|p"
_ENDS = r"\d|start|begin|end|stop|first|last|from|to|head|tail|tip"
_MIDDLE = r"centroid|center|centre|middle|mid|com|c"
_AFFIX = rf"(?:{_FILLER}|{_ENDS}|{_MIDDLE})*"
_COORDINATE = re.compile(rf"({_AFFIX})([xyz])({_AFFIX}[abifm]?)")
_OF_A_SIZE = ROD | {"line", "mean", "avg", "average", "outer", "local"}


def given_points(layout: Layout, columns: Sequence[str | int]) -> Points:
    if len(columns) not in (2, 3, 4, 6):
        raise InputError("--point-columns takes x,y or x,y,z of a centre line's points, or those of both ends")
    chosen, ends = [layout.column("--point-columns", each) for each in columns], 1 + (len(columns) > 3)
    return [part.tolist() for part in np.split(np.array(chosen), ends)]


def named_points(layout: Layout) -> Points | None:
    """The one point or the two ends that the header names clearly. A centre beside those is left out."""
    points: dict[str, list[tuple[str, int]]] = {}
    for column, name in enumerate(layout.names):
        if match := _COORDINATE.fullmatch("".join(words(name))):
            points.setdefault(match[1] + match[3], []).append((match[2], column))
    others = {
        key: point for key, point in points.items() if not re.search(rf"(^|{_FILLER})({_MIDDLE}|m)({_FILLER}|$)", key)
    }
    points = others or dict(list(points.items())[:1])
    if len(points) == 3:
        points.pop("", None)
    axes = {"".join(sorted(axis for axis, _ in point)) for point in points.values()}
    if axes not in ({"xy"}, {"xyz"}) or len(points) > 2:
        return None
    return [[column for _, column in sorted(point)] for point in points.values()]


def labels_of(cells: Sequence[object]) -> Integers:
    """A number for each different cell, from 0 in order of appearance."""
    seen: dict[object, int] = {}
    return np.array([seen.setdefault(cell, len(seen)) for cell in cells])


@dataclass
class Columns:
    """The rows of a table of geometry, with what the user is to be told of how they are read.

    All lengths are first brought to the unit of the coordinates, and `factor` then gives the unit of the result.
    """

    rows: Rows
    points: Points
    options: ReadingOptions
    said: list[str] = field(default_factory=list)  # clauses that go on from the source, such as "joined by column 'id'"
    notes: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)  # the fields of `options` that had an effect

    def __post_init__(self) -> None:
        self.rows = replace(self.rows, is_scaled=self.options.scale is not None)

    @property
    def layout(self) -> Layout:
        return self.rows.layout

    @cached_property
    def others(self) -> list[int]:
        """The columns that hold no coordinates."""
        return [c for c in range(len(self.layout.names)) if not any(c in point for point in self.points)]

    def named(self, wanted: frozenset[str], rest: frozenset[str] = SERIAL) -> list[int]:
        """The columns, coordinates aside, whose name has a `wanted` word and beside it only words of `rest`."""
        names = self.layout.names
        return [c for c in self.others if self.layout.has_word(c, wanted) and set(words(names[c])) <= wanted | rest]

    @cached_property
    def unit(self) -> str | None:
        """The unit of the coordinates."""
        units = (self.rows.unit(column).unit for point in self.points for column in point)
        return in_our_unit(np.zeros(0), next(filter(None, units), None))[1]

    @cached_property
    def factor(self) -> float:
        scale, target, title = self.options.scale, self.options.unit, self.rows.title
        if target and self.unit and self.unit in POWERS:
            if scale:
                raise InputError(f"{title} gives its unit, {self.unit}, which --unit converts; leave out --scale")
            return convert(1, self.unit, target)
        if target and self.unit and not scale:
            raise InputError(
                f"{title} is in {self.unit!r}, which cannot be converted; add --scale with the size of one in {target}"
            )
        return scale or 1.0

    def lengths(self, column: int, signed: bool = False) -> Floats:
        """The values of a column of lengths, in the unit of the coordinates."""
        values, own = in_our_unit(self.rows.sizes(column, signed=signed), self.rows.unit(column).unit)
        target = self.options.unit
        if not own or own == self.unit:
            return values
        if own in POWERS and self.unit and self.unit in POWERS:
            return values * convert(1, own, self.unit)
        if own in POWERS and target:
            return values * (convert(1, own, target) / self.factor)
        if own not in POWERS and not self.unit and (self.options.scale or not target):
            return values
        fix = "add --unit for them, and --scale if they are pixels" if own in POWERS else "convert to one unit"
        theirs = self.unit or target or "no stated unit"
        label = self.layout.label(column)
        raise InputError(f"{self.rows.title} mixes units: {label} is in {own}, and the coordinates in {theirs}; {fix}")

    def coordinates(self) -> Floats:
        """The points of all rows, of shape (rows, points in a row, dimensions)."""
        return np.stack([np.column_stack([self.lengths(c, True) for c in point]) for point in self.points], axis=1)

    def first_in_words(self, points: Floats) -> str:
        """The first of these `coordinates` in the unit of the result, so that a misreading shows."""
        unit = self.options.unit or (None if self.options.scale else self.unit)
        numbers = ", ".join(f"{value:.6g}" for value in self.factor * points[0, 0])
        return f"the first point is ({numbers}) {unit or ''}".rstrip()

    @property
    def is_imagej(self) -> bool:
        """Whether these are the measurements of ImageJ, which has its own meaning of Angle and Width."""
        names = set(self.layout.lower_names)
        has_own = not names.isdisjoint({"bx", "mean", "xm", "feret", "perim."})
        return {"angle", "length"} <= names and (has_own or {"Area", "Angle"} <= set(self.layout.names))

    def diameters(self, radii: frozenset[str] = RADIUS) -> Floats | None:
        """The diameter in each row, unless the user gives diameters. Columns named by one of `radii` hold half."""
        if self.options.diameter is not None:
            return None
        sizes = self.named(DIAMETER - {"height"} | radii, _OF_A_SIZE)
        if {"bx", "width", "height"} <= set(self.layout.lower_names) or self.is_imagej:  # those of a bounding box
            sizes = [column for column in sizes if self.layout.lower_names[column] != "width"]
        if (given := self.options.table.diameter_column) is not None:
            sizes = [self.layout.column("--diameter-column", given)]
            self.used.add("diameter_column")
        if (size := self.layout.one_of(sizes, "diameters", "--diameter-column")) is None:
            return None
        is_radius = self.layout.has_word(size, radii)
        self.said.append(f"with {'radii' if is_radius else 'diameters'} from column {self.layout.label(size)}")
        return (1 + is_radius) * self.lengths(size)

    def length_columns(self) -> list[int]:
        """The columns that may hold the length of a fibre, or of a row's piece of it, the longer measure first."""
        curved, plain = frozenset({"curved", "contour", "arc", "branch", "path"}), frozenset({"straight", "total"})
        found = self.named(LENGTH | {"lengths"}, ROD | curved | plain | {"segment", "line"})
        return sorted(found, key=lambda column: not self.layout.has_word(column, curved))
