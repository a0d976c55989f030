# The thresholds of a list of contacts. They need four union-finds: one for each `span` axis, which
# omits the contacts through that axis's faces, and one with image offsets for `wrap`. Most contacts cross
# no face, so they are merged once for all four, in a fifth over the rods: unsorted, if they lie well below
# every threshold. A cluster of that one gets a node in the four only when it comes to a face.
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport INT32_MAX, INT32_MIN, int32_t, int64_t, uint32_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset

from forest cimport BATCH, crossed_axes, merge_below, near_root, unite
from geometry cimport Contact, Segments, most, owner_of, prefetch, radius_of, view_rods
from rodperc_mpi._kernels.scratch cimport Scratch

cdef enum:
    FACES = 6  # nodes 2a and 2a + 1 stand for the faces normal to axis a
    WRAP = 3  # the forest with offsets; forests 0 to 2 are for `span`
    ALL_AXES = 0b111
    ALL_FORESTS = 0b1111
    FACE_WEIGHT = 1_000_000_000  # outweighs any cluster, so that faces stay roots until they meet
    LOOK_AHEAD = 16
    LOW = ALL_FORESTS + 1  # buckets for the links that need no sorting
    CROWDED = 24  # links in a bucket, from which insertion is too slow a sort

# One cache miss serves all four forests. A root's parent is minus the size of its tree.
cdef struct Node:
    int32_t parent[4]
    uint32_t offset[4]  # from the parent in forest WRAP, in boxes, modulo 2**32


cdef inline int32_t find_with_offset(Node* nodes, int32_t node, uint32_t* offset) noexcept nogil:
    """The root of a node. Adds the node's offset from that root to `offset`."""
    cdef int32_t above
    cdef int a
    while nodes[node].parent[WRAP] >= 0:
        above = nodes[node].parent[WRAP]
        if nodes[above].parent[WRAP] >= 0:
            nodes[node].parent[WRAP] = nodes[above].parent[WRAP]
            for a in range(4):
                nodes[node].offset[a] += nodes[above].offset[a]
        for a in range(4):
            offset[a] += nodes[node].offset[a]
        node = nodes[node].parent[WRAP]
    return node


cdef inline int unite_with_offset(Node* nodes, const Contact* link) noexcept nogil:
    """Merges two clusters, or returns a bit for each axis that the closed loop winds around."""
    cdef uint32_t to_first[4]
    cdef uint32_t to_second[4]
    cdef int a, winding = 0, sign = 1
    for a in range(4):
        to_first[a] = to_second[a] = 0
    cdef int32_t one = find_with_offset(nodes, link.first, to_first)
    cdef int32_t other = find_with_offset(nodes, link.second, to_second)
    for a in range(3):
        to_first[a] += <uint32_t>link.image[a] - to_second[a]
        winding |= (to_first[a] != 0) << a
    if one == other:
        return winding
    if nodes[one].parent[WRAP] > nodes[other].parent[WRAP]:
        one, other, sign = other, one, -1
    nodes[one].parent[WRAP] += nodes[other].parent[WRAP]
    nodes[other].parent[WRAP] = one
    for a in range(3):
        nodes[other].offset[a] = <uint32_t>sign * to_first[a]
    return 0


cdef inline bint has_node(int32_t entry) noexcept nogil:
    """Among the rods, a root holds minus its size or else INT32_MIN + its node."""
    return entry < INT32_MIN // 2


cdef inline int32_t node_of(int32_t* parent, int32_t root, int32_t* node_count) noexcept nogil:
    cdef bint fresh = not has_node(parent[root])
    parent[root] = INT32_MIN + node_count[0] if fresh else parent[root]
    node_count[0] += fresh
    return parent[root] - INT32_MIN


cdef inline bint to_nodes(Contact* link, int32_t* parent, int32_t* node_count) noexcept nogil:
    """Puts nodes in the place of a link's rods; or is false if merging the rods is all that it takes."""
    cdef int32_t one = near_root(parent, link.first)
    if not link._uses >> WRAP:  # to a face
        link.first = node_of(parent, one, node_count)
        return True
    cdef int32_t other = near_root(parent, link.second)
    if link._uses != ALL_FORESTS:
        link.first, link.second = node_of(parent, one, node_count), node_of(parent, other, node_count)
        return True
    cdef int32_t kept = min(parent[one], parent[other]), lost = max(parent[one], parent[other])
    cdef int32_t swap = (one ^ other) & -(parent[one] > parent[other])
    cdef bint apart = one != other
    parent[other ^ swap] = one ^ swap
    parent[one ^ swap] = kept + (lost & -(apart & (not has_node(kept))))
    link.first, link.second = kept & INT32_MAX, lost & INT32_MAX
    return apart & has_node(lost)


cdef void add_in_order(int32_t* parent, Node* nodes, const Contact* links, Py_ssize_t total,
                       int spans_left, int wraps_left, double* result) noexcept nogil:
    """Notes the gaps of the links that complete span x, y, z and wrap x, y, z, for the axes whose bits are set."""
    cdef Contact link
    cdef Py_ssize_t c
    cdef int32_t node_count = FACES
    cdef int a, uses, done
    for c in range(total):
        prefetch(&parent[links[min(c + LOOK_AHEAD, total - 1)].first])
        prefetch(&parent[links[min(c + LOOK_AHEAD, total - 1)].second])
        link = links[c]
        if not to_nodes(&link, parent, &node_count):
            continue
        uses = link._uses & spans_left
        for a in range(3):
            if uses >> a & 1:
                unite(&nodes[0].parent[a], sizeof(Node) // sizeof(int32_t), link.first, link.second)
                if nodes[2 * a].parent[a] >= 0 or nodes[2 * a + 1].parent[a] >= 0:
                    result[a] = link.gap
                    spans_left &= ~(1 << a)
        if wraps_left and link._uses >> WRAP:
            done = unite_with_offset(nodes, &link) & wraps_left
            wraps_left &= ~done
            for a in range(3 if done else 0):
                if done >> a & 1:
                    result[3 + a] = link.gap
        if not spans_left | wraps_left:
            break


cdef int by_gap(const void* a, const void* b) noexcept nogil:
    return ((<Contact*>a).gap > (<Contact*>b).gap) - ((<Contact*>a).gap < (<Contact*>b).gap)


cdef inline Py_ssize_t bucket_of(const Contact* link, double floor, double scale) noexcept nogil:
    """Links up to `floor` go by their forests, so that the branches on those are predictable."""
    cdef Py_ssize_t above = LOW + <Py_ssize_t>(most(link.gap - floor, 0) * scale)
    return link._uses + (above - link._uses & -(link.gap > floor))


cdef void sort_above(const Contact* links, Py_ssize_t count, double floor, int64_t* ends, Contact* to) noexcept nogil:
    """Copies links in order of gap, except among those up to `floor`. `ends` has room for each bucket."""
    cdef Py_ssize_t c, place, start = 0
    cdef double top = floor
    cdef Contact link
    for c in range(count):
        top = most(top, links[c].gap)
    cdef double scale = count / most(top - floor, 1e-290)
    # Gaps are spread about evenly, so a bucket for each link leaves little to do.
    memset(ends, 0, (LOW + count + 1) * sizeof(int64_t))
    for c in range(count):
        ends[bucket_of(&links[c], floor, scale)] += 1
    for c in range(LOW + count + 1):
        start, ends[c] = start + ends[c], start
    for c in range(count):
        place = bucket_of(&links[c], floor, scale)
        to[ends[place]] = links[c]
        ends[place] += 1
    for c in range(LOW, LOW + count + 1):
        if ends[c] - ends[c - 1] > CROWDED:
            qsort(to + ends[c - 1], ends[c] - ends[c - 1], sizeof(Contact), by_gap)
    for c in range(ends[LOW - 1] + 1, count):
        if to[c].gap < to[c - 1].gap:
            link, place = to[c], c
            while place and link.gap < to[place - 1].gap:
                to[place] = to[place - 1]
                place -= 1
            to[place] = link


cdef Py_ssize_t contract(int32_t* parent, const Contact[::1] contacts, double floor, Contact* links,
                         Py_ssize_t* crossings) noexcept nogil:
    """Merges the inner contacts up to `floor`, lists the links left, and counts those that cross a face."""
    cdef Py_ssize_t c, left = 0, count = 0, crossing = 0
    cdef int32_t one, other
    cdef int crossed
    if contacts.shape[0]:
        left = merge_below(&contacts[0], contacts.shape[0], floor, ALL_AXES, parent, links)
    for c in range(left):
        prefetch(&parent[links[min(c + LOOK_AHEAD, left - 1)].first])
        prefetch(&parent[links[min(c + LOOK_AHEAD, left - 1)].second])
        one, other = near_root(parent, links[c].first), near_root(parent, links[c].second)
        crossed = crossed_axes(&links[c])
        links[count] = links[c]
        links[count].first, links[count].second, links[count]._uses = one, other, ALL_FORESTS & ~crossed
        count += (one != other) | (crossed != 0)
        crossing += crossed != 0
    crossings[0] = crossing
    return count


cdef inline double extent_of(const Segments* rods, Py_ssize_t index, int a) noexcept nogil:
    """From the centre to an end, along an axis of the box."""
    return 0.5 * rods.lengths[index] * fabs(rods.axes[3 * index + a])


cdef inline double beyond_faces(const Segments* rods, Py_ssize_t index, const double* middle,
                                const double* inner) noexcept nogil:
    """How far an axis reaches out of the box that has the half sides `inner` about `middle`."""
    cdef const double* center = rods.centers + 3 * index
    cdef double x = fabs(center[0] - middle[0]) + extent_of(rods, index, 0) - inner[0]
    cdef double y = fabs(center[1] - middle[1]) + extent_of(rods, index, 1) - inner[1]
    return most(most(x, y), fabs(center[2] - middle[2]) + extent_of(rods, index, 2) - inner[2])


cdef class Merger:
    """Keeps its work space from one call to the next, so each thread needs its own."""

    cdef Scratch face_space, parent_space, link_space, bucket_space, order_space, node_space

    def __cinit__(self):
        self.face_space, self.parent_space, self.link_space = Scratch(), Scratch(), Scratch()
        self.bucket_space, self.order_space, self.node_space = Scratch(), Scratch(), Scratch()

    cdef Py_ssize_t list_faces(self, const Segments* rods, double up_to) except -1 nogil:
        """Puts the contacts with faces in `face_space`, and returns their number."""
        cdef Py_ssize_t index, start = 0, count = 0, room = 0
        cdef Contact* found = <Contact*>self.face_space.reserve(0)
        cdef double half, center, diameter, gap
        cdef int32_t near[BATCH]
        cdef Contact blank
        memset(&blank, 0, sizeof(Contact))
        cdef int a, k, side, listed
        cdef Segments own = rods[0]  # which the compiler can keep in registers
        cdef double middle[3]
        cdef double inner[3]
        for a in range(3):
            middle[a] = 0.5 * rods.box[a]
            inner[a] = (1 - 1e-9) * middle[a] - (0.5 + 1e-9) * (up_to + rods.core) if a < rods.dimensions else INFINITY
        # Sorting a batch out first needs no branch, which would be a coin toss in a small box.
        while start < rods.count:
            listed = 0
            for index in range(start, min(start + BATCH, rods.count)):
                near[listed] = index
                listed += beyond_faces(&own, index, middle, inner) + radius_of(&own, index) >= 0
            if count + FACES * listed > room:
                room = 2 * count + FACES * listed
                found = <Contact*>self.face_space.reserve(room * sizeof(Contact), count * sizeof(Contact))
            for k in range(listed):
                index = near[k]
                diameter, blank.first = own.core + 2 * radius_of(&own, index), owner_of(&own, index)
                for a in range(own.dimensions):
                    center, half = own.centers[3 * index + a], extent_of(&own, index, a)
                    for side in range(2):
                        gap = 2 * ((own.box[a] - center if side else center) - half) - diameter
                        found[count] = blank
                        found[count].gap, found[count].second, found[count]._uses = most(gap, 0), 2 * a + side, 1 << a
                        count += gap <= up_to
            start += BATCH
        return count

    def face_contacts(self, segments, double up_to, dtype):
        """Contacts from each rod to the faces within `up_to` of a segment; `second` is the face, 2a or 2a + 1."""
        cdef Segments rods
        view_rods(segments, &rods)
        return self.face_space.take(self.list_faces(&rods, up_to), dtype)

    cdef int merge(self, Py_ssize_t rod_count, const Contact[::1] contacts, Py_ssize_t face_count, double floor,
                   int spans, int wraps, double* result) except -1 nogil:
        """Contacts up to `floor` come in any order, so a result not above it is only known to be that low."""
        cdef Py_ssize_t c, crossing = 0
        cdef int a
        cdef int32_t* parent = <int32_t*>self.parent_space.reserve(rod_count * sizeof(int32_t))
        cdef Contact* links = <Contact*>self.link_space.reserve((contacts.shape[0] + face_count + 1) * sizeof(Contact))
        memset(parent, -1, rod_count * sizeof(int32_t))
        cdef Py_ssize_t count = contract(parent, contacts, floor, links, &crossing)
        memcpy(links + count, self.face_space.data, face_count * sizeof(Contact))
        count += face_count
        cdef Contact* ordered = <Contact*>self.order_space.reserve(count * sizeof(Contact))
        cdef int64_t* ends = <int64_t*>self.bucket_space.reserve((LOW + count + 1) * sizeof(int64_t))
        sort_above(links, count, floor, ends, ordered)
        cdef Py_ssize_t node_count = FACES + min(2 * crossing + face_count, rod_count)
        cdef Node* nodes = <Node*>self.node_space.reserve(node_count * sizeof(Node))
        for c in range(node_count):
            for a in range(4):
                nodes[c].parent[a], nodes[c].offset[a] = -1, 0
        for c in range(FACES):
            nodes[c].parent[c // 2], result[c] = -FACE_WEIGHT, INFINITY
        add_in_order(parent, nodes, ordered, count, spans, wraps, result)
        return 0

    def bottlenecks(self, segments, const Contact[::1] contacts, double up_to, double floor, bint as_counts):
        """Span and then wrap along each axis; inf where these contacts do not reach it, and NaN for an open axis.

        `contacts` are those of rods up to `up_to`; `as_counts` if `to_rods` has made counts of their gaps.
        `floor` is a guess at a value under all results, and only speed depends on it.
        """
        cdef Segments rods
        cdef double result[6]
        cdef Py_ssize_t c, face_count, rod_count
        cdef Contact* faces
        cdef int a, axes, wraps = 0
        cdef bint too_high = False
        view_rods(segments, &rods)
        axes, rod_count, periodic = rods.dimensions, owner_of(&rods, rods.count - 1) + 1, segments.periodic
        for a in range(axes):
            wraps |= <bint>periodic[a] << a
        with nogil:
            face_count = self.list_faces(&rods, up_to)
            faces = <Contact*>self.face_space.data
            for c in range(face_count if as_counts else 0):
                faces[c].gap = faces[c].first + 1
            self.merge(rod_count, contacts, face_count, most(floor, 0), (1 << axes) - 1, wraps, result)
            for a in range(6):
                too_high |= result[a] <= floor
            if too_high and floor > 0:
                self.merge(rod_count, contacts, face_count, 0, (1 << axes) - 1, wraps, result)
        self.face_space.rest()
        self.parent_space.rest()
        self.link_space.rest()
        self.bucket_space.rest()
        self.order_space.rest()
        self.node_space.rest()
        return [result[a] for a in range(axes)] + [result[3 + a] if wraps >> a & 1 else NAN for a in range(axes)]
