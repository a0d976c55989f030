# The square well: how many pairs, each periodic image apart, a rod forms with the rods whose gap to it is under the
# well's width. The probe of the cells names the rods that may be so near, and float64 decides.
from libc.math cimport fabs
from libc.stdint cimport int32_t

from cell_lists cimport CLEAR, OVERLAPS, ROW_TAG, Cell, Cursor, cell_of, entry
from geometry cimport MAX_WIDTH, Approach, Rod, lowest_bit, rod_distance
from grid cimport floor_int
from overlaps cimport HardRods, Trial, contact_distance

cdef enum:
    OVERLAPPING = -1  # in place of a number of pairs


cdef inline int pairs_between(const HardRods* rods, int32_t index, const Rod* rod, int32_t other,
                              const Rod* other_rod) noexcept nogil:
    """The images of rod `other` that lie in the well of rod `index`, or OVERLAPPING. The two may be one rod."""
    cdef double contact = contact_distance(rods, index, other), distance, between, extent
    cdef double reach = contact + rods.lists.well_width
    cdef int first[3]
    cdef int last[3]
    cdef int image[3]
    cdef int a, x, y, z, pairs = 0
    cdef Approach approach
    if rods.slots[other].number < rods.slots[index].number:  # so that a pair has one distance, whichever rod asks
        rod, other_rod = other_rod, rod
    for a in range(3):
        between = other_rod.center[a] - rod.center[a]
        extent = rod.half_length * fabs(rod.axis[a]) + other_rod.half_length * fabs(other_rod.axis[a])
        extent += reach + 1e-9 * rods.box[a]
        first[a] = -floor_int((extent + between) * rods.whole_box.cells_per_length[a])
        last[a] = floor_int((extent - between) * rods.whole_box.cells_per_length[a])
    for x in range(first[0], last[0] + 1):
        for y in range(first[1], last[1] + 1):
            for z in range(first[2], last[2] + 1):
                if index == other and (x or y or z) <= 0:  # a rod and its image are one pair, seen from two sides
                    continue
                image[0], image[1], image[2] = x, y, z
                distance = rod_distance(rod, other_rod, image, rods.box, &approach)
                if distance < contact:
                    return OVERLAPPING
                pairs += distance < reach
    return pairs


cdef inline int list_near(const HardRods* rods, const Trial* trial, int32_t ignored) noexcept nogil:
    """Puts the rods that may be in the trial's well into `rods.near`, once each. Returns how many, or OVERLAPPING."""
    cdef Cursor cursor
    cdef const Cell* cell
    cdef int32_t listed
    cdef int k, verdict, count = 0
    cursor.visit = cursor.slot = 0
    rods.is_near[ignored] = True
    while True:
        verdict = rods.lists.path.probe_cells(&rods.lists.lattice, &trial.placed, &trial.visits, &cursor)
        if verdict == CLEAR or verdict == OVERLAPS:
            break
        cell = cell_of(&rods.lists.lattice, &trial.visits, cursor.visit)
        while cursor.lanes:
            listed = entry(&rods.lists, cell, cursor.slot + lowest_bit(cursor.lanes))[ROW_TAG * MAX_WIDTH]
            listed &= rods.lists.lattice.id_mask
            cursor.lanes &= cursor.lanes - 1
            rods.near[count] = listed
            count += not rods.is_near[listed]
            rods.is_near[listed] = True
        cursor.slot += 2 * rods.lists.path.width
    rods.is_near[ignored] = False
    for k in range(count):
        rods.is_near[rods.near[k]] = False
    return OVERLAPPING if verdict == OVERLAPS else count


cdef inline int pairs_of(const HardRods* rods, int32_t index, const Trial* trial, int32_t ignored) noexcept nogil:
    """The pairs that rod `index` would form at the trial position, or OVERLAPPING.

    Its own images count. Rod `ignored` does not, nor does the rod that the trial's probe passes over.
    """
    cdef int k, more, pairs = 0, count = list_near(rods, trial, ignored)
    if count == OVERLAPPING:
        return OVERLAPPING
    if 2 * trial.rod.half_length + rods.margin[0] + rods.lists.well_width >= rods.shortest_period:
        pairs = pairs_between(rods, index, &trial.rod, index, &trial.rod)
    for k in range(count if pairs != OVERLAPPING else 0):
        more = pairs_between(rods, index, &trial.rod, rods.near[k], &rods.slots[rods.near[k]].rod)
        if more == OVERLAPPING:
            return OVERLAPPING
        pairs += more
    return pairs
