"""Drawing charts on axes, and writing them with their numbers."""

import math
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, ScalarFormatter

from rodperc_mpi.analysis.figures.chart import Chart, Series, evenly_picked
from rodperc_mpi.analysis.figures.folder import MAKER, FigureFolder, write_table
from rodperc_mpi.durable import drafted

DOTS_PER_INCH = 200
# Okabe and Ito's colours, which stay apart under colour blindness. Markers differ too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
_MARKERS = "osD^PvX<>"
_LINES = {"line": "-", "dashed": "--", "dotted": ":"}
_POINTS: dict[str, dict[str, Any]] = {
    "points": {},
    "joined": {"ls": "-"},
    "open": {"mfc": "none"},
    "crosses": {"marker": "x"},
    "pluses": {"marker": "+"},
    "faint": {"marker": "x", "ms": 3, "alpha": 0.45, "zorder": 1},
    "bars": {"marker": "", "elinewidth": 5, "alpha": 0.25, "zorder": 1},
}
# The outline of an arrow that starts from a bar at its point, and points up.
_ARROW = np.array([(-1, 0), (1, 0), (0, 0), (0, 4), (-0.8, 2.6), (0.8, 2.6), (0, 4), (0, 0)])
_POINTS["over"] = {"marker": _ARROW, "ms": 22}
_POINTS["under"] = {"marker": -_ARROW, "ms": 22}
_LEGEND_ROWS, _MOST_IN_A_LEGEND = 20, 40
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
STYLE: Any = {
    "font.size": 9,
    "legend.fontsize": 8,
    "text.usetex": False,
    "axes.formatter.limits": (-3, 5),  # longer tick labels run into each other
    "axes.formatter.use_mathtext": True,
    "pdf.fonttype": 42,  # journals want real fonts, not outlines
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    **{"xtick.top": True, "ytick.right": True},
}


def _colour(look: int | None, looks: int) -> Any:
    """Where there are more looks than colours, they run along a scale, as the values of a sweep do."""
    if look is None:
        return "black"
    return COLOURS[look] if looks <= len(COLOURS) else matplotlib.colormaps["viridis"](0.9 * look / (looks - 1))


def _draw(axes: Axes, series: Series, colour: Any) -> Any:
    x, y, error = series.x, series.y, series.y_error
    if series.style == "upright":
        return axes.axvline(x[0], color=colour, ls="--", lw=0.9)
    if series.style == "edge":  # 0 lies on the lower edge of the axes, and infinity on the upper one
        marks: Any = {"marker": "^" if y.any() else "v", "ms": 6, "mfc": "white", "clip_on": False, "zorder": 3}
        return axes.plot(x, y != 0, color=colour, ls="", transform=axes.get_xaxis_transform(), **marks)[0]
    if series.style in _LINES:
        if error is not None:
            axes.fill_between(x, y - error, y + error, color=colour, alpha=0.25, lw=0)
        return axes.plot(x, y, _LINES[series.style], color=colour, lw=1.1)[0]
    marker = "+" if series.look is None else _MARKERS[series.look % len(_MARKERS)]
    look: Any = {"marker": marker, "ms": 4.5, "mew": 0.8, "elinewidth": 0.8, "color": colour, "ls": "", "lw": 1.1}
    if error is not None:
        # A value seen once equals its error. A bar that ends at 1e-24 by rounding would stretch a logarithmic axis.
        error = np.where(np.isclose(error, y, rtol=1e-6, atol=0), y, error)
    bars = axes.errorbar(x, y, error, series.x_error, **look | _POINTS[series.style])
    if series.style in ("over", "under"):
        axes.margins(y=0.1)
        return axes.plot([], [], color=colour, ls="", marker=_POINTS[series.style]["marker"], ms=12, mew=0.8)[0]
    return bars


def _plain_ticks(axis: Axis) -> None:
    """Labels ticks with plain text where it can, since typesetting powers of ten takes a quarter of a second."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "linear":
        if 0.01 < max(abs(low), abs(high)) < 10_000:
            axis.set_major_formatter(ScalarFormatter(useOffset=False, useMathText=False))
        return
    is_narrow = high < 120 * low
    if is_narrow:  # by default it would get too few labels, or labels that collide
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 5 * low else MaxNLocator(5, steps=[1, 2, 5]))
    if is_narrow or (low > 1e-4 and high < 1e5):
        axis.set_major_formatter("{x:g}")
    else:
        axis.set_major_formatter(lambda x, _: "10" + str(round(math.log10(x))).translate(_RAISED))
    axis.set_minor_formatter(NullFormatter())


def add_legend(axes: Axes, handles: dict[str, Any], **place: Any) -> Legend:
    """The labels stay text. They are set last, since Matplotlib would read $ and a leading _."""
    legend = axes.legend(list(handles.values()), ["-"] * len(handles), frameon=False, **place)
    for text, label in zip(legend.get_texts(), handles, strict=True):
        text.set(text=textwrap.fill(label, 72), parse_math=False)
    return legend


def draw_panel(axes: Axes, chart: Chart) -> dict[str, Any]:
    """Draws a chart without its legend, and returns the handles for that by their labels. Each label counts once."""
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label, **{f"{axis}scale": "log" for axis in chart.log})
    looks = 1 + max(series.look or 0 for series in chart.series)
    handles: dict[str, Any] = {}
    # Marks that many curves share come last.
    for series in sorted(chart.series, key=lambda series: series.style in ("bars", "edge", "upright")):
        handle = _draw(axes, series, _colour(series.look, looks))
        if series.in_legend:
            handles.setdefault(series.label, handle)
    if all(series.style in ("edge", "upright") for series in chart.series):  # nothing gives the y axis a scale
        axes.set(ylim=(1, 10))
        axes.tick_params(axis="y", which="both", left=False, right=False, labelleft=False)
    for axis in (axes.xaxis, axes.yaxis):
        _plain_ticks(axis)
    if names := chart.x_names:
        axes.set_xticks(range(len(names)), names, parse_math=False, rotation=30, ha="right")
        axes.set_xlim(-0.5, len(names) - 0.5)
    return handles


def draw_chart(axes: Axes, chart: Chart, **place: Any) -> None:
    handles = dict(evenly_picked(list(draw_panel(axes, chart).items()), _MOST_IN_A_LEGEND))
    if chart.title:
        axes.set_title(textwrap.fill(chart.title, 55), fontsize="medium", parse_math=False)
    add_legend(axes, handles, ncols=math.ceil(len(handles) / _LEGEND_ROWS), **place)


def figure_of(chart: Chart) -> Figure:
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(4.2, 4.4 if chart.below else 3.2), dpi=DOTS_PER_INCH)
        if chart.below:
            axes, lowest = figure.subplots(2, sharex=True, height_ratios=(2.6, 1), gridspec_kw={"hspace": 0.06})
            draw_panel(lowest, chart.below)
        else:
            axes = figure.add_subplot()
        draw_chart(axes, chart, loc="upper left", bbox_to_anchor=(1.01, 1))  # where the legend can hide no data
        axes.label_outer()
    return figure


def save(
    folder: FigureFolder, name: str, figure: Figure, keys: Sequence[str], rows: Iterable[Iterable[Any]] | None
) -> list[Path]:
    """Writes a figure with any rows of numbers, and returns the paths. Each file appears whole, or not at all."""
    folder.prepare([name])
    png, table, *pdfs = folder.files_of(name)
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # Measured once: "tight" would draw each file twice.
        box = figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer()).padded(0.1)
        with drafted(png) as draft:
            about = {"Software": MAKER, "Source": f"rodperc {folder.source}."}
            figure.savefig(draft, format="png", dpi="figure", bbox_inches=box, metadata=about)
        for pdf in pdfs:
            with drafted(pdf) as draft:
                about_pdf = {"Creator": MAKER, "CreationDate": None}
                figure.savefig(draft, format="pdf", dpi="figure", bbox_inches=box, metadata=about_pdf)
    if rows is None:
        table.unlink(missing_ok=True)  # the numbers of an earlier figure
        return [png, *pdfs]
    return [png, *pdfs, write_table(table, keys, rows)]


def _rows_of(chart: Chart) -> Iterator[list[Any]]:
    for series in [*chart.series, *(chart.below.series if chart.below else ())]:
        errors = (np.full(len(series.x), np.nan) if e is None else e for e in (series.x_error, series.y_error))
        for x, *values in np.column_stack([series.x, series.y, *errors]).tolist():
            yield [series.label, chart.x_names[round(x)] if chart.x_names else x, *values]


def render(charts: Iterable[Chart], folder: FigureFolder) -> list[Path]:
    """Writes the charts, or none if a file is in the way of any. Returns the paths of all that was written."""
    charts, keys = list(charts), ("series", "x", "y", "x_error", "y_error")
    folder.prepare(chart.name for chart in charts)
    return [path for chart in charts for path in save(folder, chart.name, figure_of(chart), keys, _rows_of(chart))]
