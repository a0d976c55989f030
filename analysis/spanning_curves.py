"""Draw P(δ) of every case, with its 68% band: python spanning_curves.py OUT.h5 FIGURE.png"""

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
if not any(len(case.index) for case in results.values()):
    stop(f"{sys.argv[1]} needs a finished realization; go on with its run")

for name, case in results.items():
    curve = case.probability("span")
    delta, p, error = curve["delta"], curve["probability"], curve["probability_error"]
    plt.plot(delta, p, label=name.replace("$", r"\$"))
    plt.fill_between(delta, p - error, p + error, alpha=0.3)
plt.xlabel(r"$\delta$")
plt.ylabel(r"$P(\delta)$")
plt.legend(loc="upper left", bbox_to_anchor=(1, 1))
try:
    plt.savefig(sys.argv[2], bbox_inches="tight")
except (OSError, ValueError, RuntimeError) as fault:
    stop(f"cannot write {sys.argv[2]}: {fault}")
