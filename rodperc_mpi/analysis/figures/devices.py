"""Charts of devices: how their resistances are distributed, and how that goes with the loading."""

from collections.abc import Iterable, Iterator

import numpy as np

from rodperc_mpi.analysis.comparisons import Row
from rodperc_mpi.analysis.figures.chart import Chart, Series
from rodperc_mpi.arrays import Floats

RESISTANCE_LABEL = "resistance of the device (Ω)"


def distribution_chart(name: str, sets: Iterable[tuple[str, Floats, float]]) -> Iterator[Chart]:
    """Each set has a label, `quantiles_of` its resistances, and its open share, by which its curve ends under 1."""
    series = [
        Series(
            f"{label}: {open_share:.1%} open".lstrip(": "),
            values,
            (1 - open_share) * (np.arange(len(values)) + 0.5) / len(values),
            style="line",
            look=look,
        )
        for look, (label, values, open_share) in enumerate(sets)
        if len(values)
    ]
    if series:
        is_wide = 0 < 10 * min(each.x.min() for each in series) < max(each.x.max() for each in series)
        yield Chart(name, RESISTANCE_LABEL, "share of the devices with less", series, "x" if is_wide else "")


def band_of(label: str, rows: list[Row], x: str, look: int) -> list[Series]:
    """The median resistance against `x`, between the lines that hold 90% of the closed devices."""
    return [
        Series.of(label or "median", rows, x, "device_resistance", look=look, style="joined"),
        Series.of("5% and 95%", rows, x, "device_resistance_low", look=look, style="dotted", in_legend=not look),
        Series.of("95%", rows, x, "device_resistance_high", look=look, style="dotted", in_legend=False),
    ]
