"""Times whole commands for composites on one core: python benchmarks/composites.py [CURVES.csv]

CURVES.csv has the columns of a series' name, wt% and a resistivity, as docs/validation.md describes. Its fits are then
printed too. Without it, nine rough power laws take its place.
"""

import itertools
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from timed_command import run_timed

POINTS = {
    "heat in 1.5 µm × 10 nm tubes at 1%, to 1%": "--lengths 1.5um --diameter 10nm --volume-fraction 1% "
    "--matrix-conductivity 0.2W/mK --filler-conductivity 3000 --interface-resistance 8e-8 --junction-resistance 1e10",
    "heat in 200 × 7 µm fibres at 15%, to 1%": "--lengths 200um --diameter 7um --volume-fraction 15% "
    "--matrix-conductivity 0.25W/mK --filler-conductivity 600 --junction-resistance 1e6",
}
FIT = (
    "--series-column 1 --lengths lognormal:mean=900nm,sd=600nm --diameter 10.5nm --filler-density 1.75 "
    "--matrix-density 1.2 --free junction_resistance,dispersion"
)


def made_up(path: Path) -> Path:
    generator, lines = np.random.default_rng(1), ["series,wt%,resistivity (ohm cm)"]
    for number, threshold in enumerate(np.geomspace(0.45, 3.4, 9)):
        for loading in (0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 6):
            excess = loading / threshold - 1
            resistivity = 500 / excess**2 * generator.lognormal(0, 0.7) if excess > 0 else 1e15
            lines.append(f"curve {number},{loading},{resistivity:.3g}")
    path.write_text("\n".join(lines))
    return path


def timed(name: str, words: list[str], folder: str) -> bytes:
    took, output = run_timed([sys.executable, "-m", "rodperc_mpi", *words, "--ranks", "1", "--json"], folder)
    print(f"| {name} | {took:.1f} |", flush=True)
    return output


def cell(row: dict[str, float | None], key: str) -> str:
    value, error = row[key], row[f"{key}_error"]
    return f"{value:.3g} ± {error:.2g}" if value else "none"


print("| command | CPU seconds |\n|---|---|")
with tempfile.TemporaryDirectory() as folder:
    for name, flags in POINTS.items():
        timed(name, ["conductivity", *flags.split()], folder)
    curves = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else made_up(Path(folder, "curves.csv"))
    rows = json.loads(timed("nine curves, with R_j and `dispersion` free", ["fit", str(curves), *FIT.split()], folder))

print("\n| series | rows that insulate | on the wrong side | threshold, wt% | `dispersion` | R_j, Ω | scatter |")
print("|---" * 7 + "|")
for series, group in itertools.groupby(rows, lambda row: row["series"]):
    own = list(group)
    wrong = sum(row["insulates"] != (row["predicted"] is None) for row in own)
    fitted = " | ".join(cell(own[0], key) for key in ("weight_percent_c", "dispersion", "junction_resistance"))
    insulating = sum(row["insulates"] for row in own)
    print(f"| {series} | {insulating} of {len(own)} | {wrong} | {fitted} | {own[0]['residual_scatter']:.2f} |")
