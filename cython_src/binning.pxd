from libc.stdint cimport int32_t, int64_t

from query cimport Entry, Query
from rodperc_mpi._kernels.scratch cimport Scratch


cdef class Bins:
    cdef Scratch home_space, shared_space, visit_space, start_space, entry_space
    # Block b holds entries[starts[b]:starts[b + 1]], by rising rod and then by falling shift.
    cdef int64_t* starts
    cdef Entry* entries
    cdef int block_count

    cdef fill(self, const Query* query)
    cdef int list_entries(self, const Query* query, int32_t* homes) except -1 nogil
    cdef void sort_entries(self, Py_ssize_t count, const int32_t* homes) noexcept nogil
    cdef void rest(self) noexcept
