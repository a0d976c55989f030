# The contact search, in three stages: binning.pyx lists the rods in blocks, splitting.pyx finds the
# near pairs of a block in float32, and measuring.pyx takes their gaps in float64.
import numpy as np

from libc.math cimport fabs
from libc.stdint cimport int32_t

cimport query as limits
from geometry cimport (PAIRS, SLENDER, SPHERES, STOUT, Contact, Segments, filter_slack, least, most, vector_path,
                       view_rods)
from query cimport Query
from rodperc_mpi._kernels.binning cimport Bins
from rodperc_mpi._kernels.scratch cimport Scratch
from rodperc_mpi._kernels.splitting cimport Splitter

CONTACT = np.dtype([("gap", "f8"), ("first", "i4"), ("second", "i4"), ("image", "i2", 3), ("_uses", "u2")])
MAX_LENGTH_IN_BOXES = limits.MAX_LENGTH_IN_BOXES
MAX_REACH_IN_BOXES = limits.MAX_REACH_IN_BOXES


def supports(int width):
    return vector_path(width) != NULL


cdef double largest(const double* sizes, Py_ssize_t count) noexcept nogil:
    cdef double front = 0, back = 0  # two chains, which the processor overlaps
    cdef Py_ssize_t index
    for index in range((count + 1) // 2):
        front, back = most(front, sizes[index]), most(back, sizes[count - 1 - index])
    return most(front, back)


cdef class Search:
    """Keeps its work space from one run to the next, so each thread needs its own."""

    cdef Query query
    cdef Bins bins
    cdef Splitter splitter
    cdef Scratch found

    def __cinit__(self):
        self.bins, self.splitter, self.found = Bins(), Splitter(), Scratch()

    cdef void enclose(self, const bint* periodic) noexcept nogil:
        """Sets the sizes that no rod exceeds. Padding an open axis puts its images out of reach, and changes no gap."""
        cdef Query* query = &self.query
        cdef const Segments* rods = &query.rods
        cdef double low, high, half, pad, widest = 0
        cdef Py_ssize_t index
        cdef int a
        query.longest = largest(rods.lengths, rods.count)
        query.largest_radius = largest(rods.radii, rods.count) if rods.radii != NULL else 0
        for a in range(3):
            low, high = 0, rods.box[a]
            for index in range(0 if periodic[a] or a >= rods.dimensions else rods.count):
                half = 0.5 * rods.lengths[index] * fabs(rods.axes[3 * index + a])
                low = least(low, rods.centers[3 * index + a] - half)
                high = most(high, rods.centers[3 * index + a] + half)
            query.low[a], query.box[a], widest = low, high - low, most(widest, high - low)
        pad = query.up_to + rods.core + 2 * query.largest_radius + 1e-4 * widest
        for a in range(3):
            if not periodic[a]:
                query.low[a] -= pad
                query.box[a] += 2 * pad

    cdef follow(self, plan):
        cdef Query* query = &self.query
        cdef double reach = query.up_to + query.rods.core, size = 0
        cdef int a
        cdef bint periodic[3]
        periodic[:], query.extent[:], query.grid.cells[:] = plan.periodic, plan.extents, plan.blocks
        query.path, query.mean_radius = vector_path(plan.width), plan.mean_radius
        self.enclose(periodic)
        for a in range(3):
            query.grid.cells_per_length[a] = query.grid.cells[a] / query.box[a]
            nearest_only = query.groups != NULL and a != query.axis and periodic[a]
            query.margin[a] = 0.5 * (least(reach, 0.5 * query.box[a]) if nearest_only else reach)
            size = most(size, query.box[a] / query.grid.cells[a] + 2 * (query.margin[a] + query.largest_radius))
        for a in range(3):
            query.margin[a] += filter_slack(size)
        self.splitter.query, self.splitter.leaf_size = query, plan.leaf_size
        self.splitter.shape = SPHERES if query.longest == 0 else SLENDER if plan.slender else STOUT
        self.splitter.scale = 1 / size
        self.splitter.reach = (reach + filter_slack(size)) * self.splitter.scale

    def run(self, rods, plan, double above, double up_to, Py_ssize_t capacity, const int32_t[::1] groups, int axis):
        """The contacts of segments with above < gap <= up_to, or None if there are more than about `capacity`.

        A fibre has none with itself in image 0.
        With `groups`, contacts within a group are left out unless they cross a face normal to `axis`,
        and along the other two axes only the nearest image of a pair is sure to be listed.
        """
        cdef Py_ssize_t start, count
        cdef int block
        view_rods(rods, &self.query.rods)
        self.query.above, self.query.up_to = above, up_to
        self.query.groups, self.query.axis = NULL, axis
        if groups is not None:
            self.query.groups = &groups[0]
        self.follow(plan)
        try:
            self.bins.fill(&self.query)
            capacity += PAIRS
            self.splitter.gauge.begin(&self.query, <Contact*>self.found.reserve(capacity * sizeof(Contact)), capacity)
            with nogil:
                for block in range(self.bins.block_count):
                    start, count = self.bins.starts[block], self.bins.starts[block + 1] - self.bins.starts[block]
                    if count > 1 and not self.splitter.gauge.full:
                        self.splitter.search_block(block, self.bins.entries + start, count)
            return None if self.splitter.gauge.full else self.found.take(self.splitter.gauge.count, CONTACT)
        finally:
            self.bins.rest()
            self.splitter.rest()
            self.found.rest()
