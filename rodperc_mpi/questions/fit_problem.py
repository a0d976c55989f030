"""What a fit is given: a material, its circuit, and measurements in the model's terms."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.measurements import Measurements
from rodperc_mpi.model.conductivity_samples import Form, form_of
from rodperc_mpi.model.loadings import LOADINGS
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.model.table_errors import typical_gap
from rodperc_mpi.questions.request import Request
from rodperc_mpi.units import convert

# Each parameter is the logarithm of a factor on a key. That of the rods is a resistance, or in a matrix a conductivity.
JUNCTIONS, RODS, MATRIX, INTERFACE, DISPERSION, LENGTH = PARAMETERS = range(6)


@dataclass(frozen=True, eq=False)
class FitProblem:
    request: Request
    resistors: Resistors
    data: Measurements
    free: tuple[int, ...]
    table: Measurements  # `data`, with those of any other series
    limit: float  # ln σ of `insulating_below`, in the material's unit

    @cached_property
    def form(self) -> Form:
        return form_of(self.data.quantity, self.request.material, self.resistors)

    @cached_property
    def measured(self) -> Floats:
        """ln σ of the measurements, in the material's unit."""
        return np.asarray(self.form.ln_sigma(self.data.values))

    @cached_property
    def insulates(self) -> NDArray[np.bool_]:
        """Which measurements are bounds, and not values. A matrix that conducts explains any reading."""
        return self.data.insulates if self.resistors.MATRIX_CONDUCTS else self.measured < self.limit

    @property
    def moves_threshold(self) -> bool:
        return DISPERSION in self.free or LENGTH in self.free

    def densities(self, material: Material) -> Floats:
        """The network's number densities at the measurements; 0 where a film is no darker than its substrate."""
        data, measure = self.data, LOADINGS[self.data.measure]
        if data.per:
            if not material.unit or data.per[1] != material.dimensions:
                room = "area" if material.dimensions == 2 else "volume"
                raise InputError(
                    f"the number densities have a unit, so they must be per {room}, and the rods need units too"
                )
            return material.dispersion * data.loadings * convert(1, material.unit, data.per[0]) ** data.per[1]
        is_bare = material.cross_section and data.measure == "transmittance"
        bare = material.optics.substrate_transmittance if is_bare else math.inf
        values, places = np.unique(data.loadings, return_inverse=True)
        if data.measure == "transmittance" and not values[0]:
            raise InputError("a transmittance of 0 tells no loading; leave that row out")
        return np.array([measure.number_density(material, x) if x < bare else 0.0 for x in values.tolist()])[places]

    def table_densities(self, material: Material) -> Floats:
        """Those of all series' samples that conduct."""
        whole = replace(self, data=self.table)
        return whole.densities(material)[~whole.insulates]

    def exponents(self, material: Material) -> tuple[float, float, float]:
        """The powers of the length factor in the number density, in the threshold and in a rod's reach."""
        gap, longer = typical_gap(material, self.resistors), material.stretched(1.01)
        ratios = [
            (
                self.densities(each).max() or 1.0,
                float(each.theory.likely_density(gap)),
                each.distribution.weight_mean + each.mean_diameter,
            )
            for each in (material, longer)
        ]
        density, threshold, reach = (np.log(np.divide(ratios[1], ratios[0])) / math.log(1.01)).tolist()
        return density, threshold, reach
