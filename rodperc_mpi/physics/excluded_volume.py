"""Volumes of spherocylinders, averaged over a distribution of lengths."""

import math
from typing import Any

ISOTROPIC_SINE = math.pi / 4
ONSAGER_LIMIT = 3.3  # the volume fraction times L / D at which slender hard rods start to order
LEAST_NEMATIC_ASPECT = 3.5  # shorter hard rods freeze with no nematic phase between
MAX_VOLUME_FRACTION = 0.55  # of hard rods


def rod_volume(diameter: Any, mean_length: Any) -> Any:
    return math.pi * diameter**2 * (diameter / 6 + mean_length / 4)


def excluded_volume(diameter: Any, mean_length: Any) -> Any:
    """The mean volume from which one rod keeps another's centre, if their directions are isotropic."""
    caps = 4 * math.pi / 3 * diameter**3
    return caps + 2 * (math.pi * diameter**2) * mean_length + 2 * diameter * ISOTROPIC_SINE * mean_length**2


def contact_value(density: float, core: float, mean_length: float) -> float:
    """How much hard cores crowd each other: the Carnahan-Starling pair correlation at contact."""
    return contact_value_at(density * rod_volume(core, mean_length))


def contact_value_at(volume_fraction: float) -> float:
    packing = min(volume_fraction, 0.7)
    return (1 - packing / 2) / (1 - packing) ** 3


def isotropic_limit(core: float, weight_mean_length: float) -> float:
    """Roughly the volume fraction where hard rods start to order: Onsager's 3.3 D / L, bent toward spheres'."""
    return min(ONSAGER_LIMIT / (weight_mean_length / core + 3.2), 0.49)


def nematic_limit(core: float, weight_mean_length: float) -> float:
    """Roughly the volume fraction from which hard rods are wholly nematic: Onsager's 4.2 D / L, bent likewise."""
    return min(4.19 / (weight_mean_length / core + 5), 0.54)
