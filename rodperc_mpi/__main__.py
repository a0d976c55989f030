"""Entry point of `python -m rodperc_mpi` and `rodperc`."""

import os
import sys


def main() -> None:
    # One thread for each rank: 128 ranks that each start 128 BLAS threads exhaust a node.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    from rodperc_mpi.cli.main import run_command

    sys.exit(run_command(sys.argv[1:]))


if __name__ == "__main__":
    main()
