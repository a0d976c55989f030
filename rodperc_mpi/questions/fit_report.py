"""What a fit has found, in the user's terms: the fitted keys, the power law, and what speaks against the model."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rodperc_mpi.analysis import power_law
from rodperc_mpi.model.junction_resistances import are_some_open
from rodperc_mpi.model.loadings import LOADINGS
from rodperc_mpi.model.quantities import meanings_of
from rodperc_mpi.model.resistors import ALONG_RODS
from rodperc_mpi.questions.columns import NOT_KNOWN, Row, Value
from rodperc_mpi.questions.fit_problem import DISPERSION, INTERFACE, JUNCTIONS, MATRIX, RODS, FitProblem
from rodperc_mpi.questions.fit_round import DECADE, FitOutcome
from rodperc_mpi.text import with_error

# Residuals have a trend if noise would seldom give theirs, and it is more than so many times the precision.
_SELDOM, _NOTABLE_TREND = 0.005, 3
_MOST_PLACES = 5
_SLIGHT_SHARE = 0.2  # of the power


def parameter_keys(problem: FitProblem) -> dict[int, tuple[str, float]]:
    """The key that each free parameter gets in the rows, and its value at the start."""
    given = {"dispersion": 1.0, "length_factor": 1.0} | problem.request.material.given() | problem.resistors.given()
    along = next((name for name in ALONG_RODS if name in given), "")
    names = "junction_resistance", along, "matrix_conductivity", "interface_resistance", "dispersion", "length_factor"
    chosen = {parameter: names[parameter] for parameter in problem.free}
    # A distribution, or values by species, are multiplied as a whole.
    return {
        parameter: (name, given[name]) if isinstance(given[name], float) else (f"{name}_factor", 1.0)
        for parameter, name in chosen.items()
    }


def power_law_measure(problem: FitProblem) -> str:
    """Labs fit it against the amount of filler, which a transmittance is not."""
    return "volume_fraction" if problem.data.measure == "transmittance" else problem.data.measure


@dataclass(frozen=True, eq=False)
class FitReport:
    problem: FitProblem
    outcome: FitOutcome

    def fitted(self, parameter: int) -> Value:
        logarithm, error = NOT_KNOWN if self.has_failed else self.outcome.values[parameter]
        value = parameter_keys(self.problem)[parameter][1] * math.exp(logarithm)
        return Value(value, value * error)

    def bound(self, parameter: int, end: int) -> float:
        """The lower one, for an `end` of 0, or the upper one."""
        ends = NOT_KNOWN if self.has_failed else self.outcome.bounds.get(parameter, NOT_KNOWN)
        return parameter_keys(self.problem)[parameter][1] * math.exp(ends[end])

    @cached_property
    def power_law(self) -> dict[str, float]:
        """It is that of a network, so even in a conducting matrix the lowest readings only bound it. Heat has none."""
        problem, densities = self.problem, self.outcome.densities
        insulates = problem.measured < problem.limit
        some = (densities > 0) & ~insulates & (problem.data.quantity != "thermal_conductivity")
        loadings = LOADINGS[power_law_measure(problem)].at(self.outcome.material, densities)
        logarithms = problem.form.power * np.log(problem.data.values[some])
        return power_law.power_law(loadings[some], logarithms, problem.data.errors[some], loadings[insulates])

    def _places(self, chosen: np.ndarray) -> str:
        places = [self.problem.data.places[number] for number in np.flatnonzero(chosen)]
        more = ", ..." if len(places) > _MOST_PLACES else ""
        return f"{len(places)} measurement(s) ({', '.join(places[:_MOST_PLACES])}{more})"

    @property
    def _conduct_bare(self) -> np.ndarray:
        """The measurements that conduct with no filler, where the matrix does not."""
        return np.asarray((self.outcome.densities == 0) & (self.outcome.predicted == -np.inf) & ~self.problem.insulates)

    def _wrong_sides(self) -> list[str]:
        problem, outcome, data = self.problem, self.outcome, self.problem.data
        found, is_dead = [], (outcome.predicted == -np.inf) & ~problem.insulates
        if (bare := self._conduct_bare).any():
            is_clear = data.measure == "transmittance"
            cause = "are no darker than the substrate_transmittance" if is_clear else "have no filler"
            found.append(f"{self._places(bare)} that conduct, but {cause}")
        if (below := is_dead & ~bare).any():
            critical = LOADINGS[data.measure].at(outcome.material, outcome.threshold.value)
            where = "which open junctions move past" if are_some_open(problem.resistors.junction_resistance) else "at"
            found.append(
                f"{self._places(below)} that conduct below its threshold, {where} {data.measure} {critical:.4g}"
            )
        if (above := problem.insulates & (outcome.predicted > problem.limit)).any():
            found.append(f"{self._places(above)} that insulate where it conducts")
        return found

    @cached_property
    def _failures(self) -> list[str]:
        """What the model cannot explain, so that its parameters mean nothing."""
        outcome, found = self.outcome, self._wrong_sides()
        if math.isnan(outcome.scatter):
            return [*found, "a series with so few measurements that conduct above its threshold"][:2]
        if (dense := np.isnan(outcome.predicted)).any():
            found.append(f"{self._places(dense)} that are denser than it can be simulated")
        if outcome.scatter > DECADE:
            found.append(f"residuals that scatter by a factor of {math.exp(min(outcome.scatter, 700)):.2g}")
        return found if outcome.is_settled else [*found, "these values, since the search for them did not settle"]

    @property
    def has_failed(self) -> bool:
        return bool(self._failures)

    def _advice(self) -> str:
        free, resistors = self.problem.free, self.problem.resistors
        if self._conduct_bare.any() and self.problem.data.measure == "transmittance":
            return "check substrate_transmittance"
        if self._conduct_bare.any():
            return "free matrix_conductivity, or raise insulating_below"
        if not math.isnan(self.outcome.scatter) and np.isnan(self.outcome.predicted).any():
            overlap = ", or let the rods overlap (--no-hard)" if self.outcome.material.is_hard else ""
            return f"check the loadings{overlap}"
        if (~self.problem.insulates).sum() < len(free):
            return "free fewer parameters, or measure higher loadings"
        worth = {DISPERSION: "dispersion"}
        if resistors.junction_resistance:
            worth[JUNCTIONS] = "junction_resistance"
        if resistors.MATRIX_CONDUCTS:
            worth |= {MATRIX: "matrix_conductivity", INTERFACE: "interface_resistance"}
        if left := [name for parameter, name in worth.items() if parameter not in free]:
            return f"add {' or '.join(left)} to --free, and check the sizes and units"
        if resistors.decay_length:
            return "free length_factor, or try another decay_length"
        return "free length_factor, or let the rods tunnel with a decay_length, and check the rows near the threshold"

    @cached_property
    def verdict(self) -> str | None:
        """None if nothing speaks against the model."""
        size, chance = self.outcome.trend
        if self.has_failed:
            return f"not explained: the model cannot explain {', nor '.join(self._failures)}; {self._advice()}"
        if chance < _SELDOM and size > _NOTABLE_TREND * self.problem.request.precision:
            return (
                f"not explained: the residuals have a trend or an offset of up to a factor of "
                f"{math.exp(min(size, 700)):.3g}, so fitted values are effective ones at best; {self._advice()}"
            )
        return None

    def _why_unfixed(self, parameter: int) -> str:
        shares = self.outcome.shares[self.outcome.is_used & ~self.problem.insulates]
        in_junctions, in_rods = np.nanmax(shares), 1 - np.nanmin(shares)
        if parameter == JUNCTIONS and in_junctions < _SLIGHT_SHARE:
            return f"the junctions lose at most {in_junctions:.1%} of the power"
        if parameter == RODS and in_rods < _SLIGHT_SHARE and not self.problem.resistors.MATRIX_CONDUCTS:
            return f"the rods lose at most {in_rods:.1%} of the power"
        return "too many values fit them alike"

    def warnings(self) -> list[str]:
        outcome, stated = self.outcome, self.problem.data.errors
        found = [self.verdict] if self.verdict else []
        if self.has_failed:
            return found
        if stated.any() and outcome.scatter > np.median(stated):
            found.append(
                f"the residuals scatter by {outcome.scatter:.0%} beyond the stated errors, which the fit counts"
            )
        for parameter, (name, _) in parameter_keys(self.problem).items():
            if math.isnan(outcome.values[parameter][0]):
                cause = self._why_unfixed(parameter)
                found.append(
                    f"the measurements cannot fix {name}, since {cause}; it gets a bound where one holds, and no value"
                )
            elif math.isnan(outcome.values[parameter][1]):
                found.append(f"{name} has no error, since there are no more measurements than free parameters")
        return found


def _two_figures(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def _parameter_line(row: Row, name: str, unit: str) -> str:
    unit = f" {unit}".rstrip()
    ends = ((words, row[f"{name}_{end}_bound"]) for end, words in (("lower", "over"), ("upper", "under")))
    bounds = " and ".join(f"{words} {bound:.3g}{unit}" for words, bound in ends if not math.isnan(bound))
    if math.isnan(row[name]):
        return f"{name} is {bounds}, at two errors" if bounds else f"{name} is not bounded by these data"
    line = f"{name} = {row[name]:.2g}{unit} ({bounds}, at two errors)"
    if not bounds:
        line = f"{name} = {with_error(row[name], row[f'{name}_error'])}{unit}"
    for kind in ("table", "model"):
        if f"{name}_{kind}_error" in row:
            line += f" ({kind} error +- {_two_figures(row[f'{name}_{kind}_error'])})"
    return line


def _threshold_lines(rows: list[Row]) -> list[str]:
    """Where the model has the threshold, and where the rows that insulate put it."""
    measure, lines = rows[0]["power_law_measure"], []
    if not math.isnan(critical := rows[0].get(f"{measure}_c", math.nan)):
        lines.append(f"the model's threshold is at {measure} {with_error(critical, rows[0][f'{measure}_c_error'])}")
    insulating = [row[measure] for row in rows if row["insulates"]]
    conducting = [row[measure] for row in rows if not row["insulates"]]
    if insulating:
        bound = next(f"{row['bound']:.3g} {row['quantity_unit'] or ''}".strip() for row in rows if row["insulates"])
        line = f"{len(insulating)} measurement(s) insulate, and count as bounds at {bound} (insulating_below)"
        line += f"; the last is at {max(insulating):.4g}"
        lines.append(f"{line}, and the first that conducts is at {min(conducting):.4g}" if conducting else line)
    return lines


def findings_in(rows: list[Row], unit_of: Callable[[str], str]) -> list[str]:
    """The lines under the table, for the rows of one fit."""
    row = rows[0]
    lines = [row["verdict"]] if row["verdict"] else []
    free = [key.removesuffix("_upper_bound") for key in row if key.endswith("_upper_bound")]
    if row["verdict"] and all(math.isnan(row[name]) for name in free):
        return lines + _threshold_lines(rows)
    lines += [_parameter_line(row, name, unit_of(name)) for name in free]
    lines += meanings_of(free) + _threshold_lines(rows)
    if scatter := row["residual_scatter"]:
        lines.append(f"beyond any stated errors, the measurements scatter by {scatter:.3g} in their logarithm")
    elif sum(each["is_used"] and not each["insulates"] for each in rows) > len(free):
        lines.append("the measurements scatter no more than their stated errors and the simulation's explain")
    else:
        lines.append("too few measurements were used to tell how well the model fits")
    if math.isnan(row["power_law_exponent"]):
        return lines if row.get("is_thermal") else [*lines, "a power law needs 4 or more loadings that conduct"]
    law = {
        name: with_error(row[f"power_law_{name}"], row[f"power_law_{name}_error"])
        for name in ("prefactor", "threshold", "exponent")
    }
    unit = {None: "", "ohm/sq": " S/sq"}.get(row["quantity_unit"], " S/m")
    lines.append(
        f"as sigma0 (x - x_c)^t, with x the {row['power_law_measure']}: "
        f"sigma0 = {law['prefactor']}{unit}, x_c = {law['threshold']}, t = {law['exponent']}"
    )
    if not math.isnan(row.get(f"{row['power_law_measure']}_c", math.nan)):
        lines.append("x_c only describes that power law, so quote the model's threshold")
    return lines
