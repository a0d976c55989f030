"""Fitting one material to a table of measurements."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.measurements import Measurements
from rodperc_mpi.model.conductivity_samples import forms_of
from rodperc_mpi.model.loadings import LOADINGS
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.units import convert
from rodperc_mpi.workflows.fit_round import LENGTH, WIDEST_ERROR, FitRound, Outcome
from rodperc_mpi.workflows.requests import Request
from rodperc_mpi.workflows.stages import Runner

_MOST_ROUNDS, _ROUGH = 6, 3  # the latter multiplies the precision in a length's first rounds
_SETTLED_LENGTH, _LENGTH_STEP = 0.04, 0.35  # logarithms


@dataclass(frozen=True, eq=False)
class Fitting:
    request: Request
    resistors: Resistors
    data: Measurements
    free: tuple[int, ...]
    table: Measurements  # `data`, with those of any other series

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
        with np.errstate(divide="ignore"):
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

    def table_densities(self, material: Material) -> Floats:
        """Those of all series' samples that conduct."""
        return replace(self, data=self.table).densities(material)[~self.table.insulates]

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
        material = self.request.material
        densities = self.densities(material)[~self.data.insulates]
        if LENGTH not in self.free or self.resistors.decay_length or not densities.any():
            return 0.0
        density, threshold, _ = self.exponents(material)
        lacking = math.log(1.3 * material.likely_density() / densities[densities > 0].min())
        return float(np.clip(lacking / max(density - threshold, 0.5), 0, 2))

    def _round(self, runner: Runner, values: Floats, is_rough: bool = False, thinning: float = 1.0) -> FitRound:
        factor = float(f"{math.exp(values[LENGTH]):.3g}")
        precision = min(self.request.precision * (_ROUGH if is_rough else 1), 0.3)
        request = Request(self.request.material.stretched(factor), self.request.seed, precision)
        return FitRound(self, request, np.append(values[:LENGTH], math.log(factor)), runner, thinning)

    def outcome(self, runner: Runner) -> Outcome:
        """A free length is found in rounds, since other lengths need other samples. The first rounds are rough."""
        values, is_rough, drift = np.array([0.0, 0.0, self._first_length()]), LENGTH in self.free, None
        for number, stage in zip(range(_MOST_ROUNDS), runner.rounds(0.1 if is_rough else 1), strict=False):
            is_rough = is_rough and number < _MOST_ROUNDS - 3
            trial = self._round(stage.stage(0, 0.5), values, is_rough)
            if LENGTH in self.free and not is_rough:
                if drift is None:
                    longer = trial.start + _LENGTH_STEP * np.eye(3)[LENGTH]
                    drift = trial.drift_to(self._round(stage.stage(0.5, 0.8), longer, thinning=trial.thinning(longer)))
                trial.drift = drift
            fit = trial.solved(stage.stage(0.8 if LENGTH in self.free else 0.5, 1, "other resistances"))
            step = abs((values := trial.whole(fit.values))[LENGTH] - trial.start[LENGTH])
            if not is_rough and (step < _SETTLED_LENGTH or not fit.errors[-1] < WIDEST_ERROR):
                break
            is_rough = is_rough and step > 3 * _SETTLED_LENGTH and fit.errors[-1] < WIDEST_ERROR
        return runner.campaign.world.on_root(partial(trial.outcome, fit))
