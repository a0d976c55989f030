"""Compares thresholds of 20,000 penetrable rods with the paper and with an independent SciPy code."""

import math

from comparison import Comparison

import rodperc_mpi as rp

BIMODAL = {"kind": "bimodal", "long": 60, "short": 20, "long_fraction": 0.21}
CASES = [
    {"name": "L = 28.4", "lengths": {"kind": "mono", "length": 28.4}, "number_density": 7.89e-4},
    {"name": "bimodal 60/20", "lengths": BIMODAL, "number_density": 7.89e-4},
    {"name": "spheres", "lengths": {"kind": "mono", "length": 0}, "number_density": 1},
    {"name": "L = 150", "lengths": {"kind": "mono", "length": 150}},
]
INDEPENDENT = {
    "span": [(1.304, 0.004), (0.913, 0.006), (0.8675, 0.0007), (1.138, 0.008)],
    "wrap-any": [(1.318, 0.003), (0.940, 0.004), (0.8688, 0.0005), (1.179, 0.004)],
}
PAPER = [0.046, 0.032]
ROUNDING = 0.001 / math.sqrt(12)

results = rp.run({"case": CASES}, rods=20_000, realizations=2000, progress=True)
table = Comparison()
for row, printed in zip(results.summary("span"), PAPER, strict=False):
    ratio = row["delta_c_over_mean_length"], row["delta_c_over_mean_length_error"]
    table.add(f"{row['name']}, δc/⟨L⟩ (paper)", ratio, (printed, ROUNDING))
for criterion, values in INDEPENDENT.items():
    for row, known in zip(results.summary(criterion), values, strict=True):
        table.add(f"{row['name']}, δc by `{criterion}`", (row["delta_c"], row["delta_c_error"]), known)
table.finish()
