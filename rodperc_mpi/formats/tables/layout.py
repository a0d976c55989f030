"""Parting a table into titles, header and body, and naming its columns."""

import functools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.tables.cells import Formula, Line, Table
from rodperc_mpi.formats.tables.names import LENGTH, SIZE, is_statistic, stem, words
from rodperc_mpi.formats.tables.numbers import RANGE, is_number, is_unit
from rodperc_mpi.units.headers import Header, parse_header
from rodperc_mpi.units.notation import plain
from rodperc_mpi.units.parser import parse_unit

_MISSING = re.compile(r"[<>≤≥~≈=]* ?[-+.]?\d.*|n/?a|nan|null|none|inf|[-?]+|#.*", re.IGNORECASE)
_NO_VALUE = re.compile(r"[<>≤≥]=? ?\d.*|o[./]?l\.?|over ?(load|range|flow)|n[./]?[ad]\.?|nan", re.IGNORECASE)
_MOST_QUANTITIES = 20  # rows of a table that runs across


def is_value(cell: str) -> bool:
    return is_number(cell) or bool(RANGE.fullmatch(cell)) or isinstance(cell, Formula)


def is_text(cell: str) -> bool:
    """Whether a cell holds words: no number, no broken one, and no mark for a missing one."""
    return bool(cell) and not _MISSING.fullmatch(cell) and not is_value(cell)


def counts_rows(cells: list[str]) -> bool:
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 20]
    return (
        len(numbers) > max(len(cells) - 5, 1)
        and numbers[0] <= 1
        and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    )


@dataclass(frozen=True)
class Layout:
    """The roles of a table's lines: each line of `table` is in `titles`, in `headers` or in `body`."""

    table: Table
    names: list[str]  # "" where the header has none
    titles: list[Line]
    headers: list[Line]
    body: list[Line]

    @classmethod
    def of(cls, table: Table) -> "Layout":
        layout = _parted(table)
        if len(layout.body) > _MOST_QUANTITIES:
            return layout
        body = [line for line in layout.body if any(map(is_value, line.cells)) or line.filled > 2]
        return _transposed(layout, body) if _runs_across(layout.names, body, table.delimiter) else layout

    @property
    def lower_names(self) -> list[str]:
        return [name.casefold() for name in self.names]

    def widened(self) -> "Layout":
        """This layout with the columns to the right of the header too, so that a number can choose them."""
        width = max((len(line.cells) for line in self.body[:200]), default=0)
        return replace(self, names=self.names + [""] * (width - len(self.names)))

    def key(self, column: int) -> str | int:
        """What a user gives to choose a column: its name, if that is plain and its own, or else its number."""
        name = self.names[column]
        is_plain = name.isprintable() and 0 < len(name) < 100 and not name.isdecimal() and "=" not in name
        return name if is_plain and self.lower_names.count(name.casefold()) == 1 else column + 1

    def label(self, column: int) -> str:
        return repr(self.key(column))

    def labels(self, columns: Iterable[int]) -> str:
        return ", ".join(map(self.label, columns))

    def one_of(self, candidates: Sequence[int], what: str, key: str) -> int | None:
        """The only candidate, if there is any. Among several, the user must choose by `key`."""
        if len(candidates) > 1:
            choice = f"set {key} to one of {self.labels(candidates)}"
            raise InputError(f"{self.table.title} has several columns that may hold {what}; {choice}")
        return next(iter(candidates), None)

    def has_word(self, column: int, wanted: frozenset[str]) -> bool:
        return not wanted.isdisjoint(words(self.names[column]))

    def header(self, column: int) -> Header:
        """What the header says of a column. Its unit may stand in the second row, with comments under that."""
        below = dict.fromkeys(line.cells for line in self.headers if line.cells != self.headers[0].cells)
        unit, *comments = [cells[column].strip("=:-") if column < len(cells) else "" for cells in below] or [""]
        bracketed = unit if re.fullmatch(r"\(.*\)|\[.*\]|", unit) else f"({unit})"
        name = self.names[column]
        # What was taken for a title may hold the rest of the header.
        is_adjacent = self.titles and self.headers and self.titles[-1].number + 1 == self.headers[0].number
        above = self.titles[-1][column] if is_adjacent and self.titles[-1].filled > 1 else ""
        if above and (parse_unit(name, False) or parse_header(above).log_base):
            name = f"{above} ({name})"
        return parse_header(" ".join([name, bracketed, *comments]).strip())

    def sample(self, column: int) -> list[str]:
        """The first cells of a column that hold anything."""
        return [line[column] for line in self.body[:200] if line[column]]

    @functools.cached_property
    def numeric_columns(self) -> list[int]:
        """The columns that hold numbers, other than the numbers of the rows."""
        samples = [self.sample(column) for column in range(len(self.names))]
        numeric = [c for c, cells in enumerate(samples) if 2 * sum(map(is_value, cells)) >= max(len(cells), 1)]
        return [c for c in numeric if c or len(numeric) == 1 or self.has_word(c, SIZE) or not counts_rows(samples[c])]

    def column(self, key: str, given: str | int) -> int:
        """The column with this number, from 1, or this name, in any case and with or without its unit."""
        if isinstance(given, int):
            found = [given - 1] if given <= len(self.names) else []
        else:
            found = [c for c, name in enumerate(self.names) if name.casefold() == plain(given).strip().casefold()]
            found = found or [c for c, name in enumerate(self.names) if words(name) == words(given) != ()]
        if len(found) != 1:
            problem = "several columns" if found else "no column"
            offered = found or (key != "id_column" and self.numeric_columns) or range(len(self.names))
            raise InputError(f"{self.table.title} has {problem} {given!r}; set {key} to one of {self.labels(offered)}")
        return found[0]


def _parted(table: Table) -> Layout:
    lines = table.lines
    kinds = [
        frozenset(c for c, cell in enumerate(line.cells) if is_value(cell) and line.number not in table.comments)
        for line in lines[:500]
    ]
    if not any(kinds):
        raise InputError(f"{table.title} holds no numbers; is it the right file?")
    # Of two equally common patterns the later is the data's: notes come first.
    usual = Counter(kind for kind in reversed(kinds) if kind).most_common(1)[0][0]
    start = kinds.index(usual)
    filled = lines[start].filled
    # Rows with a bad cell may lie between the header and the first usual row.
    above = [k for k in range(start) if not kinds[k] & usual and 2 * lines[k].filled >= min(filled, 3)]
    above = [k for k in above if any(map(is_text, lines[k].cells))]
    above = [k for k in above if lines[k].number not in table.comments or _can_head(lines[k], lines[start])]
    above = [k for k in above if not _lacks_its_reading(lines[k], usual)] or above
    if not above:
        return _without_header(table, start, usual)
    named = [k for k in above if any(LENGTH.intersection(words(cell)) for cell in lines[k].cells)]
    units = [k for k in above if k - 1 in above and _has_units(lines[k], lines[k - 1])]
    head = units[-1] - 1 if units else named[-1] if named and filled == 1 else above[-1]
    # Dashes under the header rule it off, or stand for no unit. Under a row of units, Origin has one of comments.
    is_rule = head + 1 < start and re.fullmatch(r"[-=:]{2,}", "".join(lines[head + 1].cells))
    end = head + 2 if is_rule or units else head + 1
    while units and filled > 1 and end < start and not kinds[end] and any(map(is_text, lines[end].cells)):
        end += 1
    # Tables that were joined repeat their header.
    repeated = {line.cells for line in lines[head:end]}
    body = [line for line in lines[end:] if line.cells not in repeated and line.number not in table.comments]
    headers = [line for line in lines[head:] if line.cells in repeated]
    return Layout(table, _names(lines[head], body, table.delimiter), lines[:head], headers, body)


def _lacks_its_reading(line: Line, usual: frozenset[int]) -> bool:
    """Whether a row with no number is a sample all the same, as `neat, <1e-14` is, and no row of names or units."""
    is_header = any(SIZE & set(words(cell)) or parse_header(cell).unit for cell in filter(is_text, line.cells))
    return not is_header and any(_NO_VALUE.fullmatch(line[column]) for column in usual)


def _has_units(line: Line, above: Line) -> bool:
    """Whether a row holds the units of the names above it."""
    units = sum(bool(parse_unit(cell, False)) or not words(cell) for cell in _filled(line))
    return 2 * units > line.filled and above.filled >= line.filled


def _can_head(comment: Line, row: Line) -> bool:
    return len(comment.cells) >= len(row.cells) and not any(map(is_value, comment.cells))


def _names(header: Line, body: list[Line], delimiter: str | None) -> list[str]:
    names = list(header.cells)
    # Spaces part a bare unit from its name.
    if delimiter == " " and len(names) > max(len(line.cells) for line in body[:200]):
        for column in reversed(range(1, len(names))):
            if is_unit(names[column]) and len(names[column]) > 1:
                start = column - 2 if column > 1 and names[column - 1] == "in" else column - 1
                names[start : column + 1] = [f"{names[start]} {names[column]}"]
    # R and ImageJ leave the column of row numbers with no header.
    if all(len(line.cells) == len(names) + 1 for line in body[:3]):
        ends = [place for place in (0, len(names)) if counts_rows([line[place] for line in body[:20]])]
        if ends:
            names.insert(ends[0], "")
    return names


def _without_header(table: Table, start: int, usual: frozenset[int]) -> Layout:
    lines = table.lines
    # A title such as "Batch 3" can have its number just where the data have theirs.
    if start + 2 < len(lines) and is_text(lines[start][0]) and len(lines[start].cells) < len(lines[start + 1].cells):
        start += lines[start + 1].number > lines[start].number + 1
    width = len(lines[start].cells)

    def is_title(line: Line, below: Line) -> bool:
        if line.number in table.comments:
            return True
        if len(line.cells) == width:
            return False
        if is_text(line[0]) and below.number > line.number + 1:
            return True
        holds_count = line.cells == (str(len(lines) - start),)
        return holds_count or (any(is_text(line[column]) for column in {0, *usual}) and not is_value(line[min(usual)]))

    first = next(k for k, line in enumerate(lines) if k == start or not is_title(line, lines[k + 1]))
    if not table.splits_easily:
        width = max(len(line.cells) for line in lines[first : first + 500])
    return Layout(table, [""] * width, lines[:first], [], lines[first:])


def _runs_across(header: list[str], body: list[Line], delimiter: str | None) -> bool:
    """Whether each row holds one quantity, as a single row of lengths does."""
    names = [name for name in header if name]
    if not body or any(4 * sum(map(is_text, _filled(line)[1:])) > line.filled for line in body):
        return False
    labels = [_filled(line)[0] for line in body]
    if len(body) == 1:
        if is_text(labels[0]):
            return body[0].filled > 2 and len(names) < 2 and not is_statistic(labels[0])
        # 3,75 may be one number.
        is_one = body[0].filled == 1 or (delimiter == "," and re.fullmatch(r"\d+,\d+", ",".join(body[0].cells)))
        is_series = len(names) < 2 or (len(names) > 2 and len({stem(name) for name in names}) == 1)
        return not is_one and (is_series or len(names) + 1 < body[0].filled)
    return (
        not names
        and body[0].filled > 3
        and all(map(is_text, labels))
        and len(set(map(stem, labels))) == len(labels)
        and any(LENGTH.intersection(words(label)) and not is_statistic(label) for label in labels)
    )


def _filled(line: Line) -> list[str]:
    return [cell for cell in line.cells if cell]


def _transposed(layout: Layout, body: list[Line]) -> Layout:
    table = layout.table
    across = (Line.of(c + 1, [line[c] for line in body]) for c in range(max(len(line.cells) for line in body)))
    lines = [line for line in across if line.cells]
    # "about 412.5" is a spoilt length, not a name.
    headers = lines[:1] if is_text(lines[0][0]) and not re.search(r" \d+[.,\d]\d+$", lines[0][0]) else []
    read = {line.number for line in body}
    skipped = ({line.number for line in layout.titles + layout.body} | set(table.comments)) - read
    title = f"{table.title} ({table.place(read)}, read across{f', without {table.place(skipped)}' if skipped else ''})"
    names = list(headers[0].cells) if headers else [""]
    turned = Table(title, lines, table.delimiter, table.sheet, is_transposed=True)
    return Layout(turned, names, [], headers, lines[len(headers) :])
