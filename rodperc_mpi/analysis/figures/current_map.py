"""A map of the current or the power between two electrodes."""

from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D

from rodperc_mpi.analysis.figures.folder import FigureFolder
from rodperc_mpi.analysis.figures.picture import Canvas, end_rows
from rodperc_mpi.analysis.figures.render import save
from rodperc_mpi.physics.circuits.currents import Currents
from rodperc_mpi.physics.rods import Rods, spatial

_DEAD, _LOOSE = "#8fb3c9", "0.86"
_MOST_RANGE = {"current": 1e3, "power": 1e5}
_COLOURS = "inferno_r"


def draw_map(
    folder: FigureFolder, rods: Rods, axis: int, depth: float, flow: Currents, quantity: str, title: str
) -> list[Path]:
    """The backbone is coloured by the `quantity` at 1 V. Dead ends and loose rods, which carry none, are pale."""
    canvas, points, box = Canvas(rods, axis, title, depth), spatial(flow.points), rods.box
    ends = np.stack([points[flow.first], points[flow.second]], axis=1)
    is_reached, values = ~np.isnan(flow.potential[flow.first]), np.abs(getattr(flow, quantity))
    pieces = ~flow.is_junction
    width = float(np.clip(60 / np.sqrt(pieces.sum() / 4 + 1), 0.15, 2))
    if len(box) == 2:
        canvas.lines(ends[pieces & ~is_reached], colors=_LOOSE, linewidths=0.6 * width)
    canvas.lines(ends[pieces & is_reached & ~flow.is_backbone], colors=_DEAD, linewidths=0.6 * width)
    # Junctions lose power at a point, so they are dots.
    shown = np.flatnonzero(flow.is_backbone & (pieces | (quantity == "power")) & (values > 0))
    if len(shown):
        shown, top = shown[np.argsort(values[shown])], values[shown].max()
        low = np.clip(np.quantile(values[shown], 0.05), top / _MOST_RANGE[quantity], top / 2)
        scale = LogNorm(low / 3, top)  # the palest colour would not show on white
        levels = np.maximum(values[shown], low)
        marks = np.where(pieces[shown, None, None], ends[shown], ends[shown, :1])
        widths = width * (0.5 + 1.3 * np.ma.filled(scale(levels)) ** 2) * np.where(pieces[shown], 1, 2)
        lines = canvas.lines(marks, array=levels, cmap=_COLOURS, norm=scale, linewidths=widths)
        label = "current at 1 V (A)" if quantity == "current" else "power in each piece and junction at 1 V (W)"
        canvas.figure.colorbar(lines, canvas.axes.inset_axes((1.0, 0.15, 0.03, 0.7)), label=label)
    keys = {"dead ends": _DEAD, **({"joined to no electrode": _LOOSE} if len(box) == 2 else {})}
    canvas.add_legend(*(Line2D([], [], color=colour, lw=2, label=label) for label, colour in keys.items()))
    columns = {"current": flow.current, "power": flow.power, "junction": flow.is_junction, "backbone": flow.is_backbone}
    rows = zip(end_rows(ends, len(box)), *(column.tolist() for column in columns.values()), strict=True)
    table = [row | dict(zip(columns, rest, strict=True)) for row, *rest in rows]
    return save(folder, f"{quantity}_map", canvas.figure, table)
