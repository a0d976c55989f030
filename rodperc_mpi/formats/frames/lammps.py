"""LAMMPS text dumps."""

import io
import re
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.cell import Cell
from rodperc_mpi.formats.frames.frame import Columns, Format, numbers, rectangular
from rodperc_mpi.formats.frames.particles import Particles
from rodperc_mpi.formats.frames.text_file import TYPE_COLUMNS, TextTrajectory, diameters_in, next_line, types_in

_NAMED = (
    ("quatw", "quati", "quatj", "quatk"),
    ("qw", "qx", "qy", "qz"),
    ("quat1", "quat2", "quat3", "quat4"),
    ("mux", "muy", "muz"),
)
_SHAPES = (("shapex", "shapey", "shapez"), *([f"c_{name}[{k}]" for k in (1, 2, 3)] for name in ("shape", "diameter")))


class LammpsDump(TextTrajectory):
    def _header(self, file: io.BufferedReader) -> tuple[int, list[str], dict[str, Any]]:
        count, header = 0, dict[str, Any]()
        while not (line := next_line(file)).startswith(("ITEM: ATOMS", "ITEM: ENTRIES")):
            if line.startswith("ITEM: BOX BOUNDS"):
                header["box"] = np.array([next_line(file).split() for _ in range(3)], dtype=float)
                header["general"] = "abc" in line
                header["periodic"] = tuple(word == "pp" for word in re.findall(r"\b[pfsm]{2}\b", line))
            elif line.startswith("ITEM: NUMBER OF ATOMS"):
                count = int(next_line(file))
            elif line.startswith("ITEM:"):
                next_line(file)
            else:
                raise ValueError(f"{line[:40]!r} stands where an ITEM should")
        if "ENTRIES" in line:
            raise ValueError("this is a `dump local`; write the atoms with `dump custom`, with id, mol and x y z")
        return count, line.split()[2:], {key: header[key] for key in ("box", "general", "periodic")}

    def _frame(self, columns: Columns, header: dict[str, Any]) -> Particles:
        bounds = header["box"]
        if header["general"]:
            low, edges = bounds[:, 3], bounds[:, :3]
        else:
            low, edges = bounds[:, 0], np.diag(bounds[:, 1] - bounds[:, 0])
            edges[0, 1] = np.abs(bounds[:, 2:]).sum()  # any tilt
        box = rectangular(edges)
        if "id" in columns:
            order = np.argsort(numbers(columns, ["id"])[:, 0], kind="stable")
            columns = {name: values[order] for name, values in columns.items()}
        axes = "xyz" if any(re.fullmatch("zs?u?", name) for name in columns) else "xy"
        suffix = next((end for end in ("", "u", "s", "su") if all(axis + end in columns for axis in axes)), None)
        if suffix is None:
            raise InputError("the dump has no positions; it needs x y z, xu yu zu or xs ys zs")
        positions = np.zeros((len(columns["x" + suffix]), 3))
        positions[:, : len(axes)] = numbers(columns, [axis + suffix for axis in axes])
        # Scaled positions keep their bits by starting from the corner.
        positions, corner = (positions * box, 0 * low) if "s" in suffix else (positions, low)
        is_flat = axes == "xy" or np.allclose(
            positions[:, 2] - corner[2] + low[2], 0, atol=1e-6 * box[2] * ("s" in suffix)
        )
        cell = Cell(box, corner, header["periodic"] or (True,) * 3, 2 if is_flat else 3)
        types = types_in(columns, ("type", *TYPE_COLUMNS))
        found = Particles(positions, cell, types, diameters=diameters_in(columns), columns=columns)
        found.labels = types_in(columns, ("typelabel", "element"))
        if shape := next((names for names in _SHAPES if all(name in columns for name in names)), None):
            found.ellipsoids = numbers(columns, shape)
            found.has_semi_axes = not {"quat1", "blockiness1", "c_shape[1]"}.isdisjoint(columns)
        if "mol" in columns:
            found.molecules, found.is_ordered = numbers(columns, ["mol"])[:, 0], "id" in columns
            found.shifts = _shifts(columns, axes, suffix, box)
        if named := next((names for names in _NAMED if all(name in columns for name in names)), None):
            found.orient(named)
        else:
            found.unnamed_quaternion = _quaternion_in(columns, is_flat)
        return found


def _shifts(columns: Columns, axes: str, suffix: str, box: Floats) -> Floats | None:
    """What unwraps the positions, if the dump tells."""
    images = np.zeros((len(columns["mol"]), 3))
    if "u" not in suffix:
        if not all(f"i{axis}" in columns for axis in axes):
            return None
        images[:, : len(axes)] = numbers(columns, [f"i{axis}" for axis in axes])
    return images * box


def _quaternion_in(columns: Columns, is_flat: bool) -> list[str]:
    """The one compute with four components of unit norm, as w, i, j, k."""
    fours = [[name.replace("[4]", f"[{k}]") for k in (1, 2, 3, 4)] for name in columns if name.endswith("[4]")]
    fours = [names for names in fours if all(name in columns for name in names)]
    fours = [names for names in fours if np.allclose((numbers(columns, names) ** 2).sum(axis=1), 1, atol=1e-2)]
    if len(fours) != 1:
        return []
    names, used = fours[0], np.abs(numbers(columns, fours[0])).max(axis=0, initial=0) > 1e-6
    # OVITO reads c_orient with w last, whatever its manual says; tests/formats/ovito_check.py holds it to that.
    # A turn in a plane has no i and no j.
    ends_with_w = names[0] == "c_orient[1]"
    if is_flat and used[0] != used[2]:
        ends_with_w = used[2]
    return [names[3], *names[:3]] if ends_with_w else names


FORMAT = Format("a LAMMPS text dump", LammpsDump, first_line=b"ITEM:.*")
