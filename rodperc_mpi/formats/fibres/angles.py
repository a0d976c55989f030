"""Straight rods given by a point, a direction and a length. The direction is one or two angles, or a vector."""

import math
import re

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.fibres.columns import Columns
from rodperc_mpi.formats.tables.column_units import column_unit
from rodperc_mpi.formats.tables.names import ROD, words
from rodperc_mpi.units.parser import DEGREE, RADIAN

# The words of --angles, in pairs of which one may be given.
CONVENTIONS = (("degrees", "radians"), ("toward-y", "away-from-y"), ("from-z", "from-plane"))
_POLAR = frozenset({"theta", "θ", "polar", "zenith", "inclination", "elevation", "latitude"})
_AZIMUTH = frozenset({"phi", "φ", "azimuth", "azimuthal", "longitude"})
_ANGLE = _POLAR | _AZIMUTH | {"angle", "angles", "orientation", "direction", "alpha"}
_VECTOR = re.compile(r"(?:[unedo]|dir|direction|axis|orientation)([xyz])")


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
        return [angle] if (angle := columns.one_of(angles, "the angle", "--orientation-columns")) is not None else []
    azimuths = [column for column in angles if layout.has_word(column, _AZIMUTH)]
    polars = [column for column in angles if layout.has_word(column, _POLAR) and column not in azimuths]
    return polars + azimuths if len(polars) == len(azimuths) == 1 else []


def _chosen(columns: Columns, pair: int) -> str | None:
    """The word of one pair of CONVENTIONS that the user gave."""
    return next((word for word in CONVENTIONS[pair] if word in (columns.options.angles or ())), None)


def _stated_angles(columns: Columns, column: int) -> tuple[Floats, str | None]:
    """The angles of a column, and whether they are in degrees or in radians, if the table says."""
    found = column_unit(columns.layout, column, lambda unit: unit.fits(RADIAN), may_be_far=False)
    if not (found.is_understood or _chosen(columns, 0)):
        raise InputError(
            f"{columns.rows.title}: the unit of column {columns.layout.label(column)} is not understood; "
            "add --angles degrees or --angles radians"
        )
    angles = columns.rows.numbers(column, signed=True, unit=found)
    if _chosen(columns, 0) or not found.unit:
        return angles, _chosen(columns, 0)
    return (angles, "degrees") if found.unit == DEGREE else (angles * float(found.unit.factor), "radians")


def _radians(columns: Columns, chosen: list[int]) -> Floats:
    stated = [_stated_angles(columns, column) for column in chosen]
    usual = next((unit for _, unit in stated if unit), None)
    if not usual:
        largest = max(np.abs(angles).max() for angles, _ in stated)
        usual = "degrees" if columns.is_imagej or largest > 2 * math.pi + 0.01 else "radians"
        if usual == "radians":
            columns.notes.append("no angle is over 2π, so they are taken as radians; if not, add --angles degrees")
    columns.said.append(f"in {' and '.join(dict.fromkeys(unit or usual for _, unit in stated))}")
    return np.column_stack([np.radians(angles) if (unit or usual) == "degrees" else angles for angles, unit in stated])


def _from_z(columns: Columns, chosen: list[int], angles: Floats) -> tuple[Floats, Floats]:
    """The angle from z and the azimuth. Programs differ in which of theta and phi is which; the ranges often tell."""
    layout, is_given = columns.layout, "orientation_columns" in columns.used
    could_be_polar = np.ptp(np.vstack([angles, 0 * angles[:1]]), axis=0) < math.pi + 0.01
    if not is_given and could_be_polar[1] and not could_be_polar[0]:
        chosen, angles = chosen[::-1], angles[:, ::-1]
    polar, azimuth = map(layout.label, chosen)
    if could_be_polar.all() and not is_given and layout.has_word(chosen[0], frozenset({"theta", "θ"})):
        other = f"{layout.key(chosen[1])},{layout.key(chosen[0])}"
        columns.notes.append(f"taking {polar} as the polar angle; if {azimuth} is, add --orientation-columns '{other}'")
    is_named = layout.has_word(chosen[0], frozenset({"elevation", "latitude"}))
    start = _chosen(columns, 2) or ("from-plane" if is_named or angles[:, 0].min() < -0.01 else "from-z")
    if not (_chosen(columns, 2) or is_named) and 0 <= angles[:, 0].min() <= angles[:, 0].max() < math.pi / 2 + 0.01:
        columns.notes.append(f"taking {polar} from the z axis; if it is from the xy plane, add --angles from-plane")
    columns.said.append(f"{polar} from the {'z axis' if start == 'from-z' else 'xy plane'}")
    return angles[:, 0] if start == "from-z" else math.pi / 2 - angles[:, 0], angles[:, 1]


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
    sense = _chosen(columns, 1) or ("away-from-y" if columns.is_imagej else "toward-y")
    if axes == 2 and not (_chosen(columns, 1) or columns.is_imagej):
        columns.notes.append(
            "taking angles to turn from x toward y; if they turn anticlockwise in an image whose y runs down, "
            "add --angles away-from-y"
        )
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
    if (column := columns.one_of(found, "the lengths", "--length-column")) is None:
        raise InputError(f"{columns.rows.title} has directions but no lengths; add --length-column, or one --length")
    columns.said.append(f"with lengths from column {layout.label(column)}")
    return columns.lengths(column)


def ends_of(columns: Columns, chosen: list[int]) -> Floats:
    """The two ends of each row's rod, whose direction is in the `chosen` columns. Of shape (rows, 2, dimensions)."""
    names, points = [columns.layout.names[column] for column in columns.points[0]], columns.coordinates()
    is_start = bool(re.search(r"start|begin|first|tail|1", "".join(words(names[0]))))
    if [name.casefold() for name in names] == ["bx", "by"]:  # the corner of a bounding box
        sides = [columns.layout.column("Width and Height", name) for name in ("Width", "Height")]
        points = points + np.column_stack(list(map(columns.lengths, sides)))[:, None] / 2
    columns.said.append(f"as their {'first ends' if is_start else 'centres'}")
    steps = _lengths(columns)[:, None] * _directions(columns, chosen)
    return np.asarray(points + np.array([0.0, 1.0] if is_start else [-0.5, 0.5])[:, None] * steps[:, None])
