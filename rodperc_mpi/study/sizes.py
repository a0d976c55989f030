"""Resolving the number of rods and the box from whichever sizes a case gives."""

import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.loadings import LOADINGS, given_measure
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.setup import Sample
from rodperc_mpi.physics.rod_checks import MAX_RODS, checked_box

# The size rule of Nigro et al.
BOX_IN_RODS = 5
LEAST_RODS = 20_000
_ALIGNED_SIDES = [0.5, 0.5, 1.0]  # the share of the longest rod that the rule counts along each axis of a nematic


def _device(settings: Mapping[str, Any], material: Material) -> Sample:
    sides, axes = settings["device"], len(material.domain.endless_axes)
    if len(sides) != axes:
        form = "[length, width, depth] in a bulk" if axes == 3 else "[length, width] in a film or a coating"
        raise InputError(f"device must be {form}, not {sides}")
    if material.is_hard:
        raise InputError("a device is cut from penetrable rods; pass --no-hard, or set hard = false")
    if settings.get("find") == "density":
        raise InputError('a device has no critical density; leave out find = "density", and sweep its loading')
    if sizes := sorted(settings.keys() & {"rods", "box", "box_shape"}):
        raise InputError(f"a device is its own box, with a random number of rods; leave out {sizes[0]}")
    if not (density := _density(settings, material)):
        raise InputError(f"a device needs a loading; give one of {', '.join(LOADINGS)}")
    box = (*checked_box(sides, axes).tolist(), *material.domain.closed_sides)
    rods = _checked_count(max(density * math.prod(box), 1), "this device")
    return Sample(rods, box, (False,) * len(box), tuple(sides), density)


def axis_reaches(material: Material, density: float, gap: float) -> Floats:
    """How far a typical rod connects along each endless axis, at this number density and across this gap."""
    length = material.distribution.weight_mean / material.theory.coil
    squares = material.orientation.mean_squares(material, density)[material.domain.endless_axes]
    return np.sqrt(length**2 * squares + (material.mean_diameter + gap) ** 2)


def box_shape(material: Material, density: float = 0.0, gap: float | None = None) -> list[float]:
    """Sides like the rods' reach along each endless axis. In a cube, aligned rods would wrap along it too early.

    They are rounded, so that the last bits of a library choose no other box.
    """
    if material.is_isotropic or not material.distribution.mean:
        return [1.0] * len(material.domain.endless_axes)
    reaches = axis_reaches(material, density, material.gap if gap is None else gap)
    return [float(f"{max(ratio, 2e-4):.3g}") for ratio in reaches / reaches.max()]


def aligned_height(material: Material, rods: int) -> float:
    """The length, with its caps, that the longest of so many rods usually has. A longer one has to tilt a little."""
    return material.distribution.quantile(1 - 0.5 / rods) + material.sampler.thickest


def _usual_shape(settings: Mapping[str, Any], material: Material) -> list[float]:
    """The box that is shaped like the rods at their threshold. It is tall enough for the longest rod of a nematic."""
    if material.is_isotropic or settings.get("find") == "density":
        return box_shape(material)
    density = given_density(settings, material) or _paper_density(material)
    theory = material.theory_at(density) or material.theory
    shape = box_shape(material, density, theory.second_virial_gap(density))
    if material.orientation.STARTS_ALIGNED and "rods" in settings:
        volume = settings["rods"] / density
        widest = math.sqrt(volume / (1.05 * aligned_height(material, settings["rods"])) ** 3)
        return [min(shape[0], float(f"{widest:.2g}"))] * 2 + [1.0]
    return shape


def _stretch(ratios: Sequence[float]) -> list[float]:
    """The sides of a box of this shape, over those of a cube of its volume."""
    shape = [ratio / max(ratios) for ratio in ratios]
    return [ratio / (math.prod(shape) ** (1 / len(shape)) or 1) for ratio in shape]


def _usual_count(settings: Mapping[str, Any], material: Material, density: float) -> int:
    """The paper's rule, for rods per volume along the endless axes. A box of the rods' own shape counts as a cube."""
    axes = len(material.domain.endless_axes)
    shares = _ALIGNED_SIDES if material.orientation.STARTS_ALIGNED else [1.0] * axes
    room = min(map(operator.truediv, _stretch(settings.get("box_shape") or shares), shares))
    needed = density * (BOX_IN_RODS * material.sampler.longest_reach / max(room, 1e-9)) ** axes
    return _checked_count(max(LEAST_RODS, needed + 0.5), "a box of 5 longest rods")


def resolve_size(settings: Mapping[str, Any], material: Material) -> Sample:
    """Sides and densities go by the endless axes alone, so a coating's `box` is the side of a square."""
    if "device" in settings:
        return _device(settings, material)
    axes, depth, is_counted = len(material.domain.endless_axes), material.depth, settings.get("find") == "density"
    if len(ratios := settings.get("box_shape") or _usual_shape(settings, material)) != axes:
        raise InputError(f"box_shape must be a list of {axes} numbers, not {ratios}")
    rods, side = settings.get("rods"), settings.get("box")
    density = _likely_density(settings, material) if is_counted else _density(settings, material)
    if rods is not None and side is not None:
        # Three rounded figures rarely agree exactly.
        if density is not None and abs((held := density * depth * side**axes) - rods) > max(0.5, 1e-3 * rods):
            raise InputError(
                f"three sizes disagree: box {side:g} at number_density {density:g} holds "
                f"{held:.6g} rods, not {rods}; give only two of them"
            )
    else:
        density = (density or _paper_density(material)) * depth
        if side is not None:
            rods = _checked_count(max(density * side**axes, is_counted))
        elif rods is None:
            rods = _usual_count(settings, material, density)
        if side is None:
            side = (rods / density) ** (1 / axes)
            if is_counted:  # from a guess, whose last digits must not matter
                step = 10.0 ** (math.floor(math.log10(side)) - 2)
                side = float(f"{math.ceil(side / step) * step:.3g}")
    sides = checked_box([side * factor for factor in _stretch(ratios)], axes).tolist()
    closed = material.domain.closed_sides
    return Sample(rods, (*sides, *closed), (True,) * axes + (False,) * len(closed) if closed else None)


def _likely_density(settings: Mapping[str, Any], material: Material) -> float:
    if material.is_hard:
        raise InputError(
            'find = "density" is for penetrable rods; for hard ones, use `rodperc loading` or sweep the density'
        )
    if given_measure(settings) or {"rods", "box"} <= settings.keys():
        raise InputError('find = "density" finds the density; give either box or rods, and no density')
    return material.likely_density()


def _density(settings: Mapping[str, Any], material: Material) -> float | None:
    name = given_measure(settings)
    return LOADINGS[name].number_density(material, settings[name]) if name else None


def given_density(settings: Mapping[str, Any], material: Material) -> float | None:
    """The number density that a loading gives, or else the rods and the box."""
    if {"rods", "box"} <= settings.keys():
        return float(settings["rods"] / settings["box"] ** len(material.domain.endless_axes) / material.depth)
    return _density(settings, material)


def _paper_density(material: Material) -> float:
    if material.is_hard:
        raise InputError("hard rods have no default density; give volume_fraction, number_density, or rods and box")
    if not material.is_bulk:
        what = "a film" if material.dimensions == 2 else "a coating"
        raise InputError(f'{what} has no default density; give number_density, or rods and box, or find = "density"')
    if (mean := material.distribution.mean) < 1e-30:
        raise InputError("spheres have no default density; give number_density, or both rods and box")
    return 2 / (math.pi * mean**2)


def _checked_count(count: float, box: str = "this box") -> int:
    if not 0.5 < count <= MAX_RODS:
        raise InputError(
            f"at this density {box} holds {count:.3g} rods, outside 1 to {MAX_RODS:,}; "
            "give rods, and check that lengths, box and number_density are in one unit"
        )
    return round(count)
