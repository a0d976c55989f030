# Monte Carlo moves of hard rods: drawing, proposing and accepting them. overlaps.pxd says whether a
# trial position is free, wells.pxd and confinement.pxd know the square well and the walls, and cell_lists.pxd
# keeps the rods where they can be found.
import numpy as np

cimport cython
from libc.math cimport copysign, exp, fabs, floor, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from cell_lists cimport Placed, is_listed, list_rod, open_visits, place, relist_rod
from confinement cimport confine_draw, is_between_walls, lies_flat, turn_flat
from geometry cimport Rod, least, load_rod, lowest_bit, most, prefetch
from overlaps cimport (HardRods, Slot, Trial, find_cells, fits, open_hard_rods, overlaps_itself, prefetch_cells,
                       prefetch_tiles, set_core_diameter)
from streams cimport bitgen_t, direction, stream_of, uniform
from wells cimport OVERLAPPING, pairs_between, pairs_of

cdef enum:
    TRANSLATE, ROTATE, SLIDE, REINSERT, EXCHANGE

cpdef enum:
    KIND_SLOTS = 8  # a move is this times its length class, plus its kind

cdef enum:
    # Moves are drawn and set up in batches, which overlaps their cache misses and their latencies.
    BATCH = 32
    LOOK_AHEAD = 2  # a trial's tiles are fetched this many trials before its test
    DRAWS_PER_FETCH = 8  # those of a batch's first trials are fetched among the draws, this far apart

cdef enum:
    STEP_BITS = 21  # one 64-bit word gives the three components of a step
    STEP_MASK = (1 << STEP_BITS) - 1

cdef enum:
    FIRST_SPARE = 100  # an insertion starts with the tries of so many rods
    OVERTAKING = 64  # at most one rod in so many goes in before a rod whose turn has come

cdef enum:
    ATTEMPTS, ACCEPTANCES, RENEWAL  # the rows of the tallies

cdef struct Draw:
    int32_t group  # the length class
    int32_t kind
    double step
    double amount[3]  # shares of the step, in (-1, 1), or of the box for a reinsertion
    double direction[3]
    double chance  # uniform on [0, 1), if there are energies

# What a run draws its moves from.
cdef struct Menu:
    const uint8_t* entries
    uint64_t size
    const int32_t* class_starts
    const double* steps  # `kinds` for each class
    int kinds
    const int32_t* subset
    const int32_t* partners  # two for each rod

cdef struct Batch:
    int32_t index[BATCH]
    int32_t partner[BATCH]  # the shorter rod of an exchange; otherwise the rod itself
    Draw draws[BATCH]


@cython.final
cdef class Fluid:
    """Hard rods in their cells. Overlaps that are there at the start stay until a move ends them."""

    cdef Py_ssize_t count
    cdef dict buffers
    cdef HardRods rods
    cdef Trial trials[BATCH]
    cdef Rod moved[BATCH]  # the whole rod, where a trial is only the piece of it that takes new ground
    cdef Trial spare  # for the places that rods leave, where a well has to count their pairs
    cdef const double* strengths  # of the field on each rod, or NULL
    cdef double depth  # of the well
    cdef double thickness  # between the walls, or 0
    cdef bint turns  # whether a reinsertion draws a new direction
    cdef public double reinsertion_turn  # if not 0, it turns the rod by this step of a rotation instead
    cdef readonly double energy_change  # the sum over all accepted moves
    cdef public bint tests_pieces  # which needs a start with no overlaps
    cdef public int32_t[::1] origins  # in the order of `members`: whose place each rod has taken by exchanges

    def __init__(self, rods, const int32_t[::1] members, cells, int width, Py_ssize_t waiting=0,
                 double well_width=0, bint turns=True):
        """`members` lists the rods class by class, as they are kept. The first `waiting` are left for `insert`.

        An open z axis has walls. The field and the well act once `set_energies` has been called.
        """
        cdef const double[:, ::1] centers = rods.centers, axes = rods.axes
        cdef const double[::1] lengths = rods.lengths
        cdef double box[3]
        cdef double diameter = rods.diameters.max()
        cdef const double[::1] shares = rods.diameters[members] / diameter
        cdef const double* varied = &shares[0] if rods.diameters.min() < diameter else NULL
        cdef double typical = rods.diameters.mean() if varied else diameter
        cdef int cell_counts[3]
        cdef Py_ssize_t index, number
        cdef Placed placed
        cdef Slot* slot
        cell_counts[:], box[:], self.turns = cells, rods.box, turns
        self.rods.shortest_period = rods.box[list(rods.periodic)].min()
        if not rods.periodic[2]:  # the cells are periodic all the same, with images too far away to matter
            self.thickness = box[2]
            box[2] = 1.001 * (box[2] + well_width)
        self.origins = np.array(members)
        self.count, self.buffers = lengths.shape[0], {"shares": shares}
        open_hard_rods(&self.rods, self.buffers, self.count, box, cell_counts, rods.lengths.max(), diameter,
                       varied, well_width, width)
        open_visits(&self.rods.lists, "spare trial", &self.spare.visits)
        for index in range(BATCH):
            open_visits(&self.rods.lists, f"trial {index}", &self.trials[index].visits)
        with nogil:
            for index in range(self.count):
                slot = &self.rods.slots[index]
                slot.number = number = members[index]
                load_rod(&centers[number, 0], &axes[number, 0], lengths[number], &slot.rod)
                slot.per_size = 1 / (lengths[number] + typical)
                if index >= waiting:
                    place(&self.rods.lists, index, &slot.rod, &placed)
                    list_rod(&self.rods.lists, &placed)

    def insert(self, bit_generator, int32_t waiting, int64_t tries, bint keeps_axes=False):
        """Puts the first `waiting` members where they fit, at random, from the last down.

        Returns the `waiting` for another call to go on with, which is 0 once all are in. Each rod adds its `tries`
        to what those before it have spared. Between walls, rods must keep their axes.
        """
        cdef bitgen_t* stream = stream_of(bit_generator)
        cdef int64_t spare = FIRST_SPARE * tries, most_spare = spare + self.count * tries // 4
        cdef Batch batch  # several rods are tried in turn, which overlaps their cache misses
        cdef int k, failed, size = 0
        with nogil:
            while (size or waiting) and spare > 0:
                while waiting and size < BATCH and (size == 0 or self.may_overtake(waiting - 1, batch.index[0])):
                    waiting -= 1
                    batch.index[size] = batch.partner[size] = waiting
                    size += not is_listed(&self.rods.lists, waiting)
                for k in range(size):
                    self.scatter(stream, batch.index[k], keeps_axes, &self.trials[k].rod)
                self.locate(&batch, 0, size)
                failed = 0
                for k in range(size):
                    if k + LOOK_AHEAD < size:
                        prefetch_tiles(&self.rods.lists, &self.trials[k + LOOK_AHEAD])
                    spare -= 1
                    if fits(&self.rods, batch.index[k], &self.trials[k]):
                        spare = min(spare + tries, most_spare)
                        self.rods.slots[batch.index[k]].rod = self.trials[k].rod
                        list_rod(&self.rods.lists, &self.trials[k].placed)
                    else:
                        batch.index[failed] = batch.partner[failed] = batch.index[k]
                        failed += 1
                size = failed
        return batch.index[0] + 1 if size else waiting

    cdef inline double size_of(self, int32_t index) noexcept nogil:
        return 2 * self.rods.slots[index].rod.half_length + self.diameter_of(index)

    cdef inline bint may_overtake(self, int32_t index, int32_t first) noexcept nogil:
        """Whether a rod may go in before the `first` that waits. Many or smaller ones could take all its room."""
        return (first - index) * OVERTAKING <= self.count and self.size_of(index) > 0.9 * self.size_of(first)

    cdef inline void scatter(self, bitgen_t* stream, int32_t index, bint keeps_axis, Rod* rod) noexcept nogil:
        """A random place for a rod that waits."""
        cdef double room
        cdef int a
        rod[0] = self.rods.slots[index].rod
        for a in range(3):
            rod.center[a] = uniform(stream) * self.rods.box[a]
        if not keeps_axis:
            direction(stream, rod.axis)
        if self.thickness:
            room = self.room_of(index) - 2 * rod.half_length * fabs(rod.axis[2])
            confine_draw(rod, self.thickness, room, uniform(stream), False)

    def set_diameter(self, double diameter):
        """Scales the cores that moves must respect. The largest gets this diameter, at most what it had at first."""
        set_core_diameter(&self.rods, diameter)

    def set_energies(self, const double[::1] strengths, double depth):
        """The field's strength on each of `members`, or None; and the depth of the well, which needs no overlaps."""
        self.buffers["strengths"], self.depth, self.strengths = strengths, depth, NULL
        if strengths is not None:
            self.strengths = &strengths[0]

    def positions(self):
        """Copies of the centres and the axes."""
        result = np.empty((2, self.count, 3))
        cdef double[:, :, ::1] table = result
        cdef Py_ssize_t index
        cdef int a
        for index in range(self.count):
            for a in range(3):
                table[0, self.rods.slots[index].number, a] = self.rods.slots[index].rod.center[a]
                table[1, self.rods.slots[index].number, a] = self.rods.slots[index].rod.axis[a]
        return result[0], result[1]

    cdef inline void draw(self, Batch* batch, int k, bitgen_t* stream, const Menu* menu) noexcept nogil:
        """Picks a move, its rods and its random numbers. None of it depends on the configuration."""
        cdef Draw* draw = &batch.draws[k]
        cdef uint64_t bits = stream.next_uint64(stream.state)
        cdef unsigned move = menu.entries[pick(bits >> 32, menu.size)]
        cdef int a
        draw.group, draw.kind = move // KIND_SLOTS, move % KIND_SLOTS
        draw.step = menu.steps[menu.kinds * draw.group + draw.kind]
        cdef int32_t start = menu.class_starts[draw.group]
        cdef int32_t index = start + pick(<uint32_t>bits, menu.class_starts[draw.group + 1] - start)
        if menu.subset:
            index = menu.subset[index]
        batch.index[k] = batch.partner[k] = index
        prefetch(&self.rods.slots[index])
        prefetch(&self.rods.lists.homes[index])
        bits = stream.next_uint64(stream.state)
        for a in range(3):
            # Odd multiples of 2**-STEP_BITS in (-1, 1): each as likely as its opposite.
            draw.amount[a] = (2 * <int>(bits >> STEP_BITS * a & STEP_MASK) - STEP_MASK) * (1.0 / (1 << STEP_BITS))
        if draw.kind == REINSERT:
            for a in range(3):
                draw.amount[a] = uniform(stream)
        if draw.kind == REINSERT or draw.kind == ROTATE:
            direction(stream, draw.direction)
        if draw.kind == EXCHANGE:
            start = menu.partners[2 * index]
            batch.partner[k] = start + pick(bits >> 32, menu.partners[2 * index + 1] - start)
            prefetch(&self.rods.slots[batch.partner[k]])
        if self.strengths or self.depth:
            draw.chance = uniform(stream)

    cdef inline double diameter_of(self, int32_t index) noexcept nogil:
        cdef const double* shares = self.rods.lists.shares
        return 2 * self.rods.lists.widest * (shares[index] if shares else 1)

    cdef inline double room_of(self, int32_t index) noexcept nogil:
        """The thickness less the rod's full diameter: the walls do not wait for cores to grow."""
        return self.thickness - self.diameter_of(index)

    cdef inline void wrap(self, Rod* rod) noexcept nogil:
        cdef const double* box = self.rods.box
        cdef int a
        for a in range(3):
            if not 0 <= rod.center[a] < box[a]:
                rod.center[a] -= floor(rod.center[a] / box[a]) * box[a]
                if not 0 <= rod.center[a] < box[a]:  # by rounding
                    rod.center[a] = 0

    cdef inline void along(self, const Rod* rod, double shift, double half_length, Rod* result) noexcept nogil:
        """Another stretch of a rod's line."""
        cdef int a
        for a in range(3):
            result.center[a], result.axis[a] = rod.center[a] + shift * rod.axis[a], rod.axis[a]
        result.half_length = half_length
        self.wrap(result)

    cdef inline void rotate(self, const Draw* draw, int32_t index, Rod* rod) noexcept nogil:
        cdef const Slot* slot = &self.rods.slots[index]
        rod[0] = slot.rod
        if self.thickness and lies_flat(rod, self.room_of(index)):
            turn_flat(rod, self.room_of(index), draw.step * slot.per_size, draw.amount)
        else:
            turn(rod, draw.step * slot.per_size * draw.amount[0], draw.direction)

    cdef inline void translate(self, const Draw* draw, int32_t index, Rod* rod) noexcept nogil:
        cdef const Slot* slot = &self.rods.slots[index]
        cdef int a
        rod[0] = slot.rod
        for a in range(3):
            rod.center[a] = slot.rod.center[a] + draw.step * draw.amount[a]
        if self.thickness:
            rod.center[2] = slot.rod.center[2] + least(draw.step, 0.5 * self.room_of(index)) * draw.amount[2]
        self.wrap(rod)

    cdef inline void relocate(self, const Batch* batch, int k) noexcept nogil:
        """A reinsertion, a slide or an exchange."""
        cdef const Draw* draw = &batch.draws[k]
        cdef const Rod* other = &self.rods.slots[batch.partner[k]].rod
        cdef const double* shares = self.rods.lists.shares
        cdef Rod* rod = &self.trials[k].rod
        cdef double half, gained
        cdef int a
        rod[0] = self.rods.slots[batch.index[k]].rod
        half = rod.half_length
        if draw.kind == REINSERT:
            for a in range(3):
                rod.center[a] = draw.amount[a] * self.rods.box[a]
                if self.turns and not self.reinsertion_turn:
                    rod.axis[a] = draw.direction[a]
            if self.reinsertion_turn:
                turn(rod, self.reinsertion_turn * self.rods.slots[batch.index[k]].per_size, draw.direction)
            if self.thickness:
                confine_draw(rod, self.thickness, self.room_of(batch.index[k]), draw.amount[2], self.turns)
            return
        # The new rod lies on the line of `other`, and reaches 2 * `gained` past one of its ends.
        if draw.kind == SLIDE:
            for a in range(3):
                rod.center[a] += draw.step * (draw.amount[0] * rod.axis[a])
            self.wrap(rod)
            gained = 0.5 * draw.step * fabs(draw.amount[0])
        else:
            gained = half - other.half_length
            self.along(other, copysign(gained, draw.amount[0]), half, rod)
        self.moved[k] = rod[0]
        if shares and shares[batch.index[k]] != shares[batch.partner[k]]:
            return
        if self.tests_pieces and not self.depth and 0 < gained < half:
            self.along(other, copysign(other.half_length + gained, draw.amount[0]), gained, rod)

    cdef inline void set_up(self, const Batch* batch, int start, int stop) noexcept nogil:
        cdef uint32_t of_kind[KIND_SLOTS]  # as bits: taking the kinds in turn spares a branch that no processor guesses
        cdef uint32_t left
        cdef int k
        memset(of_kind, 0, sizeof(of_kind))
        for k in range(start, stop):
            of_kind[batch.draws[k].kind] |= <uint32_t>1 << k
        left = of_kind[TRANSLATE]
        while left:
            k, left = lowest_bit(left), left & left - 1
            self.translate(&batch.draws[k], batch.index[k], &self.trials[k].rod)
        left = of_kind[ROTATE]
        while left:
            k, left = lowest_bit(left), left & left - 1
            self.rotate(&batch.draws[k], batch.index[k], &self.trials[k].rod)
        left = of_kind[SLIDE] | of_kind[REINSERT] | of_kind[EXCHANGE]
        while left:
            k, left = lowest_bit(left), left & left - 1
            self.relocate(batch, k)
        self.locate(batch, start, stop)

    cdef inline void locate(self, const Batch* batch, int start, int stop) noexcept nogil:
        """Finds the cells that these trials must probe."""
        cdef int k
        for k in range(start, stop):
            place(&self.rods.lists, batch.index[k], &self.trials[k].rod, &self.trials[k].placed)
            self.trials[k].placed.id = batch.partner[k]  # the rod that the test passes over
        for k in range(start, stop):
            find_cells(&self.rods.lists, &self.trials[k])
        for k in range(start, stop):
            prefetch_cells(&self.rods.lists, &self.trials[k])

    cdef inline bint can_exchange(self, int32_t index, int32_t partner, const Rod* moved) noexcept nogil:
        """Whether the partner fits inside the rod, whose place it takes untested, and the rod clears its images."""
        cdef const double* shares = self.rods.lists.shares
        if partner == index or self.rods.slots[partner].rod.half_length > moved.half_length:
            return False
        return not (shares and shares[partner] > shares[index] or overlaps_itself(&self.rods, index, moved))

    cdef inline void shortened(self, const Batch* batch, int k, Rod* shorter) noexcept nogil:
        """The partner of an exchange in its new place, which is one end of the longer rod's."""
        cdef const Rod* longer = &self.rods.slots[batch.index[k]].rod
        cdef double half = self.rods.slots[batch.partner[k]].rod.half_length
        self.along(longer, -copysign(longer.half_length - half, batch.draws[k].amount[0]), half, shorter)

    cdef inline int pairs_at(self, int32_t index, const Rod* rod, int32_t passed_over, int32_t ignored) noexcept nogil:
        """The pairs in the well that rod `index` forms at a place, with all rods but two; the place must be free."""
        self.spare.rod = rod[0]
        place(&self.rods.lists, index, rod, &self.spare.placed)
        self.spare.placed.id = passed_over
        find_cells(&self.rods.lists, &self.spare)
        return max(pairs_of(&self.rods, index, &self.spare, ignored), 0)

    cdef inline int pairs_gained_by_exchange(self, const Batch* batch, int k) noexcept nogil:
        cdef int32_t i = batch.index[k], j = batch.partner[k]
        cdef const Rod* old = &self.rods.slots[i].rod
        cdef const Rod* other = &self.rods.slots[j].rod
        cdef Rod shorter
        self.shortened(batch, k, &shorter)
        return (self.pairs_at(i, &self.moved[k], j, i) + self.pairs_at(j, &shorter, i, j)
                + max(pairs_between(&self.rods, i, &self.moved[k], j, &shorter), 0)
                - self.pairs_at(i, old, i, j) - self.pairs_at(j, other, j, j))

    cdef inline bint passes(self, const Batch* batch, int k) noexcept nogil:
        """The walls, the overlaps, and Metropolis's rule for the energies, each as early as it can tell."""
        cdef const Draw* draw = &batch.draws[k]
        cdef int32_t index = batch.index[k], partner = batch.partner[k]
        cdef const Rod* old = &self.rods.slots[index].rod
        cdef const Rod* new = &self.moved[k] if draw.kind == SLIDE or draw.kind == EXCHANGE else &self.trials[k].rod
        cdef double gain = 0  # the energy that the move sets free
        cdef int pairs
        if self.thickness and not is_between_walls(new, self.thickness, self.room_of(index)):
            return False
        if self.strengths:  # the partner of an exchange turns the other way
            gain = self.strengths[index] - self.strengths[partner] * (partner != index)
            gain *= new.axis[2] * new.axis[2] - old.axis[2] * old.axis[2]
        if not self.depth:
            if not (metropolis(gain, draw.chance) and fits(&self.rods, index, &self.trials[k])):
                return False
        else:
            if draw.kind == EXCHANGE:
                if not fits(&self.rods, index, &self.trials[k]):
                    return False
                pairs = self.pairs_gained_by_exchange(batch, k)
            else:
                pairs = pairs_of(&self.rods, index, &self.trials[k], index)
                if pairs == OVERLAPPING:
                    return False
                pairs -= self.pairs_at(index, old, index, index)
            gain += self.depth * pairs
            if not metropolis(gain, draw.chance):
                return False
        self.energy_change -= gain
        return True

    cdef inline int put(self, int32_t index, const Rod* rod, const Placed* placed) except -1 nogil:
        cdef Placed new
        if not placed:
            place(&self.rods.lists, index, rod, &new)
        relist_rod(&self.rods.lists, &self.rods.slots[index].rod, placed if placed else &new)
        self.rods.slots[index].rod = rod[0]
        return 0

    cdef inline double accept(self, const Batch* batch, int k) except -1 nogil:
        """Returns, roughly, the share of its past that the rod's place forgets by this move."""
        cdef const Draw* draw = &batch.draws[k]
        cdef int32_t index = batch.index[k], partner = batch.partner[k]
        cdef const Slot* slot = &self.rods.slots[index]
        cdef double lost
        cdef Rod shorter
        if draw.kind == EXCHANGE:
            self.shortened(batch, k, &shorter)
            lost = slot.rod.half_length - shorter.half_length
            self.put(partner, &shorter, NULL)
            self.put(index, &self.moved[k], NULL)
            self.origins[index], self.origins[partner] = self.origins[partner], self.origins[index]
            return 2 * lost * slot.per_size
        if draw.kind == SLIDE:
            self.put(index, &self.moved[k], NULL)
        else:
            self.put(index, &self.trials[k].rod, &self.trials[k].placed)
        cdef double squared = draw.amount[0] * draw.amount[0]
        cdef double across = draw.amount[1] * draw.amount[1] + draw.amount[2] * draw.amount[2]
        squared += (draw.kind == TRANSLATE) * across
        cdef double step = draw.step * slot.per_size
        squared *= step * step
        return most(least(squared, 1), draw.kind == REINSERT)

    def run(self, bit_generator, int64_t moves, const uint8_t[::1] menu, const int32_t[::1] class_starts,
            const double[:, ::1] steps, double[:, :, ::1] tallies, const int32_t[:, ::1] partners,
            const int32_t[::1] subset=None):
        """Tries moves, each a random entry of `menu` on a random member of that move's length class.

        Adds to the `tallies` of each class and kind: attempts, acceptances, and renewal. A member is exchanged
        with one in its range of `partners`. With a `subset` of places in `members`, `class_starts` divides
        that, and only those rods move.
        """
        cdef bitgen_t* stream = stream_of(bit_generator)
        cdef Menu choices = Menu(entries=&menu[0], size=menu.shape[0], class_starts=&class_starts[0],
                                 steps=&steps[0, 0], kinds=steps.shape[1], subset=NULL, partners=&partners[0, 0])
        cdef Batch batches[2]
        cdef Batch* batch = batches
        cdef Batch* upcoming = batches + 1
        cdef int k, later, group, kind, size = 0, next_size
        cdef bint is_plain = not (self.strengths or self.depth or self.thickness)
        if subset is not None:
            choices.subset = &subset[0]
        memset(batches, 0, sizeof(batches))
        with nogil:
            while size or moves > 0:
                next_size = min(moves, BATCH)
                moves -= next_size
                self.set_up(batch, 0, size)
                for k in range(BATCH):
                    if k < next_size:
                        self.draw(upcoming, k, stream, &choices)
                    if k % DRAWS_PER_FETCH == DRAWS_PER_FETCH - 1 and k // DRAWS_PER_FETCH < min(LOOK_AHEAD, size):
                        prefetch_tiles(&self.rods.lists, &self.trials[k // DRAWS_PER_FETCH])
                for k in range(size):
                    if k + LOOK_AHEAD < size:
                        prefetch_tiles(&self.rods.lists, &self.trials[k + LOOK_AHEAD])
                    group, kind = batch.draws[k].group, batch.draws[k].kind
                    tallies[ATTEMPTS, group, kind] += 1
                    if kind == EXCHANGE and not self.can_exchange(batch.index[k], batch.partner[k], &self.moved[k]):
                        continue
                    if not (fits(&self.rods, batch.index[k], &self.trials[k]) if is_plain else self.passes(batch, k)):
                        continue
                    tallies[ACCEPTANCES, group, kind] += 1
                    tallies[RENEWAL, group, kind] += self.accept(batch, k)
                    if is_shared(batch, k):  # later trials of these rods began from their old places
                        for later in range(k + 1, size):
                            if share_a_rod(batch, k, later):
                                self.set_up(batch, later, later + 1)
                batch, upcoming, size = upcoming, batch, next_size


cdef inline void turn(Rod* rod, double amount, const double* toward) noexcept nogil:
    """Adds so much of a unit vector to the axis, and scales that to unit length again."""
    cdef double norm = 0
    cdef double axis[3]
    cdef int a
    for a in range(3):
        axis[a] = rod.axis[a] + amount * toward[a]
        norm += axis[a] * axis[a]
    if norm > 0:
        for a in range(3):
            rod.axis[a] = axis[a] * (1 / sqrt(norm))


cdef inline bint metropolis(double gain, double chance) noexcept nogil:
    """Whether `chance` is under exp(gain). Two bounds on the exponential mostly spare it."""
    return chance < 1 + gain or (chance * (1 - gain) < 1 and chance < exp(gain))


cdef inline uint64_t pick(uint32_t bits, uint64_t choices) noexcept nogil:
    """Maps 32 random bits onto range(choices), with no division."""
    return bits * choices >> 32


cdef inline int share_a_rod(const Batch* batch, int k, int other) noexcept nogil:
    cdef int32_t index = batch.index[other], partner = batch.partner[other]
    return (<int>(index == batch.index[k]) | <int>(partner == batch.index[k]) |
            <int>(index == batch.partner[k]) | <int>(partner == batch.partner[k]))


cdef inline bint is_shared(const Batch* batch, int k) noexcept nogil:
    cdef int other, trials = 0
    for other in range(BATCH):
        trials += share_a_rod(batch, k, other)
    return trials > 1
