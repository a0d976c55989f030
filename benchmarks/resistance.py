"""Times the conductivity of films and bulks beside SciPy and mnns, and prints a table of docs/performance.md."""

import importlib.util
import multiprocessing
import resource
import statistics
import time
from collections.abc import Callable, Mapping
from functools import partial

from baseline import scipy_conductivity
from nanowire_peer import their_network, their_resistance

import rodperc_mpi as rp
from rodperc_mpi.study.resolve import resolve

BULK = {"lengths": {"kind": "mono", "length": 30}, "diameters": 1}
ROUNDS = 5


def film(count: int) -> rp.Rods:
    (case,) = resolve({"lengths": {"kind": "mono", "length": 1}, "dimensions": 2, "rods": count, "number_density": 10})
    return case.draw(0)


def bulk(count: int) -> rp.Rods:
    """At three times its threshold."""
    threshold = rp.run(BULK | {"find": "density", "realizations": 20}, output=None).summary()[0]["number_density_c"]
    (case,) = resolve(BULK | {"rods": count, "number_density": 3 * threshold})
    return case.draw(0)


def ours(rods: rp.Rods) -> float:
    """All axes, with a rod's resistance equal to a junction's."""
    return float(rp.conductivity(rods, resistance_per_length=1 / rods.lengths[0])[0])


def in_turns(calls: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    times: dict[str, list[float]] = {name: [] for name in calls}
    for name, call in list(calls.items()) * rounds:
        start = time.process_time()
        call()
        times[name].append(time.process_time() - start)
    return {name: statistics.median(each) for name, each in times.items()}


def peak_bytes(count: int) -> int:
    ours(film(count))
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> None:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        peak = pool.apply(peak_bytes, (10**6,))
    sticks, rods = film(10**5), bulk(10**5)
    if abs(ours(sticks) / scipy_conductivity(sticks) - 1) > 1e-3:
        raise SystemExit("the baseline finds another conductivity")
    calls = {"film": sticks, "bulk": rods, "large": film(10**6)}
    timed = {name: partial(ours, each) for name, each in calls.items()}
    took = in_turns({**timed, "SciPy": partial(scipy_conductivity, sticks)}, ROUNDS)
    each = {name: took[name] / len(rp.contacts(calls[name], 0)) for name in ("film", "bulk")}
    rows = [
        ("10⁵ sticks", took["film"], f"{took['SciPy'] / took['film']:.1f}× faster than SciPy's one axis"),
        ("10⁶ sticks", took["large"], f"{took['large'] / 10 / took['film']:.2f} of that a stick; {peak / 1e9:.1f} GB"),
        ("10⁵ rods in a bulk", took["bulk"], f"{each['bulk'] / each['film']:.2f} of the film's time a junction"),
    ]
    if importlib.util.find_spec("mnns"):
        peer = {"ours": lambda: ours(film(10**4)), "mnns": lambda: their_resistance(their_network(10**4, 0, 1.0))}
        took = in_turns(peer, 2)
        rows.append(("10⁴ sticks, drawn too", took["ours"], f"{took['mnns'] / took['ours']:.0f}× faster than `mnns`"))
    print("| case | seconds | ratio |\n|---|---|---|")
    print(*(f"| {name} | {seconds:.3g} | {ratio} |" for name, seconds, ratio in rows), sep="\n")


if __name__ == "__main__":
    main()
