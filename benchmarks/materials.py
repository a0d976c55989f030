"""Times critical counts, fibres and sticks beside P1's thresholds and SciPy, for a table of docs/performance.md."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from baseline import PENETRABLE, draw, scipy_crossings
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

import rodperc_mpi as rp
from rodperc_mpi.physics.rods import segments_of, some_of
from rodperc_mpi.study.resolve import resolve

P1 = {"lengths": {"kind": "mono", "length": 28.4}}
STICKS = {"lengths": {"kind": "mono", "length": 1}, "dimensions": 2}
HYBRID = {"kind": "discrete", "values": [100, 0], "diameters": [1, 20], "weights": [1, 1]}
WAVY = {"lengths": {"kind": "mono", "length": 30}, "diameters": 1, "persistence_length": 10, "segment_length": 1.5}
ROUNDS = 15


def percolating(keys: dict[str, Any], rods: int, count: int) -> list[rp.Rods]:
    """Samples that end at the rod at which the last axis percolates, so that only searched rods are counted."""
    (case,) = resolve(keys | {"find": "density", "rods": rods})
    samples = [case.draw(index, 2 * rods) for index in range(count)]
    found = [rp.critical_counts(sample) for sample in samples]
    return [some_of(sample, np.arange(int(max(*n.span, *n.wrap)))) for sample, n in zip(samples, found, strict=True)]


def scipy_clusters(sticks: rp.Rods) -> None:
    first, second, *_ = scipy_crossings(sticks)
    connected_components(coo_matrix((np.ones(len(first)), (first, second)), (len(sticks),) * 2), directed=False)


def per_segment(call: Callable[[rp.Rods], object], samples: list[rp.Rods]) -> float:
    start = time.process_time()
    for rods in samples:
        call(rods)
    return 1e6 * (time.process_time() - start) / sum(len(segments_of(rods)) for rods in samples)


def main() -> None:
    sticks, (dense,) = percolating(STICKS, 100_000, 1), resolve(STICKS | {"rods": 100_000, "number_density": 10})
    flat = dense.draw(0)
    if len(scipy_crossings(flat)[0]) != len(rp.contacts(flat, 0.0)):
        raise SystemExit("the baseline finds other crossings")
    (wavy,) = resolve(WAVY | {"rods": 5000, "number_density": 7.89e-4})
    spread = {"diameters": {"kind": "lognormal", "mean": 1.3, "scaled_variance": 0.5}}
    timed: dict[str, tuple[Callable[[rp.Rods], object], list[rp.Rods], str]] = {
        "P1": (rp.thresholds, [draw(*PENETRABLE["P1"], 20_000, index) for index in range(8)], ""),
        "SciPy's clusters": (scipy_clusters, sticks, ""),
        "SciPy's crossings": (scipy_crossings, [flat], ""),
        "counts of P1's rods, D = 1.3": (rp.critical_counts, percolating(P1 | {"diameters": 1.3}, 20_000, 8), "P1"),
        "counts, log-normal D of σs² = 0.5": (rp.critical_counts, percolating(P1 | spread, 20_000, 8), "P1"),
        "counts, L/D = 100 with spheres of 20 D": (
            rp.critical_counts,
            percolating({"lengths": HYBRID}, 20_000, 8),
            "P1",
        ),
        "counts of fibres, L = 30, D = 1, P = 10, 20 segments": (rp.critical_counts, percolating(WAVY, 5000, 2), "P1"),
        "thresholds of those fibres": (rp.thresholds, [wavy.draw(index) for index in range(2)], "P1"),
        "counts of 10⁵ sticks": (rp.critical_counts, sticks, "SciPy's clusters"),
        "`contacts` of 10⁵ sticks at density 10": (lambda rods: rp.contacts(rods, 0.0), [flat], "SciPy's crossings"),
    }
    rounds = [{name: per_segment(*entry[:2]) for name, entry in timed.items()} for _ in range(ROUNDS)]
    print("| case | µs per rod or segment | against | µs | ratio |\n" + "|---" * 5 + "|")
    for name, (_, _, other) in timed.items():
        if other:
            ours, theirs = (statistics.median(times[key] for times in rounds) for key in (name, other))
            ratio = statistics.median(times[name] / times[other] for times in rounds)
            shown = f"{ratio:.2f}" if other == "P1" else f"{1 / ratio:.1f}× faster"
            print(f"| {name} | {ours:.2f} | {other} | {theirs:.2f} | {shown} |")


if __name__ == "__main__":
    main()
