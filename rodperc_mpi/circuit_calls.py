"""The calls that solve the circuit of given rods, from Python."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.carriers import carrier_keys
from rodperc_mpi.model.junction_resistances import law_of, of_record
from rodperc_mpi.model.keys import LENGTH, whole_number
from rodperc_mpi.model.matrix import CIRCUIT_KEYS, matrix_in_unit
from rodperc_mpi.model.resistors import NO_JUNCTION_RESISTANCE, check_resistivity_unit
from rodperc_mpi.model.rod_resistance import check_given_rods
from rodperc_mpi.physics.circuits.conductance import conductivities, connected, resistance_of
from rodperc_mpi.physics.circuits.currents import Currents, currents_in
from rodperc_mpi.physics.circuits.matrix import composite_conductivity
from rodperc_mpi.physics.circuits.network import Network
from rodperc_mpi.physics.circuits.resistances import Resistances
from rodperc_mpi.physics.circuits.specimen import periodic
from rodperc_mpi.physics.conductors import conducting
from rodperc_mpi.physics.effective_medium import Matrix
from rodperc_mpi.physics.network import Contacts
from rodperc_mpi.physics.rod_checks import checked_sizes
from rodperc_mpi.physics.rods import Rods, checked_rods, kinds_of
from rodperc_mpi.physics.streams import Purpose, stream
from rodperc_mpi.study.points import single_value
from rodperc_mpi.units import checked_unit, in_unit_of_rods, per_metre, unit_named

AnyJunctions = float | str | os.PathLike[str] | Mapping[str, Any] | Callable[[Contacts], ArrayLike]


def conductivity(
    rods: Rods,
    decay_length: float | str | None = None,
    gap: float | str = 0.0,
    junction_resistance: AnyJunctions | None = None,
    resistance_per_length: ArrayLike | None = None,
    *,
    resistivity: ArrayLike | None = None,
    unit: str | None = None,
    seed: int = 1,
    matrix_conductivity: float | str | None = None,
    filler_conductivity: ArrayLike | None = None,
    interface_resistance: float | str | None = None,
) -> Floats:
    """Finds the conductivity of periodic rods along each axis, or their sheet conductance in a plane.

    Args:
        rods: the configuration.
        decay_length: makes all pairs of rods tunnel, with a conductance exp(-2 gap / decay_length) / resistance.
        gap: without a `decay_length`, a junction conducts if the rods' surfaces are at most this far apart.
        junction_resistance: the ohms of each junction; or a distribution, a file or a table by pair of species, as in
            a study; or a function that takes `Contacts` and returns a resistance for each, inf for an open one.
            Rods with no `unit` may go without, and resistances are then in multiples of a junction's.
        resistance_per_length: ohms per unit of length along the rods, as one number or one for each rod. At 0 each
            rod has one potential. That is the default, but with a `unit` it is refused where even rods of silver
            would take over 10% of the power.
        resistivity: replaces `resistance_per_length`, and is divided by each rod's cross-section.
        unit: the unit of the rods' lengths, such as "um". With a unit the resistivity is in ohm metres, and arguments
            may be like "2 nm" or "30 ohm/um". Without one the resistivity is in ohms times the rods' unit.
        seed: the seed of the resistances that junctions draw from a distribution.
        matrix_conductivity: that of what lies between the rods of a periodic bulk. With a `unit` it is in S/m, or like
            "0.2 W/mK" for heat. Rods then have junctions only if a `junction_resistance` or a `decay_length` is given.
        filler_conductivity: that of the rods, as one number or one for each. It replaces `resistivity`.
        interface_resistance: that of a unit area of the rods' surface in the matrix; with a `unit`, of a square metre.

    Returns:
        An array of shape (dimensions,), within 0.5%, in siemens per unit of the rods' length (siemens in a plane). A
        value is 0 where no cluster wraps around the box, and NaN on an open axis. With a matrix, it is within 5% of
        what the rods add. For heat, it is in W/K per unit of the rods' length.

    Raises:
        InputError: if an argument is out of range, or the junctions are too many to list.
        RunError: if the solver cannot prove that its result is within 0.5%.

    Examples:
        >>> conductivity(Rods([[0, 0, 0]], [[0, 0, 1]], 9, box=10), 2).round(4).tolist()[2]
        0.0368
    """
    typed = {
        "matrix_conductivity": matrix_conductivity,
        "filler_conductivity": filler_conductivity,
        "interface_resistance": interface_resistance,
        "resistivity": resistivity,
        "resistance_per_length": resistance_per_length,
        "junction_resistance": junction_resistance,
    }
    is_thermal = carrier_keys(typed).get("is_thermal")
    if filler_conductivity is not None and (resistivity is not None or resistance_per_length is not None):
        raise InputError("give only one of filler_conductivity, resistivity and resistance_per_length")
    if matrix_conductivity is not None:
        matrix, junctions = _matrix(checked_rods(rods), unit, typed), None
        if junction_resistance is not None or decay_length is not None:
            junctions = _resistances(rods, unit, seed, decay_length, gap, junction_resistance, None, None)
        return composite_conductivity(rods, junctions, matrix).conductivity
    if is_thermal or interface_resistance is not None:
        raise InputError("heat, and an interface_resistance, need a matrix_conductivity")
    if filler_conductivity is not None:
        resistivity = _inverse(
            "filler_conductivity", _with_unit("filler_conductivity", filler_conductivity, unit), rods
        )
    resistances = _resistances(
        rods, unit, seed, decay_length, gap, junction_resistance, resistance_per_length, resistivity
    )
    check_given_rods(rods, resistances, unit, resistivity is None and resistance_per_length is None)
    return np.asarray(conductivities(Network(periodic(rods)), resistances)[0][0])


def resistance(
    rods: Rods,
    axis: int = 0,
    decay_length: float | str | None = None,
    gap: float | str = 0.0,
    junction_resistance: AnyJunctions | None = None,
    resistance_per_length: ArrayLike | None = None,
    *,
    resistivity: ArrayLike | None = None,
    electrode_depth: float | str = 0.0,
    unit: str | None = None,
    seed: int = 1,
) -> float:
    """Finds the resistance between ideal electrodes on the two faces of the box that are normal to `axis`.

    Rods are cut at all open faces and at the electrodes. A rod joins an electrode where its axis meets it, or else at
    its nearest point if that is within `gap`. The junctions and the rods resist as in `conductivity`, which explains
    the other arguments.

    Args:
        rods: the configuration.
        axis: the axis along which the current flows: 0, 1 or 2 for x, y or z.
        electrode_depth: how far inside its face each electrode lies, under half the box's side.

    Returns:
        The resistance in ohms, within 0.5%. It is inf if nothing joins the electrodes.

    Raises:
        InputError: if an argument is out of range, or the junctions are too many to list.
        RunError: if the solver cannot prove that its result is within 0.5%.

    Examples:
        >>> wires = Rods.from_paths([[[-1, 1], [3, 1]], [[2, 0], [2, 3], [5, 3]]], box=4, periodic=False)
        >>> round(resistance(wires, junction_resistance=10, resistance_per_length=1), 6)
        16.0
    """
    resistances = _resistances(
        rods, unit, seed, decay_length, gap, junction_resistance, resistance_per_length, resistivity
    )
    depth = _with_unit("electrode_depth", electrode_depth, unit)
    check_given_rods(rods, resistances, unit, resistivity is None and resistance_per_length is None, [axis], depth)
    return resistance_of(connected(rods, resistances, axis, depth)[1])


def currents(
    rods: Rods,
    axis: int = 0,
    decay_length: float | str | None = None,
    gap: float | str = 0.0,
    junction_resistance: AnyJunctions | None = None,
    resistance_per_length: ArrayLike | None = None,
    *,
    resistivity: ArrayLike | None = None,
    electrode_depth: float | str = 0.0,
    unit: str | None = None,
    seed: int = 1,
) -> Currents:
    """Finds the potentials and currents in the circuit that `resistance` solves, with 1 V between the electrodes.

    Its arguments are those of `resistance`.

    Returns:
        The circuit's nodes with their potentials in volts, and its edges with their currents in amperes.

    Raises:
        InputError: if an argument is out of range, the junctions are too many to list, no rod lies between the
            electrodes, or a rod with no resistance joins them.
        RunError: if the solver cannot prove that the resistance is within 0.5%.

    Examples:
        >>> flow = currents(Rods([[2, 1]], [[1, 0]], 9, box=4, periodic=False), resistance_per_length=0.5)
        >>> flow.points.tolist(), flow.potential.tolist(), flow.current.tolist()
        ([[0.0, 1.0], [4.0, 1.0]], [1.0, 0.0], [0.5])
    """
    resistances = _resistances(
        rods, unit, seed, decay_length, gap, junction_resistance, resistance_per_length, resistivity
    )
    depth = _with_unit("electrode_depth", electrode_depth, unit)
    check_given_rods(rods, resistances, unit, resistivity is None and resistance_per_length is None, [axis], depth)
    return currents_in(rods, resistances, axis, depth)


def _with_unit(name: str, value: Any, unit: str | None) -> Any:
    """An argument of a public call, as a plain number if it is a text like "2 nm" or "30 ohm/um"."""
    if not isinstance(value, str):
        return value
    check = CIRCUIT_KEYS[name].check if name in CIRCUIT_KEYS else LENGTH
    return in_unit_of_rods(name, check(name, value), unit and unit_named(unit), 'pass their unit, as in unit="um"')


def _inverse(name: str, value: ArrayLike, rods: Rods) -> Floats:
    """Each rod's conductivity from its resistivity, or the other way round."""
    values = checked_sizes(name, value, len(checked_rods(rods)))
    if not values.all():
        raise InputError(f"{name} must be above 0 here")
    return 1 / values


def _matrix(rods: Rods, unit: str | None, typed: Mapping[str, Any]) -> Matrix:
    unit = None if unit is None else checked_unit("unit", unit)
    names = "matrix_conductivity", "filler_conductivity", "interface_resistance", "resistivity"
    own, filler, interface, resistivity = (_with_unit(name, typed[name], unit) for name in names)
    if filler is None and (resistivity is None or typed["resistance_per_length"] is not None):
        raise InputError("a conducting matrix needs the rods' own conductivity too; give filler_conductivity")
    if filler is None:
        filler = _inverse("resistivity", resistivity, rods)
    if np.ndim(filler) == 0 and (conducts := conducting(rods)) is not None:
        filler = filler * conducts
    return matrix_in_unit(rods, unit, own, filler, 0.0 if interface is None else interface)


def _refuse_junctions(contacts: Contacts) -> ArrayLike:
    """Stands for the junction resistance that rods with a unit need, as soon as they have any junction."""
    raise InputError(NO_JUNCTION_RESISTANCE)


def _resistances(
    rods: Rods,
    unit: str | None,
    seed: int,
    decay_length: Any,
    gap: Any,
    junction: Any,
    per_length: Any,
    resistivity: ArrayLike | None,
) -> Resistances:
    """Checks the arguments of a public call. If the rods have a `unit`, the resistivity is in ohm metres."""
    rods, unit = checked_rods(rods), None if unit is None else checked_unit("unit", unit)
    if resistivity is not None:
        resistivity = checked_sizes("resistivity", resistivity, len(rods)) * per_metre(unit)
        check_resistivity_unit(float(resistivity.max()), float(rods.diameters.mean()), unit)
    if junction is None:
        junction = _refuse_junctions if unit else 1.0
    if callable(junction) or isinstance(junction, Mapping | str | os.PathLike):
        source = stream(whole_number(0, 2**63 - 1)("seed", seed), "", Purpose.JUNCTIONS, 0)
        kinds = kinds_of(rods)
        species = dict(zip(kinds.names, kinds.conduct, strict=True)) if kinds else {}
        junction = law_of(of_record(single_value("junction_resistance", junction)), species, int(source.random_raw()))
    given = {
        "decay_length": decay_length,
        "gap": gap,
        "resistance_per_length": 0.0 if per_length is None else per_length,
    }
    numbers = {name: _with_unit(name, value, unit) for name, value in given.items()}
    return Resistances.checked(rods, resistivity=resistivity, junction_resistance=junction, **numbers)
