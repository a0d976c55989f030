"""Least squares for measurements whose scatter is not known, against a model that has errors of its own."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.bisection import least_where

_LEAST_SCATTER, _ROUNDS = 1e-4, 3
_WEIGHT_OF_LIMITS = 100
_ONE_SIGMA, _TWO_SIGMA = 0.841345, 0.97725  # as levels of a distribution


@dataclass(frozen=True, eq=False)
class Fitted:
    values: Floats
    errors: Floats  # NaN if there are no more measurements than parameters, and they have no errors
    scatter: float  # that the measurements have beyond their stated errors
    gains: Floats  # how far each parameter moves for each measurement that does
    residuals: Floats
    covariance: Floats  # of the parameters, whose diagonal has the squared errors


@dataclass(frozen=True, eq=False)
class Regression:
    model: Callable[[Floats], Floats]
    measured: Floats
    stated: Floats  # the errors of the measurements; 0 where there is none
    doubts: Floats  # the model's errors: a column for each cause, with its effect on each measurement
    lowest: Floats  # of each parameter
    highest: Floats
    limits: Callable[[Floats], Floats] = lambda values: np.zeros(0)  # that are to stay under 0, if they can
    leverage: Floats | float = 1.0  # by this factor, a measurement seems to fix the parameters better than it can

    @property
    def freedom(self) -> int:
        return len(self.measured) - len(self.lowest)

    def _weights(self, scatter: float) -> Floats:
        return np.asarray(1 / np.hypot(self.stated, max(scatter, _LEAST_SCATTER)))

    def whitener(self, scatter: float) -> Callable[[Floats], Floats]:
        """The function that makes residuals, or columns of them, independent and of unit variance."""
        weights = self._weights(scatter)
        ways, sizes, _ = np.linalg.svd(self.doubts * weights[:, None], full_matrices=False)
        shrunk = ways * (1 - 1 / np.hypot(1, sizes))

        def whiten(residuals: Floats) -> Floats:
            scaled = (residuals.T * weights).T
            return np.asarray(scaled - shrunk @ (ways.T @ scaled))

        return whiten

    def _best(self, start: Floats, scatter: float, held: int | None = None) -> tuple[Floats, float]:
        """The parameters with the least χ², and that. The one that is `held` keeps its start."""
        from scipy.optimize import least_squares

        free, values, whiten = np.arange(len(start)) != held, start.copy(), self.whitener(scatter)

        def misfit(some: Floats) -> Floats:
            values[free] = some
            broken = _WEIGHT_OF_LIMITS * np.maximum(self.limits(values), 0)
            return np.concatenate([whiten(self.measured - self.model(values)), broken])

        bounds = self.lowest[free], self.highest[free]
        best = least_squares(misfit, np.clip(start[free], *bounds), bounds=bounds).x if free.any() else start[free]
        return values, float(np.square(misfit(best)).sum())

    def _scatter(self, residuals: Floats) -> float:
        """The scatter that makes χ² what it should be."""

        def is_enough(scatter: float) -> bool:
            return bool(np.square(self.whitener(scatter)(residuals)).sum() <= self.freedom)

        if self.freedom < 1 or is_enough(0.0):
            return 0.0
        return least_where(is_enough, 0.0, 1.01 * math.sqrt(np.square(residuals).sum() / self.freedom), 20)

    def _student(self, level: float, scatter: float) -> float:
        """How many errors a level lies from the middle. That is more if they rest on the scatter of few points."""
        from scipy.special import ndtri, stdtrit

        return float(stdtrit(self.freedom, level) if scatter else ndtri(level))

    def slopes(self, values: Floats) -> Floats:
        """The model's derivatives, with a column for each parameter."""
        steps = 1e-4 * np.eye(len(values))
        rises = [self.model(values + step) - self.model(values - step) for step in steps]
        return np.reshape(rises, (len(values), len(self.measured))).T / 2e-4

    def _room(self, values: Floats, parameter: int, most: float) -> float:
        """How far one parameter can move, in the freer direction, before it breaks a limit; but no more than `most`."""
        allowed, step = np.maximum(self.limits(values), 0) + 1e-3, np.eye(len(values))[parameter]

        def is_stopped(distance: float) -> bool:
            return all((self.limits(values + sign * distance * step) > allowed).any() for sign in (-1, 1))

        farthest = min(most, float(self.highest[parameter] - self.lowest[parameter]) / 2)
        return least_where(is_stopped, 0.0, farthest, 14) if len(allowed) and is_stopped(farthest) else most

    def fitted(self, start: Floats) -> Fitted:
        values, scatter = start, 1.0
        for _ in range(_ROUNDS):
            values = self._best(values, scatter)[0]
            residuals = self.measured - self.model(values)
            scatter = self._scatter(residuals)
        whiten = self.whitener(scatter)
        slopes = whiten(self.slopes(values))
        # A parameter that changes nothing gets a huge error, and leaves the others theirs.
        information = slopes.T @ slopes + 1e-6 * np.eye(len(values))
        weights, covariance = self._weights(scatter), np.linalg.inv(information)
        unscaled = whiten((slopes.T / weights).T).T * weights  # the whitener is symmetric but for its weights
        shifts = covariance @ unscaled * np.sqrt(np.square(self.leverage) - 1) / weights
        covariance += shifts @ shifts.T
        student = self._student(_ONE_SIGMA, scatter)
        errors = np.sqrt(np.abs(np.diag(covariance))) * student
        # Limits that leave a parameter less room than its error count like a further measurement of it.
        rooms = np.array([self._room(values, parameter, error) for parameter, error in enumerate(errors)])
        of_limits = np.diag(student**2 * (rooms**-2.0 - errors**-2.0))
        covariance = np.linalg.inv(np.linalg.inv(covariance) + of_limits)
        errors = np.sqrt(np.abs(np.diag(covariance))) * student
        is_known = self.freedom > 0 or self.stated.all()
        gains = np.linalg.solve(information + of_limits, unscaled)
        errors = errors if is_known else errors * math.nan
        return Fitted(values, errors, scatter, gains, residuals, student**2 * covariance)

    def bound(self, fit: Fitted, parameter: int, sign: int) -> Floats | None:
        """The parameters where one of them has moved two errors' worth up or down; None if the data never mind."""
        wanted = self._best(fit.values, fit.scatter)[1] + self._student(_TWO_SIGMA, fit.scatter) ** 2
        end = self.highest if sign > 0 else self.lowest
        room = sign * float(end[parameter] - fit.values[parameter])

        def moved(distance: float) -> tuple[Floats, float]:
            return self._best(fit.values + sign * distance * np.eye(len(fit.values))[parameter], fit.scatter, parameter)

        if moved(room)[1] < wanted:
            return None
        return moved(least_where(lambda distance: moved(distance)[1] > wanted, 0.0, room, 14))[0]

    def trend(self, fit: Fitted, places: Floats) -> tuple[float, float]:
        """How far a parabola through the residuals strays from 0, and the chance that noise alone gives such a one."""
        from scipy.special import chdtrc, fdtrc

        terms = min(3, len(np.unique(places)))
        shapes = np.vander((places - places.mean()) / (np.ptp(places) or 1), terms)
        whiten, left = self.whitener(fit.scatter), len(places) - terms
        amounts = np.linalg.lstsq(whiten(shapes), whiten(fit.residuals), rcond=None)[0]
        before, after = (float(np.square(whiten(x)).sum()) for x in (fit.residuals, fit.residuals - shapes @ amounts))
        # A parameter that has run into a bound explains nothing.
        if (tested := terms - int((fit.errors < 1).sum())) < 1 or (fit.scatter and left < 1):
            return 0.0, 1.0
        gain = max(before - after, 0.0)
        chance = fdtrc(tested, left, gain / tested / max(after / left, 1e-12)) if fit.scatter else chdtrc(tested, gain)
        return float(np.abs(shapes @ amounts).max()), float(chance)
