"""How far the conductivity of finite boxes may lie from that of an endless material.

benchmarks/validate_box_bias.py measures the bias. It follows the scatter of single samples and the number of rods. It
does not depend on whether the rods are longer than the box, since the images of a rod count like any other rods.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from rodperc_mpi.analysis.estimators import estimate, resampling_units
from rodperc_mpi.analysis.results import CaseResult, case_of, ledger_of
from rodperc_mpi.model.conductivity_samples import Samples
from rodperc_mpi.model.material import Material

_BIAS_TIMES_RODS, _BIAS_OVER_VARIANCE = 2.0, 1.5


def rods_for_bias(material: Material, bias: float) -> float:
    """How many rods a box needs for their finite number to change σ by no more than this share."""
    return _BIAS_TIMES_RODS * (1 + material.distribution.scaled_variance) / material.theory.conducting_share / bias


def scatter_for_bias(bias: float) -> float:
    """How much the ln σ of single samples may scatter, for that to change σ by no more than this share."""
    return math.sqrt(bias / _BIAS_OVER_VARIANCE)


def samples_of(result: CaseResult) -> list[Samples]:
    """The finished samples of a case, for each of its sets of resistors."""
    case = case_of(result)
    assert case.circuit
    return case.circuit.of_each(case, ledger_of(result).rows[result.index])


@dataclass(frozen=True)
class Logarithm:
    """The natural logarithm of a case's conductivity, which is minus infinity if no sample conducts."""

    value: float
    error: float  # the statistical one
    scatter: float  # of single samples
    allowance: float  # for the finite box

    @property
    def whole_error(self) -> float:
        return math.hypot(self.error, self.allowance)

    @classmethod
    def of(cls, result: CaseResult, samples: Samples) -> Self:
        case, axes = case_of(result), case_of(result).sample.periodic_axes
        if samples.resistors.decay_length:
            values = samples.logarithms()[:, axes].mean(axis=1)
            value = float(values.mean())
        elif mean := samples.conductivity[:, axes].mean():
            values, value = samples.conductivity[:, axes].mean(axis=1) / mean, math.log(mean)
        else:
            value = -math.inf
        if value == -math.inf:
            return cls(-math.inf, math.nan, 1.0, math.nan)
        scatter = float(np.std(values, ddof=1))
        # Once samples differ by decades, each is set by its one worst gap, whose mean lies within its scatter of δc.
        allowance = (
            min(_BIAS_OVER_VARIANCE * scatter**2, scatter) + rods_for_bias(case.material, 1.0) / case.sample.rods
        )
        return cls(value, estimate("mean", values, resampling_units(ledger_of(result))).error, scatter, allowance)
