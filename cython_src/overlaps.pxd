# Whether a hard rod fits at a trial position. It is probed against the cells within a diameter of its
# axis. Float32 settles all but the near misses, which float64 decides, so the answer is the same on
# every vector path and for any grid of cells.
from libc.stdint cimport int32_t, uint8_t

from buffers cimport aligned_zeros
from cell_lists cimport (CELLS_AHEAD, CLEAR, OVERLAPS, ROW_TAG, VISIT_HALF, Cell, CellLists, Cursor, Lattice, Placed,
                         Visits, cell_of, entry, open_lists, prefetch_cell, read_piece, set_reach, visit)
from geometry cimport MAX_WIDTH, Approach, Rod, lowest_bit, prefetch, rod_distance
from grid cimport Grid, Visit, cover, most_visits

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
    double shortest_period  # a side between walls is none
    double diameter  # the largest
    # For periodic images: the box as one cell, the reach, and room for the images of two rods.
    Grid whole_box
    double margin[3]
    Visit* images
    Visit* other_images
    # Scratch space for the square well: the rods near a trial, and a flag for each rod.
    int32_t* near
    uint8_t* is_near

cdef struct Trial:
    Rod rod
    Placed placed
    Visits visits  # the cells to probe


cdef inline int open_hard_rods(HardRods* rods, dict buffers, Py_ssize_t count, const double* box, const int* cells,
                               double longest, double diameter, const double* shares, double well_width,
                               int width) except -1:
    """Empty slots and lists for rods up to this length and diameter. They last as long as `buffers`."""
    cdef double any_length = 1e9  # in boxes
    cdef double widest[3]
    cdef int a
    open_lists(&rods.lists, buffers, count, box, cells, longest, diameter, shares, well_width, width)
    for a in range(3):
        rods.box[a] = box[a]
        rods.whole_box.cells[a], rods.whole_box.cells_per_length[a] = 1, 1 / box[a]
        widest[a] = diameter + rods.lists.slack + 1e-9 * box[a]
    set_core_diameter(rods, diameter)
    cdef Py_ssize_t images = most_visits(&rods.whole_box, 2 * longest, widest, box, any_length)
    rods.images = <Visit*>aligned_zeros(buffers, "images", images * sizeof(Visit))
    rods.other_images = <Visit*>aligned_zeros(buffers, "other images", images * sizeof(Visit))
    rods.slots = <Slot*>aligned_zeros(buffers, "slots", count * sizeof(Slot))
    if well_width:
        rods.near = <int32_t*>aligned_zeros(buffers, "near", (count + 1) * sizeof(int32_t))
        rods.is_near = <uint8_t*>aligned_zeros(buffers, "is near", count)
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
    if lists.lattice.large:
        for v in range(trial.visits.count):
            prefetch(cell_of(&lists.lattice, &trial.visits, v))


cdef inline void prefetch_tiles(const CellLists* lists, const Trial* trial) noexcept nogil:
    """Fetches the tiles of the first cells. The probe fetches the others as it goes, if it gets so far."""
    cdef int v
    if lists.lattice.large:
        for v in range(CELLS_AHEAD):  # a fixed count saves a branch
            prefetch_cell(&lists.lattice, cell_of(&lists.lattice, &trial.visits, min(v, trial.visits.count - 1)))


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
        if verdict == OVERLAPS or overlaps_in_doubt(rods, index, trial, cursor):
            return False
        cursor.slot += 2 * rods.lists.path.width


cdef inline bint overlaps_in_doubt(const HardRods* rods, int32_t index, const Trial* trial,
                                   Cursor cursor) noexcept nogil:
    """Decides the doubtful lanes at the cursor.

    The probe's squared distance is blurred by a share of a cell's size, which for slender rods is more than a diameter.
    The same pieces in float64 are off by the slack alone, and that mostly spares a look at the whole rods.
    """
    cdef const Lattice* lattice = &rods.lists.lattice
    cdef const Cell* cell = cell_of(lattice, &trial.visits, cursor.visit)
    cdef const int32_t* words
    cdef Rod mine, theirs
    cdef Approach approach
    cdef double gap
    cdef int no_image[3]
    cdef int a
    cdef int32_t listed
    for a in range(3):
        mine.center[a] = trial.visits.data[a * trial.visits.stride + cursor.visit]
        mine.axis[a] = trial.rod.axis[a]
        no_image[a] = 0
    mine.half_length = trial.visits.data[VISIT_HALF * trial.visits.stride + cursor.visit]
    while cursor.lanes:
        words = entry(&rods.lists, cell, cursor.slot + lowest_bit(cursor.lanes))
        cursor.lanes &= cursor.lanes - 1
        listed = words[ROW_TAG * MAX_WIDTH] & lattice.id_mask
        read_piece(words, &theirs)
        gap = rod_distance(&mine, &theirs, no_image, rods.box, &approach)
        gap -= contact_distance(rods, index, listed) * lattice.scale
        if gap < -lattice.slack:
            return True
        if gap < lattice.slack and overlaps_exactly(rods, index, &trial.rod, listed, cell, mine.center, theirs.center):
            return True
    return False


cdef inline bint overlaps_exactly(const HardRods* rods, int32_t index, const Rod* rod, int32_t listed, const Cell* cell,
                                  const double* my_piece, const double* their_piece) noexcept nogil:
    """Whether those periodic copies of two rods overlap that have their pieces' centres at these points of a cell."""
    cdef const Slot* other = &rods.slots[listed]
    cdef bint mine_first = rods.slots[index].number < other.number
    cdef Approach approach
    cdef int image[3]
    cdef int a, i, j, own_copies = copies_through(rods, rod, cell, my_piece, rods.images)
    for j in range(copies_through(rods, &other.rod, cell, their_piece, rods.other_images)):
        for i in range(own_copies):
            for a in range(3):
                image[a] = (rods.images[i].at[a] - rods.other_images[j].at[a]) * (1 if mine_first else -1)
            if rod_distance(rod if mine_first else &other.rod, &other.rod if mine_first else rod,
                            image, rods.box, &approach) < contact_distance(rods, index, listed):
                return True
    return False


cdef inline int copies_through(const HardRods* rods, const Rod* rod, const Cell* cell, const double* piece,
                               Visit* copies) noexcept nogil:
    """Lists the periodic copies of a piece's centre that lie on the rod, within the slack. Nearly always one does."""
    cdef const Lattice* lattice = &rods.lists.lattice
    cdef Rod shifted = rod[0]
    cdef double margin[3]
    cdef int a, cells, rest = cell - lattice.cell_table
    for a in range(2, -1, -1):
        # The point goes to the middle of the box, which the margin shrinks around it.
        cells = <int>lattice.cells[a]
        shifted.center[a] -= (rest % cells + 0.5) / lattice.cells_per_length[a] + piece[a] / lattice.scale
        shifted.center[a] += 0.5 * rods.box[a]
        margin[a] = rods.lists.slack - (0.5 - 1e-9) * rods.box[a]
        rest //= cells
    return cover(&rods.whole_box, &shifted, margin, copies)


cdef inline bint overlaps_itself(const HardRods* rods, int32_t index, const Rod* rod) noexcept nogil:
    if 2 * rod.half_length + rods.margin[0] < rods.shortest_period:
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
