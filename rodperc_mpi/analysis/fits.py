"""Finite-size fits, averaged over the forms of their corrections and over which small sizes they drop."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import chi2

from rodperc_mpi.arrays import Floats


@dataclass(frozen=True)
class Fit:
    value: float
    error: float
    chi_squared: float
    degrees_of_freedom: int
    description: str
    sizes: Floats  # a smooth run of sizes, and the fitted curve there
    curve: Floats

    @property
    def p_value(self) -> float:
        return float(chi2.sf(self.chi_squared, self.degrees_of_freedom)) if self.degrees_of_freedom else math.nan


def _corrections(inverse_nu: float) -> list[dict[str, float]]:
    """Sets of correction exponents. Fixing N takes the fluctuation of N out, which leaves the slow 3 - 2/ν."""
    slow = {"3 - 2/nu": 3 - 2 * inverse_nu}
    return [{}, slow, {"1": 1.0}, {"2": 2.0}, slow | {"2": 2.0}]


def _describe(corrections: dict[str, float], count: int) -> str:
    return f"{count} largest sizes, " + (f"corrections {' and '.join(corrections)}" if corrections else "no correction")


def _averaged(fits: list[Fit]) -> tuple[float, float, Fit]:
    """The mean and its error under Akaike weights, and the best fit that the data can contradict."""
    # A dropped size costs as much as a parameter, so the penalty is the same as -2 degrees of freedom.
    scores = np.array([fit.chi_squared - 2 * fit.degrees_of_freedom for fit in fits])
    weights = np.exp((scores.min() - scores) / 2)
    values, errors = np.array([(fit.value, fit.error) for fit in fits]).T
    mean = np.average(values, weights=weights)
    error = math.sqrt(np.average(errors**2 + (values - mean) ** 2, weights=weights))
    return float(mean), error, fits[min(np.flatnonzero([f.degrees_of_freedom for f in fits]), key=scores.__getitem__)]


def _smooth(sizes: Floats) -> Floats:
    return np.geomspace(sizes[0], 1000 * sizes[-1], 100)


def fit_inverse_nu(sizes: Floats, widths: Floats, errors: Floats) -> tuple[float, float, Fit]:
    """1/ν from width² = size^(-2/ν) (a + b size^-θ + ...). Sizes rise, and are in units of the largest."""
    fits = []
    for form, names in enumerate(_corrections(1.0)):
        for count in range(len(names) + 3, len(sizes) + 1):

            def model(p: Floats, at: Floats, form: int = form) -> Floats:
                factor = 1 + sum(b * at**-e for b, e in zip(p[2:], _corrections(p[0])[form].values(), strict=True))
                return np.asarray(p[1] - p[0] * np.log(at) + 0.5 * np.log(np.maximum(factor, 1e-9)))

            s, w, e = sizes[-count:], widths[-count:], errors[-count:]
            start = [1.0, math.log(w[-1]), *[0.0] * len(names)]
            # Past 1/ν = 3/2 the slow correction would lead.
            bounds = (
                [0.1] + [-np.inf] * (len(start) - 1),
                [1.45 if "3 - 2/nu" in names else 5] + [np.inf] * (len(start) - 1),
            )
            fit = least_squares(lambda p, s=s, w=w, e=e: (model(p, s) - np.log(w)) * w / e, start, bounds=bounds)
            error = float(np.linalg.norm(np.linalg.pinv(fit.jac)[0]))
            curve = np.exp(model(fit.x, _smooth(s)))
            fits.append(
                Fit(fit.x[0], error, 2 * fit.cost, count - len(start), _describe(names, count), _smooth(s), curve)
            )
    return _averaged(fits)


def fit_limit(sizes: Floats, values: Floats, errors: Floats, inverse_nu: float) -> tuple[float, float, Fit]:
    """The limit of value = limit + size^(-1/ν) (a + b size^-θ + ...)."""
    fits = []
    for corrections in _corrections(min(inverse_nu, 1.4)):
        powers = np.array([0, inverse_nu, *(inverse_nu + exponent for exponent in corrections.values())])
        # With three sizes a correction leaves no freedom, but it still shows how much the choice matters.
        for count in range(max(len(powers) + (len(sizes) > 3), 3), len(sizes) + 1):
            s, v, e = sizes[-count:], values[-count:], errors[-count:]
            design = s[:, None] ** -powers / e[:, None]
            solver = np.linalg.pinv(design)
            parameters = solver @ (v / e)
            chi_squared = float(((design @ parameters - v / e) ** 2).sum())
            curve = _smooth(s)[:, None] ** -powers @ parameters
            error, freedom = float(np.linalg.norm(solver[0])), count - len(powers)
            fits.append(
                Fit(parameters[0], error, chi_squared, freedom, _describe(corrections, count), _smooth(s), curve)
            )
    return _averaged(fits)
