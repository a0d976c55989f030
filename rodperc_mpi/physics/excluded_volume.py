"""Volumes of spherocylinders, averaged over a distribution of lengths."""

import math
from typing import Any

ISOTROPIC_SINE = math.pi / 4


def rod_volume(diameter: Any, mean_length: Any) -> Any:
    return math.pi * diameter**2 * (diameter / 6 + mean_length / 4)


def excluded_volume(diameter: Any, mean_length: Any, mean_sine: float = ISOTROPIC_SINE) -> Any:
    """The mean volume from which one rod keeps another's centre; `mean_sine` is of their angle."""
    caps, sides, crossing = _terms(diameter, mean_sine)
    return caps + 2 * sides * mean_length + crossing * mean_length**2


def branching_volume(
    diameter: float, mean_length: float, mean_square_length: float, mean_sine: float = ISOTROPIC_SINE, core: float = 0.0
) -> float:
    """The largest eigenvalue of the excluded volume as a kernel over lengths, less that of the core.

    Times the number density, it is the number of new rods that each step away from a rod reaches
    when loops are ignored. The second-virial threshold is where that number is 1.
    """
    # The kernel a + b(L + L') + cLL' maps the functions x + yL onto themselves.
    a, b, c = (x - y for x, y in zip(_terms(diameter, mean_sine), _terms(core, mean_sine), strict=True))
    trace = a + 2 * b * mean_length + c * mean_square_length
    determinant = (a * c - b * b) * (mean_square_length - mean_length**2)
    return trace / 2 + math.sqrt(max(trace * trace / 4 - determinant, 0.0))


def contact_value(density: float, core: float, mean_length: float) -> float:
    """How much hard cores crowd each other: the Carnahan-Starling pair correlation at contact."""
    packing = min(density * rod_volume(core, mean_length), 0.7)
    return (1 - packing / 2) / (1 - packing) ** 3


def isotropic_limit(core: float, weight_mean_length: float) -> float:
    """Roughly the volume fraction where hard rods start to order: Onsager's 3.3 D / L, bent toward spheres'."""
    return min(3.3 / (weight_mean_length / core + 3.2), 0.49)


def _terms(diameter: float, mean_sine: float) -> tuple[float, float, float]:
    return 4 * math.pi / 3 * diameter**3, math.pi * diameter**2, 2 * diameter * mean_sine
