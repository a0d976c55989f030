"""Races the build of `make run` against that of another commit: python benchmarks/race_build.py COMMIT

Each is cloned afresh. The CPU time counts making the environment, installing the libraries and compiling the kernels.
"""

import argparse
import resource
import subprocess
import tempfile
from pathlib import Path


def seconds(commit: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "-q", Path(__file__).parents[1], folder], check=True)
        subprocess.run(["git", "checkout", "-q", commit], cwd=folder, check=True)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(["make", "run", "MPI=wheel", "MPIRUN=true"], cwd=folder, capture_output=True, check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("commit")
this, other = seconds("HEAD"), seconds(parser.parse_args().commit)
print(f"| build | {this:.0f} s | {other:.0f} s | {other / this:.2f} |")
