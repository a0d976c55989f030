"""Checks the short chains and small boxes of `loading` against relaxed chains and large boxes."""

import sys
from dataclasses import replace
from typing import Any

from comparison import Comparison, Estimate

import rodperc_mpi as rp
from rodperc_mpi.analysis.estimators import estimate, resampling_units
from rodperc_mpi.analysis.results import CaseResult, ledger_of
from rodperc_mpi.model.case import Case
from rodperc_mpi.parallel.joining import default_comm
from rodperc_mpi.parallel.progress import Silent
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.parallel.world import World
from rodperc_mpi.questions.chosen_cases import sampling_of
from rodperc_mpi.running.studies import run_cases
from rodperc_mpi.study.resolve import resolve


def lognormal(mean: float) -> dict[str, Any]:
    return {"kind": "lognormal", "mean": mean, "scaled_variance": 0.5}


# With the volume fraction, and the rods and samples of the comparison.
MATERIALS = {
    "L = 5": ({"kind": "mono", "length": 5}, 0.2, 1500, 480),
    "log-normal, ⟨L⟩ = 20": (lognormal(20), 0.05, 4000, 800),
    "log-normal, ⟨L⟩ = 150": (lognormal(150) | {"max": 500}, 0.012, 4000, 1200),
}


def case_of(lengths: dict[str, Any], fraction: float, rods: int, count: int, **keys: Any) -> Case:
    sizes = {"volume_fraction": fraction, "rods": rods, "realizations": count}
    return resolve({"lengths": lengths, "core_diameter": 1, **sizes, **keys})[0]


def run(case: Case, **sampling: Any) -> CaseResult:
    cases = [replace(case, sampling=replace(case.sampling, **sampling))]
    return CaseResult(world.broadcast(run_cases(world, cases, None, False, Silent(), Stop()).ledgers)[0])


def quick(case: Case, each: int) -> CaseResult:
    """As `loading` samples, with so many samples from each chain."""
    sampling = sampling_of(case.material, case.sample.number_density, 2, count := case.sampling.realizations)
    sampling = replace(sampling, replicas=count // each)
    return run(replace(case, sampling=sampling))


def mean(result: CaseResult, key: str = "wrap") -> Estimate:
    found = estimate("mean", result.data[key], resampling_units(ledger_of(result)))
    return found.value, found.error


def short_chains() -> None:
    for name, material in MATERIALS.items():
        case = case_of(*material, replicas=4)
        table.add(f"mean `wrap` of short chains, {name}, against relaxed ones", mean(quick(case, 40)), mean(run(case)))


def boxes() -> None:
    """At the loading that is found, a far larger box should percolate at the gap."""
    for name, gap in zip(MATERIALS, (0.15, 0.25, 0.2), strict=True):
        row = rp.loading(lengths := MATERIALS[name][0], 1, gap=gap, hard=True, ranks=1 if world.size == 1 else None)
        large = quick(case_of(lengths, row["volume_fraction"], 8 * row["rods"], 16), 16)
        # δc falls at least as fast as the density rises, so this understates its error.
        error = gap * row["volume_fraction_error"] / row["volume_fraction"]
        found = large.summary()
        table.add(
            f"δc in 8 times the box at the loading of {name}", (found["delta_c"], found["delta_c_error"]), (gap, error)
        )


world, table = World(default_comm()), Comparison()
for part in (short_chains, boxes):
    if part.__name__ in (sys.argv[1:] or [part.__name__]):
        part()
table.finish()
