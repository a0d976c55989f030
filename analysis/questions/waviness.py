"""How much does waviness raise the threshold? python waviness.py waviness.h5 FIGURE.png"""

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
if not (results.complete and {"mono-30:straight", "lognormal-30:straight"} <= set(results)):
    stop(f"{sys.argv[1]} needs the finished cases of rodperc run waviness")


def thresholds(family: str) -> np.ndarray:
    """Rows of L_w/P, ηc and its relative error; the straight rods come first."""
    rows = [case.summary("wrap-any", "mean") for name, case in results.items() if name.startswith(f"{family}:")]
    bends = [row["weight_mean_length"] / row.get("persistence_length", np.inf) for row in rows]
    return np.array([bends, [row["eta_c"] for row in rows], [row["eta_c_error"] / row["eta_c"] for row in rows]])


def report(label: str, ours: np.ndarray, reference: np.ndarray, marker: str) -> None:
    ratio = ours[1] / reference[1]
    error = ratio * np.hypot(ours[2], reference[2]) * (ratio != 1)
    print(f"| {label} |", " | ".join(f"{r:.3f} +- {e:.3f}" for r, e in zip(ratio, error, strict=True)), "|")
    plt.errorbar(ours[0], ratio, error, fmt=marker, label=label)


plt.style.use("tableau-colorblind10")
plt.figure(figsize=(4.4, 3.2))
bends = thresholds("mono-30")[0]
print("| ηc of |", " | ".join(f"L_w/P = {x:g}" for x in bends), "|\n|" + "---|" * (len(bends) + 1))
for aspect, marker in ((10, "o-"), (30, "s-"), (150, "D-")):
    found = thresholds(f"mono-{aspect}")
    report(f"L/D = {aspect}, over straight rods", found, found[:, :1], marker)
report("log-normal, over mono of that P", thresholds("lognormal-30"), thresholds("mono-30"), "^--")
plt.gca().set(xlabel="$L_w/P$", ylabel=r"ratio of $\eta_c$")
plt.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
try:
    plt.savefig(sys.argv[2], dpi=150, bbox_inches="tight")
except (OSError, ValueError, RuntimeError) as fault:
    stop(f"cannot write {sys.argv[2]}: {fault}")
