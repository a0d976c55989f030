# The thresholds of a list of contacts. They need four union-finds: one for each `span` axis, which
# omits the contacts through that axis's faces, and one with image offsets for `wrap`. Most contacts lie
# well below every threshold and cross no face, so they are merged once, unsorted, for all four.
import numpy as np

from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport INT32_MIN, int32_t, int64_t, uint32_t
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


cdef inline int32_t node_of(int32_t* parent, int32_t rod, int32_t* node_count) noexcept nogil:
    """Numbers the merged clusters as they are met. A numbered root holds INT32_MIN + its node."""
    cdef int32_t root = find(parent, 1, rod)
    cdef bint fresh = parent[root] >= INT32_MIN // 2
    parent[root] = INT32_MIN + node_count[0] if fresh else parent[root]
    node_count[0] += fresh
    return parent[root] - INT32_MIN


cdef void add_in_order(Node* nodes, const Contact* links, const int64_t* order, Py_ssize_t total,
                       int spans_left, int wraps_left, double* result) noexcept nogil:
    """Notes the gaps of the links that complete span x, y, z and wrap x, y, z, for the axes whose bits are set."""
    cdef const Contact* link
    cdef Py_ssize_t c
    cdef int a, uses, done
    for c in range(total):
        prefetch(&links[order[min(c + 2 * LOOK_AHEAD, total - 1)]])
        link = &links[order[min(c + LOOK_AHEAD, total - 1)]]
        prefetch(&nodes[link.first])
        prefetch(&nodes[link.second])
        link = &links[order[c]]
        uses = link._uses & spans_left
        for a in range(3):
            if uses >> a & 1:
                unite(&nodes[0].parent[a], sizeof(Node) // sizeof(int32_t), link.first, link.second)
                if nodes[2 * a].parent[a] >= 0 or nodes[2 * a + 1].parent[a] >= 0:
                    result[a] = link.gap
                    spans_left &= ~(1 << a)
        if wraps_left and link._uses >> WRAP:
            done = unite_with_offset(nodes, link) & wraps_left
            wraps_left &= ~done
            for a in range(3 if done else 0):
                if done >> a & 1:
                    result[3 + a] = link.gap
        if not spans_left | wraps_left:
            break


cdef class Merger:
    """Keeps its work space from one call to the next, so each thread needs its own."""

    cdef Scratch face_space, parent_space, link_space, node_space
    cdef Contact* links
    cdef Py_ssize_t link_count, unsorted
    cdef int32_t node_count

    def __cinit__(self):
        self.face_space, self.parent_space = Scratch(), Scratch()
        self.link_space, self.node_space = Scratch(), Scratch()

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

    cdef int contract(self, Py_ssize_t rod_count, const Contact[::1] contacts, const Contact[::1] faces,
                      double floor) except -1 nogil:
        """Merges the inner contacts up to `floor`, and lists the links left between clusters and faces.

        The first `unsorted` of them are those up to `floor`.
        """
        cdef int32_t* parent = <int32_t*>self.parent_space.reserve(rod_count * sizeof(int32_t))
        cdef Contact* links = <Contact*>self.link_space.reserve(
            (contacts.shape[0] + faces.shape[0] + 1) * sizeof(Contact))
        cdef Contact link
        cdef Py_ssize_t c, left = 0, count = 0, low = 0
        cdef int32_t node_count = FACES
        cdef bint below
        memset(parent, -1, rod_count * sizeof(int32_t))
        if contacts.shape[0]:
            left = merge_below(&contacts[0], contacts.shape[0], floor, ALL_AXES, parent, links)
        for c in range(left):
            prefetch(&parent[links[min(c + LOOK_AHEAD, left - 1)].first])
            prefetch(&parent[links[min(c + LOOK_AHEAD, left - 1)].second])
            link = links[c]
            link.first = node_of(parent, link.first, &node_count)
            link.second = node_of(parent, link.second, &node_count)
            link._uses = ALL_FORESTS & ~crossed_axes(&link)
            links[count] = link
            count += (link.first != link.second) | (link._uses != ALL_FORESTS)
        for c in range(faces.shape[0]):
            link = faces[c]
            link.first = node_of(parent, link.first, &node_count)
            link._uses = 1 << link.second // 2
            links[count] = link
            count += 1
        for c in range(count):
            link = links[c]
            below = link.gap <= floor
            links[c] = links[low if below else c]
            links[low if below else c] = link
            low += below
        self.links, self.link_count, self.unsorted, self.node_count = links, count, low, node_count
        return 0

    cdef sorted_order(self):
        cdef double[::1] gaps = np.empty(self.link_count - self.unsorted)
        cdef Py_ssize_t c
        for c in range(gaps.shape[0]):
            gaps[c] = self.links[self.unsorted + c].gap
        cdef const int64_t[::1] ranked = gaps.base.argsort()
        order = np.empty(self.link_count + 1, np.int64)
        cdef int64_t[::1] places = order
        for c in range(self.link_count):
            places[c] = c if c < self.unsorted else self.unsorted + ranked[c - self.unsorted]
        return order

    def bottlenecks(self, Py_ssize_t rod_count, const Contact[::1] contacts, const Contact[::1] faces, double floor,
                    periodic):
        """Span and then wrap along each axis; inf where these contacts do not reach it, and NaN for an open axis.

        Contacts up to `floor` are taken in any order, so a result that is not above it is only known to be that low.
        """
        cdef double result[6]
        cdef Node* nodes
        cdef Py_ssize_t c
        cdef int a, axes = len(periodic), wraps = 0
        for a in range(axes):
            wraps |= <bint>periodic[a] << a
        with nogil:
            self.contract(rod_count, contacts, faces, floor)
        self.parent_space.rest()
        cdef const int64_t[::1] order = self.sorted_order()
        with nogil:
            nodes = <Node*>self.node_space.reserve(self.node_count * sizeof(Node))
            for c in range(self.node_count):
                for a in range(4):
                    nodes[c].parent[a], nodes[c].offset[a] = -1, 0
            for c in range(FACES):
                nodes[c].parent[c // 2], result[c] = -FACE_WEIGHT, INFINITY
            add_in_order(nodes, self.links, &order[0], self.link_count, (1 << axes) - 1, wraps, result)
        self.link_space.rest()
        self.node_space.rest()
        return [result[a] for a in range(axes)] + [result[3 + a] if wraps >> a & 1 else NAN for a in range(axes)]
