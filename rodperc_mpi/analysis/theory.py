"""What theory expects of a case. docs/analysis.md gives the formulas."""

import math

from rodperc_mpi.model.case import Case
from rodperc_mpi.physics.alignment import mean_sine
from rodperc_mpi.physics.bisection import least_where
from rodperc_mpi.physics.distribution import Lengths
from rodperc_mpi.physics.excluded_volume import ISOTROPIC_SINE, branching_volume, excluded_volume


def second_virial_density(lengths: Lengths, gap: float, core: float = 0.0, sine: float = ISOTROPIC_SINE) -> float:
    """The number density at which rods percolate at this gap, with their caps but with no loops."""
    return 1 / branching_volume(core + gap, lengths.mean, lengths.moment(2), sine, core)


def second_virial_gap(lengths: Lengths, density: float, core: float = 0.0, sine: float = ISOTROPIC_SINE) -> float:
    """The inverse of `second_virial_density`."""
    moments, spacing = (lengths.mean, lengths.moment(2)), density ** (-1 / 3)
    return least_where(lambda gap: density * branching_volume(core + gap, *moments, sine, core) > 1, 0.0, spacing, 100)


def predictions(case: Case, delta_c: float) -> dict[str, float]:
    """The `theory_` keys of a summary. Those of the slender limit are NaN for spheres and for parallel rods."""
    lengths, density, sine = case.distribution, case.number_density, mean_sine(case.nematic_order)
    weight_mean = lengths.weight_mean if lengths.weight_mean and sine else math.nan
    alignment = ISOTROPIC_SINE / (sine or math.nan)
    return {
        "theory_delta_c": second_virial_gap(lengths, density, case.core_diameter, sine),
        "theory_slender_delta_c": alignment * 2 / (math.pi * density * lengths.mean * weight_mean),
        "theory_slender_eta_c": alignment * delta_c / (2 * weight_mean),
        "theory_r0": lengths.mean / weight_mean,
        "theory_bethe_z_c": lengths.mean / weight_mean,
        "theory_excluded_volume": excluded_volume(case.core_diameter + delta_c, lengths.mean, sine),
    }
