"""Fitting one material to a table of measurements.

The parameters are the logarithms of factors on the junctions' resistance, the rods' resistance and the rods' length.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.analysis.regression import Fitted, Regression
from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.tables.measurements import Measurements
from rodperc_mpi.model.conductivity_samples import forms_of
from rodperc_mpi.model.loadings import LOADINGS
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.units import convert
from rodperc_mpi.workflows.loading_axis import LoadingAxis, densest
from rodperc_mpi.workflows.requests import Request
from rodperc_mpi.workflows.response import Response
from rodperc_mpi.workflows.stages import Runner

JUNCTIONS, RODS, LENGTH = range(3)
_RANGES = np.array([60.0, 60.0, math.log(3)])  # of a search. The length's is that of one round.
_MOST_ROUNDS, _MOST_SOLVES, _ROUGH = 6, 5, 3  # the last multiplies the precision in a length's first rounds
_SETTLED_LENGTH = 0.04
# A parameter gets bounds in place of a value if it is less certain than this, or if it matters less than that.
_WIDEST_ERROR, _LEAST_SHARE = 0.5, 0.05


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a fit has found. Arrays have an entry for each measurement, and dicts for each free parameter."""

    material: Material  # at the fitted length
    densities: Floats
    threshold: tuple[float, float]
    is_used: NDArray[np.bool_]
    predicted: Floats  # ln σ
    doubts: Floats  # its error
    shares: Floats
    values: dict[int, tuple[float, float]] = field(default_factory=dict)  # with their errors; NaN if only bounds hold
    bounds: dict[int, tuple[float, ...]] = field(default_factory=dict)  # NaN where there is none
    table_errors: dict[int, float] = field(default_factory=dict)
    scatter: float = math.nan  # of the residuals, beyond the stated errors
    trend: tuple[float, float] = (0.0, 1.0)  # see Regression.trend


@dataclass(frozen=True, eq=False)
class Fitting:
    request: Request
    resistors: Resistors
    data: Measurements
    free: tuple[int, ...]

    @cached_property
    def form(self) -> tuple[float, int]:
        """The measured quantity is this factor times this power of σ."""
        forms = forms_of(self.request.material)
        if self.data.quantity == "sheet_resistance":
            return forms["sheet_resistance"]
        factor, _ = forms.get("conductivity_si", forms["conductivity"])
        return (factor, 1) if self.data.quantity == "conductivity" else (1 / factor, -1)

    @cached_property
    def measured(self) -> Floats:
        """ln σ of the measurements, in the material's unit."""
        return np.asarray(np.log(self.data.values / self.form[0]) / self.form[1])

    def densities(self, material: Material) -> Floats:
        """The number densities of the measurements; 0 where a film is no darker than its substrate."""
        data, measure = self.data, LOADINGS[self.data.measure]
        if data.per:
            if not material.unit or data.per[1] != material.dimensions:
                room = "area" if material.dimensions == 2 else "volume"
                raise InputError(
                    f"the number densities have a unit, so they must be per {room}, and the rods need units too"
                )
            return data.loadings * convert(1, material.unit, data.per[0]) ** data.per[1]
        is_bare = material.cross_section and data.measure == "transmittance"
        bare = material.optics.substrate_transmittance if is_bare else math.inf
        values, places = np.unique(data.loadings, return_inverse=True)
        if data.measure == "transmittance" and not values[0]:
            raise InputError("a transmittance of 0 tells no loading; leave that row out")
        return np.array([measure.number_density(material, x) if x < bare else 0.0 for x in values.tolist()])[places]

    def exponents(self, material: Material) -> tuple[float, float, float]:
        """The powers of the length factor in the number density, in the threshold and in a rod's reach."""
        gap, longer = material.gap or self.resistors.decay_length or 0.0, material.stretched(1.01)
        ratios = [
            (
                self.densities(each).max(),
                float(each.theory.likely_density(gap)),
                each.distribution.weight_mean + each.mean_diameter,
            )
            for each in (material, longer)
        ]
        density, threshold, reach = (np.log(np.divide(ratios[1], ratios[0])) / math.log(1.01)).tolist()
        return density, threshold, reach

    def _first_length(self) -> float:
        """The logarithm of a length factor at which all measurements are likely to lie above the threshold."""
        material, densities = self.request.material, self.densities(self.request.material)
        if LENGTH not in self.free or self.resistors.decay_length:
            return 0.0
        density, threshold, _ = self.exponents(material)
        lacking = math.log(1.3 * material.likely_density() / densities[densities > 0].min())
        return float(np.clip(lacking / max(density - threshold, 0.5), 0, 2))

    def outcome(self, runner: Runner) -> Outcome:
        """A free length is found in rounds, since other lengths need other samples."""
        values, is_rough = np.array([0.0, 0.0, self._first_length()]), LENGTH in self.free
        for number, stage in zip(range(_MOST_ROUNDS), runner.rounds(0.1 if is_rough else 1), strict=False):
            factor = float(f"{math.exp(values[LENGTH]):.3g}")
            values[LENGTH] = math.log(factor)
            is_rough = is_rough and number < _MOST_ROUNDS - 2
            precision = min(self.request.precision * (_ROUGH if is_rough else 1), 0.3)
            request = Request(self.request.material.stretched(factor), self.request.seed, precision)
            trial = _Round(self, request, values.copy(), stage)
            fit = trial.solved(stage.stage(0.6, 1, "other resistances"))
            step = abs((values := trial.whole(fit.values))[LENGTH] - math.log(factor))
            if not is_rough and (step < _SETTLED_LENGTH or not fit.errors[-1] < _WIDEST_ERROR):
                break
            is_rough = is_rough and step > 3 * _SETTLED_LENGTH and fit.errors[-1] < _WIDEST_ERROR
        return runner.campaign.world.on_root(partial(trial.outcome, fit))


class _Round:
    """The fit to the samples of one length. Nearby lengths are taken as the same network at another loading."""

    def __init__(self, fitting: Fitting, request: Request, start: Floats, runner: Runner) -> None:
        self._fitting, self._request, self._start, self._free = fitting, request, start, list(fitting.free)
        material, resistors = request.material, fitting.resistors
        if not (axis := LoadingAxis.of(runner.stage(0, 0.15, "threshold"), request, resistors)):
            raise InputError(
                "these hard rods order before they percolate, so nothing can be fitted; see the warning above"
            )
        self._densities, self._powers = fitting.densities(material), fitting.exponents(material)
        # Where the length is free, a measurement under the threshold has a say in it.
        self._is_used = self._densities > (0 if LENGTH in self._free else axis.threshold.value + axis.threshold.error)
        self._is_used &= self._densities <= densest(material, resistors) * (1 + 1e-9)
        self._response = Response(request, resistors, axis, start[JUNCTIONS] - start[RODS])
        if self._is_used.any():
            self._response.cover(runner.stage(0.15, 0.6, "loadings"), self._densities[self._is_used])
        self._is_used &= self._densities > self._response.dead
        if not (self._response.is_usable and self._is_used.sum() >= max(len(self._free), 1)):
            name = fitting.data.measure
            least = LOADINGS[name].at(material, max(axis.threshold.value, self._response.dead))
            raise InputError(
                f"the model cannot explain these measurements: its network begins at {name} {least:.4g}, and only "
                f"{self._is_used.sum()} of them lie past that; check the sizes and units, or free the length_factor"
            )
        ranges, used = _RANGES[self._free], self._is_used
        self._regression = Regression(
            lambda some: self._model(self.whole(some), self._densities[used]),
            *(fitting.measured[used], fitting.data.errors[used], self._response.doubts(self._densities[used])),
            *(start[self._free] - ranges, start[self._free] + ranges),
        )

    def whole(self, some: Floats) -> Floats:
        """All three parameters, given the free ones."""
        values = self._start.copy()
        values[self._free] = some
        return values

    def _ratio(self, values: Floats) -> float:
        """The logarithm of the factor on the junctions' resistance that gives these samples the same currents."""
        return float(values[JUNCTIONS] - values[RODS] - self._powers[2] * (values[LENGTH] - self._start[LENGTH]))

    def _similar(self, values: Floats, densities: Floats) -> Floats:
        """The densities at which these samples are as far from their threshold."""
        return densities * math.exp((self._powers[0] - self._powers[1]) * (values[LENGTH] - self._start[LENGTH]))

    def _model(self, values: Floats, densities: Floats) -> Floats:
        (_, threshold, reach), longer = self._powers, values[LENGTH] - self._start[LENGTH]
        similar = self._response.at(self._similar(values, densities), ratio := self._ratio(values))
        return np.asarray(similar + ratio - values[JUNCTIONS] + (threshold + 2 * reach) * longer)

    def _bounds(self, fit: Fitted) -> dict[int, list[Floats | None]]:
        """For each parameter that the data do not fix, the free ones at its lower and at its upper bound."""
        found, shares = {}, np.abs(self._regression.slopes(fit.values)).max(axis=0, initial=0)
        for place, parameter in enumerate(self._free):
            is_slight = parameter != LENGTH and shares[place] < _LEAST_SHARE
            if is_slight or fit.errors[place] > _WIDEST_ERROR:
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
        values = self._start[self._free]
        for number, stage in enumerate(runner.rounds(0.4)):
            # One rank decides, since the last bits of an optimizer may differ between nodes.
            fit, ratios = runner.campaign.world.on_root(partial(self._fit, values))
            if number == _MOST_SOLVES or not any(self._response.refine(stage, ratio) for ratio in ratios):
                break
        return fit

    def _table_errors(self, fit: Fitted, slopes: Floats, shares: Floats) -> dict[int, float]:
        if not (resamples := self._request.resamples(self._fitting.resistors)):
            return {}
        densities = resamples.densities(self._fitting.data.measure, float(self._densities[self._is_used].min()))
        shifts = [
            resamples.conductivities(densities, slope, share) for slope, share in zip(slopes, shares, strict=True)
        ]
        return dict(zip(self._free, (fit.gains @ shifts).std(axis=1).tolist(), strict=True))

    def outcome(self, fit: Fitted) -> Outcome:
        values, used, response = self.whole(fit.values), self._is_used, self._response
        similar = self._similar(values, self._densities)
        conducts = (similar > max(response.axis.threshold.value, response.dead)) & (
            used | (similar < similar[used].min())
        )
        predicted, doubts, shares = np.full((3, len(used)), np.nan)
        predicted[similar <= max(response.axis.threshold.value, response.dead)] = -np.inf
        predicted[conducts] = self._model(values, self._densities[conducts])
        doubts[conducts] = np.linalg.norm(response.doubts(similar[conducts]), axis=1)
        shares[conducts] = (
            predicted[conducts] - self._model(values + 1e-4 * np.eye(3)[JUNCTIONS], self._densities[conducts])
        ) / 1e-4
        here = self._model(values, self._densities[used])
        slopes = (self._model(values, self._densities[used] * 1.001) - here) / 1e-3

        bounds = {
            parameter: tuple(math.nan if end is None else float(self.whole(end)[parameter]) for end in ends)
            for parameter, ends in self._bounds(fit).items()
        }
        fitted = {
            parameter: (math.nan, math.nan) if parameter in bounds else (float(value), float(error))
            for parameter, value, error in zip(self._free, fit.values, fit.errors, strict=True)
        }
        longer = values[LENGTH] - self._start[LENGTH]
        material = self._request.material.stretched(math.exp(longer))
        threshold = np.multiply(response.axis.threshold, math.exp(self._powers[1] * longer))
        return Outcome(
            material,
            self._fitting.densities(material),
            (threshold[0], threshold[1]),
            used,
            predicted,
            doubts,
            np.clip(shares, 0, 1),
            fitted,
            bounds,
            self._table_errors(fit, slopes, np.nan_to_num(shares[used], nan=1.0)),
            fit.scatter,
            self._regression.trend(fit, np.log(self._densities[used])),
        )
