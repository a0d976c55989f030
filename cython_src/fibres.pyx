# Fibres as chains of points: growing worm-like ones, and cutting any into segments.
import numpy as np

from libc.math cimport cos, exp, floor, log, sin, sqrt, tanh
from libc.stdint cimport int32_t, int64_t, uint64_t

from geometry cimport dot
from streams cimport bitgen_t, direction, direction_in_plane, normal, own_stream, uniform


cdef inline void bend(bitgen_t* stream, double* tangent, double power) noexcept nogil:
    """Turns by an angle with cos = 2 u^power - 1, whose mean is (1 - power) / (1 + power), toward any side."""
    cdef double side[3]
    cdef double cosine = 2 * exp(power * log(1 - uniform(stream))) - 1, along, squared = 0
    cdef int a
    while squared < 0.01:  # a direction too near the tangent would leave a rough normal
        direction(stream, side)
        along = dot(side, tangent)
        squared = 1 - along * along
    cdef double sine = sqrt((1 - cosine) * (1 + cosine) / squared)
    for a in range(3):
        tangent[a] = cosine * tangent[a] + sine * (side[a] - along * tangent[a])
    squared = 1.5 - 0.5 * dot(tangent, tangent)  # keeps rounding from adding up
    for a in range(3):
        tangent[a] *= squared


cdef inline void bend_in_plane(bitgen_t* stream, double* tangent, double width) noexcept nogil:
    """Turns by a normal angle, whose mean cosine is exp(-width^2 / 2)."""
    cdef double angle = width * normal(stream)
    cdef double cosine = cos(angle), sine = sin(angle)
    tangent[0], tangent[1] = cosine * tangent[0] - sine * tangent[1], sine * tangent[0] + cosine * tangent[1]


cdef inline void put(double* points, Py_ssize_t steps, const double* center, const double* axis) noexcept nogil:
    """Mirrors a chain from the origin so that its ends lie along `axis`, and moves its middle to `center`."""
    cdef double mirror[3]
    cdef double middle[3]
    cdef const double* last = points + 3 * steps
    # Of the axis and its opposite, the one further from the chain's own gives a well-defined mirror.
    cdef double reach = sqrt(dot(last, last)) * (1 if dot(last, axis) > 0 else -1), twice
    cdef Py_ssize_t p
    cdef int a
    for a in range(3):
        mirror[a] = last[a] + reach * axis[a]
        middle[a] = 0.5 * (points[3 * (steps // 2) + a] + points[3 * ((steps + 1) // 2) + a])
    cdef double scale = 2 / dot(mirror, mirror) if reach else 0
    for p in range(steps + 1):
        for a in range(3):
            points[3 * p + a] -= middle[a]
        twice = scale * dot(points + 3 * p, mirror)
        for a in range(3):
            points[3 * p + a] += center[a] - twice * mirror[a]


def grow(const double[:, ::1] centers, const double[:, ::1] axes, const double[::1] lengths,
         const uint64_t[::1] seeds, const int64_t[::1] starts, const double[:] persistence, int dimensions):
    """Points of worm-like chains, with <t(0).t(s)> = exp(-s / persistence[i]) between their equal segments.

    Fibre i has points starts[i] to starts[i + 1] - 1, and depends on its own seed alone.
    """
    result = np.zeros((starts[starts.shape[0] - 1], 3))
    cdef double[:, ::1] points = result
    cdef double tangent[3]
    cdef double step, stiffness
    cdef uint64_t state
    cdef bitgen_t stream = own_stream(&state)
    cdef Py_ssize_t fibre, p, steps
    cdef int a
    with nogil:
        for fibre in range(lengths.shape[0]):
            state, steps = seeds[fibre], starts[fibre + 1] - starts[fibre] - 1
            step = lengths[fibre] / steps
            stiffness = (tanh(0.5 * step / persistence[fibre]) if dimensions == 3
                         else sqrt(2 * step / persistence[fibre]))
            if dimensions == 3:
                direction(&stream, tangent)
            else:
                direction_in_plane(&stream, tangent)
            for p in range(starts[fibre], starts[fibre] + steps):
                for a in range(3):
                    points[p + 1, a] = points[p, a] + step * tangent[a]
                if dimensions == 3:
                    bend(&stream, tangent, stiffness)
                else:
                    bend_in_plane(&stream, tangent, stiffness)
            put(&points[starts[fibre], 0], steps, &centers[fibre, 0], &axes[fibre, 0])
    return result


cdef inline double unit_between(const double* start, const double* end, double* axis) noexcept nogil:
    """The distance of two points, and the way from one to the other; x if they coincide."""
    cdef int a
    for a in range(3):
        axis[a] = end[a] - start[a]
    cdef double length = sqrt(dot(axis, axis))
    for a in range(3):
        axis[a] = axis[a] / length if length else a == 0
    return length


def cut(double[:, ::1] points, const int64_t[::1] starts, periods):
    """Moves each chain of two or more points, by its middle, into the box of `periods` (0 for an open axis).

    Returns the middle, end-to-end direction and length of each chain; and the centre, axis, length and
    chain of each segment.
    """
    cdef Py_ssize_t fibre, p, s, count = starts.shape[0] - 1, total = points.shape[0] - count
    chains = np.empty((count, 3)), np.empty((count, 3)), np.zeros(count)
    segments = np.empty((total, 3)), np.empty((total, 3)), np.empty(total), np.empty(total, np.int32)
    cdef double[:, ::1] middles = chains[0], directions = chains[1], centers = segments[0], axes = segments[1]
    cdef double[::1] contours = chains[2], lengths = segments[2]
    cdef int32_t[::1] owners = segments[3]
    cdef double box[3]
    cdef double left, shift
    cdef int a
    box[:] = periods
    with nogil:
        for fibre in range(count):
            # Segment s = p - fibre runs from point p to the next.
            for p in range(starts[fibre], starts[fibre + 1] - 1):
                s = p - fibre
                lengths[s], owners[s] = unit_between(&points[p, 0], &points[p + 1, 0], &axes[s, 0]), fibre
                contours[fibre] += lengths[s]
            p, left = starts[fibre], 0.5 * contours[fibre]
            unit_between(&points[p, 0], &points[starts[fibre + 1] - 1, 0], &directions[fibre, 0])
            while p < starts[fibre + 1] - 2 and left > lengths[p - fibre]:
                left -= lengths[p - fibre]
                p += 1
            for a in range(3):
                middles[fibre, a] = points[p, a] + left * axes[p - fibre, a]
                shift = box[a] * floor(middles[fibre, a] / box[a]) if box[a] else 0
                middles[fibre, a] -= shift
                for s in range(starts[fibre], starts[fibre + 1] if shift else 0):
                    points[s, a] -= shift
            for p in range(starts[fibre], starts[fibre + 1] - 1):
                for a in range(3):
                    centers[p - fibre, a] = 0.5 * (points[p, a] + points[p + 1, a])
    return chains, segments
