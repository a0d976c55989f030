"""The power law σ = σ₀ (φ − φc)^t that labs fit to their measurements."""

import math

import numpy as np

from rodperc_mpi.analysis.regression import Regression
from rodperc_mpi.arrays import Floats

KEYS = tuple(f"power_law_{name}{end}" for name in ("prefactor", "exponent", "threshold") for end in ("", "_error"))
FEWEST_LOADINGS = 4


def power_law(
    loadings: Floats, logarithms: Floats, errors: Floats, insulating: Floats | None = None
) -> dict[str, float]:
    """Fits ln σ, with φc over the `insulating` loadings and under the others. All is NaN if those are too few."""
    if len(np.unique(loadings)) < FEWEST_LOADINGS:
        return dict.fromkeys(KEYS, math.nan)
    least = float(loadings.min())
    floor = 0.0 if insulating is None else float(insulating[insulating < 0.998 * least].max(initial=0)) / least

    def model(values: Floats) -> Floats:
        return np.asarray(values[0] + values[1] * np.log(loadings - values[2] * least))

    limits = np.array([[-np.inf, -np.inf, floor], [np.inf, np.inf, 0.999]])
    regression = Regression(model, logarithms, errors, np.zeros((len(loadings), 1)), limits[0], limits[1])
    middle = (floor + 1) / 2
    exponent, level = np.polyfit(np.log(loadings - middle * least), logarithms, 1)
    fit = regression.fitted(np.array([level, exponent, middle]))
    prefactor = math.exp(min(fit.values[0], 700))
    pairs = (
        (prefactor, prefactor * fit.errors[0]),
        (fit.values[1], fit.errors[1]),
        (least * fit.values[2], least * min(fit.errors[2], 1 - floor)),
    )
    return dict(zip(KEYS, (float(number) for pair in pairs for number in pair), strict=True))
