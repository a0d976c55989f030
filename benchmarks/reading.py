"""Times `analyze` as whole commands: of packed trajectories against plain ones, and of ever more beads."""

import gzip
import io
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


def bead_frame(count: int) -> bytes:
    """Wavy chains of 20 beads near their threshold, wrapped, and with their rows shuffled."""
    source, side = np.random.default_rng(0), (count / 20 / 0.0025) ** (1 / 3)
    steps = 3 * source.normal(size=(count // 20, 1, 3)) + source.normal(size=(count // 20, 20, 3))
    points = (steps / np.linalg.norm(steps, axis=2, keepdims=True)).cumsum(axis=1) + side * source.random(
        steps[:, :1].shape
    )
    table = np.column_stack([np.arange(count) + 1, np.arange(count) // 20 + 1, points.reshape(-1, 3) % side])
    head = f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n{count}\nITEM: BOX BOUNDS pp pp pp\n" + f"0 {side}\n" * 3
    np.savetxt(text := io.BytesIO(), source.permutation(table), "%d %d %g %g %g")
    return f"{head}ITEM: ATOMS id mol x y z\n".encode() + text.getvalue()


def beads() -> None:
    # A child's peak memory starts at its parent's, so a small process stands between.
    watch = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, capture_output=True); "
    watch += "u = r.getrusage(r.RUSAGE_CHILDREN); print(u.ru_utime + u.ru_stime, u.ru_maxrss)"
    print("| beads | frames | CPU seconds | peak memory, MB |\n|---|---|---|---|")
    for count, frames in ((1000, 1), (10**5, 1), (10**6, 1), (10**6, 3), (10**4, 100), (10**4, 1000)):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "beads")).write_bytes(bead_frame(count) * frames)
            line = [sys.executable, "-m", "rodperc_mpi", "analyze", str(path), "--core-diameter", "0.5"]
            took, peak = map(float, subprocess.check_output([sys.executable, "-c", watch, *line]).split())
        print(f"| {count:,} | {frames:,} | {took:.1f} | {peak / 1e3:.0f} |", flush=True)


def packed() -> None:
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
    for part in (packed, beads):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
