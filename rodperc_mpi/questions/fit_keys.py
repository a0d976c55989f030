"""From a study's keys and a table to the problem of a fit: what is free, where it starts, and what insulates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.measurements import VALUES, Measurements
from rodperc_mpi.model.conductivity_samples import form_of
from rodperc_mpi.model.distributions.measured import FILE_OPTIONS
from rodperc_mpi.model.keys import Key, column_choice, label
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.matrix import ResistorsInMatrix, resistors_of
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.questions.fit_problem import DISPERSION, INTERFACE, JUNCTIONS, LENGTH, MATRIX, RODS, FitProblem
from rodperc_mpi.questions.loading_axis import check_circuit
from rodperc_mpi.questions.request import Request
from rodperc_mpi.study.points import Point
from rodperc_mpi.text import suggestion
from rodperc_mpi.units import per_metre
from rodperc_mpi.units.parser import number_in

_FREE = {
    "junction_resistance": JUNCTIONS,
    **dict.fromkeys(("resistivity", "resistance_per_length", "filler_conductivity"), RODS),
    "matrix_conductivity": MATRIX,
    "interface_resistance": INTERFACE,
    "dispersion": DISPERSION,
    "length_factor": LENGTH,
}
# What a user may say about how to read the table of measurements.
CHOICE_KEYS = {
    "loading_column": Key(column_choice, "its name, or its number from 1 (default: by the headers)"),
    "loading_unit": Key(label, "what it holds, whatever its header says: wt%, phr, vol%, 'transmittance %', mg/m2..."),
    "value_column": Key(column_choice, "that of the sheet resistance, conductivity or resistivity"),
    "value_unit": Key(label, "what that holds: mS/cm, kohm/sq, 'ohm cm', 'log10 S/m' or the like"),
    "error_column": Key(column_choice, "that of its errors, or none"),
    "series_column": Key(column_choice, "one whose labels each get a fit of their own, or none"),
    "sheet": replace(FILE_OPTIONS["sheet"], help="of a workbook"),
    "decimal": replace(FILE_OPTIONS["decimal"], help="'.' or ',', where the numbers could be read both ways"),
    "hidden_rows": replace(FILE_OPTIONS["hidden_rows"], help="keep or skip the rows that a workbook hides"),
}
_INSULATING_BULK, _INSULATING_SHEET = 1e-8, 1e-11  # S/m, and siemens for a square
_FIRST_CONTRAST = 1000  # of a filler whose conductivity is free and not given


def free_parameters(names: str | Sequence[str]) -> dict[int, str]:
    """The free parameters, each with the name that the user gave it."""
    names = [
        name.strip().replace("-", "_") for name in (names.split(",") if isinstance(names, str) else map(str, names))
    ]
    if unknown := [name for name in names if name not in _FREE and names != ["none"]]:
        raise InputError(f"cannot fit {unknown[0]!r}; {suggestion(unknown[0], [*_FREE, 'none'])}")
    return dict(sorted((_FREE[name], name) for name in names if name in _FREE))


def _check_quantity(data: Measurements, material: Material) -> None:
    if data.quantity == "sheet_resistance" and material.is_bulk:
        raise InputError(
            "the measurements are sheet resistances, which a bulk has none of; add dimensions = 2 or a thickness"
        )
    if data.quantity != "sheet_resistance" and not data.has_unit and material.unit and material.dimensions == 3:
        raise InputError(
            f"the {data.quantity} has no unit in its header; add --value-unit, like '{VALUES[data.quantity]}'"
        )
    if data.quantity != "sheet_resistance" and data.has_unit:
        if material.dimensions == 2:
            raise InputError(
                f"a film has no {data.quantity} in {VALUES[data.quantity]}; give sheet resistances, or a thickness"
            )
        if not material.unit:
            raise InputError(
                f"the {data.quantity} has a unit, but the rods have none; give them one, as in --diameter 10nm"
            )


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _network_starts(resistors: Resistors, material: Material, free: Mapping[int, str]) -> Resistors:
    """Fills in the free resistances that are not given, so that a rod and a junction resist about alike."""
    if INTERFACE in free or free.get(RODS) == "filler_conductivity":
        raise InputError(f"to fit {free.get(INTERFACE) or free[RODS]}, give a matrix_conductivity, or free that too")
    length = material.distribution.weight_mean + material.mean_diameter
    section = math.pi / 4 * material.filler.sizes.moment(0, 2) / per_metre(material.unit)
    if RODS in free and not resistors.rods_resist:
        along = _rounded(resistors.junction_ohms / length * (section if free[RODS] == "resistivity" else 1))
        if not along:
            raise InputError("resistivity needs rods with diameters above 0; give those, or fit resistance_per_length")
        starts: dict[str, Any] = {"resistivity": None, "resistance_per_length": None, free[RODS]: along}
        resistors = replace(resistors, **starts)
    if JUNCTIONS in free and not resistors.junction_resistance:
        numbers = resistors.numbers()
        along = numbers.get("resistance_per_length") or numbers.get("resistivity", 0) / (section or 1)
        resistors = replace(resistors, junction_resistance=_rounded(along * length) or 1.0)
    return resistors


def _composite_starts(resistors: ResistorsInMatrix, material: Material, free: Mapping[int, str]) -> Resistors:
    """The same in a matrix. An interface starts like a layer of matrix as thick as a rod."""
    if free.get(RODS, "filler_conductivity") != "filler_conductivity":
        raise InputError(f"in a conducting matrix, free filler_conductivity in place of {free[RODS]}")
    if JUNCTIONS in free and not (resistors.decay_length or material.can_touch):
        raise InputError("these rods never touch, so they have no junctions to fit; try --free interface_resistance")
    metre = per_metre(material.unit)
    length, diameter = material.distribution.weight_mean / metre, material.mean_diameter / metre
    if RODS in free and not resistors.filler_conductivity:
        resistors = replace(resistors, filler_conductivity=_FIRST_CONTRAST * resistors.matrix_conductivity)
    if INTERFACE in free and not resistors.interface_resistance:
        resistors = replace(resistors, interface_resistance=_rounded(diameter / resistors.matrix_conductivity))
    if JUNCTIONS in free and not resistors.junction_resistance:
        along = length / (diameter * diameter * resistors.best_filler or math.inf)
        resistors = replace(resistors, junction_resistance=_rounded(along) or 1.0)
    return resistors


def _resistors(data: Measurements, free: Mapping[int, str], keys: Mapping[str, Any], material: Material) -> Resistors:
    is_thermal = data.quantity == "thermal_conductivity"
    if keys.get("is_thermal", is_thermal) != is_thermal:
        kind = "electrical" if is_thermal else "thermal"
        raise InputError(f"the table has a {data.quantity}, but the keys have {kind} units; they cannot be mixed")
    keys = {**keys, "is_thermal": is_thermal}
    if MATRIX in free and "matrix_conductivity" not in keys:
        values = data.values[~data.insulates]
        keys["matrix_conductivity"] = _rounded((1 / values if "resist" in data.quantity else values).min())
    given = resistors_of(keys)
    given.check_unit(material)
    if isinstance(given, ResistorsInMatrix):
        return _composite_starts(given, material, free)
    return _network_starts(given, material, free)


def _limit(data: Measurements, typed: float | str | None, material: Material, resistors: Resistors) -> float:
    """ln σ of `insulating_below`. In reduced units it has no default, so only what has no reading insulates."""
    is_sheet = data.quantity == "sheet_resistance"
    given = number_in("S/sq" if is_sheet else "S/m", typed) if data.has_unit else typed
    if isinstance(given, str):
        way = "in siemens, for a square" if is_sheet else "in S/m" if data.has_unit else "with no unit"
        raise InputError(f"insulating_below = {given!r} does not suit these measurements; give it {way}")
    if is_sheet:
        return math.log((given or _INSULATING_SHEET) / material.depth)
    if given or data.has_unit:
        return float(form_of("conductivity", material, resistors).ln_sigma(given or _INSULATING_BULK))
    return float(np.min(form_of(data.quantity, material, resistors).ln_sigma(data.values[~data.insulates])))


def problem_of(data: Measurements, free: Mapping[int, str], point: Point, request: Request) -> FitProblem:
    """That of a whole table."""
    material = request.material
    _check_quantity(data, material)
    resistors = _resistors(data, free, point.settings, material)
    check_circuit(material, resistors)
    limit = _limit(data, point.settings.get("insulating_below"), material, resistors)
    problem = FitProblem(request, resistors, data, tuple(free), data, limit)
    if LENGTH in free and not material.distribution.mean:
        raise InputError("spheres have no length to fit")
    if not problem.densities(material).any():
        raise InputError(f"no measurement has any filler, by its {data.measure}; check substrate_transmittance")
    conducting = int((~problem.insulates).sum())
    if conducting < len(free):
        raise InputError(
            f"{conducting} measurement(s) that conduct cannot fix {len(free)} parameters; "
            "free fewer, or lower insulating_below"
        )
    return problem
