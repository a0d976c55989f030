"""Times the conducting matrix beside voxels, for two kinds of filler, and with ten times the rods."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from validate_matrix import penetrable, solved, voxels

# The name, L/D, the volume fraction, and the filler's k, the interface and R_j in units of the matrix and the diameter.
FILLERS = [("tubes at 1%", 150, 0.01, (15_000, 1.6, 10.0)), ("fibres at 15%", 200 / 7, 0.15, (2500, 0.0, 10.0))]
RESOLUTIONS = (3, 4, 6, 8)
SAMPLES = 8


def seconds(call: Callable[[], object], rounds: int = 1) -> float:
    times = []
    for _ in range(rounds):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def against_voxels() -> None:
    """The voxels solve one axis, and the lattice all three."""
    rods, values, times = voxels.apart(1, 132, 10, 24, 0.3), [], []
    found = solved(rods, 100, 0).conductivity[0]
    ours = seconds(partial(solved, rods, 100, 0), 5)
    for each in RESOLUTIONS:
        start = time.process_time()
        values.append(voxels.conductivity(rods, 100, 0, each, tolerance=1e-3))
        times.append(time.process_time() - start)
    known = np.polyfit(1 / np.array(RESOLUTIONS[-2:]), values[-2:], 1)[1]
    print("| L = 10 at φ = 0.08 | error of σ − 1 | seconds | ratio |\n|---|---|---|---|")
    print(f"| the lattice | {(found - known) / (known - 1):+.1%} | {ours:.3f} | 1 |")
    for each, value, theirs in zip(RESOLUTIONS, values, times, strict=True):
        print(
            f"| {each} voxels a diameter | {(value - known) / (known - 1):+.1%} | {theirs:.1f} | {theirs / ours:.0f} |"
        )


def fillers() -> None:
    print("\n| filler, in a box of 2 L | seconds a sample | scatter of σ | 10× the rods: time | memory |")
    print("|---|---|---|---|---|")
    for name, length, fraction, materials in FILLERS:
        samples = (penetrable(length, fraction, 2 * length, seed) for seed in range(SAMPLES))
        values = np.array([solved(rods, *materials).conductivity.mean() for rods in samples])
        boxes = 2 * length, 2 * length * 10 ** (1 / 3)
        small, large = (partial(solved, penetrable(length, fraction, box), *materials) for box in boxes)
        once = seconds(small, 2)
        growth = f"{seconds(large, 2) / once:.1f}× | {peak_bytes(large) / peak_bytes(small):.1f}×"
        print(f"| {name} | {once:.2f} | {values.std(ddof=1) / values.mean():.2%} | {growth} |", flush=True)


if __name__ == "__main__":
    against_voxels()
    fillers()
