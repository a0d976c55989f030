"""Second-virial thresholds. docs/analysis.md gives the formulas."""

from rodperc_mpi.physics.bisection import least_where
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.physics.excluded_volume import ISOTROPIC_SINE, branching_volume


def second_virial_density(lengths: Distribution, gap: float, core: float = 0.0, sine: float = ISOTROPIC_SINE) -> float:
    """The number density at which rods percolate at this gap, with their caps but with no loops."""
    return 1 / branching_volume(core + gap, lengths.mean, lengths.moment(2), sine, core)


def second_virial_gap(lengths: Distribution, density: float, core: float = 0.0, sine: float = ISOTROPIC_SINE) -> float:
    """The inverse of `second_virial_density`."""
    moments, spacing = (lengths.mean, lengths.moment(2)), density ** (-1 / 3)
    return least_where(lambda gap: density * branching_volume(core + gap, *moments, sine, core) > 1, 0.0, spacing, 100)
