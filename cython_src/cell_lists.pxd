# Where hard rods are kept for the overlap test. Each cell that a rod's axis passes through (or its core,
# where diameters vary) lists a rounded copy of the piece within it, and a cell's pieces fill consecutive
# tiles of one pool. These lists know nothing of moves. vector.h has their layout, cells.h their vector
# code, and overlaps.pxd reads them.
from cpython.ref cimport PyObject
from libc.math cimport copysign, fabs, sqrt
from libc.stdint cimport int16_t, int32_t, uint32_t
from libc.string cimport memcpy, memmove

from buffers cimport aligned_zeros
from geometry cimport MAX_WIDTH, Rod, dot, least

cdef extern from "vector.h" nogil:
    enum:
        AXIS_BITS
        ROW_TAG
        ROW_SHARE
        VISIT_HALF
        VISIT_CELL
        VISIT_ROWS
        AXIS_UNIT
        SHARE_UNIT
        CELLS_AHEAD
        CLEAR
        OVERLAPS
        UNSURE

    ctypedef int32_t Row[MAX_WIDTH]

    ctypedef struct Cell:
        uint32_t first_row
        int32_t count
        int32_t room
        int32_t visit

    ctypedef struct Lattice:
        double cells_per_length[4]
        double scale
        float cells[3]
        float per_cells[4]
        float cell_size[3]
        float near
        float sure
        float reach
        float slack
        float blur
        float beyond
        float most_half
        int32_t varied
        int32_t id_mask
        int32_t large
        Cell* cell_table
        Row* rows

    ctypedef struct Placed:
        float axis[4]
        float half
        float share
        int32_t id
        double line[2][3]

    ctypedef struct Visits:
        float* data
        size_t stride
        int count

    ctypedef struct Cursor:
        int visit
        int slot
        unsigned lanes

    # The members of a vector path that serve the cells.
    ctypedef struct CellPath "VectorPath":
        int width
        void (*place)(const Lattice*, const double*, Placed*) noexcept nogil
        void (*visit_cells)(const Lattice*, const Placed*, const float*, Visits*) noexcept nogil
        int (*probe_cells)(const Lattice*, const Placed*, const Visits*, Cursor*) noexcept nogil
        int (*slot_of)(const Lattice*, const Row*, int32_t) noexcept nogil

    const CellPath* cell_path "vector_path"(int width)
    Cell* cell_of(const Lattice*, const Visits*, size_t visit)
    void prefetch_cell(const Lattice*, const Cell*)

cdef enum:
    FIRST_TILES = 2  # of each cell
    FEW_CELLS = 6  # with fewer, a rod is listed anew sooner than its unchanged pieces are found
    CACHED_BYTES = 1 << 21
    UNCHANGED = 1 << 30  # above any visit
    AXIS_MASK = (1 << AXIS_BITS) - 1

# The cells that list a rod, if they are few. That spares finding them again when it leaves.
cdef struct Homes:
    int32_t count  # FEW_CELLS or more if they are not noted
    uint32_t cells[FEW_CELLS + 1]  # which fills half a cache line

cdef struct CellLists:
    Lattice lattice
    const CellPath* path
    double box[3]
    double jitter  # bounds how far float32 moves a piece when it cuts a rod
    double slack  # bounds the error of a probed distance
    float thin[4]  # in cells, how near an axis a cell must be to list the rod; the fourth pads a vector
    float thick[4]  # and to be probed
    const double* shares  # each rod's diameter over the largest; NULL if they are equal
    double widest  # the largest radius
    double well_width  # probes also name the rods whose gap is under this
    Homes* homes  # of each rod
    Visits left, entered
    Py_ssize_t most_visits, rows_used, rows_held
    PyObject* buffers  # the owner's dict, which keeps the memory alive


cdef inline int open_lists(CellLists* lists, dict buffers, Py_ssize_t count, const double* box, const int* cells,
                           double longest, double diameter, const double* shares, double well_width,
                           int width) except -1:
    """Empty lists for `count` rods up to this length and diameter. They last as long as `buffers`."""
    cdef Lattice* lattice = &lists.lattice
    cdef double size = 0  # from a cell's middle to its padded corner: no piece's centre or half is larger
    cdef int a
    lists.buffers = <PyObject*>buffers
    lists.path = cell_path(width)
    lists.shares, lists.widest, lattice.varied = shares, diameter / 2, shares != NULL
    lists.well_width = well_width
    for a in range(3):
        lists.box[a], lattice.cells_per_length[a] = box[a], cells[a] / box[a]
        lattice.cells[a], lattice.per_cells[a] = cells[a], 1.0 / cells[a]
        # Over 80 float32 roundings of the slab test's largest coordinate: a rod's length and a few cells.
        lists.thin[a] = 1e-5 * (4 + longest * lattice.cells_per_length[a])
        size += ((0.5 + lists.thin[a]) / lattice.cells_per_length[a] + diameter + well_width) ** 2
    size = sqrt(size)
    lattice.scale = 0.98 * 2.0**31 / size  # fills an int32, with room for rounding and for a tag's index
    for a in range(3):
        lattice.cell_size[a] = lattice.scale / lattice.cells_per_length[a]
    lattice.id_mask = 1
    while lattice.id_mask < count - 1:
        lattice.id_mask += lattice.id_mask + 1
    cdef double half = least(longest / 2, size)
    lattice.most_half = half * lattice.scale
    lists.jitter = 5e-7 * (longest + size)
    # Sixteen bits move a centre by 5.4e-5 of `size` and a tip by 5.7e-5 of `half`, and a tag's index blurs its
    # half. Both pieces jitter, and a listed one may be left from before a slide.
    lists.slack = 7e-5 * (size + half) + lattice.id_mask / lattice.scale + 8 * lists.jitter
    # Fifty roundings of the largest terms in the squared distance of two pieces that touch.
    lattice.blur = 3e-6 * ((2 * half + diameter + well_width + lists.slack) * lattice.scale) ** 2
    set_reach(lists, diameter)
    lists.most_visits = bound_on_visits(lists, longest)
    lists.homes = <Homes*>aligned_zeros(buffers, "homes", count * sizeof(Homes))
    open_visits(lists, "left", &lists.left)
    open_visits(lists, "entered", &lists.entered)
    return open_tiles(lists, cells[0] * cells[1] * cells[2])


cdef inline void set_reach(CellLists* lists, double reach) noexcept nogil:
    """Makes axes within `reach` overlap: at most the diameter that the lists were opened for."""
    cdef Lattice* lattice = &lists.lattice
    cdef int a
    for a in range(3):
        lists.thick[a] = (reach + lists.well_width) * lattice.cells_per_length[a] + 2 * lists.thin[a]
    lattice.reach, lattice.slack = reach * lattice.scale, lists.slack * lattice.scale
    lattice.beyond = (lists.well_width + lists.slack) * lattice.scale
    lattice.near = ((reach + lists.well_width + lists.slack) * lattice.scale) ** 2 + lattice.blur
    lattice.sure = copysign(((reach - lists.slack) * lattice.scale) ** 2, reach - lists.slack) - lattice.blur


cdef inline Py_ssize_t bound_on_visits(const CellLists* lists, double longest) noexcept nogil:
    cdef double along = 1, across = 1
    cdef int a
    for a in range(3):
        along += longest * lists.lattice.cells_per_length[a] + 1
        across *= 2 * lists.thick[a] + 2
    # Packing writes a whole vector past the last visit. Rows an odd number of cache lines apart share no cache set.
    return (<Py_ssize_t>(along * across) // MAX_WIDTH + 2 | 1) * MAX_WIDTH


cdef inline int open_visits(CellLists* lists, name, Visits* visits) except -1:
    """Gives `visits` room for any rod's, under a name of its own among the buffers."""
    visits.stride = lists.most_visits
    visits.data = <float*>aligned_zeros(<dict>lists.buffers, name, VISIT_ROWS * visits.stride * sizeof(float))
    return 0


cdef inline Py_ssize_t rows_for(const CellLists* lists, size_t slots) noexcept nogil:
    """The rows of the tiles that so many slots fill up."""
    return slots // MAX_WIDTH * (ROW_SHARE + lists.lattice.varied)


cdef inline int open_tiles(CellLists* lists, Py_ssize_t cell_count) except -1:
    cdef Py_ssize_t index, rows = rows_for(lists, FIRST_TILES * MAX_WIDTH)
    lists.lattice.cell_table = <Cell*>aligned_zeros(<dict>lists.buffers, "cells", cell_count * sizeof(Cell))
    for index in range(cell_count):
        lists.lattice.cell_table[index].first_row = rows * index
        lists.lattice.cell_table[index].room = FIRST_TILES * MAX_WIDTH
    lists.rows_used = 0
    grow_pool(lists, rows * cell_count)
    lists.rows_used = rows * cell_count
    return 0


cdef inline int grow_pool(CellLists* lists, Py_ssize_t needed) except -1:
    """Moves the tiles to a pool of twice the rows needed."""
    cdef dict buffers = <dict>lists.buffers
    cdef Row* larger = <Row*>aligned_zeros(buffers, "larger", 2 * needed * sizeof(Row))
    if lists.rows_used:
        memcpy(larger, lists.lattice.rows, lists.rows_used * sizeof(Row))
    buffers["tiles"] = buffers.pop("larger")
    lists.lattice.rows, lists.rows_held = larger, 2 * needed
    lists.lattice.large = needed * sizeof(Row) > CACHED_BYTES
    return 0


cdef inline int make_room(CellLists* lists, Cell* cell) except -1 nogil:
    """Moves a full cell to twice the tiles at the end of the pool."""
    cdef Py_ssize_t old = rows_for(lists, cell.room)
    if lists.rows_used + 2 * old > lists.rows_held:
        with gil:
            grow_pool(lists, lists.rows_used + 2 * old)
    memcpy(lists.lattice.rows + lists.rows_used, lists.lattice.rows + cell.first_row, old * sizeof(Row))
    cell.first_row = lists.rows_used
    cell.room *= 2
    lists.rows_used += 2 * old
    return 0


cdef inline void place(const CellLists* lists, int32_t index, const Rod* rod, Placed* placed) noexcept nogil:
    """Puts a rod in the units of the cells."""
    lists.path.place(&lists.lattice, <const double*>rod, placed)
    placed.id = index
    placed.share = lists.shares[index] if lists.shares else 1


cdef inline int32_t* entry(const CellLists* lists, const Cell* cell, unsigned slot) noexcept nogil:
    """A slot's word in the first row of its tile. The others follow MAX_WIDTH apart."""
    return <int32_t*>(lists.lattice.rows + cell.first_row + rows_for(lists, slot)) + slot % MAX_WIDTH


cdef inline void visit(const CellLists* lists, const Placed* placed, const float* pad, Visits* visits) noexcept nogil:
    """Where diameters vary, a rod is listed and probed in the cells of its core, so two near rods share one."""
    cdef float own[4]
    cdef double radius = placed.share * lists.widest + 0.5 * lists.well_width
    cdef int a
    if lists.shares:
        own[3] = 0
        for a in range(3):
            own[a] = lists.thin[a] + radius * lists.lattice.cells_per_length[a]
        pad = own
    lists.path.visit_cells(&lists.lattice, placed, pad, visits)


cdef inline const uint32_t* cells_of(const Visits* visits) noexcept nogil:
    return <const uint32_t*>(visits.data + VISIT_CELL * visits.stride)


cdef inline void note_homes(CellLists* lists, int32_t index) noexcept nogil:
    """Notes the cells of `entered` for a rod. A fixed number of them is copied, which needs no branch."""
    lists.homes[index].count = lists.entered.count
    memcpy(lists.homes[index].cells, cells_of(&lists.entered), sizeof(lists.homes[index].cells))


cdef inline bint is_listed(const CellLists* lists, int32_t index) noexcept nogil:
    return lists.homes[index].count > 0


cdef inline int list_rod(CellLists* lists, const Placed* placed) except -1 nogil:
    visit(lists, placed, lists.thin, &lists.entered)
    note_homes(lists, placed.id)
    return enter_cells(lists, placed)


cdef inline int relist_rod(CellLists* lists, const Rod* before, const Placed* new) except -1 nogil:
    cdef const Homes* homes = &lists.homes[new.id]
    cdef Placed old
    if homes.count < FEW_CELLS:
        visit(lists, new, lists.thin, &lists.entered)
        leave_cells(lists, new.id, homes.cells, homes.count)
        enter_cells(lists, new)
        note_homes(lists, new.id)  # last, since a wide load right after the narrow stores of `visit` would stall
        return 0
    place(lists, new.id, before, &old)
    # Both searches come first, so that they overlap in the processor.
    visit(lists, new, lists.thin, &lists.entered)
    visit(lists, &old, lists.thin, &lists.left)
    note_homes(lists, new.id)
    if has_slid(lists, &old, new):
        spare_unchanged(lists)
    leave_cells(lists, new.id, cells_of(&lists.left), lists.left.count)
    return enter_cells(lists, new)


cdef inline bint has_slid(const CellLists* lists, const Placed* old, const Placed* new) noexcept nogil:
    """Whether a rod kept its line, and went so far along it that no piece with a tip can seem unchanged."""
    cdef double step[3]
    cdef double along, box
    cdef int a
    for a in range(3):
        step[a] = new.line[0][a] - old.line[0][a]
        box = lists.box[a]
        step[a] += box * ((step[a] < -box / 2) - (step[a] > box / 2))
    along = dot(step, new.line[1])
    cdef bint slid = fabs(along) > 8 * lists.jitter
    for a in range(3):
        slid &= (new.line[1][a] == old.line[1][a]) & (fabs(step[a] - along * new.line[1][a]) < 1e-14 * lists.box[a])
    return slid


cdef inline void spare_unchanged(CellLists* lists) noexcept nogil:
    """Strikes from `left` and `entered` the cells that a rod slid right through, and fetches the others."""
    cdef Visits* left = &lists.left
    cdef Visits* entered = &lists.entered
    cdef Cell* cell
    cdef float change
    cdef int v, row, kept = 0
    for v in range(left.count):
        cell = cell_of(&lists.lattice, left, v)
        if cell.visit < v and cell_of(&lists.lattice, left, cell.visit) == cell:
            return  # two pieces in one cell, which their tags cannot tell apart
        cell.visit = v
    for v in range(entered.count):
        cell = cell_of(&lists.lattice, entered, v)
        if cell.visit < left.count and cell_of(&lists.lattice, left, cell.visit) == cell:
            change = 0
            for row in range(VISIT_CELL):
                change += fabs(entered.data[row * entered.stride + v] - left.data[row * left.stride + cell.visit])
            if change < 2 * lists.jitter * lists.lattice.scale:
                cell.visit = UNCHANGED
                continue
        prefetch_cell(&lists.lattice, cell)
        copy_visit(entered, v, kept)
        kept += 1
    entered.count, kept = kept, 0
    for v in range(left.count):
        cell = cell_of(&lists.lattice, left, v)
        if cell.visit != UNCHANGED:
            prefetch_cell(&lists.lattice, cell)
            copy_visit(left, v, kept)
            kept += 1
    left.count = kept


cdef inline void copy_visit(Visits* visits, int source, int target) noexcept nogil:
    cdef int row
    for row in range(VISIT_ROWS):
        memmove(visits.data + row * visits.stride + target, visits.data + row * visits.stride + source, sizeof(float))


cdef inline int enter_cells(CellLists* lists, const Placed* placed) except -1 nogil:
    """Appends a rod to the cells of `entered`."""
    cdef Visits visits = lists.entered
    cdef Cell* cell
    cdef int32_t* words
    cdef int32_t axis[3]
    cdef int32_t half_mask = ~lists.lattice.id_mask
    cdef int a, v, bias = AXIS_UNIT + 1
    for a in range(3):
        # The cast rounds to the nearest, as the bias keeps its argument positive.
        axis[a] = (<int>(placed.axis[a] * AXIS_UNIT + (bias + 0.5)) - bias) & AXIS_MASK
    for v in range(visits.count):
        cell = cell_of(&lists.lattice, &visits, v)
        if cell.count == cell.room:
            make_room(lists, cell)
        words = entry(lists, cell, cell.count)
        cell.count += 1
        for a in range(3):
            words[a * MAX_WIDTH] = <int32_t>visits.data[a * visits.stride + v] & ~AXIS_MASK | axis[a]
        words[ROW_TAG * MAX_WIDTH] = <int32_t>visits.data[VISIT_HALF * visits.stride + v] & half_mask | placed.id
        if lists.shares:
            words[ROW_SHARE * MAX_WIDTH] = <int32_t>(placed.share * SHARE_UNIT)
    return 0


cdef inline void read_piece(const int32_t* words, Rod* piece) noexcept nogil:
    """The piece that an entry holds, in the unit of its words and from the middle of its cell."""
    cdef int a
    for a in range(3):
        piece.center[a] = words[a * MAX_WIDTH]
        piece.axis[a] = <int16_t>words[a * MAX_WIDTH]
    cdef double per_norm = 1 / sqrt(dot(piece.axis, piece.axis))
    for a in range(3):
        piece.axis[a] *= per_norm
    piece.half_length = words[ROW_TAG * MAX_WIDTH]


cdef inline void leave_cells(CellLists* lists, int32_t index, const uint32_t* cells, int count) noexcept nogil:
    """Takes a rod off so many cells. The last rod of each fills the hole."""
    cdef Cell* cell
    cdef int32_t* hole
    cdef int32_t* last
    cdef uint32_t number
    cdef int v, row
    for v in range(count):
        memcpy(&number, cells + v, sizeof(number))  # visits hold it among floats
        cell = lists.lattice.cell_table + number
        hole = entry(lists, cell, lists.path.slot_of(&lists.lattice, lists.lattice.rows + cell.first_row, index))
        cell.count -= 1
        last = entry(lists, cell, cell.count)
        for row in range(ROW_SHARE):
            hole[row * MAX_WIDTH] = last[row * MAX_WIDTH]
        if lists.shares:
            hole[ROW_SHARE * MAX_WIDTH] = last[ROW_SHARE * MAX_WIDTH]
