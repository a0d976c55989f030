"""The loading at which a material reaches a given conductivity or sheet resistance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.conductivity_samples import forms_of
from rodperc_mpi.model.loadings import loadings_at
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.study.vocabulary import TARGET_KEYS
from rodperc_mpi.workflows.conductivity_at import Loaded
from rodperc_mpi.workflows.critical_density import Density
from rodperc_mpi.workflows.loading_axis import LoadingAxis, check_circuit, densest
from rodperc_mpi.workflows.requests import Request, specimen_of
from rodperc_mpi.workflows.stages import Row, Runner

_MOST_STEPS, _ROUGH = 14, 0.05  # the latter is the precision of σ while the search is far off
# Along the axis of loadings: the longest step, the shortest that tells a slope, and the longest of a last correction.
_LONGEST_STEP, _SHORTEST_BASE, _NEAR = 1.5, 0.1, 0.08
_DOUBT_OF_SLOPES = 0.15


class _Probe(NamedTuple):
    coordinate: float
    miss: float  # ln σ, less that of the target
    error: float
    junction_share: float


@dataclass(frozen=True)
class Reached:
    density: Density
    junction_share: float
    slope: float  # d ln σ / d ln ρ


@dataclass(frozen=True)
class Target:
    request: Request
    resistors: Resistors
    key: str
    value: float

    @classmethod
    def of(cls, request: Request, settings: Mapping[str, Any]) -> Self | None:
        if len(keys := [key for key in TARGET_KEYS if key in settings]) > 1:
            raise InputError(f"give {' or '.join(keys)}, not both")
        if not keys:
            return None
        material, resistors = request.material, Resistors.of_keys(settings)
        if keys == ["target_sheet_resistance"] and material.is_bulk:
            raise InputError(
                "a bulk has no sheet resistance; give target_conductivity, or dimensions = 2 or a thickness"
            )
        if keys == ["target_conductivity"] and material.dimensions == 2:
            raise InputError("a film has no conductivity per length; give target_sheet_resistance")
        check_circuit(material, resistors)
        return cls(request, resistors, keys[0], settings[keys[0]])

    @property
    def _logarithm(self) -> float:
        """ln σ, in the material's unit."""
        forms = forms_of(self.request.material)
        name = self.key.removeprefix("target_")
        factor, power = forms.get(f"{name}_si", forms[name])
        return math.log(self.value / factor) / power

    def _probe(self, runner: Runner, axis: LoadingAxis, coordinate: float, precision: float) -> _Probe:
        loaded = Loaded(
            replace(self.request, precision=float(f"{precision:.2g}")), axis.density(coordinate), (self.resistors,)
        )
        (found,) = loaded.conducted(runner)
        miss = found.logarithm.value - self._logarithm
        return _Probe(float(axis.at(loaded.density)), miss, found.logarithm.whole_error, found.junction_share)

    def reached(self, runner: Runner, axis: LoadingAxis) -> Reached | None:
        """Secant steps, rough until they are near. None if the densest material that is simulated falls short."""
        material, tunnels = self.request.material, self.resistors.decay_length
        highest = float(axis.at(densest(material, self.resistors)))
        likely = 2 * axis.threshold.value or float(material.theory.likely_density(2 * (tunnels or 0)))
        coordinate, slope, is_near = min(math.log(likely), highest), 4.0 if tunnels else axis.exponent, False
        probes: list[_Probe] = []
        for _, stage in zip(range(_MOST_STEPS), runner.rounds(0.15), strict=False):
            # The precision is that of the loading, and σ changes faster than the loading does.
            wanted = min(0.9 * self.request.precision * slope * float(axis.steepness(axis.density(coordinate))), 0.3)
            probe = self._probe(stage, axis, coordinate, wanted if is_near else max(wanted, _ROUGH))
            if apart := [
                x for x in probes if abs(x.coordinate - probe.coordinate) > _SHORTEST_BASE and x.miss > -math.inf
            ]:
                other = min(apart, key=lambda each: abs(each.coordinate - probe.coordinate))
                measured = (probe.miss - other.miss) / (probe.coordinate - other.coordinate)
                slope = max(measured, 0.5) if math.isfinite(measured) else slope
            probes.append(probe)
            if probe.miss > 0 and coordinate <= axis.lowest:
                slope = axis.exponent
                break
            if probe.miss < 0 and coordinate >= highest:
                return None
            step = float(np.clip(-probe.miss / slope, -_LONGEST_STEP / (2 if tunnels else 1), _LONGEST_STEP))
            if abs(step) < _NEAR and apart and (is_near or wanted >= _ROUGH):
                break
            is_near = abs(step) < 3 * _NEAR and bool(apart)
            if not apart and abs(step) < 2 * _SHORTEST_BASE:
                step = 2 * _SHORTEST_BASE * (1 if coordinate < highest - 2 * _SHORTEST_BASE else -1)
            coordinate = float(np.clip(coordinate + step, axis.lowest, highest))
        if not math.isfinite(step := -probe.miss / slope):
            return None
        density, error = axis.density(probe.coordinate + step), math.hypot(probe.error / slope, _DOUBT_OF_SLOPES * step)
        # Far under the last probe, the threshold sets the loading.
        of_threshold = axis.threshold.error * -math.expm1(step)
        error = math.hypot(error * (density - axis.threshold.value), of_threshold)
        return Reached(Density(density, error), probe.junction_share, slope * float(axis.steepness(density)))

    def row(self, found: Reached | None, threshold: Density) -> Row:
        material = self.request.material
        density = found.density if found else Density(math.nan, math.nan)
        row: Row = {self.key: self.value} | loadings_at(material, *density)
        if resamples := self.request.resamples(self.resistors):
            shifts = (
                resamples.conductivities(0.0, found.slope, found.junction_share) / -found.slope
                if found
                else math.nan * resamples.thresholds
            )
            row |= resamples.errors_of_loadings(density.value, shifts)
        row |= {"junction_share": found.junction_share if found else math.nan, "is_reached": bool(found)}
        row["is_precise"] = density.relative_error <= self.request.precision
        row |= loadings_at(material, *threshold, "_c") if not self.resistors.decay_length else {}
        sizes = {"diameter": material.mean_diameter, "mean_length": material.distribution.mean}
        sizes["weight_mean_length"] = material.distribution.weight_mean
        return (
            row
            | sizes
            | specimen_of(material)
            | self.resistors.numbers()
            | ({"unit": material.unit} if material.unit else {})
        )

    def blank_row(self) -> Row:
        return self.row(Reached(Density(1e-99, 0.0), 1.0, 1.0), Density(1e-99, 0.0))

    def answered(self, runner: Runner, name: str) -> Row:
        """The row, with a warning if it falls short. `name` is what that calls it."""
        axis = LoadingAxis.of(runner.stage(0, 0.2, "threshold"), self.request, self.resistors)
        found = self.reached(runner.stage(0.2, 1), axis) if axis else None
        if not found:
            material = self.request.material
            end = material.orientation.when_densest() if material.is_hard else "its rods fill the space"
            runner.progress.warn(
                f"{name} does not reach {self.key.removeprefix('target_')} {self.value:g} before {end}"
            )
        elif found.density.relative_error > self.request.precision:
            runner.progress.warn(
                f"the error of {name} is {found.density.relative_error:.2%}, since samples scatter widely there"
            )
        return self.row(found, axis.threshold if axis else Density(math.nan, math.nan))
