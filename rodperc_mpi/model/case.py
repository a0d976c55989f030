"""One fully resolved case of a study, and the flat record that stores it."""

import hashlib
import json
import math
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from rodperc_mpi.arrays import Records, Shape, record_of
from rodperc_mpi.model.distributions.spread import Spread
from rodperc_mpi.model.keyed import Keyed
from rodperc_mpi.model.loadings import measures_of, species_loadings
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.measurements import MEASUREMENTS
from rodperc_mpi.model.measurements.conductivity import Conductivity
from rodperc_mpi.model.measurements.measurement import Measurement, Realization
from rodperc_mpi.model.measurements.observables import Observable, Observables
from rodperc_mpi.model.measurements.percolation import Percolation
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.model.setup import Sample, Sampling, Setup
from rodperc_mpi.model.users_function import UsersFunction
from rodperc_mpi.nested import mapped
from rodperc_mpi.physics.hard.clock import FEWEST_TO_BRANCH, State
from rodperc_mpi.physics.hard.replica import Recipe, Replica
from rodperc_mpi.physics.streams import Purpose

_THRESHOLDS_IN_SWEEPS = 1.7  # what they cost, with the pressure
_KEYED: tuple[type[Keyed], ...] = (Material, Sample, Sampling, *MEASUREMENTS)
RECORDED = {"name"}.union(*(kind.recorded() for kind in _KEYED))
# Keys that say how much to compute and keep, and how to read it. Changing them changes no realization.
AMOUNTS = ("realizations", "save_configurations", "criterion")
# `parameters` has these keys even where they are unset.
_UNSET_PARAMETERS = {
    **dict.fromkeys(("replicas", "save_configurations"), 0),
    **dict.fromkeys(
        ("burn_in", "spacing", "decay_length", "remove_volume", "frames", "cluster_lengths", "length_bins")
    ),
    "nematic_order": 0.0,
}


def _plain(is_whole: bool, value: Any) -> Any:
    """A single value as JSON holds it. Unless it `is_whole`, distributions leave out where their sizes came from."""
    if isinstance(value, Spread | Observable):
        return value.record() if is_whole else value.essentials()
    return value.record() if isinstance(value, UsersFunction) else value


def flattened_record(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yields the values inside a record's tables, by names like lengths.mean and species.tube.share."""
    for name, value in record.items():
        if name == "species" and isinstance(value, list):
            yield f"{prefix}species", [table["name"] for table in value]
            value = {table["name"]: table for table in value}
        if isinstance(value, dict):
            yield from flattened_record(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def fingerprint_of(physics: Mapping[str, Any]) -> str:
    """Records leave out the keys that are at their defaults, so a key that is added later changes no fingerprint."""
    return hashlib.sha256(json.dumps(physics, sort_keys=True).encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Case(Setup):
    measurements: tuple[Measurement, ...]
    notes: tuple[str, ...] = field(default=(), compare=False)  # warnings about how its study was written; never stored
    precision: float | None = field(default=None, compare=False)  # that `run` samples its threshold to; never stored
    # The fingerprint that an earlier format gave it. Its saved rods and progress go by that until they are rewritten.
    former_fingerprint: str | None = field(default=None, compare=False)

    @classmethod
    def of(cls, setup: Setup, keys: Mapping[str, Any]) -> Self:
        """The case that adds to a setup the measurements that these keys ask for."""
        every = (kind.of_keys(keys).adapted_to(setup) for kind in MEASUREMENTS)
        wanted = tuple(entry for entry in every if entry.applies_to(setup))
        return cls(setup.name, setup.material, setup.sample, setup.sampling, wanted)

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        parts = Material.of_keys(record), Sample.of_keys(record), Sampling.of_keys(record)
        return cls.of(Setup(record["name"], *parts), record)

    def _values(self, is_whole: bool) -> dict[str, Any]:
        parts = self.material, self.sample, self.sampling, *self.measurements
        given = {name: value for part in parts for name, value in part.given().items()}
        return dict(mapped(partial(_plain, is_whole), {"name": self.name} | given))

    def record(self) -> dict[str, Any]:
        """The case as JSON stores it."""
        return self._values(is_whole=True)

    def physics(self) -> dict[str, Any]:
        """The part of the record that the realizations depend on."""
        idle = {*AMOUNTS, "has_earlier_moves", *(["rods"] if self.sampling.adds_rods else [])}
        return {name: value for name, value in self._values(is_whole=False).items() if name not in idle}

    def subject(self) -> str:
        """A text that is equal for cases of one material and the same measurements, whatever their size and seed."""
        keys = self.material.given() | {"find": self.sampling.find, "periodic": self.sample.periodic}
        for entry in self.measurements:
            keys |= {} if entry.ONLY_WATCHES else entry.given()
        return json.dumps({name: mapped(partial(_plain, False), value) for name, value in keys.items() if value})

    @cached_property
    def percolation(self) -> Percolation:
        """The measurement of its thresholds, which every case has, as its first."""
        return next(entry for entry in self.measurements if isinstance(entry, Percolation))

    @property
    def circuit(self) -> Conductivity | None:
        return next((entry for entry in self.measurements if isinstance(entry, Conductivity)), None)

    @property
    def resistors(self) -> Resistors | None:
        return circuit.resistors if (circuit := self.circuit) else None

    def with_amounts(self, realizations: int, save_configurations: int) -> Self:
        sampling = replace(self.sampling, realizations=realizations, save_configurations=save_configurations)
        return replace(self, sampling=sampling)

    def differences(self, other: "Case") -> list[str]:
        """How another case's physics differs from this one's, in words."""

        def flat(case: Case) -> dict[str, Any]:
            return dict(flattened_record(case.physics()))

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
        found = [f"{name} was {shown(ours.get(name))}, now {shown(theirs.get(name))}" for name in changed]
        if "unit" in changed and not self.material.unit:  # a table's header may have brought it in
            found.append('to go on with no units, set unit = "none"')
        return found

    @cached_property
    def fingerprint(self) -> str:
        """Names the saved progress that is valid for this case."""
        return fingerprint_of(self.physics())

    @cached_property
    def stored(self) -> dict[str, Shape]:
        """The shape of each quantity that is stored of a realization."""
        return {name: shape for entry in self.measurements for name, shape in entry.stores(self).items()}

    @cached_property
    def built_in(self) -> frozenset[str]:
        """The stored quantities that are no observables of the user's, which may have any name."""
        return frozenset(self.stored.keys() - self.observables.keys())

    @property
    def observables(self) -> dict[str, Observable]:
        return {name: each for x in self.measurements if isinstance(x, Observables) for name, each in x.observe}

    def coordinates(self) -> dict[str, Any]:
        """The values along those dimensions of the stored quantities that have any."""
        given = {name: values for entry in self.measurements for name, values in entry.coordinates(self).items()}
        return {"realization": np.arange(self.sampling.realizations), **given}

    @cached_property
    def row(self) -> np.dtype[np.void]:
        """What is stored of each realization."""
        return record_of(self.stored)

    def measure(self, realization: Realization) -> Records:
        """The row that is stored of one realization."""
        reaches = (entry.reach(self, realization.rods) for entry in self.measurements)
        realization = replace(realization, reach=max((each for each in reaches if each is not None), default=None))
        found = self.percolation.measure(self, realization, {})
        values = dict(found)
        for entry in self.measurements[1:]:
            values |= entry.measure(self, realization, found)
        return np.array([tuple(values[name] for name in self.stored)], self.row)

    @cached_property
    def cells_per_rod(self) -> float:
        """About how many Monte Carlo cells a hard rod passes through."""
        return 1 + 0.4 * math.sqrt(self.sample.number_density * self.material.distribution.mean**3)

    @cached_property
    def sweep_seconds(self) -> float:
        """A model of the time that a sweep of hard rods takes. No clock enters it."""
        return 1.2e-7 * self.sample.rods * math.sqrt(self.cells_per_rod)

    def recipe(self, replica: int) -> Recipe:
        """How a chain of hard rods runs. What only watches it does not count, so as to change no sample."""
        seconds = sum(entry.cost(self).seconds for entry in self.measurements if not entry.ONLY_WATCHES)
        return Recipe(
            self.sampling.burn_in,
            self.sampling.spacing,
            self.conditions,
            key=int(self.stream(Purpose.BRANCHES, replica).random_raw()),
            crowding=round(self.volume_fraction / self.material.ordering_fraction, 2),
            sample_cost=round(_THRESHOLDS_IN_SWEEPS + seconds / self.sweep_seconds, 1),
            branches=self.sampling.replicas >= FEWEST_TO_BRANCH,
            parts_late=self.sampling.is_chosen,
        )

    def replica(self, number: int, state: State | None = None) -> Replica:
        """A chain of hard rods, from its start or from a saved state."""
        rods, source = self.start_of(number)
        if state:
            return Replica.resumed(state, rods, self.recipe(number))
        return Replica.started(rods, source, self.recipe(number))

    def parameters(self) -> dict[str, Any]:
        """The record, with what follows from it."""
        material, lengths, diameter = self.material, self.material.distribution, self.material.mean_diameter
        record = _UNSET_PARAMETERS | self.record()
        loadings = dict[str, Any].fromkeys(("number_density", "volume_fraction"))
        if not self.sampling.adds_rods:
            for name, measure in measures_of(material).items():
                if diameter or name == "number_density":
                    loadings[name] = float(measure.at(material, self.sample.number_density))
        # Elsewhere the rods find their own order.
        is_order_given = record["nematic_order"] or not (material.is_hard or self.sampling.frames or "field" in record)
        has_one_core = material.is_hard and isinstance(record.get("diameters"), float)
        return record | {
            "core_diameter": diameter if has_one_core else 0.0,
            **loadings,
            **species_loadings(material, loadings),
            "nematic_order": record["nematic_order"] if is_order_given else None,
            **{name: value for entry in self.measurements for name, value in entry.parameters(self).items()},
            "mean_length": lengths.mean,
            "weight_mean_length": lengths.weight_mean,
            "scaled_variance": lengths.scaled_variance,
            **({"mean_diameter": diameter} if diameter else {}),
        }
