"""Which moment of the lengths rules a film? python films.py films.h5 FIGURE.png"""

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
if not (results.complete and "threshold:mono" in results):
    stop(f"{sys.argv[1]} needs the finished cases of rodperc run films")


def third_moment(lengths: dict) -> float:
    if lengths["kind"] == "lognormal":
        return float((lengths["mean"] * (1 + lengths["scaled_variance"])) ** 3)
    share = lengths.get("long_fraction", 1)
    return float(share * lengths.get("long", 1) ** 3 + (1 - share) * lengths.get("short", 0) ** 3)


def over_mono(kind: str, name: str, key: str) -> tuple[float, float]:
    """With its error. In `name`, {} stands for the distribution."""
    ours, mono = (results[name.format(each)].summary("wrap-any") for each in (kind, "mono"))
    ratio = ours[key] / mono[key]
    return ratio, ratio * float(np.hypot(*(row[f"{key}_error"] / row[key] for row in (ours, mono))))


plt.style.use("tableau-colorblind10")
_, (left, right) = plt.subplots(1, 2, figsize=(7.4, 3.1), layout="constrained")
thresholds = ["| lengths | σs² | ρc⟨L²⟩ | ρc⟨L⟩² | ρc L_w² |", "|---" * 5 + "|"]
sheets = [
    "| lengths | junctions, 10 | junctions, 40 | ⟨L⟩⟨L³⟩/⟨L²⟩² | wires, 10 | wires, 40 | ⟨L⟩/√⟨L²⟩ |",
    "|---" * 7 + "|",
]
for kind in [name.partition(":")[2] for name in results if name.startswith("threshold:")][1:]:
    given, (ratio, error) = results[f"threshold:{kind}"].parameters, over_mono(kind, "threshold:{}", "number_density_c")
    variance, mean, is_first = given["scaled_variance"], given["mean_length"], len(thresholds) == 2
    others = ratio * mean**2, ratio * given["weight_mean_length"] ** 2
    thresholds.append(f"| {kind} | {variance:.2f} | {ratio:.3f} +- {error:.3f} | {others[0]:.2f} | {others[1]:.2f} |")
    marker, cells = "o" if kind.startswith("lognormal") else "s", []
    for k, label in enumerate((r"\sqrt{\langle L^2\rangle}", r"\langle L\rangle", "L_w")):
        left.plot(variance, (ratio, *others)[k], marker, color=f"C{k}", label=rf"$\ell = {label}$" * is_first)
    for k, (resistance, limit) in enumerate(((0, mean * third_moment(given["lengths"])), (100, mean))):
        names = (f"sheet:{{}}:number_density={density},resistance_per_length={resistance}" for density in (10, 40))
        found = [over_mono(kind, name, "conductivity") for name in names]
        cells += [*(f"{value:.3f} +- {error:.3f}" for value, error in found), f"{limit:.3f}"]
        right.errorbar(
            limit, *found[1], fmt=marker, color=f"C{k}", label=("junctions resist", "wires resist")[k] * is_first
        )
    sheets.append(f"| {kind} | {' | '.join(cells)} |")
print(*thresholds, "", *sheets, sep="\n")
left.axhline(1, color="black", lw=1)
left.set(xlabel=r"$\sigma_s^2$", ylabel=r"$\rho_c \ell^2$ over that of equal sticks")
right.axline((1, 1), slope=1, color="black", lw=1)
right.set(xlabel="the dense limit's ratio of moments", ylabel=r"$\sigma$ over that of equal sticks")
for panel in (left, right):
    panel.legend(frameon=False)
try:
    plt.savefig(sys.argv[2], dpi=150, bbox_inches="tight")
except (OSError, ValueError, RuntimeError) as fault:
    stop(f"cannot write {sys.argv[2]}: {fault}")
