"""The kinds of part that a material is made of. A new kind is a class in this folder, and an entry in PARTS."""

from collections.abc import Mapping
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.parts.blend import Blend
from rodperc_mpi.model.parts.domains import Bulk, Coating, Plane, Stacked
from rodperc_mpi.model.parts.field import AlignedStart, AligningField
from rodperc_mpi.model.parts.hard import Hard, SquareWell
from rodperc_mpi.model.parts.part import Isotropic, Part, Penetrable
from rodperc_mpi.model.parts.processed import Nematic, Tensor
from rodperc_mpi.model.parts.species import Species

# For each field of `Material`, the kinds that can fill it. The first is taken unless the keys choose another.
PARTS: dict[str, tuple[type[Part], ...]] = {
    "filler": (Species, Blend),
    "orientation": (Isotropic, Nematic, Tensor, AligningField, AlignedStart),
    "interaction": (Penetrable, Hard, SquareWell),
    "domain": (Bulk, Plane, Stacked, Coating),
}
KINDS = tuple(kind for kinds in PARTS.values() for kind in kinds)


def part_of(role: str, keys: Mapping[str, Any]) -> Part:
    """The part that these keys choose for a role. A kind that refines another, as its subclass, takes its place."""
    default, *others = PARTS[role]
    chosen = [kind for kind in others if kind.is_chosen(keys)]
    chosen = [kind for kind in chosen if not any(other is not kind and issubclass(other, kind) for other in chosen)]
    if len(chosen) > 1:
        names = [next(name for name in kind.KEYS if keys.get(name)) for kind in chosen]
        raise InputError(f"{names[0]} and {names[1]} each set the {role}; give only one of them")
    return (chosen[0] if chosen else default).of_keys(keys)
