"""Print ηc and ν at infinite size under each criterion: python scaling.py OUT.h5"""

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
    tables = {name: rp.extrapolate(results, name) for name in ("span", "wrap-any", "wrap-axis", "wrap-all")}
except (rp.InputError, rp.RunError, OSError) as fault:
    stop(fault)

for criterion, rows in tables.items():
    for row in rows:
        print(
            f"{row['name']}  {criterion:<10} eta_c = {row['eta_c']:.6g} +- {row['eta_c_error']:.2g}"
            f"  nu = {row['nu']:.3f} +- {row['nu_error']:.3f}  p = {row['p_value']:.2f}"
        )
