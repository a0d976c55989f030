"""The conductivity of the network of junctions and rods, and its resistance between electrodes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from rodperc_mpi.arrays import AXES, Floats, Records, Shape
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.conductivity_samples import SampledConductivities
from rodperc_mpi.model.estimate import UNKNOWN, Estimate
from rodperc_mpi.model.matrix import CIRCUIT_KEYS, resistors_of
from rodperc_mpi.model.measurements.measurement import Cost, Measurement, Realization, Statistics, per_axis
from rodperc_mpi.model.measurements.percolation import SEGMENT_CONTACTS
from rodperc_mpi.model.resistors import Resistors, share_volume
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.physics.circuits.conductance import conductivities, connected, resistance_of, wrap_thresholds
from rodperc_mpi.physics.circuits.network import Network
from rodperc_mpi.physics.circuits.specimen import Junctions, Specimen, joined_within, periodic
from rodperc_mpi.physics.rods import Rods

MAX_CONTACTS = 1e8
_OTHERS = "other_conductivity", "other_junction_share"


def _weakenings(resistors: Resistors, gaps: Floats) -> Floats:
    """The factors by which tunnelling weakens junctions across these gaps, which may be in an array of any shape."""
    assert resistors.decay_length
    return np.reshape([math.exp(-2 * gap / resistors.decay_length) for gap in np.ravel(gaps).tolist()], np.shape(gaps))


def bottlenecks(resistors: Resistors, gaps: Floats) -> Floats:
    """The conductances of typical junctions across these gaps."""
    return _weakenings(resistors, gaps) / resistors.junction_ohms


@dataclass(frozen=True)
class Conductivity(Measurement):
    KEYS: ClassVar = CIRCUIT_KEYS
    NEEDS_GAPS = True
    PRINTED: ClassVar[tuple[str, ...]] = "conductivity", "critical_distance_estimate", "resistance"

    resistors: Resistors = field(default_factory=Resistors)
    electrode_depth: float | None = None  # `analyze` sets it, and so gets the resistance too
    other_resistors: tuple[Resistors, ...] = ()  # a sweep of `conductivity` solves the same rods for these too

    @classmethod
    def of_keys(cls, keys: Mapping[str, Any]) -> Self:
        shared = {"overlaps_conduct": keys.get("overlaps_conduct")}
        others = tuple(resistors_of(each | shared) for each in keys.get("other_resistors", ()))
        return cls(resistors_of(keys), keys.get("electrode_depth"), others)

    def given(self) -> dict[str, Any]:
        others = [replace(each, overlaps_conduct=None).given() for each in self.other_resistors]
        more = {"electrode_depth": self.electrode_depth, "other_resistors": others}
        return self.resistors.given() | {name: value for name, value in more.items() if value not in (None, [])}

    @property
    def all_resistors(self) -> tuple[Resistors, ...]:
        return self.resistors, *self.other_resistors

    def overlaps_matter(self, setup: Setup) -> bool:
        """Whether `overlaps_conduct` changes any of its results."""
        return share_volume(setup) and any(each.without_zeros().resistivity for each in self.all_resistors)

    def adapted_to(self, setup: Setup) -> Self:
        overlaps = (self.resistors.overlaps_conduct or "once") if self.overlaps_matter(setup) else None
        own, *others = (replace(each.without_zeros(), overlaps_conduct=overlaps) for each in self.all_resistors)
        return replace(self, resistors=own, other_resistors=tuple(others))

    def applies_to(self, setup: Setup) -> bool:
        return bool(self.resistors.given()) and not (setup.sample.device or self.resistors.MATRIX_CONDUCTS)

    def reach(self, setup: Setup, rods: Rods) -> float | None:
        """One search then serves the thresholds and the junctions. Tunnelling finds its own range."""
        return None if self.resistors.decay_length else joined_within(setup.material.gap, rods)

    def stores(self, setup: Setup) -> dict[str, Shape]:
        wanted = {
            "conductivity": True,
            "critical_distance_estimate": self.resistors.decay_length,
            "junction_share": self.resistors.rods_resist,
            "resistance": self.electrode_depth is not None,
        }
        width = len(self.other_resistors) * len(setup.sample.box)
        others: dict[str, Shape] = {name: {"resistors_and_axis": width} for name in _OTHERS if width}
        return {name: per_axis(setup) for name, is_wanted in wanted.items() if is_wanted} | others

    def _solved(self, setup: Setup, specimen: Specimen, wrap: Floats, key: int) -> Floats:
        """σ, the junctions' share and the bottleneck's conductance, by set of resistors and by axis.

        Sets that differ by factors share work.
        """
        network, rods = Network(specimen), specimen.whole
        left = dict(enumerate(self.all_resistors))
        table = np.full((3, len(left), rods.dimensions), np.nan)
        while left:
            base = next(iter(left.values()))
            kin = {k: factors for k, each in left.items() if (factors := each.factors_over(base))}
            of_junctions, of_rods = np.array(list(kin.values())).T
            resistances = base.resistances(setup, rods, key)
            gaps = wrap_thresholds(network, resistances, wrap)
            sigma, shares = conductivities(network, resistances, (of_junctions / of_rods).tolist(), gaps)
            table[:2, list(kin)] = sigma / of_rods[:, None], shares
            if gaps is not None:
                table[2, list(kin)] = (
                    _weakenings(base, gaps) / network.typical_ohms(resistances) / of_junctions[:, None]
                )
            left = {k: each for k, each in left.items() if k not in kin}
        return table

    def measure(self, setup: Setup, realization: Realization, found: Mapping[str, Any]) -> dict[str, Any]:
        rods, key = realization.rods, setup.junction_key(realization.index)
        searched = Junctions(found[SEGMENT_CONTACTS], None, realization.reach) if realization.reach else None
        sigma, shares, bottlenecks = self._solved(setup, periodic(rods, searched), found["wrap"], key)
        values: dict[str, Any] = {"conductivity": sigma[0], "junction_share": shares[0]}
        values |= zip(_OTHERS, (sigma[1:].ravel(), shares[1:].ravel()), strict=True)
        values["critical_distance_estimate"] = bottlenecks[0]
        if (depth := self.electrode_depth) is not None:
            given = self.resistors.resistances(setup, rods, key)
            values["resistance"] = [resistance_of(connected(rods, given, a, depth)[1]) for a in range(rods.dimensions)]
        return values

    def of_each(self, setup: Setup, rows: Records) -> list["SampledConductivities"]:
        """What these rows hold for its own resistors, and then for each of the others."""
        shares = rows["junction_share"] if self.resistors.rods_resist else np.ones_like(rows["conductivity"])
        found = [SampledConductivities(setup, self.resistors, rows["conductivity"], shares, rows["wrap"])]
        for number, resistors in enumerate(self.other_resistors):
            columns = slice(number * len(setup.sample.box), (number + 1) * len(setup.sample.box))
            sigma, shares = (rows[name][:, columns] for name in _OTHERS)
            found.append(SampledConductivities(setup, resistors, sigma, shares, rows["wrap"]))
        return found

    def summarize(self, setup: Setup, data: Statistics, known: Mapping[str, Estimate]) -> dict[str, Estimate]:
        found = self.of_each(setup, data.rows)[0].estimates(data.mean)
        if self.resistors.decay_length and self.resistors.may_be_open:  # δc counts the open junctions too
            each = data.rows["critical_distance_estimate"][:, setup.sample.periodic_axes]
            found["critical_distance_estimate"] = data.mean(np.log(each)).map(np.exp) if each.all() else UNKNOWN
        elif self.resistors.decay_length:
            found["critical_distance_estimate"] = known["delta_c"].map(partial(bottlenecks, self.resistors))
        if self.electrode_depth is not None:
            with np.errstate(divide="ignore"):  # the samples side by side
                for axis, conductances in zip(AXES, 1 / data.rows["resistance"].T, strict=False):
                    found[f"resistance_{axis}"] = data.mean(conductances).map(np.reciprocal)
        return found

    def shown(self, setup: Setup) -> list[str]:
        by_axes = [f"conductivity{ending}" for ending in ("", *setup.material.axis_groups)]
        forms = "conductivity_si", "sheet_resistance", "junction_share", "critical_distance_estimate"
        return [*by_axes, *forms, *(f"resistance_{axis}" for axis in AXES)]

    def parameters(self, setup: Setup) -> dict[str, Any]:
        return self.resistors.unit_keys()

    def _contacts(self, setup: Setup) -> float:
        density = setup.sample.number_density
        return setup.sample.rods * max(each.contacts_per_rod(setup.material, density) for each in self.all_resistors)

    def check(self, setup: Setup) -> None:
        for resistors in self.all_resistors:
            resistors.check_material(setup.material)
        if self._contacts(setup) > MAX_CONTACTS:
            cause = f"decay_length {decay:g}" if (decay := self.resistors.decay_length) else "this density"
            raise InputError(
                f"at {cause} about {self._contacts(setup):.2g} contacts matter, "
                f"over the limit of {MAX_CONTACTS:.0g}; use fewer rods, and check the units"
            )

    def cost(self, setup: Setup) -> Cost:
        contacts = self._contacts(setup)
        return Cost((450 if self.resistors.rods_resist else 150) * contacts, 4e-7 * contacts)
