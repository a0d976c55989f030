# Wires that fall on a plane one after another, each onto those before it. A wire's profile is the
# height of its axis along it: a straight line if it is rigid, and else a tent over each support.
import numpy as np

from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport qsort

from geometry cimport Contact, Segments, least, most, owner_of, prefetch, view_rods

cdef double TIE = 1e-9  # of a diameter: a gap under this is none
cdef double PARALLEL = 1e-9  # the sine of an angle

cdef enum:
    LOOK_AHEAD = 12
    FEW = 32  # knots, which are quicker to go through than to sort

# Where a wire passes over an earlier one.
cdef struct Support:
    double place  # along the wire
    double height  # of its axis, if it touches there; until the wire falls, the place along the lower one
    int32_t lower
    int32_t crossing

cdef object SUPPORT = np.dtype([("numbers", "f8", 2), ("indices", "i4", 2)])

# The arrays of a Python `Pile`.
cdef struct Pile:
    double inverse_sag  # 1 / sag_length; 0 for rigid wires
    const double* diameters
    double* lines  # rigid: the middle of each wire, its height there, and its slope
    int64_t* starts  # flexible: where each wire's knots start
    double* knots  # place and height; if they are more than FEW, in order of place


cdef int view_pile(pile, Pile* view) except -1:
    cdef const double[::1] diameters = pile.diameters
    cdef double[:, ::1] profiles = pile.profiles
    cdef int64_t[::1] starts = pile.starts
    view.inverse_sag = 1 / pile.sag_length if pile.sag_length else 0
    view.diameters, view.starts = &diameters[0], &starts[0]
    view.lines = view.knots = &profiles[0, 0]
    return 0


cdef inline double height_at(const Pile* pile, Py_ssize_t wire, double place) noexcept nogil:
    if not pile.inverse_sag:
        return pile.lines[3 * wire + 1] + pile.lines[3 * wire + 2] * (place - pile.lines[3 * wire])
    cdef int64_t start = pile.starts[wire], end = pile.starts[wire + 1], low = start, high = end, knot
    if end - start > FEW:
        while low < high:
            knot = (low + high) // 2
            if pile.knots[2 * knot] < place:
                low = knot + 1
            else:
                high = knot
        low, high = max(low - 1, start), min(low + 1, end)
    cdef double height = 0.5 * pile.diameters[wire], slope = pile.diameters[wire] * pile.inverse_sag
    for knot in range(low, high):
        height = most(height, pile.knots[2 * knot + 1] - slope * fabs(place - pile.knots[2 * knot]))
    return height


cdef inline void locate(const Segments* rods, const Contact* crossing, double* along) noexcept nogil:
    """How far from their centres two segments cross. Parallel ones do in the middle of what they share."""
    cdef const double* u = rods.axes + 3 * <Py_ssize_t>crossing.first
    cdef const double* v = rods.axes + 3 * <Py_ssize_t>crossing.second
    cdef const double* one = rods.centers + 3 * <Py_ssize_t>crossing.first
    cdef const double* other = rods.centers + 3 * <Py_ssize_t>crossing.second
    cdef double x = other[0] - one[0] + crossing.image[0] * rods.box[0]
    cdef double y = other[1] - one[1] + crossing.image[1] * rods.box[1]
    cdef double half = 0.5 * rods.lengths[crossing.first], other_half = 0.5 * rods.lengths[crossing.second]
    cdef double sine = u[0] * v[1] - u[1] * v[0], beside = x * u[0] + y * u[1]
    if fabs(sine) > PARALLEL:
        along[0] = (x * v[1] - y * v[0]) / sine
    else:
        along[0] = 0.5 * (most(beside - other_half, -half) + least(beside + other_half, half))
    along[0] = least(most(along[0], -half), half)
    along[1] = least(most((along[0] * u[0] - x) * v[0] + (along[0] * u[1] - y) * v[1], -other_half), other_half)


cdef int by_place(const void* one, const void* other) noexcept nogil:
    cdef const Support* a = <const Support*>one
    cdef const Support* b = <const Support*>other
    return (a.place > b.place) - (a.place < b.place) or (a.height > b.height) - (a.height < b.height)


cdef inline double steepest(const Support* supports, Py_ssize_t count, double beyond, const double* end,
                            const double* pivot, double* point) noexcept nogil:
    """The steepest rise from a pivot to an `end` of the wire, or to a support between that and the place `beyond`.

    `point` becomes the one that it rises to.
    """
    cdef double rise, best = (end[1] - pivot[1]) / fabs(end[0] - pivot[0]), side = end[0] - beyond
    point[0], point[1] = end[0], end[1]
    cdef Py_ssize_t k, chosen = -1
    for k in range(count):
        rise = (supports[k].height - pivot[1]) / fabs(supports[k].place - pivot[0])
        rise = rise if side * (supports[k].place - beyond) > 0 else best
        chosen = k if rise > best else chosen
        best = most(best, rise)
    if chosen >= 0:
        point[0], point[1] = supports[chosen].place, supports[chosen].height
    return best


cdef void lay_rigid(const Support* supports, Py_ssize_t count, double length, double floor,
                    double* line) noexcept nogil:
    """Finds the edge of the supports' upper hull above the middle, by swinging it about each end in turn.

    On a corner of the hull, the wire lies as level as it can.
    """
    cdef double middle = 0.5 * length, same = TIE * length, slope = 0, before
    cdef double[2] first = [0, floor], last = [length, floor], corner = [middle, floor], left = first, right = last
    cdef Py_ssize_t k, _
    for _ in range(count + 1 if length else 0):
        before = left[0]
        steepest(supports, count, middle + same, last, left, right)
        slope = -steepest(supports, count, middle - same, first, right, left)
        if left[0] == before:
            break
    line[0], line[1], line[2] = middle, right[1] + slope * (middle - right[0]), slope
    for k in range(count):
        if fabs(supports[k].place - middle) <= same:
            corner[1] = most(corner[1], supports[k].height)
    if corner[1] > line[1] and length:
        slope = least(-steepest(supports, count, middle - same, first, corner, left), 0)
        line[1], line[2] = corner[1], most(slope, steepest(supports, count, middle + same, last, corner, right))


cdef void lay_flexible(Support* supports, Py_ssize_t count, double slope, double* knots) noexcept nogil:
    """Makes a knot of each support. Sorted knots are raised onto their neighbours' tents, so that those suffice."""
    cdef Py_ssize_t k
    if count > FEW:
        qsort(supports, count, sizeof(Support), by_place)
    for k in range(count):
        knots[2 * k], knots[2 * k + 1] = supports[k].place, supports[k].height
    if count <= FEW:
        return
    for k in range(1, count):
        knots[2 * k + 1] = most(knots[2 * k + 1], knots[2 * k - 1] - slope * (knots[2 * k] - knots[2 * k - 2]))
    for k in range(count - 2, -1, -1):
        knots[2 * k + 1] = most(knots[2 * k + 1], knots[2 * k + 3] - slope * (knots[2 * k + 2] - knots[2 * k]))


cdef inline double settled(double gap, double diameter) noexcept nogil:
    return gap if gap > TIE * diameter else 0


cdef inline double gap_of(const Pile* pile, Py_ssize_t wire, double place, Py_ssize_t other,
                          double other_place) noexcept nogil:
    cdef double apart = fabs(height_at(pile, wire, place) - height_at(pile, other, other_place))
    return settled(apart - 0.5 * (pile.diameters[wire] + pile.diameters[other]), pile.diameters[max(wire, other)])


def drop(segments, const double[::1] middles, Contact[::1] crossings, pile):
    """Fills in the profiles of a `Pile`, and the gaps of the `crossings`, which are all those of these segments.

    `middles` has the place of each segment's centre along its wire.
    """
    cdef Segments rods
    cdef Pile laid
    view_rods(segments, &rods)
    view_pile(pile, &laid)
    cdef Py_ssize_t c, wire, k, count, total = crossings.shape[0], wires = len(pile.diameters)
    cdef int64_t[::1] ends = np.zeros(wires + 1, np.int64)
    cdef unsigned char[::1] space = np.zeros(total + LOOK_AHEAD, SUPPORT).view(np.uint8)
    cdef Support* supports = <Support*>&space[0]
    cdef Support* own
    cdef double along[2]
    cdef double diameter, height
    with nogil:
        for c in range(total):
            ends[owner_of(&rods, crossings[c].second) + 1] += 1
        for wire in range(wires):
            ends[wire + 1] += ends[wire]
            laid.starts[wire + 1] = ends[wire + 1]
        for c in range(total):
            wire = owner_of(&rods, crossings[min(c + LOOK_AHEAD, total - 1)].second)
            prefetch(&supports[ends[wire]])
            locate(&rods, &crossings[c], along)
            wire = owner_of(&rods, crossings[c].second)
            supports[ends[wire]] = Support(middles[crossings[c].second] + along[1],
                                           middles[crossings[c].first] + along[0],
                                           owner_of(&rods, crossings[c].first), c)
            ends[wire] += 1
        for wire in range(wires):
            own, count = supports + laid.starts[wire], laid.starts[wire + 1] - laid.starts[wire]
            diameter = laid.diameters[wire]
            for k in range(count):
                c = own[k + LOOK_AHEAD].lower
                prefetch(laid.knots + 2 * laid.starts[c] if laid.inverse_sag else laid.lines + 3 * c)
                prefetch(&crossings[own[k].crossing])
                if own[k].lower == wire:  # a fibre does not rest on its own image; the place is kept as a negative
                    own[k].height = -own[k].height
                    continue
                height = height_at(&laid, own[k].lower, own[k].height)
                own[k].height = height + 0.5 * (diameter + laid.diameters[own[k].lower])
            if laid.inverse_sag:
                lay_flexible(own, count, diameter * laid.inverse_sag, laid.knots + 2 * laid.starts[wire])
            else:
                lay_rigid(own, count, rods.lengths[wire], 0.5 * diameter, laid.lines + 3 * wire)
            for k in range(count):
                if own[k].lower == wire:
                    crossings[own[k].crossing].gap = gap_of(&laid, wire, own[k].place, wire, -own[k].height)
                    continue
                height = height_at(&laid, wire, own[k].place)
                crossings[own[k].crossing].gap = settled(height - own[k].height, diameter or height)


def set_gaps(segments, const int32_t[::1] wires, const double[::1] middles, Contact[::1] crossings, pile):
    """Sets the gaps of crossings between pieces of a finished pile. Each lies on one of `wires`, at `middles`."""
    cdef Segments rods
    cdef Pile laid
    cdef Py_ssize_t c
    cdef int32_t first, second
    cdef double along[2]
    view_rods(segments, &rods)
    view_pile(pile, &laid)
    with nogil:
        for c in range(crossings.shape[0]):
            locate(&rods, &crossings[c], along)
            first, second = crossings[c].first, crossings[c].second
            crossings[c].gap = gap_of(&laid, wires[first], middles[first] + along[0], wires[second],
                                      middles[second] + along[1])


def heights(const int32_t[::1] wires, const double[::1] places, pile):
    """The heights of the axes of these wires, at these places along them."""
    cdef Pile laid
    cdef Py_ssize_t k
    view_pile(pile, &laid)
    result = np.empty(wires.shape[0])
    cdef double[::1] found = result
    with nogil:
        for k in range(wires.shape[0]):
            found[k] = height_at(&laid, wires[k], places[k])
    return result
