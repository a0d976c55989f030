# The contact search, in three stages: binning.pyx lists the rods in blocks, splitting.pyx finds the
# near pairs of a block in float32, and measuring.pyx takes their gaps in float64.
import numpy as np

from libc.stdint cimport int32_t

cimport query as limits
from geometry cimport PAIRS, SLENDER, SPHERES, STOUT, Contact, filter_slack, least, most, vector_path, view_rods
from query cimport Query
from rodperc_mpi._kernels.binning cimport Bins
from rodperc_mpi._kernels.scratch cimport Scratch
from rodperc_mpi._kernels.splitting cimport Splitter

CONTACT = np.dtype([("gap", "f8"), ("first", "i4"), ("second", "i4"), ("image", "i2", 3), ("_uses", "u2")])
MAX_LENGTH_IN_BOXES = limits.MAX_LENGTH_IN_BOXES
MAX_REACH_IN_BOXES = limits.MAX_REACH_IN_BOXES


def supports(int width):
    return vector_path(width) != NULL


cdef class Search:
    """Keeps its work space from one run to the next, so each thread needs its own."""

    cdef Query query
    cdef Bins bins
    cdef Splitter splitter
    cdef Scratch found

    def __cinit__(self):
        self.bins, self.splitter, self.found = Bins(), Splitter(), Scratch()

    cdef follow(self, plan):
        cdef Query* query = &self.query
        cdef double reach = query.up_to + query.rods.core, size = 0
        cdef int a
        query.path, query.longest = vector_path(plan.width), plan.longest
        query.mean_radius, query.largest_radius = plan.radii
        query.low[:], query.box[:], query.extent[:], query.grid.cells[:] = plan.low, plan.box, plan.extents, plan.blocks
        for a in range(3):
            query.grid.cells_per_length[a] = query.grid.cells[a] / query.box[a]
            nearest_only = query.groups != NULL and a != query.axis and plan.periodic[a]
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
