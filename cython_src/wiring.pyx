# The nodes of a circuit: the places along rods where something joins them.
import numpy as np

from libc.stdint cimport int32_t, uint8_t

from sorting cimport sort_run

cdef struct Tap:
    double place
    int32_t number


cdef inline int by_place(const void* one, const void* other) noexcept nogil:
    cdef const Tap* a = <const Tap*>one
    cdef const Tap* b = <const Tap*>other
    return (a.place > b.place) - (a.place < b.place) or a.number - b.number


def nodes(const int32_t[::1] rods, const double[::1] places, const uint8_t[::1] resists):
    """Takes taps at (rods, places). Returns their order, the node of each, and the rod and place of each node.

    Nodes are in order of rod and place. Taps at one place share a node, as do all on a rod that does not
    resist. A rod with no tap gets one node.
    """
    cdef Py_ssize_t t, rod, start = 0, count = 0, total = rods.shape[0], rod_count = resists.shape[0]
    cdef int32_t[::1] ends = np.zeros(rod_count + 1, np.int32), node_of = np.empty(total, np.int32)
    cdef int32_t[::1] node_rods = np.empty(total + rod_count, np.int32)
    cdef double[::1] node_places = np.empty(total + rod_count)
    cdef Tap[::1] taps = np.empty(total + 1, np.dtype("f8,i4", align=True))
    with nogil:
        for t in range(total):
            ends[rods[t] + 1] += 1
        for rod in range(rod_count):
            ends[rod + 1] += ends[rod]
        for t in range(total):
            taps[ends[rods[t]]] = Tap(places[t] * resists[rods[t]], t)
            ends[rods[t]] += 1
        for rod in range(rod_count):
            sort_run(&taps[start], ends[rod] - start, sizeof(Tap), by_place)
            node_rods[count], node_places[count] = rod, taps[start].place if ends[rod] > start else 0
            for t in range(start, ends[rod]):
                count += taps[t].place != node_places[count]
                node_rods[count], node_places[count], node_of[taps[t].number] = rod, taps[t].place, count
            start, count = ends[rod], count + 1
    return taps.base["f1"][:total], node_of.base, node_rods.base[:count], node_places.base[:count]
