# The part of a network that can carry current between two nodes.
import numpy as np

from libc.stdint cimport int32_t, uint8_t

cdef enum:
    NONE = -1


def on_paths(Py_ssize_t nodes, const int32_t[::1] first, const int32_t[::1] second):
    """Whether each edge lies on a loop through the last edge that visits no node twice (Hopcroft and Tarjan)."""
    cdef Py_ssize_t e, seen = 0, edges = first.shape[0]
    cdef int32_t[::1] heads = np.full(nodes, NONE, np.int32), following = np.empty(2 * edges, np.int32)
    cdef int32_t[::1] parents = np.full(nodes, NONE, np.int32), visited = np.empty(nodes, np.int32)
    cdef int32_t[::1] times = np.full(nodes, NONE, np.int32), earliest = np.empty(nodes, np.int32)
    cdef uint8_t[::1] inside = np.zeros(nodes, np.uint8)
    cdef int32_t half, far, node = first[edges - 1]
    with nogil:
        for e in range(edges):
            following[2 * e], heads[first[e]] = heads[first[e]], 2 * e
            following[2 * e + 1], heads[second[e]] = heads[second[e]], 2 * e + 1
        # Depth first, starting along the last edge. `earliest` is the first node that a subtree reaches back to.
        while node != NONE:
            if times[node] == NONE:
                times[node], earliest[node], visited[seen] = seen, seen, node
                seen += 1
            if (half := heads[node]) == NONE:
                far, node = node, parents[node]
                if node != NONE:
                    earliest[node] = min(earliest[node], earliest[far])
                continue
            heads[node], far = following[half], first[half >> 1] if half & 1 else second[half >> 1]
            if times[far] == NONE:
                parents[far], node = node, far
            else:
                earliest[node] = min(earliest[node], times[far])
        inside[visited[0]] = inside[visited[1]] = True
        for e in range(2, seen):
            node = visited[e]
            inside[node] = inside[parents[node]] and earliest[node] < times[parents[node]]
    found = inside.base.view(bool)
    return found[first.base] & found[second.base] & (first.base != second.base)
