"""Print ηc and ν at infinite size under each criterion: python scaling.py OUT.h5"""

import sys

import rodperc_mpi as rp

results = rp.load(sys.argv[1])
for criterion in ("span", "wrap-any", "wrap-axis", "wrap-all"):
    for row in rp.extrapolate(results, criterion):
        print(
            f"{row['name']}  {criterion:<10} eta_c = {row['eta_c']:.6g} +- {row['eta_c_error']:.2g}"
            f"  nu = {row['nu']:.3f} +- {row['nu_error']:.3f}  p = {row['p_value']:.2f}"
        )
