"""Finding the header of a table, and the columns that hold lengths and counts."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from rodperc_mpi.errors import InputError
from rodperc_mpi.io.tables.cells import Line, Table
from rodperc_mpi.io.tables.numbers import UNIT, is_number

LENGTH = {
    "length",
    "lengths",
    "len",
    "l",
    "lange",
    "laenge",
    "longueur",
    "longitud",
    "lunghezza",
    "comprimento",
    "длина",
    "长度",
    "長さ",
}
COUNT = {"count", "counts", "frequency", "freq", "weight", "weights", "fraction", "probability", "anzahl", "haufigkeit"}
NOT_BY_NUMBER = {"volume", "vol", "mass", "wt", "intensity"}
# These name counts only where the lengths rise, as bins do.
AMOUNT = {"number", "no", "n", "percent", "percentage", "occurrences", "abundance", "qty", "quantity", *NOT_BY_NUMBER}
CUMULATIVE = {"cumulative", "cum", "cdf", "undersize"}
LOWER = {"start", "from", "min", "low", "lower", "left", "lo", "edge", "edges"}
UPPER = {"end", "to", "max", "high", "upper", "right", "hi", "stop"}
_NOT_LENGTH = {
    "diameter",
    "width",
    "height",
    "area",
    "angle",
    "ratio",
    "error",
    "err",
    "sd",
    "std",
    "stddev",
    "id",
    "index",
}
_MISSING = re.compile(r"[-+.]?\d.*|n/?a|nan|null|none|inf|-+|#.*", re.IGNORECASE)
RANGE = re.compile(r"[\[(]?\s*([\d.,]+)\s*(?:-|–|—|to|;|,\s)\s*([\d.,]+)\s*[\])]?")


def words(name: str) -> list[str]:
    """The words of a header, without case, accents or units."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].{0,8}[)\]]", " ", name))
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced.casefold()) if not unicodedata.combining(c))
    return [word for word in re.findall(r"[^\W_]+", plain) if not re.fullmatch(f"{UNIT}|in", word)]


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(RANGE.fullmatch(cell))


@dataclass(frozen=True)
class Layout:
    table: Table
    names: list[str]  # "" where the header has none
    body: list[Line]

    @classmethod
    def of(cls, table: Table) -> "Layout":
        lines = table.lines
        kinds = [frozenset(c for c, cell in enumerate(line.cells) if _is_value(cell)) for line in lines[:500]]
        if not any(kinds):
            raise InputError(f"{table.title} holds no numbers; is it the right file?")
        # Of two equally common patterns the later is the data's: notes come first.
        usual = Counter(kind for kind in reversed(kinds) if kind).most_common(1)[0][0]
        start = kinds.index(usual)
        filled = sum(map(bool, lines[start].cells))
        # Rows with a bad cell may lie between the header and the first usual row.
        above = [
            k for k in range(start) if not kinds[k] & usual and 2 * sum(map(bool, lines[k].cells)) > min(filled, 3) - 1
        ]
        above = [k for k in above if not all(_MISSING.fullmatch(cell) for cell in lines[k].cells if cell)]
        named = [k for k in above if any(LENGTH & set(words(cell)) for cell in lines[k].cells)]
        units = [k for k in above if not any(words(cell) for cell in lines[k].cells) and k - 1 in above]
        if not above:
            first = next(
                k for k, line in enumerate(lines) if k == start or (len(line.cells) == len(lines[start].cells))
            )
            return cls(table, [""] * len(lines[start].cells), lines[first:])
        head = named[-1] if named and filled == 1 else max(set(above) - set(units))
        names, body = list(lines[head].cells), lines[head + 1 + (head + 1 in units) :]
        # R and ImageJ leave the column of row numbers with no header.
        if all(len(line.cells) == len(names) + 1 for line in body[:3]) and _counts_rows(
            [line[0] for line in body[:20]]
        ):
            names.insert(0, "")
        # Tables that were joined repeat their header.
        return cls(table, names, [line for line in body if line.cells != lines[head].cells])

    def label(self, column: int) -> str:
        return repr(self.names[column]) if self.names[column] else str(column + 1)

    def has_word(self, column: int, wanted: set[str]) -> bool:
        return bool(wanted & set(words(self.names[column])))

    def numeric_columns(self) -> list[int]:
        """Those that hold numbers, other than the numbers of the rows."""
        samples = [[line[c] for line in self.body[:200] if line[c]] for c in range(len(self.names))]
        numeric = [c for c, cells in enumerate(samples) if 2 * sum(map(_is_value, cells)) >= max(len(cells), 1)]
        return [
            c for c in numeric if c or len(numeric) == 1 or self.has_word(c, LENGTH) or not _counts_rows(samples[c])
        ]

    def _choices(self) -> str:
        return ", ".join(self.label(column) for column in self.numeric_columns()) or "none"

    def column(self, key: str, given: str | int) -> int:
        """The column with this number, from 1, or this name, in any case and with or without its unit."""
        if isinstance(given, int):
            found = [given - 1] if given <= len(self.names) else []
        else:
            found = [c for c, name in enumerate(self.names) if name.casefold() == given.strip().casefold()]
            found = found or [c for c, name in enumerate(self.names) if words(name) == words(given) != []]
        if len(found) != 1:
            problem = "several columns" if found else "no column"
            raise InputError(
                f"{self.table.title} has {problem} {given!r}; set {key} to a number, or to one of {self._choices()}"
            )
        return found[0]

    def length_column(self, weights: int | None) -> int:
        columns = [column for column in range(len(self.names)) if column != weights]
        numeric = [
            column for column in self.numeric_columns() if column != weights and not self.has_word(column, _NOT_LENGTH)
        ]
        named = [c for c in columns if self.has_word(c, LENGTH - {"l"}) and not self.has_word(c, _NOT_LENGTH)]
        exact = [c for c in columns if len(words(self.names[c])) == 1 and self.has_word(c, LENGTH)]
        edges = [c for c in numeric if self.has_word(c, LOWER)] if weights is not None else []
        bins = (
            [c for c in numeric if self.has_word(c, {"center", "centre", "centers", "centres", "mid"})]
            if weights is not None
            else []
        )
        found = exact or edges or bins or named or numeric
        if len(found) != 1:
            hint = (
                '; for one column with decimal commas, set decimal = ","'
                if self.table.delimiter == "," and not any(self.names)
                else ""
            )
            raise InputError(
                f"{self.table.title}: which column holds the lengths? Set column to one of {self._choices()}{hint}"
            )
        return found[0]


def _counts_rows(cells: list[str]) -> bool:
    numbers = [int(cell) for cell in cells if cell.isdecimal()]
    return (
        len(numbers) > max(len(cells) - 5, 1)
        and numbers[0] <= 1
        and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    )
