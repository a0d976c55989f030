from geometry cimport PAIRS, Contact, Pairs
from query cimport Member, Query, Region

# Two members of a block that passed the filter in a leaf.
cdef struct Candidate:
    const Member* first
    const Member* second
    const Region* leaf


cdef class Gauge:
    cdef const Query* query
    cdef Candidate candidates[PAIRS]
    cdef Region leaves[PAIRS]
    cdef int candidate_count, leaf_count
    cdef Pairs pairs

    cdef Contact* found
    cdef Py_ssize_t count, capacity
    cdef bint full

    cdef void begin(self, const Query* query, Contact* found, Py_ssize_t capacity) noexcept nogil
    cdef const Region* hold(self, const Region* leaf) noexcept nogil
    cdef void measure(self) noexcept nogil
