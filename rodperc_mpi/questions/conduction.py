"""The conductivity of a material at one loading, as a goal for the loop that samples to a precision.

benchmarks/validate_box_bias.py measures the bias of a finite box. It follows the scatter of single samples and the
number of rods. It does not depend on whether the rods are longer than the box, since a rod's images count like any
other rods.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Self, TypeVar

import numpy as np

from rodperc_mpi.analysis.bootstrap import student_factor
from rodperc_mpi.analysis.estimators import mean_and_error, resampling_units, widening_of
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.conductivity_samples import SampledConductivities
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.model.rod_resistance import check_rod_resistance
from rodperc_mpi.questions.chosen_cases import (
    MaterialGoal,
    chosen_case,
    doubts_about,
    effort_for,
    sample_of,
    sampling_of,
)
from rodperc_mpi.questions.columns import NOT_KNOWN, Value
from rodperc_mpi.running.precision import Size, Uncertainty, sample_to_precision
from rodperc_mpi.running.runner import Runner
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.study.sizes import box_shape

T = TypeVar("T")
# Work is counted in segments and junctions. The last is for a precision of 1%.
_LEAST_WORK, _MOST_WORK, WORK_IN_ALL = 10_000, 1_000_000, 60_000_000
_FIRST_SAMPLES, _FIRST_SAMPLES_OF_CHAINS = 8, 16
_BIAS_TIMES_RODS = 2.0
_BIAS_OVER_VARIANCE, _GEOMETRIC_BIAS_OVER_VARIANCE = 1.5, 0.35  # of the mean of σ, and of that of ln σ with tunnelling
_FOR_RODS = 0.25  # the share of the precision that the finite number of rods may take as bias, in a first box
_MOST_CROSSINGS = 20  # of a first box by the longest rod


def _rods_for_bias(material: Material, bias: float) -> float:
    """How many rods a box needs for their finite number to change σ by no more than this share."""
    return _BIAS_TIMES_RODS * (1 + material.distribution.scaled_variance) / material.theory.conducting_share / bias


def share_of_rods(material: Material, resistors: Resistors, ln_sigma: float) -> float:
    """How much the rods change σ, as a share of it. That is 1 unless the matrix conducts."""
    matrix = resistors.without_rods(material)
    return abs(1 - matrix * math.exp(-ln_sigma)) if matrix else 1.0


@dataclass(frozen=True)
class LogConductivity:
    """The natural logarithm of σ along some axes, which is minus infinity if no sample conducts."""

    value: float
    uncertainty: Uncertainty
    scatter: float  # of single samples

    @property
    def error(self) -> float:
        return self.uncertainty.total

    @classmethod
    def of(cls, ledger: Ledger, samples: SampledConductivities, axes: list[int]) -> Self:
        case = ledger.case
        if samples.resistors.decay_length:
            values = samples.logarithms()[:, axes].mean(axis=1)
            value = float(values.mean())
        else:
            mean = float(samples.conductivity[:, axes].mean())
            values = samples.conductivity[:, axes].mean(axis=1) / (mean or 1)
            value = math.log(mean) if mean else -math.inf
        if value == -math.inf:
            return cls(value, Uncertainty(math.nan, math.nan), 1.0)
        scatter = float(np.std(values, ddof=1))
        # Once samples differ by decades, each is set by its one worst gap, whose mean lies within its scatter of δc.
        factor = _GEOMETRIC_BIAS_OVER_VARIANCE if samples.resistors.decay_length else _BIAS_OVER_VARIANCE
        of_rods = share_of_rods(case.material, samples.resistors, value) * _rods_for_bias(case.material, 1)
        allowance = min(factor * scatter**2, scatter) + of_rods / case.sample.rods
        if_independent = scatter / math.sqrt(len(values)) * student_factor(len(values) - 1)
        return cls(value, Uncertainty(if_independent * widening_of(ledger, values), allowance), scatter)


@dataclass(frozen=True)
class Conduction:
    """What was found for one set of resistors."""

    along: dict[str, LogConductivity]  # by the ending of the keys of each group of axes; "" stands for all
    junction_share: Value
    size: Size
    doubts: list[str] = field(default_factory=list)  # warnings about chains of hard rods
    # In a conducting matrix: the method's relative error, and Nan's σ.
    model_error: float = 0.0
    theory: float = math.nan

    @property
    def logarithm(self) -> LogConductivity:
        return self.along[""]

    @property
    def matrix_carries(self) -> bool:
        """Whether σ is nearer to that of single rods in a matrix than to that of a network."""
        return math.exp(self.logarithm.value) < 10 * self.theory

    @property
    def log_conductance(self) -> float:
        return self.logarithm.value

    @property
    def uncertainty(self) -> Uncertainty:
        return self.logarithm.uncertainty

    @classmethod
    def of(cls, ledger: Ledger, samples: SampledConductivities) -> Self:
        case = ledger.case
        axes = case.sample.periodic_axes
        groups = {"": axes} | case.material.axis_groups
        along = {ending: LogConductivity.of(ledger, samples, chosen) for ending, chosen in groups.items()}
        sigma = samples.conductivity[:, axes].mean(axis=1)
        share = Value(1.0, 0.0)
        if not sigma.any():
            share = NOT_KNOWN if along[""].value == -math.inf else share
        elif samples.resistors.rods_resist:
            share = Value(*map(float, mean_and_error(samples.junction_parts(), resampling_units(ledger))))
        found = cls(along, share, Size.of(ledger), doubts_about(ledger))
        if samples.model_error is None or samples.theory is None:
            return found
        model_error = float(samples.model_error.mean() / sigma.mean())
        return replace(found, model_error=model_error, theory=float(samples.theory.mean()))


@dataclass(frozen=True)
class CircuitGoal(MaterialGoal[list[T]], Generic[T]):
    """A material at one loading, with every set of resistors that its samples are to be solved for."""

    resistors: tuple[Resistors, ...]

    @property
    def work_per_rod(self) -> float:
        material = self.request.material
        contacts = max(each.contacts_per_rod(material, self.density) for each in self.resistors)
        return material.sampler.mean_segments + contacts

    @property
    def circuit_keys(self) -> dict[str, Any]:
        first, *others = (each.given() for each in self.resistors)
        return first | {"other_resistors": others}

    def check(self, junction_factor: float = 1.0) -> None:
        """Refuses what could only fail later, and circuits that leave out a resistance of the rods which matters."""
        case = self.case(self.first_size())
        for resistors in self.resistors:
            check_rod_resistance(case, resistors, junction_factor)

    def reached(self, runner: Runner) -> list[T]:
        """An estimate for each set of resistors."""
        return runner.once(self, lambda: sample_to_precision(runner, [self])[0])


@dataclass(frozen=True)
class ConductionGoal(CircuitGoal[Conduction]):
    """The conductivity of the endless material."""

    @property
    def fewest_samples(self) -> int:
        return _FIRST_SAMPLES_OF_CHAINS if self.request.material.is_hard else _FIRST_SAMPLES

    def most_rods(self) -> int:
        return math.ceil(_MOST_WORK / self.work_per_rod)

    def most_samples(self, rods: int) -> int:
        return int(WORK_IN_ALL * effort_for(self.precision) / (rods * self.work_per_rod))

    def first_size(self) -> Size:
        material = self.request.material
        shape = box_shape(material, self.density)
        side = material.sampler.longest_reach / _MOST_CROSSINGS + 3 * material.sampler.thickest / min(shape)
        holding = self.density * side ** len(shape) * math.prod(shape) * material.depth
        rods = max(holding, _rods_for_bias(material, _FOR_RODS * self.precision), _LEAST_WORK / self.work_per_rod)
        return Size(min(math.ceil(rods), self.most_rods()), self.fewest_samples)

    def case(self, size: Size) -> Case:
        material, density = self.request.material, self.density
        purpose = f"{size.rods} rods at number density {density:.6g}"
        sampling = sampling_of(material, density, self.request.seed, size.samples)
        return chosen_case(purpose, material, sample_of(material, density, size.rods), sampling, self.circuit_keys)

    def of_endless_material(self, samples: SampledConductivities) -> SampledConductivities:
        return samples

    def estimate(self, ledger: Ledger) -> tuple[list[Conduction], Uncertainty]:
        case = ledger.case
        assert case.circuit
        sampled = case.circuit.of_each(case, ledger.rows)
        found = [Conduction.of(ledger, self.of_endless_material(each)) for each in sampled]
        known = [each.uncertainty for each in found if each.logarithm.value > -math.inf]
        # If no sample conducts, a larger box tells whether the material does.
        return found, max(known, key=lambda each: each.total, default=Uncertainty(0.0, 1.0))

    def on_samples_of(self, runner: Runner, earlier: Conduction) -> list[Conduction]:
        """Solves the samples that an earlier result of this material and loading came from, for these resistors."""
        return runner.run([self.case(earlier.size)], lambda ledgers: self.estimate(ledgers[0])[0])
