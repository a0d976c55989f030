"""What every question asks about: a material, with the seed and the precision of one point of a study."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.parts.domains import tensors_between_walls
from rodperc_mpi.model.parts.part import Remarks
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.model.table_errors import Resamples, fewest_fibres
from rodperc_mpi.study.materials import checked_material
from rodperc_mpi.study.points import Point

_STUBBY, _MOST_SLENDER = 3, 1e5  # aspect ratios
_MOST_REMARKS = 4
_SPECIMEN_KEYS = (
    *("dimensions", "stacked", "sag_length", "thickness", "orientation_tensor"),
    *("field", "field_exponent", "well_depth", "well_width", "start", "dispersion"),
)
_LATEST: list[tuple[object, Resamples | None]] = []


@dataclass(frozen=True)
class Request:
    material: Material
    seed: int
    precision: float

    @classmethod
    def of(cls, point: Point) -> Self:
        material, reach = checked_material(point.settings), point.settings.get("decay_length", 0)
        thickness = material.mean_diameter + (0 if material.is_hard else material.gap + reach)
        if material.dimensions == 3 and not thickness:
            raise InputError("no diameter given; add --diameter, --diameters, or a diameter_column to the lengths")
        if material.dimensions == 3 and material.distribution.weight_mean > _MOST_SLENDER * thickness:
            raise InputError(
                "the rods are over 100,000 diameters long; check that lengths and diameter are in one unit"
            )
        return cls(material, point.settings["seed"], point.settings["precision"])

    def resamples(self, resistors: Resistors | None = None) -> Resamples | None:
        """Those of its material. The rows of a sweep mostly share them, so the latest are kept."""
        key: object = self.material, resistors
        if resistors and not resistors.MATRIX_CONDUCTS:  # a network's resamples heed only these
            key = self.material, resistors.decay_length, bool(resistors.resistivity)
        if not _LATEST or _LATEST[0][0] != key:
            _LATEST[:] = [(key, Resamples.of(self.material, resistors))]
        return _LATEST[0][1]


def specimen_keys(material: Material) -> dict[str, Any]:
    """The keys that a row repeats, since they say what kind of specimen it is of."""
    keys = {name: x for name, x in material.given().items() if name in _SPECIMEN_KEYS}
    keys |= tensors_between_walls(material)
    if material.cross_section:
        keys["extinction_efficiency"] = material.cross_section / material.filler.sizes.moment(1, 1)
    return {name: list(value) if isinstance(value, tuple) else value for name, value in keys.items()}


def _understood(material: Material) -> Remarks:
    """Lines that say how a material was understood. With no units, the aspect ratio shows a mix of units."""
    lines: Remarks = []
    diameter, length = material.mean_diameter, material.distribution.weight_mean
    if material.unit or not (diameter and length) or material.filler.shares():
        return lines
    lines.append((f"the aspect ratio L_w/D is {length / diameter:.4g}, with lengths and diameter in one unit", False))
    if length < _STUBBY * diameter:
        shape = "shorter than" if length < diameter else "hardly longer than"
        lines.append((f"the rods are {shape} they are thick; if the units differ, give them, as in 30nm", True))
    return lines


def remarks_on(materials: Iterable[Material], model: str, warnings: Iterable[str]) -> Remarks:
    """What was read, the `model` line, and what was understood. A long sweep gives its first few, and warnings."""
    materials = list(materials)
    read = dict.fromkeys(line for material in materials for line in material.filler.remarks())
    understood = dict.fromkeys(line for material in materials for line in _understood(material))
    first, second = (
        [line for number, line in enumerate(lines) if line[1] or number < _MOST_REMARKS] for lines in (read, understood)
    )
    fibres = [count for material in materials if (count := fewest_fibres(material))]
    if fibres:
        told = f"quote the simulation's error and the table error: what {min(fibres):,} measured fibres leave unknown"
        second.append((told, False))
    return [*first, (model, False), *second, *((warning, True) for warning in warnings)]
