# What the kernels share about pairs of rods: the vector filters, the exact distance, the record.
from libc.math cimport sqrt
from libc.stdint cimport int16_t, int32_t, uint16_t

cdef extern from "vector.h" nogil:
    enum:
        FIELD_LOW
        FIELD_HIGH
        FIELD_ID
        FIELD_RADIUS
        FIELDS
        MAX_WIDTH
        SPHERES
        STOUT
        SLENDER
        PAIRS
        MOST_ROWS
        FEW_HITS
        HIT_ROOM

    ctypedef struct Hits:
        int32_t one[HIT_ROOM]
        int32_t other[HIT_ROOM]
        int count

    ctypedef struct Pairs:
        double between[3][PAIRS]
        double axes[2][3][PAIRS]
        double halves[2][PAIRS]
        double share[PAIRS]
        double distance[PAIRS]
        double to_midpoint[3][PAIRS]

    ctypedef struct Pieces:
        float* data
        size_t stride
        int count
        int varied

    ctypedef struct VectorPath:
        int width
        void (*clip)(Pieces*, const float*) noexcept nogil
        void (*split)(const Pieces*, int, float, float, Pieces*, Pieces*) noexcept nogil
        void (*prepare_leaf)(const Pieces*) noexcept nogil
        void (*near_rows)(const Pieces*, int, int, int, int, float, int, Hits*) noexcept nogil
        void (*near_pairs)(const Pieces*, float, Hits*) noexcept nogil
        void (*measure)(Pairs*, int) noexcept nogil

    const VectorPath* vector_path(int width)
    void prefetch(const void* address)
    double least(double a, double b)
    double most(double a, double b)
    double closest_exact(const double* d, const double* u, double s_low, double s_high,
                         const double* v, double t_low, double t_high, double* s, double* w)

cdef extern from * nogil:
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


# How two rods lie: centre to centre, and from the point center + along * axis of the first rod to
# the nearest point of the second.
cdef struct Approach:
    double between[3]
    double shortest[3]
    double along


cdef inline double rod_distance(const Rod* first, const Rod* second, const int* image, const double* box,
                                Approach* approach) noexcept nogil:
    """The distance between two axis segments.

    Callers put the rod of lower index first, so that a pair has one distance to the last bit.
    """
    cdef int a
    for a in range(3):
        approach.between[a] = (second.center[a] - first.center[a]) + image[a] * box[a]
    return sqrt(closest_exact(approach.between, first.axis, -first.half_length, first.half_length,
                              second.axis, -second.half_length, second.half_length,
                              &approach.along, approach.shortest))


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline void load_rod(const double* center, const double* axis, double length, Rod* rod) noexcept nogil:
    cdef int a
    for a in range(3):
        rod.center[a] = center[a]
        rod.axis[a] = axis[a]
    rod.half_length = 0.5 * length


# The arrays of a Python `Segments`, which stay the caller's. The kernels call each segment a rod.
cdef struct Segments:
    const double* centers
    const double* axes
    const double* lengths
    const double* radii  # or NULL, if all have the diameter `core`; which is 0 otherwise
    const int32_t* owners  # the fibre of each, or NULL
    Py_ssize_t count
    double core
    double box[3]
    int dimensions


cdef inline int view_rods(segments, Segments* view) except -1:
    cdef const double[:, ::1] centers = segments.centers, axes = segments.axes
    cdef const double[::1] lengths = segments.lengths, radii = segments.radii
    cdef const int32_t[::1] owners = segments.owners
    view.centers, view.axes, view.lengths = &centers[0, 0], &axes[0, 0], &lengths[0]
    view.radii, view.owners = NULL, NULL
    if radii is not None:
        view.radii = &radii[0]
    if owners is not None:
        view.owners = &owners[0]
    view.count, view.core, view.dimensions = lengths.shape[0], segments.core, segments.dimensions
    view.box[0], view.box[1], view.box[2] = segments.box
    return 0


cdef inline double radius_of(const Segments* rods, Py_ssize_t index) noexcept nogil:
    """What is not in `core`."""
    return rods.radii[index] if rods.radii != NULL else 0


cdef inline int32_t owner_of(const Segments* rods, Py_ssize_t index) noexcept nogil:
    return rods.owners[index] if rods.owners != NULL else <int32_t>index


cdef inline double settled(const Segments* rods, double distance, double half_lengths) noexcept nogil:
    """In a plane, sticks that cross or touch are 0 apart, which rounding turns into a few ulp of the sample."""
    if rods.dimensions == 2 and distance <= 2e-15 * (rods.box[0] + rods.box[1] + half_lengths):
        return 0
    return distance


cdef inline void read_rod(const Segments* rods, Py_ssize_t index, Rod* rod) noexcept nogil:
    load_rod(rods.centers + 3 * index, rods.axes + 3 * index, rods.lengths[index], rod)


cdef inline void prefetch_rod(const Segments* rods, Py_ssize_t index) noexcept nogil:
    # Three doubles may straddle two cache lines.
    prefetch(rods.centers + 3 * index)
    prefetch(rods.centers + 3 * index + 2)
    prefetch(rods.axes + 3 * index)
    prefetch(rods.axes + 3 * index + 2)
    prefetch(rods.lengths + index)
    if rods.radii != NULL:
        prefetch(rods.radii + index)


cdef inline double filter_slack(double size) noexcept nogil:
    """A bound on the float32 filters' error for coordinates up to twice `size`: 50 half-ulps of that."""
    return 6e-6 * size
