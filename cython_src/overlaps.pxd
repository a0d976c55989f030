# Whether a hard rod fits at a trial position. It is probed against the cells within a diameter of its
# axis. Float32 settles all but the near misses, which float64 decides, so the answer is the same on
# every vector path and for any grid of cells.
from libc.stdint cimport int32_t

from buffers cimport CACHE_LINE, aligned_zeros
from cell_lists cimport (CLEAR, OVERLAPS, Cell, CellLists, Cursor, Placed, Tile, Visits, cell_of, open_lists, set_reach,
                         visit)
from geometry cimport MAX_WIDTH, Approach, Rod, least, lowest_bit, prefetch, rod_distance
from grid cimport Grid, Visit, cover, floor_int, most_visits

# One cache line for each rod.
cdef struct Slot:
    Rod rod
    float per_size  # 1 / (length + diameter)
    int32_t number  # the rod's index in the caller's arrays

# The exact rods, and the lists of their rounded copies, which know them by their index in `slots`.
cdef struct HardRods:
    CellLists lists
    Slot* slots
    double box[3]
    double diameter  # the largest
    # For a rod against its own periodic images: the box as one cell, the reach, and room for the images.
    Grid whole_box
    double margin[3]
    Visit* images

cdef struct Trial:
    Rod rod
    Placed placed
    Visits visits  # the cells to probe


cdef inline int open_hard_rods(HardRods* rods, dict buffers, Py_ssize_t count, const double* box, const int* cells,
                               double longest, double diameter, const double* shares, int width) except -1:
    """Empty slots and lists for rods up to this length and diameter. They last as long as `buffers`."""
    cdef double any_length = 1e9  # in boxes
    cdef int a
    open_lists(&rods.lists, buffers, box, cells, longest, diameter, shares, width)
    for a in range(3):
        rods.box[a] = box[a]
        rods.whole_box.cells[a], rods.whole_box.cells_per_length[a] = 1, 1 / box[a]
    set_core_diameter(rods, diameter)
    cdef Py_ssize_t images = most_visits(&rods.whole_box, 2 * longest, rods.margin, box, any_length)
    rods.images = <Visit*>aligned_zeros(buffers, "images", images * sizeof(Visit))
    rods.slots = <Slot*>aligned_zeros(buffers, "slots", count * sizeof(Slot))
    return 0


cdef inline void set_core_diameter(HardRods* rods, double diameter) noexcept nogil:
    cdef int a
    rods.diameter = diameter
    for a in range(3):
        rods.margin[a] = diameter + 1e-9 * rods.box[a]  # far above the rounding of `cover`
    set_reach(&rods.lists, diameter)


# A placed trial goes through the next four in order. They are apart so that the caller can do other
# work while memory answers.
cdef inline void find_cells(const CellLists* lists, Trial* trial) noexcept nogil:
    visit(lists, &trial.placed, lists.thick, &trial.visits)


cdef inline void prefetch_cells(const CellLists* lists, const Trial* trial) noexcept nogil:
    cdef int v
    for v in range(trial.visits.count):
        prefetch(cell_of(lists, &trial.visits, v))


cdef inline void prefetch_tiles(const CellLists* lists, const Trial* trial) noexcept nogil:
    """Fetches each cell's first tile, and its second or else the first again, which saves a branch."""
    cdef const Cell* cell
    cdef const char* tile
    cdef size_t line
    cdef int v
    for v in range(trial.visits.count):
        cell = cell_of(lists, &trial.visits, v)
        tile = <const char*>(lists.lattice.tiles + cell.first_tile)
        for line in range(sizeof(Tile) // CACHE_LINE):
            prefetch(tile + CACHE_LINE * line)
        tile += sizeof(Tile) * (cell.count > MAX_WIDTH)
        for line in range(sizeof(Tile) // CACHE_LINE):
            prefetch(tile + CACHE_LINE * line)


cdef inline double contact_distance(const HardRods* rods, int32_t first, int32_t second) noexcept nogil:
    if rods.lists.shares:
        return 0.5 * (rods.lists.shares[first] + rods.lists.shares[second]) * rods.diameter
    return rods.diameter


cdef inline bint fits(const HardRods* rods, int32_t index, const Trial* trial) noexcept nogil:
    """Whether rod `index`, at the trial position, is clear of all others and of its own images."""
    cdef Cursor cursor
    cdef int verdict
    cursor.visit = cursor.slot = 0
    while True:
        verdict = rods.lists.path.probe_cells(&rods.lists.lattice, &trial.placed, &trial.visits, &cursor)
        if verdict == CLEAR:
            return not overlaps_itself(rods, index, &trial.rod)
        if verdict == OVERLAPS or overlaps_exactly(rods, index, trial, cursor):
            return False
        cursor.slot += rods.lists.path.width


cdef inline bint overlaps_exactly(const HardRods* rods, int32_t index, const Trial* trial,
                                  Cursor cursor) noexcept nogil:
    """Decides the doubtful lanes at the cursor."""
    cdef const Tile* tile = rods.lists.lattice.tiles + cell_of(&rods.lists, &trial.visits, cursor.visit).first_tile
    cdef const Slot* other
    cdef Approach approach
    cdef int image[3]
    cdef int a, lane
    cdef double apart
    cdef bint mine_first
    tile += cursor.slot // MAX_WIDTH
    while cursor.lanes:
        lane = cursor.slot % MAX_WIDTH + lowest_bit(cursor.lanes)
        cursor.lanes &= cursor.lanes - 1
        other = &rods.slots[<int32_t>tile.id[lane]]
        mine_first = rods.slots[index].number < other.number
        for a in range(3):
            # The listed copy is nearly a whole number of boxes from the rod itself.
            apart = (<double>tile.words[a][lane] + trial.visits.data[a * trial.visits.stride + cursor.visit])
            apart = apart / rods.lists.scale - (other.rod.center[a] - trial.rod.center[a])
            image[a] = floor_int(apart / rods.box[a] + 0.5) * (1 if mine_first else -1)
        if rod_distance(&trial.rod if mine_first else &other.rod, &other.rod if mine_first else &trial.rod,
                        image, rods.box, &approach) < contact_distance(rods, index, <int32_t>tile.id[lane]):
            return True
    return False


cdef inline bint overlaps_itself(const HardRods* rods, int32_t index, const Rod* rod) noexcept nogil:
    if 2 * rod.half_length + rods.margin[0] < least(rods.box[0], least(rods.box[1], rods.box[2])):
        return False
    # An image can only touch if its shift lies near the axis, doubled and centred on the origin.
    cdef Rod doubled = rod[0]
    cdef Approach approach
    cdef const int* at
    cdef int a, v
    doubled.half_length *= 2
    for a in range(3):
        doubled.center[a] = 0.5 * rods.box[a]
    for v in range(cover(&rods.whole_box, &doubled, rods.margin, rods.images)):
        at = <const int*>rods.images[v].at
        if at[0] | at[1] | at[2]:
            if rod_distance(rod, rod, at, rods.box, &approach) < contact_distance(rods, index, index):
                return True
    return False
