# Drawing random rods. NumPy's exp, log and sin round differently with and without AVX-512, so a
# job on mixed nodes would not be reproducible with them; these loops use libm or plain arithmetic.
import numpy as np

from libc.math cimport copysign, exp, expm1, isinf, log, log1p, sqrt

from geometry cimport least
from streams cimport bitgen_t, direction, stream_of, uniform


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


cdef inline double polar_cosine(bitgen_t* stream, double strength) noexcept nogil:
    """x on [0, 1] with density exp(strength * x^2), by rejection under an exponential that touches it."""
    if isinf(strength):
        return strength > 0
    cdef double rate = strength if strength > 0 else sqrt(-2 * strength), reach = expm1(-rate), y
    while True:
        y = least(-log1p(uniform(stream) * reach) / rate, 1)
        if strength > 0:
            if uniform(stream) < exp(-strength * y * (1 - y)):
                return 1 - y
        elif uniform(stream) < exp(strength * (y - 1 / rate) * (y - 1 / rate)):
            return y


def align(bit_generator, double[:, ::1] axes, double strength):
    """Keeps the azimuth of isotropic axes, and draws their angle to z anew."""
    cdef bitgen_t* stream = stream_of(bit_generator)
    cdef Py_ssize_t rod
    cdef double cosine, scale
    with nogil:
        for rod in range(axes.shape[0]):
            cosine = polar_cosine(stream, strength)
            scale = sqrt((1 - cosine) * (1 + cosine) / (axes[rod, 0] * axes[rod, 0] + axes[rod, 1] * axes[rod, 1]))
            axes[rod, 0] *= scale
            axes[rod, 1] *= scale
            axes[rod, 2] = copysign(cosine, axes[rod, 2])
