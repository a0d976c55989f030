# Rods between two walls. A rod of length L with the room H between them fits at a share
# (H - L |cos θ|) / H of the heights, so the bulk's law of directions is weighted by that.
from libc.math cimport copysign, exp, fabs, isinf, sqrt
from libc.stdint cimport uint64_t

from geometry cimport least, most
from streams cimport bitgen_t, direction, direction_in_plane, own_stream, uniform
from tilting cimport tilt

cdef enum:
    MOST_TRIES = 200_000

# A factor exp(strength * cos²θ) on isotropic directions, which are then stretched by `scales` and normalized.
cdef struct Law:
    double strength
    double scales[3]
    bint is_stretched
    bint has_density  # whether it covers the whole sphere


cdef inline bint from_bulk(bitgen_t* stream, const Law* law, double room, double length, double* axis) noexcept nogil:
    """One try that draws from the law and then looks whether the rod fits."""
    cdef int a
    direction(stream, axis)
    if law.strength:
        tilt(stream, axis, law.strength)
    for a in range(3):
        axis[a] *= law.scales[a]
    cdef double norm = sqrt(axis[0] * axis[0] + axis[1] * axis[1] + axis[2] * axis[2])
    for a in range(3):
        axis[a] /= norm
    return length * fabs(axis[2]) <= room * uniform(stream)


cdef inline bint from_band(bitgen_t* stream, const Law* law, double room, double length, double* axis) noexcept nogil:
    """One try that draws an isotropic rod that fits, and then weighs it by the law."""
    cdef double steepest = room / length if length > room else 1
    cdef double taper = least(length / room, 1) if room else length > 0  # of the density, from level to steepest
    cdef double chance = 2 * uniform(stream) - 1, area = fabs(chance) * (2 - taper)
    cdef double cosine = steepest * area / (1 + sqrt(1 - taper * area)), sine = sqrt((1 - cosine) * (1 + cosine))
    direction_in_plane(stream, axis)
    axis[0], axis[1], axis[2] = sine * axis[0], sine * axis[1], copysign(cosine, chance)
    if law.strength:
        return uniform(stream) < exp(law.strength * (cosine * cosine - steepest * steepest * (law.strength > 0)))
    if not law.is_stretched:
        return True
    cdef double form = 0, level = 1 / most(law.scales[0], law.scales[1]) ** 2
    cdef int a
    for a in range(3):
        form += (axis[a] / law.scales[a]) * (axis[a] / law.scales[a])
    cdef double ratio = (level + steepest * steepest * least(1 / (law.scales[2] * law.scales[2]) - level, 0)) / form
    return uniform(stream) < ratio * sqrt(ratio)


def confine(double[:, ::1] centers, double[:, ::1] axes, const double[::1] lengths, const double[:] diameters,
            const uint64_t[::1] seeds, double thickness, const double[:] strengths, scales):
    """Draws each rod's direction and height anew, from its own seed. Returns the first rod that found no room, or -1.

    Either kind of try gives the right law when it succeeds, and where one is slow the other is mostly quick.
    """
    cdef Law law
    law.scales[:] = scales
    law.is_stretched, law.has_density = len(set(scales)) > 1, min(scales) > 0 and not isinf(strengths[0])
    cdef uint64_t state
    cdef bitgen_t stream = own_stream(&state)
    cdef Py_ssize_t rod, failed = -1
    cdef int _
    cdef double room, rise
    with nogil:
        for rod in range(lengths.shape[0]):
            state, room, law.strength = seeds[rod], thickness - diameters[rod], strengths[rod]
            for _ in range(MOST_TRIES if room >= 0 else 0):
                if law.has_density and from_band(&stream, &law, room, lengths[rod], &axes[rod, 0]):
                    break
                if from_bulk(&stream, &law, room, lengths[rod], &axes[rod, 0]):
                    break
            else:
                failed = rod
                break
            rise = lengths[rod] * fabs(axes[rod, 2])
            centers[rod, 2] = 0.5 * (diameters[rod] + rise) + uniform(&stream) * most(room - rise, 0)
    return failed
