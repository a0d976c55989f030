"""Compares stacked films, junction laws, species, devices, coatings and tensors with known values.

Unless a source is named, those are from an independent code, in the same finite boxes.
"""

import math
import warnings
from typing import Any

import numpy as np
from comparison import Comparison, Estimate

import rodperc_mpi as rp
from rodperc_mpi.analysis.results import case_of

STICKS = {"lengths": {"kind": "mono", "length": 1}, "dimensions": 2}
RODS = {"lengths": {"kind": "mono", "length": 20}, "diameters": 1}
# The density and the sag length; and then the contacts of a wire, and σ.
STACKED = {
    (20, None): ((3.190, 0.005), (1.296, 0.015)),
    (20, 0.1): ((7.96, 0.02), (5.01, 0.03)),
    (20, 0.03): ((11.32, 0.02), (7.21, 0.04)),
    (60, 0.1): ((10.13, 0.01), (21.57, 0.03)),
    (60, 0.03): ((24.73, 0.02), (57.0, 0.2)),
}


def case(keys: dict[str, Any], **more: Any) -> rp.CaseResult:
    return rp.run(keys, **more)["case"]


def of(row: dict[str, Any], key: str) -> Estimate:
    return row[key], row[f"{key}_error"]


def mean(values: Any) -> Estimate:
    return float(np.mean(values)), float(np.std(values, ddof=1)) / math.sqrt(len(values))


warnings.simplefilter("ignore", rp.StudyWarning)
table = Comparison()
(limit,) = rp.extrapolate(rp.run("precise_stacked"))
table.add("rigid stacked sticks, ρc L² (Daniels)", of(limit, "number_density_c"), (6.8509, 0.0002))
table.add("the same (independent code)", of(limit, "number_density_c"), (6.853, 0.004))
for (density, sag), (contacts, sigma) in STACKED.items():
    keys = STICKS | {"stacked": True, "box": 12, "number_density": density} | ({"sag_length": sag} if sag else {})
    result, name = case(keys, junction_resistance=1, realizations=1000), f"ℓ = {sag}" if sag else "rigid"
    counts = [2 * len(rp.contacts(rods, 0)) / len(rods) for rods in map(case_of(result).draw, range(1000))]
    table.add(f"stacked at density {density}, {name}: contacts of a wire", mean(counts), contacts)
    table.add("its σ", of(result.summary(), "conductivity"), sigma)

spread = {"kind": "lognormal", "mean": 1, "scaled_variance": 2}
row = case(STICKS, number_density=12, box=20, junction_resistance=spread, realizations=400).summary()
table.add("sticks at density 12, log-normal R_j of σs² = 2: σ", of(row, "conductivity"), (4.48, 0.03))
two = STICKS | {"species": [{"name": "a", "share": 1}, {"name": "b", "share": 2}]}
pairs = {"a/a": 1, "a/b": 100, "b/b": 10}
row = case(two, number_density=15, box=20, junction_resistance=pairs, realizations=400).summary()
table.add("at density 15, a third of species a, R_j = 1, 100, 10: σ", of(row, "conductivity"), (0.283, 0.002))
some = STICKS | {"species": [{"name": "a", "share": 0.4}, {"name": "b", "share": 0.6, "conducts": False}]}
(limit,) = rp.extrapolate(rp.run(some, find="density", box=[12, 24, 48], realizations=3000))
table.add("40% of the sticks conduct: ρc (exact)", of(limit, "number_density_c"), (5.6372858 / 0.4, 0))

row = case(
    STICKS, device=[5, 2], number_density=7, junction_resistance=1, resistance_per_length=1, realizations=20_000
).summary()
table.add("device 5 × 2 at density 7, r = 1: open share", of(row, "open_share"), (0.658, 0.007))
table.add("its median resistance", of(row, "device_resistance"), (8.9, 0.1))

row = case(RODS, thickness=8, box=160, find="density", realizations=4000).summary("wrap-axis", "mean")
table.add(
    "L = 20, D = 1, thickness 8, box 160: mean `wrap_count` per volume", of(row, "number_density_c"), (3.098e-3, 1.4e-5)
)
coating = case_of(case(RODS, thickness=8, box=160, rods=1000, realizations=1))
squares = np.concatenate([coating.draw(index).axes[:, 2] ** 2 for index in range(1000)])
table.add("its ⟨cos²θ⟩ (exact)", mean(squares), (7**2 / (6 * 20**2), 0))

row = case(
    RODS, rods=3000, box=80, orientation_tensor=[0.7, 0.2, 0.1], junction_resistance=1, realizations=400
).summary()
for axis, known in zip("xyz", ((0.212, 0.002), (0.0795, 0.0008), (0.0415, 0.0006)), strict=True):
    table.add(
        f"L = 20, D = 1, N = 3,000, box 80, tensor 0.7, 0.2, 0.1: σ along {axis}",
        of(row, f"conductivity_{axis}"),
        known,
    )
table.finish()
