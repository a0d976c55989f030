"""The bias of σ in small boxes, beside the allowance that `conductivity` makes for it.

mpirun -n 2 python benchmarks/validate_box_bias.py
"""

import math
import warnings
from typing import Any

from mpi4py import MPI

import rodperc_mpi as rp
from rodperc_mpi.analysis.results import CaseResult, case_of, ledger_of
from rodperc_mpi.questions.conduction import Conduction, LogConductivity

Sizes = tuple[tuple[int, int], ...]  # rods and realizations; the last stands for infinite size


def mono(length: float, **keys: Any) -> dict[str, Any]:
    return {"lengths": {"kind": "mono", "length": length}, **keys}


def logarithm_of(result: CaseResult) -> LogConductivity:
    case = case_of(result)
    assert case.circuit
    return Conduction.of(ledger_of(result), *case.circuit.of_each(case, ledger_of(result).rows)).logarithm


BROAD = {"lengths": {"kind": "lognormal", "mean": 1, "scaled_variance": 0.5}}
SMALL: Sizes = ((100, 4000), (1000, 1000), (30_000, 60))
DENSE: Sizes = ((300, 200), (1000, 40), (8000, 4))
TUNNELLING: Sizes = ((400, 1200), (2000, 300), (40_000, 30))
CASES: dict[str, tuple[dict[str, Any], Sizes]] = {
    "sticks, 7 per square length": (mono(1, dimensions=2, number_density=7), SMALL),
    "sticks, 30 per square length": (mono(1, dimensions=2, number_density=30), SMALL),
    "lognormal sticks, 10 per square length": (BROAD | {"dimensions": 2, "number_density": 10}, SMALL),
    "spheres, 50%": (mono(0, diameters=1, volume_fraction=0.5), SMALL),
    "L/D = 100, 2%": (mono(100, diameters=1, volume_fraction=0.02), SMALL),
    "L/D = 2500, 1%": (mono(2500, diameters=1, volume_fraction=0.01), DENSE),
    "L/D = 20, 0.5%, ξ = D": (mono(20, diameters=1, volume_fraction=0.005, decay_length=1), TUNNELLING),
    "L/D = 20, 2%, ξ = 0.3 D": (mono(20, diameters=1, volume_fraction=0.02, decay_length=0.3), TUNNELLING),
    "L/D = 20, 0.5%, ξ = 0.3 D": (mono(20, diameters=1, volume_fraction=0.005, decay_length=0.3), TUNNELLING),
    "L/D = 20, 0.5%, ξ = 0.03 D": (mono(20, diameters=1, volume_fraction=0.005, decay_length=0.03), TUNNELLING),
}

warnings.simplefilter("ignore", rp.StudyWarning)  # the boxes are small on purpose
lines, are_covered = ["| material | rods | bias of ln σ | allowance |", "|---" * 4 + "|"], True
for name, (keys, sizes) in CASES.items():
    runs = (
        rp.run(keys, hard=False, junction_resistance=1, rods=rods, realizations=count)["case"] for rods, count in sizes
    )
    *small, large = map(logarithm_of, runs)
    for (rods, _), each in zip(sizes, small, strict=False):
        bias, error = each.value - large.value, math.hypot(each.uncertainty.statistical, large.error)
        lines.append(f"| {name} | {rods:,} | {bias:+.4f} +- {error:.4f} | {each.uncertainty.of_box:.4f} |")
        are_covered &= abs(bias) < 1.5 * each.uncertainty.of_box + 2 * error
if MPI.COMM_WORLD.rank == 0:
    print("\n".join(lines), flush=True)
    if not are_covered:
        raise SystemExit("a bias is well over its allowance")
