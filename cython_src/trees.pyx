# A strongest spanning forest of a circuit, and the bound that it gives on a solution's error.
# An edge's voltage is u[first] - u[second] - drive.
import numpy as np

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from forest cimport find, unite

cdef enum:
    EXPONENTS = 2048  # of a float64

cdef struct Twig:
    int32_t degree
    int32_t edges  # each of these two is an exclusive or, so a leaf knows its last one
    int32_t neighbours

# A node, and the edge to its parent.
cdef struct Branch:
    int32_t node
    int32_t parent
    int32_t edge
    int32_t sign  # 1 if the node is the edge's first, or -1


cdef inline int weakness(double conductance) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &conductance, sizeof(bits))
    return EXPONENTS - 1 - (bits >> 52 & (EXPONENTS - 1))


cdef int32_t[::1] by_strength(const double[::1] conductances):
    """The edges, strongest first. Those between the same powers of 2 stay in their order."""
    cdef int32_t[::1] order = np.empty(conductances.shape[0], np.int32)
    cdef int64_t[::1] starts = np.zeros(EXPONENTS + 1, np.int64)
    cdef Py_ssize_t e, kind
    for e in range(conductances.shape[0]):
        starts[weakness(conductances[e]) + 1] += 1
    for kind in range(EXPONENTS):
        starts[kind + 1] += starts[kind]
    for e in range(conductances.shape[0]):
        kind = weakness(conductances[e])
        order[starts[kind]] = e
        starts[kind] += 1
    return order


def components(Py_ssize_t nodes, const int32_t[::1] first, const int32_t[::1] second):
    """The component of each node, numbered in order of their first nodes."""
    cdef int32_t[::1] parent = np.full(nodes, -1, np.int32), labels = np.full(nodes, -1, np.int32)
    cdef int32_t root, count = 0
    cdef Py_ssize_t e, node
    with nogil:
        for e in range(first.shape[0]):
            unite(&parent[0], 1, first[e], second[e])
        for node in range(nodes):
            root = find(&parent[0], 1, node)
            if labels[root] < 0:
                labels[root] = count
                count += 1
            labels[node] = labels[root]
    return labels.base


cdef class Tree:
    cdef const int32_t[::1] first, second
    cdef const double[::1] conductances
    cdef Branch[::1] branches  # children come before their parents
    cdef Py_ssize_t nodes, count

    def __init__(self, Py_ssize_t nodes, first, second, conductances):
        self.nodes, self.first, self.second, self.conductances = nodes, first, second, conductances
        self.branches = np.empty(nodes, "i4,i4,i4,i4")
        cdef Twig[::1] twigs = np.zeros(nodes, "i4,i4,i4")
        self.choose(twigs)
        self.peel(twigs)

    cdef choose(self, Twig[::1] twigs):
        """Kruskal's algorithm."""
        cdef int32_t[::1] order = by_strength(self.conductances), parent = np.full(self.nodes, -1, np.int32)
        cdef int32_t edge, a, b, one, other
        cdef Py_ssize_t e
        for e in range(order.shape[0]):
            edge = order[e]
            a, b = self.first[edge], self.second[edge]
            one, other = find(&parent[0], 1, a), find(&parent[0], 1, b)
            if one != other and self.conductances[edge] > 0:
                unite(&parent[0], 1, one, other)
                twigs[a] = Twig(twigs[a].degree + 1, twigs[a].edges ^ edge, twigs[a].neighbours ^ b)
                twigs[b] = Twig(twigs[b].degree + 1, twigs[b].edges ^ edge, twigs[b].neighbours ^ a)

    cdef peel(self, Twig[::1] twigs):
        cdef int32_t start, node, above, edge
        for start in range(self.nodes):
            node = start
            while node <= start and twigs[node].degree == 1:
                above, edge, twigs[node].degree = twigs[node].neighbours, twigs[node].edges, 0
                twigs[above] = Twig(twigs[above].degree - 1, twigs[above].edges ^ edge, twigs[above].neighbours ^ node)
                self.branches[self.count] = Branch(node, above, edge, 2 * (self.first[edge] == node) - 1)
                self.count += 1
                node = above

    def level(self, const int32_t[::1] drives):
        """Potentials that leave no voltage on the tree, and the drives that remain once they are applied."""
        cdef int32_t[::1] levels = np.zeros(self.nodes, np.int32), rest = np.empty(drives.shape[0], np.int32)
        cdef Py_ssize_t b, e
        cdef Branch branch
        with nogil:
            for b in range(self.count - 1, -1, -1):
                branch = self.branches[b]
                levels[branch.node] = levels[branch.parent] + branch.sign * drives[branch.edge]
            for e in range(drives.shape[0]):
                rest[e] = drives[e] - levels[self.first[e]] + levels[self.second[e]]
        return levels.base, rest.base

    def judge(self, const double[:] potentials, const int32_t[::1] drives, double short, bint with_currents):
        """Each edge's loss; its current, if wanted; and how far at most the total loss is above the least.

        The potentials' own currents do not quite balance. With the excess sent along the tree they do, and
        the power that this takes is the distance between the two bounds. Edges above `short` have no voltage.
        """
        cdef Py_ssize_t b, e, edges = drives.shape[0]
        cdef double[::1] losses = np.empty(edges), excess = np.zeros(self.nodes)
        cdef double[::1] currents = np.empty(edges if with_currents else 0)
        cdef double voltage, current, slack = 0
        cdef Branch branch
        with nogil:
            for e in range(edges):
                voltage = potentials[self.first[e]] - potentials[self.second[e]] - drives[e]
                current = (self.conductances[e] if self.conductances[e] <= short else 0) * voltage
                losses[e] = current * voltage
                if with_currents:
                    currents[e] = current
                if self.first[e] != self.second[e]:
                    excess[self.first[e]] += current
                    excess[self.second[e]] -= current
            for b in range(self.count):
                branch = self.branches[b]
                current = excess[branch.node]
                excess[branch.parent] += current
                if with_currents:
                    currents[branch.edge] -= branch.sign * current
                slack += current * (current / self.conductances[branch.edge])
        return losses.base, currents.base, slack
