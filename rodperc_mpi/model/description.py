"""Saying in one line which model, and which units, a command took."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from rodperc_mpi.model.case import Case
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.parts.domains import tensors_between_walls
from rodperc_mpi.model.resistors import Resistors

_MOST_MODELS = 4


def _orientation(material: Material) -> str:
    tensors = tensors_between_walls(material)
    if not tensors:
        return material.orientation.words
    entries = ", ".join(f"{entry:g}" for entry in tensors["orientation_tensor"])
    return f"aligned, to the orientation tensor {entries} between the walls"


def _units(material: Material, resistors: Resistors | None) -> str:
    words = [f"lengths in {material.unit}" if material.unit else "lengths with no unit"]
    if material.cross_section:
        words.append(f"an extinction efficiency of {material.cross_section / material.filler.sizes.moment(1, 1):.4g}")
    return ", ".join(words + (resistors.unit_words(material) if resistors else []))


def unit_keys(material: Material, resistors: Resistors | None) -> dict[str, Any]:
    """The keys of a row that the words and the units of its other keys depend on."""
    return {"dimensions": material.dimensions, "unit": material.unit} | (resistors.unit_keys() if resistors else {})


def model_of(
    material: Material, resistors: Resistors | None = None, are_given: bool = False, is_device: bool = False
) -> str:
    """Such as "penetrable wavy fibres in a plane; lengths in um". Rods that `are_given` were read, not drawn."""
    shape = "wavy fibres" if material.is_wavy else "rods" if are_given else "straight rods"
    rods = f"{material.interaction.WORDS} {shape if material.distribution.mean else 'spheres'} {material.domain.words}"
    traits = [rods, "as read" if are_given else "", material.filler.words, _orientation(material)]
    if material.is_hard and material.conditions_at(0.0).fixed_directions:
        traits.append("with fixed directions")
    if material.interaction.words != material.interaction.WORDS:
        traits.append(material.interaction.words)
    traits += [f"with a dispersion of {material.dispersion:g}"] if material.dispersion != 1 else []
    traits += ["cut to a device"] if is_device else []
    traits += [resistors.words(material)] if resistors else []
    return f"{', '.join(filter(None, traits))}; {_units(material, resistors)}"


def line_of_models(models: Iterable[str]) -> str:
    """The line that every command prints. If there are several models, it counts the cases of each."""
    counts = Counter(models)
    if len(counts) == 1:
        return f"model: {next(iter(counts))}"
    shown = [f"{count} case(s) of {model}" for model, count in counts.most_common(_MOST_MODELS)]
    if len(counts) > _MOST_MODELS:
        shown.append(f"{len(counts) - _MOST_MODELS} more")
    return "models: " + " | ".join(shown)


def model_line(cases: Iterable[Case]) -> str:
    return line_of_models(
        model_of(case.material, case.resistors, bool(case.sampling.frames), bool(case.sample.device)) for case in cases
    )
