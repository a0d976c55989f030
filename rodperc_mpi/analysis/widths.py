"""ν from the widths of P(δ): fits that are averaged over their corrections, and over which small sizes they drop.

Sizes rise, and are in units of the largest. A correction is written as its value at the smallest
size in the fit, where a loose prior holds it: without one, noisy data let it cancel the leading term.
"""

import math

import numpy as np

from rodperc_mpi.analysis.fits import Fit
from rodperc_mpi.arrays import Floats

_WIDTH_PRIOR = 0.25  # of the logarithm of the width


def _corrections(form: tuple[str, ...], inverse_nu: float, sizes: Floats) -> Floats:
    """A column for each correction, 1 at the first size."""
    exponents = np.array([max(int(name[0]) - 2 * inverse_nu, 0.2) if "nu" in name else float(name) for name in form])
    return np.asarray((sizes[:, None] / sizes[0]) ** -exponents)


def _choices(sizes: Floats, dimensions: int) -> list[tuple[tuple[str, ...], int]]:
    """Each form, with each number of sizes that leaves it a degree of freedom.

    There always is a correction, and leaving it out biases ν. Three sizes leave it no freedom,
    so there the plain form stays, to give a goodness of fit.
    """
    # Fixing N takes the fluctuation of N out of the thresholds, which leaves the slow correction.
    slow = f"{dimensions} - 2/nu"
    forms = (slow,), ("1",), ("2",), (slow, "2")
    if len(sizes) == 3:
        return [(form, 3) for form in ((), *forms) if len(form) < 2]
    return [(form, count) for form in forms for count in range(len(form) + 3, len(sizes) + 1)]


def _averaged(fits: list[Fit]) -> tuple[float, float, Fit]:
    """The mean and its error under Akaike weights, and the best fit that the data can contradict."""
    # A dropped size costs as much as a parameter, so the penalty is the same as -2 degrees of freedom.
    scores = np.array([fit.chi_squared - 2 * fit.degrees_of_freedom for fit in fits])
    weights = np.exp((scores.min() - scores) / 2)
    values, errors = np.array([(fit.value, fit.error) for fit in fits]).T
    mean = np.average(values, weights=weights)
    error = math.sqrt(np.average(errors**2 + (values - mean) ** 2, weights=weights))
    return float(mean), error, fits[min(np.flatnonzero([f.degrees_of_freedom for f in fits]), key=scores.__getitem__)]


def _width_fit(form: tuple[str, ...], sizes: Floats, widths: Floats, errors: Floats) -> Fit:
    from scipy.optimize import least_squares

    def model(p: Floats, at: Floats) -> Floats:
        return np.asarray(p[1] - p[0] * np.log(at) + _corrections(form, p[0], at) @ p[2:])

    def misfit(p: Floats) -> Floats:
        return np.concatenate([(model(p, sizes) - np.log(widths)) * widths / errors, p[2:] / _WIDTH_PRIOR])

    fit = least_squares(misfit, [1.0, math.log(widths[-1]), *[0.0] * len(form)])
    error, smooth = float(np.linalg.norm(np.linalg.pinv(fit.jac)[0])), np.geomspace(sizes[0], 1.3, 60)
    terms = " and ".join(f"size^-({power})" if "nu" in power else f"size^-{power}" for power in form)
    description = f"{len(sizes)} largest sizes, " + (f"corrected by {terms}" if form else "no correction")
    return Fit(
        fit.x[0], error, 2 * fit.cost, len(sizes) - len(fit.x), description, smooth, np.exp(model(fit.x, smooth))
    )


def fit_inverse_nu(sizes: Floats, widths: Floats, errors: Floats, dimensions: int) -> tuple[float, float, Fit]:
    """1/ν from ln(width) = a - ln(size) / ν + b size^-θ + ..."""
    return _averaged(
        [_width_fit(form, sizes[-n:], widths[-n:], errors[-n:]) for form, n in _choices(sizes, dimensions)]
    )
