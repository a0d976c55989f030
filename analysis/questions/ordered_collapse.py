"""Does the collapse survive a field or a well? python ordered_collapse.py ordered_collapse.h5 FIGURE.png"""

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
if not (results.complete and "free-mono" in results):
    stop(f"{sys.argv[1]} needs the finished cases of rodperc run ordered_collapse")


def family(start: str) -> list[rp.CaseResult]:
    return [case for name, case in results.items() if name.partition(":")[0] == start]


def ratio(case: rp.CaseResult, mono: rp.CaseResult) -> tuple[float, float, float]:
    """δc over that of equal rods, its error, and the ratio that second-virial theory gives.

    It is the mean of two criteria. Half their difference, which is due to the finite box, joins the error.
    """
    pairs = [[each.summary(criterion, "mean") for each in (case, mono)] for criterion in ("wrap-any", "wrap-axis")]
    first, second = (ours["delta_c"] / theirs["delta_c"] for ours, theirs in pairs)
    noise = first * np.hypot(*(row["delta_c_error"] / row["delta_c"] for row in pairs[0]))
    theory = pairs[0][0]["theory_delta_c"] / pairs[0][1]["theory_delta_c"]
    return (first + second) / 2, float(np.hypot(noise, (first - second) / 2)), theory


plt.style.use("tableau-colorblind10")
_, panels = plt.subplots(1, 3, figsize=(9.6, 3.1), layout="constrained", sharey=True)
kinds = {
    "field": ("the same field on all rods", "field", "field (kT)"),
    "coupled": ("a field in proportion to L", "field", "field on a rod of length $L_w$ (kT)"),
    "well": ("hard rods in a well", "well_depth", "well depth (kT)"),
}
print("| rods | lengths | strength in kT: δc over that of equal rods (and by theory) |\n|---|---|---|")
for panel, (kind, (title, key, label)) in zip(panels, kinds.items(), strict=True):
    free = kind != "well"
    monos = family("free-mono") * free + family("field-mono" if free else "well-mono")
    strengths = [mono.parameters.get(key, 0) for mono in monos]
    for lengths, marker in (("uniform", "o"), ("bimodal", "s")):
        cases = family(f"free-{lengths}") * free + family(f"{kind}-{lengths}")
        value, error, theory = np.array([ratio(*pair) for pair in zip(cases, monos, strict=True)]).T
        cells = (
            f"{s:g}: {v:.3f} +- {e:.3f} ({t:.2f})" for s, v, e, t in zip(strengths, value, error, theory, strict=True)
        )
        print(f"| {title} | {lengths} | {'; '.join(cells)} |")
        points = panel.errorbar(strengths, value, error, fmt=marker, label=lengths)
        panel.plot(strengths, theory, "--", color=points[0].get_color(), lw=1)
    panel.axhline(1, color="black", lw=1)
    panel.set(title=title, xlabel=label)
panels[0].set(ylabel=r"$\delta_c$ over that of equal rods")
panels[0].legend(title="lengths (dashed: theory)", frameon=False)
try:
    plt.savefig(sys.argv[2], dpi=150, bbox_inches="tight")
except (OSError, ValueError, RuntimeError) as fault:
    stop(f"cannot write {sys.argv[2]}: {fault}")
