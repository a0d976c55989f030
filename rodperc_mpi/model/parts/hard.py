"""Rods that cannot overlap."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.keys import Key, switch
from rodperc_mpi.model.parts.part import Interaction, Isotropic

if TYPE_CHECKING:
    from rodperc_mpi.model.material import Material


@dataclass(frozen=True)
class Hard(Interaction):
    WORDS = "hard"
    EXCLUDES = True
    KEYS: ClassVar = {"hard": Key(switch, "whether rods with diameters may not overlap")}

    def given(self) -> dict[str, bool]:
        return {"hard": True} | super().given()

    def check(self, material: "Material") -> None:
        if not material.mean_diameter:
            raise InputError("hard = true needs diameters above 0")
        for is_refused, what in ((material.is_wavy, "wavy"), (not material.is_bulk, material.domain.words)):
            if is_refused:
                raise InputError(f"hard rods cannot be {what}; make them penetrable, with hard = false or --no-hard")
        if not isinstance(material.orientation, Isotropic):
            key = next(iter(material.orientation.given()))
            raise InputError(f"{key} is for penetrable rods; hard rods find their own order")
