"""Pictures of rods inside their box: a film from above, and a bulk from an angle."""

import itertools
import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from rodperc_mpi.analysis.figures.folder import FigureFolder
from rodperc_mpi.analysis.figures.render import COLOURS, save
from rodperc_mpi.arrays import AXES, Floats
from rodperc_mpi.physics.rods import Rods, kinds_of, segments_of, spatial

_MOST_FAINT, _MOST_VECTORS, _INCHES = 6000, 50_000, 5.0
_TURN, _TILT = math.radians(28), math.radians(18)
# Rows: right, up, and toward the viewer.
_VIEW = np.array(
    [
        [math.cos(_TURN), math.sin(_TURN), 0],
        [-math.sin(_TURN) * math.sin(_TILT), math.cos(_TURN) * math.sin(_TILT), math.cos(_TILT)],
        [math.sin(_TURN) * math.cos(_TILT), -math.cos(_TURN) * math.cos(_TILT), math.sin(_TILT)],
    ]
)


class Canvas:
    """The box of some rods, with the two faces normal to an axis shaded, and the edges of periodic faces dashed."""

    def __init__(self, rods: Rods, axis: int, title: str, depth: float = 0.0) -> None:
        box = rods.box
        self._view = _VIEW if len(box) == 3 else np.eye(3)
        corners = np.array(list(itertools.product((0, 1), repeat=3)))
        self._corners = points = corners * spatial(box[None]) @ self._view.T
        self.figure = Figure(figsize=(_INCHES, _INCHES))
        self.axes = axes = self.figure.add_axes((0, 0, 1, 1), aspect="equal")
        axes.set_axis_off()
        axes.set_title(textwrap.fill(title, 80), fontsize=9, parse_math=False)
        for side, inward in ((0, depth), (1, -depth)):
            face = points[corners[:, axis] == side][[0, 1, 3, 2]] + inward * self._view[:, axis]
            if len(box) == 3:
                axes.fill(face[:, 0], face[:, 1], color=COLOURS[0], alpha=0.1, lw=0)
            else:
                axes.plot(face[:, 0], face[:, 1], color=COLOURS[0], lw=3, zorder=5)
        wrapping = [each for each in np.flatnonzero(rods.periodic).tolist() if each != axis]
        edges, styles = [], []
        for a, b in itertools.combinations(np.flatnonzero(corners[:, 2] <= len(box) - 2).tolist(), 2):
            if (along := corners[a] != corners[b]).sum() == 1:
                edges.append(points[[a, b], :2])
                styles.append("dashed" if along[axis] and wrapping else "solid")
        axes.add_collection(LineCollection(edges, colors="0.1", linewidths=0.9, linestyles=styles, zorder=4))
        label = f"periodic in {' and '.join(AXES[each] for each in wrapping)}"
        self.keys = [Line2D([], [], color="0.1", lw=0.9, ls="dashed", label=label)] if wrapping else []

    def add_legend(self, *handles: Line2D) -> None:
        if shown := [*handles, *self.keys]:
            look: Any = {
                "loc": "upper center",
                "bbox_to_anchor": (0.5, 0.03),
                "ncols": 3,
                "frameon": False,
                "fontsize": 8,
            }
            # Labels are set last: Matplotlib would read $ and a leading _ in a species' name.
            for text, handle in zip(
                self.axes.legend(shown, ["-"] * len(shown), **look).get_texts(), shown, strict=True
            ):
                text.set(text=handle.get_label(), parse_math=False)

    def widths(self, diameters: Floats) -> Floats:
        """The widths of the lines for rods of these diameters, in points."""
        return np.asarray(diameters * 72 * _INCHES / np.ptp(self._corners[:, :2], axis=0).max())

    def distance(self, ends: Floats) -> Floats:
        """How far each piece lies from the viewer: 0 at the box's nearest corner, and 1 at its farthest."""
        toward = self._corners[:, 2]
        return np.asarray(np.clip((toward.max() - ends.mean(axis=1) @ self._view[2]) / (np.ptp(toward) or 1), 0, 1))

    def lines(self, ends: Floats, **look: Any) -> LineCollection:
        seen = ends @ self._view[:2].T
        seen[:, 1, 0] += 1e-6 * np.ptp(self._corners)  # a sphere is a segment of no length, which would not be drawn
        look["snap"] = False  # snapping to pixels would take that length away again
        lines = LineCollection(list(seen), capstyle="round", rasterized=len(seen) > _MOST_VECTORS, **look)
        self.axes.add_collection(lines)
        self.axes.autoscale()
        return lines


def end_rows(ends: Floats, dimensions: int) -> list[dict[str, Any]]:
    keys = [f"{end}_{name}" for end in ("start", "end") for name in "xyz"[:dimensions]]
    return [dict(zip(keys, row, strict=True)) for row in ends[..., :dimensions].reshape(-1, len(keys)).tolist()]


def draw_cluster(
    folder: FigureFolder, rods: Rods, spanning: NDArray[np.bool_], axis: int, delta: float, title: str
) -> list[Path]:
    """The cluster in colour, paler with depth; the other rods in grey, of which a bulk shows only a sample.

    Species have a colour each, which is faint outside the cluster.
    """
    pieces, canvas = segments_of(rods), Canvas(rods, axis, title)
    owners = np.arange(len(rods)) if pieces.owners is None else pieces.owners
    ends = pieces.centers[:, None] + np.array([-0.5, 0.5])[:, None] * (pieces.lengths[:, None] * pieces.axes)[:, None]
    widths = canvas.widths(np.where(rods.diameters > 0, rods.diameters, delta)[owners])
    kinds, others = kinds_of(rods), ~spanning[owners]
    species = kinds.numbers[owners] if kinds else np.zeros(len(owners), int)
    palette = np.array([to_rgb(colour) for colour in (COLOURS[1], *COLOURS[2:], COLOURS[0])])
    inks = palette[species % len(palette)]
    faint = 0.25 * inks + 0.75 if kinds else np.full_like(inks, 0.75 if rods.dimensions == 2 else 0.6)
    if rods.dimensions == 2:
        canvas.lines(ends[others], colors=faint[others], linewidths=np.maximum(widths[others], 0.3))
    else:
        others &= owners % (len(pieces) // _MOST_FAINT + 1) == 0
        sizes = np.where(pieces.lengths > 0, 0.25, np.maximum(widths, 0.25))  # a sphere would vanish as a thin line
        canvas.lines(
            ends[others],
            colors=(inks if kinds else faint)[others],
            alpha=0.25,
            linewidths=sizes[others] if kinds else 0.25,
        )
    shown = np.flatnonzero(spanning[owners])
    shown = shown[np.argsort(-canvas.distance(ends[shown]), kind="stable")]
    pale = 0.65 * canvas.distance(ends[shown])[:, None]
    canvas.lines(ends[shown], colors=(1 - pale) * 0.85 * inks[shown] + pale, linewidths=np.maximum(widths[shown], 0.5))
    names = kinds.names if kinds else ()
    canvas.add_legend(*(Line2D([], [], color=palette[k % len(palette)], lw=2, label=x) for k, x in enumerate(names)))
    rows = end_rows(ends[shown := np.sort(shown)], rods.dimensions)
    if kinds:
        rows = [row | {"species": names[number]} for row, number in zip(rows, species[shown], strict=True)]
    return save(folder, "cluster", canvas.figure, rows)
