"""Does the collapse survive a spread of diameters? python diameters.py diameters.h5 FIGURE.png"""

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
if not (results.complete and {"penetrable-mono", "hard-mono"} <= set(results)):
    stop(f"{sys.argv[1]} needs the finished cases of rodperc run diameters")

plt.style.use("tableau-colorblind10")
_, panels = plt.subplots(1, 2, figsize=(7.4, 3.1), layout="constrained")
print("| rods | diameters | σs²: threshold over the monodisperse one (and over theory's ratio) |\n|---|---|---|")
for panel, kind, key, symbol in zip(
    panels, ("penetrable", "hard"), ("eta_c", "delta_c"), (r"\eta_c", r"\delta_c"), strict=True
):
    mono = results[f"{kind}-mono"].summary("wrap-any", "mean")
    for way, marker in zip(("equal", "independent", "proportional"), "osD", strict=True):
        rows = [case.summary("wrap-any", "mean") for name, case in results.items() if name.startswith(f"{kind}-{way}")]
        keys = key, f"{key}_error", f"theory_{key}"
        value, error, theory = np.array([[row[k] for k in keys] for row in rows]).T
        ratio, expected = value / mono[key], theory / mono[keys[2]]
        error, variances = (
            ratio * np.hypot(error / value, mono[keys[1]] / mono[key]),
            [r["scaled_variance"] for r in rows],
        )
        cells = zip(variances, ratio, error, ratio / expected, strict=True)
        print(f"| {kind} | {way} |", "; ".join(f"{v:.2g}: {r:.3f} +- {e:.3f} ({t:.2f})" for v, r, e, t in cells), "|")
        points = panel.errorbar(variances, ratio, error, fmt=marker, label=way)
        panel.plot([0, *variances], [1, *expected], "--", color=points[0].get_color(), lw=1)
    panel.set(title=kind, xlabel=r"$\sigma_s^2$", ylabel=rf"${symbol}/{symbol}^\mathrm{{mono}}$")
panels[0].legend(title="diameters (dashed: theory)", frameon=False)
try:
    plt.savefig(sys.argv[2], dpi=150, bbox_inches="tight")
except (OSError, ValueError, RuntimeError) as fault:
    stop(f"cannot write {sys.argv[2]}: {fault}")
