"""What a fit is given: a material, its circuit, and measurements in the model's terms."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.measurements import Measurements
from rodperc_mpi.model.conductivity_samples import Form, forms_of
from rodperc_mpi.model.loadings import LOADINGS
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.questions.request import Request
from rodperc_mpi.units import convert

# The parameters are the logarithms of factors on the junctions' resistance, the rods' resistance and the rods' length.
JUNCTIONS, RODS, LENGTH = range(3)


@dataclass(frozen=True, eq=False)
class FitProblem:
    request: Request
    resistors: Resistors
    data: Measurements
    free: tuple[int, ...]
    table: Measurements  # `data`, with those of any other series

    @cached_property
    def form(self) -> Form:
        """How the measured quantity follows from σ."""
        forms = forms_of(self.request.material)
        if self.data.quantity == "sheet_resistance":
            return forms["sheet_resistance"]
        factor, _ = forms.get("conductivity_si", forms["conductivity"])
        return Form(factor, 1) if self.data.quantity == "conductivity" else Form(1 / factor, -1)

    @cached_property
    def measured(self) -> Floats:
        """ln σ of the measurements, in the material's unit."""
        return np.asarray(self.form.ln_sigma(self.data.values))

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
