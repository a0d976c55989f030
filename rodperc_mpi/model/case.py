"""One fully resolved case of a study, and the flat record that stores it."""

import hashlib
import json
import textwrap
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from rodperc_mpi.arrays import Records
from rodperc_mpi.model.distributions import spread_of
from rodperc_mpi.model.distributions.spread import Spread
from rodperc_mpi.model.keys import switch
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.measurements import MEASUREMENTS
from rodperc_mpi.model.measurements.conductivity import Conductivity
from rodperc_mpi.model.measurements.measurement import PER_AXIS, Measurement, Realization
from rodperc_mpi.model.measurements.percolation import Percolation
from rodperc_mpi.model.setup import Sample, Sampling, Setup

_DEFAULTS = {each.name: each.default for part in (Material, Sample, Sampling, *MEASUREMENTS) for each in fields(part)}
RECORDED = {"name", *_DEFAULTS}
# Every record has these, in this order. Others are left out at their defaults.
_ALWAYS = (
    *("name", "lengths", "rods", "box", "seed", "realizations", "core_diameter", "replicas", "burn_in", "spacing"),
    *("save_configurations", "nematic_order", "decay_length", "cluster_lengths", "remove_volume", "frames"),
)
# Keys that say how much to compute and keep. Changing them changes no realization.
_AMOUNTS = ("realizations", "save_configurations")


def _part(kind: type[Any], record: Mapping[str, Any]) -> Any:
    return kind(**{each.name: record[each.name] for each in fields(kind) if each.name in record})


def material_of(record: Mapping[str, Any]) -> Material:
    spreads = {name: spread_of(value) for name, value in record.items() if isinstance(value, Mapping)}
    return _part(Material, {**record, **spreads})


@dataclass(frozen=True)
class Case(Setup):
    measurements: tuple[Measurement, ...]
    notes: tuple[str, ...] = field(default=(), compare=False)  # warnings about how its study was written; never stored

    @classmethod
    def of(cls, setup: Setup, keys: Mapping[str, Any]) -> Self:
        """With the measurements that these keys ask for."""
        wanted = tuple(entry for kind in MEASUREMENTS if (entry := _part(kind, keys)).applies_to(setup))
        return cls(setup.name, setup.material, setup.sample, setup.sampling, wanted)

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        sample = _part(Sample, {name: tuple(x) if isinstance(x, list) else x for name, x in record.items()})
        return cls.of(Setup(record["name"], material_of(record), sample, _part(Sampling, record)), record)

    def _values(self) -> dict[str, Any]:
        parts: tuple[Any, ...] = self.material, self.sample, self.sampling, *self.measurements
        given = {"name": self.name} | {each.name: getattr(part, each.name) for part in parts for each in fields(part)}
        always = {name: given.get(name, _DEFAULTS.get(name)) for name in _ALWAYS}
        return always | {name: value for name, value in given.items() if value != _DEFAULTS.get(name, MISSING)}

    def record(self) -> dict[str, Any]:
        """The case as JSON stores it."""
        return {name: x.record() if isinstance(x, Spread) else x for name, x in self._values().items()}

    def physics(self) -> dict[str, Any]:
        """What the realizations depend on."""
        values, idle = self._values().items(), (*_AMOUNTS, "rods") if self.sampling.adds_rods else _AMOUNTS
        return {name: x.essentials() if isinstance(x, Spread) else x for name, x in values if name not in idle}

    def subject(self) -> str:
        """Equal for cases of one material and the same measurements, whatever their sample and sampling."""
        parts: tuple[Any, ...] = self.material, *self.measurements
        names = {each.name for part in parts for each in fields(part)} | {"find", "periodic"}
        # A measurement that a switch adds changes no threshold, so such cases belong together.
        names -= {name for entry in self.measurements for name, key in entry.KEYS.items() if key.check is switch}
        return json.dumps({name: x for name, x in self.physics().items() if name in names and x})

    @property
    def percolation(self) -> Percolation:
        """The measurement of its thresholds, which every case has."""
        assert isinstance(self.measurements[0], Percolation)
        return self.measurements[0]

    @property
    def circuit(self) -> Conductivity | None:
        return next((entry for entry in self.measurements if isinstance(entry, Conductivity)), None)

    @property
    def format_version(self) -> int:
        """The oldest that can hold it."""
        is_first = self._values().keys() == set(_ALWAYS) and not self.material.lengths.paired
        return 1 if is_first else 2

    def with_amounts(self, realizations: int, save_configurations: int) -> Self:
        sampling = replace(self.sampling, realizations=realizations, save_configurations=save_configurations)
        return replace(self, sampling=sampling)

    def differences(self, other: "Case") -> list[str]:
        """How another case's physics differs from this one's, in words."""

        def flat(case: Case) -> dict[str, Any]:
            physics = case.physics()
            tables = [name for name, value in physics.items() if isinstance(value, dict)]
            return {f"{name}.{key}": value for name in tables for key, value in physics.pop(name).items()} | physics

        def shown(value: Any) -> str:
            return "unset" if value is None else textwrap.shorten(str(value)[:200], 70, placeholder=" ...")

        ours, theirs = flat(self), flat(other)
        old, new = self.sample, other.sample
        # A box comes from a cube root, whose last bit may differ between machines.
        if old.dimensions == new.dimensions and np.allclose(old.box, new.box, rtol=1e-14, atol=0):
            theirs["box"] = old.box
        elif old.rods == new.rods and not self.sampling.adds_rods:
            ours["number_density"], theirs["number_density"] = (f"{each.number_density:.10g}" for each in (old, new))
        changed = [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
        return [f"{name} was {shown(ours.get(name))}, now {shown(theirs.get(name))}" for name in changed]

    @cached_property
    def fingerprint(self) -> str:
        """Names the saved progress that is valid for this case."""
        # Keys at their defaults are left out, so that a key added later changes no fingerprint.
        given = {name: value for name, value in self.physics().items() if value != _DEFAULTS.get(name, MISSING)}
        return hashlib.sha256(json.dumps(given, sort_keys=True).encode()).hexdigest()[:20]

    @cached_property
    def stored(self) -> dict[str, int]:
        """The width of each quantity that is stored: see `Measurement.stores`."""
        return {name: width for entry in self.measurements for name, width in entry.stores(self).items()}

    @cached_property
    def row(self) -> np.dtype[np.void]:
        """What is stored of each realization."""
        widths = {name: self.sample.dimensions if width == PER_AXIS else width for name, width in self.stored.items()}
        return np.dtype([(name, "<f8", (width,) if width else ()) for name, width in widths.items()])

    def measure(self, realization: Realization) -> Records:
        """Its row."""
        found: dict[str, Any] = {}
        for entry in self.measurements:
            found |= entry.measure(self, realization, found)
        return np.array([tuple(found[name] for name in self.stored)], self.row)

    def parameters(self) -> dict[str, Any]:
        """The record, with what follows from it."""
        material, lengths, diameter = self.material, self.material.distribution, self.material.mean_diameter
        is_filled = not self.sampling.adds_rods
        return self.record() | {
            "number_density": self.sample.number_density if is_filled else None,
            "volume_fraction": self.volume_fraction if diameter and is_filled else None,
            "nematic_order": None if material.is_hard or self.sampling.frames else material.nematic_order,
            **{name: None for kind in MEASUREMENTS for name in kind.PARAMETERS},
            **{name: value for entry in self.measurements for name, value in entry.parameters(self).items()},
            "mean_length": lengths.mean,
            "weight_mean_length": lengths.weight_mean,
            "scaled_variance": lengths.scaled_variance,
            **({} if material.is_plain or not diameter else {"mean_diameter": diameter}),
        }
