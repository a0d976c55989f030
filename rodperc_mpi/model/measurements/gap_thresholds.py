"""The gaps at which a realization spans and wraps, and the contacts that a rod then has."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rodperc_mpi.arrays import Floats, Records, Shape
from rodperc_mpi.model.estimate import Estimate
from rodperc_mpi.model.measurements.measurement import Realization, Statistics, per_axis
from rodperc_mpi.model.measurements.percolation import CONTACTS, RODS, SEGMENT_CONTACTS, Percolation
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.physics.excluded_volume import ISOTROPIC_SINE
from rodperc_mpi.physics.thresholds import thresholds_with_contacts
from rodperc_mpi.physics.virial import VirialTheory


@dataclass(frozen=True)
class GapThresholds(Percolation):
    QUANTITY = "delta"
    PRINTED = "span", "wrap"

    def applies_to(self, setup: Setup) -> bool:
        return not setup.sampling.adds_rods

    def stores(self, setup: Setup) -> dict[str, Shape]:
        return dict.fromkeys(("span", "wrap", "span_coordination", "wrap_coordination"), per_axis(setup))

    def measure(self, setup: Setup, realization: Realization, found: Mapping[str, Any]) -> dict[str, Any]:
        table, contacts, of_segments = thresholds_with_contacts(
            realization.rods, setup.learnt_bracket, realization.hints, realization.reach or 0.0
        )
        table = table.reshape(4, -1)
        setup.note_thresholds(table[0], table[1])
        values = {"span": table[0], "wrap": table[1], "span_coordination": table[2], "wrap_coordination": table[3]}
        return values | {RODS: lambda: realization.rods, CONTACTS: contacts, SEGMENT_CONTACTS: of_segments}

    def values(self, setup: Setup, rows: Records) -> tuple[Floats, Floats]:
        return rows["span"], rows["wrap"]

    def critical_values(self, setup: Setup, critical: Estimate) -> dict[str, Estimate]:
        material, lengths, density = setup.material, setup.material.distribution, setup.sample.number_density
        # As in the paper, η of hard rods is that of rods as thick as the gap.
        thin = VirialTheory.of_one_diameter(lengths.mean, 0.0, 0.0, 0.0, material.dimensions)
        shells = thin if material.is_hard else material.theory
        values = {
            "delta_c": critical,
            "delta_c_over_mean_length": critical.map(lambda x: x / (lengths.mean or math.nan)),
            "weight_mean_length_over_delta_c": critical.map(lambda x: lengths.weight_mean / x),
            "rms_length_over_delta_c": critical.map(lambda x: math.sqrt(lengths.moment(2)) / x),
            "reduced_density": critical.map(lambda x: density * x**material.dimensions),
            "eta_c": critical.map(lambda x: density * shells.volume(x)),
        }
        # The excluded volume gives the number of contacts for straight, uncorrelated rods only.
        if not (material.is_hard or material.is_wavy or setup.sampling.frames) and material.has_theory:
            values["z_c"] = critical.map(lambda x: density * material.theory.excluded(x))
        return values

    def expected(self, setup: Setup) -> float:
        theory = setup.material.theory_at(setup.sample.number_density)
        return theory.second_virial_gap(setup.sample.number_density) if theory else math.nan

    def summarize(self, setup: Setup, data: Statistics, known: Mapping[str, Estimate]) -> dict[str, Estimate]:
        counted = data.critical(data.rows["span_coordination"], data.rows["wrap_coordination"])
        estimates = self.critical_values(setup, data.critical(*self.values(setup, data.rows)))
        estimates["z_c_counted"] = counted
        estimates.setdefault("z_c", counted)
        return estimates | self.by_direction(setup, data)

    def theory(self, setup: Setup, known: Mapping[str, Estimate]) -> dict[str, float]:
        """The slender limits are NaN for spheres, for parallel rods, and beyond the paper's materials."""
        material, delta_c = setup.material, known["delta_c"].value
        lengths, density, sine = material.distribution, setup.sample.number_density, material.theory.mean_sine
        weight_mean = lengths.weight_mean if lengths.weight_mean and sine and material.is_plain else math.nan
        theory = material.theory_at(density)
        alignment = ISOTROPIC_SINE / (sine or math.nan)
        return {
            "theory_delta_c": self.expected(setup),
            "theory_slender_delta_c": alignment * 2 / (math.pi * density * lengths.mean * weight_mean),
            "theory_slender_eta_c": alignment * delta_c / (2 * weight_mean),
            "theory_r0": lengths.mean / weight_mean,
            "theory_bethe_z_c": lengths.mean / weight_mean,
            "theory_excluded_volume": float(theory.excluded(delta_c)) if theory else math.nan,
        }

    def shown(self, setup: Setup) -> list[str]:
        if not setup.material.is_hard:
            return [*super().shown(setup), "delta_c_over_mean_length", "eta_c", "z_c", "z_c_counted"]
        scaled = [] if setup.material.axis_groups else ["reduced_density", "rms_length_over_delta_c"]
        return [*super().shown(setup), "volume_fraction", *scaled, "z_c"]
