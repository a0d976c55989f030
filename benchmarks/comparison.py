"""A Markdown table of measured values beside known ones."""

import math

from rodperc_mpi.text import with_error

Estimate = tuple[float, float]


class Comparison:
    def __init__(self) -> None:
        self.failures = 0
        self.lines = ["| quantity | measured | known | difference / error |", "|---|---|---|---|"]

    def add(self, name: str, measured: Estimate, known: Estimate) -> None:
        score = (measured[0] - known[0]) / math.hypot(measured[1], known[1])
        self.failures += not abs(score) < 3
        self.lines.append(f"| {name} | {with_error(*measured)} | {with_error(*known)} | {score:+.1f} |")

    def finish(self) -> None:
        """Prints the table on the first rank, and fails if any row is off by three errors."""
        from mpi4py import MPI

        if MPI.COMM_WORLD.rank == 0:
            print("\n".join(self.lines), flush=True)
            if self.failures:
                raise SystemExit(f"{self.failures} row(s) differ")
