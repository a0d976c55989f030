# Sorting runs that are nearly always short. Inlined, the size and the comparison become constants.
from libc.stdlib cimport qsort
from libc.string cimport memcpy

ctypedef int (*Comparison)(const void*, const void*) noexcept nogil

cdef enum:
    MOST_INSERTED = 32  # longer runs go to qsort
    LARGEST_ITEM = 4  # in units of 8 bytes


cdef inline void sort_run(void* run, Py_ssize_t count, size_t size, Comparison compare) noexcept nogil:
    cdef char* items = <char*>run
    cdef double moving[LARGEST_ITEM]
    cdef Py_ssize_t k, place
    if count > MOST_INSERTED:
        qsort(run, count, size, compare)
        return
    for k in range(1, count):
        memcpy(moving, items + k * size, size)
        place = k
        while place and compare(items + (place - 1) * size, moving) > 0:
            memcpy(items + place * size, items + (place - 1) * size, size)
            place -= 1
        memcpy(items + place * size, moving, size)
