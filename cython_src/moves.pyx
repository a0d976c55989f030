# Monte Carlo moves of hard rods. Each rod is listed in the cells that its axis passes through, and
# a trial position is tested against the cells within a diameter of its own axis. Float32 settles
# all but the near misses, which float64 decides, so the chain is the same on every vector path.
import numpy as np

cimport cython
from libc.math cimport copysign, floor, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memmove, memset

from geometry cimport (AXIS_UNIT, CLEAR, MAX_WIDTH, OVERLAPS, Approach, Cell, Cursor, Lattice, Placed, Rod, Tile,
                       VectorPath, Visits, least, load_rod, lowest_bit, most, prefetch, rod_distance, vector_path)
from grid cimport Grid, Visit, cover, floor_int, most_visits
from streams cimport bitgen_t, direction, stream_of, uniform

cdef enum:
    TRANSLATE, ROTATE, SLIDE, REINSERT, KINDS

cdef enum:
    # Moves are drawn and set up in batches, which overlaps their cache misses and their latencies.
    BATCH = 32
    LOOK_AHEAD = 2
    CELLS_PER_PART = 8

# One cache line for each rod.
cdef struct Slot:
    Rod rod
    float per_size  # 1 / (length + diameter)
    int32_t number  # the rod's index in the caller's arrays

cdef struct Draw:
    int32_t index
    int32_t move  # KINDS * length class + kind
    double random[6]

cdef struct Trial:
    Rod rod
    Placed placed
    Visits visits


cdef aligned_bytes(Py_ssize_t size):
    """Zeros that start on a cache line or, if they are many, on a huge page."""
    cdef Py_ssize_t boundary = 2**21 if size > 2**19 else 64
    raw = np.zeros(size + 2 * boundary, np.uint8)  # NumPy asks for huge pages from 4 MB on
    return raw[-raw.ctypes.data % boundary:][:size]


@cython.final
cdef class Fluid:
    """Hard rods in their cells. Overlaps that are there at the start stay until a move ends them."""

    cdef Py_ssize_t count
    cdef double box[3]
    cdef double cells_per_length[3]
    cdef double diameter, scale, slack, parts_per_length
    cdef double margin[3]
    cdef float thin[4]
    cdef float thick[4]
    cdef Grid whole_box
    cdef Lattice lattice
    cdef const VectorPath* path

    cdef uint8_t[::1] slot_bytes, cell_bytes, tile_bytes, visit_bytes, image_bytes
    cdef Slot* slots
    cdef Py_ssize_t tiles_used
    cdef Visits old_visits, new_visits
    cdef Trial trials[BATCH]

    def __init__(self, rods, const int32_t[::1] members, cells, int width):
        """`members` lists the rods class by class, which is the order that they are kept in."""
        cdef const double[:, ::1] centers = rods.centers, axes = rods.axes
        cdef const double[::1] lengths = rods.lengths
        cdef double longest = rods.lengths.max(), diameter = rods.core_diameter
        cdef double size = longest / 2 + diameter + (rods.box / cells).max()
        cdef Py_ssize_t index, number
        cdef Placed placed
        cdef int a
        self.count = lengths.shape[0]
        self.path = vector_path(width)
        self.scale = 0.99 * 2.0**31 / size
        # Rounding to 16 bits moves a centre by 3e-5 of `size`, and an axis, no longer unit, costs 2e-4.
        self.slack = 4e-4 * size
        self.parts_per_length = (cells / rods.box).max() / CELLS_PER_PART
        for a in range(3):
            self.box[a] = rods.box[a]
            self.cells_per_length[a] = cells[a] / self.box[a]
            self.whole_box.cells[a], self.whole_box.cells_per_length[a] = 1, 1 / self.box[a]
            self.lattice.cells[a], self.lattice.per_cells[a] = cells[a], 1.0 / cells[a]
            self.lattice.cell_size[a] = self.scale / self.cells_per_length[a]
            self.thin[a] = 1e-5 * (4 + longest * self.cells_per_length[a])
        self.set_diameter(diameter)
        self.allocate(longest, cells[0] * cells[1] * cells[2])
        with nogil:
            for index in range(self.count):
                self.slots[index].number = number = members[index]
                load_rod(&centers[number, 0], &axes[number, 0], lengths[number], &self.slots[index].rod)
                self.slots[index].per_size = 1 / (lengths[number] + diameter)
                self.place(index, &self.slots[index].rod, &placed)
                self.path.visit_cells(&self.lattice, &placed, self.thin, &self.new_visits)
                self.enter(&placed)

    cdef allocate(self, double longest, Py_ssize_t cell_count):
        # Each part of a rod steps through at most sqrt(3) * CELLS_PER_PART + 3 faces.
        cdef double across = (2 * self.thick[0] + 2) * (2 * self.thick[1] + 2) * (2 * self.thick[2] + 2)
        cdef Py_ssize_t index, stride = <Py_ssize_t>((longest * self.parts_per_length + 1) * 18 * across) + MAX_WIDTH
        cdef Visits* visits
        self.visit_bytes = aligned_bytes((BATCH + 2) * 4 * stride * sizeof(float))
        for index in range(BATCH + 2):
            visits = &self.trials[index].visits if index < BATCH else &self.old_visits
            visits = &self.new_visits if index > BATCH else visits
            visits.data, visits.stride = <float*>&self.visit_bytes[0] + 4 * stride * index, stride
        self.image_bytes = aligned_bytes(
            most_visits(&self.whole_box, 2 * longest, self.margin, self.box, 1e9) * sizeof(Visit))
        self.slot_bytes = aligned_bytes(self.count * sizeof(Slot))
        self.slots = <Slot*>&self.slot_bytes[0]
        self.cell_bytes = aligned_bytes(cell_count * sizeof(Cell))
        self.lattice.cell_table = <Cell*>&self.cell_bytes[0]
        self.tiles_used = 2 * cell_count
        self.tile_bytes = aligned_bytes(2 * self.tiles_used * sizeof(Tile))
        self.lattice.tiles = <Tile*>&self.tile_bytes[0]
        for index in range(cell_count):
            self.lattice.cell_table[index].first_tile = 2 * index
            self.lattice.cell_table[index].room = 2 * MAX_WIDTH

    cpdef set_diameter(self, double diameter):
        """Sets the diameter that moves must respect: at most that of the rods given at the start."""
        self.diameter = diameter
        for a in range(3):
            self.margin[a] = diameter + 1e-9 * self.box[a]
            self.thick[a] = diameter * self.cells_per_length[a] + self.thin[a]
        self.lattice.near = ((diameter + self.slack) * self.scale) ** 2
        self.lattice.sure = ((diameter - self.slack) * self.scale) ** 2 if diameter > self.slack else -1

    def positions(self):
        """Copies of the centres and the axes."""
        result = np.empty((2, self.count, 3))
        cdef double[:, :, ::1] table = result
        cdef Py_ssize_t index
        cdef int a
        for index in range(self.count):
            for a in range(3):
                table[0, self.slots[index].number, a] = self.slots[index].rod.center[a]
                table[1, self.slots[index].number, a] = self.slots[index].rod.axis[a]
        return result[0], result[1]

    cdef inline void place(self, int32_t index, const Rod* rod, Placed* placed) noexcept nogil:
        cdef double x, slope
        cdef int a
        for a in range(3):
            x = rod.center[a] * self.cells_per_length[a]
            slope = rod.axis[a] * rod.half_length * self.cells_per_length[a]
            placed.cell[a] = <int>x
            placed.center[a] = x - <int>x
            placed.slope[a] = slope + copysign(1e-12, slope)
            placed.axis[a] = rod.axis[a]
        placed.cell[3], placed.center[3], placed.slope[3] = 0, 0, 1
        placed.half = rod.half_length * self.scale
        placed.id = index
        placed.parts = <int>(2 * rod.half_length * self.parts_per_length) + 1
        placed.per_part = <float>1 / placed.parts

    cdef inline Cell* cell_of(self, const Visits* visits, int visit) noexcept nogil:
        return &self.lattice.cell_table[<int>visits.data[3 * visits.stride + visit]]

    cdef int make_room(self, Cell* cell) except -1 nogil:
        """Moves a full cell to twice the tiles at the end of the pool."""
        cdef Py_ssize_t old = cell.room // MAX_WIDTH
        if (self.tiles_used + 2 * old) * <Py_ssize_t>sizeof(Tile) > self.tile_bytes.shape[0]:
            with gil:
                larger = aligned_bytes(2 * (self.tiles_used + 2 * old) * sizeof(Tile))
                larger[:self.tile_bytes.shape[0]] = self.tile_bytes
                self.tile_bytes = larger
                self.lattice.tiles = <Tile*>&self.tile_bytes[0]
        memcpy(self.lattice.tiles + self.tiles_used, self.lattice.tiles + cell.first_tile, old * sizeof(Tile))
        cell.first_tile = self.tiles_used
        cell.room *= 2
        self.tiles_used += 2 * old
        return 0

    cdef inline int enter(self, const Placed* placed) except -1 nogil:
        """Lists a rod in the cells of `new_visits`."""
        cdef Visits visits = self.new_visits
        cdef Cell* cell
        cdef Tile* tile
        cdef uint32_t axis[3]
        cdef int a, v, lane
        for a in range(3):
            axis[a] = (<int>(placed.axis[a] * AXIS_UNIT + 32768.5) - 32768) & 0xffff
        for v in range(visits.count):
            cell = self.cell_of(&visits, v)
            if cell.count == cell.room:
                self.make_room(cell)
            tile = self.lattice.tiles + cell.first_tile + <unsigned>cell.count // MAX_WIDTH
            lane = <unsigned>cell.count % MAX_WIDTH
            cell.count += 1
            for a in range(3):
                tile.words[a][lane] = <int32_t>-visits.data[a * visits.stride + v] & 0xffff0000u | axis[a]
            tile.half[lane] = placed.half
            tile.id[lane] = placed.id
        return 0

    cdef inline void leave(self, float index) noexcept nogil:
        """Takes a rod off the cells of `old_visits`."""
        cdef Cell* cell
        cdef Tile* tiles
        cdef char* hole
        cdef char* last
        cdef unsigned slot
        cdef int v, field
        for v in range(self.old_visits.count):
            cell = self.cell_of(&self.old_visits, v)
            tiles = self.lattice.tiles + cell.first_tile
            slot = self.path.slot_of(tiles, index)
            hole = <char*>(tiles + slot // MAX_WIDTH) + 4 * (slot % MAX_WIDTH)
            cell.count -= 1
            slot = cell.count
            last = <char*>(tiles + slot // MAX_WIDTH) + 4 * (slot % MAX_WIDTH)
            for field in range(5):
                memmove(hole + 64 * field, last + 64 * field, 4)

    cdef inline int accept(self, int32_t index, const Trial* trial) except -1 nogil:
        cdef Placed old
        self.place(index, &self.slots[index].rod, &old)
        self.path.visit_cells(&self.lattice, &trial.placed, self.thin, &self.new_visits)
        self.path.visit_cells(&self.lattice, &old, self.thin, &self.old_visits)
        self.slots[index].rod = trial.rod
        self.leave(index)
        return self.enter(&trial.placed)

    cdef inline void draw(self, Draw* draw, bitgen_t* stream, const uint8_t[::1] menu,
                          const int32_t[::1] class_starts, const int32_t* subset) noexcept nogil:
        """Picks a move, a rod and the move's random numbers. None of it depends on the configuration."""
        cdef uint64_t bits = stream.next_uint64(stream.state)
        cdef int a
        draw.move = menu[(bits >> 32) * menu.shape[0] >> 32]
        cdef int32_t start = class_starts[draw.move // KINDS]
        draw.index = start + ((bits & 0xffffffffu) * (class_starts[draw.move // KINDS + 1] - start) >> 32)
        if subset:
            draw.index = subset[draw.index]
        prefetch(&self.slots[draw.index])
        bits = stream.next_uint64(stream.state)
        for a in range(3):
            # Odd multiples of 2**-21 in (-1, 1): each as likely as its opposite.
            draw.random[a] = (2 * <int>(bits >> 21 * a & 0x1fffff) - 0x1fffff) * (1.0 / 0x200000)
        if draw.move % KINDS == REINSERT:
            for a in range(3):
                draw.random[a] = uniform(stream)
        if draw.move % KINDS == REINSERT or draw.move % KINDS == ROTATE:
            direction(stream, &draw.random[3])

    cdef inline void propose(self, const Draw* draw, double step, Rod* rod) noexcept nogil:
        cdef const Slot* slot = &self.slots[draw.index]
        cdef int a, kind = draw.move % KINDS
        cdef double norm = 0
        rod[0] = slot.rod
        if kind == ROTATE:
            for a in range(3):
                rod.axis[a] += step * slot.per_size * draw.random[0] * draw.random[3 + a]
                norm += rod.axis[a] * rod.axis[a]
            for a in range(3):
                rod.axis[a] = rod.axis[a] * (1 / sqrt(norm)) if norm > 0 else slot.rod.axis[a]
        elif kind == REINSERT:
            for a in range(3):
                rod.center[a] = draw.random[a] * self.box[a]
                rod.axis[a] = draw.random[3 + a]
        else:
            for a in range(3):
                rod.center[a] += step * (draw.random[a] if kind == TRANSLATE else draw.random[0] * rod.axis[a])
                if not 0 <= rod.center[a] < self.box[a]:
                    rod.center[a] -= floor(rod.center[a] / self.box[a]) * self.box[a]
                    if not 0 <= rod.center[a] < self.box[a]:  # by rounding
                        rod.center[a] = 0

    cdef inline void set_up(self, const Draw* draws, int start, int stop, const double[::1] steps) noexcept nogil:
        cdef int k, v
        for k in range(start, stop):
            self.propose(&draws[k], steps[draws[k].move], &self.trials[k].rod)
        for k in range(start, stop):
            self.place(draws[k].index, &self.trials[k].rod, &self.trials[k].placed)
        for k in range(start, stop):
            self.path.visit_cells(&self.lattice, &self.trials[k].placed, self.thick, &self.trials[k].visits)
        for k in range(start, stop):
            for v in range(self.trials[k].visits.count):
                prefetch(self.cell_of(&self.trials[k].visits, v))

    cdef inline void fetch_cells(self, const Visits* visits) noexcept nogil:
        cdef const Cell* cell
        cdef const char* tile
        cdef int v, line
        for v in range(visits.count):
            cell = self.cell_of(visits, v)
            tile = <const char*>(self.lattice.tiles + cell.first_tile)
            for line in range(5):
                prefetch(tile + 64 * line)
            tile += sizeof(Tile) * (cell.count > MAX_WIDTH)
            for line in range(5):
                prefetch(tile + 64 * line)

    cdef inline bint fits(self, int32_t index, const Trial* trial) noexcept nogil:
        cdef Cursor cursor
        cdef int verdict
        cursor.visit = cursor.slot = 0
        while True:
            verdict = self.path.probe_cells(&self.lattice, &trial.placed, &trial.visits, &cursor)
            if verdict == CLEAR:
                return not self.overlaps_itself(&trial.rod)
            if verdict == OVERLAPS or self.overlaps_exactly(index, trial, cursor):
                return False
            cursor.slot += self.path.width

    cdef bint overlaps_exactly(self, int32_t index, const Trial* trial, Cursor cursor) noexcept nogil:
        cdef const Tile* tile = self.lattice.tiles + self.cell_of(&trial.visits, cursor.visit).first_tile
        cdef const Rod* other
        cdef Approach approach
        cdef int image[3]
        cdef int a, lane
        cdef double apart
        cdef bint mine_first
        tile += cursor.slot // MAX_WIDTH
        while cursor.lanes:
            lane = cursor.slot % MAX_WIDTH + lowest_bit(cursor.lanes)
            cursor.lanes &= cursor.lanes - 1
            other = &self.slots[<int32_t>tile.id[lane]].rod
            mine_first = self.slots[index].number < self.slots[<int32_t>tile.id[lane]].number
            for a in range(3):
                apart = (<double>tile.words[a][lane] + trial.visits.data[a * trial.visits.stride + cursor.visit])
                apart = apart / self.scale - (other.center[a] - trial.rod.center[a])
                image[a] = floor_int(apart / self.box[a] + 0.5) * (1 if mine_first else -1)
            if rod_distance(&trial.rod if mine_first else other, other if mine_first else &trial.rod,
                            image, self.box, &approach) < self.diameter:
                return True
        return False

    cdef inline bint overlaps_itself(self, const Rod* rod) noexcept nogil:
        if 2 * rod.half_length + self.margin[0] < least(self.box[0], least(self.box[1], self.box[2])):
            return False
        # An image can only touch if its shift lies near the axis, doubled and centred on the origin.
        cdef Rod doubled = rod[0]
        cdef Approach approach
        cdef const Visit* visit
        cdef int a, v
        doubled.half_length *= 2
        for a in range(3):
            doubled.center[a] = 0.5 * self.box[a]
        for v in range(cover(&self.whole_box, &doubled, self.margin, <Visit*>&self.image_bytes[0])):
            visit = <Visit*>&self.image_bytes[0] + v
            if visit.at[0] | visit.at[1] | visit.at[2]:
                if rod_distance(rod, rod, <const int*>visit.at, self.box, &approach) < self.diameter:
                    return True
        return False

    cdef inline double renewal(self, const Draw* draw, double step) noexcept nogil:
        """Roughly, the share of its past that the rod forgets by this move."""
        cdef double squared = draw.random[0] * draw.random[0]
        cdef double across = draw.random[1] * draw.random[1] + draw.random[2] * draw.random[2]
        squared += (draw.move % KINDS == TRANSLATE) * across
        step *= self.slots[draw.index].per_size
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
                    if k % 8 == 7 and k // 8 < min(LOOK_AHEAD, size):
                        self.fetch_cells(&self.trials[k // 8].visits)
                for k in range(size):
                    if k + LOOK_AHEAD < size:
                        self.fetch_cells(&self.trials[k + LOOK_AHEAD].visits)
                    tallies[0, batch[k].move] += 1
                    if not self.fits(batch[k].index, &self.trials[k]):
                        continue
                    tallies[1, batch[k].move] += 1
                    tallies[2, batch[k].move] += self.renewal(&batch[k], steps[batch[k].move])
                    self.accept(batch[k].index, &self.trials[k])
                    if picked_twice(batch, k):
                        for later in range(k + 1, size):
                            if batch[later].index == batch[k].index:
                                self.set_up(batch, later, later + 1, steps)
                batch, upcoming, size = upcoming, batch, next_size


cdef inline bint picked_twice(const Draw* batch, int k) noexcept nogil:
    cdef int other, picks = 0
    for other in range(BATCH):
        picks += batch[other].index == batch[k].index
    return picks > 1
