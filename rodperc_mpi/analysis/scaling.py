"""Thresholds at infinite size, from cases that differ in size alone."""

import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from rodperc_mpi.analysis.bootstrap import Resampled
from rodperc_mpi.analysis.criteria import check_criterion
from rodperc_mpi.analysis.estimators import estimate, resampling_units
from rodperc_mpi.analysis.fits import Fit, fit_inverse_nu, fit_limit
from rodperc_mpi.analysis.results import CaseResult, Results, case_of, ledger_of, pooled
from rodperc_mpi.analysis.wrapping import UNIVERSAL, Meeting, fit_shift, is_universal, meeting_of
from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.estimate import Estimate, flattened
from rodperc_mpi.model.keys import real

FEWEST_SIZES, FEWEST_REALIZATIONS = 3, 10
POOR_FIT = 0.01


def size_groups(cases: Iterable[CaseResult]) -> list[list[CaseResult]]:
    """Cases of one material and box shape, in rising size."""
    groups: dict[str, list[list[CaseResult]]] = {}
    for result in sorted(cases, key=lambda result: -case_of(result).sample.rods):
        case = case_of(result)
        shape = [round(side / case.sample.box[0], 9) for side in case.sample.box]
        candidates = groups.setdefault(json.dumps([case.subject(), shape]), [])
        for group in candidates:
            # A given box holds a whole number of rods, which rounds the density.
            largest = case_of(group[-1])
            if case.sampling.adds_rods or (
                abs(case.sample.number_density / largest.sample.number_density - 1)
                <= 0.51 / case.sample.rods + 0.51 / largest.sample.rods
            ):
                group.insert(0, result)
                break
        else:
            candidates.append([result])
    order = {result.name: place for place, result in enumerate(cases)}
    return sorted((group for kin in groups.values() for group in kin), key=lambda group: order[group[-1].name])


def _usable(group: list[CaseResult]) -> list[CaseResult]:
    return [case for case in group if len(case.index) >= FEWEST_REALIZATIONS]


def _size_count(group: list[CaseResult]) -> int:
    return len({case_of(case).sample.rods for case in group})


def scalable_groups(results: Results) -> list[list[CaseResult]]:
    groups = map(_usable, size_groups(results.values()))
    return [group for group in groups if _size_count(group) >= FEWEST_SIZES]


def crossing(small: Resampled, large: Resampled, quantity: str = "delta") -> dict[str, float]:
    """The `quantity` and `probability` where two curves cross, from a straight line through their quantiles."""
    levels = np.linspace(0.05, 0.95, 19)
    x, y = (np.array([curve.quantiles(level) for level in levels]) for curve in (small, large))
    spread = x - x.mean(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = (spread * y).sum(axis=0) / (spread * spread).sum(axis=0)
        deltas = (y.mean(axis=0) - slope * x.mean(axis=0)) / (1 - slope)
        # Nearly parallel curves cross anywhere, so percentiles stand in for the mean and the error.
        ends = np.percentile(deltas, [15.87, 50, 84.13])
    found: dict[str, float] = {}
    for name, (low, middle, high) in {
        quantity: ends,
        "probability": np.interp(ends, large.points, large.curve),
    }.items():
        found |= {name: float(middle), f"{name}_error": float(high - low) / 2}
    return found


@dataclass(frozen=True)
class Scaling:
    """The finite-size analysis of one group. `sizes` are box sides in units of the largest."""

    cases: list[CaseResult]
    criterion: str
    sizes: Floats
    resampled: list[Resampled]
    means: list[Estimate]
    widths: list[Estimate]
    inverse_nu: tuple[float, float, Fit]
    limit: tuple[float, float, Fit]
    meetings: list[Meeting] | None = None  # if the limit is from the universal probability

    @classmethod
    def of(cls, cases: list[CaseResult], criterion: str, nu: float | None = None) -> "Scaling":
        largest = case_of(cases[-1])
        sizes = np.array([case_of(result).sample.box[0] / largest.sample.box[0] for result in cases])
        resampled, means, widths, axes = [], [], [], largest.sample.dimensions
        criterion = "wrap-axis" if criterion == "span" and is_universal(largest) else criterion
        for result in cases:
            case, units = case_of(result), resampling_units(ledger_of(result))
            # Undoes the rounding of the density.
            theirs, ours = (each.percolation.expected(each) for each in (largest, case))
            values = pooled(result, criterion) * (theirs / ours if largest.material.is_plain else 1.0)
            resampled.append(Resampled(values, units))
            means.append(estimate("mean", values, units))
            widths.append(estimate("mean", (values - values.mean()) ** 2, units).map(lambda x: np.sqrt(np.abs(x))))
            if not widths[-1].error > 0:
                raise InputError(f"the thresholds of case {result.name!r} have no spread to scale; use larger boxes")
        inverse_nu = fit_inverse_nu(sizes, *_columns(widths), axes)
        if is_universal(largest):
            meetings = [meeting_of(result, criterion) for result in cases]
            return cls(
                cases, criterion, sizes, resampled, means, widths, inverse_nu, _limit(sizes, meetings, axes), meetings
            )
        # A known ν is taken as exact.
        exponent, spread = (1 / nu, 0.0) if nu else inverse_nu[:2]
        data = sizes, *_columns(means), _columns(widths)[0], axes
        low, (value, error, best), high = (fit_limit(*data, max(exponent + k * spread, 0.3)) for k in (-1, 0, 1))
        from_nu = (high[0] - low[0]) / 2
        if best.p_value < POOR_FIT:
            error *= math.sqrt(best.chi_squared / best.degrees_of_freedom)
        return cls(
            cases, criterion, sizes, resampled, means, widths, inverse_nu, (value, math.hypot(error, from_nu), best)
        )

    @property
    def name(self) -> str:
        """The largest case's name without its size."""
        name = re.sub(r"(?<=[:,])(rods|box)=[^,:]*,?", "", self.cases[-1].name)
        return name.rstrip(":,")

    def crossings(self) -> list[dict[str, float]]:
        """Where P(δ) of each size crosses that of the next."""
        quantity = case_of(self.cases[0]).percolation.QUANTITY
        sizes = zip((case_of(case).sample.rods for case in self.cases), self.resampled, strict=True)
        return [
            {"rods": n, "next_rods": m, **crossing(small, large, quantity)}
            for (n, small), (m, large) in pairwise(sizes)
            if n < m
        ]

    def row(self) -> dict[str, Any]:
        (value, error, best), (inverse_nu, inverse_nu_error, width_fit) = self.limit, self.inverse_nu
        largest = case_of(self.cases[-1])
        return {
            **{"name": self.name, "criterion": self.criterion, "sizes": _size_count(self.cases)},
            "realizations": sum(len(case.index) for case in self.cases),
            **flattened(
                largest.percolation.critical_values(largest, Estimate(value, value + error * np.array([-1.0, 1.0])))
            ),
            **{"nu": 1 / inverse_nu, "nu_error": inverse_nu_error / inverse_nu**2},
            **{"chi_squared": best.chi_squared, "degrees_of_freedom": best.degrees_of_freedom, "p_value": best.p_value},
            **{"best_fit": best.description, "nu_p_value": width_fit.p_value, "nu_best_fit": width_fit.description},
            "method": "universal wrapping probability" if self.meetings else "scaling of the mean",
            **({} if largest.sampling.adds_rods else {"number_density": largest.sample.number_density}),
            **({"unit": largest.material.unit} if largest.material.unit else {}),
            **{
                "mean_length": largest.material.distribution.mean,
                "weight_mean_length": largest.material.distribution.weight_mean,
            },
            "crossings": self.crossings(),
        }


def _limit(sizes: Floats, meetings: list[Meeting], dimensions: int) -> tuple[float, float, Fit]:
    found, smooth, exponent = (
        fit_shift(sizes, meetings, dimensions),
        np.geomspace(sizes[0], 1000, 100),
        UNIVERSAL[dimensions].shift_exponent,
    )
    curve = found.value + found.shift * smooth**-exponent
    fit = Fit(found.value, found.error, found.chi_squared, len(sizes) - 2, (), len(sizes), smooth, curve)
    return (
        fit.value,
        fit.error * (math.sqrt(fit.chi_squared / fit.degrees_of_freedom) if fit.p_value < POOR_FIT else 1),
        fit,
    )


def _columns(estimates: list[Estimate]) -> tuple[Floats, Floats]:
    return np.array([e.value for e in estimates]), np.array([e.error for e in estimates])


def extrapolate(results: Results, criterion: str = "span", nu: float | None = None) -> list[dict[str, Any]]:
    """δc, ηc and ν at infinite size: a row for each set of at least 3 cases that differ in size alone.

    With `find = "density"` it is the critical density. For isotropic rods in a square or cube that comes from the
    universal probability of wrapping, and `span` is taken as `wrap-axis`. Each row names its `method`.

    A known `nu` replaces the measured one in the fits of the limit, and makes their error smaller.
    """
    if not isinstance(results, Results):
        raise InputError(f"extrapolate needs what load or run returns, not {results!r}")
    nu = None if nu is None else real(0.3, 3)("nu", nu)
    check_criterion(criterion)
    if not (groups := scalable_groups(results)):
        most = max(_size_count(group) for group in size_groups(results.values()))
        raise InputError(
            f"extrapolating needs at least {FEWEST_SIZES} sizes of one material at one density, each with "
            f"{FEWEST_REALIZATIONS} or more realizations, and these results have at most {most} size(s); "
            "run a sweep such as --rods 2000,8000,32000,128000 --realizations 200"
        )
    return [Scaling.of(group, criterion, nu).row() for group in groups]
