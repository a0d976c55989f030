"""Pictures of rods inside their box: a film from above, and a bulk from an angle."""

import itertools
import math
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from rodperc_mpi.analysis.figures.folder import FigureFolder
from rodperc_mpi.analysis.figures.render import COLOURS, DOTS_PER_INCH, add_legend, save
from rodperc_mpi.arrays import AXES, Floats
from rodperc_mpi.physics.rods import Rods, kinds_of, segments_of, spatial

MOST_ROWS = 100_000  # of a picture's CSV, unless the user asks for all
_MOST_FAINT, _MOST_VECTORS, _INCHES = 6000, 50_000, 5.0
_PIXELS = round(_INCHES * DOTS_PER_INCH)
_WIDEST_PAINTED = 1.0  # points; wider lines would look too thin as single pixels
_AT_ONCE = 20_000  # lines, which bounds the memory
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
        self._dimensions = len(box)
        self._view = _VIEW if len(box) == 3 else np.eye(3)
        corners = np.array(list(itertools.product((0, 1), repeat=3)))
        self._corners = points = corners * spatial(box[None]) @ self._view.T
        self.figure = Figure(figsize=(_INCHES, _INCHES), dpi=DOTS_PER_INCH)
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

    def add_legend(self, colours: Mapping[str, Any]) -> None:
        handles = {label: Line2D([], [], color=colour, lw=2) for label, colour in colours.items()}
        handles |= {str(key.get_label()): key for key in self.keys}
        if handles:
            add_legend(self.axes, handles, loc="upper center", bbox_to_anchor=(0.5, 0.03), ncols=3, fontsize=8)

    def widths(self, diameters: Floats) -> Floats:
        """The widths of the lines for rods of these diameters, in points."""
        return np.asarray(diameters * 72 * _INCHES / np.ptp(self._corners[:, :2], axis=0).max())

    def distance(self, ends: Floats) -> Floats:
        """How far each piece lies from the viewer: 0 at the box's nearest corner, and 1 at its farthest."""
        toward = self._corners[:, 2]
        return np.asarray(np.clip((toward.max() - ends.mean(axis=1) @ self._view[2]) / (np.ptp(toward) or 1), 0, 1))

    def lines(self, ends: Floats, colours: Floats, widths: Floats, alpha: float | None = None) -> None:
        """Later lines cover earlier ones."""
        are_many = len(ends) > _MOST_VECTORS
        if are_many and widths.max() <= _WIDEST_PAINTED:
            self._paint(ends, colours)
        else:
            seen = ends @ self._view[:2].T
            # A sphere is a segment of no length, which would not be drawn. Snapping would take this length away again.
            seen[:, 1, 0] += 1e-6 * np.ptp(self._corners)
            look: Any = {"colors": colours, "linewidths": widths, "alpha": alpha, "capstyle": "round", "snap": False}
            self.axes.add_collection(LineCollection(list(seen), rasterized=are_many, zorder=2, **look))
        self.axes.autoscale()

    def _paint(self, ends: Floats, colours: Floats) -> None:
        """Sets the pixels under each line, which is many times quicker than stroking it."""
        seen = (ends.reshape(-1, 3) @ self._view[:2].T).reshape(-1, 2, 2)
        low, high = (np.array([end(seen[..., axis]) for axis in (0, 1)]) for end in (np.min, np.max))
        pixel = (high - low).max() / _PIXELS
        columns, rows = ((high - low) / pixel).astype(int) + 2
        topmost = np.full(rows * columns, -1)
        for first in range(0, len(seen), _AT_ONCE):
            start, end = ((seen[first : first + _AT_ONCE, side] - low) / pixel for side in (0, 1))
            steps = np.hypot(*(end - start).T).astype(int) + 1
            line = np.repeat(np.arange(len(steps)), steps)
            along = (np.arange(len(line)) - (np.cumsum(steps) - steps)[line] + 0.5) / steps[line]
            x, y = (start[line] + along[:, None] * (end - start)[line]).astype(int).T
            np.maximum.at(topmost, y * columns + x, first + line)
        image = (255 * to_rgba_array(colours[topmost])).astype(np.uint8)
        image[topmost < 0] = 255, 255, 255, 0
        extent = low[0], low[0] + columns * pixel, low[1], low[1] + rows * pixel
        shown = self.axes.imshow(image.reshape(rows, columns, 4), origin="lower", extent=extent, interpolation="none")
        shown.set_zorder(2)
        shown.sticky_edges.x.clear()
        shown.sticky_edges.y.clear()

    def save(
        self, folder: FigureFolder, name: str, ends: Floats, more: Mapping[str, Any], all_rows: bool
    ) -> list[Path]:
        """Writes the picture, with a table of these pieces and `more` of their columns unless that is huge."""
        axes = list(enumerate(AXES[: self._dimensions]))
        table = {f"{end}_{name}": ends[:, side, k] for side, end in enumerate(("start", "end")) for k, name in axes}
        table |= more

        def rows() -> Iterator[tuple[Any, ...]]:
            for first in range(0, len(ends), _AT_ONCE):
                yield from zip(*(values[first : first + _AT_ONCE].tolist() for values in table.values()), strict=True)

        return save(folder, name, self.figure, list(table), rows() if all_rows or len(ends) <= MOST_ROWS else None)


def draw_cluster(
    folder: FigureFolder, rods: Rods, spanning: NDArray[np.bool_], axis: int, delta: float, title: str, all_rows: bool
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
        canvas.lines(ends[others], faint[others], np.maximum(widths[others], 0.3))
    else:
        others &= owners % (len(pieces) // _MOST_FAINT + 1) == 0
        sizes = np.where(pieces.lengths > 0, 0.25, np.maximum(widths, 0.25))  # a sphere would vanish as a thin line
        sizes = sizes if kinds else np.full(len(sizes), 0.25)
        canvas.lines(ends[others], (inks if kinds else faint)[others], sizes[others], alpha=0.25)
    shown = np.flatnonzero(spanning[owners])
    shown = shown[np.argsort(-canvas.distance(ends[shown]), kind="stable")]
    pale = 0.65 * canvas.distance(ends[shown])[:, None]
    canvas.lines(ends[shown], (1 - pale) * 0.85 * inks[shown] + pale, np.maximum(widths[shown], 0.5))
    names = kinds.names if kinds else ()
    canvas.add_legend({name: palette[number % len(palette)] for number, name in enumerate(names)})
    shown = np.sort(shown)
    more = {"species": np.array(names)[species[shown]]} if kinds else {}
    return canvas.save(folder, "cluster", ends[shown], more, all_rows)
