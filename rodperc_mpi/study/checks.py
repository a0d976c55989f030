"""What is wrong or doubtful about a resolved case."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rodperc_mpi._kernels.contacts import MAX_LENGTH_IN_BOXES
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.physics.distribution import Lengths
from rodperc_mpi.physics.excluded_volume import isotropic_limit
from rodperc_mpi.physics.hard.chain import MAX_HARD_RODS
from rodperc_mpi.study.costs import tunnelling_contacts
from rodperc_mpi.study.sizes import BOX_IN_RODS

MAX_VOLUME_FRACTION = 0.55
MAX_TUNNELLING_CONTACTS = 1e8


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
    if case.decay_length and tunnelling_contacts(case) > MAX_TUNNELLING_CONTACTS:
        raise InputError(
            f"at decay_length {case.decay_length:g} about {tunnelling_contacts(case):.2g} contacts matter, "
            f"over the limit of {MAX_TUNNELLING_CONTACTS:.0g}; use fewer rods, and check the units"
        )
    if case.is_hard:
        if case.nematic_order:
            raise InputError("nematic_order is for penetrable rods; hard rods find their own order")
        if case.rods > MAX_HARD_RODS:
            raise InputError(f"a hard-rod case takes at most {MAX_HARD_RODS:,} rods, not {case.rods:,}; give rods")
        if case.volume_fraction > MAX_VOLUME_FRACTION or case.core_diameter > min(case.box):
            raise InputError(
                f"cores of diameter {case.core_diameter:g} at volume fraction {case.volume_fraction:.3g} cannot form "
                f"a fluid in this box (the limit is {MAX_VOLUME_FRACTION}); check the units (no per cent)"
            )


def readings(table: Mapping[str, Any], lengths: Lengths) -> list[tuple[str, bool]]:
    """What to tell the user about lengths from a file, and whether each line is a warning."""
    if "read" not in table:
        return []
    steps = [f"{key} {table[key]:g}" for key in ("scale", "max", "subtract") if key in table]
    changed = f" (after {', '.join(steps)})" if steps else ""
    line = f"read {table['read']}: <L> = {lengths.mean:.5g}, L_w = {lengths.weight_mean:.5g}{changed}"
    return [(line, False), *((note, True) for note in table["notes"])]


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def remarks(cases: list[Case]) -> list[tuple[str, bool]]:
    """What to tell the user before a run, and whether each line is a warning."""
    read = [line for case in cases for line in readings(case.lengths, case.distribution)]
    return read + [(doubt, True) for doubt in doubts(cases)]


def _tail_spans(case: Case) -> bool:
    """Whether an unbounded distribution usually gives a rod that nearly spans the box alone."""
    lengths = case.distribution
    return math.isinf(lengths.upper_bound) and lengths.quantiles(np.array([1 - 0.7 / case.rods]))[0] > min(case.box) / 2


def doubts(cases: list[Case]) -> list[str]:
    """Warnings about cases that will run, but may mislead."""
    found = []
    ratios = {case.name: min(case.box) / case.distribution.longest for case in cases if case.distribution.longest}
    if small := [f"{name!r} ({ratio:.3g})" for name, ratio in ratios.items() if ratio < BOX_IN_RODS * (1 - 1e-9)]:
        found.append(
            f"the box is under {BOX_IN_RODS} longest rods in {_some(small)}: expect finite-size bias, or use more rods"
        )
    if tailed := [repr(case.name) for case in cases if _tail_spans(case)]:
        found.append(
            f"the longest rods drawn in {_some(tailed)} are over half the box, which biases `span` low; "
            "use --criterion wrap-any, or set lengths.max"
        )
    if dense := [
        repr(case.name)
        for case in cases
        if case.is_hard and case.volume_fraction > isotropic_limit(case.core_diameter, case.distribution.weight_mean)
    ]:
        found.append(f"the rods are dense enough to turn nematic, or to jam, in {_some(dense)}")
    return found
