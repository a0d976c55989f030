"""Thresholds at infinite size, from cases that differ in size alone."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from rodperc_mpi.analysis.bootstrap import Resampled
from rodperc_mpi.analysis.criteria import check_criterion
from rodperc_mpi.analysis.endless import UNIVERSAL
from rodperc_mpi.analysis.estimators import estimate, resampling_units
from rodperc_mpi.analysis.fits import Fit, Term, fit_limit
from rodperc_mpi.analysis.results import CaseResult, Results, case_of, ledger_of, pooled
from rodperc_mpi.analysis.widths import fit_inverse_nu
from rodperc_mpi.analysis.wrapping import Meeting, fit_meetings, is_universal, meeting_of, shift_exponent
from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.estimate import Estimate, flattened
from rodperc_mpi.model.keys import real

FEWEST_SIZES, FEWEST_REALIZATIONS = 3, 10
POOR_FIT = 0.01
BY_WRAPPING, BY_MEANS = "universal wrapping probability", "scaling of the mean"


def size_groups(cases: Iterable[CaseResult]) -> list[list[CaseResult]]:
    """Cases of one material and box shape, in rising size."""
    groups: dict[str, list[list[CaseResult]]] = {}
    for result in sorted(cases, key=lambda result: -case_of(result).sample.rods):
        case = case_of(result)
        sides = case.sample.box[: len(case.material.domain.endless_axes)]
        shape = [round(side / sides[0], 9) for side in sides]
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
    heights = np.interp(ends, large.points, large.curve)
    found: dict[str, float] = {}
    for name, (low, middle, high) in (quantity, ends), ("probability", heights):
        found |= {name: float(middle), f"{name}_error": float(high - low) / 2}
    return found


@dataclass(frozen=True)
class Scaling:
    """The finite-size analysis of one group. `sizes` are box sides in units of the largest."""

    cases: list[CaseResult]
    criterion: str
    sizes: Floats
    resampled: list[Resampled]
    widths: list[Estimate]
    inverse_nu: tuple[float, float, Fit]
    method: str
    points: tuple[Floats, Floats]  # what the method takes from each size, and its error
    exponent: float  # of the leading term, by which they near the limit
    limit: Fit

    @classmethod
    def of(cls, cases: list[CaseResult], criterion: str | None = None, nu: float | None = None) -> "Scaling":
        largest, are_universal = case_of(cases[-1]), not nu and all(map(is_universal, cases))
        if criterion is None or criterion == "endless":
            criterion = "wrap-axis" if are_universal else "span"
        sizes = np.array([case_of(result).sample.box[0] / largest.sample.box[0] for result in cases])
        samples = [(_values(result, criterion, largest), resampling_units(ledger_of(result))) for result in cases]
        widths = [
            estimate("mean", (x - x.mean()) ** 2, units).map(lambda x: np.sqrt(np.abs(x))) for x, units in samples
        ]
        _check_spread(cases, [width.error for width in widths])

        axes, width = len(largest.material.domain.endless_axes), widths[0].value
        reach = _reach(largest, float(samples[-1][0].mean())) / case_of(cases[0]).sample.box[0]
        # What a box of few rod lengths adds. Its prior is the size that spheres, sticks and rods show in such boxes.
        steep = Term(UNIVERSAL[axes].steep, 0.2 * width * reach**2)
        if are_universal and criterion != "span":
            meetings = [meeting_of(case_of(case), *each, criterion) for case, each in zip(cases, samples, strict=True)]
            method, points, exponent = BY_WRAPPING, _columns(meetings), shift_exponent(largest)
            _check_spread(cases, points[1])
            limit = fit_meetings(largest, sizes, meetings, [steep])
        else:
            method, points = BY_MEANS, _columns([estimate("mean", *each) for each in samples])
            exponent = 1 / nu if nu else UNIVERSAL[axes].inverse_nu
            # For the fixed number of rods, and for the faces. The prior is loose, so that the data set the error.
            slow = Term(max(axes - exponent, exponent + 0.5), 3 * width)
            limit = fit_limit(sizes, *points, [Term(exponent), slow, steep])
        if limit.p_value < POOR_FIT:
            limit = replace(limit, error=limit.error * math.sqrt(limit.chi_squared / limit.degrees_of_freedom))
        limit = replace(limit, value=max(limit.value, 0.0))
        resampled, measured = [Resampled(*each) for each in samples], fit_inverse_nu(sizes, *_columns(widths), axes)
        return cls(cases, criterion, sizes, resampled, widths, measured, method, points, exponent, limit)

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
        best, (inverse_nu, inverse_nu_error, width_fit) = self.limit, self.inverse_nu
        largest = case_of(self.cases[-1])
        material = largest.material
        density = largest.sample.number_density / material.dispersion
        row = {
            **{"name": self.name, "criterion": self.criterion, "sizes": _size_count(self.cases)},
            "realizations": sum(len(case.index) for case in self.cases),
            **flattened(largest.percolation.critical_values(largest, Estimate.of(best.value, best.error))),
            **{"nu": 1 / inverse_nu, "nu_error": inverse_nu_error / inverse_nu**2},
            **{"chi_squared": best.chi_squared, "degrees_of_freedom": best.degrees_of_freedom, "p_value": best.p_value},
            **{"best_fit": best.description, "nu_p_value": width_fit.p_value, "nu_best_fit": width_fit.description},
            "method": self.method,
            "number_density": None if largest.sampling.adds_rods else density,
            "unit": material.unit,
            "mean_length": material.distribution.mean,
            "weight_mean_length": material.distribution.weight_mean,
            "crossings": self.crossings(),
        }
        return {key: value for key, value in row.items() if value is not None}


def _values(result: CaseResult, criterion: str, largest: Case) -> Floats:
    """The thresholds of one size.

    A whole number of rods gives each size a slightly different density, so gaps are carried to that of the largest.
    """
    values, case = pooled(result, criterion), case_of(result)
    if case.sampling.adds_rods:
        return values
    if case is largest and not np.median(values) > 0:
        raise InputError(
            f"case {result.name!r} mostly percolates with no gap at all, so it has no δc; "
            'lower the density, or use find = "density"'
        )
    gaps = float(values.mean()) * np.array([0.999, 1.001])
    ratio = largest.sample.number_density / case.sample.number_density
    if ratio == 1 or not gaps.all():
        return values
    low, high = np.log(case.material.theory.likely_density(gaps))
    return np.asarray(values + math.log(ratio) * (gaps[1] - gaps[0]) / (high - low))


def _reach(case: Case, threshold: float) -> float:
    """How far a typical rod of the network connects."""
    material = case.material
    gap = material.gap if case.sampling.adds_rods else threshold
    return material.distribution.weight_mean / material.theory.coil + material.mean_diameter + gap


def _check_spread(cases: list[CaseResult], errors: Iterable[float]) -> None:
    for result, error in zip(cases, errors, strict=True):
        if not error > 0:
            raise InputError(f"the thresholds of case {result.name!r} have no spread to scale; use larger boxes")


def _columns(estimates: Sequence[Estimate | Meeting]) -> tuple[Floats, Floats]:
    return np.array([e.value for e in estimates]), np.array([e.error for e in estimates])


def extrapolate(results: Results, criterion: str | None = None, nu: float | None = None) -> list[dict[str, Any]]:
    """Extrapolates thresholds to an infinite box, for each set of at least 3 cases that differ in size alone.

    The threshold is the critical gap δc, or the critical density for cases with `find = "density"`.

    Args:
        results: what `run` or `load` returns. A size counts if it has at least 10 realizations.
        criterion: "span", "wrap-axis", "wrap-any" or "wrap-all". The default is "wrap-axis" for isotropic rods in a
            square or cube, where the universal probability of wrapping gives the smallest error, and otherwise "span".
        nu: an exponent ν of the correlation length, from 0.3 to 3. If it is given, the mean threshold is scaled by
            that exponent, whatever the criterion.

    Returns:
        The rows that `rodperc extrapolate --json` prints, one dict for each set. A row has `delta_c` or
        `number_density_c` in the study's unit, `eta_c` and the measured `nu`, each with its `_error`. It also names
        its `criterion` and its `method`.

    Raises:
        InputError: if no material has enough sizes, the criterion is unknown, or `nu` is out of range.
    """
    if not isinstance(results, Results):
        raise InputError(f"extrapolate needs what load or run returns, not {results!r}")
    nu = None if nu is None else real(0.3, 3)("nu", nu)
    check_criterion("span" if criterion is None else criterion)
    if not (groups := scalable_groups(results)):
        most = max(_size_count(group) for group in size_groups(results.values()))
        raise InputError(
            f"extrapolating needs at least {FEWEST_SIZES} sizes of one material at one density, each with "
            f"{FEWEST_REALIZATIONS} or more realizations, and these results have at most {most} size(s); "
            "run a sweep such as --rods 2000,8000,32000,128000 --realizations 200"
        )
    return [Scaling.of(group, criterion, nu).row() for group in groups]
