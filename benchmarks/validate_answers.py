"""How often `loading` and `conductivity` cover the truth: mpirun -n 2 python benchmarks/validate_answers.py

Each case is answered with many seeds at the default precision. Its truth is a published value, or else comes from
`run` in boxes and numbers that are set here, so that it owes nothing to the commands' choice of sizes.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI

import rodperc_mpi as rp

SEEDS, FIRST_SEED = 30, 50_000
LEAST, MOST = 0.6, 0.8
Value = tuple[float, float]  # with its error


def mono(length: float, **keys: Any) -> dict[str, Any]:
    return {"lengths": {"kind": "mono", "length": length}, **keys}


def lognormal(mean: float, variance: float, **keys: Any) -> dict[str, Any]:
    return {"lengths": {"kind": "lognormal", "mean": mean, "scaled_variance": variance}, **keys}


def extrapolated(keys: dict[str, Any]) -> Value:
    sizes = [{"rods": rods, "realizations": count} for rods, count in ((40_000, 1500), (160_000, 400), (640_000, 100))]
    (row,) = rp.extrapolate(rp.run(keys | {"case": sizes}, find="density"))
    return row["number_density_c"], row["number_density_c_error"]


def hard_threshold(keys: dict[str, Any]) -> Value:
    """Between two densities on either side, where δc at infinite size is the gap."""
    densities, rods = (0.0208, 0.0216), {key: value for key, value in keys.items() if key != "gap"}
    sizes = [{"rods": count, "realizations": many} for count, many in ((1000, 1600), (4000, 800), (16_000, 400))]
    rows = [
        rp.extrapolate(rp.run(rods | {"case": sizes}, number_density=density, replicas=4, seed=seed))[0]
        for seed, density in enumerate(densities)
    ]
    slope = (densities[1] - densities[0]) / (rows[1]["delta_c"] - rows[0]["delta_c"])
    part = (keys["gap"] - rows[0]["delta_c"]) * slope / (densities[1] - densities[0])
    error = math.hypot((1 - part) * rows[0]["delta_c_error"], part * rows[1]["delta_c_error"])
    return densities[0] + part * (densities[1] - densities[0]), abs(slope) * error


def in_large_boxes(rods: int, count: int, **more: Any) -> Callable[[dict[str, Any]], Value]:
    def truth(keys: dict[str, Any]) -> Value:
        (row,) = rp.run(keys, rods=rods, realizations=count, **more).summary()
        return row["conductivity"], row["conductivity_error"]

    return truth


FILM = lognormal(20, 0.2, diameter=0.04, dimensions=2, junction_resistance=20, resistance_per_length=18)
TUNNELS = mono(500, diameter=10, hard=False, decay_length=1, junction_resistance=1e5, volume_fraction=0.025)
CASES: dict[str, tuple[dict[str, Any], Callable[[dict[str, Any]], Value]]] = {
    "threshold of sticks": (mono(1, dimensions=2), lambda _: (5.6372858, 0)),
    "threshold of spheres": (mono(0, diameter=1), lambda _: (0.341889 * 6 / math.pi, 0)),
    "threshold of log-normal rods": (lognormal(100, 0.4, diameter=1), extrapolated),
    "threshold of hard rods": (mono(5, diameter=1, gap=0.45, hard=True), hard_threshold),
    "conductivity of a film": (FILM | {"volume_fraction": 0.04}, in_large_boxes(100_000, 60)),
    "conductivity of a bulk": (
        mono(20, diameter=1, junction_resistance=1, volume_fraction=0.08),
        in_large_boxes(100_000, 100),
    ),
    "conductivity by tunnelling": (TUNNELS, in_large_boxes(100_000, 60)),
    "conductivity of hard rods": (
        mono(10, diameter=1, hard=True, decay_length=0.4, junction_resistance=1, volume_fraction=0.1),
        in_large_boxes(30_000, 64),
    ),
}


def answer(keys: dict[str, Any], seed: int) -> Value:
    if "junction_resistance" in keys:
        (row,) = rp.conductivity_curve(**keys, seed=seed, comm=MPI.COMM_SELF)
        return row["conductivity"], row["conductivity_error"]
    row = rp.loading(**keys, seed=seed, comm=MPI.COMM_SELF)
    return row["number_density"], row["number_density_error"]


def say(name: str, truth: str, misses: np.ndarray) -> None:
    if MPI.COMM_WORLD.rank == 0:
        shares = " | ".join(f"{np.mean(abs(misses) < errors):.0%}" for errors in (1, 2))
        print(f"| {name} | {truth} | {len(misses)} | {shares} | {misses.mean():+.2f} |", flush=True)


warnings.simplefilter("ignore", rp.StudyWarning)
world, pooled = MPI.COMM_WORLD, []
if world.rank == 0:
    print("| case | truth | seeds | within one error | within two | mean miss, in errors |\n" + "|---" * 6 + "|")
for number, (name, (keys, truth_of)) in enumerate(CASES.items()):
    (truth, doubt), first = truth_of(keys), FIRST_SEED + number * SEEDS
    answers = [answer(keys, seed) for seed in range(first + world.rank, first + SEEDS, world.size)]
    pooled += (misses := world.allreduce([(value - truth) / math.hypot(error, doubt) for value, error in answers]))
    say(name, f"{truth:.5g}" + f" ± {doubt / truth:.2%}" * bool(doubt), np.array(misses))
say("pooled", "", np.array(pooled))
if not LEAST <= np.mean(np.abs(pooled) < 1) <= MOST:
    raise SystemExit(f"the pooled coverage is outside {LEAST:.0%} to {MOST:.0%}")
