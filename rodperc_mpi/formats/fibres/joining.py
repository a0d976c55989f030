"""Telling which rows of a table make one fibre, and which fibres make one frame."""

import numpy as np

from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.fibres.blocks import block_numbers, frames_by_marks
from rodperc_mpi.formats.fibres.columns import Columns, labels_of
from rodperc_mpi.formats.fibres.links import by_shared_ends
from rodperc_mpi.formats.frames.beads import Chains
from rodperc_mpi.formats.tables.cells import Line, Table
from rodperc_mpi.formats.tables.names import ROD, SERIAL, words
from rodperc_mpi.formats.tables.options import says_none
from rodperc_mpi.formats.tables.single_rods import names_rods

FEWEST_BLOCKS = 3  # fewer may be two tables, or a stray empty line
_CHAINS = ROD | {"mol", "molecule", "chain", "path", "line", "curve", "polyline", "spline", "segment", "branch"}
_CHAINS |= {"identity", "snake", "ids", "trace"}
_ORDER = frozenset({"pos", "point", "node", "vertex", "order", "sequence", "seq", "bead"})
_FRAMES = frozenset({"frame", "slice", "image", "sample", "timestep", "time"})


def id_column(columns: Columns) -> int | None:
    """The column that the user names, or the one that is named like an id and in which several rows share each."""
    rows, layout = columns.rows, columns.layout
    if (given := columns.options.table.id_column) is not None:
        return None if says_none(given) else layout.column("--id-column", given)
    said = {column: set(words(layout.names[column])) for column in columns.others}
    named = [c for c in said if names_rods(rows, c) or (said[c] & _CHAINS and said[c] <= _CHAINS | SERIAL)]
    repeating = [column for column in named if len(set(rows.cells(column))) < len(rows.lines)]
    return layout.one_of(repeating, "the fibre of each row", "--id-column")


def ids_in(columns: Columns, column: int) -> Integers:
    rows = columns.rows
    if "" in (cells := rows.cells(column)):
        raise rows.error(rows.lines[cells.index("")], f"the cell in column {rows.layout.label(column)} is empty")
    return labels_of(cells)


def frames_of(columns: Columns, ids: int | None, has_depth: bool, are_whole_rods: bool) -> Integers:
    """The frame of each row, by a column or by marks between the rows.

    A column such as `time` or `Slice` may also run along each fibre. It then parts no frames.
    """
    rows, given = columns.rows, columns.options.frame_column
    found = [c for c in columns.named(_FRAMES - {"slice"} if has_depth else _FRAMES) if c != ids][:1]
    if given is not None:
        found = [] if says_none(given) else [rows.layout.column("--frame-column", given)]
        columns.used.add("frame_column")
    for column in found:
        frames, label = labels_of(rows.cells(column)), rows.layout.label(column)
        pieces = frames if are_whole_rods or ids is None else frames * len(frames) + ids_in(columns, ids)
        if given is None and len(np.unique(pieces)) > 0.7 * len(frames) > 1:
            columns.said.append(f"with no frames by column {label}, which changes from row to row")
            break
        if frames.any():
            columns.said.append(f"in {frames.max() + 1} frames by column {label}")
            return frames
    frames = frames_by_marks(rows.layout.table, rows.lines) * (given is None)
    if frames.any():
        columns.said.append(f"in {frames.max() + 1} frames by the lines between the rows")
    return frames


def owners_by_rows(rule: str | int | None, table: Table, lines: list[Line]) -> Integers | None:
    """The fibre of each row by --fibre-rows; or, with no such `rule`, by blocks if there are several."""
    if isinstance(rule, int):
        if len(lines) % rule:
            raise InputError(f"{table.title} has {len(lines):,} points, which --fibre-rows {rule} does not divide")
        return np.arange(len(lines)) // rule
    blocks = block_numbers(table, lines)
    return blocks if rule or FEWEST_BLOCKS <= blocks[-1] + 1 <= len(lines) / 2 else None


def centre_lines(columns: Columns, ids: int | None, frames: Integers) -> Chains | None:
    """The paths through rows of one point each. None if nothing tells whose each point is."""
    rows, rule, order = columns.rows, columns.options.fibre_rows, np.arange(len(frames))
    if ids is None or rule:
        if (owners := owners_by_rows(rule, rows.layout.table, rows.lines)) is None:
            return None
        columns.said.append(
            f"with a fibre in every {rule} rows" if isinstance(rule, int) else "with a fibre in each block of rows"
        )
        columns.used.add("fibre_rows")
        return Chains(order, np.bincount(owners))
    owners = frames * len(frames) + ids_in(columns, ids)
    along = next((c for c in columns.named(_ORDER) if c != ids), None)
    way = "the rows" if along is None else rows.layout.label(along)
    columns.said.append(f"joined by column {rows.layout.label(ids)} in the order of {way}")
    columns.used.add("id_column")
    order = np.lexsort((order if along is None else rows.numbers(along, signed=True), owners))
    return Chains(order, np.unique(owners, return_counts=True)[1])


def joined_segments(columns: Columns, ends: Floats, ids: int | None, frames: Integers) -> Chains:
    """The paths through rows of two ends each, as places in `ends.reshape(-1, axes)`."""
    columns.used.add("id_column")
    goes_on = (ends[1:, 0] == ends[:-1, 1]).all(axis=1) & (np.diff(frames) == 0)
    if ids is not None:
        owners = frames * len(frames) + ids_in(columns, ids)
        rule = f"by column {columns.layout.label(ids)}"
    elif columns.options.table.id_column is None and len(ends) > 2 and goes_on.mean() > 0.4:
        owners = np.append(0, np.cumsum(~goes_on))
        rule = "where a row begins at the end of the one above (--id-column none takes each as a rod)"
    else:
        owners = np.arange(len(ends))
    if len(np.unique(owners)) == len(owners):
        return Chains(np.arange(2 * len(ends)), np.full(len(ends), 2))
    chains = by_shared_ends(columns, ends, owners)
    if chains is None:
        raise InputError(
            f"{columns.rows.title}: the rows that belong together {rule} do not join end to end; "
            "add --id-column none if each row is a rod"
        )
    columns.said.append(f"as segments that are joined {rule}")
    return chains


def no_fibres(columns: Columns) -> InputError:
    """The error for rows of one point each that nothing joins."""
    rows, layout = columns.rows, columns.layout
    repeating = [c for c in columns.others if 1 < len(set(cells := rows.cells(c))) <= len(cells) / 2]
    in_runs = [c for c in repeating if np.count_nonzero(np.diff(labels_of(rows.cells(c)))) < len(rows.lines) / 2]
    flags = [f"--id-column {layout.label(column)}" for column in in_runs[:3]]
    fix = f"add {' or '.join(flags)}" if flags else "name the fibre of each with --id-column, if a column tells it"
    return InputError(
        f"{rows.title} has one point in each row, and nothing joins them into fibres; {fix}. If all have the same "
        "number of points, give it with --fibre-rows. For rods, name both ends with --point-columns, or their angles "
        "with --orientation-columns"
    )
