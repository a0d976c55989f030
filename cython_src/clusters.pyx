# Cluster merging. The six thresholds need four union-finds: one for each `span` axis, which omits
# the contacts through that axis's faces, and one with image offsets for `wrap`. Most contacts lie
# well below every threshold and cross no face, so they are merged once, unsorted, for all four.
import numpy as np

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t, uint32_t

from geometry cimport Contact, least, most, prefetch

cdef enum:
    FACES = 6  # nodes 2a and 2a + 1 stand for the faces normal to axis a
    WRAP = 3  # the forest with offsets; forests 0 to 2 are for `span`
    LOOK_AHEAD = 16

# One cache miss serves all four forests. A root's parent is minus the size of its tree.
cdef struct Node:
    int32_t parent[4]
    uint32_t offset[4]  # from the parent in forest WRAP, in boxes, modulo 2**32

cdef object NODE = np.dtype([("parent", "i4", 4), ("offset", "u4", 4)])


cdef inline int32_t find(int32_t* parent, Py_ssize_t stride, int32_t node) noexcept nogil:
    cdef int32_t above = parent[node * stride], top
    while above >= 0:
        top = parent[above * stride]
        if top < 0:
            return above
        parent[node * stride] = top
        node = top
        above = parent[node * stride]
    return node


cdef inline void unite(int32_t* parent, Py_ssize_t stride, int32_t one, int32_t other) noexcept nogil:
    one = find(parent, stride, one)
    other = find(parent, stride, other)
    if one == other:
        return
    cdef int32_t size = parent[one * stride] + parent[other * stride]
    cdef int32_t swap = (one ^ other) & -(parent[one * stride] > parent[other * stride])
    parent[(one ^ swap) * stride] = size
    parent[(other ^ swap) * stride] = one ^ swap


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


cdef inline int crossed_axes(const Contact* contact) noexcept nogil:
    return (contact.image[0] != 0) | (contact.image[1] != 0) << 1 | (contact.image[2] != 0) << 2


cdef Py_ssize_t merge_below(const Contact[::1] contacts, double floor, int cut_axes,
                            int32_t[::1] parent, Contact[::1] rest) noexcept nogil:
    """Merges the contacts up to `floor` that cross no cut axis. Copies the others, if given room."""
    cdef Py_ssize_t c, start = 0, total = contacts.shape[0], kept = 0
    cdef int32_t pairs[2 * 256]
    cdef int p, merged
    cdef bint merge
    cdef const Contact* contact
    # Sorting a batch out first needs no branch, and lets its parents load meanwhile.
    while start < total:
        merged = 0
        for c in range(start, min(start + 256, total)):
            contact = &contacts[c]
            merge = (contact.gap <= floor) & (crossed_axes(contact) & cut_axes == 0)
            pairs[2 * merged] = contact.first
            pairs[2 * merged + 1] = contact.second
            prefetch(&parent[contact.first])
            prefetch(&parent[contact.second])
            merged += merge
            if rest.shape[0]:
                rest[kept] = contact[0]
                kept += not merge
        for p in range(merged):
            unite(&parent[0], 1, pairs[2 * p], pairs[2 * p + 1])
        start += 256
    return kept


def labels(Py_ssize_t rod_count, const Contact[::1] contacts, int cut_axis):
    """For each rod, one rod of its cluster, without the contacts through the faces of `cut_axis` (3: none)."""
    cdef int32_t[::1] parent = np.full(rod_count, -1, np.int32)
    cdef Contact[::1] nowhere = np.empty(0, contacts.base.dtype)
    result = np.empty(rod_count, np.int32)
    cdef int32_t[::1] label = result
    cdef Py_ssize_t rod
    with nogil:
        merge_below(contacts, INFINITY, 1 << cut_axis, parent, nowhere)
        for rod in range(rod_count):
            label[rod] = find(&parent[0], 1, rod)
    return result


def face_contacts(rods, double up_to, dtype):
    """Contacts from each rod to the faces within `up_to` of it; `second` is the face, 2a or 2a + 1."""
    cdef const double[:, ::1] centers = rods.centers, axes = rods.axes
    cdef const double[::1] lengths = rods.lengths
    cdef double core = rods.core_diameter, half, nearest
    cdef double box[3]
    cdef double gaps[FACES]
    cdef Py_ssize_t rod, count = 0, total = lengths.shape[0]
    cdef int a, face
    box[:] = rods.box
    result = np.zeros(4 * int(total ** 0.75) + 2 * FACES, dtype)
    cdef Contact[::1] found = result
    with nogil:
        for rod in range(total):
            nearest = INFINITY
            for a in range(3):
                half = 0.5 * lengths[rod] * fabs(axes[rod, a])
                gaps[2 * a] = 2 * (centers[rod, a] - half) - core
                gaps[2 * a + 1] = 2 * (box[a] - centers[rod, a] - half) - core
                nearest = least(nearest, least(gaps[2 * a], gaps[2 * a + 1]))
            if nearest > up_to:
                continue
            if count + FACES > found.shape[0]:
                with gil:
                    found = result = np.concatenate([result, np.zeros_like(result)])
            for face in range(FACES):
                found[count].gap = most(gaps[face], 0)
                found[count].first = rod
                found[count].second = face
                count += gaps[face] <= up_to
    return result[:count]


cdef inline int32_t node_of(int32_t* parent, int32_t rod, int32_t* node_count) noexcept nogil:
    """Numbers the merged clusters as they are met. A numbered root holds INT32_MIN + its node."""
    cdef int32_t root = find(parent, 1, rod)
    cdef int32_t first_node = -2147483647 - 1
    cdef bint fresh = parent[root] >= first_node // 2
    parent[root] = first_node + node_count[0] if fresh else parent[root]
    node_count[0] += fresh
    return parent[root] - first_node


def contract(Py_ssize_t rod_count, const Contact[::1] contacts, const Contact[::1] faces, double floor):
    """The links left between clusters and faces after merging the inner contacts up to `floor`.

    Returns the number of nodes, the links, and how many of them, at the front, are up to `floor`.
    """
    cdef int32_t[::1] parents = np.full(rod_count, -1, np.int32)
    cdef int32_t* parent = &parents[0]
    result = np.empty(contacts.shape[0] + faces.shape[0] + 1, contacts.base.dtype)
    cdef Contact[::1] links = result
    cdef Contact link
    cdef Py_ssize_t c, left, count = 0, low = 0
    cdef int32_t node_count = FACES
    cdef bint below
    with nogil:
        left = merge_below(contacts, floor, 7, parents, links)
        for c in range(left):
            prefetch(&parent[links[min(c + LOOK_AHEAD, left - 1)].first])
            prefetch(&parent[links[min(c + LOOK_AHEAD, left - 1)].second])
            link = links[c]
            link.first = node_of(parent, link.first, &node_count)
            link.second = node_of(parent, link.second, &node_count)
            link._uses = 15 & ~crossed_axes(&link)
            links[count] = link
            count += (link.first != link.second) | (link._uses != 15)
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
    return node_count, result[:count], low


def bottlenecks(Py_ssize_t node_count, const Contact[::1] links, const int64_t[::1] order):
    """The gaps of the links that complete span x, y, z and wrap x, y, z; inf where none does."""
    cdef Node[::1] storage = np.empty(node_count, NODE)
    cdef Node* nodes = &storage[0]
    cdef const Contact* link
    cdef double result[6]
    cdef Py_ssize_t c, total = order.shape[0]
    cdef int a, uses, done, spans_left = 7, wraps_left = 7
    with nogil:
        for a in range(6):
            result[a] = INFINITY
        for c in range(node_count):
            for a in range(4):
                nodes[c].parent[a] = -1
                nodes[c].offset[a] = 0
        # The faces outweigh any cluster, so they stay roots until they meet.
        for c in range(FACES):
            nodes[c].parent[c // 2] = -1000000000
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
    return list(result)


def count_up_to(const Contact[::1] contacts, limits):
    """How many contacts have a gap of at most each of six limits."""
    cdef double limit[6]
    cdef int64_t count[6]
    cdef Py_ssize_t c
    cdef int k
    limit[:] = limits
    count[:] = [0, 0, 0, 0, 0, 0]
    with nogil:
        for c in range(contacts.shape[0]):
            for k in range(6):
                count[k] += contacts[c].gap <= limit[k]
    return list(count)


def forest(Py_ssize_t rod_count, const Contact[::1] contacts):
    """The indices of the contacts that, taken in order, each join two clusters."""
    cdef int32_t[::1] parent = np.full(rod_count, -1, np.int32)
    result = np.empty(rod_count, np.int64)
    cdef int64_t[::1] chosen = result
    cdef Py_ssize_t c, count = 0
    with nogil:
        for c in range(contacts.shape[0]):
            if find(&parent[0], 1, contacts[c].first) != find(&parent[0], 1, contacts[c].second):
                unite(&parent[0], 1, contacts[c].first, contacts[c].second)
                chosen[count] = c
                count += 1
    return result[:count]
