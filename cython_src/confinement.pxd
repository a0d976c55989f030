# Hard rods between walls at z = 0 and z = thickness. A rod's `room` is the thickness less its diameter. Plain steps
# would nearly all fail in a thin layer, so these keep within the room. Each is as likely as its reverse.
from libc.math cimport fabs, sqrt

from geometry cimport Rod, least


cdef inline bint is_between_walls(const Rod* rod, double thickness, double room) noexcept nogil:
    """A rod that only just fits may reach past a wall by rounding."""
    return fabs(rod.center[2] - 0.5 * thickness) + rod.half_length * fabs(rod.axis[2]) <= 0.5 * room + 1e-13 * thickness


cdef inline bint lies_flat(const Rod* rod, double room) noexcept nogil:
    """Whether the walls keep it within 30 degrees of their plane."""
    return room < rod.half_length


cdef inline void set_rise(double* axis, double rise) noexcept nogil:
    """Gives a unit vector this z component, and keeps its azimuth."""
    cdef double scale = sqrt((1 - rise) * (1 + rise) / (axis[0] * axis[0] + axis[1] * axis[1]))
    axis[0], axis[1], axis[2] = scale * axis[0], scale * axis[1], rise


cdef inline void turn_flat(Rod* rod, double room, double angle, const double* amount) noexcept nogil:
    """Steps in the azimuth and in the z component of the axis, in which directions are uniform."""
    cdef double tangent = 0.5 * angle * amount[0], x = rod.axis[0], y = rod.axis[1]  # of half the turn
    cdef double cosine = 1 - tangent * tangent, sine = 2 * tangent  # `set_rise` scales them
    rod.axis[0], rod.axis[1] = cosine * x - sine * y, sine * x + cosine * y
    set_rise(rod.axis, rod.axis[2] + amount[1] * least(angle, 0.25 * room / rod.half_length))


cdef inline void confine_draw(Rod* rod, double thickness, double room, double chance, bint is_new_axis) noexcept nogil:
    """Takes a rod that was drawn for an endless box to the heights, and the slopes, that the walls leave."""
    rod.center[2] = 0.5 * (thickness - room) + chance * room
    if is_new_axis and lies_flat(rod, room):
        set_rise(rod.axis, rod.axis[2] * 0.5 * room / rod.half_length)
