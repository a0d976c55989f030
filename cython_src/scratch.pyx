# Work space that outlives a call. Fresh memory costs a page fault for every 4 kB, which would be a
# fifth of the time of a search through 20,000 rods.
import numpy as np

from libc.string cimport memcpy

cdef enum:
    MOST_KEPT = 16_000_000  # bytes; past this, huge pages make the faults cheap, and memory is costly


cdef class Scratch:
    cdef void* reserve(self, Py_ssize_t size, Py_ssize_t kept=0) except NULL nogil:
        """At least `size` bytes, of which the first `kept` are as they were."""
        if size > self.size or self.data == NULL:
            with gil:
                grow(self, size + min(size // 4, MOST_KEPT // 8) + 1, kept)
        return self.data

    cdef void rest(self) noexcept:
        """Ends a use: lets go of the memory if it is much."""
        if self.size > MOST_KEPT:
            self.array, self.data, self.size = None, NULL, 0

    cdef object take(self, Py_ssize_t count, object dtype):
        """Ends a use, and returns the first `count` items as an array that nothing will overwrite."""
        items = self.array[:count * dtype.itemsize]
        if self.size <= MOST_KEPT:
            items = items.copy()
        self.rest()
        return np.frombuffer(items, dtype)


cdef grow(Scratch scratch, Py_ssize_t size, Py_ssize_t kept):
    larger = np.empty(size, np.uint8)
    cdef unsigned char[::1] view = larger
    if kept:
        memcpy(&view[0], scratch.data, kept)
    scratch.array, scratch.data, scratch.size = larger, <char*>&view[0], size
