"""Fitting rods in a matrix that conducts.

A round simulates a few loadings at its parameters, and solves small samples again with each free resistance raised and
lowered. σ is a ratio of two linear functions of any one resistor, and three values fix such a ratio. That is taken to
hold for each kind of resistor too, so a round sees far. Rounds follow each other until the fit stays near its start.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.model.matrix import ResistorsInMatrix
from rodperc_mpi.model.resistors import by_species
from rodperc_mpi.physics.bisection import least_where
from rodperc_mpi.questions.columns import NOT_KNOWN
from rodperc_mpi.questions.composite_goal import SHARP, CompositeGoal, blur_of
from rodperc_mpi.questions.conduction import Conduction
from rodperc_mpi.questions.fit_problem import (
    DISPERSION,
    INTERFACE,
    JUNCTIONS,
    LENGTH,
    MATRIX,
    PARAMETERS,
    RODS,
    FitProblem,
)
from rodperc_mpi.questions.fit_round import FitOutcome, FitRound, Mask, RoundFit, first_dispersion
from rodperc_mpi.questions.request import Request
from rodperc_mpi.questions.threshold import threshold_of
from rodperc_mpi.running.runner import Runner

_MOST_ROUNDS, _ROUGH = 8, 0.05  # the latter is the precision of the first rounds, and of all slopes
# For each parameter: the longest step from one round to the next, and the one that counts as none.
_LONGEST_STEPS = np.array([6.0, 6.0, 6.0, 4.0, math.inf, 0.5])
_SETTLED_STEPS = np.array([0.7, 0.7, 0.7, 0.5, math.inf, 0.08])
_LENGTH_STEP, _ALIKE = 0.35, 0.03  # in the logarithms of the length and of σ
_AROUND_A_LEAP = [0.4, 0.7, 0.9, *(1 + 0.1 * 2.3**step for step in range(15))]  # loadings, over the threshold
_UNDER_A_LEAP = 0.1  # the precision there. Samples are costly, and readings of near insulators are far less sure.
_NETWORK_SHOWS = math.log(300)  # a reading so far over the lowest one is that of a network


class CompositeRound(FitRound):
    def __init__(self, problem: FitProblem, request: Request, start: Floats | None, runner: Runner) -> None:
        """With no `start`, it begins at the given keys, and at any dispersion that a leap in the readings suggests."""
        super().__init__(problem, request, np.zeros(len(PARAMETERS)) if start is None else start)
        resistors = problem.resistors
        has_network = resistors.junction_resistance and not resistors.decay_length and request.material.can_touch
        found = threshold_of(runner.stage(0, 0.1, "threshold"), request) if has_network else None
        self.threshold = found.density if found else NOT_KNOWN
        if start is None and DISPERSION in problem.free:
            lowest = max(problem.measured.min(), problem.limit if problem.insulates.any() else -math.inf)
            conducts = problem.measured > lowest + _NETWORK_SHOWS
            self.start[DISPERSION] = first_dispersion(self.densities, conducts, self.threshold.value)
        similar = self.similar(self.start)
        self.is_used = ~problem.insulates & ((similar <= self.highest) | (DISPERSION in problem.free))
        self._place_loadings(float(similar.max()))
        self._resistances = [parameter for parameter in problem.free if parameter < DISPERSION]
        self._simulate(runner.stage(0.1, 1, "loadings"))

    def resistors_at(self, values: Floats) -> ResistorsInMatrix:
        """Junctions may have any law, so they stay. All else conducts better by their factor, and so does σ."""
        given, junctions = self.problem.resistors, values[JUNCTIONS]
        assert isinstance(given, ResistorsInMatrix)

        def times(value: float | None, logarithm: float) -> float:
            return float(f"{(value or 0.0) * math.exp(logarithm):.6g}")

        return replace(
            given,
            matrix_conductivity=times(given.matrix_conductivity, values[MATRIX] + junctions),
            interface_resistance=times(given.interface_resistance, values[INTERFACE] - junctions) or None,
            filler_conductivity=by_species(
                partial(times, logarithm=values[RODS] + junctions), given.filler_conductivity
            ),
        )

    def _place_loadings(self, most: float) -> None:
        """Chooses the densities to simulate, and a coordinate along which ln σ is nearly straight between them."""
        top = min(most * (1.15 if self.problem.moves_threshold else 1), self.highest)
        critical = self.threshold.value
        self.blur = blur_of(self.request.material, self.resistors_at(self.start))
        self._leaps = 0.9 * critical < top and self.blur < SHARP
        if self._leaps:
            densities = [critical * each for each in _AROUND_A_LEAP if critical * each < top / 1.1] + [top]
            self._origin, self._width = critical, critical * self.blur
        else:
            ratio, count = (1.3, 12) if self.problem.resistors.decay_length else (1.9, 4)
            least = self.similar(self.start)[self.densities > 0].min()
            densities = [top / ratio**step for step in range(count) if step < 4 or top / ratio ** (step - 1) > least]
            self._origin, self._width = 0.0, min(densities)
        self.loadings = np.array([0.0, *sorted(float(f"{density:.4g}") for density in densities)])

    def _coordinate(self, densities: Floats) -> Floats:
        return np.asarray(np.arcsinh((densities - self._origin) / self._width))

    def _solved(self, runner: Runner, request: Request, density: float, each: list[Floats]) -> list[Conduction]:
        steepness = density / max(abs(density - self._origin), self._width) if self._leaps else 1
        least = _UNDER_A_LEAP if self._leaps and density < self._origin else 0
        precision = float(f"{np.clip(request.precision * max(steepness / 2, 1), least, 0.3):.2g}")
        resistors = tuple(self.resistors_at(values) for values in each)
        return CompositeGoal(replace(request, precision=precision), density, resistors).reached(runner)

    def _simulate(self, runner: Runner) -> None:
        request, start, steps = self.request, self.start, np.eye(len(PARAMETERS))
        rough = replace(request, precision=max(request.precision, _ROUGH))
        varied = [start, *(start + sign * steps[parameter] for parameter in self._resistances for sign in (-1, 1))]
        longer = replace(request, material=request.material.stretched(math.exp(_LENGTH_STEP)))
        matrix = math.log(self.problem.resistors.without_rods(request.material))
        # The first loading is the bare matrix.
        self._found: list[Conduction] = []
        changes, by_length = [[values[MATRIX] for values in varied]], [0.0]
        for number, density in enumerate(self.loadings[1:].tolist()):
            stage = runner.stage(number / (len(self.loadings) - 1), (number + 1) / (len(self.loadings) - 1))
            small = self._solved(stage.stage(0, 0.5), rough, density, varied)
            changes.append([x.logarithm.value - values[JUNCTIONS] for x, values in zip(small, varied, strict=True)])
            found = small[0] if request == rough else self._solved(stage.stage(0.5, 1), request, density, [start])[0]
            self._found.append(found)
            by_length.append(0.0)
            if LENGTH in self.problem.free:
                thinner = float(f"{density * math.exp(self.powers[1] * _LENGTH_STEP):.4g}")
                (there,) = self._solved(stage.stage(1, 1), longer, thinner, [start])
                by_length[-1] = (there.logarithm.value - found.logarithm.value) / _LENGTH_STEP
        self._by_length = np.array(by_length)
        self._levels = np.array([matrix + start[MATRIX], *(x.logarithm.value - start[JUNCTIONS] for x in self._found)])
        ratios = np.exp(np.array(changes)[:, 1:] - np.array(changes)[:, :1])
        self._above, self._below = _ratio_of_lines(ratios[:, 0::2], ratios[:, 1::2])

    def model(self, values: Floats, chosen: Mask, thinning: float = 1.0) -> Floats:
        from scipy.interpolate import Akima1DInterpolator

        change = values - self.start
        factors = np.exp(change[self._resistances])
        above, below = (np.log(1 - weights + weights * factors) for weights in (self._above, self._below))
        levels = self._levels + (above - below).sum(axis=1) + self._by_length * change[LENGTH]
        # Dilute rods add in proportion to their number. What is left beside that is smooth.
        dilute = max(math.expm1(levels[1] - levels[0]), 0) / self.loadings[1]
        nodes, similar = self._coordinate(self.loadings), thinning * self.similar(values)[chosen]
        curve = Akima1DInterpolator(nodes, levels - np.log1p(dilute * self.loadings))
        places = self._coordinate(similar)
        inside = np.clip(places, nodes[0], nodes[-1])
        return np.asarray(curve(inside) + curve(inside, 1) * (places - inside) + np.log1p(dilute * similar))

    def _between(self, similar: Floats, values: list[float] | Floats) -> Floats:
        """Interpolates what the simulated loadings have, and the bare matrix has none of."""
        return np.asarray(np.interp(self._coordinate(similar), self._coordinate(self.loadings), [0.0, *values]))

    def doubts(self, similar: Floats) -> Floats:
        errors = np.diag([found.logarithm.error for found in self._found])
        # Within a leap, the curve is a guess that gets worse with the distance from the simulated loadings.
        distances = np.abs(self._coordinate(similar)[:, None] - self._coordinate(self.loadings)).min(axis=1)
        of_leap = 0.3 * distances * (self._leaps & (np.abs(similar - self._origin) < 0.1 * self._origin))
        return np.column_stack([*(self._between(similar, each) for each in errors), of_leap])

    def junction_shares(self, values: Floats, chosen: Mask) -> Floats:
        return self._between(self.similar(values)[chosen], [found.junction_share.value for found in self._found])

    def model_errors(self, similar: Floats) -> Floats:
        return self._between(similar, [found.model_error for found in self._found])

    def matrix_carries(self, similar: Floats) -> Mask:
        return self._between(similar, [not found.matrix_carries for found in self._found]) < 0.5

    def _nearest_alike(self, values: Floats, parameter: int) -> float:
        """The value of a parameter that is nearest to its start, and still gives about the same σ as these do."""
        best, way = self.model(values, self.is_used), (values - self.start) * np.eye(len(values))[parameter]

        def is_alike(share: float) -> bool:
            return bool(np.abs(self.model(values - (1 - share) * way, self.is_used) - best).max() < _ALIKE)

        return float(self.start[parameter] + least_where(is_alike, 0.0, 1.0, 12) * way[parameter])

    def next_start(self, fit: RoundFit) -> tuple[Floats, bool]:
        """Where to simulate next, and whether this round was near enough to there.

        An uncertain parameter goes only as far as it matters, since samples far past that would tell nothing of it.
        """
        wanted, tolerances = fit.values.copy(), _SETTLED_STEPS.copy()
        for parameter in fit.ends.keys() - {DISPERSION}:
            wanted[parameter] = self._nearest_alike(fit.values, parameter)
            tolerances[parameter] *= 3
        steps = wanted - self.start
        is_covered = min(self.similar(fit.values).max(), self.highest) < 1.05 * self.loadings[-1]
        is_near = is_covered and bool((np.abs(steps) < tolerances).all())
        return np.round(self.start + np.clip(steps, -_LONGEST_STEPS, _LONGEST_STEPS), 2), is_near


def _ratio_of_lines(lower: Floats, higher: Floats) -> tuple[Floats, Floats]:
    """a and b from 0 to 1, for which (1 - a + a t) / (1 - b + b t) has these values at t = 1/e and at t = e."""
    of_lower, of_higher = (lower - 1) / math.expm1(-1), (higher - 1) / math.expm1(1)
    rise = np.where(higher == lower, 1, higher - lower)
    below = np.clip((of_lower - of_higher) / rise, 0, 1)
    return np.clip((of_lower + of_higher + below * (lower + higher)) / 2, 0, 1), below


def fit_composite(problem: FitProblem, runner: Runner) -> FitOutcome:
    given, values = problem.request, None
    is_rough = bool(problem.free) and given.precision < _ROUGH
    for number, stage in zip(range(_MOST_ROUNDS), runner.rounds(0.2), strict=False):
        is_rough = is_rough and number < _MOST_ROUNDS - 2
        material = given.material if values is None else given.material.stretched(math.exp(values[LENGTH]))
        request = Request(material, given.seed, _ROUGH if is_rough else given.precision)
        trial = CompositeRound(problem, request, values, stage)
        if trial.is_used.sum() < max(len(problem.free), 1):
            return trial.unfitted(trial.start)
        # One rank decides, since the last bits of an optimizer may differ between nodes.
        fit = runner.on_root(partial(trial.fit, trial.start))
        values, is_near = runner.on_root(partial(trial.next_start, fit))
        if is_near and not is_rough:
            break
        is_rough = is_rough and not is_near
    return replace(runner.on_root(partial(trial.outcome, fit)), is_settled=is_near)
