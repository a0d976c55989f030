"""What is wrong or doubtful about a resolved case, and what it will cost."""

import numpy as np

from rodperc_mpi._kernels.contacts import MAX_LENGTH_IN_BOXES
from rodperc_mpi.errors import InputError
from rodperc_mpi.study.case import Case
from rodperc_mpi.study.sizes import BOX_IN_RODS


def check_case(case: Case) -> None:
    """Refuses a case that could only fail later."""
    # A length that the whole run has one chance in a thousand to exceed.
    rare = min(1 - 1e-3 / (case.rods * case.realizations), 1 - 2**-53)
    longest = float(case.distribution.quantiles(np.array([rare]))[0])
    if longest > MAX_LENGTH_IN_BOXES * min(case.box):
        raise InputError(
            f"rods up to {longest:.3g} long would cross the box of {min(case.box):.3g} over {MAX_LENGTH_IN_BOXES} "
            "times; use a larger box or set lengths.max, and check that all sizes are in one unit"
        )


def doubts(cases: list[Case]) -> list[str]:
    """Warnings about cases that will run, but may mislead."""
    ratios = {case.name: min(case.box) / case.distribution.longest for case in cases if case.distribution.longest}
    small = [f"{name!r} ({ratio:.3g})" for name, ratio in ratios.items() if ratio < BOX_IN_RODS * (1 - 1e-9)]
    if not small:
        return []
    listed = ", ".join(small[:3]) + (f" and {len(small) - 3} more" if len(small) > 3 else "")
    return [f"the box is under {BOX_IN_RODS} longest rods in {listed}: expect finite-size bias, or use more rods"]


def memory_needed(case: Case) -> float:
    """Peak bytes on one rank for one realization, beyond the interpreter's own."""
    # Rods longer than the box are listed once for each pass through it.
    passes = 1.5 * case.distribution.mean / min(case.box)
    return 5e6 + case.rods * (130 + 300 * passes)


def seconds_guess(case: Case) -> float:
    """A rough time for one realization, to order and batch tasks until some are timed."""
    return 3e-4 + 4e-7 * case.rods
