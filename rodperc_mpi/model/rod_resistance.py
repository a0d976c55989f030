"""Refusing circuits that leave out a resistance of the rods which would change the result.

Rods that are given no resistance are perfect conductors. No filler conducts better than silver, so where even silver
rods would take a good part of the power, the user has to say what the rods are. And a rod resists only along its axis,
which is too little where the current mostly crosses rods.

Given rods are judged as they are. A material is judged on small samples with a seed of their own, so the verdict comes
quickly, and depends on the material and its loading alone.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Floats, finite_number
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.resistors import Resistors, share_volume
from rodperc_mpi.model.setup import Sampling, Setup
from rodperc_mpi.physics.circuits.conductance import (
    conductivities,
    connected,
    resistance_of,
    solved_along,
    wrap_thresholds,
)
from rodperc_mpi.physics.circuits.network import Network
from rodperc_mpi.physics.circuits.resistances import Resistances
from rodperc_mpi.physics.circuits.specimen import periodic
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.units import checked_unit, per_metre

_SILVER = 1.59e-8  # ohm metres
_MOST_SHARE = 0.1
_SLIGHT_EXCESS = 0.01  # over the rule of mixtures, which a box of rods may show by chance
_ASPECT_OF_LINES = 100  # rods with no diameter get the benefit of the doubt, as stout wires
_MOST_JUNCTIONS = 1000  # that a given rod is taken to have
# Work is counted in segments and junctions: that of one sample, that of all, and what a sample costs however small.
_SAMPLE_WORK, _ALL_WORK, _LEAST_WORK = 15_000, 45_000, 200
_ENOUGH_SAMPLES, _BURN_IN = 40, 50
_WAYS_OUT = "give their resistivity or resistance_per_length, or state with resistivity = 0 that they are ideal"


def _of_silver(rods: Rods, unit: str) -> Floats:
    """The resistance per length that each rod would have."""
    diameters = np.where(rods.diameters > 0, rods.diameters, rods.lengths.mean() / _ASPECT_OF_LINES or math.inf)
    return np.asarray(_SILVER * per_metre(unit) / (math.pi / 4 * np.square(diameters)))


def _is_negligible(rods: Rods, resistances: Resistances, added: Floats, junctions: float) -> bool:
    """Whether rods with so many junctions each are sure to take little power, if these resistances are `added`.

    A rod of resistance R whose junctions conduct G together takes at most RG/2 of their power.
    """
    law = resistances.junction
    most = float((added * rods.lengths).max()) * junctions * law.strongest / law.ohms / 2
    return bool(law.strongest) and most < _MOST_SHARE


def _periodic_shares(rods: Rods, resistances: Resistances, added: Floats) -> dict[int, float]:
    """For each periodic axis that conducts, the share of the power in the rods to which resistance is `added`."""
    network, axes = Network(periodic(rods)), np.flatnonzero(rods.periodic).tolist()
    if not (axes and len(network.specimen.origins)):
        return {}
    resistances = replace(resistances, per_length=resistances.per_length + added)
    found = solved_along(network, resistances, axes, wrap_thresholds(network, resistances))
    chosen = added[network.specimen.origins] > 0
    return {axis: solved.share_of(chosen) for axis, solved in found.items() if solved.conductance}


def _shares_between(
    rods: Rods, resistances: Resistances, added: Floats, axes: Sequence[int], depth: float
) -> dict[int, float]:
    """The same between electrodes, along each of these axes."""
    resistances = replace(resistances, per_length=resistances.per_length + added)
    found = {axis: connected(rods, resistances, axis, depth) for axis in axes}
    return {
        axis: solved.share_of(added[specimen.origins] > 0)
        for axis, (specimen, solved) in found.items()
        if solved and 0 < solved.conductance < math.inf
    }


def _check_share(share: float) -> None:
    if share > _MOST_SHARE:
        raise InputError(
            f"rods with no resistance given are perfect conductors, but even silver ({_SILVER:g} ohm m) would take "
            f"{share:.0%} of the power here; {_WAYS_OUT}"
        )


def check_given_rods(
    rods: Rods,
    resistances: Resistances,
    unit: str | None,
    are_unstated: NDArray[np.bool_] | bool,
    electrode_axes: Sequence[int] = (),
    electrode_depth: float = 0.0,
) -> None:
    """Judges the circuits between electrodes along these axes; or with no such axes, the periodic circuit."""
    if not (unit and np.any(are_unstated)):
        return
    added = _of_silver(rods, checked_unit("unit", unit)) * are_unstated
    longest = float(rods.lengths.max() + rods.diameters.max()) + resistances.gap
    shortest_way = rods.box.min() - 2 * finite_number("electrode_depth", electrode_depth)
    may_bridge = bool(electrode_axes) and longest >= shortest_way
    if not may_bridge and _is_negligible(rods, resistances, added, _MOST_JUNCTIONS):
        return
    if electrode_axes:
        shares = _shares_between(rods, resistances, added, electrode_axes, electrode_depth)
    else:
        shares = _periodic_shares(rods, resistances, added)
    _check_share(max(shares.values(), default=0.0))


def _small_samples(setup: Setup, resistors: Resistors) -> Iterator[tuple[Rods, int]]:
    """Samples like those of a setup, in a box that is no larger than it has to be, each with its junctions' key."""
    material, sample, endless = setup.material, setup.sample, setup.material.domain.endless_axes
    density = sample.number_density
    work_per_rod = material.sampler.mean_segments + resistors.contacts_per_rod(material, density)
    shrinking = (_SAMPLE_WORK / (work_per_rod * density * sample.volume)) ** (1 / len(endless))
    lengths_a_side = 4 if sample.device else 2 if material.is_hard else 0.25
    least = lengths_a_side * material.sampler.longest_reach + 3 * material.sampler.thickest + material.gap
    box = tuple(
        min(side, max(shrinking * side, least)) if axis in endless else side for axis, side in enumerate(sample.box)
    )
    rods = max(round(density * math.prod(box)), 1)
    count = math.ceil(_ALL_WORK / (rods * work_per_rod + _LEAST_WORK))
    sampling = Sampling(seed=0, realizations=count, burn_in=_BURN_IN if material.is_hard else None)
    small = Setup("small samples", material, replace(sample, rods=rods, box=box), sampling)
    return ((small.draw(index), small.junction_key(index)) for index in range(count))


def _check_not_shorted(setup: Setup, resistors: Resistors) -> None:
    """A device that one perfect conductor bridges has no resistance at all, whatever the units."""
    for rods, key in _small_samples(setup, resistors):
        may_bridge = rods.lengths.max() + rods.diameters.max() + setup.material.gap >= setup.sample.box[0] * (1 - 1e-9)
        if may_bridge and resistance_of(connected(rods, resistors.resistances(setup, rods, key), 0, 0.0)[1]) == 0:
            raise InputError(f"single rods join the electrodes, and have no resistance; {_WAYS_OUT}")


def _check_rule_of_mixtures(setup: Setup, resistors: Resistors) -> None:
    """No material conducts more than φ/resistivity, but dense, stubby rods with good junctions would seem to."""
    material, density, given = setup.material, setup.sample.number_density, resistors.resistivity
    conductors = [each.name for each in material.filler.sizes.members if each.conducts]
    least = min(given.get(name or "", 0.0) for name in conductors) if isinstance(given, Mapping) else given
    if not least or not share_volume(setup) or resistors.overlaps_conduct == "each" or setup.sample.device:
        return
    most = setup.volume_fraction / (least * per_metre(material.unit))
    # If each rod followed the field, the rods would stay under that bound, and the junctions would add about this.
    step = material.sampler.thickest + material.gap + (resistors.decay_length or 0.0)
    added = density * resistors.contacts_per_rod(material, density) * step**2 / resistors.junction_ohms
    if added < _SLIGHT_EXCESS * most:
        return
    found = [
        conductivities(Network(periodic(rods)), resistors.resistances(setup, rods, key))[0][0]
        for rods, key in _small_samples(setup, resistors)
    ]
    if (ratio := float(np.nanmax(np.mean(found, axis=0))) / most) > 1 + _SLIGHT_EXCESS:
        raise InputError(
            f"these rods would conduct {ratio:.3g} times as well as the rule of mixtures allows, since they resist "
            "only along their axes; give a junction_resistance that includes the way across a rod, or a lower loading"
        )


def check_rod_resistance(setup: Setup, resistors: Resistors, junction_factor: float = 1.0) -> None:
    """Judges a material at the loading of a setup, where the junctions resist so many times more than is given."""
    material, sample = setup.material, setup.sample
    resistors = resistors.with_rods_times(1 / junction_factor)  # only the ratio of the two shapes the currents
    _check_rule_of_mixtures(setup, resistors)
    if not resistors.unstated_species(material):
        return
    longest = material.distribution.longest + material.sampler.thickest + material.gap
    if sample.device and longest >= sample.box[0]:
        _check_not_shorted(setup, resistors)
    if not (unit := material.unit):
        return

    def added_to(rods: Rods) -> Floats:
        silver = _of_silver(rods, unit) / resistors.conducting_section(setup) / junction_factor
        return np.asarray(silver * resistors.are_unstated(material, rods))

    scattered = material.sampler.independent(1000, sample.box, np.random.SFC64(0))
    junctions = 2 * resistors.contacts_per_rod(material, sample.number_density)
    if _is_negligible(scattered, resistors.resistances(setup, scattered), added_to(scattered), junctions):
        return
    by_axis = defaultdict[int, list[float]](list)
    for rods, key in _small_samples(setup, resistors):
        circuit = rods, resistors.resistances(setup, rods, key), added_to(rods)
        found = _shares_between(*circuit, [0], 0.0) if sample.device else _periodic_shares(*circuit)
        for axis, share in found.items():
            by_axis[axis].append(share)
        if any(len(shares) == _ENOUGH_SAMPLES for shares in by_axis.values()):
            break
    _check_share(max((math.fsum(shares) / len(shares) for shares in by_axis.values()), default=0.0))


def check_rods_of(setup: Setup, resistors: Resistors, rods: Rods, key: int, axes: Sequence[int], depth: float) -> None:
    """Judges given rods that belong to a setup, with electrodes along these axes."""
    resistors.check_rods(setup, rods)
    material, resistances = setup.material, resistors.resistances(setup, rods, key)
    check_given_rods(rods, resistances, material.unit, resistors.are_unstated(material, rods), axes, depth)
