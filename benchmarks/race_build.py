"""Races the build of `make run` against that of another commit: python benchmarks/race_build.py COMMIT

The two take turns, and each is cloned afresh every time. The CPU time counts making the environment, installing the
libraries and compiling the kernels. The result is the median of the turns.
"""

import argparse
import statistics
import subprocess
import tempfile
from pathlib import Path

from timed_command import run_timed

TURNS = 3


def seconds(commit: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "-q", Path(__file__).parents[1], folder], check=True)
        subprocess.run(["git", "checkout", "-q", commit], cwd=folder, check=True)
        return run_timed(["make", "run", "MPI=wheel", "MPIRUN=true"], folder)[0]


parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("commit")
commit = parser.parse_args().commit
print("| turn | this | other | time, other / this |\n|---|---|---|---|")
turns = []
for turn in range(1, TURNS + 1):
    this, other = seconds("HEAD"), seconds(commit)
    turns.append((this, other, other / this))
    print(f"| {turn} | {this:.0f} s | {other:.0f} s | {other / this:.2f} |", flush=True)
print("| median | {:.0f} s | {:.0f} s | {:.2f} |".format(*map(statistics.median, zip(*turns, strict=True))))
