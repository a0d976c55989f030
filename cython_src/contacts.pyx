# The contact search. Rods are binned along their length into blocks that fit the cache. A block
# is halved again and again, clipping its rods, until few enough remain to test all pairs in
# float32. The survivors get their gap in float64, and only the leaf that holds the midpoint of a
# contact reports it, so each contact is listed once whatever the blocks and the vector path.
import numpy as np

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int8_t, int32_t, int64_t, uint64_t
from libc.stdlib cimport calloc, free, qsort
from libc.string cimport memcpy, memset

from geometry cimport (FIELD_HIGH, FIELD_ID, FIELD_LOW, FIELDS, MAX_WIDTH, PAIRS, SLENDER, SPHERES, STOUT, Contact,
                       Pairs, Pieces, Rod, VectorPath, filter_slack, least, load_rod, lowest_bit, most, prefetch,
                       vector_path)
from grid cimport Grid, Visit, cover, floor_int, most_visits, safe_inverse, wrap_cell

CONTACT = np.dtype([("gap", "f8"), ("first", "i4"), ("second", "i4"), ("image", "i2", 3), ("_uses", "u2")])
# With margins of at most MAX_REACH_IN_BOXES / 2, the shifts of a rod's copies fit an int8.
MAX_LENGTH_IN_BOXES = 200
MAX_REACH_IN_BOXES = 40

cdef enum:
    MAX_DEPTH = 60  # halving each side 18 times reaches the filter's slack
    LOOK_AHEAD = 24

# The copy of a rod moved by shift * box.
cdef struct Entry:
    int32_t rod
    int8_t shift[4]

cdef struct Shared:
    int32_t block
    Entry entry

cdef struct Member:
    Rod rod
    Entry entry

cdef struct Keyed:
    int64_t key
    Entry entry

# In block units. The corners are dyadic, so moving them by whole boxes is exact.
cdef struct Region:
    double low[3]
    double high[3]

# Two members of a block that passed the filter in a leaf.
cdef struct Candidate:
    const Member* first
    const Member* second
    const Region* leaf


def supports(int width):
    return vector_path(width) != NULL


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
        raise MemoryError()
    return 0


cdef double shorten(double* center, const double* axis, double half, const double* bound) noexcept nogil:
    """Clips a rod to a block in float64, so that a far longer one stays precise in float32."""
    cdef double run, low = -half, high = half
    cdef int a
    for a in range(3):
        run = safe_inverse(axis[a])
        low = most(low, -center[a] * run - bound[a] * fabs(run))
        high = least(high, -center[a] * run + bound[a] * fabs(run))
    low = least(low, half)
    high = most(high, low)
    for a in range(3):
        center[a] += 0.5 * (low + high) * axis[a]
    return 0.5 * (high - low)


@cython.final
cdef class _Search:
    cdef const double[:, ::1] centers, axes
    cdef const double[::1] lengths
    cdef const int32_t[::1] groups
    cdef bint grouped
    cdef int axis
    cdef double box[3]
    cdef double margin[3]  # how far a contact's midpoint can be from its rods, slack included
    cdef double extent[3]
    cdef double core, above, up_to
    cdef Grid grid
    cdef const VectorPath* path
    cdef int leaf_size, shape

    cdef double boxes_per_block[3]
    cdef Visit[::1] visits
    cdef Shared[::1] shared
    cdef int64_t[::1] starts
    cdef Entry[::1] entries

    # The block in hand. Its float32 coordinates are (x - origin) * scale, within [-2, 2].
    cdef double origin[3]
    cdef double scale
    cdef float reach
    cdef Member[::1] members
    cdef Keyed[::1] keyed
    cdef uint64_t[::1] hits
    cdef Pieces stack[2 * MAX_DEPTH + 1]

    # Candidates wait for a whole batch, whose float64 gaps are then taken side by side.
    cdef Candidate candidates[120]
    cdef Region leaves[120]
    cdef int candidate_count, leaf_count
    cdef Pairs pairs

    cdef Contact[::1] found
    cdef Py_ssize_t count
    cdef bint full

    def __dealloc__(self):
        for level in range(2 * MAX_DEPTH + 1):
            free(self.stack[level].data)

    cdef inline void read_rod(self, Py_ssize_t index, Rod* rod) noexcept nogil:
        load_rod(&self.centers[index, 0], &self.axes[index, 0], self.lengths[index], rod)

    cdef inline int sole_block(self, const Rod* rod) noexcept nogil:
        """The block that holds all of the rod and its margin, or -1."""
        cdef int a, at, block = 0
        cdef bint inside = True
        cdef double x, half
        for a in range(3):
            x = rod.center[a] * self.grid.cells_per_length[a]
            half = (fabs(rod.axis[a]) * rod.half_length + self.margin[a]) * self.grid.cells_per_length[a]
            at = <int>x
            inside &= fabs(x - at - 0.5) + half < 0.5
            block = block * self.grid.cells[a] + at
        return block if inside else -1

    cdef inline int touched_blocks(self, const Rod* rod) noexcept nogil:
        """Like `cover`; but a rod that crosses one face only, as most do, needs no clipping."""
        cdef int a, v, crossed = 0
        cdef double x, half
        cdef Visit* visits = &self.visits[0]
        for a in range(3):
            x = rod.center[a] * self.grid.cells_per_length[a]
            half = (fabs(rod.axis[a]) * rod.half_length + self.margin[a]) * self.grid.cells_per_length[a]
            visits[0].at[a], visits[1].at[a] = floor_int(x - half), floor_int(x + half)
            crossed += visits[1].at[a] - visits[0].at[a]
        if crossed != 1:
            return cover(&self.grid, rod, self.margin, visits)
        for v in range(2):
            visits[v].cell = 0
            for a in range(3):
                visits[v].cell = visits[v].cell * self.grid.cells[a] + wrap_cell(visits[v].at[a], self.grid.cells[a])
        return 2

    cdef int list_entries(self, int32_t[::1] homes) except -1 nogil:
        """Gives each rod its sole block, or minus the number of entries it adds to `shared`."""
        cdef Py_ssize_t index, listed = 0
        cdef Rod rod
        cdef Shared* shared
        cdef int a, v, count
        for index in range(homes.shape[0]):
            self.read_rod(index, &rod)
            homes[index] = self.sole_block(&rod)
            if homes[index] >= 0:
                self.starts[homes[index] + 1] += 1
                continue
            count = self.touched_blocks(&rod)
            homes[index] = -count
            if listed + count > self.shared.shape[0]:
                with gil:
                    self.shared = np.resize(self.shared.base, 2 * (listed + count))
            for v in range(count):
                shared = &self.shared[listed + v]
                shared.block = self.visits[v].cell
                shared.entry.rod = index
                for a in range(3):
                    shared.entry.shift[a] = -floor_int((self.visits[v].at[a] + 0.5) * self.boxes_per_block[a])
                self.starts[shared.block + 1] += 1
            listed += count
        return 0

    cdef void sort_entries(self, const int32_t[::1] homes, int64_t[::1] ends) noexcept nogil:
        cdef Py_ssize_t index, listed = 0
        cdef Entry entry
        cdef int _
        memset(&entry, 0, sizeof(entry))
        for index in range(homes.shape[0]):
            if homes[index] >= 0:
                entry.rod = index
                self.entries[ends[homes[index]]] = entry
                ends[homes[index]] += 1
            for _ in range(-homes[index]):
                self.entries[ends[self.shared[listed].block]] = self.shared[listed].entry
                ends[self.shared[listed].block] += 1
                listed += 1

    cdef void sort_by_group(self, Py_ssize_t start, int count) noexcept nogil:
        """Puts copies with nothing to tell each other side by side. Splitting keeps this order."""
        cdef int m
        cdef Keyed* keyed
        for m in range(count):
            keyed = &self.keyed[m]
            keyed.entry = self.entries[start + m]
            keyed.key = <int64_t>self.groups[keyed.entry.rod] * 256 + keyed.entry.shift[self.axis]
        qsort(&self.keyed[0], count, sizeof(Keyed), by_key)
        for m in range(count):
            self.entries[start + m] = self.keyed[m].entry

    cdef int load_block(self, Py_ssize_t start, int count) except -1 nogil:
        cdef Pieces* pieces = &self.stack[0]
        cdef Member* member
        cdef double x[3]
        cdef double bound[3]
        cdef float scaled_bound[3]
        cdef double half
        cdef int32_t a, m, ahead
        reserve(pieces, count)
        pieces.count = count
        for a in range(3):
            bound[a] = 0.5 / self.grid.cells_per_length[a] + self.margin[a]
            scaled_bound[a] = bound[a] * self.scale
        for m in range(count):
            ahead = self.entries[start + min(m + LOOK_AHEAD, count - 1)].rod
            prefetch(&self.centers[ahead, 0])
            prefetch(&self.centers[ahead, 2])
            prefetch(&self.axes[ahead, 0])
            prefetch(&self.axes[ahead, 2])
            prefetch(&self.lengths[ahead])
            member = &self.members[m]
            member.entry = self.entries[start + m]
            self.read_rod(member.entry.rod, &member.rod)
            half = member.rod.half_length
            for a in range(3):
                x[a] = member.rod.center[a] + member.entry.shift[a] * self.box[a] - self.origin[a]
            if half * self.scale > 1:
                half = shorten(x, member.rod.axis, half, bound)
            for a in range(3):
                pieces.data[a * pieces.stride + m] = x[a] * self.scale
                pieces.data[(3 + a) * pieces.stride + m] = member.rod.axis[a]
            pieces.data[FIELD_LOW * pieces.stride + m] = -half * self.scale
            pieces.data[FIELD_HIGH * pieces.stride + m] = half * self.scale
            memcpy(&pieces.data[FIELD_ID * pieces.stride + m], &m, sizeof(m))
        self.path.clip(pieces, scaled_bound)
        return 0

    cdef inline int32_t member_of(self, const Pieces* pieces, int piece) noexcept nogil:
        cdef int32_t member = 0
        memcpy(&member, &pieces.data[FIELD_ID * pieces.stride + piece], sizeof(member))
        return member

    cdef inline int64_t key_of(self, const Pieces* pieces, int piece) noexcept nogil:
        return self.keyed[self.member_of(pieces, piece)].key

    cdef void measure_candidates(self) noexcept nogil:
        """Lists the waiting candidates that are contacts, and whose midpoint is in their leaf."""
        cdef Pairs* pairs = &self.pairs
        cdef const Member* first
        cdef const Member* second
        cdef const Region* leaf
        cdef Contact* contact
        cdef int a, k, moved, waiting = self.candidate_count
        cdef Py_ssize_t count = self.count
        cdef double x
        cdef bint keep
        self.candidate_count = 0
        self.full |= count + waiting > self.found.shape[0]
        if self.full:
            return
        for k in range(waiting):
            first, second = self.candidates[k].first, self.candidates[k].second
            # Without groups a block's members are in this order already.
            if self.grouped and not precedes(&first.entry, &second.entry):
                first, second = second, first
                self.candidates[k].first, self.candidates[k].second = first, second
            for a in range(3):
                pairs.between[a][k] = ((second.rod.center[a] - first.rod.center[a])
                                       + (second.entry.shift[a] - first.entry.shift[a]) * self.box[a])
                pairs.axes[0][a][k] = first.rod.axis[a]
                pairs.axes[1][a][k] = second.rod.axis[a]
            pairs.halves[0][k], pairs.halves[1][k] = first.rod.half_length, second.rod.half_length
        self.path.measure(pairs, waiting)
        for k in range(waiting):
            first, second, leaf = self.candidates[k].first, self.candidates[k].second, self.candidates[k].leaf
            contact = &self.found[count]
            contact.gap = most(pairs.distance[k] - self.core, 0)
            contact.first, contact.second, contact._uses = first.entry.rod, second.entry.rod, 0
            keep = (contact.gap > self.above) & (contact.gap <= self.up_to)
            for a in range(3):
                contact.image[a] = second.entry.shift[a] - first.entry.shift[a]
                x = (first.rod.center[a] + pairs.to_midpoint[a][k]) * self.grid.cells_per_length[a]
                moved = first.entry.shift[a] * self.grid.cells[a]
                keep &= (x >= leaf.low[a] - moved) & (x < leaf.high[a] - moved)
            count += keep
        self.count = count

    cdef void test_rows(self, const Pieces* pieces, int columns, int row, int row_end,
                        const Region* leaf) noexcept nogil:
        """Tests each piece in [row, row_end) against the earlier ones among the first `columns`."""
        cdef int column = 0, h, hit_count
        cdef const Member* member
        cdef Candidate* candidate
        cdef unsigned mask
        if self.leaf_count == PAIRS:
            self.measure_candidates()
            self.leaf_count = 0
        self.leaves[self.leaf_count] = leaf[0]
        leaf = &self.leaves[self.leaf_count]
        self.leaf_count += 1
        while column < columns and not self.full:
            hit_count = self.path.near_rows(pieces, column, min(self.path.width, columns - column),
                                            max(row, column + 1), row_end, self.reach, self.shape, &self.hits[0])
            for h in range(hit_count):
                if self.candidate_count + MAX_WIDTH > PAIRS:
                    self.measure_candidates()
                member = &self.members[self.member_of(pieces, self.hits[h] >> 16)]
                mask = self.hits[h] & 0xffff
                while mask:
                    candidate = &self.candidates[self.candidate_count]
                    candidate.first = &self.members[self.member_of(pieces, column + lowest_bit(mask))]
                    candidate.second, candidate.leaf = member, leaf
                    self.candidate_count += 1
                    mask &= mask - 1
            column += self.path.width

    cdef void test_leaf(self, const Pieces* pieces, const Region* leaf) noexcept nogil:
        cdef int row = 0, row_end
        if not self.grouped:
            self.test_rows(pieces, pieces.count - 1, 1, pieces.count, leaf)
            return
        while row < pieces.count and not self.full:
            row_end = self.group_end(pieces, row)
            self.test_rows(pieces, row, row, row_end, leaf)
            row = row_end

    cdef inline int group_end(self, const Pieces* pieces, int row) noexcept nogil:
        cdef int end = row + 1
        while end < pieces.count and self.key_of(pieces, end) == self.key_of(pieces, row):
            end += 1
        return end

    cdef inline double pair_count(self, const Pieces* pieces) noexcept nogil:
        if not self.grouped:
            return 0.5 * pieces.count * pieces.count
        cdef int row = 0, row_end
        cdef double pairs = 0
        while row < pieces.count:
            row_end = self.group_end(pieces, row)
            pairs += <double>row * (row_end - row)
            row = row_end
        return pairs

    cdef int descend(self, const Pieces* pieces, const Region* region, int depth) except -1 nogil:
        cdef int count = pieces.count
        if count < 2 or self.full or (self.grouped and self.key_of(pieces, 0) == self.key_of(pieces, count - 1)):
            return 0
        if count <= self.leaf_size or depth == MAX_DEPTH:
            self.test_leaf(pieces, region)
            return 0
        cdef Pieces* left = &self.stack[2 * depth + 1]
        cdef Pieces* right = &self.stack[2 * depth + 2]
        cdef double merit[3]
        cdef double side[3]
        cdef double plane, allowed, thinnest = 0.02 if self.grouped else 3
        cdef int a, axis
        cdef Region half
        reserve(left, count)
        reserve(right, count)
        # Cut where the fewest rods are likely to cross: along aligned rods rather than through them.
        for a in range(3):
            side[a] = (region.high[a] - region.low[a]) / self.grid.cells_per_length[a]
            merit[a] = side[a] / (2 * self.margin[a] + self.extent[a]) if side[a] > thinnest * self.margin[a] else 0
        while True:
            axis = 0 if merit[0] >= merit[1] else 1
            axis = axis if merit[axis] >= merit[2] else 2
            if merit[axis] == 0:
                self.test_leaf(pieces, region)
                return 0
            plane = 0.5 * (region.low[axis] + region.high[axis])
            self.path.split(pieces, axis, (plane / self.grid.cells_per_length[axis] - self.origin[axis]) * self.scale,
                            self.margin[axis] * self.scale, left, right)
            # Cuts finer than the margin only pay between groups that face each other across a void.
            allowed = 1.5 if side[axis] > 3 * self.margin[axis] else 1.01
            if self.pair_count(left) + self.pair_count(right) < allowed * self.pair_count(pieces):
                break
            merit[axis] = 0
        half = region[0]
        half.high[axis] = plane
        self.descend(left, &half, depth + 1)
        half = region[0]
        half.low[axis] = plane
        return self.descend(right, &half, depth + 1)

    cdef int search_blocks(self) except -1 nogil:
        cdef Region region
        cdef int a, block, rest, count
        for block in range(self.starts.shape[0] - 1):
            count = self.starts[block + 1] - self.starts[block]
            if count < 2 or self.full:
                continue
            rest = block
            for a in range(2, -1, -1):
                region.low[a] = rest % self.grid.cells[a]
                region.high[a] = region.low[a] + 1
                self.origin[a] = (region.low[a] + 0.5) / self.grid.cells_per_length[a]
                rest //= self.grid.cells[a]
            if self.grouped:
                self.sort_by_group(self.starts[block], count)
            self.load_block(self.starts[block], count)
            self.descend(&self.stack[0], &region, 0)
            self.measure_candidates()
        return 0

    cdef bin_rods(self, double longest):
        cdef int32_t[::1] homes = np.empty(self.lengths.shape[0], np.int32)
        size = most_visits(&self.grid, longest, self.margin, self.box, MAX_LENGTH_IN_BOXES)
        self.visits = np.empty(size, VISIT)
        crossings = sum([self.extent[a] * self.grid.cells_per_length[a] for a in range(3)])
        self.shared = np.empty(int((2 + 1.5 * crossings) * homes.shape[0]), SHARED)
        self.starts = starts = np.zeros(self.grid.cells[0] * self.grid.cells[1] * self.grid.cells[2] + 1, np.int64)
        with nogil:
            self.list_entries(homes)
        fullest = starts.max() + 1
        if fullest > 2**30:
            raise MemoryError()
        np.cumsum(starts, out=starts)
        self.entries = np.empty(self.starts[self.starts.shape[0] - 1], ENTRY)
        cdef int64_t[::1] ends = starts.copy()
        with nogil:
            self.sort_entries(homes, ends)
        self.shared = None
        self.members = np.empty(fullest, MEMBER)
        self.keyed = np.empty(fullest if self.grouped else 1, KEYED)
        self.hits = np.empty(fullest, np.uint64)


cdef inline bint precedes(const Entry* one, const Entry* other) noexcept nogil:
    """The order in which rods are binned: by index, then by falling shift."""
    cdef int a
    if one.rod != other.rod:
        return one.rod < other.rod
    for a in range(3):
        if one.shift[a] != other.shift[a]:
            return one.shift[a] > other.shift[a]
    return False


cdef object VISIT = np.dtype([("cell", "i4"), ("at", "i4", 3)])
cdef object ENTRY = np.dtype([("rod", "i4"), ("shift", "i1", 4)])
cdef object SHARED = np.dtype([("block", "i4"), ("entry", ENTRY)])
cdef object KEYED = np.dtype([("key", "i8"), ("entry", ENTRY)])
cdef object MEMBER = np.dtype([("rod", [("center", "f8", 3), ("axis", "f8", 3), ("half_length", "f8")]),
                               ("entry", ENTRY)])


def search(rods, plan, double above, double up_to, Py_ssize_t capacity, groups, int axis):
    """The contacts with above < gap <= up_to, or None if there are more than about `capacity`.

    With `groups`, contacts within a group are left out unless they cross a face normal to `axis`,
    and along the other two axes only the nearest image of a pair is sure to be listed.
    """
    cdef _Search self = _Search()
    self.centers, self.axes, self.lengths = rods.centers, rods.axes, rods.lengths
    self.core, self.above, self.up_to = rods.core_diameter, above, up_to
    self.grouped = groups is not None
    self.groups, self.axis = groups, axis
    self.path = vector_path(plan.width)
    self.leaf_size = plan.leaf_size
    self.shape = SPHERES if plan.longest == 0 else SLENDER if plan.slender else STOUT
    cdef double reach = up_to + self.core, size = 0
    cdef int a
    for a in range(3):
        self.box[a] = plan.box[a]
        self.extent[a] = plan.extents[a]
        self.grid.cells[a] = plan.blocks[a]
        self.grid.cells_per_length[a] = self.grid.cells[a] / self.box[a]
        self.boxes_per_block[a] = 1.0 / self.grid.cells[a]
        self.margin[a] = 0.5 * (least(reach, 0.5 * self.box[a]) if self.grouped and a != axis else reach)
        size = most(size, self.box[a] / self.grid.cells[a] + 2 * self.margin[a])
    for a in range(3):
        self.margin[a] += filter_slack(size)
    self.scale = 1 / size
    self.reach = (reach + filter_slack(size)) * self.scale
    self.bin_rods(plan.longest)
    self.found = found = np.empty(capacity + PAIRS, CONTACT)
    with nogil:
        self.search_blocks()
    return None if self.full else found[:self.count]
