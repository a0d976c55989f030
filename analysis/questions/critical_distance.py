"""How good is σ ∝ exp(-2δc/ξ)? python critical_distance.py critical_distance.h5 FIGURE.png"""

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

# The fit takes the cases with δc/ξ above 3.5, and its error needs three of each kind.
fitted = dict.fromkeys((name.partition(":")[0] for name in results), 0)
for name, case in results.items():
    if ":" not in name or "conductivity" not in case.data or len(case.index) < 2:
        stop(f"{sys.argv[1]} needs finished sweeps of decay_length; see rodperc run critical_distance")
    fitted[name.partition(":")[0]] += case.wrap.mean() / case.parameters["decay_length"] > 3.5
if min(fitted.values()) < 3:
    stop(f"{sys.argv[1]} needs 3 decay lengths under δc/3.5 in each sweep; see rodperc run critical_distance")
plt.style.use("tableau-colorblind10")
plt.figure(figsize=(4.4, 3.2))
print("| rods | δc/ξ: σδc / exp(−2δc/ξ) | power of δc/ξ, from 4 on |\n|---|---|---|")
for kind, marker in zip(fitted, "osD^", strict=False):
    points = []
    for case in (case for name, case in results.items() if name.startswith(f"{kind}:")):
        # Each axis is compared with the bottleneck of its own network, which takes out most of the noise.
        logs = np.log(case.data["conductivity"] * case.wrap / case.data["critical_distance_estimate"]).mean(axis=1)
        # The samples of one chain of hard rods are correlated, so the error comes from whole chains.
        units = case.index % (case.parameters["replicas"] or len(logs))
        means = np.array([logs[units == unit].mean() for unit in np.unique(units)])
        error_of_mean = means.std() / np.sqrt(len(means) - 1)
        points.append((case.wrap.mean() / case.parameters["decay_length"], logs.mean(), error_of_mean))
    ratio, log_factor, error = np.array(points).T
    (power, _), covariance = np.polyfit(np.log(ratio[ratio > 3.5]), log_factor[ratio > 3.5], 1, cov=True)
    cells = "; ".join(
        f"{r:.2g}: {np.exp(f):.3g} +- {np.exp(f) * e:.1g}" for r, f, e in (points[0], points[-3], points[-1])
    )
    print(f"| {kind} | {cells} | {power:.2f} +- {np.sqrt(covariance[0, 0]):.2f} |")
    plt.errorbar(ratio, np.exp(log_factor), np.exp(log_factor) * error, fmt=f"{marker}-", label=kind)
plt.gca().set(xscale="log", yscale="log", xlabel=r"$\delta_c/\xi$", ylabel=r"$\sigma\,\delta_c\,/\,e^{-2\delta_c/\xi}$")
plt.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
try:
    plt.savefig(sys.argv[2], dpi=150, bbox_inches="tight")
except (OSError, ValueError, RuntimeError) as fault:
    stop(f"cannot write {sys.argv[2]}: {fault}")
