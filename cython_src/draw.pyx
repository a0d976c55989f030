# Drawing random rods. NumPy's exp, log and sin round differently with and without AVX-512, so a
# job on mixed nodes would not be reproducible with them; these loops use libm or plain arithmetic.
import numpy as np

from libc.math cimport INFINITY, copysign, exp, fabs, isinf, log, log1p, pow, sqrt
from libc.stdint cimport uint64_t

from streams cimport bitgen_t, direction, direction_in_plane, own_stream, stream_of, uniform
from tilting cimport tilt


def place(bit_generator, Py_ssize_t count, box):
    """Centres uniform in the box, and isotropic axes."""
    cdef bitgen_t* stream = stream_of(bit_generator)
    cdef double sides[3]
    sides[:] = box
    result = np.empty((2, count, 3))
    cdef double[:, :, ::1] drawn = result
    cdef Py_ssize_t rod
    cdef int a
    with nogil:
        for rod in range(count):
            # A double under 1 times a side rounds to less than that side.
            for a in range(3):
                drawn[0, rod, a] = uniform(stream) * sides[a]
            direction(stream, &drawn[1, rod, 0])
    return result[0], result[1]


def strata(bit_generator, Py_ssize_t count):
    """One probability from each of `count` equal strata of [0, 1), in rising order."""
    cdef bitgen_t* stream = stream_of(bit_generator)
    result = np.empty(count)
    cdef double[::1] drawn = result
    cdef Py_ssize_t k
    with nogil:
        for k in range(count):
            drawn[k] = min((k + uniform(stream)) / count, 0.9999999999999999)
    return result


def exponentiate(double[::1] values, double mu, double sigma):
    """Turns each x into exp(mu + sigma * x), in place."""
    cdef Py_ssize_t k
    with nogil:
        for k in range(values.shape[0]):
            values[k] = exp(mu + sigma * values[k])


def to_weibull(double[::1] values, double shape, double scale):
    """Turns probabilities into Weibull quantiles, in place."""
    cdef Py_ssize_t k
    with nogil:
        for k in range(values.shape[0]):
            values[k] = scale * exp(log(-log1p(-values[k])) / shape)


def raise_to(double[::1] values, double exponent):
    """Turns each x into x ** exponent, in place."""
    cdef Py_ssize_t k
    with nogil:
        for k in range(values.shape[0]):
            values[k] = pow(values[k], exponent)


def align(bit_generator, double[:, ::1] axes, double strength):
    cdef bitgen_t* stream = stream_of(bit_generator)
    cdef Py_ssize_t rod
    with nogil:
        for rod in range(axes.shape[0]):
            tilt(stream, &axes[rod, 0], strength)


cdef inline void aligned_in_plane(bitgen_t* stream, double* axis, double strength) noexcept nogil:
    """An axis with density exp(strength * cos^2) of its angle to x, by rejection from a squashed circle."""
    cdef double size = fabs(strength), norm, exponent
    direction_in_plane(stream, axis)
    if isinf(size):
        axis[0], axis[1] = copysign(1, axis[0]), 0
    while 0 < size < INFINITY:
        axis[1] /= sqrt(1 + 2 * size)
        norm = sqrt(axis[0] * axis[0] + axis[1] * axis[1])
        axis[0], axis[1] = axis[0] / norm, axis[1] / norm
        exponent = size * axis[1] * axis[1]
        # The ratio of the two densities peaks at an exponent of 1/2.
        if uniform(stream) < (0.5 + exponent) * exp(0.5 - exponent):
            break
        direction_in_plane(stream, axis)
    if strength < 0:
        axis[0], axis[1] = axis[1], axis[0]


def align_each(double[:, ::1] axes, const double[::1] strengths, const uint64_t[::1] seeds, int dimensions):
    """Turns isotropic axes, in place, into those of a strength for each rod. Each draws from its own seed."""
    cdef uint64_t state
    cdef bitgen_t stream = own_stream(&state)
    cdef Py_ssize_t rod
    with nogil:
        for rod in range(axes.shape[0]):
            state = ~seeds[rod]  # a wavy fibre grows from the seed itself
            if dimensions == 2:
                aligned_in_plane(&stream, &axes[rod, 0], strengths[rod])
            elif strengths[rod]:
                tilt(&stream, &axes[rod, 0], strengths[rod])


def one_by_one(bit_generator, Py_ssize_t count, box, double strength, int probabilities, bint seeded):
    """Centres, axes, rows of uniform probabilities and any seeds, drawn rod by rod.

    So the first n rods do not depend on `count`. In a box of two sides, z is 0.
    """
    cdef bitgen_t* stream = stream_of(bit_generator)
    cdef int a, dimensions = len(box)
    cdef double sides[3]
    sides[:] = [*box, 0][:3]
    result = *np.empty((2, count, 3)), np.empty((probabilities, count)), np.empty(count * seeded, np.uint64)
    cdef double[:, ::1] centers = result[0], axes = result[1], chances = result[2]
    cdef uint64_t[::1] seeds = result[3]
    cdef Py_ssize_t rod
    with nogil:
        for rod in range(count):
            centers[rod, 2] = 0
            for a in range(dimensions):
                centers[rod, a] = uniform(stream) * sides[a]
            if dimensions == 2:
                aligned_in_plane(stream, &axes[rod, 0], strength)
            else:
                direction(stream, &axes[rod, 0])
                if strength:
                    tilt(stream, &axes[rod, 0], strength)
            for a in range(probabilities):
                chances[a, rod] = uniform(stream)
            if seeded:
                seeds[rod] = stream.next_uint64(stream.state)
    return result


def stretch(double[:, ::1] axes, scales):
    """Multiplies unit vectors by a scale along each axis, and makes them unit vectors again, in place."""
    cdef double sx, sy, sz, x, y, z, inverse
    cdef Py_ssize_t rod
    sx, sy, sz = scales
    with nogil:
        for rod in range(axes.shape[0]):
            x, y, z = sx * axes[rod, 0], sy * axes[rod, 1], sz * axes[rod, 2]
            inverse = 1 / sqrt(x * x + y * y + z * z)
            axes[rod, 0], axes[rod, 1], axes[rod, 2] = x * inverse, y * inverse, z * inverse
