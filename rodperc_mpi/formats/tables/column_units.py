"""The unit of a column, which its header, its cells or a column of units may give."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from rodperc_mpi.formats.tables.layout import Layout
from rodperc_mpi.formats.tables.names import UNITS, words
from rodperc_mpi.formats.tables.numbers import RANGE, is_unit, number_of
from rodperc_mpi.units.notation import WrittenNumber
from rodperc_mpi.units.parser import OHM, Unit, known_unit, parse_unit


@dataclass(frozen=True)
class ColumnUnit:
    """All numbers of a column are brought to `unit`."""

    unit: Unit | None = None
    log_base: float | None = None
    is_understood: bool = True
    varies: bool = False  # then each row must name its own
    unit_column: int | None = None  # where the rows name theirs, if not in their cells

    def converted(self, reading: WrittenNumber, beside: str) -> tuple[float, float] | None:
        """A cell's value and relative error, with `beside` from the column of units; None if its unit does not fit."""
        value, error, suffix = reading
        if self.log_base:
            relative = (error or 0) * abs(math.log(self.log_base))
            value = self.log_base ** min(max(value, -300), 300)
        elif error and suffix == "%" and self.unit and self.unit.dimensions:
            relative, suffix = error / 100, ""
        else:
            relative = error / value if error and value else 0.0
        stated = beside or (self.unit.text if self.unit and not self.varies else "")
        # In 2.2M under ohm/sq, the letter is a prefix.
        if re.fullmatch("[pnuμmkKMGT]", suffix) and re.match("(?i:ohm)|Ω|S", stated):
            value, suffix = known_unit(f"{suffix}ohm").convert(value, OHM), ""
        if not (suffix or beside or self.varies):
            return value, relative
        own = parse_unit(suffix or beside)
        return (own.convert(value, self.unit), relative) if own and self.unit and own.fits(self.unit) else None


def _suffix(cell: str) -> str | None:
    """What follows the number or the range in a cell; None if it has neither."""
    if reading := number_of(cell):
        return reading.suffix
    return match[3] if (match := RANGE.fullmatch(cell)) else None


def _unit_column(layout: Layout, column: int, fits: Callable[[Unit], bool], may_be_far: bool) -> int | None:
    """A column of units belongs to the one before it, and to any other that has no unit and can have that one."""
    stated = layout.header(column).unit
    named = [other for other, name in enumerate(layout.names) if UNITS.issuperset(words(name) or [""])]
    for other in [column + 1, *(c for c in named if c > column), *named] if may_be_far and not stated else [column + 1]:
        first = next(iter(layout.sample(other)), "")
        is_unnamed = other >= len(layout.names) or not layout.names[other]
        if not (first and (other in named or (is_unnamed and is_unit(first)))):
            continue
        unit = parse_unit(first)
        if stated:
            return other if unit and unit.dimensions == stated.dimensions else None
        if not unit or fits(unit) or (other == column + 1 and may_be_far):
            return other
    return None


def column_unit(layout: Layout, column: int, fits: Callable[[Unit], bool], may_be_far: bool = True) -> ColumnUnit:
    """`fits` tells the units that this column may have. A column of units `may_be_far`, or else must be the next."""
    header = layout.header(column)
    beside = _unit_column(layout, column, fits, may_be_far)
    if beside is not None:
        spelt = [line[beside] for line in layout.body if line[beside]]
    # Under `wt%`, a bare 0.08 beside 10% may be a cell that has lost its format.
    elif not (header.unit and header.unit.dimensions) and any(map(_suffix, layout.sample(column))):
        spelt = [suffix for line in layout.body if (suffix := _suffix(line[column])) is not None]
        # Any other suffix is a prefix of the unit, or a fault that is named with its row.
        spelt = [text for text in spelt if header.unit or not text or ((own := parse_unit(text)) and fits(own))]
    else:
        spelt = []
    units = dict.fromkeys(map(parse_unit, dict.fromkeys(spelt)))
    unit = header.unit or next(filter(None, units), None)
    is_contradicted = beside is not None and (not unit or (header.unit and list(units) != [unit]))
    is_understood = header.is_understood and not is_contradicted and (not unit or fits(unit))
    varies = len(units) > 1
    return ColumnUnit(unit, header.log_base, is_understood, varies, beside if varies else None)
