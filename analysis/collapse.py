"""Draw ηc against L_w/δc beside the slender limit: python collapse.py OUT.h5 FIGURE.png"""

import sys

import matplotlib.pyplot as plt

import rodperc_mpi as rp

rows = [row for row in rp.load(sys.argv[1]).summary() if row["mean_length"] and not row["core_diameter"]]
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
plt.savefig(sys.argv[2], bbox_inches="tight")
