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
from rodperc_mpi.model.material import Material

_BIAS_TIMES_RODS, _BIAS_OVER_VARIANCE = 2.0, 1.5


def rods_for_bias(material: Material, bias: float) -> float:
    """How many rods a box needs for their finite number to change σ by no more than this share."""
    return _BIAS_TIMES_RODS * (1 + material.distribution.scaled_variance) / bias


@dataclass(frozen=True)
class Logarithm:
    """The natural logarithm of a case's conductivity, which is minus infinity if no sample conducts."""

    value: float
    error: float  # the statistical one
    scatter: float  # of single samples
    allowance: float  # for the finite box

    @classmethod
    def of(cls, result: CaseResult) -> Self:
        case, units = case_of(result), resampling_units(ledger := ledger_of(result))
        assert case.circuit
        if case.circuit.decay_length:
            samples = case.circuit.logarithms(case, ledger.rows[result.index]).mean(axis=1)
            value = float(samples.mean())
        elif mean := result.data["conductivity"].mean():
            samples, value = result.data["conductivity"].mean(axis=1) / mean, math.log(mean)
        else:
            return cls(-math.inf, math.nan, 1.0, math.nan)
        scatter = float(np.std(samples, ddof=1))
        # Once samples differ by decades, each is set by its one worst gap, whose mean lies within its scatter of δc.
        allowance = (
            min(_BIAS_OVER_VARIANCE * scatter**2, scatter) + rods_for_bias(case.material, 1.0) / case.sample.rods
        )
        return cls(value, estimate("mean", samples, units).error, scatter, allowance)
