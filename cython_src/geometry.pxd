# What the kernels share about pairs of rods: the vector filters, the exact distance, the record.
from libc.math cimport sqrt
from libc.stdint cimport int16_t, int32_t, uint16_t, uint64_t

cdef extern from "vector.h" nogil:
    enum:
        FIELD_LOW
        FIELD_HIGH
        FIELD_ID
        FIELDS
        MAX_WIDTH

    ctypedef struct Pieces:
        float* data
        size_t stride
        int count

    ctypedef struct VectorPath:
        int width
        void (*split)(const Pieces*, int, float, float, Pieces*, Pieces*) noexcept nogil
        int (*near_rows)(const Pieces*, int, int, int, int, float, uint64_t*) noexcept nogil

    const VectorPath* vector_path(int width)
    double least(double a, double b)
    double most(double a, double b)
    double closest_exact(const double* d, const double* u, double s_low, double s_high,
                         const double* v, double t_low, double t_high, double* s, double* w)

cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void* address)
    int lowest_bit "__builtin_ctz"(unsigned mask)

cdef struct Rod:
    double center[3]
    double axis[3]
    double half_length

# Rod `first` touches the copy of rod `second` moved by image * box.
cdef struct Contact:
    double gap
    int32_t first
    int32_t second
    int16_t image[3]
    uint16_t _uses  # pads to 24 bytes; the cluster kernel's scratch space


cdef inline double rod_distance(const Rod* first, const Rod* second, const int* image, const double* box,
                                double* midpoint) noexcept nogil:
    """Distance between two axis segments, and the point halfway between their closest points.

    Callers put the rod of lower index first, so that a pair has one distance to the last bit.
    """
    cdef double d[3]
    cdef double w[3]
    cdef double s = 0, squared
    cdef int a
    for a in range(3):
        d[a] = (second.center[a] - first.center[a]) + image[a] * box[a]
    squared = closest_exact(d, first.axis, -first.half_length, first.half_length,
                            second.axis, -second.half_length, second.half_length, &s, w)
    for a in range(3):
        midpoint[a] = first.center[a] + s * first.axis[a] + 0.5 * w[a]
    return sqrt(squared)


cdef inline double filter_slack(double size) noexcept nogil:
    """A bound on the float32 filters' error for coordinates up to `size`: 64 half-ulps."""
    return 4e-6 * size
