"""Reading the fibres of a table, in whichever form it has them, and checking them against its other columns."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.fibres import angles, blocks, joining, links
from rodperc_mpi.formats.fibres.columns import Columns, Points, given_points, labels_of, named_points
from rodperc_mpi.formats.frames.beads import Chains
from rodperc_mpi.formats.frames.frame import ReadingOptions
from rodperc_mpi.formats.tables.cells import Line
from rodperc_mpi.formats.tables.files import LacksColumns, all_tables, read_sheet
from rodperc_mpi.formats.tables.layout import Layout
from rodperc_mpi.formats.tables.names import RADIUS
from rodperc_mpi.formats.tables.options import says_none
from rodperc_mpi.formats.tables.rows import Rows, accounted, without_margins
from rodperc_mpi.units import unit_named


@dataclass(frozen=True)
class Geometry:
    """The fibres of one table, one after another, in the unit of the result."""

    points: Floats
    counts: Integers  # of each fibre's points
    diameters: Floats | None
    frames: Integers  # of each fibre, from 0
    stated: tuple[str, Floats] | None  # a column of lengths, and what it gives each fibre: its greatest, and its sum
    unit: str | None
    read: str
    notes: list[str]
    used: set[str]  # the fields of the ReadingOptions that had an effect


def read_geometry(path: Path, options: ReadingOptions) -> Geometry:
    tables = all_tables(path, options.table)
    if (lists := links.PointLists.among(tables)) and (sheets := list(filter(lists.holds_points, tables))):
        return _geometry(Layout.of(sheets[0]), options, lists)
    return read_sheet(path, tables, options.table, lambda layout: _of_table(layout, options), "the coordinates")


def _of_table(layout: Layout, options: ReadingOptions) -> Geometry:
    """Reads fibres from a plain table; if that fails, sets aside all that stands above and between its rows."""
    try:
        return _geometry(layout, options)
    except InputError:
        found = blocks.Blocks.of(layout.table)
        if not found or len(found.layout.table.lines) == len(layout.table.lines):
            raise
    return _geometry(found.layout, options, are_counted=found.are_counted)


def _unfolded(layout: Layout, point: list[int], options: ReadingOptions) -> Layout:
    """A row for each point, where each row goes on past its header with a fibre's further points."""
    start, size = point[0], len(point)
    lengths = [len(line.cells) - start for line in layout.body]
    goes_on = 2 * sum(n > size for n in lengths) > len(lengths) and not any(n % size for n in lengths)
    if not (start and point == list(range(start, len(layout.names))) and goes_on):
        return layout
    ids = [int(line[0]) for line in layout.body if line[0].isdecimal() and len(line[0]) < 20]
    if ids and max(ids) - min(ids) >= len(ids) and options.table.id_column is None:
        raise InputError(
            f"{layout.table.title}: the numbers of its fibres have gaps, as where open_iA lists only the curved ones; "
            "if these are all the fibres, add --id-column 1"
        )
    pieces = ((line, k) for line in layout.body for k in range(start, len(line.cells), size))
    return replace(
        layout, body=[Line.of(line.number, line.cells[:start] + line.cells[k : k + size]) for line, k in pieces]
    )


def _unnamed_points(layout: Layout, options: ReadingOptions) -> Points:
    """The coordinates of a table with no header, if its rows are known to be points."""
    numeric, title = [c for c in range(len(layout.names)) if c in layout.numeric_columns or not c], layout.table.title
    fix, values = f"name them with --point-columns, from: {layout.labels(numeric[:20])}", None
    if len(numeric) > 1 and not any(layout.names):
        rows = Rows(layout, layout.body, options.table.decimal)
        with suppress(InputError):
            values = np.column_stack([rows.sizes(column, signed=True) for column in numeric])
    if values is not None:
        owners = joining.owners_by_rows(options.fibre_rows, layout.table, layout.body)
        if (ids := options.table.id_column) is not None and not says_none(ids):
            owners = labels_of(rows.cells(layout.column("--id-column", ids)))
        has_ids = (values[:, 0] % 1 == 0).all() and np.count_nonzero(np.diff(values[:, 0])) < len(values) / 2
        if owners is None and has_ids:
            fix = f"if its first column numbers the fibres, add --id-column 1, and else {fix}"
        elif owners is not None or len(numeric) < 4:
            found = blocks.unnamed_coordinates(values, np.zeros(len(values), int) if owners is None else owners)
            if found:
                return [[numeric[k] for k in found]]
    raise LacksColumns(
        f"{title} has no clear columns of end points (x1, y1, z1, x2, y2, z2), nor of centre lines (id, x, y, z); "
        f"{fix}. For a table of lengths, use `loading`"
    )


def _columns(layout: Layout, options: ReadingOptions) -> Columns:
    layout = links.with_swc_names(layout)
    points = given_points(layout, options.point_columns) if options.point_columns else named_points(layout)
    if not points and {"bx", "by", "angle"} <= set(layout.lower_names):
        points = [[layout.lower_names.index(name) for name in ("bx", "by")]]
    if not points:
        points = _unnamed_points(layout, options)
    if len(points) == 1:
        layout = _unfolded(layout, points[0], options)
    listed = [column for point in points for column in point]
    return Columns(without_margins(accounted(layout, listed, options.table), listed), points, options)


def _paths(columns: Columns, points: Floats, ids: int | None, frames: Integers) -> tuple[Floats, Chains]:
    """For rows of one point each: the one or two points that each row stands for, and the paths through those."""
    if columns.options.length == 0:
        columns.said.append("as spheres")
        columns.used.add("length")
        return points, Chains(np.arange(len(points)), np.ones(len(points), int))
    if chains := links.by_parents(columns):
        return points, chains
    # Blocks join nothing if each row has its own direction and length.
    directions = angles.direction_columns(columns) if ids is None and not columns.options.fibre_rows else []
    chains = None if directions else joining.centre_lines(columns, ids, frames)
    if chains and (chains.counts > 1).mean() > 0.1:
        return points, chains
    del columns.said[len(columns.said) - bool(chains) :]
    columns.used.discard("id_column")
    if directions := directions or angles.direction_columns(columns):
        return angles.rod_ends(columns, directions), Chains(np.arange(2 * len(points)), np.full(len(points), 2))
    raise joining.no_fibres(columns)


def _stated_lengths(columns: Columns, rows: Integers, chains: Chains) -> tuple[str, Floats] | None:
    if not (found := columns.length_columns()):
        return None
    try:
        values = columns.factor * columns.lengths(found[0])[rows]
    except InputError:  # the geometry does not need that column
        return None
    is_new = np.append(True, np.diff(rows) != 0)
    both = np.maximum.reduceat(values, chains.starts), np.add.reduceat(values * is_new, chains.starts)
    return columns.layout.label(found[0]), np.column_stack(both)


def _geometry(
    layout: Layout, options: ReadingOptions, lists: links.PointLists | None = None, are_counted: bool = False
) -> Geometry:
    columns = _columns(layout, options)
    layout, points, ids = columns.layout, columns.coordinates(), None if lists else joining.id_column(columns)
    first = columns.first_in_words(points)
    has_ends, has_depth = points.shape[1] == 2, bool(points.shape[2] == 3 and np.ptp(points[..., 2]))
    frames = joining.frames_of(columns, ids, has_depth, has_ends)
    if lists:
        chains = lists.paths(columns)
    elif has_ends:
        counted = blocks.block_numbers(layout.table, columns.rows.lines)
        if are_counted and counted.any() and not frames.any():
            frames = counted
            columns.said.append(f"in {frames.max() + 1} frames, each under the count of its rows")
        chains = joining.joined_segments(columns, points, ids, frames)
    else:
        points, chains = _paths(columns, points, ids, frames)
    rows = chains.order // points.shape[1]  # of each point of the paths
    # Avizo's thickness is the distance from a centre line to the surface.
    diameters = columns.diameters(RADIUS | {"thickness"} if lists else RADIUS)
    if diameters is not None:
        diameters = columns.factor * (np.add.reduceat(diameters[rows], chains.starts) / chains.counts)
    listed = layout.labels(column for point in columns.points for column in point)
    return Geometry(
        columns.factor * points.reshape(-1, points.shape[2])[chains.order],
        chains.counts,
        diameters,
        frames[rows[chains.starts]],
        _stated_lengths(columns, rows, chains) if points.shape[1] == len(columns.points) else None,
        options.unit or (None if options.scale else unit_named(columns.unit or "")),
        ", ".join(
            [f"taking {'ends' if has_ends else 'points'} from columns {listed} of {columns.rows.source}", *columns.said]
        )
        + f"; {first}",
        [*map(as_flags, columns.rows.notes), *columns.notes],
        columns.used,
    )


def as_flags(message: str) -> str:
    """Advice on a table names the keys of a table of lengths. For `analyze` those are flags."""
    return re.sub(
        r"set (sheet|decimal|hidden_rows|id_column) (= |to one of)",
        lambda found: f"set --{found[1].replace('_', '-')} {'to ' if found[2] == '= ' else found[2]}",
        message,
    )
