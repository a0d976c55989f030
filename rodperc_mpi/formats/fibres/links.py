"""Fibres whose points are linked: by a parent for each point, by lists of points, or by segments that share ends."""

import re
from dataclasses import dataclass, replace

import numpy as np

from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.fibres.columns import Columns, labels_of, named_points
from rodperc_mpi.formats.frames.beads import Chains
from rodperc_mpi.formats.tables.cells import Table
from rodperc_mpi.formats.tables.layout import Layout
from rodperc_mpi.formats.tables.names import words

SWC_NAMES = ["index", "type", "x", "y", "z", "radius", "parent"]
_PARENT = frozenset({"parent", "pid"})
_LISTS = {("point", "ids"), ("point", "list")}


def with_swc_names(layout: Layout) -> Layout:
    """Names seven columns that start with an index and end with that of another row, or with -1 for none.

    SWC has no header, only comments. One of those is kept as the header only if it names the same columns.
    """
    first = layout.body[:200]
    indices = {line[0] for line in first} | {"-1"}
    is_tree = all(len(line.cells) == 7 and line[6] in indices for line in first[:20]) and len(indices) > len(first)
    if not (is_tree and first[0][6] == "-1"):
        return layout
    names_parent = layout.has_word(len(layout.names) - 1, _PARENT)
    if names_parent and len(layout.names) == 7 and named_points(layout) == [[2, 3, 4]]:
        return replace(layout, names=[SWC_NAMES[0], *layout.names[1:6], SWC_NAMES[6]])
    if names_parent or all(line.number in layout.table.comments for line in layout.headers):
        return replace(layout, names=SWC_NAMES, titles=layout.titles + layout.headers, headers=[])
    return layout


def walked(columns: Columns, bonds: Integers, count: int) -> Chains:
    """The paths along bonds between `count` points. Each branch is a path of its own, which starts at the fork."""
    degrees = np.bincount(bonds.ravel(), minlength=count)
    at_fork = degrees[bonds] > 2
    originals, parted = np.append(np.arange(count), bonds[at_fork]), bonds.copy()
    parted[at_fork] = count + np.arange(at_fork.sum())
    try:
        chains = Chains.of_bonds(parted, len(originals))
    except InputError:
        raise InputError(f"{columns.rows.title}: some points are linked in a ring; open it, or delete it") from None
    is_path = np.append(degrees <= 2, np.ones(at_fork.sum(), bool))[chains.order]
    if forks := int((degrees > 2).sum()):
        columns.notes.append(
            f"the fibres fork at {forks:,} point(s); each branch is taken as a fibre, and meets the others in junctions"
        )
    return Chains(originals[chains.order[is_path]], chains.counts[is_path[chains.starts]])


def _places(columns: Columns, column: int, wanted: Floats, what: str) -> Integers:
    """The rows that have the `wanted` numbers in a column."""
    numbers = columns.rows.numbers(column, signed=True)
    order, label = np.argsort(numbers), columns.layout.label(column)
    if (np.diff(numbers[order]) == 0).any():
        raise InputError(f"{columns.rows.title}: two points have one number in column {label}; give each its own")
    places = order[np.minimum(np.searchsorted(numbers[order], wanted), len(order) - 1)]
    if len(absent := wanted[numbers[places] != wanted]):
        raise InputError(f"{columns.rows.title} has no point {absent[0]:g}, which {what} names; is the file whole?")
    return places


def by_parents(columns: Columns) -> Chains | None:
    """The paths of a tracing in which each point names the one before it, as SWC files do."""
    if not (found := columns.named(_PARENT)) or 0 not in columns.others[:-1]:
        return None
    parents = columns.rows.numbers(found[0], signed=True)
    if not len(children := np.flatnonzero(parents >= 0)) or len(children) == len(parents):
        return None
    columns.said.append(f"each point joined to its parent in column {columns.layout.label(found[0])}")
    bonds = np.column_stack([children, _places(columns, 0, parents[children], "another as its parent")])
    return walked(columns, bonds, len(parents))


@dataclass(frozen=True)
class PointLists:
    """A sheet with a row for each fibre, in which one cell lists its points, as Avizo's sheet of segments has."""

    table: Table
    lists: list[list[int]]

    @staticmethod
    def among(tables: list[Table]) -> "PointLists | None":
        for table in tables if len(tables) > 1 else ():
            if not table.lines:
                continue
            header, *rows = table.lines
            for column in (c for c, name in enumerate(header.cells) if words(name) in _LISTS):
                lists = [[int(number) for number in re.findall(r"\d+", line[column])] for line in rows]
                if short := [line for line, points in zip(rows, lists, strict=True) if len(points) < 2]:
                    raise InputError(f"{table.title}, row {short[0].number} lists under 2 points; correct or delete it")
                return PointLists(table, lists) if lists else None
        return None

    @staticmethod
    def holds_points(table: Table) -> bool:
        return bool(table.lines) and words(table.lines[0][0]) == ("point", "id")

    def paths(self, columns: Columns) -> Chains:
        columns.said.append(f"joined as the rows of sheet {self.table.sheet!r} list them")
        order = _places(columns, 0, np.concatenate(self.lists), f"sheet {self.table.sheet!r}")
        chains = Chains(order, np.array(list(map(len, self.lists))))
        ends = columns.coordinates()[order[np.append(chains.starts, chains.starts + chains.counts - 1)], 0]
        if shared := len(ends) - len(np.unique(ends, axis=0)):
            columns.notes.append(f"each segment is taken as a fibre, and {shared:,} of their ends meet in junctions")
        return chains


def by_shared_ends(columns: Columns, ends: Floats, owners: Integers) -> Chains | None:
    """The paths through segments of equal owner, as places in `ends.reshape(-1, axes)`. None if they do not join up."""
    order = np.argsort(owners, kind="stable")
    near = 1e-3 * np.median(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1))
    is_last = np.append(np.diff(owners[order]) != 0, True)
    if (np.linalg.norm(ends[order[1:], 0] - ends[order[:-1], 1], axis=1) <= near)[~is_last[:-1]].all():
        places = np.column_stack([2 * order, 2 * order + 1])[np.column_stack([np.ones_like(is_last), is_last])]
        return Chains(places, np.unique(owners, return_counts=True)[1] + 1)
    # In any order and direction, ends that are written alike are one point.
    points = ends.reshape(2 * len(ends), -1)
    nodes = labels_of(list(zip(np.repeat(owners, 2).tolist(), map(bytes, points + 0.0), strict=True)))
    if nodes.max() + 1 > len(ends) + 1.5 * len(np.unique(owners)) or nodes.max() + 1 == 2 * len(ends):
        return None
    chains = walked(columns, nodes.reshape(-1, 2), int(nodes.max()) + 1)
    return Chains(np.unique(nodes, return_index=True)[1][chains.order], chains.counts)
