"""Draw P(δ) of every case, with its 68% band: python spanning_curves.py OUT.h5 FIGURE.png"""

import sys

import matplotlib.pyplot as plt

import rodperc_mpi as rp

for name, case in rp.load(sys.argv[1]).items():
    curve = case.probability("span")
    delta, p, error = curve["delta"], curve["probability"], curve["probability_error"]
    plt.plot(delta, p, label=name.replace("$", r"\$"))
    plt.fill_between(delta, p - error, p + error, alpha=0.3)
plt.xlabel(r"$\delta$")
plt.ylabel(r"$P(\delta)$")
plt.legend(loc="upper left", bbox_to_anchor=(1, 1))
plt.savefig(sys.argv[2], bbox_inches="tight")
