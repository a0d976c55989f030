"""Rows that are bins: how to tell that they are, and where their edges lie."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.tables import names
from rodperc_mpi.formats.tables.layout import Layout
from rodperc_mpi.formats.tables.numbers import RANGE, number_of
from rodperc_mpi.formats.tables.rows import Rows

_INFINITY = r"\+?(?:inf|infinity|∞)"
# Excel's histogram ends with "More", in the user's language, and counts up to each number.
_LAST_UPPER_EDGE = rf"{_INFINITY}|more|und größer|ou plus\.*|y mayor\.*"
_EDGE = r"(?P<edge>\d[\d.,]*) ?(?P<unit>[^\W\d_]*?)"
_OPEN_ABOVE = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?:>=?|≥|over|above|more than|greater than) ?{_EDGE}",
        rf"[\[(]?{_EDGE} ?(?:\+|<|-|(?:[-;,]|to) ?{_INFINITY}[\])]?|(?:and|or) (?:more|over|above|up|longer))",
        rf"{_LAST_UPPER_EDGE}|overflow|larger|longer",
    )
]
_OPEN_BELOW = re.compile(rf"(?:<=?|≤|under|below|less than|up to) ?{_EDGE}", re.IGNORECASE)
_EDGES = frozenset({"edge", "edges"})
_SIDES = {"centers": "the middles of the bins", "lower": "their lower edges", "upper": "their upper edges"}


@dataclass(frozen=True)
class Bins:
    rows: Rows
    values: Floats  # the lower edges if there is `upper`, or else the centres
    weights: Floats
    upper: Floats | None = None


def names_a_bin(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in (RANGE, _OPEN_BELOW, *_OPEN_ABOVE))


def _glance(layout: Layout, column: int) -> Floats:
    """The numbers at the top of a column, or the starts of its ranges, for a guess."""
    cells = [match[1] if (match := RANGE.fullmatch(cell)) else cell for cell in layout.sample(column)]
    return np.array([reading.value for reading in map(number_of, cells) if reading])


def _adjoin(layout: Layout, lower: int, upper: int) -> bool:
    """Whether each bin starts where the one above it ends."""
    starts, ends = _glance(layout, lower), _glance(layout, upper)
    shared = min(len(starts) - 1, len(ends))
    return shared > 1 and bool((starts[1 : shared + 1] == ends[:shared]).all() and (np.diff(starts) > 0).all())


def edge_columns(layout: Layout, weights: int | None) -> tuple[int, int] | None:
    """Two columns whose numbers show them to be the lower and upper edges, whatever their names."""
    columns = [column for column in layout.numeric_columns[:8] if column != weights]
    return next(((a, b) for a in columns for b in columns if a != b and _adjoin(layout, a, b)), None)


def count_columns(layout: Layout, column: int, lengths: Floats | None = None) -> list[int]:
    """The columns that may count the rods of each length in `column`, the likeliest first."""
    edges = edge_columns(layout, None) or ()
    others = [other for other in layout.numeric_columns if other != column and other not in edges]
    steps = np.diff(_glance(layout, column) if lengths is None else lengths)
    counts = [other for other in others if layout.has_word(other, names.COUNT)]
    if not ((steps >= 0).all() or (steps <= 0).all()):  # beside single rods, `kink_count` counts something else
        counts = [other for other in counts if set(names.words(layout.names[other])) <= names.OF_A_COUNT]
    is_binned = column in edges or any(map(RANGE.fullmatch, layout.sample(column)[:2]))
    if len(steps) > 1 and (steps > 0).all():
        counts += [other for other in others if _names_an_amount(layout, other, column)]
    if is_binned or (len(steps) > 1 and np.ptp(steps) < 0.02 * abs(steps.mean())):
        sizes = names.NOT_LENGTH | names.LENGTH | names.LOWER | names.UPPER | names.CENTRE
        counts += [other for other in others if not layout.has_word(other, sizes)]
    return sorted(
        dict.fromkeys(counts),
        key=lambda c: (layout.has_word(c, names.CUMULATIVE), layout.has_word(c, names.NOT_BY_NUMBER)),
    )


def _names_an_amount(layout: Layout, column: int, lengths: int) -> bool:
    name, cells = layout.names[column], layout.sample(column)
    # A name such as "glass 30 wt" tells of the sample, and a column "No" of 1 to n numbers the rods.
    tells_of_sample = any(word.isdecimal() for word in names.words(name))
    is_serial = set(cells) == {str(k + 1) for k in range(len(cells))} and (column < lengths or len(cells) > 5)
    is_serial |= column < lengths and names.words(name) == ("no",) and len(set(cells)) == len(cells)
    return (layout.has_word(column, names.AMOUNT) or "%" in name) and not tells_of_sample and not is_serial


def read_bins(rows: Rows, column: int, weights: int, bins: str | None) -> Bins:
    layout = rows.layout
    if layout.has_word(weights, names.CUMULATIVE):
        raise InputError(
            f"{rows.title}: column {layout.label(weights)} is cumulative; give the count in each bin instead"
        )
    if layout.has_word(weights, names.NOT_BY_NUMBER):
        raise InputError(
            f"{rows.title}: column {layout.label(weights)} is named like a share by volume, mass or intensity; "
            "convert it to a share by number, and name it so"
        )
    uppers = [c for c in layout.numeric_columns if c not in (column, weights) and layout.has_word(c, names.UPPER)]
    if (pair := edge_columns(layout, weights)) and bins != "centers" and (column in pair or uppers):
        column, uppers = pair[0], [pair[1]]
    rows, side = _without_open_end(_with_closed_start(rows, column, weights), column, weights, uppers)
    found = _bins(rows, column, weights, uppers, bins, side)
    counts, label = found.weights, layout.label(weights)
    if not counts.any():
        raise InputError(f"{rows.title}: column {label} counts no rod; check weight_column")
    if found.upper is not None:
        lower = found.values
        if (wrong := (found.upper <= lower) | (lower < np.append(0, lower[:-1]))).any():
            counted = [line for line in rows.lines if line[weights]]
            raise rows.error(counted[wrong.argmax()], "the edges of the bins must rise", "correct or delete that row")
    if len(counts) > 3 and (np.diff(counts) >= 0).all() and counts[0] < counts[-1] and counts[-1] in (1, 100):
        raise InputError(
            f"{rows.title}: column {label} rises to {counts[-1]:g}, as if cumulative; give the count in each bin"
        )
    return found


def _is_zero(cell: str) -> bool:
    return not cell or bool(re.fullmatch(r"0+([.,]0*)?", cell))


def _with_closed_start(rows: Rows, column: int, weights: int) -> Rows:
    """A first bin such as `<100` starts at 0, if one as wide as the next would reach that far."""
    first, *others = rows.lines
    if not others or not (below := _OPEN_BELOW.fullmatch(first[column])):
        return rows
    if _is_zero(first[weights]):
        return rows.without([first], "for an open bin that is empty")
    second = RANGE.fullmatch(others[0][column])
    start, end = (number_of(second[k]) if second else None for k in (1, 2))
    if not (start and end and end.value >= 1.999 * start.value):
        raise rows.error(first, "the first bin has no lower edge", "give it one, written as in the rows below")
    cells = (*first.cells[:column], f"0-{below['edge']}{below['unit']}", *first.cells[column + 1 :])
    return replace(rows, lines=[replace(first, cells=cells), *others])


def _without_open_end(rows: Rows, column: int, weights: int, uppers: list[int]) -> tuple[Rows, str | None]:
    """Drops an open last bin. Also returns which of the _SIDES it shows the numbers to be, or else "unknown"."""
    last = rows.lines[-1]
    above = next((match for pattern in _OPEN_ABOVE if (match := pattern.fullmatch(last[column]))), None)
    has_no_end = uppers and (not last[uppers[0]] or _OPEN_ABOVE[-1].fullmatch(last[uppers[0]]))
    if len(rows.lines) < 2 or not (above or has_no_end):
        return rows, None
    before = rows.lines[-2]
    # As the last of n + 1 edges, infinity ends the bin of the row above it.
    ends_bin = not last[weights] and re.fullmatch(_INFINITY, last[column], re.IGNORECASE)
    if not _is_zero((holder := before if ends_bin else last)[weights]):
        problem = f"the last bin has no upper edge, but counts {holder[weights]}, and the longest rods matter most"
        raise rows.error(holder, problem, "give it one, written as in the rows above")
    rows = rows.without([last], "for an open bin that is empty")
    if ends_bin or not above:
        return rows, "lower" if ends_bin else None
    if re.fullmatch(_LAST_UPPER_EDGE, last[column], re.IGNORECASE):
        return rows, "upper"
    cells = [*rows.cells(column)[-2:], above.groupdict().get("edge", "")]
    numbers = [reading.value for reading in map(number_of, cells) if reading]
    if len(numbers) < 3 or numbers[0] == numbers[1]:
        return rows, "unknown"
    steps_to_open_bin = round((numbers[2] - numbers[1]) / (numbers[1] - numbers[0]), 6)
    return rows, {0: "upper", 0.5: "centers", 1: "lower"}.get(steps_to_open_bin, "unknown")


def _named_side(layout: Layout, column: int) -> str | None:
    for side, said in (("lower", names.LOWER - _EDGES), ("upper", names.UPPER), ("centers", names.CENTRE)):
        if layout.has_word(column, said):
            return side
    return "edges" if layout.has_word(column, _EDGES) else None


def _unsettled(rows: Rows, column: int, choices: Mapping[str, str]) -> InputError:
    advice = "; ".join(f"for {meaning}, set bins = {word!r}" for word, meaning in choices.items())
    return InputError(f"{rows.title}: what are the numbers in column {rows.layout.label(column)}? F{advice[1:]}")


def _bins(rows: Rows, column: int, weights: int, uppers: list[int], bins: str | None, shown: str | None) -> Bins:
    """`bins` is what the user says of the numbers, and `shown` is what an open last bin has shown of them."""
    layout, lines = rows.layout, rows.lines
    uncounted = lines[:1] if not lines[0][weights] else lines[-1:] if not lines[-1][weights] else []
    counted = rows.without(uncounted, "with no count")
    counts = counted.numbers(weights)
    if RANGE.fullmatch(lines[0][column]):
        ranges = [RANGE.fullmatch(cell) for cell in counted.cells(column)]
        if None in ranges:
            raise rows.error(counted.lines[ranges.index(None)], "its bin is no range like 10-20")
        lower, upper = (counted.sizes(column, [match[k] + match[3] for match in ranges if match]) for k in (1, 2))
        return Bins(counted, lower, counts, upper)
    if uppers and bins != "centers":
        if rows.unit(uppers[0]).unit not in (None, rows.unit(column).unit):
            raise InputError(f"{rows.title}: the two columns of edges differ in their unit; give both the same")
        return Bins(counted, counted.sizes(column), counts, counted.sizes(uppers[0]))
    # The user's word counts first and the header's next, but a mere "edges" leaves their side to the others.
    told = [word for word in (bins, _named_side(layout, column), shown) if word]
    are_edges = told[:1] == ["edges"]
    side = next((word for word in told if word in _SIDES and not (are_edges and word == "centers")), None)
    if side == "centers":
        return Bins(counted, counted.sizes(column), counts)
    edges = rows.sizes(column)
    if uncounted:  # n + 1 edges beside n counts; or else an empty bin was left blank, where no other has a 0
        if not (side or are_edges or edges[0] == 0 or 0 in counts):
            raise _unsettled(rows, column, {"edges": "the edges of the bins", "centers": "their middles"})
        return Bins(rows, edges[:-1], counts, edges[1:])
    counts_at_zero = edges[0] == 0 and counts[0] > 0
    if not side and not (are_edges and counts_at_zero):
        if told or counts_at_zero or layout.has_word(column, frozenset({"bin", "bins"})):
            raise _unsettled(rows, column, _SIDES)
        return Bins(rows, edges, counts)
    if len(edges) < 2:
        raise InputError(f"{rows.title}: one edge gives no bin width; add a row with the other edge")
    if side != "upper":
        return Bins(rows, edges, counts, np.append(edges[1:], 2 * edges[-1] - edges[-2]))
    if edges[0] == 0 and counts[0] == 0:  # nothing lies below a first edge of 0
        return Bins(rows, edges[:-1], counts[1:], edges[1:])
    return Bins(rows, np.append(max(2 * edges[0] - edges[1], 0), edges[:-1]), counts, edges)
