# The distances between the centres of rods that share a cluster, for the pair connectedness.
import numpy as np

from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

cpdef enum:
    BINS_PER_DOUBLING = 4  # of a squared distance. Within a doubling they are equal, as a float's bits give them.

cdef enum:
    BIN_SHIFT = 50  # keeps the exponent of a float64 and the first two bits of its mantissa
    BLOCK = 256
    COPIES = 4  # of the histogram, so that equal bins in a row do not wait for each other


cdef tuple _by_cluster(const int32_t[::1] roots, const double[:, ::1] centers):
    """The centres, a row for each axis, cluster by cluster in the order of their first rods; and where each ends."""
    cdef Py_ssize_t rod, count = roots.shape[0], clusters = 0, taken = 0
    cdef int32_t[::1] sizes = np.zeros(count, np.int32), places = np.empty(count, np.int32)
    cdef int32_t[::1] ends = np.empty(count, np.int32)
    cdef double[:, ::1] grouped = np.zeros((3, count))
    cdef int32_t root
    cdef int a
    with nogil:
        for rod in range(count):
            sizes[roots[rod]] += 1
        for rod in range(count):
            root = roots[rod]
            if sizes[root] == 1:  # it forms no pair
                continue
            if sizes[root]:
                places[root], taken, sizes[root] = taken, taken + sizes[root], 0
                ends[clusters] = taken
                clusters += 1
            for a in range(centers.shape[1]):
                grouped[a, places[root]] = centers[rod, a]
            places[root] += 1
    return grouped, ends[:clusters]


def count_pairs(const int32_t[::1] roots, const double[:, ::1] centers, periods, open_sides, double farthest,
                int origins, double phase, double[::1] pairs):
    """Adds the ordered pairs of rods in one cluster to bins of their distance, the last of which ends at `farthest`.

    An axis has a period or an open side, and 0 for the other. Pairs count the more, the fewer of their length fit
    between open faces. A large cluster is seen from only so many `origins`, evenly spaced from a `phase` in [0, 1).
    """
    cdef const double[:, ::1] grouped
    cdef const int32_t[::1] ends
    grouped, ends = _by_cluster(roots, centers)
    cdef double period[3]
    cdef double per_side[3]
    cdef double squared[BLOCK]
    cdef double weights[BLOCK]
    period[:] = [side or np.inf for side in (*periods, 0, 0)[:3]]
    per_side[:] = [side and 1 / side for side in (*open_sides, 0, 0)[:3]]
    cdef double[:, ::1] sums = np.zeros((COPIES, pairs.shape[0] + 1))
    cdef bint is_sampled
    cdef Py_ssize_t cluster, start = 0, size, number, origin, first, k, length, bins = pairs.shape[0]
    cdef double weight, apart, here, scale = 1 / (farthest * farthest)
    cdef const double* row
    cdef int a, axes = centers.shape[1]
    with nogil:
        for cluster in range(ends.shape[0]):
            size = ends[cluster] - start
            is_sampled = size > 2 * origins
            weight = size / <double>origins if is_sampled else 2
            for number in range(origins if is_sampled else size - 1):
                origin = start + (min(<Py_ssize_t>((number + phase) * weight), size - 1) if is_sampled else number)
                first = start if is_sampled else origin + 1
                while first < start + size:
                    length = min(BLOCK, start + size - first)
                    for k in range(length):
                        squared[k], weights[k] = 0, weight
                    for a in range(axes):
                        row, here = &grouped[a, first], grouped[a, origin]
                        for k in range(length):
                            apart = fabs(row[k] - here)
                            apart = min(apart, period[a] - apart)
                            squared[k] += apart * apart
                        for k in range(length if per_side[a] else 0):
                            weights[k] /= 1 - min(fabs(row[k] - here) * per_side[a], 0.5)
                    if first <= origin < first + length:
                        weights[origin - first] = 0
                    for k in range(length):
                        sums[k & (COPIES - 1), bins_under_one(squared[k] * scale, bins)] += weights[k]
                    first += length
            start += size
        for k in range(COPIES):
            for number in range(bins):
                pairs[number] += sums[k, bins - number]


cdef inline int64_t bins_under_one(double value, int64_t most) noexcept nogil:
    """In which bin, counted down from 1, a number that is not negative lies; 0 from 1 on."""
    cdef int64_t bits
    memcpy(&bits, &value, sizeof(bits))
    return min(max(1023 * BINS_PER_DOUBLING - (bits >> BIN_SHIFT), 0), most)
