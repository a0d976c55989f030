"""Telling that each row is one measured rod, and no statistic, and no further point of the rod above it."""

import itertools
import re
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.tables.layout import Layout, counts_rows, is_value
from rodperc_mpi.formats.tables.names import GROUP, ROD, SERIAL, words
from rodperc_mpi.formats.tables.numbers import NO_READING, is_number
from rodperc_mpi.formats.tables.options import says_none
from rodperc_mpi.formats.tables.rows import Rows

_EACH_A_ROD = "set id_column = 'none' if each row is one rod"


def one_row_each(rows: Rows, column: int, id_column: str | int | None) -> Rows:
    """One row for each rod. Equal lengths alone never make rows one rod: an id must too."""
    layout, lengths = rows.layout, rows.cells(column)
    if says_none(id_column):
        return rows
    if id_column is not None:
        if (ids := layout.column("id_column", id_column)) == column:
            raise InputError(f"{rows.title}: column and id_column are both {layout.label(column)}; change one")
        return _merged(rows, lengths, ids)
    distinct = set(lengths)
    if len(distinct) == len(lengths) and "" not in distinct:
        return rows
    others = [other for other in range(len(layout.names)) if other != column]
    for ids in (other for other in others if names_rods(rows, other)):
        if len(set(cells := rows.cells(ids))) == len(cells):
            continue
        try:
            merged = _merged(rows, lengths, ids)
        except InputError:
            if _mostly_repeats(cells, lengths):
                raise
            continue
        if len(merged.lines) < len(lengths) and (len(distinct) > 1 or len(merged.lines) == 1):
            return merged
    if len(distinct) > 1 and _mostly_repeats(lengths, lengths):
        for ids in (other for other in others if _may_be_ids(layout, other)):
            if _runs(rows.cells(ids)) == _runs(lengths):
                raise InputError(
                    f"{rows.title}: rows repeat a length along with column {layout.label(ids)}; "
                    f"set id_column = {layout.label(ids)} if they are points of one rod, or {_EACH_A_ROD}"
                )
    return rows


def names_rods(rows: Rows, column: int) -> bool:
    said, cells = set(words(rows.layout.names[column])), [line[column] for line in rows.lines[:200] if line[column]]
    if "id" in said:
        return (bool(said & ROD) and not said & {"type", "class"}) or not said & (GROUP | {"point", "node", "vertex"})
    # A column `Fibre` may also say glass or carbon, and ImageJ's `Label` names the image.
    is_named = bool(said & ROD) and said <= ROD | SERIAL
    return (all(cell[-1].isdigit() for cell in cells) and is_named) or (
        said == {"label"} and all(map(str.isdecimal, cells))
    )


def _may_be_ids(layout: Layout, column: int) -> bool:
    cells = layout.sample(column)
    are_numbered = all(cell.isdecimal() or (cell[-1].isdigit() and not is_number(cell)) for cell in cells)
    return are_numbered and not layout.has_word(column, GROUP)


def _runs(cells: Sequence[Hashable]) -> list[int]:
    """For each cell, the number of the run of equal cells that it is in."""
    return [number for number, (_, run) in enumerate(itertools.groupby(cells)) for _ in run]


def _mostly_repeats(ids: list[str], lengths: list[str]) -> bool:
    """Whether most rows repeat the row above, and so do nearly all those that share its id."""
    same = [a == b for (i, a), (j, b) in itertools.pairwise(zip(ids, lengths, strict=True)) if i == j and i]
    return 2 * sum(same) >= len(ids) and sum(same) > 0.8 * len(same)


def _groupings(rows: Rows, column: int) -> Iterator[Sequence[Hashable]]:
    """Ways to tell the rods apart. Ids may start again in each image, whether a column names that or not."""
    ids = rows.cells(column)
    # A row with no id is a rod of its own.
    keys: list[Hashable] = [cell or k for k, cell in enumerate(ids)]
    groups = [
        c for c in range(len(rows.layout.names)) if c != column and rows.layout.has_word(c, GROUP - {"class", "type"})
    ]
    yield keys
    if groups:
        yield list(zip(keys, *map(rows.cells, groups), strict=True))
    yield _runs(keys)


def _merged(rows: Rows, lengths: list[str], column: int) -> Rows:
    """Keeps one row for each id, and refuses rows of one id that differ in length."""
    label = rows.layout.label(column)
    for keys in _groupings(rows, column):
        first: dict[Hashable, int] = {}
        odd = [k for k, key in enumerate(keys) if lengths[k] and lengths[first.setdefault(key, k)] != lengths[k]]
        if not odd:
            repeats = [line for k, line in enumerate(rows.lines) if first.get(keys[k], k) != k]
            return rows.without(repeats, f"that repeat a rod under its id in column {label}", f"; {_EACH_A_ROD}")
    line = rows.lines[odd[0]]
    above = lengths[first[keys[odd[0]]]]
    problem = f"rod {line[column]} of column {label} has the length {lengths[odd[0]]}, but {above} above"
    raise rows.error(line, problem, f"correct that row, or {_EACH_A_ROD}")


def without_unmeasured(rows: Rows, column: int) -> Rows:
    """Leaves out the rows whose cell is empty or NA, unless their value may have slipped into another column."""
    empty = [line for line in rows.lines if NO_READING.fullmatch(line[column])]
    if not empty:
        return rows
    measured = rows.without(empty, f"with no value in column {rows.layout.label(column)}")
    if not measured.lines:
        raise rows.error(empty[0], f"no row has a value in column {rows.layout.label(column)}", "is it the right one?")
    beside = [column - 1, column + 1] if column else [1]
    vacant = [other for other in beside if not any(map(is_value, measured.cells(other)))]
    numbered = counts_rows(rows.layout.sample(0))
    for line in empty:
        is_only_numbered = numbered and line.filled == 1 and line[0].isdecimal()
        ends_early = line.width <= column and re.search(r"\d", "".join(line.cells)) and not is_only_numbered
        if ends_early or any(is_value(line[other]) for other in vacant):
            problem = f"column {rows.layout.label(column)} is empty, and the other cells seem to be shifted"
            raise rows.error(line, problem, "correct or delete that row")
    return measured


def statistics_at_end(values: Floats) -> Iterator[tuple[int, str, float]]:
    """Each of the last values that rounds the mean or the sum of those above it.

    Gives its place, the statistic's name, and about how likely a real rod is to have that value by chance.
    """
    for place in range(max(len(values) - 5, 3), len(values)):
        value, before = float(values[place]), values[:place]
        decimals = len(np.format_float_positional(value).partition(".")[2])
        rounding = max(0.51 * 10.0**-decimals if decimals or value >= 1 else 0, 1e-9 * value)
        if abs(value - before.sum()) <= rounding and np.ptp(before):
            yield place, "sum", 0.0
        if abs(value - before.mean()) <= rounding and np.ptp(before):
            yield place, "mean", rounding / before.std()


def check_rods(rows: Rows, column: int, values: Floats, is_stated: bool) -> None:
    """Refuses rows that may be no rods, unless it `is_stated` that each is one."""
    lines = rows.lines
    for place, name, chance in statistics_at_end(values):
        line = lines[place]
        # Rows that were left out make no gap.
        is_apart = all(other.number != line.number - 1 for other in rows.layout.body) or line.filled < lines[0].filled
        if is_apart or chance < 0.002:
            problem = f"{line[column]} is the {name} of the rows above it, not a rod"
            raise rows.error(line, problem, "delete it, and any other statistics")
        # With fewer figures than that, many real tables end near their mean, and the match tells nothing.
        if chance < 0.02 and line is lines[-1] and not is_stated:
            raise rows.error(
                line, f"{line[column]} may be the mean of the rows above it", f"delete it, or {_EACH_A_ROD}"
            )
    if len(lines) == 1 and not is_stated:
        raise rows.error(lines[0], "it is the only one with a value", f"check the file, or {_EACH_A_ROD}")
    if not values.all() and not is_stated:
        problem = f"{rows.layout.label(column)} is 0, as after a measurement that failed"
        raise rows.error(lines[values.argmin()], problem, f"empty that cell, or {_EACH_A_ROD}")
