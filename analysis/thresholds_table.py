"""Print δc of every case under every criterion: python thresholds_table.py OUT.h5"""

import sys

import rodperc_mpi as rp

for name, case in rp.load(sys.argv[1]).items():
    print(name)
    for criterion in ("span", "wrap-any", "wrap-axis", "wrap-all"):
        row = case.summary(criterion)
        print(f"  {criterion:<10} {row['delta_c']:.5g} +- {row['delta_c_error']:.2g}")
