"""Do hard rods meet the penetrable curve? python hard_slender.py hard_slender.h5 FIGURE.png"""

import sys
from typing import NoReturn

import matplotlib.pyplot as plt
import numpy as np

import rodperc_mpi as rp


def stop(message: object) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(2)


if len(sys.argv) < 3 or {"-h", "--help"} & set(sys.argv):
    stop(__doc__)
try:
    results = rp.load(sys.argv[1])
except (rp.InputError, rp.RunError, OSError) as fault:
    stop(fault)

rows = [row for row in results.summary("span", "mean") if row["realizations"] and row["mean_length"]]
if not 4 <= sum(not row["core_diameter"] for row in rows) < len(rows):
    stop(
        f"{sys.argv[1]} needs finished cases: 4 of penetrable rods, and one of hard rods; see rodperc run hard_slender"
    )
keys = "rms_length_over_delta_c", "reduced_density", "delta_c", "delta_c_error", "core_diameter", "mean_length"
aspect, reduced, delta, delta_error, core, length = np.array([[row[key] for key in keys] for row in rows]).T
curve = np.polynomial.Polynomial.fit(np.log(aspect[core == 0]), np.log(reduced[core == 0]), 3)
ratio = reduced / np.exp(curve(np.log(aspect)))
curve_error = np.median((delta_error / delta)[core == 0])
error = ratio * np.abs(3 + curve.deriv()(np.log(aspect))) * np.hypot(delta_error / delta, curve_error)

plt.style.use("tableau-colorblind10")
plt.figure(figsize=(4.4, 3.2))
print("| L/D | L/δc: ρδc³ over the penetrable value |\n|---|---|")
for diameter, marker in zip(np.unique(core)[:0:-1], "osD^", strict=False):
    chosen, slenderness = core == diameter, length[0] / diameter
    cells = (
        f"{a:.0f}: {r:.3f} +- {e:.3f}" for a, r, e in zip(aspect[chosen], ratio[chosen], error[chosen], strict=True)
    )
    print(f"| {slenderness:g} |", "; ".join(cells), "|")
    plt.errorbar(aspect[chosen], ratio[chosen], error[chosen], fmt=f"{marker}-", label=f"L/D = {slenderness:g}")
plt.axhline(1, color="black", lw=1, label="penetrable")
plt.gca().set(xlabel=r"$L/\delta_c$", ylabel=r"$\rho\delta_c^3$ over the penetrable value")
plt.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
try:
    plt.savefig(sys.argv[2], dpi=150, bbox_inches="tight")
except (OSError, ValueError, RuntimeError) as fault:
    stop(f"cannot write {sys.argv[2]}: {fault}")
