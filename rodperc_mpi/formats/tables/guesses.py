"""Finding the column of lengths, diameters or resistances, and refusing one that may be another."""

from functools import partial

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.tables import names
from rodperc_mpi.formats.tables.histograms import count_columns, edge_columns
from rodperc_mpi.formats.tables.layout import Layout, counts_rows, is_value
from rodperc_mpi.formats.tables.options import Options
from rodperc_mpi.formats.tables.rows import Rows
from rodperc_mpi.units.parser import OHM


def _counts(layout: Layout, column: int) -> bool:
    """Whether a column is named as one of counts, which is never taken for sizes unless the user chooses it."""
    return layout.has_word(column, names.COUNT) and set(names.words(layout.names[column])) <= names.OF_A_COUNT


def _candidates(layout: Layout, weights: int | None) -> list[int]:
    columns = [c for c in range(len(layout.names)) if c != weights and not layout.has_word(c, names.NOT_LENGTH)]
    numeric = [c for c in layout.numeric_columns if c in columns]
    named = [c for c in columns if layout.has_word(c, names.LENGTH - {"l"})]
    exact = [c for c in columns if len(names.words(layout.names[c])) == 1 and layout.has_word(c, names.LENGTH)]
    if weights is None:
        return exact or named or ([] if all(map(partial(_counts, layout), numeric)) else numeric)
    lower, centres = ([c for c in numeric if layout.has_word(c, said)] for said in (names.LOWER, names.CENTRE))
    pair = edge_columns(layout, weights)
    sizes = [c for c in numeric if not layout.has_word(c, names.COUNT | names.AMOUNT | names.CUMULATIVE)]
    return exact or lower or centres or ([pair[0]] if pair else named or sizes or numeric)


def length_column(layout: Layout, weights: int | None) -> int:
    if len(found := _candidates(layout, weights)) == 1:
        return found[0]
    title, offered = layout.table.title, [c for c in layout.numeric_columns if c != weights]
    if not offered:
        raise InputError(f"{title} has no column of numbers that could be lengths; is it the right file?")
    if _counts(layout, offered[0]) and 0 not in offered:  # the sizes look like the numbers of the rows
        offered.insert(0, 0)
    advice = f"Set column to one of {layout.labels(offered)}"
    if weights is None and (counts := count_columns(layout, offered[0])):
        settings = f"weight_column = {layout.label(counts[0])}"
        if len(_candidates(layout, counts[0])) != 1:
            settings += f" and column = {layout.label(offered[0])}"
        advice = f"It looks like a histogram; set {settings}. If each row is one rod, s{advice[1:]}"
    elif layout.table.delimiter == "," and layout.names == ["", ""]:
        advice = f'For one column with decimal commas, set decimal = ",". Otherwise, s{advice[1:]}'
    raise InputError(f"{title}: which column holds the lengths? {advice}")


def _only(layout: Layout, named: list[int], unnamed: list[int], offered: list[int], what: str) -> int:
    """The one column that is `named` like what is sought; or else an `unnamed` one, if only counts stand beside it."""
    is_alone = sum(not _counts(layout, c) for c in offered) == 1
    found = named or (unnamed if is_alone else [])
    if len(found) != 1:
        choices = layout.labels(offered) or "none"
        raise InputError(f"{layout.table.title}: which column holds the {what}? Set column to one of {choices}")
    return found[0]


def diameter_column(layout: Layout, weights: int | None) -> int:
    offered = [c for c in layout.numeric_columns if c != weights]
    plain = [c for c in offered if not (layout.has_word(c, names.LENGTH) or _counts(layout, c))]
    ranked = names.DIAMETER - {"width", "height", "thickness"}, names.DIAMETER, names.RADIUS
    named = ([c for c in plain if layout.has_word(c, said)] for said in ranked)
    return _only(layout, next(filter(None, named), []), plain, offered, "diameters")


def own_diameters(layout: Layout, lengths: int) -> list[int]:
    """The columns that are named as the rods' diameters. A width, or an equivalent diameter, is something else."""
    certain = names.DIAMETER - {"d", "width", "height", "thickness"}
    found = [c for c in layout.numeric_columns if c != lengths and layout.has_word(c, certain)]
    return [c for c in found if set(names.words(layout.names[c])) <= certain | names.ROD | names.AVERAGE | {"outer"}]


def resistance_column(layout: Layout, weights: int | None) -> int:
    offered = [c for c in layout.numeric_columns if c != weights]
    plain = [c for c in offered if not (layout.has_word(c, names.NOT_RESISTANCE) or _counts(layout, c))]
    in_ohms = [c for c in plain if (unit := layout.header(c).unit) and unit.fits(OHM)]
    named = [c for c in plain if layout.has_word(c, names.RESISTANCE) or c in in_ohms]
    plain = [c for c in plain if not counts_rows(layout.sample(c))]
    return _only(layout, named, plain, offered, "resistances")


def check_names_fit(layout: Layout, column: int) -> None:
    """Refuses a column that was found by its name, if the names may stand over other columns than their own."""
    lines = [line for line in layout.body[:200] if any(map(is_value, line.cells))]
    widths, before = [len(line.cells) for line in lines], layout.names[:column]
    if not any(layout.names) or not lines or layout.table.delimiter in (None, ""):
        return
    if layout.table.delimiter == " " and max(widths) < len(layout.names):
        whole = names.NOT_LENGTH | names.SERIAL | names.COUNT
        is_shifted = any(len(name) > 1 and whole.isdisjoint(names.words(name)) for name in before)
    else:
        # R gives no header to the names of the rows, which need not count from 1.
        firsts = [int(line[0]) for line in lines if line[0].isdecimal() and len(line[0]) < 20]
        is_shifted = (
            not layout.table.splits_easily
            and min(widths) == len(layout.names) + 1
            and all(is_value(line.cells[-1]) for line in lines)
            and len(firsts) == len(lines)
            and bool((np.diff(firsts) > 0).all())
            and not layout.has_word(0, names.SERIAL | names.ROD)
        )
    if is_shifted:
        raise InputError(
            f"{layout.table.title} has {len(layout.names)} names over {max(widths)} columns, so the names cannot be "
            f"trusted; set column to one of {', '.join(str(c + 1) for c in range(max(widths)))}"
        )


def check_no_counts(rows: Rows, column: int, lengths: Floats | None, options: Options) -> None:
    """Refuses a histogram that would be read as one rod to a row. With no `lengths`, its cells are no numbers."""
    layout = rows.layout
    if options.weight_column == "none" or not (counts := count_columns(layout, column, lengths)):
        return
    settings = f"weight_column = {layout.label(counts[0])}"
    if options.column is None and _candidates(layout, counts[0]) != [column]:
        settings += f" and column = {layout.label(column)}"
    otherwise = "" if lengths is None else ", or set weight_column = 'none' if each row is one rod"
    raise InputError(f"{rows.title} looks like a histogram; set {settings}{otherwise}")


def check_no_averages(layout: Layout, column: int, options: Options) -> None:
    # The mean width of one fibre is an ordinary thing to measure.
    if layout.has_word(column, names.AVERAGE) and options.column is None and not options.of_diameters:
        label = layout.label(column)
        raise InputError(
            f"{layout.table.title}: column {label} seems to hold averages, which tell nothing of the spread; give the "
            f"single values, or set column = {label} if each row is one rod"
        )
