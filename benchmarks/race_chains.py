"""Races the time to δc within 0.1% for hard rods: python benchmarks/race_chains.py /other/bin/python [H1 H3 ...]

Each installation runs its default chains up to their first samples, and then extends them. The time is that of the
first run, and of as many further samples as the mean threshold to wrap needs, by their variance and autocorrelation.
"""

import argparse
import sys
import tempfile

import h5py
import numpy as np
from timed_command import run_timed

PRECISION, REPLICAS = 0.001, 8
# The flags of each case, and the samples that this installation and the other take for the measurement.
CASES = {
    "H1": ("--lengths mono:length=10 --volume-fraction 0.1 --rods 7000", 2400, 640),
    "H3": ("--lengths mono:length=5 --volume-fraction 0.35 --rods 4000", 2400, 240),
    "H4": ("--lengths mono:length=100 --box 400 --rods 20000", 640, 160),
    "H6": ("--lengths lognormal:mean=20,scaled_variance=0.5 --volume-fraction 0.05 --rods 20000", 640, 160),
}


def samples_needed(thresholds: np.ndarray) -> float:
    """Replicas take turns in the rows. Correlations are summed until they vanish, within each replica."""
    deviations = (thresholds / thresholds.mean() - 1).reshape(-1, REPLICAS)
    variance = np.mean(deviations**2)
    for lag in range(1, len(deviations) // 2):
        covariance = np.mean(deviations[lag:] * deviations[:-lag])
        if covariance < 0:
            break
        variance += 2 * covariance
    return float(variance / PRECISION**2)


def seconds_to_precision(python: str, flags: str, samples: int) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as folder:
        words = [python, "-m", "rodperc_mpi", "run", *flags.split(), "--core-diameter", "1", "--realizations"]
        first, more, idle = (run_timed([*words, str(count)], folder)[0] for count in (REPLICAS, samples, samples))
        with h5py.File(f"{folder}/rodperc.h5") as file:
            needed = samples_needed(file["cases/case/wrap"][:].mean(axis=1))
    seconds = first + needed * (more - idle) / (samples - REPLICAS)
    return seconds, f"{seconds:.0f} s: {first:.1f} s to start, and {needed:,.0f} samples"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("python", help="the Python of the other installation")
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)} (default: all)")
    arguments = parser.parse_args()
    print("| case | this | other | time, other / this |\n" + "|---" * 4 + "|")
    for name in arguments.cases or CASES:
        flags, our_samples, their_samples = CASES[name]
        ours, our_text = seconds_to_precision(sys.executable, flags, our_samples)
        theirs, their_text = seconds_to_precision(arguments.python, flags, their_samples)
        print(f"| {name} | {our_text} | {their_text} | {theirs / ours:.1f} |", flush=True)


if __name__ == "__main__":
    main()
