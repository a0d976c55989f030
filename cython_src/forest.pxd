# Union-find over an array of parents, in which a root holds minus the size of its tree.
from libc.stdint cimport int32_t

from geometry cimport Contact, prefetch

cdef enum:
    BATCH = 256  # contacts whose parents are loaded together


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


cdef inline int32_t near_root(int32_t* parent, int32_t node) noexcept nogil:
    """`find`, for a forest in which most nodes are roots or their children. It does not branch on which."""
    cdef int32_t above = parent[node], is_root = above >> 31, root = above ^ (above ^ node) & is_root
    if parent[root] >= 0:
        root = find(parent, 1, root)
    parent[node] = root ^ (root ^ above) & is_root
    return root


cdef inline void join(int32_t* parent, int32_t one, int32_t other) noexcept nogil:
    """`unite`, for such a forest, and for rods that are joined already about as often as not."""
    one, other = near_root(parent, one), near_root(parent, other)
    cdef int32_t ours = parent[one], theirs = parent[other], swap = (one ^ other) & -(ours > theirs)
    parent[other ^ swap] = one ^ swap
    parent[one ^ swap] = ours + (theirs & -(one != other))


cdef inline int crossed_axes(const Contact* contact) noexcept nogil:
    return (contact.image[0] != 0) | (contact.image[1] != 0) << 1 | (contact.image[2] != 0) << 2


cdef inline Py_ssize_t merge_below(const Contact* contacts, Py_ssize_t total, double floor, int cut_axes,
                                   int32_t* parent, Contact* rest) noexcept nogil:
    """Merges the contacts up to `floor` that cross no cut axis. Copies the others, if given room."""
    cdef Py_ssize_t c, start = 0, kept = 0
    cdef int32_t pairs[2 * BATCH]
    cdef int p, merged
    cdef bint merge
    cdef const Contact* contact
    # Sorting a batch out first needs no branch, and lets its parents load meanwhile.
    while start < total:
        merged = 0
        for c in range(start, min(start + BATCH, total)):
            contact = &contacts[c]
            merge = (contact.gap <= floor) & (crossed_axes(contact) & cut_axes == 0)
            pairs[2 * merged] = contact.first
            pairs[2 * merged + 1] = contact.second
            prefetch(&parent[contact.first])
            prefetch(&parent[contact.second])
            merged += merge
            if rest != NULL:
                rest[kept] = contact[0]
                kept += not merge
        for p in range(merged):
            join(parent, pairs[2 * p], pairs[2 * p + 1])
        start += BATCH
    return kept
