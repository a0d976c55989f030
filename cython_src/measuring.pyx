# The last stage of the contact search. Pairs that passed the float32 filter wait for a whole batch,
# whose float64 gaps are then taken side by side. Only the leaf that holds the midpoint of a contact
# reports it, so each contact is listed once whatever the blocks and the vector path. For unequal rods
# that point is nearer to the thinner one, so that each rod needs only a margin of its own.
from geometry cimport PAIRS, Contact, Pairs, most, radius_of, settled
from query cimport Entry, Member, Query, Region


cdef inline bint precedes(const Entry* one, const Entry* other) noexcept nogil:
    """The order in which rods are binned: by index, then by falling shift."""
    cdef int a
    if one.rod != other.rod:
        return one.rod < other.rod
    for a in range(3):
        if one.shift[a] != other.shift[a]:
            return one.shift[a] > other.shift[a]
    return False


cdef class Gauge:
    cdef void begin(self, const Query* query, Contact* found, Py_ssize_t capacity) noexcept nogil:
        self.query, self.found, self.capacity = query, found, capacity
        self.candidate_count = self.leaf_count = self.count = self.full = 0

    cdef const Region* hold(self, const Region* leaf) noexcept nogil:
        """A copy of a leaf that lasts until the candidates that name it are measured."""
        if self.leaf_count == PAIRS:
            self.measure()
            self.leaf_count = 0
        self.leaves[self.leaf_count] = leaf[0]
        self.leaf_count += 1
        return &self.leaves[self.leaf_count - 1]

    cdef void measure(self) noexcept nogil:
        """Lists the waiting candidates that are contacts, and whose midpoint is in their leaf."""
        cdef Query query = self.query[0]  # a copy that no store can change, and so need not be loaded again
        cdef Pairs* pairs = &self.pairs
        cdef const Member* first
        cdef const Member* second
        cdef const Region* leaf
        cdef Contact* contact
        cdef int a, k, moved, waiting = self.candidate_count
        cdef Py_ssize_t count = self.count
        cdef double x, ours, theirs
        cdef double cores[PAIRS]
        cdef bint keep
        self.candidate_count = 0
        self.full |= count + waiting > self.capacity
        if self.full:
            return
        for k in range(waiting):
            first, second = self.candidates[k].first, self.candidates[k].second
            # Without groups a block's members are in this order already.
            if query.groups != NULL and not precedes(&first.entry, &second.entry):
                first, second = second, first
                self.candidates[k].first, self.candidates[k].second = first, second
            for a in range(3):
                pairs.between[a][k] = ((second.rod.center[a] - first.rod.center[a])
                                       + (second.entry.shift[a] - first.entry.shift[a]) * query.box[a])
                pairs.axes[0][a][k] = first.rod.axis[a]
                pairs.axes[1][a][k] = second.rod.axis[a]
            pairs.halves[0][k], pairs.halves[1][k] = first.rod.half_length, second.rod.half_length
            pairs.share[k], cores[k] = 0.5, query.rods.core
            if query.rods.radii != NULL:
                ours, theirs = radius_of(&query.rods, first.entry.rod), radius_of(&query.rods, second.entry.rod)
                cores[k] = ours + theirs
                pairs.share[k] = (ours + 0.5 * query.up_to) / (cores[k] + query.up_to) if cores[k] > 0 else 0.5
        query.path.measure(pairs, waiting)
        for k in range(waiting):
            first, second, leaf = self.candidates[k].first, self.candidates[k].second, self.candidates[k].leaf
            contact = &self.found[count]
            x = settled(&query.rods, pairs.distance[k], pairs.halves[0][k] + pairs.halves[1][k])
            contact.gap = most(x - cores[k], 0)
            contact.first, contact.second, contact._uses = first.entry.rod, second.entry.rod, 0
            keep = (contact.gap > query.above) & (contact.gap <= query.up_to)
            for a in range(3):
                contact.image[a] = second.entry.shift[a] - first.entry.shift[a]
                x = (first.rod.center[a] - query.low[a] + pairs.to_midpoint[a][k]) * query.grid.cells_per_length[a]
                moved = first.entry.shift[a] * query.grid.cells[a]
                keep &= (x >= leaf.low[a] - moved) & (x < leaf.high[a] - moved)
            count += keep
        self.count = count
