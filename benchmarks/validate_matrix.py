"""Compares the conducting matrix with resolved solutions and with itself on a finer lattice, for docs/composites.md."""

import sys
from pathlib import Path

import numpy as np

import rodperc_mpi as rp
from rodperc_mpi.physics.circuits.matrix import Composite, composite_conductivity
from rodperc_mpi.physics.circuits.resistances import Resistances
from rodperc_mpi.physics.effective_medium import Matrix

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import voxels  # type: ignore[import-not-found]

# The name, the arguments of `voxels.apart`, the filler's k, and the interface.
SAMPLES = [
    ("L = 10, φ = 0.08", (1, 39, 10, 16, 0.3), 100, 0),
    ("L = 20, φ = 0.04", (1, 23, 20, 21, 0.3), 1000, 1),
    ("L = 10, φ = 0.15, touching", (1, 60, 10, 15, 0.0), 1000, 0.5),
    ("L = 10, φ = 0.15, touching", (1, 60, 10, 15, 0.0), 0.001, 0),
    ("L = 10, φ = 0.18, aligned", (3, 60, 10, 14, 0.3, 0.05), 300, 0),
]
RESOLUTIONS = (6, 9)


def penetrable(length: float, fraction: float, box: float, seed: int = 0) -> rp.Rods:
    """Rods of diameter 1, whose volumes add up to this fraction."""
    rng, count = np.random.default_rng(seed), round(fraction * box**3 / (np.pi / 4 * (length + 2 / 3)))
    return rp.Rods(rng.random((count, 3)) * box, rng.normal(size=(count, 3)), length, box, 1.0)


def solved(rods: rp.Rods, filler: float, interface: float, junction: float = 1e20, coarseness: float = 1) -> Composite:
    resistances, matrix = Resistances.checked(rods, None, 0, junction), Matrix.checked(len(rods), 1, filler, interface)
    return composite_conductivity(rods, resistances, matrix, coarseness=coarseness)


def row(name: str, filler: float, interface: float, found: float, known: float, allowed: float = 0.05) -> bool:
    """Prints the row, and returns whether it passes."""
    print(f"| {name} | {filler:g} | {interface:g} | {found:.4g} | {known:.4g} | {found / known - 1:+.1%} |", flush=True)
    return abs(found / known - 1) < allowed


def main() -> None:
    passed = []
    print("| rods | filler's k | interface | measured | resolved, or on a finer lattice | difference |")
    print("|---|---|---|---|---|---|")
    for length, filler, interface, known in voxels.LONE_RODS:
        found = voxels.along_lone_rod(length, filler, interface, (1, 2, 3))
        passed.append(row(f"one rod, L = {length}: (σ − 1)/φ", filler, interface, found, known))
    for name, arguments, filler, interface in SAMPLES:
        rods = voxels.apart(*arguments)
        found = solved(rods, filler, interface).conductivity[0]
        known = voxels.extrapolated(rods, filler, interface, RESOLUTIONS)
        passed.append(row(f"{name}: σ − 1", filler, interface, found - 1, known - 1))
    rods = penetrable(100, 0.02, 200)
    for filler, interface in (1e4, 0), (1e4, 2), (1e20, 0):
        usual, fine = (solved(rods, filler, interface, coarseness=each) for each in (1, 0.5))
        excesses = usual.conductivity[0] - 1, fine.conductivity[0] - 1
        name = "L = 100, φ = 0.02, overlapping: σ − 1"
        passed.append(row(name, filler, interface, *excesses, usual.model_error[0] / excesses[1]))
    if not all(passed):
        raise SystemExit(f"{passed.count(False)} row(s) differ")


if __name__ == "__main__":
    main()
