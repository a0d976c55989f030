# The thresholds of a list of contacts. They need four union-finds: one for each `span` axis, which
# omits the contacts through that axis's faces, and one with image offsets for `wrap`. Most contacts cross
# no face, so they are merged once for all four, in a fifth over the rods: unsorted, if they lie well below
# every threshold. A cluster of that one gets a node in the four only when it comes to a face.
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport INT32_MAX, INT32_MIN, int32_t, int64_t, uint32_t
from libc.stdlib cimport qsort
from libc.string cimport memset

from forest cimport crossed_axes, find, merge_below, unite
from geometry cimport Contact, Rod, Segments, least, most, prefetch, radius_of, read_rod, view_rods
from rodperc_mpi._kernels.scratch cimport Scratch

cdef enum:
    FACES = 6  # nodes 2a and 2a + 1 stand for the faces normal to axis a
    WRAP = 3  # the forest with offsets; forests 0 to 2 are for `span`
    ALL_AXES = 0b111
    ALL_FORESTS = 0b1111
    FACE_WEIGHT = 1_000_000_000  # outweighs any cluster, so that faces stay roots until they meet
    LOOK_AHEAD = 16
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
    cdef int32_t one = find(parent, 1, link.first)
    if not link._uses >> WRAP:  # to a face
        link.first = node_of(parent, one, node_count)
        return True
    cdef int32_t other = find(parent, 1, link.second)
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


cdef inline Py_ssize_t bucket_of(const Contact* link, double floor, double bottom, double scale) noexcept nogil:
    """Above `floor`, 2 and up. Below, faces come last, so that like links follow each other."""
    cdef Py_ssize_t above = 2 + <Py_ssize_t>(most(link.gap - bottom, 0) * scale)
    return above & -(link.gap > floor) | (link._uses >> WRAP == 0) & (link.gap <= floor)


cdef void sort_above(const Contact* links, Py_ssize_t count, double floor, int64_t* ends, Contact* to) noexcept nogil:
    """Copies links in order of gap, except among those up to `floor`. `ends` has room for count + 3."""
    cdef Py_ssize_t c, place, start = 0
    cdef double bottom = most(floor, 0), top = bottom
    cdef Contact link
    for c in range(count):
        top = most(top, links[c].gap)
    cdef double scale = count / most(top - bottom, 1e-290)
    # Gaps are spread about evenly, so a bucket for each link leaves little to do.
    memset(ends, 0, (count + 3) * sizeof(int64_t))
    for c in range(count):
        ends[bucket_of(&links[c], floor, bottom, scale)] += 1
    for c in range(count + 3):
        start, ends[c] = start + ends[c], start
    for c in range(count):
        place = bucket_of(&links[c], floor, bottom, scale)
        to[ends[place]] = links[c]
        ends[place] += 1
    for c in range(2, count + 3):
        if ends[c] - ends[c - 1] > CROWDED:
            qsort(to + ends[c - 1], ends[c] - ends[c - 1], sizeof(Contact), by_gap)
    for c in range(ends[1] + 1, count):
        if to[c].gap < to[c - 1].gap:
            link, place = to[c], c
            while place and link.gap < to[place - 1].gap:
                to[place] = to[place - 1]
                place -= 1
            to[place] = link


cdef Py_ssize_t contract(int32_t* parent, const Contact[::1] contacts, const Contact[::1] faces, double floor,
                         Contact* links, Py_ssize_t* outer) noexcept nogil:
    """Merges the inner contacts up to `floor`, and lists the links left. Counts their ends that need a node."""
    cdef Py_ssize_t c, left = 0, count = 0, crossing = 0
    cdef int32_t one, other
    cdef int crossed
    if contacts.shape[0]:
        left = merge_below(&contacts[0], contacts.shape[0], floor, ALL_AXES, parent, links)
    for c in range(left):
        prefetch(&parent[links[min(c + LOOK_AHEAD, left - 1)].first])
        prefetch(&parent[links[min(c + LOOK_AHEAD, left - 1)].second])
        one, other, crossed = find(parent, 1, links[c].first), find(parent, 1, links[c].second), crossed_axes(&links[c])
        links[count] = links[c]
        links[count].first, links[count].second, links[count]._uses = one, other, ALL_FORESTS & ~crossed
        count += (one != other) | (crossed != 0)
        crossing += crossed != 0
    for c in range(faces.shape[0]):
        links[count] = faces[c]
        links[count]._uses = 1 << faces[c].second // 2
        count += 1
    outer[0] = 2 * crossing + faces.shape[0]
    return count


cdef class Merger:
    """Keeps its work space from one call to the next, so each thread needs its own."""

    cdef Scratch face_space, parent_space, link_space, bucket_space, order_space, node_space

    def __cinit__(self):
        self.face_space, self.parent_space, self.link_space = Scratch(), Scratch(), Scratch()
        self.bucket_space, self.order_space, self.node_space = Scratch(), Scratch(), Scratch()

    def face_contacts(self, rods, double up_to, dtype):
        """Contacts from each segment to the faces within `up_to` of it; `second` is the face, 2a or 2a + 1."""
        cdef Segments view
        cdef Rod rod
        cdef double half, nearest, diameter
        cdef double gaps[FACES]
        cdef Py_ssize_t index, count = 0, room = 0
        cdef Contact* found = <Contact*>self.face_space.reserve(0)
        cdef int a, face
        view_rods(rods, &view)
        for face in range(FACES):
            gaps[face] = INFINITY
        with nogil:
            for index in range(view.count):
                read_rod(&view, index, &rod)
                nearest, diameter = INFINITY, view.core + 2 * radius_of(&view, index)
                for a in range(view.dimensions):
                    half = rod.half_length * fabs(rod.axis[a])
                    gaps[2 * a] = 2 * (rod.center[a] - half) - diameter
                    gaps[2 * a + 1] = 2 * (view.box[a] - rod.center[a] - half) - diameter
                    nearest = least(nearest, least(gaps[2 * a], gaps[2 * a + 1]))
                if nearest > up_to:
                    continue
                if count + FACES > room:
                    room = 2 * (count + FACES)
                    found = <Contact*>self.face_space.reserve(room * sizeof(Contact), count * sizeof(Contact))
                for face in range(FACES):
                    memset(&found[count], 0, sizeof(Contact))
                    found[count].gap, found[count].first, found[count].second = most(gaps[face], 0), index, face
                    count += gaps[face] <= up_to
        return self.face_space.take(count, dtype)

    def bottlenecks(self, Py_ssize_t rod_count, const Contact[::1] contacts, const Contact[::1] faces, double floor,
                    periodic):
        """Span and then wrap along each axis; inf where these contacts do not reach it, and NaN for an open axis.

        Contacts up to `floor` are taken in any order, so a result that is not above it is only known to be that low.
        """
        cdef double result[6]
        cdef Py_ssize_t c, outer = 0, node_count
        cdef int a, axes = len(periodic), wraps = 0
        for a in range(axes):
            wraps |= <bint>periodic[a] << a
        cdef int32_t* parent = <int32_t*>self.parent_space.reserve(rod_count * sizeof(int32_t))
        cdef Contact* links = <Contact*>self.link_space.reserve(
            (contacts.shape[0] + faces.shape[0] + 1) * sizeof(Contact))
        cdef Contact* ordered
        cdef Node* nodes
        cdef Py_ssize_t count
        with nogil:
            memset(parent, -1, rod_count * sizeof(int32_t))
            count = contract(parent, contacts, faces, floor, links, &outer)
            ordered = <Contact*>self.order_space.reserve(count * sizeof(Contact))
            sort_above(links, count, floor, <int64_t*>self.bucket_space.reserve((count + 3) * sizeof(int64_t)), ordered)
            node_count = FACES + min(outer, rod_count)
            nodes = <Node*>self.node_space.reserve(node_count * sizeof(Node))
            for c in range(node_count):
                for a in range(4):
                    nodes[c].parent[a], nodes[c].offset[a] = -1, 0
            for c in range(FACES):
                nodes[c].parent[c // 2], result[c] = -FACE_WEIGHT, INFINITY
            add_in_order(parent, nodes, ordered, count, (1 << axes) - 1, wraps, result)
        self.parent_space.rest()
        self.link_space.rest()
        self.bucket_space.rest()
        self.order_space.rest()
        self.node_space.rest()
        return [result[a] for a in range(axes)] + [result[3 + a] if wraps >> a & 1 else NAN for a in range(axes)]
