"""Print δc of every case under every criterion: python thresholds_table.py OUT.h5"""

import sys
from typing import NoReturn

import rodperc_mpi as rp


def stop(message: object) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(2)


if len(sys.argv) < 2 or {"-h", "--help"} & set(sys.argv):
    stop(__doc__)
try:
    results = rp.load(sys.argv[1])
except (rp.InputError, rp.RunError, OSError) as fault:
    stop(fault)
if not any(len(case.index) for case in results.values()):
    stop(f"{sys.argv[1]} needs a finished realization; go on with its run")

for name, case in results.items():
    print(name)
    for criterion in ("endless", "span", "wrap-any", "wrap-axis", "wrap-all"):
        row = case.summary(criterion)
        print(f"  {criterion:<10} {row['delta_c']:.5g} +- {row['delta_c_error']:.2g}")
