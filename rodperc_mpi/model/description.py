"""Saying in one line which model, and which units, a command took."""

from collections import Counter
from collections.abc import Iterable

from rodperc_mpi.model.case import Case
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.measurements.conductivity import Conductivity

_MOST_MODELS = 4


def _circuit(material: Material, circuit: Conductivity) -> str:
    if circuit.decay_length:
        return "with tunnelling between all pairs"
    return "with junctions across the gap" if material.gap else "with junctions where they touch"


def _units(material: Material, circuit: Conductivity | None) -> str:
    unit = material.unit or "unit of length"
    words = [f"lengths in {unit}" if material.unit else "lengths with no unit"]
    if circuit and circuit.resistance_per_length:
        words.append(f"resistance_per_length {circuit.resistance_per_length:g} ohms per {unit}")
    if circuit and circuit.resistivity:
        words.append("resistivity in ohm metres" if material.unit else f"resistivity in ohms times the {unit}")
    return ", ".join(words)


def model_of(material: Material, circuit: Conductivity | None = None, are_given: bool = False) -> str:
    """Such as "penetrable wavy fibres in a plane; lengths in um". Rods that `are_given` were read, not drawn."""
    shape = "wavy fibres" if material.persistence_length else "rods" if are_given else "straight rods"
    words = ["hard" if material.is_hard else "penetrable", shape if material.distribution.mean else "spheres"]
    words.append("in a plane" if material.dimensions == 2 else "in a bulk")
    traits = ["as read"] * are_given + ["aligned"] * bool(material.nematic_order)
    traits += [_circuit(material, circuit)] if circuit else []
    return f"{', '.join([' '.join(words), *traits])}; {_units(material, circuit)}"


def model_line(cases: Iterable[Case]) -> str:
    """The line that every command prints. If the cases have several models, it counts the cases of each."""
    counts = Counter(model_of(case.material, case.circuit, bool(case.sampling.frames)) for case in cases)
    if len(counts) == 1:
        return f"model: {next(iter(counts))}"
    shown = [f"{count} case(s) of {model}" for model, count in counts.most_common(_MOST_MODELS)]
    rest = len(counts) - len(shown)
    return "models: " + " | ".join(shown + [f"{rest} more"] * bool(rest))
