"""What a case will cost in memory and in time."""

import math

from rodperc_mpi.model.case import Case


def rods_drawn(case: Case) -> float:
    """About how many rods one realization draws. A device is cut from more than it holds."""
    return case.sample.number_density * math.prod(case.surroundings) if case.sample.device else case.sample.rods


def memory_needed(case: Case) -> float:
    """Peak bytes on one rank for one realization, beyond the interpreter's own."""
    # Rods longer than the box are listed once for each pass through it.
    passes = 1.5 * case.material.distribution.mean / case.sample.shortest_side * (not case.sample.device)
    chain = 500 + 100 * case.cells_per_rod if case.material.is_hard else 0
    # Points and segments; and the contacts of penetrable rods that overlap at no gap.
    material, segments = case.material, case.material.sampler.mean_segments
    overlaps = 0 if material.is_hard else case.sample.number_density * material.theory.excluded(material.gap)
    shapes = 0 if material.is_plain else 150 * segments + 40 * overlaps * min(segments, 4)
    measuring = sum(entry.cost(case).memory for entry in case.measurements)
    return 5e6 + rods_drawn(case) * (130 + 300 * passes + chain + shapes) + measuring


def seconds_guess(case: Case) -> float:
    """A rough time for one realization, to order and batch tasks until some are timed."""
    # A chain takes some tens of sweeps for a sample, and many more near ordering.
    crowding = case.material.is_hard and min(case.volume_fraction / case.material.ordering_fraction, 1.2)
    sweeps = (20 + 500 * crowding**4) * math.sqrt(case.cells_per_rod) if case.material.is_hard else 0
    return (
        3e-4
        + rods_drawn(case) * (4e-7 * case.material.sampler.mean_segments + 2e-7 * sweeps)
        + sum(entry.cost(case).seconds for entry in case.measurements)
    )
