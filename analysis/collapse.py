"""Draw ηc against L_w/δc beside the slender limit: python collapse.py OUT.h5 FIGURE.png"""

import sys
from typing import NoReturn

import matplotlib.pyplot as plt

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

rows = [row for row in results.summary() if row["mean_length"] and not row["core_diameter"]]
if not any(row["realizations"] for row in rows):
    stop(f"{sys.argv[1]} needs a finished case of penetrable rods that are not spheres")
rows.sort(key=lambda row: row["weight_mean_length_over_delta_c"])
aspect, eta, error, slender = (
    [row[key] for row in rows]
    for key in ("weight_mean_length_over_delta_c", "eta_c", "eta_c_error", "theory_slender_eta_c")
)
plt.errorbar(aspect, eta, error, fmt="o", label="measured")
plt.loglog(aspect, slender, "k-", label=r"$\delta_c / 2L_w$")
plt.xlabel(r"$L_w/\delta_c$")
plt.ylabel(r"$\eta_c$")
plt.legend(loc="upper left", bbox_to_anchor=(1, 1))
try:
    plt.savefig(sys.argv[2], bbox_inches="tight")
except (OSError, ValueError, RuntimeError) as fault:
    stop(f"cannot write {sys.argv[2]}: {fault}")
