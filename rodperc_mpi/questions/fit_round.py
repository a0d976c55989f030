"""One round of a fit, on the samples of one length."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.analysis.regression import Fitted, Regression
from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.loadings import LOADINGS
from rodperc_mpi.model.material import Material
from rodperc_mpi.questions.columns import NOT_KNOWN, Value
from rodperc_mpi.questions.fit_problem import JUNCTIONS, LENGTH, RODS, FitProblem
from rodperc_mpi.questions.loading_axis import LoadingAxis, densest
from rodperc_mpi.questions.request import Request
from rodperc_mpi.questions.response import Response
from rodperc_mpi.running.runner import Runner

_RANGES = np.array([60.0, 60.0, math.log(3)])  # of a search
_MOST_SOLVES = 5
# A parameter gets bounds in place of a value if it is less certain than this, or if it matters less than that.
WIDEST_ERROR, _LEAST_SHARE = 0.5, 0.05


class TooFewConduct(InputError):
    """Too few of the measurements lie where the model has a network."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a fit has found. Arrays have an entry for each measurement, and dicts for each free parameter."""

    material: Material  # at the fitted length
    densities: Floats
    threshold: Value
    is_used: NDArray[np.bool_]
    predicted: Floats  # ln σ
    doubts: Floats  # its error
    shares: Floats
    values: dict[int, tuple[float, float]] = field(default_factory=dict)  # with their errors; NaN if only bounds hold
    bounds: dict[int, tuple[float, ...]] = field(default_factory=dict)  # NaN where there is none
    table_errors: dict[int, float] = field(default_factory=dict)
    scatter: float = math.nan  # of the residuals, beyond the stated errors
    trend: tuple[float, float] = (0.0, 1.0)  # see Regression.trend

    @classmethod
    def unfitted(cls, problem: FitProblem) -> Self:
        material, unknown = problem.request.material, np.full(len(problem.data.values), np.nan)
        return cls(material, problem.densities(material), NOT_KNOWN, unknown > 0, unknown, unknown, unknown)


class FitRound:
    """The fit to the samples of one length.

    Nearby lengths are taken as the same network at another loading. That is exact only for slender rods with no other
    length about them, so each measurement may also `drift` with the length, as samples of a longer one show.
    """

    def __init__(self, problem: FitProblem, request: Request, start: Floats, runner: Runner, thinning: float) -> None:
        """Its number densities are `thinning` times those of the measurements."""
        self._problem, self._request, self.start, self._free = problem, request, start, list(problem.free)
        material, resistors = request.material, problem.resistors
        if not (axis := LoadingAxis.of(runner.stage(0, 0.2, "threshold"), request, resistors)):
            raise InputError(
                "these hard rods order before they percolate, so nothing can be fitted; see the warning above"
            )
        self.densities, self._powers = thinning * problem.densities(material), problem.exponents(material)
        self.drift = np.zeros(len(self.densities))  # of ln σ, for each unit of the length's logarithm
        # Where the length is free, a measurement under the threshold has a say in it.
        lowest = 0 if LENGTH in self._free else axis.threshold.value + axis.threshold.error
        highest = densest(material, resistors) * (1 + 1e-9)
        self.is_used = (lowest < self.densities) & (self.densities <= highest) & ~problem.data.insulates
        self.response = Response(request, resistors, axis, start[JUNCTIONS] - start[RODS])
        if self.is_used.any():
            # Series of one length all ask for the same samples, which are then simulated once.
            wanted = self.densities[self.is_used] if LENGTH in self._free else problem.table_densities(material)
            self.response.cover(runner.stage(0.2, 1, "loadings"), wanted[(lowest < wanted) & (wanted <= highest)])
        self.is_used &= self.densities > self.response.dead
        if not (self.response.is_usable and self.is_used.sum() >= max(len(self._free), 1)):
            name = problem.data.measure
            least = LOADINGS[name].at(material, max(axis.threshold.value, self.response.dead))
            raise TooFewConduct(
                f"the model cannot explain these measurements: its network begins at {name} {least:.4g}, and only "
                f"{self.is_used.sum()} of them lie past that; check the sizes and units, or free the length_factor"
            )
        ranges, used = _RANGES[self._free], self.is_used
        self._regression = Regression(
            lambda some: self.model(self.whole(some), used),
            *(problem.measured[used], problem.data.errors[used], self.response.doubts(self.densities[used])),
            *(start[self._free] - ranges, start[self._free] + ranges),
        )

    def whole(self, some: Floats) -> Floats:
        """All three parameters, given the free ones."""
        values = self.start.copy()
        values[self._free] = some
        return values

    def _ratio(self, values: Floats) -> float:
        """The logarithm of the factor on the junctions' resistance that gives these samples the same currents."""
        return float(values[JUNCTIONS] - values[RODS] - self._powers[2] * (values[LENGTH] - self.start[LENGTH]))

    def _similar(self, values: Floats, densities: Floats) -> Floats:
        """The densities at which these samples are as far from their threshold."""
        return densities / self.thinning(values)

    def thinning(self, values: Floats) -> float:
        """The factor on the measurements' densities that puts rods of another length as far from their threshold."""
        return math.exp((self._powers[1] - self._powers[0]) * (values[LENGTH] - self.start[LENGTH]))

    def drift_to(self, longer: Self) -> Floats:
        """The `drift` that the samples of a longer length show, at densities that are thinned to match these."""
        used, step = self.is_used & longer.is_used, longer.start[LENGTH] - self.start[LENGTH]
        found = longer.model(longer.start, used) - self.model(longer.start, used, self.thinning(longer.start))
        noise = sum(np.square(each.response.doubts(each.densities[used])).sum(axis=1) for each in (self, longer))
        # What differs between the loadings by noise alone would seem to fix a length that the data do not.
        level = np.average(found, weights=1 / noise)
        signal = np.mean(np.square(found - level) / noise)
        (drift := np.zeros(len(used)))[used] = (level + (found - level) * (1 - 1 / max(signal, 1))) / step
        return drift

    def model(self, values: Floats, chosen: NDArray[np.bool_], thinning: float = 1.0) -> Floats:
        """ln σ of the chosen measurements, at `thinning` times their densities."""
        (_, threshold, reach), longer = self._powers, values[LENGTH] - self.start[LENGTH]
        similar = self.response.at(
            self._similar(values, thinning * self.densities[chosen]), ratio := self._ratio(values)
        )
        return np.asarray(similar + ratio - values[JUNCTIONS] + (threshold + 2 * reach + self.drift[chosen]) * longer)

    def _bounds(self, fit: Fitted) -> dict[int, list[Floats | None]]:
        """For each parameter that the data do not fix, the free ones at its lower and at its upper bound."""
        found, shares = {}, np.abs(self._regression.slopes(fit.values)).max(axis=0, initial=0)
        for place, parameter in enumerate(self._free):
            is_slight = parameter != LENGTH and shares[place] < _LEAST_SHARE
            if is_slight or fit.errors[place] > WIDEST_ERROR:
                found[parameter] = [
                    None if is_slight and sign < 0 else self._regression.bound(fit, place, sign) for sign in (-1, 1)
                ]
        return found

    def _fit(self, start: Floats) -> tuple[Fitted, list[float]]:
        """The fit, and the ratios of resistance at which it and its bounds rest on the samples."""
        fit = self._regression.fitted(start)
        ends = [end for pair in self._bounds(fit).values() for end in pair if end is not None]
        return fit, [self._ratio(self.whole(each)) for each in (fit.values, *ends)]

    def solved(self, runner: Runner) -> Fitted:
        """Fits, and solves the samples again at the fitted resistances, until that changes nothing."""
        values = self.start[self._free]
        for number, stage in enumerate(runner.rounds(0.4)):
            # One rank decides, since the last bits of an optimizer may differ between nodes.
            fit, ratios = runner.on_root(partial(self._fit, values))
            if number == _MOST_SOLVES or not any(self.response.refine(stage, ratio) for ratio in ratios):
                break
        return fit

    def _table_errors(self, fit: Fitted, slopes: Floats, shares: Floats) -> dict[int, float]:
        if not (resamples := self._request.resamples(self._problem.resistors)):
            return {}
        densities = resamples.densities(self._problem.data.measure, float(self.densities[self.is_used].min()))
        shifts = [
            resamples.conductivities(densities, slope, share) for slope, share in zip(slopes, shares, strict=True)
        ]
        return dict(zip(self._free, (fit.gains @ shifts).std(axis=1).tolist(), strict=True))

    def outcome(self, fit: Fitted) -> Outcome:
        values, used, response = self.whole(fit.values), self.is_used, self.response
        similar = self._similar(values, self.densities)
        conducts = (similar > max(response.axis.threshold.value, response.dead)) & (
            used | (similar < similar[used].min())
        )
        predicted, doubts, shares = np.full((3, len(used)), np.nan)
        predicted[similar <= max(response.axis.threshold.value, response.dead)] = -np.inf
        predicted[conducts] = self.model(values, conducts)
        doubts[conducts] = np.linalg.norm(response.doubts(similar[conducts]), axis=1)
        shares[conducts] = (predicted[conducts] - self.model(values + 1e-4 * np.eye(3)[JUNCTIONS], conducts)) / 1e-4
        slopes = (self.model(values, used, 1.001) - self.model(values, used)) / 1e-3

        bounds = {
            parameter: tuple(math.nan if end is None else float(self.whole(end)[parameter]) for end in ends)
            for parameter, ends in self._bounds(fit).items()
        }
        fitted = {
            parameter: (math.nan, math.nan) if parameter in bounds else (float(value), float(error))
            for parameter, value, error in zip(self._free, fit.values, fit.errors, strict=True)
        }
        longer = values[LENGTH] - self.start[LENGTH]
        material = self._request.material.stretched(math.exp(longer))
        threshold = np.multiply(response.axis.threshold, math.exp(self._powers[1] * longer))
        return Outcome(
            material,
            self._problem.densities(material),
            Value(*threshold.tolist()),
            used,
            predicted,
            doubts,
            np.clip(shares, 0, 1),
            fitted,
            bounds,
            self._table_errors(fit, slopes, np.nan_to_num(shares[used], nan=1.0)),
            fit.scatter,
            self._regression.trend(fit, np.log(self.densities[used])),
        )
