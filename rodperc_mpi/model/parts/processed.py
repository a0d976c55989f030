"""Laws of directions that flow or stretching has left behind: a nematic order, or an orientation tensor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from rodperc_mpi.arrays import AXES
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.keyed import required
from rodperc_mpi.model.keys import list_of, real
from rodperc_mpi.model.parts.part import Host, Orientation, Uniaxial
from rodperc_mpi.physics.alignment import MaierSaupe
from rodperc_mpi.physics.angular_gaussian import AngularGaussian
from rodperc_mpi.physics.hard.conditions import Conditions
from rodperc_mpi.physics.hard.start import densest_with_fixed_directions

_LEAST_SHARE = 1e-6


@dataclass(frozen=True)
class Processed(Orientation):
    """Hard rods keep the directions that they draw from such a law."""

    def acting(self, conditions: Conditions, material: Host, density: float) -> Conditions:
        return replace(conditions, fixed_directions=True)

    def idle_keys(self, material: Host) -> dict[str, str]:
        return {} if material.distribution.mean else dict.fromkeys(self.KEYS, "these are spheres")

    def densest(self, material: Host) -> float:
        return densest_with_fixed_directions(material.theory, material.filler.sizes.members)

    def when_densest(self, material: Host) -> str:
        return "hard rods with fixed directions jam"


def _order(name: str, value: Any) -> float:
    """The order runs from -0.5 in a bulk, and from -1 in a film. Which of them this is gets checked later."""
    is_a_films = isinstance(value, float | int) and -1 <= value < -0.5
    return float(value) if is_a_films else float(real(-0.5, 1)(name, value))


@dataclass(frozen=True)
class Nematic(Uniaxial, Processed):
    """Aligned about one axis, the director, to a given order."""

    WORDS = "aligned"

    nematic_order: float = required(
        _order, "aligns the rods: 0 isotropic, 1 along z (along x in a film), least across it"
    )

    def directions(self, dimensions: int) -> MaierSaupe:
        return MaierSaupe(dimensions, self.nematic_order)

    def check(self, material: Host) -> None:
        if material.dimensions == 3 and self.nematic_order < -0.5:
            raise InputError(f"nematic_order must be from -0.5 to 1 in a bulk, not {self.nematic_order:g}")


def _diagonal(name: str, value: Any) -> list[float]:
    entries: list[float] = list_of(real())(name, value)
    if len(entries) not in (2, 3) or not any(entries):
        raise InputError(
            f"{name} must be the diagonal [a_xx, a_yy, a_zz], not all 0, and not {entries}; "
            "for a tensor with other entries, give its eigenvalues"
        )
    if any(0 < entry < _LEAST_SHARE * sum(entries) for entry in entries):
        raise InputError(f"each of {name} must be 0, or at least {_LEAST_SHARE:g} of their sum, unlike in {entries}")
    return entries


@dataclass(frozen=True)
class Tensor(Processed):
    orientation_tensor: tuple[float, ...] = required(
        _diagonal, "aligns the rods: the diagonal of <uu> with no walls, as 0.7,0.2,0.1", is_vector=True
    )

    def _squares(self, dimensions: int) -> tuple[float, ...]:
        return tuple(entry / math.fsum(self.orientation_tensor) for entry in self.orientation_tensor[:dimensions])

    @property
    def words(self) -> str:
        return "with the orientation tensor " + ", ".join(f"{entry:.3g}" for entry in self._squares(3))

    def directions(self, dimensions: int) -> AngularGaussian:
        return AngularGaussian(dimensions, self._squares(dimensions))

    def axis_groups(self, dimensions: int) -> dict[str, list[int]]:
        return {f"_{name}": [axis] for axis, name in enumerate(AXES[:dimensions])}

    def treats_alike(self, axes: Sequence[int], dimensions: int) -> bool:
        return len({self.orientation_tensor[axis] for axis in axes}) == 1

    def check(self, material: Host) -> None:
        if len(self.orientation_tensor) < material.dimensions:
            raise InputError("orientation_tensor needs three numbers, unless dimensions = 2")
        if any(self.orientation_tensor[material.dimensions :]):
            raise InputError("rods in a plane have a_zz = 0; give orientation_tensor as [a_xx, a_yy], or a thickness")
