# The first stage of the contact search: each rod is listed in every block that it, or a periodic
# copy of it, comes within the margin of. A block's rods then fit the cache.
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from geometry cimport Rod, Segments, radius_of, read_rod
from grid cimport Visit, cover, floor_int, most_visits
from query cimport MAX_LENGTH_IN_BOXES, Entry, Query
from rodperc_mpi._kernels.scratch cimport Scratch

# An entry with its block, until it is sorted.
cdef struct Unsorted:
    int32_t block
    Entry entry


cdef extern from "spans.h" nogil:
    ctypedef struct Spanner:
        pass

    ctypedef struct Span:
        int32_t parts[2][4]
        int32_t shifts[2][4]
        int crossed

    void set_spanner(Spanner*, const double* low, const double* cells_per_length, const double* margin, const int*)
    bint span_of(const Spanner*, const double* center, const double* axis, double length, double radius, Span*)


cdef inline void put(Entry* entry, int32_t rod, int x, int y, int z) noexcept nogil:
    entry.rod, entry.shift[0], entry.shift[1], entry.shift[2], entry.shift[3] = rod, x, y, z, 0


cdef inline void put_corner(Unsorted* unsorted, const Span* span, int32_t rod, int i, int j, int k) noexcept nogil:
    unsorted.block = span.parts[i][0] + span.parts[j][1] + span.parts[k][2]
    put(&unsorted.entry, rod, span.shifts[i][0], span.shifts[j][1], span.shifts[k][2])


cdef inline int list_span(const Span* span, int32_t rod, Unsorted* unsorted) noexcept nogil:
    """The entries of all blocks in a narrow span. Some may just miss the rod, and are clipped away later."""
    cdef int i, j, k, count = 0
    if span.crossed & span.crossed - 1 == 0:  # one face at most, with no branch on that coin toss
        put_corner(unsorted, span, rod, 0, 0, 0)
        put_corner(unsorted + 1, span, rod, 1, 1, 1)
        return 1 + (span.crossed != 0)
    for i in range(1 + (span.crossed & 1)):
        for j in range(1 + (span.crossed >> 1 & 1)):
            for k in range(1 + (span.crossed >> 2)):
                put_corner(unsorted + count, span, rod, i, j, k)
                count += 1
    return count


cdef bint is_one_roomy_block(const Query* query) noexcept nogil:
    """Whether the box is one block that holds all centres, and no rod with its margin reaches opposite faces."""
    cdef double reach
    cdef int a
    for a in range(3):
        reach = (query.longest if a < query.rods.dimensions else 0) + 2 * (query.margin[a] + query.largest_radius)
        if query.grid.cells[a] > 1 or reach > 0.75 * query.box[a]:
            return False
    return query.rods.owners == NULL


cdef Py_ssize_t list_copies(const Query* query, Entry* entries) noexcept nogil:
    """The entries of such a block: up to 8 for a rod, since those that just miss it are clipped away later."""
    cdef Py_ssize_t index, listed = 0
    cdef Rod rod
    cdef double x, half
    cdef int first[3]
    cdef int last[3]
    cdef int a, i, j, k, crossed
    for index in range(query.rods.count):
        read_rod(&query.rods, index, &rod)
        crossed = 0
        for a in range(3):
            x = rod.center[a] - query.low[a]
            half = fabs(rod.axis[a]) * rod.half_length + query.margin[a] + radius_of(&query.rods, index)
            first[a], last[a] = x - half < 0, -(x + half >= query.box[a])
            crossed += first[a] - last[a]
        if crossed < 2:  # with no branch on whether it crosses a face, which in a small box is a coin toss
            put(&entries[listed], index, first[0], first[1], first[2])
            put(&entries[listed + 1], index, last[0], last[1], last[2])
            listed += 1 + crossed
            continue
        for i in range(first[0], last[0] - 1, -1):
            for j in range(first[1], last[1] - 1, -1):
                for k in range(first[2], last[2] - 1, -1):
                    put(&entries[listed], index, i, j, k)
                    listed += 1
    return listed


cdef class Bins:
    def __cinit__(self):
        self.unsorted_space, self.visit_space = Scratch(), Scratch()
        self.start_space, self.entry_space = Scratch(), Scratch()

    cdef fill(self, const Query* query):
        cdef Py_ssize_t count
        cdef int block
        self.block_count = query.grid.cells[0] * query.grid.cells[1] * query.grid.cells[2]
        # A counting sort. Block b is counted in starts[b + 2], and filled from starts[b + 1] on.
        self.starts = <int64_t*>self.start_space.reserve((self.block_count + 2) * sizeof(int64_t))
        memset(self.starts, 0, (self.block_count + 2) * sizeof(int64_t))
        if is_one_roomy_block(query):
            self.entries = <Entry*>self.entry_space.reserve(8 * query.rods.count * sizeof(Entry))
            self.starts[1] = list_copies(query, self.entries)
            return
        with nogil:
            count = self.list_entries(query)
            for block in range(self.block_count):
                self.starts[block + 2] += self.starts[block + 1]
            self.entries = <Entry*>self.entry_space.reserve(count * sizeof(Entry))
            self.sort_entries(count)
        self.unsorted_space.rest()
        self.visit_space.rest()

    cdef Py_ssize_t list_entries(self, const Query* query) except -1 nogil:
        """Lists all entries by rising rod, counts those of each block, and returns their number."""
        cdef Py_ssize_t index, listed = 0
        cdef Rod rod
        cdef int a, v, count
        cdef bint is_narrow
        cdef double boxes_per_block[3]
        cdef double margin[3]
        cdef double crossings = 0
        for a in range(3):
            boxes_per_block[a] = 1.0 / query.grid.cells[a]
            margin[a] = query.margin[a] + query.largest_radius
            crossings += query.extent[a] * query.grid.cells_per_length[a]
        cdef Visit* visits = <Visit*>self.visit_space.reserve(
            most_visits(&query.grid, query.longest, margin, query.box, MAX_LENGTH_IN_BOXES) * sizeof(Visit))
        # Ample, since room that is not used is never touched.
        cdef Py_ssize_t room = <Py_ssize_t>((2 + 1.5 * crossings) * query.rods.count)
        cdef Unsorted* unsorted = <Unsorted*>self.unsorted_space.reserve(room * sizeof(Unsorted))
        cdef Segments rods = query.rods
        cdef int64_t* counts = self.starts + 2
        cdef Spanner spanner
        cdef Span span
        set_spanner(&spanner, query.low, query.grid.cells_per_length, query.margin, query.grid.cells)
        for index in range(rods.count):
            is_narrow = span_of(&spanner, rods.centers + 3 * index, rods.axes + 3 * index, rods.lengths[index],
                                radius_of(&rods, index), &span)
            count = 8
            if not is_narrow:
                read_rod(&rods, index, &rod)
                for a in range(3):
                    rod.center[a] -= query.low[a]
                    margin[a] = query.margin[a] + radius_of(&rods, index)
                count = cover(&query.grid, &rod, margin, visits)
            if listed + count > room:
                room = 2 * (listed + count)
                unsorted = <Unsorted*>self.unsorted_space.reserve(room * sizeof(Unsorted), listed * sizeof(Unsorted))
            if is_narrow:
                count = list_span(&span, index, unsorted + listed)
            for v in range(0 if is_narrow else count):
                unsorted[listed + v].block, unsorted[listed + v].entry.rod = visits[v].cell, index
                for a in range(3):
                    unsorted[listed + v].entry.shift[a] = -floor_int((visits[v].at[a] + 0.5) * boxes_per_block[a])
                unsorted[listed + v].entry.shift[3] = 0
            listed += count
        for index in range(listed):
            counts[unsorted[index].block] += 1
        return listed

    cdef void sort_entries(self, Py_ssize_t count) noexcept nogil:
        cdef const Unsorted* unsorted = <const Unsorted*>self.unsorted_space.data
        cdef int64_t* ends = self.starts + 1
        cdef Entry* entries = self.entries
        cdef Py_ssize_t index
        for index in range(count):
            entries[ends[unsorted[index].block]] = unsorted[index].entry
            ends[unsorted[index].block] += 1

    cdef void rest(self) noexcept:
        self.start_space.rest()
        self.entry_space.rest()
