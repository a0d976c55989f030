# Junctions: the local minima of the distance between two fibres, and where along each they lie.
# The search gives the least distance of each pair of segments. Such a point is no junction if a
# neighbouring segment comes closer still, or if a kink has made it beside a closer one.
import numpy as np

from libc.math cimport fabs
from libc.stdlib cimport qsort

from geometry cimport Approach, Contact, Rod, Segments, dot, least, most, owner_of, read_rod, rod_distance, view_rods

# Segments count as parallel under this squared sine. The others are shares of the sample's size: what
# rounding may do to a slope, and how far apart two places may be and still be one. On a grid of pixels
# exact ties are common, so nothing here is decided by less than those.
cdef double PARALLEL = 1e-12, LEVEL = 1e-10, SAME = 1e-9

# A stretch over which two fibres are equally close: one point, unless they are parallel there.
cdef struct Meeting:
    Contact contact
    double distance
    double start[2]  # along the first fibre and along the second, from their first points
    double end[2]
    double same  # SAME as a length, for the comparisons

cdef object MEETING = np.dtype([("contact", "V24"), ("numbers", "f8", 6)])


cdef inline bint slopes_down(const Segments* rods, Py_ssize_t index, double along, const double* toward,
                             double sign, double level, double same) noexcept nogil:
    """Whether, from this point of a segment, its fibre goes on in the direction sign * toward."""
    cdef double half = 0.5 * rods.lengths[index]
    cdef Py_ssize_t step = 1 if along >= half - same else -1 if along <= same - half else 0
    cdef Py_ssize_t following = index + step
    if step == 0 or not 0 <= following < rods.count or owner_of(rods, following) != owner_of(rods, index):
        return False
    return sign * step * dot(toward, rods.axes + 3 * following) > level


cdef bint meet(const Segments* rods, const double* middles, const Contact* contact, double size,
               Meeting* meeting) noexcept nogil:
    """Describes a contact of two segments. Returns whether it is a local minimum for their fibres."""
    cdef Rod first, second
    cdef Approach approach
    cdef int image[3]
    cdef int a
    read_rod(rods, contact.first, &first)
    read_rod(rods, contact.second, &second)
    for a in range(3):
        image[a] = contact.image[a]
    meeting.contact, meeting.same = contact[0], SAME * size
    meeting.contact.first, meeting.contact.second = owner_of(rods, contact.first), owner_of(rods, contact.second)
    meeting.distance = rod_distance(&first, &second, image, rods.box, &approach)
    cdef double cosine = dot(first.axis, second.axis), beside = dot(approach.between, first.axis)
    cdef double low = most(beside - second.half_length, -first.half_length)
    cdef double high = least(beside + second.half_length, first.half_length)
    cdef bint parallel = 1 - cosine * cosine < PARALLEL and high > low + meeting.same
    if not parallel:
        low = high = approach.along
    cdef double opposite = dot(approach.between, second.axis)
    cdef double low_there = least(most(low * cosine - opposite, -second.half_length), second.half_length)
    cdef double high_there = least(most(high * cosine - opposite, -second.half_length), second.half_length)
    meeting.start[0], meeting.end[0] = middles[contact.first] + low, middles[contact.first] + high
    meeting.start[1], meeting.end[1] = middles[contact.second] + low_there, middles[contact.second] + high_there
    if rods.owners == NULL or parallel:
        return True
    # A short segment's axis is rounded more.
    cdef double lever = most(first.half_length + second.half_length, SAME * size)
    cdef double level = LEVEL * size * (1 + meeting.distance / lever)
    return not (slopes_down(rods, contact.first, low, approach.shortest, 1, level, meeting.same)
                or slopes_down(rods, contact.second, low_there, approach.shortest, -1, level, meeting.same))


cdef inline void face_one_way(Meeting* meeting) noexcept nogil:
    """A fibre meets its own image as that image meets it. Takes the image whose first step is negative."""
    cdef Contact* contact = &meeting.contact
    cdef int a, step = contact.image[0] or contact.image[1] or contact.image[2]
    if contact.first != contact.second or step < 0:
        return
    for a in range(3):
        contact.image[a] = -contact.image[a]
    meeting.start[0], meeting.start[1] = meeting.start[1], meeting.start[0]
    meeting.end[0], meeting.end[1] = meeting.end[1], meeting.end[0]
    if meeting.start[0] > meeting.end[0]:
        for a in range(2):
            meeting.start[a], meeting.end[a] = meeting.end[a], meeting.start[a]


cdef inline int compare_pairs(const Meeting* a, const Meeting* b) noexcept nogil:
    cdef int axis, order = a.contact.first - b.contact.first or a.contact.second - b.contact.second
    for axis in range(2, -1, -1):
        order = order or a.contact.image[axis] - b.contact.image[axis]
    return order


cdef inline int compare(double a, double b, double same) noexcept nogil:
    return (a > b + same) - (a < b - same)


cdef inline int compare_places(const Meeting* a, const Meeting* b, double same) noexcept nogil:
    return (compare(a.start[0], b.start[0], same) or compare(a.start[1], b.start[1], same)
            or compare(a.end[0], b.end[0], same) or compare(a.end[1], b.end[1], same)
            or compare(a.distance, b.distance, same))


cdef int by_place(const void* one, const void* other) noexcept nogil:
    cdef const Meeting* a = <const Meeting*>one
    cdef const Meeting* b = <const Meeting*>other
    return compare_pairs(a, b) or compare_places(a, b, a.same) or compare_places(a, b, 0)


cdef int by_distance(const void* one, const void* other) noexcept nogil:
    cdef const Meeting* a = <const Meeting*>one
    return compare(a.distance, (<const Meeting*>other).distance, a.same) or by_place(one, other)


cdef Py_ssize_t joined(Meeting* group, Py_ssize_t count, double same) noexcept nogil:
    """Joins the stretches of one pair, in order along the first fibre, that go on from each other."""
    cdef Py_ssize_t m, k, kept = 0
    cdef Meeting* earlier
    for m in range(count):
        for k in range(kept - 1, -1, -1):
            earlier = &group[k]
            if (fabs(group[m].start[0] - earlier.end[0]) <= same and fabs(group[m].start[1] - earlier.end[1]) <= same
                    and fabs(group[m].distance - earlier.distance) <= same):
                earlier.end[0], earlier.end[1] = group[m].end[0], group[m].end[1]
                earlier.distance = least(earlier.distance, group[m].distance)
                earlier.contact.gap = least(earlier.contact.gap, group[m].contact.gap)
                break
            if lies_on(&group[m], earlier, same):
                earlier.contact.gap = least(earlier.contact.gap, group[m].contact.gap)
                break
        else:
            group[kept] = group[m]
            kept += 1
    return kept


cdef inline bint lies_on(const Meeting* point, const Meeting* stretch, double same) noexcept nogil:
    """For the points that rounding has put just out of order."""
    return (point.end[0] <= stretch.end[0] + same and fabs(point.distance - stretch.distance) <= same
            and least(stretch.start[1], stretch.end[1]) - same <= point.start[1]
            and point.start[1] <= most(stretch.start[1], stretch.end[1]) + same)


cdef inline double place(const Meeting* meeting, int fibre) noexcept nogil:
    return 0.5 * (meeting.start[fibre] + meeting.end[fibre])


cdef Py_ssize_t thinned(Meeting* group, Py_ssize_t count, double same) noexcept nogil:
    """In order of distance d, drops each that lies within 2d of a kept one along both fibres."""
    cdef Py_ssize_t m, k, kept = 0
    cdef double within
    qsort(group, count, sizeof(Meeting), by_distance)
    for m in range(count):
        within = 2 * group[m].distance + same
        for k in range(kept):
            if (fabs(place(&group[m], 0) - place(&group[k], 0)) <= within
                    and fabs(place(&group[m], 1) - place(&group[k], 1)) <= within):
                break
        else:
            group[kept] = group[m]
            kept += 1
    return kept


cdef Py_ssize_t sifted(Meeting* meetings, Py_ssize_t count, double same) noexcept nogil:
    """Keeps the junctions among meetings whose first fibres are in order."""
    cdef Py_ssize_t m, end, left, start = 0, kept = 0
    while start < count:
        end = start + 1
        while end < count and meetings[end].contact.first == meetings[start].contact.first:
            end += 1
        qsort(meetings + start, end - start, sizeof(Meeting), by_place)
        start = end
    start = 0
    while start < count:
        end = start + 1
        while end < count and compare_pairs(&meetings[start], &meetings[end]) == 0:
            end += 1
        left = end - start
        if left > 1:
            left = thinned(meetings + start, joined(meetings + start, left, same), same)
        for m in range(start, start + left):
            meetings[kept] = meetings[m]
            kept += 1
        start = end
    return kept


def junctions(segments, const double[::1] middles, const Contact[::1] contacts):
    """The junctions among contacts of segments, and their places along both rods, shape (junctions, 2).

    `middles` has the place of each segment's centre. Straight rods keep the order of `contacts`. For
    fibres, those must be in order of their first segment, and the result is in order of pair.
    """
    cdef Segments rods
    cdef Py_ssize_t c, count = 0
    view_rods(segments, &rods)
    cdef double size = max(segments.box[:rods.dimensions]) + segments.lengths.max()
    cdef unsigned char[::1] space = np.empty(contacts.shape[0] + 1 if rods.owners else 1, MEETING).view(np.uint8)
    cdef Meeting* meetings = <Meeting*>&space[0]
    places = np.empty((contacts.shape[0], 2))
    cdef double[:, ::1] along = places
    if rods.owners == NULL:
        with nogil:
            for c in range(contacts.shape[0]):
                meet(&rods, &middles[0], &contacts[c], size, meetings)
                along[c, 0], along[c, 1] = place(meetings, 0), place(meetings, 1)
        return contacts.base, places
    found = np.empty(contacts.shape[0], contacts.base.dtype)
    cdef Contact[::1] out = found
    with nogil:
        for c in range(contacts.shape[0]):
            if meet(&rods, &middles[0], &contacts[c], size, &meetings[count]):
                face_one_way(&meetings[count])
                count += 1
        count = sifted(meetings, count, SAME * size)
        for c in range(count):
            out[c], along[c, 0], along[c, 1] = meetings[c].contact, place(&meetings[c], 0), place(&meetings[c], 1)
    return found[:count], places[:count]
