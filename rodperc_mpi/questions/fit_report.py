"""What a fit has found, in the user's terms: the fitted keys, the power law, and what speaks against the model."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rodperc_mpi.analysis import power_law
from rodperc_mpi.model.junction_resistances import are_some_open
from rodperc_mpi.model.loadings import LOADINGS
from rodperc_mpi.questions.columns import NOT_KNOWN, Row, Value
from rodperc_mpi.questions.fit_problem import JUNCTIONS, LENGTH, RODS, FitProblem
from rodperc_mpi.questions.fit_round import Outcome
from rodperc_mpi.text import with_error

# Residuals have a trend if noise would seldom give theirs, and it is more than so many times the precision.
_SELDOM, _NOTABLE_TREND = 0.005, 3
_MOST_PLACES = 5


def parameter_keys(problem: FitProblem) -> dict[int, tuple[str, float]]:
    """The key that each free parameter gets in the rows, and its value at the start."""
    given = problem.resistors.given()
    along = "resistivity" if "resistivity" in given else "resistance_per_length"
    found = {LENGTH: ("length_factor", problem.request.material.given().get("length_factor", 1.0))}
    for parameter, name in ((JUNCTIONS, "junction_resistance"), (RODS, along)):
        # A distribution, or values by species, are multiplied as a whole.
        found[parameter] = (name, given[name]) if isinstance(given.get(name), float) else (f"{name}_factor", 1.0)
    return {parameter: found[parameter] for parameter in problem.free}


def power_law_measure(problem: FitProblem) -> str:
    """Labs fit it against the amount of filler, which a transmittance is not."""
    return "volume_fraction" if problem.data.measure == "transmittance" else problem.data.measure


@dataclass(frozen=True, eq=False)
class FitReport:
    problem: FitProblem
    outcome: Outcome

    def fitted(self, parameter: int) -> Value:
        logarithm, error = self.outcome.values.get(parameter, NOT_KNOWN)
        value = parameter_keys(self.problem)[parameter][1] * math.exp(logarithm)
        return Value(value, value * error)

    def bound(self, parameter: int, end: int) -> float:
        """The lower one, for an `end` of 0, or the upper one."""
        logarithm = self.outcome.bounds.get(parameter, (math.nan, math.nan))[end]
        return parameter_keys(self.problem)[parameter][1] * math.exp(logarithm)

    @cached_property
    def power_law(self) -> dict[str, float]:
        data, densities = self.problem.data, self.outcome.densities
        some = (densities > 0) & ~data.insulates
        loadings = LOADINGS[power_law_measure(self.problem)].at(self.outcome.material, densities[some])
        return power_law.power_law(loadings, self.problem.form.power * np.log(data.values[some]), data.errors[some])

    def _places(self, chosen: np.ndarray) -> str:
        places = [self.problem.data.places[number] for number in np.flatnonzero(chosen)]
        return (
            f"{len(places)} measurement(s) ({', '.join(places[:_MOST_PLACES])}{', ...' * (len(places) > _MOST_PLACES)})"
        )

    @cached_property
    def objections(self) -> list[str]:
        """What speaks against the model."""
        outcome, data = self.outcome, self.problem.data
        found, (size, chance) = [], outcome.trend
        if (bare := (outcome.densities == 0) & ~data.insulates).any():
            is_clear = data.measure == "transmittance"
            cause = "are no darker than the substrate_transmittance; check that" if is_clear else "have no filler"
            found.append(f"the model cannot explain {self._places(bare)} that conduct, but {cause}")
        if (below := (outcome.predicted == -np.inf) & ~bare & ~data.insulates).any():
            critical = LOADINGS[data.measure].at(outcome.material, outcome.threshold.value)
            are_open = are_some_open(self.problem.resistors.junction_resistance)
            found.append(
                f"the model cannot explain {self._places(below)} that conduct below its threshold, "
                f"{'which open junctions move past' if are_open else 'at'} {data.measure} {critical:.4g}; "
                "longer rods, tunnelling or a wrong loading could"
            )
        if chance < _SELDOM and size > _NOTABLE_TREND * self.problem.request.precision:
            found.append(
                f"the model cannot explain the measurements: the residuals have a trend or an offset of up to a factor "
                f"of {math.exp(min(size, 700)):.3g}, so fitted values are effective ones at best"
            )
        return found

    def warnings(self) -> list[str]:
        outcome, found, stated = self.outcome, list(self.objections), self.problem.data.errors
        if (left := ~outcome.is_used & (outcome.predicted != -np.inf) & ~self.problem.data.insulates).any():
            found.append(f"{self._places(left)} lie too near the threshold, or are too dense, to be used in the fit")
        if stated.any() and outcome.scatter > np.median(stated):
            found.append(
                f"the residuals scatter by {outcome.scatter:.0%} beyond the stated errors, which the fit counts"
            )
        for parameter, (name, _) in parameter_keys(self.problem).items():
            if parameter in outcome.bounds:
                shares = outcome.shares[outcome.is_used]
                lost = {JUNCTIONS: ("junctions", np.nanmax(shares)), RODS: ("rods", 1 - np.nanmin(shares))}.get(
                    parameter
                )
                cause = (
                    f"the {lost[0]} lose at most {lost[1]:.1%} of the power"
                    if lost and lost[1] < 0.2
                    else "too many values fit them alike"
                )
                found.append(
                    f"the measurements cannot fix {name}, since {cause}; it gets a bound where one holds, and no value"
                )
            elif math.isnan(outcome.values[parameter][1]):
                found.append(f"{name} has no error, since there are no more measurements than free parameters")
        return found


def _two_figures(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def findings_in(rows: list[Row]) -> list[str]:
    """The lines under the table, for the rows of one fit."""
    lines, row = [], rows[0]
    if not any(each["is_used"] for each in rows):
        return ["the model cannot explain this series, so nothing is fitted"]
    if insulating := sum(each["insulates"] for each in rows):
        lines.append(f"{insulating} measurement(s) insulate, and take no part in the fit")
    for name in (free := [key.removesuffix("_upper_bound") for key in row if key.endswith("_upper_bound")]):
        if math.isnan(row[name]):
            ends = ((words, row[f"{name}_{end}_bound"]) for end, words in (("lower", "over"), ("upper", "under")))
            bounds = " and ".join(f"{words} {bound:.3g}" for words, bound in ends if not math.isnan(bound))
            lines.append(f"{name} is {bounds}, at two errors" if bounds else f"{name} is not bounded by these data")
            continue
        table = f" (table error +- {_two_figures(row[f'{name}_table_error'])})" if f"{name}_table_error" in row else ""
        lines.append(f"{name} = {with_error(row[name], row[f'{name}_error'])}{table}")
    if scatter := row["residual_scatter"]:
        lines.append(f"beyond any stated errors, the measurements scatter by {scatter:.3g} in their logarithm")
    elif sum(each["is_used"] for each in rows) > len(free):
        lines.append("the measurements scatter no more than their stated errors and the simulation's explain")
    else:
        lines.append("too few measurements were used to tell how well the model fits")
    if math.isnan(row["power_law_exponent"]):
        return [*lines, "a power law needs 4 or more loadings"]
    law = {
        name: with_error(row[f"power_law_{name}"], row[f"power_law_{name}_error"])
        for name in ("prefactor", "threshold", "exponent")
    }
    lines.append(
        f"as sigma0 (x - x_c)^t, with x the {row['power_law_measure']}: "
        f"sigma0 = {law['prefactor']}, x_c = {law['threshold']}, t = {law['exponent']}"
    )
    conducting = [each for each in rows if each["number_density"] > 0 and not each["insulates"]]
    if below := sum(each["predicted"] in (0, math.inf) for each in conducting):
        lines.append(f"that law takes in the {below} under the model's threshold; leave out any samples that insulate")
    return lines
