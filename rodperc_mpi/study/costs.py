"""What a case will cost in memory and in time."""

import math

from rodperc_mpi.model.case import Case
from rodperc_mpi.physics.excluded_volume import excluded_volume, isotropic_limit


def tunnelling_contacts(case: Case) -> float:
    """About how many contacts the conductivity has to list."""
    if not case.decay_length:
        return 0.0
    shell = case.core_diameter + 12 * case.decay_length
    return float(case.rods * (3 + case.number_density * excluded_volume(shell, case.distribution.mean) / 2))


def _cells_per_rod(case: Case) -> float:
    """About how many Monte Carlo cells a hard rod passes through."""
    return 1 + 0.4 * math.sqrt(case.number_density * case.distribution.mean**3)


def memory_needed(case: Case) -> float:
    """Peak bytes on one rank for one realization, beyond the interpreter's own."""
    # Rods longer than the box are listed once for each pass through it.
    passes = 1.5 * case.distribution.mean / min(case.box)
    chain = 500 + 100 * _cells_per_rod(case) if case.is_hard else 0
    return (
        5e6
        + case.rods * (130 + 300 * passes + chain + 150 * bool(case.remove_volume))
        + 150 * tunnelling_contacts(case)
    )


def seconds_guess(case: Case) -> float:
    """A rough time for one realization, to order and batch tasks until some are timed."""
    # A chain takes some tens of sweeps for a sample, and many more near ordering.
    crowding = case.is_hard and case.volume_fraction / isotropic_limit(
        case.core_diameter, case.distribution.weight_mean
    )
    sweeps = (20 + 500 * crowding**4) * math.sqrt(_cells_per_rod(case)) if case.is_hard else 0
    return 3e-4 + case.rods * (4e-7 + 2e-7 * sweeps) + 2e-6 * tunnelling_contacts(case)
