from libc.stdint cimport int64_t

from query cimport Entry, Query
from rodperc_mpi._kernels.scratch cimport Scratch


cdef class Bins:
    cdef Scratch unsorted_space, visit_space, start_space, entry_space
    # Block b holds entries[starts[b]:starts[b + 1]], by rising rod and then by falling shift.
    cdef int64_t* starts
    cdef Entry* entries
    cdef int block_count

    cdef fill(self, const Query* query)
    cdef Py_ssize_t list_entries(self, const Query* query) except -1 nogil
    cdef void sort_entries(self, Py_ssize_t count) noexcept nogil
    cdef void rest(self) noexcept
