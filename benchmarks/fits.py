"""Times whole fits on one core, for a table of docs/performance.md. Their measurements are rough power laws."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from timed_command import run_timed

FILM = "--lengths lognormal:mean=20,scaled_variance=0.2 --diameter 0.04 --dimensions 2 --resistance-per-length 18"
TUBES = "--lengths mono:length=500 --diameter 10 --decay-length 1"


def film(count: int) -> tuple[str, np.ndarray]:
    covered = np.geomspace(0.012, 0.16, count)
    return "covered area,Rs (ohm/sq)", np.column_stack([covered, 0.8 / (covered - 0.0097) ** 1.6])


def composite(least: float, most: float) -> tuple[str, np.ndarray]:
    fractions = np.geomspace(least, most, 10)
    return "volume fraction,conductivity", np.column_stack([fractions, 1e-4 * fractions**2 * np.exp(-0.1 / fractions)])


CASES = {
    "100 films, from 1.2 to 18 times the threshold": (film(100), FILM),
    "2,000 films in that range": (film(2000), FILM),
    "100 films, stacked with a sag length of 1": (film(100), f"{FILM} --stacked --sag-length 1"),
    "100 films, with the length free too": (film(100), f"{FILM} --free junction_resistance,length_factor"),
    "10 composites with tunnelling, penetrable, 0.8 to 5%": (composite(0.008, 0.05), f"{TUBES} --no-hard"),
    "the same, hard, 1.5 to 5%": (composite(0.015, 0.05), f"{TUBES} --hard"),
}

print("| fit of R_j | CPU seconds |\n|---|---|")
for name, ((header, table), flags) in CASES.items():
    with tempfile.TemporaryDirectory() as folder:
        table[:, 1] *= np.exp(0.1 * np.random.default_rng(1).normal(size=len(table)))
        np.savetxt(Path(folder, "measured.csv"), table, delimiter=",", header=header, comments="")
        words = [sys.executable, "-m", "rodperc_mpi", "fit", "measured.csv", *flags.split(), "--ranks", "1"]
        took, _ = run_timed(words, folder)
    print(f"| {name} | {took:.1f} |", flush=True)
