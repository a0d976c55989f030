"""A picture of the spanning cluster inside its box."""

import itertools
import math
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from numpy.typing import NDArray

from rodperc_mpi.analysis.figures.render import COLOURS, save, write_table
from rodperc_mpi.physics.rods import Rods

_MOST_FAINT, _INCHES = 6000, 5.0
_TURN, _TILT = math.radians(28), math.radians(18)
# Rows: right, up, and toward the viewer.
_VIEW = np.array(
    [
        [math.cos(_TURN), math.sin(_TURN), 0],
        [-math.sin(_TURN) * math.sin(_TILT), math.cos(_TURN) * math.sin(_TILT), math.cos(_TILT)],
        [math.sin(_TURN) * math.cos(_TILT), -math.cos(_TURN) * math.cos(_TILT), math.sin(_TILT)],
    ]
)


def draw_cluster(stem: Path, rods: Rods, spanning: NDArray[np.bool_], axis: int, delta: float, title: str) -> None:
    """The cluster in colour, paler with depth, between its two shaded faces; a sample of the other rods in grey."""
    ends = rods.centers[:, None] + np.array([-0.5, 0.5])[:, None] * (rods.lengths[:, None] * rods.axes)[:, None]
    corners = np.array(list(itertools.product((0, 1), repeat=3)))
    points = corners * rods.box @ _VIEW.T
    figure = Figure(figsize=(_INCHES, _INCHES))
    axes = figure.add_axes((0, 0, 1, 1), aspect="equal")
    axes.set_axis_off()
    for side in (0, 1):
        face = points[corners[:, axis] == side][[0, 1, 3, 2]]
        axes.fill(face[:, 0], face[:, 1], color=COLOURS[0], alpha=0.1, lw=0)
    edges = [points[[a, b], :2] for a, b in itertools.combinations(range(8), 2) if (a ^ b).bit_count() == 1]
    axes.add_collection(LineCollection(edges, colors="0.25", linewidths=0.6, zorder=4))

    thickness = (rods.core_diameter or delta) * 72 * _INCHES / np.ptp(points[:, :2], axis=0).max()
    others = ends[~spanning][:: len(rods) // _MOST_FAINT + 1] @ _VIEW.T
    axes.add_collection(
        LineCollection(list(others[..., :2]), colors="0.6", alpha=0.25, linewidths=0.25, capstyle="round")
    )
    seen = ends[spanning] @ _VIEW.T
    seen = seen[np.argsort(seen[:, :, 2].sum(axis=1))]
    pale = 0.65 * np.clip((points[:, 2].max() - seen[:, :, 2].mean(axis=1)) / np.ptp(points[:, 2]), 0, 1)[:, None]
    colours = (1 - pale) * 0.85 * np.array(to_rgb(COLOURS[1])) + pale
    seen[:, 1, 0] += 1e-6 * rods.box[0]  # a sphere is a segment of no length, which would not be drawn
    axes.add_collection(
        LineCollection(list(seen[..., :2]), colors=colours, linewidths=max(thickness, 0.5), capstyle="round")
    )
    axes.autoscale()
    axes.set_title(title, fontsize=9, parse_math=False)
    save(figure, stem)
    keys = [f"{end}_{name}" for end in ("start", "end") for name in "xyz"]
    write_table(
        Path(f"{stem}.csv"), [dict(zip(keys, row, strict=True)) for row in ends[spanning].reshape(-1, 6).tolist()]
    )
