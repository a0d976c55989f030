# Turning isotropic directions into those of the Maier-Saupe law about z.
from libc.math cimport copysign, exp, expm1, isinf, log1p, sqrt

from geometry cimport least
from streams cimport bitgen_t, uniform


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


cdef inline void tilt(bitgen_t* stream, double* axis, double strength) noexcept nogil:
    """Keeps the azimuth of an isotropic axis, and draws its angle to z anew."""
    cdef double cosine = polar_cosine(stream, strength)
    cdef double scale = sqrt((1 - cosine) * (1 + cosine) / (axis[0] * axis[0] + axis[1] * axis[1]))
    axis[0] *= scale
    axis[1] *= scale
    axis[2] = copysign(cosine, axis[2])
