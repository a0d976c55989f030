cdef class Scratch:
    cdef object array
    cdef char* data
    cdef Py_ssize_t size

    cdef void* reserve(self, Py_ssize_t size, Py_ssize_t kept=*) except NULL nogil
    cdef void rest(self) noexcept
    cdef object take(self, Py_ssize_t count, object dtype)
