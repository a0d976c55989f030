"""Times `thresholds` beside the SciPy baseline, and prints the tables of docs/performance.md.

Name parts to run only those: python benchmarks/penetrable.py baseline sizes
"""

import math
import operator
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from baseline import PENETRABLE, draw, scipy_gaps, seconds

import rodperc_mpi as rp
from rodperc_mpi.model.distributions.lognormal import LogNormal
from rodperc_mpi.physics.contacts import all_contacts
from rodperc_mpi.physics.vector_path import VARIABLE, available_paths

P1 = {"lengths": {"kind": "mono", "length": 28.4}, "number_density": 7.89e-4}
P1_FLAGS = ["run", "--lengths", "mono:length=28.4", "--number-density", "7.89e-4", "--overwrite"]


def per_rod(samples: list[rp.Rods]) -> float:
    """Mean microseconds, so that a widened search counts too."""
    return 1e6 * sum(seconds(rp.thresholds, rods) for rods in samples) / sum(map(len, samples))


def baseline() -> None:
    paths = available_paths()
    print(f"| case | SciPy, µs per rod | {' | '.join(paths)} |\n|---|---|{'---|' * len(paths)}")
    for name, case in PENETRABLE.items():
        samples = [draw(*case, 20_000, index) for index in range(20)]
        # The baseline is handed the shortest cutoff that would do; `thresholds` must find its own.
        found = rp.thresholds(samples[0])
        cutoff = max(found.span.max(), found.wrap.max()) * (1 + 1e-9)
        if name == "P1" and len(scipy_gaps(samples[0], cutoff)) != len(all_contacts(samples[0], cutoff)):
            raise SystemExit("the baseline finds other contacts")
        theirs, ours = [], dict[str, list[float]]()
        for _ in range(5):  # in turns, so that both see the same noise
            theirs.append(seconds(scipy_gaps, samples[0], cutoff) * 1e6 / 20_000)
            for os.environ[VARIABLE] in paths:
                ours.setdefault(os.environ[VARIABLE], []).append(per_rod(samples))
        del os.environ[VARIABLE]
        reference = statistics.median(theirs)
        cells = [f"{time:.2f} ({reference / time:.0f}×)" for time in map(statistics.median, ours.values())]
        print(f"| {name} | {reference:.1f} | {' | '.join(cells)} |", flush=True)


def sizes() -> None:
    mean = 12  # with δc0 = 1 this gives L_w/δc near 100
    cases = {
        "P1, N = 2·10⁴": [draw(*PENETRABLE["P1"], 20_000, index) for index in range(30)],
        "P1, N = 10⁵": [draw(*PENETRABLE["P1"], 10**5, index) for index in range(10)],
        "P1, N = 10⁷": [draw(*PENETRABLE["P1"], 10**7)],
        "log-normal, σs² = 2, N = 10⁶": [draw(LogNormal.with_moments(mean, 2), 2 / (math.pi * mean**2), 10**6)],
    }
    rounds = [[per_rod(samples) for samples in cases.values()] for _ in range(5)]
    medians = np.median(rounds, axis=0)
    print("| case | time per rod, over that of P1 at N = 2·10⁴ |\n|---|---|")
    for name, ratio in list(zip(cases, medians / medians[0], strict=True))[1:]:
        print(f"| {name} | {ratio:.1f} |", flush=True)


def alignment() -> None:
    orders = (0.0, -0.5, 0.5, 0.9, 0.999, 1.0)
    print("| case | " + " | ".join(f"S = {order:g}" for order in orders[1:]) + " |\n" + "|---" * len(orders) + "|")
    for name, case in PENETRABLE.items():
        samples = [[draw(*case, 20_000, index, order) for index in range(10)] for order in orders]
        plain, *aligned = map(statistics.median, zip(*([*map(per_rod, samples)] for _ in range(7)), strict=True))
        print(f"| {name} | " + " | ".join(f"{time / plain:.2f}" for time in aligned) + " |", flush=True)


def conductivity() -> None:
    rods = draw(*PENETRABLE["P1"], 20_000)
    decay_length = float(rp.thresholds(rods).span.mean()) / 10
    took = statistics.median(seconds(rp.conductivity, rods, decay_length) for _ in range(5))
    print(f"The conductivity of P1 along all three axes, at δc/ξ = 10: {took:.2f} s.")


def loading() -> None:
    lengths = {"kind": "lognormal", "mean": 500, "scaled_variance": 0.3}
    for gap in (None, 5):
        start, row = time.perf_counter(), rp.loading(lengths, 10, gap=gap, hard=bool(gap), ranks=1)
        error = row["volume_fraction_error"] / row["volume_fraction"]
        print(f"`loading` with gap {gap}: {time.perf_counter() - start:.0f} s, to {error:.1%}.", flush=True)


def _command(launcher: list[str], *flags: str) -> tuple[float, int]:
    """Seconds and peak bytes of a run of P1."""
    with tempfile.TemporaryDirectory() as folder:
        # A small go-between: a child inherits its parent's peak memory.
        measure = "import os, sys; print(os.wait4(os.spawnvp(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2].ru_maxrss)"
        line = [sys.executable, "-c", measure, *launcher, sys.executable, "-m", "rodperc_mpi", *P1_FLAGS, *flags]
        start = time.perf_counter()
        printed = subprocess.run(line, cwd=folder, capture_output=True, text=True, check=True)
        if "delta_c" not in printed.stdout:
            raise SystemExit(printed.stderr)
        return time.perf_counter() - start, 1024 * int(printed.stdout.split()[-1])


def memory() -> None:
    _, peak = _command([], "--rods", "1e7", "--realizations", "2")
    print(f"Peak memory of the whole process, P1 at N = 10⁷: {peak / 1e7:.0f} bytes per rod.")


def largest() -> None:
    took, peak = _command([], "--rods", "1e8", "--realizations", "1")
    print(f"One realization of 10⁸ rods, as a whole command: {took:.0f} s, with a peak of {peak / 1e9:.1f} GB.")


def overhead() -> None:
    """All that a run does besides `thresholds`: drawing, counting contacts, scheduling and storing."""
    shares = []
    samples = [draw(*PENETRABLE["P1"], 20_000, index) for index in range(100)]
    for _ in range(9):
        with tempfile.TemporaryDirectory() as folder:
            whole = seconds(rp.run, P1 | {"rods": 20_000, "realizations": 200}, Path(folder, "out.h5"))
        shares.append(1 - per_rod(samples) / (whole * 1e6 / (200 * 20_000)))
    print(f"Drawing, storing and all else but `thresholds`, P1: {statistics.median(shares):.0%} of a realization.")


def small() -> None:
    """CPU time per rod of whole runs to a file, in a small box over a large one. Each run has 2·10⁶ rods in all."""
    spheres = {"lengths": {"kind": "mono", "length": 0}}
    balls = spheres | {"find": "density", "diameters": 1}
    sticks = {"lengths": {"kind": "mono", "length": 1}, "find": "density", "dimensions": 2}
    # With `find = "density"`, the boxes hold N rods at the known thresholds.
    studies: dict[str, Callable[[int], dict[str, Any]]] = {
        "spheres, gap": lambda count: spheres | {"number_density": 1, "rods": count},
        "spheres, density": lambda count: balls | {"box": math.cbrt(count / 0.653)},
        "sticks, density": lambda count: sticks | {"box": math.sqrt(count / 5.637)},
    }

    def timed(study: dict[str, Any], count: int) -> float:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            start, realizations = time.process_time(), 2_000_000 // count
            rp.run(study, Path(folder, "out.h5"), realizations=realizations)
            return 1e6 * (time.process_time() - start) / (realizations * count)

    counts = 20_000, 4000, 1000, 360
    headings = " | ".join(f"N = {count:,}" for count in counts[1:])
    print(f"| find | µs per rod, N = {counts[0]:,} | {headings} |\n{'|---' * 5}|")
    for name, study in studies.items():
        large, *others = zip(*([timed(study(count), count) for count in counts] for _ in range(7)), strict=True)
        ratios = [statistics.median(map(operator.truediv, times, large)) for times in others]
        print(f"| {name} | {statistics.median(large):.2f} | {' | '.join(f'{x:.2f}×' for x in ratios)} |", flush=True)


def ranks() -> None:
    count = round(60 / (per_rod([draw(*PENETRABLE["P1"], 20_000, index) for index in range(100)]) * 0.022))
    one, two = (_command(["mpirun", "-n", n], "--rods", "20000", "--realizations", str(count))[0] for n in "12")
    print(f"{count} realizations of P1: {one:.1f} s on 1 rank, {two:.1f} s on 2, a speed-up of {one / two:.2f}.")


if __name__ == "__main__":
    for part in (baseline, sizes, small, alignment, memory, largest, overhead, ranks, conductivity, loading):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
            print(flush=True)
