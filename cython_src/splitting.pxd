from libc.stdint cimport int32_t, int64_t, uint64_t

from geometry cimport Hits, Pieces
from query cimport Entry, Member, Query, Region
from rodperc_mpi._kernels.measuring cimport Gauge
from rodperc_mpi._kernels.scratch cimport Scratch

cdef enum:
    MAX_DEPTH = 60  # halving each side 18 times reaches the filter's slack

cdef struct Keyed:
    int64_t key
    Entry entry


cdef class Splitter:
    cdef const Query* query
    cdef Gauge gauge
    cdef int leaf_size, shape
    cdef Scratch member_space, key_space, body_space

    # The block in hand. Its float32 coordinates are (x - origin) * scale, within [-2, 2].
    cdef double origin[3]
    cdef double scale
    cdef float reach
    cdef Member* members
    cdef Keyed* keyed
    cdef uint64_t* bodies  # for fibres: equal for the members that are one copy of one fibre
    cdef Hits hits
    cdef Pieces stack[2 * MAX_DEPTH + 1]  # the block, and the two halves at each depth

    cdef int search_block(self, int block, Entry* entries, Py_ssize_t count) except -1 nogil
    cdef void rest(self) noexcept
