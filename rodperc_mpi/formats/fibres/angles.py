"""Straight rods given by a point, a direction and a length. The direction is one or two angles, or a vector."""

import math
import re

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.fibres.columns import Columns
from rodperc_mpi.formats.tables.column_units import column_unit
from rodperc_mpi.formats.tables.names import ROD, words
from rodperc_mpi.units.parser import RADIAN

# The words of --angles, in pairs of which one may be given.
_UNIT, _SENSE, _START = CONVENTIONS = (("degrees", "radians"), ("toward-y", "away-from-y"), ("from-z", "from-plane"))
_FROM_Z, _FROM_PLANE = frozenset({"polar", "zenith"}), frozenset({"elevation", "latitude"})
_THETA, _PHI = frozenset({"theta", "θ"}), frozenset({"phi", "φ"})
_POLAR = _THETA | _FROM_Z | _FROM_PLANE | {"inclination"}
_AZIMUTH = _PHI | {"azimuth", "azimuthal", "longitude"}
_ANGLE = _POLAR | _AZIMUTH | {"angle", "angles", "orientation", "direction", "alpha"}
_VECTOR = re.compile(r"(?:[unedo]|dir|direction|axis|orientation)([xyz])")
_SLACK = 0.01  # radians, by which a rounded angle may pass the end of its range


def direction_columns(columns: Columns) -> list[int]:
    """The columns that give directions, if any: one angle in a plane, two angles in a bulk, or a vector."""
    layout, axes = columns.layout, len(columns.points[0])
    if given := columns.options.orientation_columns:
        if len(given) not in (axes - 1, axes):
            wanted = "one angle, or x,y" if axes == 2 else "the polar angle and the azimuth, or x,y,z"
            raise InputError(f"--orientation-columns takes {wanted} of a direction, for these rods")
        columns.used.add("orientation_columns")
        return [layout.column("--orientation-columns", int(name) if name.isdecimal() else name) for name in given]
    parts = {m[1]: c for c in columns.others if (m := _VECTOR.fullmatch("".join(words(layout.names[c]))))}
    if sorted(parts) == list("xyz"[:axes]):
        return [parts[axis] for axis in sorted(parts)]
    angles = columns.named(_ANGLE, ROD | {"deg", "degree", "degrees", "rad", "radian", "radians"})
    if axes == 2:
        return [] if layout.one_of(angles, "the angle", "--orientation-columns") is None else angles
    azimuths = [column for column in angles if layout.has_word(column, _AZIMUTH)]
    polars = [column for column in angles if layout.has_word(column, _POLAR) and column not in azimuths]
    return polars + azimuths if len(polars) == len(azimuths) == 1 else []


def _convention(columns: Columns, pair: tuple[str, str], shown: str | None, question: str) -> str:
    """The word of a `pair` that the user gave, or else the one that the table has `shown` beyond doubt."""
    given = list(columns.options.angles or ())
    if word := next((word for word in pair if word in given), shown):
        return word
    first, second = (",".join([*given, word]) for word in pair)
    raise InputError(f"{columns.rows.title}: {question}? Add --angles {first}, or else --angles {second}")


def _radians(columns: Columns, chosen: list[int]) -> Floats:
    """The angles of these columns. One with no unit has that of the other."""
    units = [column_unit(columns.layout, c, lambda unit: unit.fits(RADIAN), may_be_far=False) for c in chosen]
    angles = np.column_stack([columns.rows.numbers(c, None, True, unit) for c, unit in zip(chosen, units, strict=True)])
    own = [each.unit for each in units if each.unit]
    is_understood = all(each.is_understood for each in units)
    if own and is_understood and set(_UNIT).isdisjoint(columns.options.angles or ()):
        columns.said.append(f"in {' and '.join(dict.fromkeys(unit.text for unit in own))}")
        return angles * [float((each.unit or own[0]).factor) for each in units]
    # Small numbers may be radians, or the degrees of well aligned fibres.
    are_degrees = is_understood and (columns.is_imagej or np.abs(angles).max() > 2 * math.pi + _SLACK)
    question = f"are the angles in {columns.layout.labels(chosen)} in degrees"
    word = _convention(columns, _UNIT, "degrees" if are_degrees else None, question)
    columns.said.append(f"in {word}")
    return np.radians(angles) if word == "degrees" else angles


def _from_z(columns: Columns, chosen: list[int], angles: Floats) -> tuple[Floats, Floats]:
    """The angle from z and the azimuth. Programs differ in which of theta and phi is which; the ranges often tell."""
    layout = columns.layout
    goes_round = np.ptp(np.vstack([angles, np.zeros(2)]), axis=0) > math.pi + _SLACK
    if not columns.options.orientation_columns:
        are_letters = layout.has_word(chosen[0], _THETA) and layout.has_word(chosen[1], _PHI)
        if goes_round.all() or (are_letters and not goes_round.any()):
            first, second = map(layout.key, chosen)
            raise InputError(
                f"{columns.rows.title}: is {first!r} the polar angle? Add --orientation-columns '{first},{second}', "
                f"or else --orientation-columns '{second},{first}'"
            )
        if goes_round[0]:
            chosen, angles, goes_round = chosen[::-1], angles[:, ::-1], goes_round[::-1]
    polar, azimuth = angles.T
    # An angle from z has a sign only where the azimuth covers half a turn.
    is_elevation = polar.min() < -_SLACK and goes_round[1]
    shown = None
    if layout.has_word(chosen[0], _FROM_Z) or np.abs(polar).max() > math.pi / 2 + _SLACK:
        shown = "from-z"
    elif layout.has_word(chosen[0], _FROM_PLANE) or is_elevation:
        shown = "from-plane"
    start = _convention(columns, _START, shown, f"is {layout.label(chosen[0])} measured from the z axis")
    columns.said.append(f"{layout.label(chosen[0])} from the {'z axis' if start == 'from-z' else 'xy plane'}")
    return polar if start == "from-z" else math.pi / 2 - polar, azimuth


def _directions(columns: Columns, chosen: list[int]) -> Floats:
    axes = len(columns.points[0])
    columns.said.append(f"with directions from {' and '.join(map(columns.layout.label, chosen))}")
    if len(chosen) == axes:
        vectors = np.column_stack([columns.rows.sizes(column, signed=True) for column in chosen])
        if not (norms := np.linalg.norm(vectors, axis=1, keepdims=True)).all():
            raise columns.rows.error(columns.rows.lines[norms.argmin()], "its direction is zero")
        return np.asarray(vectors / norms)
    columns.used.add("angles")
    angles = _radians(columns, chosen)
    polar, azimuth = (
        _from_z(columns, chosen, angles) if axes == 3 else (np.full(len(angles), math.pi / 2), angles[:, 0])
    )
    # ImageJ's angles turn anticlockwise on the screen, where y runs down.
    shown = "away-from-y" if columns.is_imagej else "toward-y" if axes == 3 else None
    question = "do the angles turn from x toward y, and not anticlockwise in an image whose y runs down"
    sense = _convention(columns, _SENSE, shown, question)
    columns.said.append(f"turning from x {sense.replace('-', ' ')}")
    across = np.sin(azimuth) * (1 if sense == "toward-y" else -1)
    return np.column_stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * across, np.cos(polar)])[:, :axes]


def _lengths(columns: Columns) -> Floats:
    options, layout = columns.options, columns.layout
    if isinstance(length := options.in_unit(options.unit).length, float) and not options.length_column:
        columns.used.add("length")
        return np.full(len(columns.rows.lines), length / columns.factor)
    found = columns.length_columns()
    if name := options.length_column:
        found = [layout.column("--length-column", int(name) if name.isdecimal() else name)]
        columns.used.add("length_column")
    if (column := layout.one_of(found, "the lengths", "--length-column")) is None:
        raise InputError(f"{columns.rows.title} has directions but no lengths; add --length-column, or one --length")
    columns.said.append(f"with lengths from column {layout.label(column)}")
    return columns.lengths(column)


def rod_ends(columns: Columns, chosen: list[int]) -> Floats:
    """The two ends of each row's rod, whose direction is in the `chosen` columns. Of shape (rows, 2, dimensions)."""
    names, points = [columns.layout.names[column] for column in columns.points[0]], columns.coordinates()
    is_start = bool(re.search(r"start|begin|first|tail|1", "".join(words(names[0]))))
    if [name.casefold() for name in names] == ["bx", "by"]:  # the corner of a bounding box
        sides = [columns.layout.column("Width and Height", name) for name in ("Width", "Height")]
        points = points + np.column_stack(list(map(columns.lengths, sides)))[:, None] / 2
    columns.said.append(f"as their {'first ends' if is_start else 'centres'}")
    steps = _lengths(columns)[:, None] * _directions(columns, chosen)
    return np.asarray(points + np.array([0.0, 1.0] if is_start else [-0.5, 0.5])[:, None] * steps[:, None])
