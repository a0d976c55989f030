"""The conductivity of the network of junctions and rods, and its resistance between electrodes."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from rodperc_mpi.arrays import AXES, Floats, Records
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.estimate import Estimate
from rodperc_mpi.model.keys import POSITIVE_LENGTH, Key, ohms, ohms_per_length, real
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.measurements.measurement import PER_AXIS, Cost, Measurement, Realization, Statistics
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.physics.circuits.conductance import conductivity_and_share, connected, resistance_of
from rodperc_mpi.physics.circuits.resistances import Resistances
from rodperc_mpi.physics.clipping import ROUNDING
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.units import per_metre

MAX_CONTACTS = 1e8
_LISTED_DECAYS = 12
_TINY = 1e-300


def _quantity_of(factor: float, power: int, sigma: Any) -> Any:
    with np.errstate(over="ignore"):
        return factor * sigma**power


def _log10_of(factor: float, power: int, ln_sigma: Any) -> Any:
    return math.log10(factor) + power * ln_sigma / math.log(10)


@dataclass(frozen=True)
class Conductivity(Measurement):
    KEYS: ClassVar = {
        "decay_length": Key(POSITIVE_LENGTH, "of tunnelling; stores the network's conductivity"),
        "junction_resistance": Key(ohms, "of each junction, in ohms or like 1kohm; stores the network's conductivity"),
        "resistivity": Key(real(), "of the rods; in ohm metres, if the lengths have units"),
        "resistance_per_length": Key(ohms_per_length, "along the rods, like 30ohm/um; in place of resistivity"),
    }
    PRINTED: ClassVar = {"conductivity": "sigma", "critical_distance_estimate": "", "resistance": "resistance"}

    decay_length: float | None = None
    junction_resistance: float | None = None
    resistivity: float | None = None
    resistance_per_length: float | None = None
    electrode_depth: float | None = None  # `analyze` sets it, and so gets the resistance too

    @property
    def rods_resist(self) -> bool:
        return bool(self.resistivity or self.resistance_per_length)

    def applies_to(self, setup: Setup) -> bool:
        return any(getattr(self, key) is not None for key in self.KEYS)

    def stores(self, setup: Setup) -> dict[str, int]:
        wanted = {
            "conductivity": True,
            "critical_distance_estimate": self.decay_length,
            "junction_share": self.rods_resist,
            "resistance": self.electrode_depth is not None,
        }
        return {name: PER_AXIS for name, is_wanted in wanted.items() if is_wanted}

    def resistances(self, material: Material, rods: Rods) -> Resistances:
        """In ohms and the material's unit."""
        resistivity = self.resistivity and self.resistivity * per_metre(material.unit)
        along = self.resistance_per_length or 0.0, resistivity
        gap = material.gap * (1 + ROUNDING)  # on a grid of pixels, many rods are exactly the gap apart
        return Resistances.checked(rods, self.decay_length, gap, self.junction_resistance or 1.0, *along)

    def measure(self, setup: Setup, realization: Realization, found: Mapping[str, Any]) -> dict[str, Any]:
        rods = realization.rods
        resistances = self.resistances(setup.material, rods)
        sigma, shares = conductivity_and_share(rods, resistances, found["wrap"])
        values: dict[str, Any] = {"conductivity": sigma, "junction_share": shares}
        if self.decay_length:
            values["critical_distance_estimate"] = self._bottlenecks(found["wrap"])
        if (depth := self.electrode_depth) is not None:
            values["resistance"] = [resistance_of(connected(rods, resistances, a, depth)[1]) for a in range(len(sigma))]
        return values

    def _bottlenecks(self, gaps: Floats) -> Floats:
        """The conductances of junctions across these gaps, which may be in an array of any shape."""
        assert self.decay_length
        weakenings = [math.exp(-2 * gap / self.decay_length) for gap in np.ravel(gaps).tolist()]
        return np.reshape(weakenings, np.shape(gaps)) / (self.junction_resistance or 1.0)

    def migrate(self, rows: Records) -> None:
        """Release 0.2 stored the estimate without the junction resistance."""
        if self.decay_length and self.junction_resistance:
            rows["critical_distance_estimate"] = self._bottlenecks(rows["wrap"])

    def logarithms(self, setup: Setup, rows: Records) -> Floats:
        """ln σ with tunnelling, for each row and axis.

        Where σ is too small for a float, the one junction across the critical gap has nearly all the resistance.
        """
        assert self.decay_length
        per_junction = np.square(setup.sample.box) / setup.sample.volume / (self.junction_resistance or 1.0)
        bottlenecks, sigma = np.log(per_junction) - 2 * rows["wrap"] / self.decay_length, rows["conductivity"]
        return np.where(sigma > _TINY, np.log(np.maximum(sigma, _TINY)), bottlenecks)

    def summarize(self, setup: Setup, data: Statistics, known: Mapping[str, Estimate]) -> dict[str, Estimate]:
        material, axes, sigma = setup.material, setup.sample.periodic_axes, data.rows["conductivity"]
        ways = {"": axes}
        if material.nematic_order:
            ways |= {"_along": [material.director], "_across": [axis for axis in axes if axis != material.director]}
        # Each quantity is a factor times a power of σ.
        forms = {"conductivity": (1.0, 1)}
        if material.dimensions == 2:
            forms["sheet_resistance"] = 1.0, -1
        elif material.unit:
            forms["conductivity_si"] = per_metre(material.unit), 1
        found = {}
        for (name, form), (way, chosen) in itertools.product(forms.items(), ways.items()):
            # Tunnelling spreads σ over decades, so its mean is geometric. Without it, a sample may not conduct at all.
            if self.decay_length:
                logarithm = data.mean(self.logarithms(setup, data.rows)[:, chosen])
                found[f"log10_{name}{way}"] = logarithm.map(partial(_log10_of, *form))
                mean = logarithm.map(np.exp)
            else:
                mean = data.mean(sigma[:, chosen])
            found[name + way] = mean.map(partial(_quantity_of, *form))
        if self.decay_length:
            found["critical_distance_estimate"] = known["delta_c"].map(self._bottlenecks)
        if self.rods_resist:
            in_junctions = np.nan_to_num(data.rows["junction_share"]) * sigma
            found["junction_share"] = data.mean(in_junctions[:, axes]).over(data.mean(sigma[:, axes]))
        if self.electrode_depth is not None:
            with np.errstate(divide="ignore"):  # the samples side by side
                for axis, conductances in zip(AXES, 1 / data.rows["resistance"].T, strict=False):
                    found[f"resistance_{axis}"] = data.mean(conductances).map(np.reciprocal)
        return found

    def headings(self, setup: Setup) -> dict[str, str]:
        return {
            **{"conductivity": "sigma", "conductivity_along": "sigma along", "conductivity_across": "sigma across"},
            **{"conductivity_si": "S/m", "sheet_resistance": "ohms per square", "junction_share": "in junctions"},
            **{
                "critical_distance_estimate": "exp(-2delta_c/xi)" + "/R_j" * bool(self.junction_resistance),
                **{f"resistance_{a}": f"R {a}" for a in AXES},
            },
        }

    def contacts_per_rod(self, material: Material, density: float) -> float:
        """About how many have to be listed."""
        reach = _LISTED_DECAYS * self.decay_length if self.decay_length else material.gap
        return float(3 + density * material.theory.excluded(reach, not material.is_hard) / 2)

    def _contacts(self, setup: Setup) -> float:
        return setup.sample.rods * self.contacts_per_rod(setup.material, setup.sample.number_density)

    def check_keys(self) -> None:
        if self.resistivity is not None and self.resistance_per_length is not None:
            raise InputError("give resistivity or resistance_per_length, not both")
        if self.junction_resistance is None and (self.resistivity, self.resistance_per_length) != (None, None):
            raise InputError("rods that resist need a junction_resistance too; for welded junctions, give a tiny one")

    def check_material(self, material: Material) -> None:
        self.check_keys()
        if not self.decay_length and math.isinf(material.theory.second_virial_density(material.gap)):
            raise InputError("these rods never touch, so they have no junctions; give a gap or a decay_length")
        diameters = material.sampler.sizes.diameters
        if self.resistivity and not (
            diameters.quantiles(np.full(1, 1e-12))[0] if isinstance(diameters, Distribution) else diameters
        ):
            raise InputError("resistivity needs rods with diameters above 0; give those, or resistance_per_length")

    def check(self, setup: Setup) -> None:
        self.check_material(setup.material)
        if self._contacts(setup) > MAX_CONTACTS:
            cause = f"decay_length {self.decay_length:g}" if self.decay_length else "this density"
            raise InputError(
                f"at {cause} about {self._contacts(setup):.2g} contacts matter, "
                f"over the limit of {MAX_CONTACTS:.0g}; use fewer rods, and check the units"
            )

    def cost(self, setup: Setup) -> Cost:
        return Cost((450 if self.rods_resist else 150) * self._contacts(setup), 1e-6 * self._contacts(setup))
