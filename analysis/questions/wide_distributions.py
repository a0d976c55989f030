"""Where does the collapse on L_w fail? python wide_distributions.py wide_distributions.h5 FIGURE.png"""

import sys
from typing import NoReturn

import matplotlib.pyplot as plt
import numpy as np

import rodperc_mpi as rp

ASPECT = "weight_mean_length_over_delta_c"


def stop(message: object) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(2)


if len(sys.argv) < 3 or {"-h", "--help"} & set(sys.argv):
    stop(__doc__)
try:
    results = rp.load(sys.argv[1])
except (rp.InputError, rp.RunError, OSError) as fault:
    stop(fault)
starts = "mono", "bimodal-20-", "bimodal-200-", "lognormal-20-", "lognormal-200-"
begun = [name for name, case in results.items() if len(case.index)]
monos, *others = (sum(name.startswith(start) for name in begun) for start in starts)
if monos < 4 or not 0 < min(others) == max(others):
    stop(f"{sys.argv[1]} needs results for the mono, bimodal and lognormal cases of rodperc run wide_distributions")


def rows_of(start: str, criterion: str) -> list[dict]:
    return [results[name].summary(criterion, "mean") for name in begun if name.startswith(start)]


def deviations(start: str, criterion: str) -> tuple[np.ndarray, np.ndarray]:
    """ηc over the monodisperse ηc at the same L_w/δc, less 1; and its statistical error."""
    x, y = np.log([(row[ASPECT], row["eta_c"]) for row in rows_of("mono", criterion)]).T
    curve = np.polynomial.Polynomial.fit(x, y, 3)
    keys = ASPECT, "eta_c", "eta_c_error", "delta_c", "delta_c_error"
    aspect, eta, eta_error, delta, delta_error = np.array(
        [[row[k] for k in keys] for row in rows_of(start, criterion)]
    ).T
    ratio = eta / np.exp(curve(np.log(aspect)))
    # One δc gives both ηc and L_w/δc, so part of its error runs along the curve.
    return ratio - 1, ratio * (eta_error / eta + curve.deriv()(np.log(aspect)) * delta_error / delta)


plt.style.use("tableau-colorblind10")
plt.figure(figsize=(4.4, 3.2))
variances = [row["scaled_variance"] for row in rows_of("bimodal-20-", "span")]
print(
    "| distribution | L_w/δc |", " | ".join(f"σs² = {v:.2g}" for v in variances), "|\n|" + "---|" * (len(variances) + 2)
)
for kind, marker in (("bimodal", "o"), ("lognormal", "s")):
    for aspect, face in ((20, None), (200, "none")):
        # `span` is of no use here, as one rod of the tail can span. Half the difference of two others joins the error.
        (first, error), (second, _) = (deviations(f"{kind}-{aspect}-", name) for name in ("wrap-axis", "wrap-any"))
        value, error = 50 * (first + second), 100 * np.hypot(error, (first - second) / 2)
        print(
            f"| {kind} | {aspect} |", " | ".join(f"{v:+.1f} +- {e:.1f}" for v, e in zip(value, error, strict=True)), "|"
        )
        plt.errorbar(
            variances, value, error, fmt=f"{marker}-", mfc=face, label=rf"{kind}, $L_w/\delta_c \approx {aspect}$"
        )
plt.axhline(0, color="black", lw=1)
plt.gca().set(xlabel=r"$\sigma_s^2$", ylabel=r"$\eta_c/\eta_c^\mathrm{mono} - 1$ (%)")
plt.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
try:
    plt.savefig(sys.argv[2], dpi=150, bbox_inches="tight")
except (OSError, ValueError, RuntimeError) as fault:
    stop(f"cannot write {sys.argv[2]}: {fault}")
