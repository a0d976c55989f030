"""Times `analyze` of a gzipped trajectory and of a UTF-16 one, as whole commands, against the plain file."""

import gzip
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from baseline import PENETRABLE, draw, seconds

RODS, DIFFERENT_FRAMES, TURNS = 1000, 20, 5
SHAPE = ["--length", "28.4", "--core-diameter", "0"]


def dump_frame(index: int) -> str:
    """A frame as LAMMPS writes it by default, with six digits."""
    rods = draw(*PENETRABLE["P1"], RODS, index)
    head = f"ITEM: TIMESTEP\n{index}\nITEM: NUMBER OF ATOMS\n{RODS}\nITEM: BOX BOUNDS pp pp pp\n"
    head += "".join(f"0 {side}\n" for side in rods.box) + "ITEM: ATOMS id x y z mux muy muz\n"
    table = np.column_stack([np.arange(RODS) + 1, rods.centers, rods.axes])
    return head + "".join(" ".join(f"{x:g}" for x in row) + "\n" for row in table)


def analyze(path: Path, ranks: int) -> None:
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    line = [*launcher, sys.executable, "-m", "rodperc_mpi", "analyze", str(path), *SHAPE]
    subprocess.run(line, check=True, capture_output=True)


def main() -> None:
    # gzip looks back 32 kB, less than a frame, so repeated frames pack no better than new ones.
    text = "".join(map(dump_frame, range(DIFFERENT_FRAMES)))
    print("| frames | ranks | plain, s | gzipped | UTF-16 |\n|---|---|---|---|---|")
    for frames in (200, 2000):
        whole = text * (frames // DIFFERENT_FRAMES)
        forms = {"plain": whole.encode(), "gzipped": gzip.compress(whole.encode(), 6), "wide": whole.encode("utf-16")}
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, name) for name in forms]
            for path in paths:
                path.write_bytes(forms[path.name])
            for ranks in (1, 2):
                turns = [[seconds(analyze, path, ranks) for path in paths] for _ in range(TURNS)]
                ratios = (f"{statistics.median(turn[k] / turn[0] for turn in turns):.2f}×" for k in (1, 2))
                plain = statistics.median(turn[0] for turn in turns)
                print(f"| {frames:,} | {ranks} | {plain:.1f} | {' | '.join(ratios)} |", flush=True)


if __name__ == "__main__":
    main()
