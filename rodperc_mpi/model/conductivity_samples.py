"""From the conductivities of single samples to those of the material, in each form that rows give."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.model.estimate import UNKNOWN, Estimate
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.units import per_metre

_TINY = 1e-300
_NO_CURRENT = Estimate(-math.inf, UNKNOWN.resamples)  # the mean logarithm, if no sample conducts


class Form(NamedTuple):
    """A quantity that is a factor times a power of σ."""

    factor: float
    power: int

    def of(self, sigma: Any) -> Any:
        with np.errstate(over="ignore"):
            return self.factor * sigma**self.power

    def of_logarithm(self, ln_sigma: Any) -> Any:
        with np.errstate(over="ignore"):
            return self.factor * np.exp(self.power * ln_sigma)

    def decades(self, ln_sigma: Any) -> Any:
        """Its logarithm to the base 10."""
        return math.log10(self.factor) + self.power * ln_sigma / math.log(10)

    def ln_sigma(self, value: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(value / self.factor) / self.power


def forms_of(material: Material, resistors: Resistors) -> dict[str, Form]:
    """The quantities that follow from σ, by name."""
    forms = {"conductivity": Form(1.0, 1)}
    if material.dimensions == 3 and material.unit:
        forms[resistors.main_form(material)] = Form(per_metre(material.unit), 1)
    if not material.is_bulk:
        forms["sheet_resistance"] = Form(1 / material.depth, -1)
    return forms


def form_of(quantity: str, material: Material, resistors: Resistors) -> Form:
    """How a measured quantity follows from σ."""
    forms = forms_of(material, resistors)
    if quantity == "sheet_resistance":
        return forms["sheet_resistance"]
    factor, _ = forms.get(resistors.main_form(material), forms["conductivity"])
    return Form(1 / factor, -1) if quantity == "resistivity" else Form(factor, 1)


@dataclass(frozen=True)
class SampledConductivities:
    """What the realizations of a case gave for one set of resistors. Arrays have the shape (realizations, axes)."""

    setup: Setup
    resistors: Resistors
    conductivity: Floats
    junction_share: Floats
    wrap: Floats
    # Only rods in a conducting matrix have these.
    model_error: Floats | None = None
    theory: Floats | None = None

    def logarithms(self) -> Floats:
        """ln σ with tunnelling. Where σ is too small for a float, the junction across the critical gap sets it.

        If that junction may be open, the gap tells nothing, and such a sample does not conduct.
        """
        assert self.resistors.decay_length
        sample, sigma = self.setup.sample, self.conductivity
        per_junction = np.square(sample.box) / sample.volume / self.resistors.junction_ohms
        gaps = math.inf if self.resistors.may_be_open else self.wrap
        bottlenecks = np.log(per_junction) - 2 * gaps / self.resistors.decay_length
        return np.where(sigma > _TINY, np.log(np.maximum(sigma, _TINY)), bottlenecks)

    def estimates(self, mean_of: Callable[[Floats], Estimate]) -> dict[str, Estimate]:
        """Estimates each form of σ, over all periodic axes and along each group of them, and the junctions' share."""
        material, tunnels = self.setup.material, self.resistors.decay_length
        axes = self.setup.sample.periodic_axes
        # Tunnelling spreads σ over decades, so its mean is geometric. Without it, a sample may not conduct at all.
        values = self.logarithms() if tunnels else self.conductivity
        means = {}
        for ending, group in ({"": axes} | material.axis_groups).items():
            is_dead = len(values) and np.isneginf(values[:, group]).all()
            means[ending] = _NO_CURRENT if is_dead else mean_of(values[:, group])
        forms = forms_of(material, self.resistors)
        found = {}
        for (name, form), (ending, mean) in itertools.product(forms.items(), means.items()):
            if tunnels:
                found[f"log10_{name}{ending}"] = mean.map(form.decades)
            found[name + ending] = mean.map(form.of_logarithm if tunnels else form.of)
        if self.model_error is not None and self.theory is not None:
            for name, form in forms.items():
                for key, each in ((f"{name}_model_error", self.model_error), (f"theory_{name}", self.theory)):
                    found[key] = Estimate(form.of(mean_of(each).value), UNKNOWN.resamples)
        if self.resistors.rods_resist:
            found["junction_share"] = mean_of(self.junction_parts()) if self.conductivity[:, axes].any() else UNKNOWN
        return found

    def junction_parts(self) -> Floats:
        """A value for each sample. Their mean, with its error, is the junctions' share of the power in all samples."""
        axes = self.setup.sample.periodic_axes
        sigma = self.conductivity[:, axes].mean(axis=1)
        in_junctions = (np.nan_to_num(self.junction_share) * self.conductivity)[:, axes].mean(axis=1)
        share = in_junctions.sum() / sigma.sum()
        return np.asarray(share + (in_junctions - share * sigma) / sigma.mean())
