# Monte Carlo moves of hard rods: drawing, proposing and accepting them. overlaps.pxd says whether a
# trial position is free, and cell_lists.pxd keeps the rods where it can find them.
import numpy as np

cimport cython
from libc.math cimport floor, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from cell_lists cimport Placed, list_rod, open_visits, place, relist_rod
from geometry cimport Rod, least, load_rod, most, prefetch
from overlaps cimport (HardRods, Slot, Trial, find_cells, fits, open_hard_rods, prefetch_cells, prefetch_tiles,
                       set_core_diameter)
from streams cimport bitgen_t, direction, stream_of, uniform

cdef enum:
    TRANSLATE, ROTATE, SLIDE, REINSERT, KINDS

cdef enum:
    # Moves are drawn and set up in batches, which overlaps their cache misses and their latencies.
    BATCH = 32
    LOOK_AHEAD = 2  # a trial's tiles are fetched this many trials before its test
    DRAWS_PER_FETCH = 8  # those of a batch's first trials are fetched among the draws, this far apart

cdef enum:
    STEP_BITS = 21  # one 64-bit word gives the three components of a step
    STEP_MASK = (1 << STEP_BITS) - 1

cdef enum:
    ATTEMPTS, ACCEPTANCES, RENEWAL  # the rows of the tallies

cdef struct Draw:
    int32_t index
    int32_t move  # KINDS * length class + kind
    double amount[3]  # shares of the step, in (-1, 1), or of the box for a reinsertion
    double direction[3]


@cython.final
cdef class Fluid:
    """Hard rods in their cells. Overlaps that are there at the start stay until a move ends them."""

    cdef Py_ssize_t count
    cdef dict buffers
    cdef HardRods rods
    cdef Trial trials[BATCH]

    def __init__(self, rods, const int32_t[::1] members, cells, int width):
        """`members` lists the rods class by class, which is the order that they are kept in."""
        cdef const double[:, ::1] centers = rods.centers, axes = rods.axes
        cdef const double[::1] lengths = rods.lengths, box = rods.box
        cdef double diameter = rods.diameters.max()
        cdef const double[::1] shares = rods.diameters[members] / diameter
        cdef const double* varied = &shares[0] if rods.diameters.min() < diameter else NULL
        cdef double typical = rods.diameters.mean() if varied else diameter
        cdef int cell_counts[3]
        cdef Py_ssize_t index, number
        cdef Placed placed
        cdef Slot* slot
        cell_counts[:] = cells
        self.count, self.buffers = lengths.shape[0], {"shares": shares}
        open_hard_rods(&self.rods, self.buffers, self.count, &box[0], cell_counts, rods.lengths.max(), diameter,
                       varied, width)
        for index in range(BATCH):
            open_visits(&self.rods.lists, f"trial {index}", &self.trials[index].visits)
        with nogil:
            for index in range(self.count):
                slot = &self.rods.slots[index]
                slot.number = number = members[index]
                load_rod(&centers[number, 0], &axes[number, 0], lengths[number], &slot.rod)
                slot.per_size = 1 / (lengths[number] + typical)
                place(&self.rods.lists, index, &slot.rod, &placed)
                list_rod(&self.rods.lists, &placed)

    def set_diameter(self, double diameter):
        """Scales the cores that moves must respect. The largest gets this diameter, at most what it had at first."""
        set_core_diameter(&self.rods, diameter)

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

    cdef inline void draw(self, Draw* draw, bitgen_t* stream, const uint8_t[::1] menu,
                          const int32_t[::1] class_starts, const int32_t* subset) noexcept nogil:
        """Picks a move, a rod and the move's random numbers. None of it depends on the configuration."""
        cdef uint64_t bits = stream.next_uint64(stream.state)
        cdef int a
        draw.move = menu[pick(bits >> 32, menu.shape[0])]
        cdef int32_t start = class_starts[draw.move // KINDS]
        draw.index = start + pick(<uint32_t>bits, class_starts[draw.move // KINDS + 1] - start)
        if subset:
            draw.index = subset[draw.index]
        prefetch(&self.rods.slots[draw.index])
        bits = stream.next_uint64(stream.state)
        for a in range(3):
            # Odd multiples of 2**-STEP_BITS in (-1, 1): each as likely as its opposite.
            draw.amount[a] = (2 * <int>(bits >> STEP_BITS * a & STEP_MASK) - STEP_MASK) * (1.0 / (1 << STEP_BITS))
        if draw.move % KINDS == REINSERT:
            for a in range(3):
                draw.amount[a] = uniform(stream)
        if draw.move % KINDS == REINSERT or draw.move % KINDS == ROTATE:
            direction(stream, draw.direction)

    cdef inline void propose(self, const Draw* draw, double step, Rod* rod) noexcept nogil:
        cdef const Slot* slot = &self.rods.slots[draw.index]
        cdef int a, kind = draw.move % KINDS
        cdef const double* box = self.rods.box
        cdef double norm = 0
        rod[0] = slot.rod
        if kind == ROTATE:
            for a in range(3):
                rod.axis[a] += step * slot.per_size * draw.amount[0] * draw.direction[a]
                norm += rod.axis[a] * rod.axis[a]
            for a in range(3):
                rod.axis[a] = rod.axis[a] * (1 / sqrt(norm)) if norm > 0 else slot.rod.axis[a]
        elif kind == REINSERT:
            for a in range(3):
                rod.center[a] = draw.amount[a] * box[a]
                rod.axis[a] = draw.direction[a]
        else:
            for a in range(3):
                rod.center[a] += step * (draw.amount[a] if kind == TRANSLATE else draw.amount[0] * rod.axis[a])
                if not 0 <= rod.center[a] < box[a]:
                    rod.center[a] -= floor(rod.center[a] / box[a]) * box[a]
                    if not 0 <= rod.center[a] < box[a]:  # by rounding
                        rod.center[a] = 0

    cdef inline void set_up(self, const Draw* draws, int start, int stop, const double[::1] steps) noexcept nogil:
        cdef int k
        for k in range(start, stop):
            self.propose(&draws[k], steps[draws[k].move], &self.trials[k].rod)
        for k in range(start, stop):
            place(&self.rods.lists, draws[k].index, &self.trials[k].rod, &self.trials[k].placed)
        for k in range(start, stop):
            find_cells(&self.rods.lists, &self.trials[k])
        for k in range(start, stop):
            prefetch_cells(&self.rods.lists, &self.trials[k])

    cdef inline int accept(self, int32_t index, const Trial* trial) except -1 nogil:
        cdef Placed old
        place(&self.rods.lists, index, &self.rods.slots[index].rod, &old)
        self.rods.slots[index].rod = trial.rod
        return relist_rod(&self.rods.lists, &old, &trial.placed)

    cdef inline double renewal(self, const Draw* draw, double step) noexcept nogil:
        """Roughly, the share of its past that the rod forgets by this move."""
        cdef double squared = draw.amount[0] * draw.amount[0]
        cdef double across = draw.amount[1] * draw.amount[1] + draw.amount[2] * draw.amount[2]
        squared += (draw.move % KINDS == TRANSLATE) * across
        step *= self.rods.slots[draw.index].per_size
        squared *= step * step
        return most(least(squared, 1), draw.move % KINDS == REINSERT)

    def run(self, bit_generator, int64_t moves, const uint8_t[::1] menu,
            const int32_t[::1] class_starts, const double[::1] steps, double[:, ::1] tallies,
            const int32_t[::1] subset=None):
        """Tries moves, each a random entry of `menu` on a random member of that move's length class.

        Adds to the rows of `tallies`, by move: attempts, acceptances, and renewal. With a `subset`
        of places in `members`, `class_starts` divides that, and only those rods move.
        """
        cdef bitgen_t* stream = stream_of(bit_generator)
        cdef const int32_t* chosen = &subset[0] if subset is not None else NULL
        cdef Draw draws[2 * BATCH]
        cdef Draw* batch = draws
        cdef Draw* upcoming = draws + BATCH
        cdef int k, later, size = 0, next_size
        memset(draws, 0, sizeof(draws))
        with nogil:
            while size or moves > 0:
                next_size = min(moves, BATCH)
                moves -= next_size
                self.set_up(batch, 0, size, steps)
                for k in range(BATCH):
                    if k < next_size:
                        self.draw(&upcoming[k], stream, menu, class_starts, chosen)
                    if k % DRAWS_PER_FETCH == DRAWS_PER_FETCH - 1 and k // DRAWS_PER_FETCH < min(LOOK_AHEAD, size):
                        prefetch_tiles(&self.rods.lists, &self.trials[k // DRAWS_PER_FETCH])
                for k in range(size):
                    if k + LOOK_AHEAD < size:
                        prefetch_tiles(&self.rods.lists, &self.trials[k + LOOK_AHEAD])
                    tallies[ATTEMPTS, batch[k].move] += 1
                    if not fits(&self.rods, batch[k].index, &self.trials[k]):
                        continue
                    tallies[ACCEPTANCES, batch[k].move] += 1
                    tallies[RENEWAL, batch[k].move] += self.renewal(&batch[k], steps[batch[k].move])
                    self.accept(batch[k].index, &self.trials[k])
                    if picked_twice(batch, k):  # later trials of this rod began from its old place
                        for later in range(k + 1, size):
                            if batch[later].index == batch[k].index:
                                self.set_up(batch, later, later + 1, steps)
                batch, upcoming, size = upcoming, batch, next_size


cdef inline uint64_t pick(uint32_t bits, uint64_t choices) noexcept nogil:
    """Maps 32 random bits onto range(choices), with no division."""
    return bits * choices >> 32


cdef inline bint picked_twice(const Draw* batch, int k) noexcept nogil:
    cdef int other, picks = 0
    for other in range(BATCH):
        picks += batch[other].index == batch[k].index
    return picks > 1
