"""Times hard-rod moves and samples, and prints the tables of docs/performance.md.

HOOMD-blue's rates come from another machine, where the SciPy baseline P1 took 9.5 µs a rod. That
baseline is timed here too, and scales them. Name parts to run only those: moves, parts, samples, paper, broad.
"""

import json
import statistics
import subprocess
import sys
import tempfile
from typing import Any

import numpy as np
from baseline import PENETRABLE, draw, scipy_gaps, seconds
from timed_command import run_timed

import rodperc_mpi as rp
from rodperc_mpi.physics.hard.clock import Phase
from rodperc_mpi.physics.hard.diagnostics import Mixing
from rodperc_mpi.physics.hard.replica import Replica
from rodperc_mpi.study.resolve import resolve

BIMODAL = {"kind": "bimodal", "long": 30, "short": 10, "long_fraction": 0.375}
CASES: dict[str, dict[str, Any]] = {
    "H1": {"lengths": {"kind": "mono", "length": 10}, "rods": 7000, "volume_fraction": 0.1},
    "H2": {"lengths": BIMODAL, "rods": 7000, "box": 120},
    "H3": {"lengths": {"kind": "mono", "length": 5}, "rods": 4000, "volume_fraction": 0.35},
    "H4": {"lengths": {"kind": "mono", "length": 100}, "rods": 20_000, "box": 400},
}
HOOMD_RATES = {"H1": 238e3, "H2": 113e3, "H3": 202e3, "H4": 20e3}
BASELINE_THERE = 9.5e-6


def advance_to(replica: Replica, phase: Phase) -> Replica:
    while replica.clock.phase < phase:
        replica.advance()
    return replica


def replica_of(keys: dict[str, Any]) -> Replica:
    return resolve(keys | {"core_diameter": 1})[0].replica(0)


def moves() -> None:
    chains = {}
    for name, keys in (CASES | {"large": CASES["H1"] | {"rods": 70_000}}).items():
        rods = advance_to(replica_of(keys), Phase.TUNE).engine.rods
        chain = chains[name] = rp.HardRodChain(rods, moves={"translate": 0.5, "rotate": 0.5})
        chain.sweep(30)
        chain.tune()
    sample = draw(*PENETRABLE["P1"], 20_000)
    baseline, rates = [], {name: list[float]() for name in chains}
    for _ in range(9):  # in turns, so that all see the same noise
        baseline.append(seconds(scipy_gaps, sample, 1.4) / 20_000)
        for name, chain in chains.items():
            sweeps = 700_000 // len(chain.rods)
            rates[name].append(sweeps * len(chain.rods) / seconds(chain.sweep, sweeps))
    slower = statistics.median(baseline) / BASELINE_THERE
    print("| case | accepted | million moves/s | HOOMD-blue | ratio | corrected for the machine |\n|" + "---|" * 6)
    for name, theirs in HOOMD_RATES.items():
        ours, rows = statistics.median(rates[name]), chains[name].acceptance
        accepted = sum(row["rods"] * (row["translate"] + row["rotate"]) / 2 for row in rows) / len(chains[name].rods)
        ratios = f"{ours / theirs:.0f}× | {ours / theirs * slower:.0f}×"
        print(f"| {name} | {accepted:.0%} | {ours / 1e6:.2f} | {theirs / 1e6:.3f} | {ratios} |")
    growth = statistics.median(np.divide(rates["H1"], rates["large"]).tolist())
    print(f"\nThe SciPy baseline P1 took {slower * BASELINE_THERE * 1e6:.1f} µs a rod.")
    print(f"A move of H1 costs {growth:.2f} times as much at N = 70,000 as at 7,000.")


def parts() -> None:
    variants: dict[str, dict[str, Any]] = {
        "nothing": {},
        "a field of 3": {"field": 3},
        "walls 30 apart": {"thickness": 30},
        "walls 5 apart": {"thickness": 5},
        "a well of depth 1 and width 0.2": {"well_depth": 1, "well_width": 0.2},
    }
    chains = []
    for keys in variants.values():
        rods = advance_to(replica_of(CASES["H1"] | keys), Phase.SAMPLE).engine.rods
        chains.append(rp.HardRodChain(rods, moves={"translate": 0.5, "rotate": 0.5}, **keys))
        chains[-1].tune()
    turns = np.array([[seconds(chain.sweep, 20) for chain in chains] for _ in range(41)])
    print("| H1 with | the cost of a move, over a plain one |\n|---|---|")
    for name, ratio in list(zip(variants, np.median(turns / turns[:, :1], axis=0), strict=True))[1:]:
        print(f"| {name} | {ratio:.2f} |")


def samples() -> None:
    print("| case | start and burn-in, s | spacing, sweeps | autocorrelation time | independent samples/s |")
    print("|---" * 5 + "|")
    for name, keys in CASES.items():
        replica, values = replica_of(keys), list[float]()

        def sample(replica: Replica = replica, values: list[float] = values) -> None:
            while len(values) < 60:
                if found := replica.advance():
                    values.append(rp.thresholds(found).span.mean())

        burn_in, sampling = seconds(advance_to, replica, Phase.SAMPLE), seconds(sample)
        time = Mixing.of(np.array(values), 1).autocorrelation_time
        print(f"| {name} | {burn_in:.1f} | {replica.clock.spacing} | {time:.1f} | {60 / time / sampling:.1f} |")


def paper() -> None:
    flags = "--lengths bimodal:long=30,short=10,long_fraction=0.375 --core-diameter 1 --rods 7000 --box 120"
    line = ["mpirun", "-n", "2", sys.executable, "-m", "rodperc_mpi", "run", *flags.split(), "--realizations", "300"]
    with tempfile.TemporaryDirectory() as folder:
        took = seconds(lambda: subprocess.run(line, cwd=folder, check=True, capture_output=True))
    print(f"300 configurations of H2 on 2 ranks, 8 replicas with their burn-in: {took:.0f} s.")


def command(line: str) -> tuple[float, Any]:
    """The CPU seconds of a whole command on one rank, and its first row."""
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-m", "rodperc_mpi", *line.split(), "--ranks", "1", "--json"]
        took, output = run_timed(words, folder)
    return took, json.loads(output)[0]


def broad() -> None:
    h5 = {
        "lengths": {"kind": "lognormal", "mean": 149, "scaled_variance": 0.5},
        "rods": 150_000,
        "volume_fraction": 0.011,
    }
    chains = [rp.HardRodChain(advance_to(replica_of(keys), Phase.TUNE).engine.rods) for keys in (h5, CASES["H2"])]
    for chain in chains:
        chain.tune()
    turns = [
        [seconds(chain.sweep, n) / (n * len(chain.rods)) for chain, n in zip(chains, (2, 60), strict=True)]
        for _ in range(7)
    ]
    print(f"A default move of H5 costs {statistics.median(h5 / h2 for h5, h2 in turns):.1f} of H2's.")
    took, row = command(
        "loading --lengths lognormal:mean=1500,scaled_variance=0.5 --diameter 10 --hard --gap 1.5 --tip-to-tip"
    )
    fraction = row["volume_fraction"]
    print(f"H5: {took:.0f} s for {fraction:.5f}, to {row['volume_fraction_error'] / fraction:.2%}.")
    h6 = "run --lengths lognormal:mean=20,scaled_variance=0.5 --core-diameter 1 --volume-fraction 0.05 --rods 20000"
    (took, row), forecast = command(h6), command(f"{h6} --dry-run")[1]["cpu_seconds"]
    print(f"H6: {took:.0f} s (--dry-run: {forecast:g} s), autocorrelation time {row['autocorrelation_time']:.1f}.")


if __name__ == "__main__":
    for part in (moves, parts, samples, paper, broad):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
            print(flush=True)
