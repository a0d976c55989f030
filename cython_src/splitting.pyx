# The second stage of the contact search. A block is halved again and again, clipping its rods, until
# few enough remain to test all pairs in float32. The survivors go to the gauge.
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport calloc, free, qsort
from libc.string cimport memcpy

from geometry cimport (FEW_HITS, FIELD_HIGH, FIELD_ID, FIELD_LOW, FIELD_RADIUS, FIELDS, MAX_WIDTH, MOST_ROWS, PAIRS,
                       SLENDER, Pieces, Rod, Segments, least, most, prefetch_rod, radius_of, read_rod)
from grid cimport safe_inverse
from query cimport Entry, Member, Query, Region
from rodperc_mpi._kernels.measuring cimport Candidate, Gauge
from rodperc_mpi._kernels.scratch cimport Scratch

cdef enum:
    LOOK_AHEAD = 24  # rods, which covers a miss of the cache
    SHIFTS = 256  # the values of an int8
    MAX_MEMBERS = 1 << 30
    MOST_KEPT_PIECES = 100_000

# The least side that is cut, in margins: as a rule, and between groups.
cdef double USEFUL_CUT = 3, FINEST_CUT = 0.02
# The pairs that a cut may leave, over those before: as a rule, and for the finer cuts.
cdef double MORE_PAIRS = 1.5, NO_MORE_PAIRS = 1.01


cdef int by_key(const void* a, const void* b) noexcept nogil:
    return ((<Keyed*>a).key > (<Keyed*>b).key) - ((<Keyed*>a).key < (<Keyed*>b).key)


cdef int reserve(Pieces* pieces, int count) except -1 nogil:
    if pieces.stride >= <size_t>(count + MAX_WIDTH):
        return 0
    free(pieces.data)
    # An odd number of cache lines for each row keeps the rows in different cache sets.
    pieces.stride = ((count + count // 4) // MAX_WIDTH + 2 | 1) * MAX_WIDTH
    pieces.data = <float*>calloc(pieces.stride * FIELDS, sizeof(float))
    if pieces.data == NULL:
        pieces.stride = 0
        raise MemoryError()
    return 0


cdef inline double shorten(double* center, const double* axis, double half, const double* bound,
                           double radius) noexcept nogil:
    """Clips a rod to a block in float64, so that a far longer one stays precise in float32."""
    cdef double run, low = -half, high = half
    cdef int a
    for a in range(3):
        run = safe_inverse(axis[a])
        low = most(low, -center[a] * run - (bound[a] + radius) * fabs(run))
        high = least(high, -center[a] * run + (bound[a] + radius) * fabs(run))
    low = least(low, half)
    high = most(high, low)
    for a in range(3):
        center[a] += 0.5 * (low + high) * axis[a]
    return 0.5 * (high - low)


cdef void sort_by_group(Splitter self, Entry* entries, int count) noexcept nogil:
    """Puts copies with nothing to tell each other side by side. Splitting keeps this order."""
    cdef int m
    cdef Keyed* keyed
    for m in range(count):
        keyed = &self.keyed[m]
        keyed.entry = entries[m]
        keyed.key = <int64_t>self.query.groups[keyed.entry.rod] * SHIFTS + keyed.entry.shift[self.query.axis]
    qsort(self.keyed, count, sizeof(Keyed), by_key)
    for m in range(count):
        entries[m] = self.keyed[m].entry


cdef int load_block(Splitter self, Entry* entries, int count) except -1 nogil:
    cdef Pieces* pieces = &self.stack[0]
    cdef double x[3]
    cdef double bound[3]
    cdef float scaled_bound[3]
    cdef double half, radius
    cdef int32_t a, m
    cdef Entry body
    cdef Rod rod
    reserve(pieces, count)
    # Copies that no store can change, and so need not be loaded again.
    cdef Segments rods = self.query.rods
    cdef double scale = self.scale
    cdef size_t stride = pieces.stride
    cdef float* data = pieces.data
    cdef double box[3]
    cdef double origin[3]
    pieces.count, pieces.varied = count, rods.radii != NULL
    for a in range(3):
        bound[a] = 0.5 / self.query.grid.cells_per_length[a] + self.query.margin[a]
        scaled_bound[a], box[a], origin[a] = bound[a] * scale, self.query.box[a], self.origin[a]
    for m in range(count):
        prefetch_rod(&rods, entries[min(m + LOOK_AHEAD, count - 1)].rod)
        body = entries[m]
        read_rod(&rods, body.rod, &rod)
        self.members[m].entry, self.members[m].rod = body, rod
        half, radius = rod.half_length, radius_of(&rods, body.rod)
        if rods.radii != NULL:
            data[FIELD_RADIUS * stride + m] = radius * scale
        for a in range(3):
            x[a] = rod.center[a] + body.shift[a] * box[a] - origin[a]
        if rods.owners != NULL:
            body.rod = rods.owners[body.rod]
            memcpy(&self.bodies[m], &body, sizeof(body))
        if half * scale > 1:
            half = shorten(x, rod.axis, half, bound, radius)
        for a in range(3):
            data[a * stride + m], data[(3 + a) * stride + m] = x[a] * scale, rod.axis[a]
        data[FIELD_LOW * stride + m], data[FIELD_HIGH * stride + m] = -half * scale, half * scale
        memcpy(&data[FIELD_ID * stride + m], &m, sizeof(m))
    self.query.path.clip(pieces, scaled_bound)
    return 0


cdef inline int32_t member_of(const Pieces* pieces, int piece) noexcept nogil:
    cdef int32_t member = 0
    memcpy(&member, &pieces.data[FIELD_ID * pieces.stride + piece], sizeof(member))
    return member


cdef inline int64_t key_of(Splitter self, const Pieces* pieces, int piece) noexcept nogil:
    return self.keyed[member_of(pieces, piece)].key


cdef void pass_hits_on(Splitter self, const Pieces* pieces, const Region* leaf) noexcept nogil:
    cdef Candidate* candidate
    cdef int h, one, other
    if self.shape == SLENDER:
        self.query.path.near_pairs(pieces, self.reach, &self.hits)
    for h in range(self.hits.count):
        if self.gauge.candidate_count == PAIRS:
            self.gauge.measure()
        candidate = &self.gauge.candidates[self.gauge.candidate_count]
        one, other = member_of(pieces, self.hits.one[h]), member_of(pieces, self.hits.other[h])
        candidate.first, candidate.second, candidate.leaf = &self.members[one], &self.members[other], leaf
        self.gauge.candidate_count += self.bodies == NULL or self.bodies[one] != self.bodies[other]
    self.hits.count = 0


cdef void test_rows(Splitter self, const Pieces* pieces, int columns, int row, int row_end,
                    const Region* leaf) noexcept nogil:
    """Tests each piece in [row, row_end) against the earlier ones among the first `columns`."""
    cdef const Query* query = self.query
    cdef int start, column = 0
    leaf = self.gauge.hold(leaf)
    while column < columns and not self.gauge.full:
        start = max(row, column + 1)
        while start < row_end:
            query.path.near_rows(pieces, column, min(query.path.width, columns - column),
                                 start, min(start + MOST_ROWS, row_end), self.reach, self.shape, &self.hits)
            if self.hits.count > FEW_HITS:
                pass_hits_on(self, pieces, leaf)
            start += MOST_ROWS
        column += query.path.width
    pass_hits_on(self, pieces, leaf)


cdef void test_leaf(Splitter self, const Pieces* pieces, const Region* leaf) noexcept nogil:
    cdef int row = 0, row_end
    if self.shape == SLENDER:
        self.query.path.prepare_leaf(pieces)
    if self.query.groups == NULL:
        test_rows(self, pieces, pieces.count - 1, 1, pieces.count, leaf)
        return
    while row < pieces.count and not self.gauge.full:
        row_end = group_end(self, pieces, row)
        test_rows(self, pieces, row, row, row_end, leaf)
        row = row_end


cdef inline int group_end(Splitter self, const Pieces* pieces, int row) noexcept nogil:
    cdef int end = row + 1
    while end < pieces.count and key_of(self, pieces, end) == key_of(self, pieces, row):
        end += 1
    return end


cdef inline double pair_count(Splitter self, const Pieces* pieces) noexcept nogil:
    if self.query.groups == NULL:
        return 0.5 * pieces.count * pieces.count
    cdef int row = 0, row_end
    cdef double pairs = 0
    while row < pieces.count:
        row_end = group_end(self, pieces, row)
        pairs += <double>row * (row_end - row)
        row = row_end
    return pairs


cdef int descend(Splitter self, const Pieces* pieces, const Region* region, int depth) except -1 nogil:
    cdef const Query* query = self.query
    cdef int count = pieces.count
    if count < 2 or self.gauge.full:
        return 0
    if query.groups != NULL and key_of(self, pieces, 0) == key_of(self, pieces, count - 1):
        return 0
    if count <= self.leaf_size or depth == MAX_DEPTH:
        test_leaf(self, pieces, region)
        return 0
    cdef Pieces* left = &self.stack[2 * depth + 1]
    cdef Pieces* right = &self.stack[2 * depth + 2]
    cdef double merit[3]
    cdef double side[3]
    cdef double margin[3]
    cdef double plane, at, allowed, thinnest = FINEST_CUT if query.groups != NULL else USEFUL_CUT
    cdef int a, axis
    cdef Region half
    reserve(left, count)
    reserve(right, count)
    # Cut where the fewest rods are likely to cross: along aligned rods rather than through them.
    for a in range(3):
        side[a] = (region.high[a] - region.low[a]) / query.grid.cells_per_length[a]
        margin[a] = query.margin[a] + query.mean_radius
        merit[a] = side[a] / (2 * margin[a] + query.extent[a])
        if a >= query.rods.dimensions or side[a] <= thinnest * margin[a]:
            merit[a] = 0
    while True:
        axis = 0 if merit[0] >= merit[1] else 1
        axis = axis if merit[axis] >= merit[2] else 2
        if merit[axis] == 0:
            test_leaf(self, pieces, region)
            return 0
        plane = 0.5 * (region.low[axis] + region.high[axis])
        at = query.low[axis] + plane / query.grid.cells_per_length[axis] - self.origin[axis]
        query.path.split(pieces, axis, at * self.scale, query.margin[axis] * self.scale, left, right)
        # Cuts finer than the margin only pay between groups that face each other across a void.
        allowed = MORE_PAIRS if side[axis] > USEFUL_CUT * margin[axis] else NO_MORE_PAIRS
        if pair_count(self, left) + pair_count(self, right) < allowed * pair_count(self, pieces):
            break
        merit[axis] = 0
    half = region[0]
    half.high[axis] = plane
    descend(self, left, &half, depth + 1)
    half = region[0]
    half.low[axis] = plane
    return descend(self, right, &half, depth + 1)


cdef class Splitter:
    def __cinit__(self):
        self.gauge = Gauge()
        self.member_space, self.key_space, self.body_space = Scratch(), Scratch(), Scratch()

    def __dealloc__(self):
        for level in range(2 * MAX_DEPTH + 1):
            free(self.stack[level].data)

    cdef int search_block(self, int block, Entry* entries, Py_ssize_t count) except -1 nogil:
        cdef Region region
        cdef int a
        if count > MAX_MEMBERS:
            raise MemoryError()
        for a in range(2, -1, -1):
            region.low[a] = block % self.query.grid.cells[a]
            region.high[a] = region.low[a] + 1
            self.origin[a] = self.query.low[a] + (region.low[a] + 0.5) / self.query.grid.cells_per_length[a]
            block //= self.query.grid.cells[a]
        self.members = <Member*>self.member_space.reserve(count * sizeof(Member))
        self.bodies = NULL
        if self.query.rods.owners != NULL:
            self.bodies = <uint64_t*>self.body_space.reserve(count * sizeof(uint64_t))
        if self.query.groups != NULL:
            self.keyed = <Keyed*>self.key_space.reserve(count * sizeof(Keyed))
            sort_by_group(self, entries, count)
        load_block(self, entries, count)
        descend(self, &self.stack[0], &region, 0)
        self.gauge.measure()
        return 0

    cdef void rest(self) noexcept:
        self.member_space.rest()
        self.key_space.rest()
        self.body_space.rest()
        for level in range(2 * MAX_DEPTH + 1):
            if self.stack[level].stride > MOST_KEPT_PIECES:
                free(self.stack[level].data)
                self.stack[level].data, self.stack[level].stride = NULL, 0
