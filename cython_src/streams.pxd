# Random numbers from a NumPy bit generator, whose streams NumPy keeps the same between releases.
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport sqrt
from libc.stdint cimport uint32_t, uint64_t

cdef extern from "numpy/random/bitgen.h":
    ctypedef struct bitgen_t:
        void* state
        uint64_t (*next_uint64)(void*) noexcept nogil
        uint32_t (*next_uint32)(void*) noexcept nogil
        double (*next_double)(void*) noexcept nogil


cdef inline bitgen_t* stream_of(bit_generator) except NULL:
    return <bitgen_t*>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")


cdef inline double uniform(bitgen_t* stream) noexcept nogil:
    """Uniform on [0, 1)."""
    return stream.next_double(stream.state)


cdef inline double centered(uint32_t bits) noexcept nogil:
    """Maps 32 random bits onto (-1, 1), exactly symmetric about 0."""
    return (bits - 2147483647.5) * (1.0 / 2147483648.0)


cdef inline void direction(bitgen_t* stream, double* axis) noexcept nogil:
    """A unit vector, uniform on the sphere. Marsaglia's method needs no sine, so no libm rounding."""
    cdef double x, y, squared
    cdef uint64_t bits
    while True:
        bits = stream.next_uint64(stream.state)
        x = centered(bits >> 32)
        y = centered(<uint32_t>bits)
        squared = x * x + y * y
        if squared < 1:
            break
    cdef double scale = 2 * sqrt(1 - squared)
    axis[0] = x * scale
    axis[1] = y * scale
    axis[2] = 1 - 2 * squared
