# A periodic grid of cells, and the cells that a rod passes through. Registering rods along their
# length keeps the work per rod independent of the longest rod in the box.
from libc.math cimport fabs
from libc.stdint cimport int32_t

from geometry cimport Rod, least, most

cdef struct Grid:
    int cells[3]
    double cells_per_length[3]

cdef struct Visit:
    int32_t cell  # index of the cell in the box
    int32_t at[3]  # the rod meets it at these unwrapped cell coordinates


cdef inline int floor_int(double x) noexcept nogil:
    cdef int truncated = <int>x
    return truncated - (x < truncated)


cdef inline int wrap_cell(int at, int cells) noexcept nogil:
    at += cells & -(at < 0)
    at -= cells & -(at >= cells)
    if <unsigned>at >= <unsigned>cells:
        at %= cells
        at += cells & -(at < 0)
    return at


cdef inline double safe_inverse(double slope) noexcept nogil:
    """1 / slope, kept finite so that clipping a rod parallel to a face gives no NaN."""
    return 1 / slope if fabs(slope) > 1e-100 else 1e100


cdef inline Py_ssize_t most_visits(const Grid* grid, double longest, const double* margin,
                                   const double* box, double longest_in_boxes) noexcept nogil:
    """An upper bound on what `cover` returns."""
    cdef double along = 1, across = 1
    cdef int a
    for a in range(3):
        along += least(longest, longest_in_boxes * box[a]) * grid.cells_per_length[a] + 1
        across *= 2 * margin[a] * grid.cells_per_length[a] + 2
    return <Py_ssize_t>(along * across) + 1


cdef inline int cover(const Grid* grid, const Rod* rod, const double* margin, Visit* visits) noexcept nogil:
    """Lists each periodic copy of a cell that the rod's axis comes within margin[a] of, on all axes."""
    # In cell units the axis is x + t * slope, and it is clipped to one slab after another.
    cdef double x[3]
    cdef double slope[3]
    cdef double pad[3]
    cdef int a, i, j, k, plane, row, count = 0
    cdef double enter, leave, low, high, y_low, y_high, first, last
    for a in range(3):
        x[a] = rod.center[a] * grid.cells_per_length[a]
        slope[a] = rod.axis[a] * rod.half_length * grid.cells_per_length[a]
        pad[a] = margin[a] * grid.cells_per_length[a]
    cdef double run_x = safe_inverse(slope[0]), run_y = safe_inverse(slope[1])
    for i in range(floor_int(x[0] - fabs(slope[0]) - pad[0]), floor_int(x[0] + fabs(slope[0]) + pad[0]) + 1):
        enter = (i - pad[0] - x[0]) * run_x
        leave = (i + 1 + pad[0] - x[0]) * run_x
        low = least(most(least(enter, leave), -1), 1)
        high = most(least(most(enter, leave), 1), -1)
        first = x[1] + low * slope[1]
        last = x[1] + high * slope[1]
        plane = wrap_cell(i, grid.cells[0]) * grid.cells[1]
        for j in range(floor_int(least(first, last) - pad[1]), floor_int(most(first, last) + pad[1]) + 1):
            enter = (j - pad[1] - x[1]) * run_y
            leave = (j + 1 + pad[1] - x[1]) * run_y
            y_low = least(most(least(enter, leave), low), high)
            y_high = most(least(most(enter, leave), high), low)
            enter = x[2] + y_low * slope[2]
            leave = x[2] + y_high * slope[2]
            row = (plane + wrap_cell(j, grid.cells[1])) * grid.cells[2]
            for k in range(floor_int(least(enter, leave) - pad[2]), floor_int(most(enter, leave) + pad[2]) + 1):
                visits[count].cell = row + wrap_cell(k, grid.cells[2])
                visits[count].at[0] = i
                visits[count].at[1] = j
                visits[count].at[2] = k
                count += 1
    return count
