"""The spaces that rods can be in: a bulk, a plane, a pile of wires on a plane, or a layer between two walls."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.keyed import key, required
from rodperc_mpi.model.keys import POSITIVE_LENGTH, Key, switch, whole_number
from rodperc_mpi.model.parts.field import AligningField
from rodperc_mpi.model.parts.part import Domain, Host, Isotropic
from rodperc_mpi.model.parts.processed import Nematic, Tensor
from rodperc_mpi.physics.layer_samplers import Confiner, Stacker
from rodperc_mpi.physics.sampler import Sampler

_TENSOR_RODS = 50_000  # that give a tensor to two figures


@dataclass(frozen=True)
class Bulk(Domain):
    WORDS = "in a bulk"


@dataclass(frozen=True)
class Plane(Domain):
    """A film with no thickness, in which every crossing of two rods is a contact."""

    WORDS = "in a plane"
    DIMENSIONS = 2
    KEYS: ClassVar = {"dimensions": Key(whole_number(2, 3), "3, or 2 for a film")}
    MARKS: ClassVar = {"dimensions": 2}


@dataclass(frozen=True)
class Stacked(Plane):
    """A film of wires that lie on each other, so that only some of their crossings touch."""

    HAS_THEORY = False
    MARKS: ClassVar = {"dimensions": 2, "stacked": True}
    KEYS: ClassVar = {
        "stacked": Key(switch, "the wires of a film lie on each other; they are rigid, unless --sag-length is given")
    }

    sag_length: float | None = key(POSITIVE_LENGTH, "over which a stacked wire can come down by its diameter")

    @classmethod
    def of_keys(cls, keys: Mapping[str, Any]) -> Self:
        if keys.get("dimensions") != 2:
            raise InputError("stacked wires lie in a plane; add dimensions = 2")
        return super().of_keys(keys)

    @property
    def words(self) -> str:
        return f"stacked on a plane, {f'with a sag length of {self.sag_length:g}' if self.sag_length else 'rigid'}"

    @property
    def hindrance(self) -> float:
        return 1.1 if self.sag_length else 1.2

    def sampler(self, plain: Sampler) -> Stacker:
        return Stacker(plain.sizes, plain.directions, plain.hard, plain.waviness, self.sag_length)

    def check(self, material: Host) -> None:
        if material.is_wavy and not self.sag_length:
            raise InputError("wavy fibres cannot be stacked as rigid ones; give a sag_length")
        if not material.sampler.theory.mean_sine * material.distribution.mean:
            raise InputError("stacked wires touch only where their axes cross, and these never do; use the plain plane")


@dataclass(frozen=True)
class Coating(Domain):
    HAS_THEORY = False

    thickness: float = required(POSITIVE_LENGTH, "of a coating: straight rods between two walls")

    @property
    def words(self) -> str:
        return f"in a coating {self.thickness:g} thick"

    @property
    def endless_axes(self) -> list[int]:
        return [0, 1]

    @property
    def closed_sides(self) -> tuple[float, ...]:
        return (self.thickness,)

    def sampler(self, plain: Sampler) -> Confiner:
        return Confiner(plain.sizes, plain.directions, plain.hard, plain.waviness, self.thickness)

    def check(self, material: Host) -> None:
        if material.is_wavy:
            raise InputError("a coating holds straight rods; leave out persistence_length, or take a stacked film")
        if not isinstance(material.orientation, Isotropic | Nematic | Tensor | AligningField):
            raise InputError(f"a coating cannot take {next(iter(material.orientation.given()))}")
        thickest = material.filler.sizes.diameter_at(1 - 1e-12)
        if thickest > self.thickness:
            raise InputError(
                f"diameters of up to {thickest:g} do not fit into a thickness of {self.thickness:g}; "
                "give both in one unit, and cut a distribution off with diameters.max"
            )
        # A rod that finds no room says so now.
        material.sampler.independent(100, (1e30, 1e30, self.thickness), np.random.SFC64(0))


def tensors_between_walls(material: Host) -> dict[str, list[float]]:
    """For the rows of a coating with a law of directions: the tensor that its rods have, and any that was given.

    The law is that of the bulk. The walls leave out the directions in which a rod does not fit.
    """
    coating, law = material.domain, material.orientation
    if not (isinstance(coating, Coating) and isinstance(law, Nematic | Tensor)):
        return {}
    rods = material.sampler.independent(_TENSOR_RODS, (1e30, 1e30, coating.thickness), np.random.SFC64(0))
    tensors = {"orientation_tensor": [float(f"{entry:.2g}") for entry in (rods.axes**2).mean(axis=0)]}
    if isinstance(law, Tensor):
        tensors["bulk_orientation_tensor"] = list(law.orientation_tensor)
    return tensors
