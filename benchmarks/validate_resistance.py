"""Compares conductivities with an independent code, exact bounds, mnns, and the exponent of a plane."""

import importlib.util
import math
from typing import Any

import numpy as np
from comparison import Comparison, Estimate
from nanowire_peer import our_resistance, their_network, their_resistance

import rodperc_mpi as rp
from rodperc_mpi.analysis.results import case_of

CRITICAL, NU = 5.6372858, 4 / 3
STICKS = {"lengths": {"kind": "mono", "length": 1}, "dimensions": 2, "junction_resistance": 1}


def sigma(keys: dict[str, Any] = STICKS, **more: Any) -> Estimate:
    (row,) = rp.run(keys | more).summary()
    return row["conductivity"], row["conductivity_error"]


def exponent() -> Estimate:
    """At the threshold, σ falls as side^(-t/ν), with a correction in 1 / side."""
    sides = np.array([8, 16, 32, 64, 128])
    found = [sigma(number_density=CRITICAL, box=side, realizations=160_000 // side) for side in sides.tolist()]
    values, errors = np.array(found).T
    design = np.column_stack([-np.log(sides) / NU, np.ones(len(sides)), 1 / sides]) * (values / errors)[:, None]
    solver = np.linalg.pinv(design)
    return float(solver[0] @ (np.log(values) * values / errors)), float(np.linalg.norm(solver[0]))


def halving(dimensions: int, length: float, diameter: float, persistence: float, density: float) -> str:
    keys = STICKS | {"lengths": {"kind": "mono", "length": length}, "dimensions": dimensions, "diameters": diameter}
    keys |= {"persistence_length": persistence, "number_density": density, "rods": 4000, "realizations": 60}
    coarse = rp.run(keys, resistance_per_length=1 / length)["case"]
    segments = case_of(coarse).material.sampler.mean_segments
    fine = rp.run(keys, resistance_per_length=1 / length, segment_length=length / segments / 2)["case"]
    before, after = (case.data["conductivity"].mean(axis=1) for case in (coarse, fine))
    change = 100 * (after - before) / before.mean()
    table.failures += abs(change.mean()) > 3
    name = f"halving {segments:g} segments, {dimensions} dimensions, L/P = {length / persistence:g}"
    return f"| {name} | {change.mean():+.1f} ± {change.std() / math.sqrt(len(change)):.1f}% | under 3% |"


table, limits = Comparison(), ["", "| check | measured | limit |", "|---|---|---|"]
for per_length, known in ((0.0, (1.248, 0.010)), (1.0, (0.689, 0.004))):
    found = sigma(number_density=10, box=30, resistance_per_length=per_length, realizations=200)
    table.add(f"sticks at density 10, box 30, r = {per_length:g} (independent code)", found, known)
table.add("t, from sticks at their threshold in boxes 8 to 128", exponent(), (1.30, 0.005))
for density in (50, 200):
    for name, per_length, bound in (("n²/(12π Rj)", 0, density**2 / (12 * math.pi)), ("n/2r", 1e4, density / 2e4)):
        value, error = sigma(number_density=density, box=6, resistance_per_length=per_length, realizations=8)
        table.failures += value - 3 * error > bound
        limits.append(f"| σ over {name}, n = {density} | {value / bound:.4f} ± {error / bound:.4f} | under 1 |")
limits += [halving(2, 1, 0, 1, 12), halving(2, 1, 0, 0.2, 20), halving(3, 30, 1, 10, 2.5e-3)]
if importlib.util.find_spec("mnns"):
    for per_length in (0.0, 1.0):
        networks = [their_network(1000, seed, per_length) for seed in range(5)]
        worst = max(abs(our_resistance(each, per_length) / their_resistance(each) - 1) for each in networks)
        table.failures += worst > 0.005
        limits.append(f"| the worst of 5 networks of `mnns`, r = {per_length:g} | {worst:.3%} | under 0.5% |")
table.lines += limits
table.finish()
