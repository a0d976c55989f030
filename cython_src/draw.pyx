# Drawing random rods. NumPy's exp, log and sin round differently with and without AVX-512, so a
# job on mixed nodes would not be reproducible with them; these loops use libm or plain arithmetic.
import numpy as np

from libc.math cimport exp, log, log1p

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


def to_lognormal(double[::1] values, double mu, double sigma):
    """Turns standard normal quantiles into log-normal ones, in place."""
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
