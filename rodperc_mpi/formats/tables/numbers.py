"""Which cells hold numbers, and which decimal mark a column has."""

import re
from collections.abc import Iterable

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.units.notation import WrittenNumber, parse_number
from rodperc_mpi.units.parser import METRE, PIXEL, parse_unit

# A cell that says it has no value. Meters that speak SCPI send 9.91E+37 for that.
NO_READING = re.compile(r"|n[./]? ?[adm]\.?|nan|-+|\+?9[.,]910*e\+?37", re.IGNORECASE)
RANGE = re.compile(r"[\[(]?\s*([\d.,]+)\s*(?:-|to|;|,\s)\s*([\d.,]+)\s*[\])]? ?([^\W\d_]*)")


def number_of(cell: str) -> WrittenNumber | None:
    """What a cell holds with either decimal mark, for a guess."""
    return parse_number(cell, ".") or parse_number(cell, ",")


def is_unit(text: str) -> bool:
    """Whether a text is one of the ordinary units. Any word of a table is tried, so pint is not asked."""
    unit = parse_unit(text, False)
    return unit is not None and bool(unit.dimensions or unit.factor != 1)


def is_length_unit(text: str) -> bool:
    unit = parse_unit(text, False) if text.isalpha() else None
    return unit is not None and (unit.fits(METRE) or unit.fits(PIXEL))


def is_number(cell: str) -> bool:
    reading = number_of(cell)
    return reading is not None and (not reading.suffix or is_unit(reading.suffix))


def parse_plain(cells: list[str], decimal: str) -> Floats | None:
    """All the numbers at once, if the cells are bare numbers with no thousands marks. Large tables are."""
    if re.search(rf"[^-+0-9eE{decimal}]", "".join(cells)):
        return None
    try:
        return np.array([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return None


def _votes(cells: Iterable[str]) -> tuple[int, int, str | None]:
    """How many cells need a decimal point, how many a comma, and one that reads both ways."""
    points, commas, either = 0, 0, None
    for cell in cells:
        if "." in cell or "," in cell:
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            points += bool(point and not comma)
            commas += bool(comma and not point)
            either = cell if point and comma else either
    return points, commas, either


def decimal_mark(cells: list[str], others: Iterable[str], delimiter: str | None, title: str) -> str:
    """The decimal mark of a column, from its own cells, or else from the rest of its table."""
    points, commas, either = _votes(cells[:1000])
    if not points and not commas:
        points, commas, either = _votes(dict.fromkeys(cells))
    if points or commas or either is None:
        return "," if commas > points else "."
    # 412, 655, 1.240 are whole numbers, or else span a factor of hundreds.
    may_be_whole = 4 * sum(len(cell) == 3 and cell.isdecimal() for cell in cells) > len(cells)
    if delimiter is None and "." in either and not may_be_whole:
        return "."
    points, commas, _ = _votes(others)
    if bool(points) != bool(commas):
        return "," if commas else "."
    # Whole numbers with thousands marks would leave some under 1,000 with no mark at all.
    all_marked = all("." in cell or "," in cell for cell in cells)
    if "." in either and not may_be_whole and (delimiter != ";" or all_marked):
        return "."
    if "," in either and delimiter == ";":
        return ","
    raise InputError(f'{title}: the mark in {either!r} may be for decimals or for thousands; set decimal = "." or ","')
