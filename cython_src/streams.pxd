# Random numbers from a NumPy bit generator, whose streams NumPy keeps the same between releases.
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport log, sqrt
from libc.stdint cimport uint32_t, uint64_t

cdef extern from "numpy/random/bitgen.h":
    ctypedef struct bitgen_t:
        void* state
        uint64_t (*next_uint64)(void*) noexcept nogil
        uint32_t (*next_uint32)(void*) noexcept nogil
        double (*next_double)(void*) noexcept nogil
        uint64_t (*next_raw)(void*) noexcept nogil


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
    cdef double squared = in_disc(stream, axis)
    cdef double scale = 2 * sqrt(1 - squared)
    axis[0] *= scale
    axis[1] *= scale
    axis[2] = 1 - 2 * squared


cdef inline double in_disc(bitgen_t* stream, double* point) noexcept nogil:
    """A point, uniform in the unit disc and never its centre. Returns its squared radius."""
    cdef double squared = 1
    cdef uint64_t bits
    while squared >= 1:
        bits = stream.next_uint64(stream.state)
        point[0], point[1] = centered(bits >> 32), centered(<uint32_t>bits)
        squared = point[0] * point[0] + point[1] * point[1]
    return squared


cdef inline void direction_in_plane(bitgen_t* stream, double* axis) noexcept nogil:
    cdef double radius = sqrt(in_disc(stream, axis))
    axis[0], axis[1], axis[2] = axis[0] / radius, axis[1] / radius, 0


cdef inline double normal(bitgen_t* stream) noexcept nogil:
    cdef double point[2]
    cdef double squared = in_disc(stream, point)
    return point[0] * sqrt(-2 * log(squared) / squared)


cdef inline uint64_t next_mixed(void* state) noexcept nogil:
    """SplitMix64, of Steele, Lea and Flood: a counter, hashed."""
    (<uint64_t*>state)[0] += 0x9e3779b97f4a7c15u
    cdef uint64_t bits = (<uint64_t*>state)[0]
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9u
    bits = (bits ^ bits >> 27) * 0x94d049bb133111ebu
    return bits ^ bits >> 31


cdef inline double next_mixed_double(void* state) noexcept nogil:
    return (next_mixed(state) >> 11) * (1.0 / 9007199254740992.0)  # 53 bits


cdef inline bitgen_t own_stream(uint64_t* state) noexcept nogil:
    """A stream whose state is one word, so that each fibre can have its own."""
    return bitgen_t(state, next_mixed, NULL, next_mixed_double, next_mixed)
