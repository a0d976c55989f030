"""The flags that say how to read a file of configurations."""

import argparse

from rodperc_mpi.cli.flags import value_of
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.fibres.angles import CONVENTIONS
from rodperc_mpi.formats.frames.frame import ByType, ReadingOptions
from rodperc_mpi.formats.tables.options import Options
from rodperc_mpi.model.keys import LENGTH, POSITIVE_LENGTH, Check, length, one_of, real, whole_number
from rodperc_mpi.text import flag_of
from rodperc_mpi.units import checked_unit


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("shape", "For files that lack it. These override the file.").add_argument
    add("--length", metavar="L", help="without the caps: one for all, or by type as A=30,B=10")
    add("--length-column", metavar="NAME", help="the column that holds each rod's length; or none")
    add("--diameter", metavar="D", help="of penetrable rods, unless --hard: one for all, or by type; 0 for lines")
    add("--core-diameter", metavar="D", help="the same for hard rods")
    add(
        "--hard",
        action=argparse.BooleanOptionalAction,
        help="whether the rods cannot overlap; it decides what ηc counts",
    )
    add("--body-axis", choices=list("xyz"), help="the rod's axis before its quaternion turns it")
    add(
        "--orientation-columns",
        metavar="NAMES",
        help="3 of a direction, or 4 of a quaternion as w,x,y,z, or none; in a table, also an angle, or polar,azimuth",
    )
    add(
        "--shape",
        choices=["spherocylinder", "mixed", "ellipsoid", "ellipsoid-diameters"],
        help="what a shape's three numbers are; mixed: with spheres as r,r,r; ellipsoid: semi-axes",
    )
    add("--types", metavar="NAMES", help="keep only the particles of these types")
    add("--chains", action="store_true", help="take every molecule as a chain, and lone particles as spheres")
    add = parser.add_argument_group("sample", "These override the file too.").add_argument
    add("--box", metavar="SIDES", help="one side, or each; a table's box is open unless --periodic")
    add("--origin", metavar="X,Y,Z", help="the box's low corner (default for tables: 0)")
    add("--periodic", action="store_const", const="xyz", help="along all axes")
    add(
        "--periodic-axes", dest="periodic", choices=["none", "x", "y", "z", "xy", "xz", "yz", "xyz"], help="along these"
    )
    add("--dimensions", type=int, choices=[2, 3], help="a plane or a bulk")
    add("--stacked", action="store_true", help="the wires of a film fall onto each other, in the file's order")
    add("--sag-length", metavar="X", help="over which a stacked wire can come down by its diameter (default: rigid)")
    add("--unit", metavar="X", help="of lengths, such as nm; --resistivity is then in ohm metres")
    add = parser.add_argument_group(
        "tables", "Of end points, of centre lines, or of centres with angles and lengths."
    ).add_argument
    add("--point-columns", metavar="NAMES", help="or numbers: x,y[,z] of a point, or those of both ends")
    add("--id-column", metavar="NAME", help="tells whose each point or segment is, in XYZ too; or none")
    add("--fibre-rows", metavar="N", help="so many rows are one fibre; or blocks, if other lines part the fibres")
    add("--frame-column", metavar="NAME", help="tells which image or time each row is of; or none")
    add("--angles", metavar="WORDS", help="; ".join(" or ".join(pair) for pair in CONVENTIONS))
    add("--diameter-column", metavar="NAME", help="or one that is named radius")
    add("--scale", metavar="X", help="multiplies the table's numbers; a pixel's size, like 58.6nm, gives the unit too")
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--decimal", choices=[".", ","], metavar="MARK", help="where the numbers could be read both ways")
    add("--hidden-rows", choices=["skip", "keep"], help="those that a filter hides")


def _listed(text: str | None) -> list[str] | None:
    return [part.strip() for part in text.split("," if "," in text else None) if part.strip()] if text else None


def _conventions(text: str | None) -> list[str] | None:
    given, check = _listed(text), one_of(*(word for pair in CONVENTIONS for word in pair))
    for pair in CONVENTIONS if given else ():
        if set(pair) <= {check("--angles", word) for word in given or ()}:
            raise InputError(f"--angles takes {' or '.join(pair)}, not both")
    return given


def _fibre_rows(text: str | None) -> int | str | None:
    if text is None or text == "blocks":
        return text
    return int(whole_number(2, 10**6)("--fibre-rows, unless it is blocks,", value_of("", text)))


def reading_options(arguments: argparse.Namespace) -> ReadingOptions:
    if arguments.diameter is not None and arguments.core_diameter is not None:
        raise InputError("give --diameter or --core-diameter, not both")
    if arguments.sag_length is not None and not arguments.stacked:
        raise InputError("--sag-length is for stacked wires; add --stacked")
    diameter_name = "diameter" if arguments.core_diameter is None else "core_diameter"

    def size(flag: str, text: str, check: Check = LENGTH) -> float:
        return check(flag, value_of(flag, text))

    def sizes(flag: str, text: str | None, check: Check) -> list[float] | None:
        return [size(flag, part, check) for part in _listed(text) or ()] or None

    def by_type(flag: str, text: str | None) -> ByType:
        if not text or "=" not in text:
            return None if text is None else size(flag, text)
        return {name.strip(): size(flag, x) for name, _, x in (item.rpartition("=") for item in text.split(","))}

    columns = {
        name: value_of(name, text) for name in ("id_column", "diameter_column") if (text := getattr(arguments, name))
    }
    return ReadingOptions(
        length=by_type("--length", arguments.length),
        diameter=by_type(flag_of(diameter_name), getattr(arguments, diameter_name)),
        is_core=diameter_name == "core_diameter",
        stacked=arguments.stacked,
        sag_length=arguments.sag_length and size("--sag-length", arguments.sag_length, POSITIVE_LENGTH),
        orientation_columns=_listed(arguments.orientation_columns),
        types=_listed(arguments.types),
        box=sizes("--box", arguments.box, POSITIVE_LENGTH),
        origin=sizes("--origin", arguments.origin, length(real(-1e30))),
        unit=arguments.unit and checked_unit("--unit", arguments.unit),
        angles=_conventions(arguments.angles),
        fibre_rows=_fibre_rows(arguments.fibre_rows),
        frame_column=arguments.frame_column and value_of("column", arguments.frame_column),
        table=Options(arguments.sheet, arguments.decimal, arguments.hidden_rows, **columns),
        point_columns=[value_of("column", name) for name in _listed(arguments.point_columns) or ()] or None,
        scale=arguments.scale and size("--scale", arguments.scale, POSITIVE_LENGTH),
        **{
            name: getattr(arguments, name)
            for name in ("length_column", "body_axis", "case", "shape", "chains", "periodic", "dimensions", "hard")
        },
    )
