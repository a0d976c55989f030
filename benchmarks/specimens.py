"""Times stacked films, coatings, tensors, species and devices, for a table of docs/performance.md."""

import statistics
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import rodperc_mpi as rp
from rodperc_mpi.study.resolve import resolve

STICKS = {"lengths": {"kind": "mono", "length": 1}, "dimensions": 2}
BULK = {"lengths": {"kind": "mono", "length": 200}, "diameters": 1, "rods": 20_000}
SPECIES = [{"name": "long", "share": 1}, {"name": "short", "share": 1, "lengths": {"kind": "mono", "length": 100}}]
SPECIMENS: dict[str, dict[str, Any]] = {
    "a coating with L = 100 h": {"thickness": 2},
    "the tensor 0.7, 0.2, 0.1": {"orientation_tensor": [0.7, 0.2, 0.1]},
    "two species": {"species": SPECIES},
}
ROUNDS, REALIZATIONS = 9, 30


def seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def ratio(call: Callable[[], float], other: Callable[[], float]) -> float:
    return statistics.median(call() / other() for _ in range(ROUNDS))


def counting(keys: dict[str, Any]) -> float:
    """A whole run's time for each rod that it takes to wrap every axis."""
    start, case = time.process_time(), rp.run(keys, find="density", realizations=REALIZATIONS)["case"]
    return (time.process_time() - start) / float(case.data["wrap_count"][:, :2].max(axis=1).sum())


def finding_gaps(keys: dict[str, Any]) -> Callable[[], float]:
    """Times whole runs of lines at the density at which they percolate across a gap of about 1."""
    density = rp.run(keys, find="density", realizations=5)["case"].summary()["number_density_c"]
    lines = {name: value for name, value in keys.items() if name != "diameters"}
    return partial(seconds, partial(rp.run, lines, number_density=density, realizations=REALIZATIONS))


warnings.simplefilter("ignore", rp.StudyWarning)
print("| case | against | ratio of times |\n|---|---|---|")
sticks = resolve(STICKS | {"rods": 100_000, "number_density": 20})[0].draw(0)
for name, sag in (("rigid", None), ("ℓ = 0.1", 0.1), ("ℓ = 0.03", 0.03)):
    stacked, plane = (partial(seconds, partial(rp.contacts, rods, 0)) for rods in (sticks.stacked(sag), sticks))
    print(f"| `contacts` of 10⁵ stacked sticks at density 20, {name} | the plane's | {ratio(stacked, plane):.2f} |")
for name, keys in SPECIMENS.items():
    counts = ratio(partial(counting, BULK | keys), partial(counting, BULK))
    gaps = ratio(finding_gaps(BULK | keys), finding_gaps(BULK))
    print(f"| {name}: critical densities; gaps | a plain bulk, per rod | {counts:.2f}; {gaps:.2f} |")
devices = STICKS | {"device": [10, 5], "number_density": 10, "junction_resistance": 1, "realizations": 10_000}
for name, keys in (("", {}), (" that resist", {"resistance_per_length": 1})):
    print(f"| 10,000 devices of 500 wires{name} | | {seconds(partial(rp.run, devices | keys)):.1f} s |")
