"""Numbers as people write them: with decimal commas, thousands marks and units."""

import re
from collections.abc import Iterable

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError

UNIT = r"(?:[nuµμmc]?m|microns?|(?:nano|micro|milli)met(?:er|re)s?|å|angstroms?|px|pix(?:els?)?|voxels?)"
RANGE = re.compile(r"[\[(]?\s*([\d.,]+)\s*(?:-|–|—|to|;|,\s)\s*([\d.,]+)\s*[\])]?(?: ?" + UNIT + ")?")
_BLANKS = "'’ "  # never a decimal mark


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<mark>[{group}{_BLANKS}])\d{{3}}(?:(?P=mark)\d{{3}})*"
    number = rf"[-+−]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d+)?"
    return re.compile(rf"(?P<number>{number}) ?(?P<unit>{UNIT})?", re.IGNORECASE)


_STYLES = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _STYLES.values())


def parse(cell: str, decimal: str) -> tuple[float, str] | None:
    """The number and its unit, or None if the cell holds anything else."""
    if not (match := _STYLES[decimal].fullmatch(cell)):
        return None
    digits = re.sub(rf"[{',' if decimal == '.' else '.'}{_BLANKS}]", "", match["number"])
    return float(digits.replace(",", ".").replace("−", "-")), (match["unit"] or "").casefold()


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
            point, comma = parse(cell, "."), parse(cell, ",")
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
