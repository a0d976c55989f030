"""Telling what a function for `junction_resistance` does, by calling it on trial junctions of the study's material."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.resistors import LISTED_DECAYS
from rodperc_mpi.model.users_function import (
    Function,
    UsersFunction,
    are_same_values,
    digest_of,
    place_of,
    signature_of,
    values_of,
)
from rodperc_mpi.physics.circuits.junction_laws import RodContacts, one_for_each
from rodperc_mpi.physics.rods import kinds_of
from rodperc_mpi.study.materials import checked_material

_RODS, _JUNCTIONS = 256, 4096  # the rods are those that conduct
_MOST_RODS = 1_000_000
_BOXES = (4, 40, 400)  # in lengths of the longest rod, since a resistance may depend on the junction's place


@dataclass(frozen=True)
class _TrialJunctions:
    """Random pairs of rods, with gaps from 0 to `reach`. Only every `step`th of the pairs is listed."""

    material: Material
    reach: float
    rods: int
    step: int = 1

    def _in_box(self, size: float) -> RodContacts:
        sampler, domain = self.material.sampler, self.material.domain
        side = size * (sampler.longest_reach + sampler.thickest + self.reach or 1.0)
        box = (side,) * len(domain.endless_axes) + domain.closed_sides
        source = np.random.SFC64(0)
        rods = sampler.independent(self.rods, box, source)
        kinds = kinds_of(rods)
        conductors = np.flatnonzero(np.array(kinds.conduct)[kinds.numbers]) if kinds else np.arange(len(rods))
        # The second rod of a pair is any other than the first.
        draws = (source.random_raw((_JUNCTIONS, 2)) >> 33).astype(int)
        draws[:, 1] = draws[:, 0] + 1 + draws[:, 1] % max(len(conductors) - 1, 1)
        pairs = conductors[draws % len(conductors)].astype(np.int32)
        # A third of the pairs overlap, unless the rods are hard.
        gaps = self.reach * np.linspace(1e-4 if self.material.is_hard else -0.5, 1, _JUNCTIONS).clip(0)
        first, second = np.sort(pairs[:: self.step]).T
        return RodContacts(first, second, np.zeros((len(first), rods.dimensions), np.int32), gaps[:: self.step], rods)

    def __call__(self, function: Function) -> Floats:
        """The resistances, with a row for each junction and a column for each box."""
        columns = []
        for junctions in map(self._in_box, _BOXES):
            given = values_of(function, junctions, "the function for junction_resistance", "trial junctions")
            columns.append(one_for_each(given, len(junctions), place_of(function)))
        return np.column_stack(columns)


def with_probed_function(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings of one point, in which any function has the digest of its code and of what it returns."""
    given = settings.get("junction_resistance")
    if not (isinstance(given, UsersFunction) and given.function):
        return settings
    material = checked_material(settings)
    reach = LISTED_DECAYS * settings.get("decay_length", 0) or material.gap
    rods = math.ceil(_RODS / material.theory.conducting_share)
    probe = _TrialJunctions(material, reach, min(rods, settings.get("rods", _MOST_RODS)))
    values = probe(given.function)
    if not are_same_values(values[::2], replace(probe, step=2)(given.function)):
        raise InputError(
            "the function for junction_resistance gives a junction another value when it is asked again, in a shorter "
            f"list{place_of(given.function)}; let each value depend on its own junction alone, and for random "
            "resistances give a distribution"
        )
    signature = signature_of(values)
    digest = digest_of(given.function, [round(signature * 1e5)])
    return settings | {"junction_resistance": replace(given, digest=digest, probe=probe, signature=signature)}
