"""The bias of σ in small boxes, beside the allowance that `conductivity` makes for it.

mpirun -n 2 python benchmarks/validate_box_bias.py
"""

import math
import warnings
from typing import Any

from mpi4py import MPI
from rodperc_mpi.workflows.box_bias import Logarithm, samples_of

import rodperc_mpi as rp

Sizes = tuple[tuple[int, int], ...]  # rods and realizations; the last stands for infinite size


def mono(length: float, **keys: Any) -> dict[str, Any]:
    return {"lengths": {"kind": "mono", "length": length}, **keys}


BROAD = {"lengths": {"kind": "lognormal", "mean": 1, "scaled_variance": 0.5}}
SMALL: Sizes = ((100, 4000), (1000, 1000), (30_000, 60))
DENSE: Sizes = ((300, 200), (1000, 40), (8000, 4))
TUNNELLING: Sizes = ((1000, 200), (8000, 40), (200_000, 6))
CASES: dict[str, tuple[dict[str, Any], Sizes]] = {
    "sticks, 7 per square length": (mono(1, dimensions=2, number_density=7), SMALL),
    "sticks, 30 per square length": (mono(1, dimensions=2, number_density=30), SMALL),
    "lognormal sticks, 10 per square length": (BROAD | {"dimensions": 2, "number_density": 10}, SMALL),
    "spheres, 50%": (mono(0, diameters=1, volume_fraction=0.5), SMALL),
    "L/D = 100, 2%": (mono(100, diameters=1, volume_fraction=0.02), SMALL),
    "L/D = 2500, 1%": (mono(2500, diameters=1, volume_fraction=0.01), DENSE),
    "L/D = 20, 0.5%, ξ = 0.3 D": (mono(20, diameters=1, volume_fraction=0.005, decay_length=0.3), TUNNELLING),
    "L/D = 20, 0.5%, ξ = 0.03 D": (mono(20, diameters=1, volume_fraction=0.005, decay_length=0.03), TUNNELLING),
}

warnings.simplefilter("ignore", rp.StudyWarning)  # the boxes are small on purpose
lines, are_covered = ["| material | rods | bias of ln σ | allowance |", "|---" * 4 + "|"], True
for name, (keys, sizes) in CASES.items():
    runs = (rp.run(keys, junction_resistance=1, rods=rods, realizations=count)["case"] for rods, count in sizes)
    *small, large = (Logarithm.of(result, *samples_of(result)) for result in runs)
    for (rods, _), each in zip(sizes, small, strict=False):
        bias, error = each.value - large.value, math.hypot(each.error, large.error, large.allowance)
        lines.append(f"| {name} | {rods:,} | {bias:+.4f} +- {error:.4f} | {each.allowance:.4f} |")
        are_covered &= abs(bias) < 1.5 * each.allowance + 2 * error
if MPI.COMM_WORLD.rank == 0:
    print("\n".join(lines), flush=True)
    if not are_covered:
        raise SystemExit("a bias is well over its allowance")
