# Putting contacts in an order that does not depend on how they were found.
import numpy as np

from libc.stdint cimport int32_t, int64_t

from geometry cimport Contact
from sorting cimport sort_run


cdef inline int by_pair(const void* one, const void* other) noexcept nogil:
    """By first, then second, then the image from z to x."""
    cdef const Contact* a = <const Contact*>one
    cdef const Contact* b = <const Contact*>other
    cdef int axis
    if a.first != b.first:
        return a.first - b.first
    if a.second != b.second:
        return a.second - b.second
    for axis in range(2, 0, -1):
        if a.image[axis] != b.image[axis]:
            return a.image[axis] - b.image[axis]
    return a.image[0] - b.image[0]


cdef void gather_by_pair(const Contact* contacts, const int64_t* places, Py_ssize_t count, Contact* out,
                         int32_t[::1] ends) noexcept nogil:
    """A counting sort on the first rod, for a run so long that it pays."""
    cdef Py_ssize_t c, rod, start = 0
    ends[:] = 0
    for c in range(count):
        ends[contacts[places[c]].first + 1] += 1
    for rod in range(1, ends.shape[0]):
        ends[rod] += ends[rod - 1]
    for c in range(count):
        rod = contacts[places[c]].first
        out[ends[rod]] = contacts[places[c]]
        ends[rod] += 1
    for rod in range(ends.shape[0] - 1):
        sort_run(out + start, ends[rod] - start, sizeof(Contact), by_pair)
        start = ends[rod]


def in_order(const Contact[::1] contacts, Py_ssize_t rod_count):
    """A copy in order of gap, with ties in order of their pair."""
    cdef Py_ssize_t c, start = 0, end, touching = 0, total = contacts.shape[0]
    result = np.empty(total, contacts.base.dtype)
    cdef Contact[::1] out = result
    cdef int64_t[::1] order = np.empty(total, np.int64)
    cdef int32_t[::1] ends = np.empty(rod_count + 1, np.int32)
    # Sticks that cross all tie at 0, and need no sorting by gap.
    for c in range(total):
        order[touching] = c
        touching += contacts[c].gap == 0
    if touching < total:
        gaps = contacts.base["gap"]
        apart = np.flatnonzero(gaps)
        order.base[touching:] = apart[gaps[apart].argsort()]
    with nogil:
        while start < total:
            end = touching if start < touching else start + 1
            while end < total and contacts[order[end]].gap == contacts[order[start]].gap:
                end += 1
            if end - start > rod_count // 8:
                gather_by_pair(&contacts[0], &order[start], end - start, &out[start], ends)
            else:
                for c in range(start, end):
                    out[c] = contacts[order[c]]
                sort_run(&out[start], end - start, sizeof(Contact), by_pair)
            start = end
    return result


def by_rank(const Contact[::1] contacts, const int32_t[::1] ranks):
    """A copy in order of the first rod's rank, and then of the pair."""
    cdef Py_ssize_t c, rank, start = 0
    result = np.empty(contacts.shape[0] + 1, contacts.base.dtype)
    cdef Contact[::1] out = result
    cdef int64_t[::1] ends = np.zeros(ranks.shape[0] + 1, np.int64)
    with nogil:
        for c in range(contacts.shape[0]):
            ends[ranks[contacts[c].first] + 1] += 1
        for rank in range(ranks.shape[0]):
            ends[rank + 1] += ends[rank]
        for c in range(contacts.shape[0]):
            rank = ranks[contacts[c].first]
            out[ends[rank]] = contacts[c]
            ends[rank] += 1
        for rank in range(ranks.shape[0]):
            sort_run(&out[start], ends[rank] - start, sizeof(Contact), by_pair)
            start = ends[rank]
    return result[:contacts.shape[0]]
