"""Whether the error bars of default runs of hard rods cover the values of a long run, over many seeds.

The long run has the same box, and burns in for four times as long. It has many replicas, since each keeps the tilt of a
nematic's director for longer than any run. Arguments choose states by the start of their names.
"""

import sys
import warnings
from typing import Any

import numpy as np

import rodperc_mpi as rp

SEEDS, LONG = range(1001, 1101), 12_000
QUANTITIES = {"delta_c": "δc", "compressibility_factor": "P/ρkT", "nematic_order": "S"}


def state(length: float, fraction: float, rods: int, **keys: Any) -> dict[str, Any]:
    lengths = {"kind": "mono", "length": length}
    return {"lengths": lengths, "core_diameter": 1, "volume_fraction": fraction, "rods": rods, **keys}


STATES = {
    "H1: L = 10, φ = 0.1, 500 rods": state(10, 0.1, 500),
    "dense: L = 5, φ = 0.32, 250 rods": state(5, 0.32, 250),
    "well: L = 5, φ = 0.13, 250 rods": state(5, 0.13, 250, well_depth=1, well_width=0.2),
    "nematic: L = 20, φ = 0.22, 200 rods": state(20, 0.22, 200),
    "two replicas of that nematic": state(20, 0.22, 200, replicas=2),
}

warnings.simplefilter("ignore", rp.StudyWarning)
print("| state | quantity | long run | within one error | mean miss, in errors |\n|---|---|---|---|---|")
for name, keys in STATES.items():
    if sys.argv[1:] and not name.startswith(tuple(sys.argv[1:])):
        continue
    cases = rp.run(keys, seed=list(SEEDS))
    burn_in = int(np.median([case.replicas["burn_in"] for case in cases.values()]))
    spacing = int(np.median([case.replicas["spacing"] for case in cases.values()]))
    (truth,) = rp.run(keys, replicas=40, burn_in=4 * burn_in, spacing=10 * spacing, realizations=LONG).summary()
    rows = cases.summary()
    for key, symbol in QUANTITIES.items():
        misses, errors = np.array([(row[key] - truth[key], row[f"{key}_error"]) for row in rows]).T
        figures = f"{np.mean(np.abs(misses) < errors):.0%} | {misses.mean() / errors.mean():+.2f}"
        print(f"| {name} | {symbol} | {truth[key]:.5g} ± {truth[f'{key}_error']:.1g} | {figures} |", flush=True)
