"""Drawing charts as PNG and PDF, with their numbers as CSV."""

import textwrap
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, ScalarFormatter

from rodperc_mpi.analysis.figures.chart import Chart, Series
from rodperc_mpi.analysis.figures.folder import MAKER, FigureFolder

# Okabe and Ito's colours, which stay apart under colour blindness. Markers differ too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
_SUBSCRIPTS = {"L_w": "L$_w$", "Z_c": "Z$_c$", "δc": "δ$_c$"}
_MARKERS = "os^DvP<X>"
_LINES = {"line": "-", "dashed": "--", "dotted": ":"}
_STYLE: Any = {
    "font.size": 9,
    "legend.fontsize": 8,
    "text.usetex": False,
    "axes.formatter.limits": (-3, 5),  # longer tick labels run into each other
    "axes.formatter.use_mathtext": True,
    "pdf.fonttype": 42,  # journals want real fonts, not outlines
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    **{"xtick.top": True, "ytick.right": True},
}


def _draw(axes: Axes, series: Series) -> Any:
    colour = "black" if series.look is None else COLOURS[series.look % len(COLOURS)]
    if series.style in _LINES:
        if series.y_error is not None:
            axes.fill_between(
                series.x, series.y - series.y_error, series.y + series.y_error, color=colour, alpha=0.25, lw=0
            )
        return axes.plot(series.x, series.y, _LINES[series.style], color=colour, lw=1.1)[0]
    if series.style == "faint":
        return axes.plot(series.x, series.y, "x", color="0.6", ms=3, mew=0.6, zorder=1)[0]
    marker = "+" if series.look is None else _MARKERS[series.look % len(_MARKERS)]
    face = "none" if series.style == "open" else colour
    look: Any = {"marker": marker, "ms": 4.5, "mew": 0.8, "elinewidth": 0.8, "color": colour, "mfc": face}
    look |= {"ls": "-" if series.style == "joined" else "", "lw": 1.1}
    error = series.y_error
    if error is not None:
        # A value seen once equals its error. A bar that ends at 1e-24 by rounding would stretch a logarithmic axis.
        error = np.where(np.isclose(error, series.y, rtol=1e-6, atol=0), series.y, error)
    return axes.errorbar(series.x, series.y, error, series.x_error, **look)


def _plain_ticks(axis: Axis) -> None:
    """Labels ticks with plain numbers where those are short. Typesetting powers of ten takes a quarter of a second."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "linear":
        if 0.01 < max(abs(low), abs(high)) < 10_000:
            axis.set_major_formatter(ScalarFormatter(useOffset=False, useMathText=False))
        return
    if is_narrow := high < 60 * low:  # by default it would get too few labels, or labels that collide
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 5 * low else MaxNLocator(5, steps=[1, 2, 5]))
    if is_narrow or (low > 1e-4 and high < 1e5):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def _set_label(text: Text, label: str) -> None:
    """Typesets our own subscripts, unless the label has characters that TeX would read."""
    plain = "$" in label or "\\" in label
    for written, typeset in () if plain else _SUBSCRIPTS.items():
        label = label.replace(written, typeset)
    text.set(text=label, parse_math=not plain)


def save(folder: FigureFolder, name: str, figure: Figure, rows: list[dict[str, Any]]) -> list[Path]:
    """Writes a figure and the rows of its numbers, and returns the paths of the PNG, the PDF and the CSV."""
    folder.prepare([name])
    png, pdf, _ = folder.files_of(name)
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(png, dpi=200, bbox_inches="tight", metadata={"Software": MAKER})
        figure.savefig(pdf, bbox_inches="tight", metadata={"Creator": MAKER, "CreationDate": None})
    return [png, pdf, folder.write_table(name, rows)]


def _panel(axes: Axes, chart: Chart) -> list[tuple[Any, Series]]:
    """Draws a chart's series, and returns those for the legend with their handles."""
    axes.set(ylabel=chart.y_label, **{f"{axis}scale": "log" for axis in chart.log})
    shown = [(handle, series) for series in chart.series for handle in [_draw(axes, series)] if series.in_legend]
    for axis in (axes.xaxis, axes.yaxis):
        _plain_ticks(axis)
    return shown


def figure_of(chart: Chart) -> Figure:
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(4.2, 4.4 if chart.below else 3.2))
        if chart.below:
            axes, lowest = figure.subplots(2, sharex=True, height_ratios=(2.6, 1), gridspec_kw={"hspace": 0.06})
            _panel(lowest, chart.below)
        else:
            axes = lowest = figure.add_subplot()
        lowest.set_xlabel(chart.x_label)
        shown = _panel(axes, chart)
        axes.set_title(textwrap.fill(chart.title, 55), fontsize=9, parse_math=False)
        # Beside the axes, where it can hide no data. Labels are set last: Matplotlib would read $ and a leading _.
        legend = axes.legend(
            [h for h, _ in shown], ["-"] * len(shown), loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False
        )
        for text, (_, series) in zip(legend.get_texts(), shown, strict=True):
            _set_label(text, textwrap.fill(series.label, 44))
    return figure


def _rows_of(chart: Chart) -> list[dict[str, Any]]:
    rows = []
    for series in [*chart.series, *(chart.below.series if chart.below else ())]:
        errors = (np.full(len(series.x), np.nan) if e is None else e for e in (series.x_error, series.y_error))
        for values in np.column_stack([series.x, series.y, *errors]).tolist():
            rows.append({"series": series.label} | dict(zip(("x", "y", "x_error", "y_error"), values, strict=True)))
    return rows


def render(charts: Iterable[Chart], folder: FigureFolder) -> list[Path]:
    """Writes the charts, or none if a file is in the way of any. Returns the paths of all that was written."""
    charts = list(charts)
    folder.prepare(chart.name for chart in charts)
    return [path for chart in charts for path in save(folder, chart.name, figure_of(chart), _rows_of(chart))]
