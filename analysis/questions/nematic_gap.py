"""Is a nematic's critical gap the same at any density? python nematic_gap.py nematic_gap.h5 FIGURE.png"""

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
if not (results.complete and "slender-6" in results):
    stop(f"{sys.argv[1]} needs the finished cases of rodperc run nematic_gap")


def gap_of(case: rp.CaseResult) -> tuple[float, float]:
    """δc as the mean of two criteria, and its error. Half their difference, which is due to the box, joins that."""
    first, second = (case.summary(criterion, "mean") for criterion in ("wrap-any", "wrap-axis"))
    half = (second["delta_c"] - first["delta_c"]) / 2
    return first["delta_c"] + half, float(np.hypot(first["delta_c_error"], half))


plt.style.use("tableau-colorblind10")
plt.figure(figsize=(4.4, 3.2))
families = {"slender": "equal, L/D = 1000", "spread": "uniform, L_w/D = 1000", "short": "equal, L/D = 50"}
print("| lengths | c | order S | δc/D | by second-virial theory |\n|---|---|---|---|---|")
for (family, title), marker in zip(families.items(), "osD", strict=True):
    points = []
    for name, case in results.items():
        if name.startswith(f"{family}-"):
            row, (gap, error) = case.summary(), gap_of(case)
            concentration, theory = float(name.partition("-")[2]), row["theory_delta_c"]
            points.append((concentration, gap, error, theory))
            order = row["nematic_order"]
            print(f"| {title} | {concentration:g} | {order:.3f} | {gap:.3f} +- {error:.3f} | {theory:.3f} |")
    if points:
        concentrations, gaps, errors, theories = np.array(points).T
        drawn = plt.errorbar(concentrations, gaps, errors, fmt=marker, label=title)
        plt.plot(concentrations, theories, "--", color=drawn[0].get_color(), lw=1)
plt.gca().set(xlabel=r"$c = \pi\rho\langle L^2\rangle D/4$", ylabel=r"$\delta_c/D$", ylim=(0, None))
plt.legend(title="lengths (dashed: theory)", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
try:
    plt.savefig(sys.argv[2], dpi=150, bbox_inches="tight")
except (OSError, ValueError, RuntimeError) as fault:
    stop(f"cannot write {sys.argv[2]}: {fault}")
