# Where hard rods are kept for the overlap test. A rounded copy of each rod is listed in the cells
# that its axis passes through (or its core, where diameters vary), and a cell's rods fill consecutive
# tiles of one pool. These lists know nothing of moves. vector.h has their layout, cells.h their vector
# code, and overlaps.pxd reads them.
from cpython.ref cimport PyObject
from libc.math cimport ceil, copysign, sqrt
from libc.stdint cimport int32_t, uint32_t
from libc.string cimport memcpy, memmove

from buffers cimport aligned_zeros
from geometry cimport MAX_WIDTH, Rod

cdef extern from "vector.h" nogil:
    enum:
        AXIS_BITS
        VISIT_CELL
        VISIT_ROWS
        AXIS_UNIT
        SHARE_UNIT
        CLEAR
        OVERLAPS
        UNSURE

    ctypedef struct Tile:
        int32_t words[3][MAX_WIDTH]
        float half[MAX_WIDTH]
        float id[MAX_WIDTH]

    ctypedef struct Cell:
        int32_t first_tile
        int32_t count
        int32_t room

    ctypedef struct Lattice:
        float cells[3]
        float per_cells[3]
        float cell_size[3]
        float near
        float sure
        float reach
        float slack
        int varied
        Cell* cell_table
        Tile* tiles

    ctypedef struct Placed:
        float cell[4]
        float center[4]
        float slope[4]
        float axis[3]
        float half
        float id
        float share
        float per_part
        int parts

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
        void (*visit_cells)(const Lattice*, const Placed*, const float*, Visits*) noexcept nogil
        int (*probe_cells)(const Lattice*, const Placed*, const Visits*, Cursor*) noexcept nogil
        int (*slot_of)(const Tile*, float) noexcept nogil

    const CellPath* cell_path "vector_path"(int width)

cdef enum:
    CELLS_PER_PART = 8  # a longer rod is taken in parts, which keeps the bounding boxes small
    FIRST_TILES = 2  # of each cell
    AXIS_MASK = (1 << AXIS_BITS) - 1

cdef struct CellLists:
    Lattice lattice
    const CellPath* path
    double cells_per_length[3]
    double parts_per_length
    double scale  # units of a tile's words per length
    double slack  # bounds the error of a probed distance
    float thin[4]  # in cells, how near an axis a cell must be to list the rod; the fourth pads a vector
    float thick[4]  # and to be probed
    const double* shares  # each rod's diameter over the largest; NULL if they are equal
    double widest  # the largest radius
    Visits left, entered
    Py_ssize_t most_visits, tiles_used, tiles_held
    PyObject* buffers  # the owner's dict, which keeps the memory alive


cdef inline int open_lists(CellLists* lists, dict buffers, const double* box, const int* cells, double longest,
                           double diameter, const double* shares, int width) except -1:
    """Empty lists for rods up to this length and diameter. They last as long as `buffers`."""
    # No listed centre is further than `size` from its cell's corner, along any axis.
    cdef double size = longest / 2 + diameter + max(box[0] / cells[0], box[1] / cells[1], box[2] / cells[2])
    cdef int a
    lists.buffers = <PyObject*>buffers
    lists.path = cell_path(width)
    lists.shares, lists.widest, lists.lattice.varied = shares, diameter / 2, shares != NULL
    lists.scale = 0.99 * 2.0**31 / size  # fills an int32, with 1% to spare for rounding
    # Rounding to 16 bits moves a centre by 3e-5 of `size`, and an axis, no longer unit, costs 2e-4.
    # A varied diameter costs 4e-5 more. The slack is half as much again as their sum.
    lists.slack = 4e-4 * size
    lists.parts_per_length = max(cells[0] / box[0], cells[1] / box[1], cells[2] / box[2]) / CELLS_PER_PART
    for a in range(3):
        lists.cells_per_length[a] = cells[a] / box[a]
        lists.lattice.cells[a], lists.lattice.per_cells[a] = cells[a], 1.0 / cells[a]
        lists.lattice.cell_size[a] = lists.scale / lists.cells_per_length[a]
        # Over 80 float32 roundings of the slab test's largest coordinate: a rod's length and a few cells.
        lists.thin[a] = 1e-5 * (4 + longest * lists.cells_per_length[a])
    set_reach(lists, diameter)
    lists.most_visits = bound_on_visits(lists, longest)
    open_visits(lists, "left", &lists.left)
    open_visits(lists, "entered", &lists.entered)
    return open_tiles(lists, cells[0] * cells[1] * cells[2])


cdef inline void set_reach(CellLists* lists, double reach) noexcept nogil:
    """Makes probes look for axes within `reach`: at most the diameter that the lists were opened for."""
    cdef int a
    for a in range(3):
        lists.thick[a] = reach * lists.cells_per_length[a] + lists.thin[a]
    lists.lattice.reach, lists.lattice.slack = reach * lists.scale, lists.slack * lists.scale
    lists.lattice.near = ((reach + lists.slack) * lists.scale) ** 2
    # No squared distance is below -1, so then nothing is sure.
    lists.lattice.sure = ((reach - lists.slack) * lists.scale) ** 2 if reach > lists.slack else -1


cdef inline Py_ssize_t bound_on_visits(const CellLists* lists, double longest) noexcept nogil:
    # A part starts in one cell and steps through at most sqrt(3) * CELLS_PER_PART + 3 faces.
    cdef double along = ceil(1 + sqrt(3) * CELLS_PER_PART + 3), across = 1
    cdef int a
    for a in range(3):
        across *= 2 * lists.thick[a] + 2
    # Packing writes a whole vector past the last visit.
    return <Py_ssize_t>((longest * lists.parts_per_length + 1) * along * across) + MAX_WIDTH


cdef inline int open_visits(CellLists* lists, name, Visits* visits) except -1:
    """Gives `visits` room for any rod's, under a name of its own among the buffers."""
    visits.stride = lists.most_visits
    visits.data = <float*>aligned_zeros(<dict>lists.buffers, name, VISIT_ROWS * visits.stride * sizeof(float))
    return 0


cdef inline int open_tiles(CellLists* lists, Py_ssize_t cell_count) except -1:
    cdef Py_ssize_t index
    lists.lattice.cell_table = <Cell*>aligned_zeros(<dict>lists.buffers, "cells", cell_count * sizeof(Cell))
    for index in range(cell_count):
        lists.lattice.cell_table[index].first_tile = FIRST_TILES * index
        lists.lattice.cell_table[index].room = FIRST_TILES * MAX_WIDTH
    lists.tiles_used = 0
    grow_pool(lists, FIRST_TILES * cell_count)
    lists.tiles_used = FIRST_TILES * cell_count
    return 0


cdef inline int grow_pool(CellLists* lists, Py_ssize_t needed) except -1:
    """Moves the tiles to a pool of twice those needed."""
    cdef dict buffers = <dict>lists.buffers
    cdef Tile* larger = <Tile*>aligned_zeros(buffers, "larger", 2 * needed * sizeof(Tile))
    if lists.tiles_used:
        memcpy(larger, lists.lattice.tiles, lists.tiles_used * sizeof(Tile))
    buffers["tiles"] = buffers.pop("larger")
    lists.lattice.tiles, lists.tiles_held = larger, 2 * needed
    return 0


cdef inline int make_room(CellLists* lists, Cell* cell) except -1 nogil:
    """Moves a full cell to twice the tiles at the end of the pool."""
    cdef Py_ssize_t old = cell.room // MAX_WIDTH
    if lists.tiles_used + 2 * old > lists.tiles_held:
        with gil:
            grow_pool(lists, lists.tiles_used + 2 * old)
    memcpy(lists.lattice.tiles + lists.tiles_used, lists.lattice.tiles + cell.first_tile, old * sizeof(Tile))
    cell.first_tile = lists.tiles_used
    cell.room *= 2
    lists.tiles_used += 2 * old
    return 0


cdef inline void place(const CellLists* lists, int32_t index, const Rod* rod, Placed* placed) noexcept nogil:
    """Puts a rod in the units of the cells."""
    cdef double x, slope
    cdef int a
    for a in range(3):
        x = rod.center[a] * lists.cells_per_length[a]
        slope = rod.axis[a] * rod.half_length * lists.cells_per_length[a]
        placed.cell[a] = <int>x
        placed.center[a] = x - <int>x
        placed.slope[a] = slope + copysign(1e-12, slope)  # the slab test divides by it
        placed.axis[a] = rod.axis[a]
    placed.cell[3], placed.center[3], placed.slope[3] = 0, 0, 1  # harmless in a vector's fourth lane
    placed.half = rod.half_length * lists.scale
    placed.id = index
    placed.share = lists.shares[index] if lists.shares else 1
    placed.parts = <int>(2 * rod.half_length * lists.parts_per_length) + 1
    placed.per_part = <float>1 / placed.parts


cdef inline Cell* cell_of(const CellLists* lists, const Visits* visits, int visit) noexcept nogil:
    return &lists.lattice.cell_table[<int>visits.data[VISIT_CELL * visits.stride + visit]]


cdef inline void visit(const CellLists* lists, const Placed* placed, const float* pad, Visits* visits) noexcept nogil:
    """Where diameters vary, a rod is listed and probed in the cells of its core: two that touch share one."""
    cdef float own[4]
    cdef int a
    if lists.shares:
        own[3] = 0
        for a in range(3):
            own[a] = lists.thin[a] + placed.share * lists.widest * lists.cells_per_length[a]
        pad = own
    lists.path.visit_cells(&lists.lattice, placed, pad, visits)


cdef inline int list_rod(CellLists* lists, const Placed* placed) except -1 nogil:
    visit(lists, placed, lists.thin, &lists.entered)
    return enter_cells(lists, placed)


cdef inline int relist_rod(CellLists* lists, const Placed* old, const Placed* new) except -1 nogil:
    # Both searches come first, so that they overlap in the processor.
    visit(lists, new, lists.thin, &lists.entered)
    visit(lists, old, lists.thin, &lists.left)
    leave_cells(lists, old.id)
    return enter_cells(lists, new)


cdef inline int enter_cells(CellLists* lists, const Placed* placed) except -1 nogil:
    """Appends a rod to the cells of `entered`."""
    cdef Visits visits = lists.entered
    cdef Cell* cell
    cdef Tile* tile
    cdef uint32_t center
    cdef uint32_t axis[3]
    cdef int a, v, lane, bias = AXIS_UNIT + 1
    cdef float half = placed.half
    cdef int32_t sizes = <int32_t>half & ~SHARE_UNIT | <int32_t>(placed.share * SHARE_UNIT + 0.5)
    if lists.shares:
        memcpy(&half, &sizes, sizeof(half))
    for a in range(3):
        # The cast rounds to the nearest, as the bias keeps its argument positive.
        axis[a] = (<int>(placed.axis[a] * AXIS_UNIT + (bias + 0.5)) - bias) & AXIS_MASK
    for v in range(visits.count):
        cell = cell_of(lists, &visits, v)
        if cell.count == cell.room:
            make_room(lists, cell)
        tile = lists.lattice.tiles + cell.first_tile + <unsigned>cell.count // MAX_WIDTH
        lane = <unsigned>cell.count % MAX_WIDTH
        cell.count += 1
        for a in range(3):
            center = <int32_t>-visits.data[a * visits.stride + v]
            tile.words[a][lane] = center & ~<uint32_t>AXIS_MASK | axis[a]
        tile.half[lane] = half
        tile.id[lane] = placed.id
    return 0


cdef inline char* first_field(Tile* tiles, unsigned slot) noexcept nogil:
    return <char*>(tiles + slot // MAX_WIDTH) + sizeof(float) * (slot % MAX_WIDTH)


cdef inline void leave_cells(CellLists* lists, float index) noexcept nogil:
    """Takes a rod off the cells of `left`. The last rod of each fills the hole."""
    cdef Cell* cell
    cdef Tile* tiles
    cdef char* hole
    cdef char* last
    cdef size_t row, row_bytes = MAX_WIDTH * sizeof(float)  # every field of a tile is such a row
    cdef int v
    for v in range(lists.left.count):
        cell = cell_of(lists, &lists.left, v)
        tiles = lists.lattice.tiles + cell.first_tile
        hole = first_field(tiles, lists.path.slot_of(tiles, index))
        cell.count -= 1
        last = first_field(tiles, cell.count)
        for row in range(sizeof(Tile) // row_bytes):
            memmove(hole + row * row_bytes, last + row * row_bytes, sizeof(float))
