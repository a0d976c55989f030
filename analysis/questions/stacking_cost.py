"""What does stacking cost a film? python stacking_cost.py stacking_cost.h5 FIGURE.png"""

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
if not (results.complete and any(name.startswith("poorer:") for name in results)):
    stop(f"{sys.argv[1]} needs the finished cases of rodperc run stacking_cost")

rows = results.summary()


def chosen(start: str, **keys: float) -> list[dict]:
    """The rows of the cases whose names start so, and that have these values."""
    alike = (row for row in rows if all(np.isclose(row.get(key, 0), value, rtol=1e-3) for key, value in keys.items()))
    return [row for row in alike if row["name"].startswith(start)]


def kept(stacked: dict, density: float) -> tuple[float, float]:
    """The conductance over the plane's, where only the junctions resist, and its error."""
    (plane,) = chosen("plane", number_density=density, resistance_per_length=0)
    ratio = stacked["conductivity"] / plane["conductivity"]
    return ratio, ratio * float(
        np.hypot(*(row["conductivity_error"] / row["conductivity"] for row in (stacked, plane)))
    )


def fitted(stacked: dict, density: float) -> float:
    """The junction resistance that gives the plane this conductance, where the wires resist too."""
    planes = [
        row for start in ("plane", "poorer") for row in chosen(start, number_density=density, resistance_per_length=1)
    ]
    # The sheet resistance is nearly linear in the junction resistance.
    sheets, junctions = np.array([(1 / row["conductivity"], row["junction_resistance"]) for row in planes]).T
    return float(np.interp(1 / stacked["conductivity"], sheets, junctions, right=np.nan))


plt.style.use("tableau-colorblind10")
_, (left, right) = plt.subplots(1, 2, figsize=(7.8, 3.1), layout="constrained")
densities = sorted({round(row["number_density"], 6) for row in rows})
head = (
    "| sag length / L | "
    + " | ".join(f"ρL² = {density:g}" for density in densities)
    + " |\n|---"
    + "|---" * len(densities)
    + "|"
)
conductances, resistances = [head], [head]
for sag, marker in zip([*sorted({row["sag_length"] for row in chosen("flexible")}), 0], "osD^vx", strict=False):
    start, label = ("flexible", f"{sag:g}") if sag else ("rigid", "rigid")
    ideal, resisting = (
        [chosen(start, number_density=x, sag_length=sag, resistance_per_length=r)[0] for x in densities] for r in (0, 1)
    )
    ratios, errors = np.array(list(map(kept, ideal, densities))).T
    found = list(map(fitted, resisting, densities))
    conductances.append(
        f"| {label} | " + " | ".join(f"{r:.4f} +- {e:.4f}" for r, e in zip(ratios, errors, strict=True)) + " |"
    )
    resistances.append(
        f"| {label} | " + " | ".join(f"{1 / r:.3g}; {x:.3g}" for r, x in zip(ratios, found, strict=True)) + " |"
    )
    drawn = left.errorbar(densities, ratios, errors, fmt=f"{marker}-", label=label)
    right.plot(densities, found, f"{marker}-", color=drawn[0].get_color(), label=label)
print(*conductances, "", *resistances, sep="\n")
left.set(ylabel="conductance over the plane's", title="only the junctions resist")
right.set(ylabel="fitted $R_j$ over the true one", title="a wire resists like a junction")
for panel in (left, right):
    panel.set(xscale="log", yscale="log", xlabel=r"$\rho L^2$")
    panel.set_xticks(densities, [f"{density:g}" for density in densities])
    panel.set_xticks([], minor=True)
right.legend(title="sag length / L", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
try:
    plt.savefig(sys.argv[2], dpi=150, bbox_inches="tight")
except (OSError, ValueError, RuntimeError) as fault:
    stop(f"cannot write {sys.argv[2]}: {fault}")
