"""Entry point of `python -m rodperc_mpi` and `rodperc`."""

import os
import sys

from rodperc_mpi.parallel.stopping import Stop


def main() -> None:
    stop = Stop()
    stop.catch_signals()
    # One thread for each rank: 128 ranks that each start 128 BLAS threads exhaust a node.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    from rodperc_mpi.cli.main import run_command

    sys.exit(run_command(sys.argv[1:], stop))


if __name__ == "__main__":
    main()
