"""A material's conductivity at any loading and any junction resistance, from samples at a few loadings.

Between those loadings, ln σ is a cubic spline along the `LoadingAxis`. So many measurements, or close ones, cost no
more than a few. Each loading's samples are solved for a few factors on the junctions' resistance. The junctions' share
of the power is the slope between them.
"""

import itertools
import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.physics.bisection import least_where
from rodperc_mpi.questions.conduction import Conduction, ConductionGoal
from rodperc_mpi.questions.loading_axis import LoadingAxis
from rodperc_mpi.questions.request import Request
from rodperc_mpi.running.runner import Runner

# Along the axis: the least range that tells a slope, the widest step, and the distance that counts as none.
_LEAST_RANGE, _WIDEST_STEP, _SAME = 0.25, 1.4, 0.01
_SURPRISE = 4  # a stretch is halved again if its middle lay so many errors from the spline, which then errs far less
_MOST_NODES = 20
_GRID, _GRID_OF_TUNNELLING = 0.8, 0.3  # steps along the axis, where the measurements' places on it are not known
_COARSER_TUNNELLING = 2.5  # the precision of each of those loadings, over that of all
_WIDEST_GAP = 1000  # in decay lengths
_NEAR_FACTOR, _LONGEST_LEAP, _SLIGHT_SHARE = 0.35, 4.0, 0.003  # the first two are logarithms
_COMMON_SHARE = 0.4  # of the precision: the bias of finite boxes, which all loadings share


@dataclass
class _Node:
    """The samples at one loading."""

    goal: ConductionGoal
    first: Conduction
    coordinate: float
    solved: dict[float, tuple[float, float]] = field(default_factory=dict)  # ln σ and the share, by ln of the factor

    def at(self, factor: float) -> float:
        """ln σ where the junctions' resistance is exp(factor) times the given one."""
        below = max((x for x in self.solved if x <= factor), default=None)
        above = min((x for x in self.solved if x > factor), default=None)
        if below is None or above is None:  # beyond them, junctions and rods are as in series
            nearest = min(self.solved, key=lambda x: abs(x - factor))
            value, share = self.solved[nearest]
            return value - math.log(share * math.exp(factor - nearest) + (1 - share))
        (low, low_share), (high, high_share), width = self.solved[below], self.solved[above], above - below
        t, fall = (factor - below) / width, low - high
        return low - t * fall - t * (1 - t) * ((1 - t) * (low_share * width - fall) - t * (high_share * width - fall))


class Response:
    def __init__(self, request: Request, resistors: Resistors, axis: LoadingAxis, factor: float) -> None:
        """Its samples are chosen where the junctions' resistance is exp(factor) times that of the `resistors`."""
        self._request, self._resistors, self.axis = request, resistors, axis
        self._factor, self._nodes = round(factor, 1) * resistors.rods_resist, list[_Node]()
        self._span: tuple[float, float] | None = None  # of the coordinates that were simulated
        self._spline: Any = None
        self.dead = 0.0  # the highest density at which no sample conducts

    def _solved_for(self, factor: float) -> tuple[Resistors]:
        """Only the ratio of the resistances shapes the currents, and that of the rods is simpler to scale."""
        return (self._resistors.with_rods_times(math.exp(-factor)),)

    def _steepness(self, density: float) -> float:
        """About half of d ln σ / d ln ρ. With tunnelling, ln σ falls by 2 for each decay length of the critical gap."""
        if not (decay := self._resistors.decay_length):
            return float(self.axis.steepness(density))
        theory = self._request.material.theory

        def critical_gap(of: float) -> float:
            return least_where(lambda gap: theory.likely_density(gap) <= of, 0.0, _WIDEST_GAP * decay, 20)

        return (critical_gap(density) - critical_gap(1.1 * density)) / decay / math.log(1.1)

    def _add(self, runner: Runner, coordinate: float, precision: float) -> _Node | None:
        density = self.axis.density(coordinate)
        # At low loadings, σ is so steep that any doubt about a loading outweighs this.
        precision = float(f"{min(precision * max(self._steepness(density) / 3, 1), 0.3):.2g}")
        goal = ConductionGoal(replace(self._request, precision=precision), density, self._solved_for(self._factor))
        (found,) = goal.reached(runner)
        if not math.isfinite(found.logarithm.error):
            self.dead = max(self.dead, density)
            return None
        node = _Node(goal, found, float(self.axis.at(density)))
        node.solved[self._factor] = found.logarithm.value - self._factor, found.junction_share.value
        for factor in self._nodes[0].solved.keys() - {self._factor} if self._nodes else ():
            self._solve(runner, node, factor)
        self._nodes, self._spline = sorted([*self._nodes, node], key=lambda each: each.coordinate), None
        return node

    def _solve(self, runner: Runner, node: _Node, factor: float) -> None:
        (found,) = replace(node.goal, resistors=self._solved_for(factor)).on_samples_of(runner, node.first)
        node.solved[factor] = found.logarithm.value - factor, found.junction_share.value

    def extend(self, runner: Runner, densities: Floats, highest: float) -> bool:
        """Simulates loadings toward any of these that lie outside those it has. Returns whether it did.

        The loadings are those of one grid, so that fits which end at different dispersions share their samples.
        """
        axis, tunnels = self.axis, self._resistors.decay_length
        step, origin = (_GRID_OF_TUNNELLING, 0.0) if tunnels else (_GRID, axis.lowest)
        top = float(axis.at(highest))
        wanted = np.clip(axis.at(densities), axis.lowest, top)
        first = math.floor((min(wanted.min(), top - step) - origin) / step + 0.1)
        last = max(math.ceil((wanted.max() - origin) / step - 0.1), first + 1)
        new = [origin + step * place for place in range(first, last + 1)]
        reaches_top = new[-1] >= top - step / 3
        new = [each for each in new if axis.lowest <= each < top - step / 3] + ([top] if reaches_top else [])
        if self._span:
            low, high = self._span
            # A first fit may stray far, so it is followed by two steps at a time.
            below = [each for each in new if each < low - step / 3 and wanted.min() < low - step / 10][-2:]
            new = below + [each for each in new if each > high + step / 3 and wanted.max() > high + step / 10][:2]
        precision = self._request.precision * (_COARSER_TUNNELLING if tunnels else 1)
        for number, coordinate in enumerate(new):
            self._add(runner.stage(number / len(new), (number + 1) / len(new)), coordinate, precision)
        if new:
            self._span = min([*new, *(self._span or ())]), max([*new, *(self._span or ())])
        return bool(new)

    def cover(self, runner: Runner, densities: Floats) -> None:
        """Simulates enough loadings to give σ at all of these."""
        wanted, tunnels = np.unique(np.maximum(self.axis.at(densities), self.axis.lowest)), self._resistors.decay_length
        ends = [float(wanted[0]), float(wanted[-1])]
        if ends[1] - ends[0] < _LEAST_RANGE:
            is_capped = self._request.material.is_hard and ends[1] - _LEAST_RANGE > self.axis.lowest
            ends = [ends[1] - _LEAST_RANGE, ends[1]] if is_capped else [ends[0], ends[0] + _LEAST_RANGE]
        # Samples that tunnel, or that come from chains, are costly, so they reach the precision only together.
        is_costly = tunnels or self._request.material.is_hard
        count = min(len(np.unique((wanted / _LEAST_RANGE * 2).round())), 10) if is_costly else 1
        precision = self._request.precision * math.sqrt(count)
        likely = 2 + (ends[1] - ends[0]) * (4 if tunnels else 1.5)
        stages = (runner.stage(1 - 0.2 ** (k / likely), 1 - 0.2 ** ((k + 1) / likely)) for k in itertools.count())
        self._span = ends[0], ends[1]
        for end in ends:
            self._add(next(stages), end, precision)
        stretches = [(ends[0], ends[1])]
        while stretches and len(self._nodes) < _MOST_NODES:
            low, high = stretches.pop(0)
            inside = wanted[(wanted > low + _SAME) & (wanted < high - _SAME)]
            if not len(inside) or high - low < 4 * _SAME or self.axis.density(high) <= self.dead:
                continue
            middle, quarter = (low + high) / 2, (high - low) / 4
            middle = float(np.clip(inside[np.abs(inside - middle).argmin()], low + quarter, high - quarter))
            expected = self.at(np.array([self.axis.density(middle)]), self._factor)[0] if self.is_usable else math.inf
            node = self._add(next(stages), middle, precision)
            miss = abs(node.at(self._factor) - expected) if node else math.inf
            is_smooth = node and miss < _SURPRISE * max(node.first.logarithm.error, precision)
            if not is_smooth or high - low > _WIDEST_STEP / (2 if tunnels else 1):
                stretches += [(low, middle), (middle, high)]

    @property
    def is_usable(self) -> bool:
        return len(self._nodes) > 1

    def refine(self, runner: Runner, factor: float) -> bool:
        """Solves the samples nearer to this factor, unless they tell σ there already. Returns whether it did."""
        nearest = min(self._nodes[0].solved, key=lambda x: abs(x - factor))
        shares = np.array([node.solved[nearest][1] for node in self._nodes])
        is_outside = nearest == (max if factor > nearest else min)(self._nodes[0].solved)
        rest = (1 - shares if factor > nearest else shares).max()
        is_known = abs(factor - nearest) < _NEAR_FACTOR or (is_outside and rest < _SLIGHT_SHARE)
        if is_known or not self._resistors.rods_resist:
            return False
        factor = round(float(np.clip(factor, nearest - _LONGEST_LEAP, nearest + _LONGEST_LEAP)), 1)
        for number, node in enumerate(self._nodes):
            self._solve(runner.stage(number / len(self._nodes), (number + 1) / len(self._nodes)), node, factor)
        return True

    def _weights(self, densities: Floats) -> tuple[Floats, Floats]:
        """How much each node counts at these densities, and what the universal power law adds under the lowest."""
        from scipy.interpolate import CubicSpline

        places, nodes = self.axis.at(densities), np.array([node.coordinate for node in self._nodes])
        self._spline = spline = self._spline or CubicSpline(nodes, np.eye(len(nodes)))
        inside = np.clip(places, nodes[0], nodes[-1])
        beyond = places - inside
        is_universal = (beyond < 0) & (nodes[0] < self.axis.lowest + _SAME)
        weights = spline(inside) + spline(inside, 1) * np.where(is_universal, 0, beyond)[:, None]
        return weights, np.where(is_universal, self.axis.exponent * beyond, 0)

    def at(self, densities: Floats, factor: float) -> Floats:
        """ln σ at these densities, where the junctions' resistance is exp(factor) times the given one."""
        weights, added = self._weights(densities)
        return np.asarray(weights @ [node.at(factor) for node in self._nodes] + added)

    def doubts(self, densities: Floats) -> Floats:
        """The errors of ln σ at these densities, with a column for each independent cause."""
        weights, added = self._weights(densities)
        steepest = self.axis.steepness(self._nodes[0].goal.density) / self._nodes[0].goal.density
        steeper = self.axis.steepness(densities) / densities - steepest
        of_threshold = self.axis.exponent * self.axis.threshold.error * steeper
        common = np.full(len(densities), _COMMON_SHARE * self._request.precision)
        of_nodes = weights * [node.first.logarithm.error for node in self._nodes]
        return np.column_stack([of_nodes, of_threshold * (added < 0), 0.1 * added, common])
