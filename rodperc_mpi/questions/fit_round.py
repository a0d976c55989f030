"""One round of a fit: the parameters that suit the measurements best, by the samples that were simulated for it."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.analysis.regression import Fitted, Regression
from rodperc_mpi.arrays import Floats
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.model.table_errors import table_error
from rodperc_mpi.questions.columns import NOT_KNOWN, Value
from rodperc_mpi.questions.fit_problem import DISPERSION, LENGTH, FitProblem
from rodperc_mpi.questions.loading_axis import NEAREST_SIMULATED, STRAIGHT_UNDER, densest
from rodperc_mpi.questions.request import Request

Mask = NDArray[np.bool_]
_RANGES = np.array([60.0, 60.0, 60.0, 60.0, math.log(100), math.log(3)])  # of a search
# A parameter gets bounds if it is less certain than this, or if it matters less than that.
WIDEST_ERROR, _LEAST_SHARE = 0.5, 0.05
DECADE = math.log(10)
_STEEPNESS = 50  # a row's distance from the threshold, in ln ρ, counts like so many times that in ln σ
_MARGIN = 0.05  # by which a fit keeps clear of a bound, in ln σ
_FIRST_EXCESS = 1.3  # a search starts with the first conducting row at this multiple of the threshold, at most


@dataclass(frozen=True, eq=False)
class FitOutcome:
    """What a fit has found. Arrays have an entry for each measurement, and dicts for each free parameter."""

    material: Material  # at the fitted length and dispersion
    densities: Floats
    threshold: Value
    is_used: Mask
    predicted: Floats  # ln σ; minus infinity under the threshold
    doubts: Floats  # its error
    shares: Floats
    values: dict[int, tuple[float, float]] = field(default_factory=dict)  # with their errors; NaN if only bounds hold
    bounds: dict[int, tuple[float, ...]] = field(default_factory=dict)  # NaN where there is none
    table_errors: dict[int, float] = field(default_factory=dict)
    model_errors: dict[int, float] = field(default_factory=dict)
    scatter: float = math.nan  # of the residuals, beyond the stated errors
    trend: tuple[float, float] = (0.0, 1.0)  # see Regression.trend
    is_settled: bool = True

    @classmethod
    def unfitted(cls, problem: FitProblem) -> Self:
        material, unknown = problem.request.material, np.full(len(problem.data.values), np.nan)
        return cls(material, problem.densities(material), NOT_KNOWN, unknown > 0, unknown, unknown, unknown)


def first_dispersion(densities: Floats, conducts: Mask, threshold: float) -> float:
    """The logarithm of a factor on these densities that puts the threshold just under the first one that conducts."""
    if not (threshold > 0 and densities[conducts].any()):
        return 0.0
    first = densities[conducts & (densities > 0)].min()
    before = densities[~conducts & (densities < first)].max(initial=first / _FIRST_EXCESS**2)
    return math.log(threshold / math.sqrt(first * before))


class FitRound(ABC):
    """Nearby lengths are taken as the same network at another loading."""

    threshold: Value  # of the samples
    is_used: Mask  # the measurements whose values are fitted
    blur = STRAIGHT_UNDER  # the distance from the threshold, relative to it, within which ln σ gets no steeper

    def __init__(self, problem: FitProblem, request: Request, start: Floats, thinning: float = 1.0) -> None:
        """Its number densities are `thinning` times those of the measurements."""
        self.problem, self.request, self.start, self._free = problem, request, start, list(problem.free)
        self.densities = thinning * problem.densities(request.material)
        self.powers = problem.exponents(request.material)
        self.highest = densest(request.material, problem.resistors) * (1 + 1e-9)
        self.is_bound = problem.insulates & (self.densities > 0)

    @abstractmethod
    def model(self, values: Floats, chosen: Mask, thinning: float = 1.0) -> Floats:
        """ln σ of the chosen measurements, at `thinning` times their densities."""

    @abstractmethod
    def doubts(self, similar: Floats) -> Floats:
        """The errors of ln σ at these densities of the samples, with a column for each independent cause."""

    @abstractmethod
    def junction_shares(self, values: Floats, chosen: Mask) -> Floats: ...

    def floors(self) -> Floats:
        """For each measurement, the density of the samples under which the model does not conduct."""
        return np.full(len(self.densities), -1.0)

    def model_errors(self, similar: Floats) -> Floats:
        """Those of the method, in ln σ."""
        return np.zeros(len(similar))

    def resistors_at(self, values: Floats) -> Resistors:
        """Resistors that give the same currents as these parameters do, as far as a table's error depends on them."""
        return self.problem.resistors

    def matrix_carries(self, similar: Floats) -> Mask:
        return similar < 0

    def whole(self, some: Floats) -> Floats:
        """All parameters, given the free ones."""
        values = self.start.copy()
        values[self._free] = some
        return values

    def thinning(self, values: Floats) -> float:
        """The factor on the measurements' densities that puts rods of another length as far from their threshold."""
        return math.exp((self.powers[1] - self.powers[0]) * (values[LENGTH] - self.start[LENGTH]))

    def similar(self, values: Floats) -> Floats:
        """The densities at which the samples are as far from their threshold as the measurements are."""
        return self.densities * (math.exp(values[DISPERSION]) / self.thinning(values))

    def _past_threshold(self, values: Floats, chosen: Mask) -> Floats:
        floors = np.maximum(self.floors()[chosen], 1e-300)
        return np.asarray(_STEEPNESS * (np.log(self.similar(values)[chosen]) - np.log(floors)))

    def excess(self, values: Floats, chosen: Mask) -> Floats:
        """By how much the model conducts too well at these rows that insulate. It is negative where all is well."""
        return np.minimum(self.model(values, chosen) - self.problem.limit, self._past_threshold(values, chosen))

    def _leverage(self, values: Floats) -> Floats | float:
        """How much steeper ln σ is at the fitted rows than at the nearest loading to the threshold that is simulated.

        Any low reading fits a row that lies just past the threshold. In real samples, tunnelling and uneven loadings
        give such readings too, so the row must not pin the threshold.
        """
        if not (self.problem.moves_threshold and self.threshold.value > 0):
            return 1.0
        distances = np.abs(self.similar(values)[self.is_used] / self.threshold.value - 1)
        return np.maximum(NEAREST_SIMULATED / np.maximum(distances, self.blur), 1)

    def _regression(self, values: Floats, held: Mask) -> Regression:
        """It keeps the rows that are `held` under their bounds, and any that conduct over the threshold, if it can."""
        problem, used, free = self.problem, self.is_used, self._free
        conducting = used & (self.densities > 0) & problem.moves_threshold

        def limits(some: Floats) -> Floats:
            whole = self.whole(some)
            too_good = self.excess(whole, held) if held.any() else np.zeros(0)
            return np.concatenate([too_good, -self._past_threshold(whole, conducting)]) + _MARGIN

        return Regression(
            lambda some: self.model(self.whole(some), used),
            problem.measured[used],
            problem.data.errors[used],
            self.doubts(self.similar(values)[used]),
            lowest=(self.start - _RANGES)[free],
            highest=(self.start + _RANGES)[free],
            limits=limits,
            leverage=self._leverage(values),
        )

    def fit(self, values: Floats) -> "RoundFit":
        """The best fit from these parameters."""
        moves = self.problem.moves_threshold
        held = self.is_bound & moves
        first = self._regression(values, held).fitted(values[self._free])
        values = self.whole(first.values)
        if not moves:  # a resistance may mend a near miss. To mend a far one, it would have to ruin all other rows.
            held[self.is_bound] = self.excess(values, self.is_bound) < DECADE
        regression = self._regression(values, held)
        fitted = regression.fitted(first.values) if moves or held.any() else first
        ends, shares = {}, np.abs(regression.slopes(fitted.values)).max(axis=0, initial=0)
        for place, parameter in enumerate(self._free):
            if shares[place] < _LEAST_SHARE or fitted.errors[place] > WIDEST_ERROR:
                found = (regression.bound(fitted, place, sign) for sign in (-1, 1))
                ends[parameter] = [None if end is None else self.whole(end) for end in found]
        trend = regression.trend(fitted, np.log(self.densities[self.is_used] + 1e-3 * self.densities.max()))
        slight = [parameter for parameter, share in zip(self._free, shares, strict=True) if share < _LEAST_SHARE]
        return RoundFit(self.whole(fitted.values), fitted, ends, slight, trend)

    def _table_errors(self, fit: "RoundFit", shares: Floats) -> dict[int, float]:
        values, used = fit.values, self.is_used
        resamples = self.request.resamples(self.resistors_at(values))
        if not resamples:
            return {}
        slopes = (self.model(values, used, 1.001) - self.model(values, used)) / 1e-3
        densities = resamples.densities(self.problem.data.measure, float(self.densities[used].mean()))
        rows = zip(slopes, shares, self.matrix_carries(self.similar(values)[used]), strict=True)
        shifts = [resamples.conductivities(densities, *row) for row in rows]
        return dict(zip(self._free, table_error(fit.fitted.gains @ shifts).tolist(), strict=True))

    def unfitted(self, values: Floats) -> FitOutcome:
        """What is known with no resistance fitted: the threshold, and the rows under it."""
        longer = values[LENGTH] - self.start[LENGTH]
        material = self.request.material.stretched(math.exp(longer))
        material = replace(material, dispersion=material.dispersion * math.exp(values[DISPERSION]))
        threshold = np.multiply(self.threshold, math.exp(self.powers[1] * longer))
        return replace(
            FitOutcome.unfitted(self.problem),
            material=material,
            densities=self.problem.densities(material),
            threshold=Value(*threshold.tolist()),
            predicted=np.where(self.similar(values) <= self.floors(), -np.inf, np.nan),
        )

    def outcome(self, fit: "RoundFit") -> FitOutcome:
        values, used, found = fit.values, self.is_used, self.unfitted(fit.values)
        similar = self.similar(values)
        conducts = (similar > self.floors()) & (similar <= self.highest)
        predicted, (doubts, shares) = found.predicted, np.full((2, len(used)), np.nan)
        predicted[conducts] = self.model(values, conducts)
        doubts[conducts] = np.linalg.norm(self.doubts(similar[conducts]), axis=1)
        shares[conducts] = np.clip(self.junction_shares(values, conducts), 0, 1)
        estimates = {
            parameter: (float(values[parameter]), float(error)) if fit.fixes(parameter, error) else NOT_KNOWN
            for parameter, error in zip(self._free, fit.fitted.errors, strict=True)
        }
        of_method = np.abs(fit.fitted.gains @ self.model_errors(similar[used]))
        # The weighed loading at the threshold is as uncertain as the parameters that move it.
        moves = {DISPERSION: -1.0, LENGTH: self.powers[1] - self.powers[0]}
        gradient = np.array([moves.get(parameter, 0.0) for parameter in self._free])
        of_fit = found.threshold.value * math.sqrt(abs(gradient @ fit.fitted.covariance @ gradient))
        return replace(
            found,
            threshold=Value(found.threshold.value, math.hypot(found.threshold.error, of_fit)),
            is_used=used | self.problem.insulates,
            predicted=predicted,
            doubts=doubts,
            shares=shares,
            values=estimates,
            bounds={parameter: fit.bounds(parameter) for parameter in fit.ends},
            table_errors=self._table_errors(fit, np.nan_to_num(shares[used], nan=1.0)),
            model_errors=dict(zip(self._free, of_method.tolist(), strict=True)),
            scatter=fit.fitted.scatter,
            trend=fit.trend,
        )


@dataclass(frozen=True, eq=False)
class RoundFit:
    values: Floats  # of all parameters
    fitted: Fitted  # the free ones
    ends: dict[int, list[Floats | None]]  # for each that is uncertain: all parameters at its lower and its upper bound
    slight: list[int]  # those that hardly change σ
    trend: tuple[float, float]

    def bounds(self, parameter: int) -> tuple[float, ...]:
        return tuple(math.nan if end is None else float(end[parameter]) for end in self.ends[parameter])

    def fixes(self, parameter: int, error: float) -> bool:
        """Whether a parameter gets a value. Real samples scatter so widely that one within a decade is worth having."""
        if parameter not in self.ends:
            return True
        return parameter not in self.slight and error < DECADE and not math.isnan(sum(self.bounds(parameter)))
