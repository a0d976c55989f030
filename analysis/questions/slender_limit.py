"""Does R/R0 reach 1? python slender_limit.py slender_limit.h5 FIGURE.png"""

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

shorts = np.array([case.parameters["lengths"].get("short", 0) for name, case in results.items() if "bimodal" in name])
pairs = [f"{kind}-{short:g}" for kind in ("bimodal", "mono") for short in shorts]
if not pairs or not all(name in results for name in pairs) or not any(len(results[name].index) for name in pairs):
    stop(f"{sys.argv[1]} needs finished cases such as bimodal-150 and mono-150; see rodperc run slender_limit")
plt.style.use("tableau-colorblind10")
plt.figure(figsize=(4.4, 3.2))
print("| criterion |", " | ".join(f"L2 = {short:g}" for short in shorts), "|\n|" + "---|" * (len(shorts) + 1))
# At finite size `span` lies below the limit and `wrap-axis` above it, so the pair shows what size does to R.
for criterion, marker in (("span", "o"), ("wrap-axis", "s")):
    ratios, errors = [], []
    for short in shorts:
        mixed, mono = (results[f"{kind}-{short:g}"].summary(criterion, "mean") for kind in ("bimodal", "mono"))
        ratios.append(mixed["delta_c"] / mono["delta_c"] / mixed["theory_r0"])
        errors.append(ratios[-1] * np.hypot(*(row["delta_c_error"] / row["delta_c"] for row in (mixed, mono))))
    print(f"| `{criterion}` |", " | ".join(f"{r:.3f} +- {e:.3f}" for r, e in zip(ratios, errors, strict=True)), "|")
    plt.errorbar(shorts, ratios, errors, fmt=marker, label=criterion)
plt.axhline(1, color="black", lw=1, label="slender limit")
plt.gca().set(xscale="log", xlabel=r"$L_2/\delta_{c0}$", ylabel="$R/R_0$")
plt.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
try:
    plt.savefig(sys.argv[2], dpi=150, bbox_inches="tight")
except (OSError, ValueError, RuntimeError) as fault:
    stop(f"cannot write {sys.argv[2]}: {fault}")
