"""How much light an endless cylinder takes out of a beam, by Mie's theory."""

import math

import numpy as np

from rodperc_mpi.arrays import Floats

MAX_SIZE_PARAMETER = 2000  # π D / λ


def extinction_efficiency(sizes: Floats, index: complex) -> Floats:
    """Q for unpolarized light at normal incidence: the width that is shaded, over the diameter.

    `sizes` are π D / λ, with the wavelength in the medium, and `index` is relative to the medium's.
    """
    from scipy.special import hankel1, jv, jve

    sizes = np.maximum(sizes, 1e-9)
    total = np.zeros(len(sizes))
    for order in range(math.ceil(sizes.max() + 4 * sizes.max() ** (1 / 3) + 2) + 1):
        needed = order <= sizes + 4 * np.cbrt(sizes) + 3
        x = sizes[needed]
        # The logarithmic derivative inside, from scaled functions, since those of a metal overflow.
        inside = jve(order - 1, index * x) / jve(order, index * x) - order / (index * x)
        for weight in (index * inside + order / x, inside / index + order / x):  # the field along the axis, and across
            outgoing = weight * hankel1(order, x) - hankel1(order - 1, x)
            scattered = (weight * jv(order, x) - jv(order - 1, x)) / outgoing
            total[needed] += (2 if order else 1) * np.nan_to_num(scattered.real)
    return np.asarray(total / sizes)
