"""The gaps at which a realization spans and wraps, and the contacts that a rod then has."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from rodperc_mpi.model.estimate import Estimate
from rodperc_mpi.model.measurements.measurement import PER_AXIS, Measurement, Realization, Statistics
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.physics.alignment import mean_sine
from rodperc_mpi.physics.excluded_volume import ISOTROPIC_SINE, excluded_volume, rod_volume
from rodperc_mpi.physics.theory import second_virial_gap
from rodperc_mpi.physics.thresholds import thresholds_and_coordination


def critical_values(setup: Setup, delta: Estimate) -> dict[str, Estimate]:
    """What follows from δc."""
    material, lengths, density = setup.material, setup.material.distribution, setup.sample.number_density
    values = {
        "delta_c": delta,
        "delta_c_over_mean_length": delta.map(lambda x: x / (lengths.mean or math.nan)),
        "weight_mean_length_over_delta_c": delta.map(lambda x: lengths.weight_mean / x),
        "rms_length_over_delta_c": delta.map(lambda x: math.sqrt(lengths.moment(2)) / x),
        "reduced_density": delta.map(lambda x: density * x**setup.sample.dimensions),
        "eta_c": delta.map(lambda x: density * rod_volume(x, lengths.mean)),
    }
    # The excluded volume gives the number of contacts for uncorrelated rods only.
    if not (material.is_hard or setup.sampling.frames):
        sine = mean_sine(material.nematic_order)
        values["z_c"] = delta.map(lambda x: density * excluded_volume(x, lengths.mean, sine))
    return values


def expected_gap(setup: Setup) -> float:
    material = setup.material
    sine = mean_sine(material.nematic_order)
    return second_virial_gap(material.distribution, setup.sample.number_density, material.core_diameter, sine)


@dataclass(frozen=True)
class CriticalGaps(Measurement):
    PRINTED: ClassVar = {"span": "span", "wrap": "wrap"}

    def applies_to(self, setup: Setup) -> bool:
        return True

    def stores(self, setup: Setup) -> dict[str, int]:
        return dict.fromkeys(("span", "wrap", "span_coordination", "wrap_coordination"), PER_AXIS)

    def measure(self, setup: Setup, realization: Realization, found: Mapping[str, Any]) -> dict[str, Any]:
        (span, wrap), (at_span, at_wrap) = (x.reshape(2, -1) for x in thresholds_and_coordination(realization.rods))
        return {"span": span, "wrap": wrap, "span_coordination": at_span, "wrap_coordination": at_wrap}

    def summarize(self, setup: Setup, data: Statistics, known: Mapping[str, Estimate]) -> dict[str, Estimate]:
        rows = data.rows
        counted = data.critical(rows["span_coordination"], rows["wrap_coordination"])
        estimates = critical_values(setup, data.critical(rows["span"], rows["wrap"])) | {"z_c_counted": counted}
        estimates.setdefault("z_c", counted)
        if setup.material.nematic_order:
            by_axis = rows["span" if data.criterion == "span" else "wrap"]
            estimates["delta_c_along"] = data.central(by_axis[:, -1])
            estimates["delta_c_across"] = data.central(by_axis[:, :-1])
        return estimates

    def theory(self, setup: Setup, known: Mapping[str, Estimate]) -> dict[str, float]:
        """Those of the slender limit are NaN for spheres and for parallel rods. docs/analysis.md has the formulas."""
        material, delta_c = setup.material, known["delta_c"].value
        lengths, density, sine = material.distribution, setup.sample.number_density, mean_sine(material.nematic_order)
        weight_mean = lengths.weight_mean if lengths.weight_mean and sine else math.nan
        alignment = ISOTROPIC_SINE / (sine or math.nan)
        return {
            "theory_delta_c": expected_gap(setup),
            "theory_slender_delta_c": alignment * 2 / (math.pi * density * lengths.mean * weight_mean),
            "theory_slender_eta_c": alignment * delta_c / (2 * weight_mean),
            "theory_r0": lengths.mean / weight_mean,
            "theory_bethe_z_c": lengths.mean / weight_mean,
            "theory_excluded_volume": excluded_volume(material.core_diameter + delta_c, lengths.mean, sine),
        }

    def headings(self, setup: Setup) -> dict[str, str]:
        common = {"delta_c": "delta_c", "theory_delta_c": "2nd virial"}
        if setup.material.is_hard:
            scaled = {"reduced_density": "rho*delta_c^3", "rms_length_over_delta_c": "L_rms/delta_c"}
            return common | {"volume_fraction": "phi", **scaled, "z_c": "Z_c"}
        return common | {
            **{"delta_c_over_mean_length": "delta_c/<L>", "delta_c_along": "along z", "delta_c_across": "across z"},
            **{"eta_c": "eta_c", "z_c": "Z_c", "z_c_counted": "Z_c counted"},
        }
