"""Reading fibres from a table: two end points in each row, or a point of a centre line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.tables.cells import Line
from rodperc_mpi.formats.tables.files import read_tables
from rodperc_mpi.formats.tables.layout import Layout
from rodperc_mpi.formats.tables.names import DIAMETER, LENGTH, RADIUS, ROD, SERIAL, words
from rodperc_mpi.formats.tables.options import Options
from rodperc_mpi.formats.tables.repeats import names_rods
from rodperc_mpi.formats.tables.rows import Rows, accounted, without_margins
from rodperc_mpi.units import convert, unit_named

_FILLER = r"real|position|pos|coordinates?|coords?|point|node|vertex|pt|p"
_ENDS = r"\d|start|begin|end|stop|first|last|from|to|head|tail|tip"
_COORDINATE = re.compile(rf"((?:{_FILLER}|{_ENDS})*)([xyz])((?:{_FILLER}|{_ENDS})*[abif]?)")
_CHAINS = frozenset({"mol", "molecule", "chain", "path", "line", "curve", "polyline", "spline", "segment", "branch"})
_ORDER = frozenset({"pos", "point", "node", "vertex", "order", "sequence", "seq", "bead"})
_FRAMES = frozenset({"frame", "slice", "image", "sample", "timestep", "time"})


@dataclass(frozen=True)
class Geometry:
    """The fibres of one table, one after another."""

    points: Floats
    counts: Integers
    diameters: Floats | None
    frames: Integers  # of each fibre, from 0
    unit: str | None
    read: str
    notes: list[str]


def read_geometry(path: Path, options: Options, columns: Sequence[str | int] | None, with_diameters: bool) -> Geometry:
    found, errors = [], []
    for table in (table for table in read_tables(path, options) if not table.is_hidden or options.sheet is not None):
        try:
            layout = Layout.of(table)
            found.append((layout, _given(layout, columns) if columns else _coordinates(layout)))
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0] if errors else InputError(f"{path} shows no table; name a hidden sheet with --sheet")
    if len(found) > 1:
        names = ", ".join(repr(layout.table.sheet) for layout, _ in found)
        raise InputError(f"several sheets of {path} hold coordinates; set --sheet to one of {names}")
    return _geometry(*found[0], options, with_diameters)


def _given(layout: Layout, columns: Sequence[str | int]) -> list[list[int]]:
    if len(columns) not in (2, 3, 4, 6):
        raise InputError("--point-columns takes x,y or x,y,z of a centre line's points, or those of both ends")
    chosen, ends = [layout.column("--point-columns", each) for each in columns], 1 + (len(columns) > 3)
    return [part.tolist() for part in np.split(np.array(chosen), ends)]


def _coordinates(layout: Layout) -> list[list[int]]:
    """The columns of each point in a row."""
    points: dict[str, list[tuple[str, int]]] = {}
    for column, name in enumerate(layout.names):
        if match := _COORDINATE.fullmatch("".join(words(name))):
            points.setdefault(match[1] + match[3], []).append((match[2], column))
    if len(points) == 3:  # a centre beside the ends
        points.pop("", None)
    axes = {"".join(sorted(axis for axis, _ in point)) for point in points.values()}
    if axes not in ({"xy"}, {"xyz"}) or len(points) > 2:
        names = ", ".join(layout.label(c) for c in range(min(len(layout.names), 20)))
        raise InputError(
            f"{layout.table.title} has no clear columns of end points (x1, y1, z1, x2, y2, z2), nor of centre lines "
            f"(id, x, y, z); name them with --point-columns, from: {names}. For a table of lengths, use `loading`"
        )
    return [[column for _, column in sorted(point)] for point in points.values()]


def _unfolded(layout: Layout, point: list[int]) -> Layout:
    """A row for each point, where each row goes on past its header with a fibre's further points."""
    start, size = point[0], len(point)
    is_last = point == list(range(start, len(layout.names)))
    lengths = [len(line.cells) - start for line in layout.body]
    if not (
        start and is_last and 2 * sum(n > size for n in lengths) > len(lengths) and not any(n % size for n in lengths)
    ):
        return layout
    pieces = ((line, k) for line in layout.body for k in range(start, len(line.cells), size))
    return replace(
        layout, body=[Line(line.number, line.cells[:start] + line.cells[k : k + size]) for line, k in pieces]
    )


def _one_of(layout: Layout, candidates: list[int], what: str, flag: str) -> int | None:
    if len(candidates) > 1:
        names = ", ".join(map(layout.label, candidates))
        raise InputError(f"{layout.table.title} has several columns that may hold {what}; set {flag} to one of {names}")
    return candidates[0] if candidates else None


def _labels(cells: list[str]) -> Integers:
    """From 0, in order of appearance."""
    seen: dict[str, int] = {}
    return np.array([seen.setdefault(cell, len(seen)) for cell in cells])


def _ids(rows: Rows, others: list[int], options: Options) -> int:
    layout = rows.layout
    if options.id_column is not None:
        return layout.column("--id-column", options.id_column)
    said = {column: set(words(layout.names[column])) for column in others}
    named = [
        c for c in others if names_rods(rows, c) or (said[c] & (_CHAINS | ROD) and said[c] <= _CHAINS | ROD | SERIAL)
    ]
    repeating = [column for column in named if len(set(rows.cells(column))) < len(rows.lines)]
    if (column := _one_of(layout, repeating, "the fibre of each point", "--id-column")) is None:
        raise InputError(
            f"{rows.title} has one point in each row, and no column that tells whose it is; name one with --id-column, "
            "or both ends with --point-columns"
        )
    return column


def _geometry(layout: Layout, ends: list[list[int]], options: Options, with_diameters: bool) -> Geometry:
    columns = [column for point in ends for column in point]
    whole, layout = layout, _unfolded(layout, columns) if len(ends) == 1 else layout
    rows = without_margins(accounted(layout, columns, options), columns)
    others = [column for column in range(len(layout.names)) if column not in columns]
    units = [rows.unit(column) for column in columns]
    unit = next(filter(None, units), None)

    def in_unit(column: int, signed: bool) -> Floats:
        values, own = rows.numbers(column, signed=signed), rows.unit(column) or unit
        if own == unit or not (own and unit):
            return values
        if not ((theirs := unit_named(own)) and (ours := unit_named(unit))):
            raise InputError(f"{rows.title} mixes the units {own} and {unit}; convert to one of them")
        return values * convert(1, theirs, ours)

    def named(wanted: frozenset[str], rest: frozenset[str] = SERIAL) -> list[int]:
        return [c for c in others if layout.has_word(c, wanted) and set(words(layout.names[c])) <= wanted | rest]

    points = np.column_stack([in_unit(column, True) for column in columns]).reshape(-1, len(ends[0]))
    frames = np.zeros(len(rows.lines), int)
    read = f"from columns {', '.join(map(layout.label, columns))} of {rows.source}"
    for column in named(_FRAMES)[:1]:
        frames = _labels(rows.cells(column))
        read += f", in {frames.max() + 1} frames by column {layout.label(column)}" * bool(frames.any())
    order, counts = np.arange(len(rows.lines)), np.ones(len(rows.lines), int)
    if len(ends) == 1:
        column = _ids(rows, others, options)
        if "" in (cells := rows.cells(column)):
            raise rows.error(rows.lines[cells.index("")], f"the cell in column {layout.label(column)} is empty")
        owners = frames * len(frames) + _labels(cells)
        along = next((c for c in named(_ORDER) if c != column), None)
        order = np.lexsort((order if along is None else rows.numbers(along, signed=True), owners))
        counts, points = np.unique(owners, return_counts=True)[1], points[order]
        read += f", joined by column {layout.label(column)} in the order of " + (
            "the rows" if along is None else layout.label(along)
        )
    starts, diameters = np.cumsum(counts) - counts, None
    if with_diameters:
        sizes = named(DIAMETER - {"height"} | RADIUS, ROD | {"line", "mean", "avg", "average", "outer", "local"})
        given = options.diameter_column
        if (
            size := _one_of(layout, sizes, "diameters", "--diameter-column")
            if given is None
            else layout.column("--diameter-column", given)
        ) is not None:
            is_radius = layout.has_word(size, RADIUS)
            diameters = (1 + is_radius) * np.add.reduceat(in_unit(size, False)[order], starts) / counts
            read += f", with {'radii' if is_radius else 'diameters'} from column {layout.label(size)}"
    what = "rods by their ends" if len(ends) == 2 else "centre lines"
    notes = list(rows.notes)
    if layout is not whole:
        notes.append("each row is read as the points of one fibre; beware that open_iA lists only its curved ones so")
    if len(ends) == 2 and (curved := named(frozenset({"curved", "contour"}), LENGTH | ROD)):
        notes.append(f"the rods are taken as straight, whatever column {layout.label(curved[0])} says")
    return Geometry(
        points,
        counts * len(ends),
        diameters,
        frames[order][starts],
        unit,
        f"taking {len(counts):,} {what} {read}",
        notes,
    )
