"""One fully resolved case of a study."""

import hashlib
import json
import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Floats, Triple
from rodperc_mpi.physics.carriers import length_bins
from rodperc_mpi.physics.distribution import Lengths
from rodperc_mpi.physics.excluded_volume import rod_volume
from rodperc_mpi.study.length_kinds import distribution, essentials

# Keys that say how much to compute and keep. Changing them changes no realization.
_AMOUNTS = ("realizations", "save_configurations")

_MATERIAL = ("lengths", "core_diameter", "nematic_order", "decay_length", "remove_volume")


@dataclass(frozen=True)
class Case:
    name: str
    lengths: dict[str, Any]
    rods: int
    box: Triple
    seed: int
    realizations: int
    core_diameter: float = 0.0
    replicas: int = 0
    burn_in: int | None = None
    spacing: int | None = None
    save_configurations: int = 0
    nematic_order: float = 0.0
    decay_length: float | None = None
    cluster_lengths: bool = False
    remove_volume: float | None = None
    frames: str | None = None  # the trajectory that `analyze` read, for a case that was not simulated here

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Case":
        return cls(**{**record, "box": tuple(record["box"])})

    def record(self) -> dict[str, Any]:
        """The case as JSON stores it."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def physics(self) -> dict[str, Any]:
        """What the realizations depend on."""
        record = self.record() | {"lengths": essentials(self.lengths)}
        return {name: value for name, value in record.items() if name not in _AMOUNTS}

    def material(self) -> dict[str, Any]:
        """What the rods are, whatever their number, their density and the way they are sampled."""
        return {name: self.physics()[name] for name in _MATERIAL}

    def differences(self, other: "Case") -> list[str]:
        """How another case's physics differs from this one's, in words."""

        def flat(case: Case) -> dict[str, Any]:
            physics = case.physics()
            return {f"lengths.{name}": value for name, value in physics.pop("lengths").items()} | physics

        def shown(value: Any) -> str:
            return "unset" if value is None else textwrap.shorten(str(value)[:200], 70, placeholder=" ...")

        ours, theirs = flat(self), flat(other)
        # A box comes from a cube root, whose last bit may differ between machines.
        if np.allclose(self.box, other.box, rtol=1e-14, atol=0):
            theirs["box"] = self.box
        elif self.rods == other.rods:
            ours["number_density"], theirs["number_density"] = (f"{c.number_density:.10g}" for c in (self, other))
        changed = [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
        return [f"{name} was {shown(ours.get(name))}, now {shown(theirs.get(name))}" for name in changed]

    @cached_property
    def fingerprint(self) -> str:
        """Names the saved progress that is valid for this case."""
        # Keys at their defaults are left out, so that a key added later changes no fingerprint.
        given = {name: value for name, value in self.physics().items() if value != getattr(Case, name, None)}
        return hashlib.sha256(json.dumps(given, sort_keys=True).encode()).hexdigest()[:20]

    @cached_property
    def distribution(self) -> Lengths:
        return distribution(self.lengths)

    @property
    def number_density(self) -> float:
        return self.rods / math.prod(self.box)

    @property
    def is_hard(self) -> bool:
        return self.core_diameter > 0

    @property
    def volume_fraction(self) -> float:
        return self.number_density * rod_volume(self.core_diameter, self.distribution.mean)

    @cached_property
    def row(self) -> np.dtype[np.void]:
        """What is stored of each realization."""
        shapes: dict[str, tuple[int, ...]] = dict.fromkeys(
            ("span", "wrap", "span_coordination", "wrap_coordination"), (3,)
        )
        if self.replicas:
            shapes |= {"compressibility_factor": (), "nematic_order": ()}
        if self.decay_length:
            shapes |= {"conductivity": (3,), "critical_distance_estimate": (3,)}
        if self.cluster_lengths:
            bins = (len(self.length_bins),)
            shapes |= {"sample_counts": bins, "cluster_counts": bins, "cluster_mean_length": ()}
        if self.remove_volume:
            shapes |= {f"{kind}_without_{way}": (3,) for way in ("longest", "random") for kind in ("span", "wrap")}
        return np.dtype([(name, "<f8", shape) for name, shape in shapes.items()])

    @cached_property
    def length_bins(self) -> Floats:
        return length_bins(self.distribution)

    def parameters(self) -> dict[str, Any]:
        """The record, with what follows from it."""
        return self.record() | {
            "number_density": self.number_density,
            "volume_fraction": self.volume_fraction if self.is_hard else None,
            "nematic_order": None if self.is_hard or self.frames else self.nematic_order,
            "cluster_lengths": self.cluster_lengths or None,
            "length_bins": self.length_bins.tolist() if self.cluster_lengths else None,
            "mean_length": self.distribution.mean,
            "weight_mean_length": self.distribution.weight_mean,
            "scaled_variance": self.distribution.scaled_variance,
        }
