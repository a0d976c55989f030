"""Fitting a network in an insulating matrix. A free length is found in rounds, since it needs other samples."""

import math
from functools import partial
from typing import Self

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.questions.fit_problem import DISPERSION, JUNCTIONS, LENGTH, PARAMETERS, RODS, FitProblem
from rodperc_mpi.questions.fit_round import WIDEST_ERROR, FitOutcome, FitRound, Mask, RoundFit, first_dispersion
from rodperc_mpi.questions.loading_axis import LoadingAxis
from rodperc_mpi.questions.request import Request
from rodperc_mpi.questions.response import Response
from rodperc_mpi.running.runner import Runner

_MOST_ROUNDS, _ROUGH = 6, 3  # the latter multiplies the precision in a length's first rounds
_MOST_SOLVES = 8
_SETTLED_LENGTH, _LENGTH_STEP = 0.04, 0.35  # logarithms
_STEPS = np.eye(len(PARAMETERS))


class NetworkRound(FitRound):
    """The fit to the samples of one length.

    Another length is the same network at another loading only for slender rods with no other length about them. So
    each measurement may also `drift` with the length, as samples of a longer one show.
    """

    def __init__(
        self, problem: FitProblem, request: Request, start: Floats | None, runner: Runner, thinning: float = 1.0
    ) -> None:
        """With no `start`, it begins at the given keys, and at any dispersion that the bounds suggest."""
        super().__init__(problem, request, np.zeros(len(PARAMETERS)) if start is None else start, thinning)
        axis = LoadingAxis.of(runner.stage(0, 0.2, "threshold"), request, problem.resistors)
        if not axis:
            raise InputError(
                "these hard rods order before they percolate, so nothing can be fitted; see the warning above"
            )
        if start is None and DISPERSION in problem.free:
            self.start[DISPERSION] = first_dispersion(self.densities, ~problem.insulates, axis.threshold.value)
        self.threshold = axis.threshold
        self.drift = np.zeros(len(self.densities))  # of ln σ, for each unit of the length's logarithm
        self.response = Response(request, problem.resistors, axis, self.start[JUNCTIONS] - self.start[RODS])
        self.is_used = self._are_usable()
        if self.is_used.any():
            self._simulate(runner.stage(0.2, 1, "loadings"))
        self.is_used = self._are_usable()

    def _are_usable(self) -> Mask:
        """A row under a threshold that is fixed has no say in the parameters. It only speaks against the model."""
        problem, similar = self.problem, self.similar(self.start)
        lowest = 0 if problem.moves_threshold else self.floors()
        highest = math.inf if DISPERSION in problem.free else self.highest
        return (lowest < similar) & (similar <= highest) & ~problem.insulates

    def _simulate(self, runner: Runner) -> None:
        """Series of one length all ask for the same samples, which are then simulated once."""
        problem, wanted = self.problem, self.similar(self.start)[self.is_used]
        if DISPERSION in problem.free:
            self.response.extend(runner, wanted, self.highest)
            return
        if LENGTH not in problem.free:
            wanted = problem.table_densities(self.request.material)
            wanted = wanted[(self.floors().min() < wanted) & (wanted <= self.highest)]
        self.response.cover(runner, wanted)

    @property
    def is_usable(self) -> bool:
        return self.response.is_usable and self.is_used.sum() >= max(len(self.problem.free), 1)

    def floors(self) -> Floats:
        """A row that lies within two errors of a fixed threshold gets the benefit of the doubt."""
        doubt = 0 if self.problem.moves_threshold else 2 * self.threshold.error
        return np.maximum(self.threshold.value + np.where(self.problem.insulates, doubt, -doubt), self.response.dead)

    def _ratio(self, values: Floats) -> float:
        """The logarithm of the factor on the junctions' resistance that gives these samples the same currents."""
        return float(values[JUNCTIONS] - values[RODS] - self.powers[2] * (values[LENGTH] - self.start[LENGTH]))

    def model(self, values: Floats, chosen: Mask, thinning: float = 1.0) -> Floats:
        _, threshold, reach = self.powers
        longer, ratio = values[LENGTH] - self.start[LENGTH], self._ratio(values)
        similar = self.response.at(thinning * self.similar(values)[chosen], ratio)
        return np.asarray(similar + ratio - values[JUNCTIONS] + (threshold + 2 * reach + self.drift[chosen]) * longer)

    def doubts(self, similar: Floats) -> Floats:
        return self.response.doubts(similar)

    def junction_shares(self, values: Floats, chosen: Mask) -> Floats:
        return (self.model(values, chosen) - self.model(values + 1e-4 * _STEPS[JUNCTIONS], chosen)) / 1e-4

    def drift_to(self, longer: Self) -> Floats:
        """The `drift` that the samples of a longer length show, at densities that are thinned to match these."""
        used, step = self.is_used & longer.is_used, longer.start[LENGTH] - self.start[LENGTH]
        found = longer.model(longer.start, used) - self.model(longer.start, used, self.thinning(longer.start))
        noise = sum(np.square(each.doubts(each.similar(each.start)[used])).sum(axis=1) for each in (self, longer))
        # What differs between the loadings by noise alone would seem to fix a length that the data do not.
        level = np.average(found, weights=1 / noise)
        signal = np.mean(np.square(found - level) / noise)
        drift = np.zeros(len(used))
        drift[used] = (level + (found - level) * (1 - 1 / max(signal, 1))) / step
        return drift

    def _fit_and_needs(self, values: Floats) -> tuple[RoundFit, Floats]:
        """The fit, and the densities at which it rests on the samples. Those include any bounds that it comes near."""
        fit, matters = self.fit(values), self.is_used.copy()
        matters[self.is_bound] = self.excess(fit.values, self.is_bound) > -1
        similar = self.similar(fit.values)
        return fit, similar[matters & (self.is_used | (similar > self.floors()))]

    def solved(self, runner: Runner) -> RoundFit:
        """Fits, and simulates the loadings and resistances that the fit has moved to, until that changes nothing."""
        values = self.start
        keeps_loadings = LENGTH in self.problem.free and DISPERSION not in self.problem.free  # later rounds move them
        for number, stage in enumerate(runner.rounds(0.4)):
            # One rank decides, since the last bits of an optimizer may differ between nodes.
            fit, needed = runner.on_root(partial(self._fit_and_needs, values))
            values = fit.values
            if number == _MOST_SOLVES:
                break
            if not keeps_loadings and self.response.extend(stage, needed, self.highest):
                continue
            ends = [end for pair in fit.ends.values() for end in pair if end is not None]
            if not any(self.response.refine(stage, self._ratio(each)) for each in (values, *ends)):
                break
        return fit


def _first_values(problem: FitProblem) -> Floats | None:
    """A free length starts where all measurements that conduct are likely to lie above the threshold."""
    material = problem.request.material
    if LENGTH not in problem.free or DISPERSION in problem.free or problem.resistors.decay_length:
        return None
    density, threshold, _ = problem.exponents(material)
    lacking = first_dispersion(problem.densities(material), ~problem.insulates, material.likely_density())
    shortest = -2 if problem.insulates.any() else 0
    return np.asarray(np.clip(lacking / max(density - threshold, 0.5), shortest, 2) * _STEPS[LENGTH])


def _round(
    problem: FitProblem, runner: Runner, values: Floats | None, is_rough: bool = False, thinning: float = 1.0
) -> NetworkRound:
    factor = 1.0 if values is None else float(f"{math.exp(values[LENGTH]):.3g}")
    precision = min(problem.request.precision * (_ROUGH if is_rough else 1), 0.3)
    request = Request(problem.request.material.stretched(factor), problem.request.seed, precision)
    start = None if values is None else np.append(values[:LENGTH], math.log(factor))
    return NetworkRound(problem, request, start, runner, thinning)


def fit_network(problem: FitProblem, runner: Runner) -> FitOutcome:
    has_free_length = is_rough = LENGTH in problem.free
    values, drift = _first_values(problem), None
    for number, stage in zip(range(_MOST_ROUNDS), runner.rounds(0.1 if is_rough else 1), strict=False):
        is_rough = is_rough and number < _MOST_ROUNDS - 3
        trial = _round(problem, stage.stage(0, 0.5), values, is_rough)
        if not trial.is_usable:
            return trial.unfitted(trial.start)
        if has_free_length and not is_rough:
            if drift is None:
                longer = trial.start + _LENGTH_STEP * _STEPS[LENGTH]
                drift = trial.drift_to(_round(problem, stage.stage(0.5, 0.8), longer, thinning=trial.thinning(longer)))
            trial.drift = drift
        fit = trial.solved(stage.stage(0.8 if has_free_length else 0.5, 1, "other resistances"))
        step = abs(fit.values[LENGTH] - trial.start[LENGTH])
        is_fixed = has_free_length and fit.fitted.errors[-1] < WIDEST_ERROR
        # Where the dispersion can stand in for the length, a fit may wander far along both, and learn nothing.
        values = fit.values if is_fixed or DISPERSION not in problem.free else trial.start
        if not is_rough and (step < _SETTLED_LENGTH or not is_fixed):
            break
        is_rough = is_rough and step > 3 * _SETTLED_LENGTH and is_fixed
    return runner.on_root(partial(trial.outcome, fit))
