"""Entry point of `python -m rodperc_mpi` and `rodperc`."""

import os
import sys

from rodperc_mpi.parallel.stopping import Stop


def main() -> None:
    stop = Stop()
    stop.catch_signals()
    from rodperc_mpi.parallel.launcher import THREAD_LIMITS

    for variable in THREAD_LIMITS:
        os.environ.setdefault(variable, "1")
    from rodperc_mpi.cli.main import run_command

    sys.exit(run_command(sys.argv[1:], stop))


if __name__ == "__main__":
    main()
