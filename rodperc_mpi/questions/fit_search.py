"""Finding a fit's parameters. A free length is found in rounds, since other lengths need other samples."""

import math
from functools import partial

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.questions.fit_problem import LENGTH, FitProblem
from rodperc_mpi.questions.fit_round import WIDEST_ERROR, FitRound, Outcome
from rodperc_mpi.questions.request import Request
from rodperc_mpi.running.runner import Runner

_MOST_ROUNDS, _ROUGH = 6, 3  # the latter multiplies the precision in a length's first rounds
_SETTLED_LENGTH, _LENGTH_STEP = 0.04, 0.35  # logarithms


def _first_length(problem: FitProblem) -> float:
    """The logarithm of a length factor at which all measurements are likely to lie above the threshold."""
    material = problem.request.material
    densities = problem.densities(material)[~problem.data.insulates]
    if LENGTH not in problem.free or problem.resistors.decay_length or not densities.any():
        return 0.0
    density, threshold, _ = problem.exponents(material)
    lacking = math.log(1.3 * material.likely_density() / densities[densities > 0].min())
    return float(np.clip(lacking / max(density - threshold, 0.5), 0, 2))


def _round(
    problem: FitProblem, runner: Runner, values: Floats, is_rough: bool = False, thinning: float = 1.0
) -> FitRound:
    factor = float(f"{math.exp(values[LENGTH]):.3g}")
    precision = min(problem.request.precision * (_ROUGH if is_rough else 1), 0.3)
    request = Request(problem.request.material.stretched(factor), problem.request.seed, precision)
    return FitRound(problem, request, np.append(values[:LENGTH], math.log(factor)), runner, thinning)


def outcome_of(problem: FitProblem, runner: Runner) -> Outcome:
    has_free_length = is_rough = LENGTH in problem.free
    values, drift = np.array([0.0, 0.0, _first_length(problem)]), None
    for number, stage in zip(range(_MOST_ROUNDS), runner.rounds(0.1 if is_rough else 1), strict=False):
        is_rough = is_rough and number < _MOST_ROUNDS - 3
        trial = _round(problem, stage.stage(0, 0.5), values, is_rough)
        if has_free_length and not is_rough:
            if drift is None:
                longer = trial.start + _LENGTH_STEP * np.eye(3)[LENGTH]
                drift = trial.drift_to(_round(problem, stage.stage(0.5, 0.8), longer, thinning=trial.thinning(longer)))
            trial.drift = drift
        fit = trial.solved(stage.stage(0.8 if has_free_length else 0.5, 1, "other resistances"))
        values = trial.whole(fit.values)
        step, is_fixed = abs(values[LENGTH] - trial.start[LENGTH]), has_free_length and fit.errors[-1] < WIDEST_ERROR
        if not is_rough and (step < _SETTLED_LENGTH or not is_fixed):
            break
        is_rough = is_rough and step > 3 * _SETTLED_LENGTH and is_fixed
    return runner.on_root(partial(trial.outcome, fit))
