# Gaussian elimination of a resistor network, as a star of edges giving way to a mesh. Nothing is subtracted,
# so any contrast is safe. Up to three edges, the mesh is no larger than the star, and exact. Beyond, it is a
# random tree that equals the mesh on average (Gao, Kyng and Spielman, arXiv:2303.00709).
import numpy as np

from libc.stdint cimport int32_t, uint64_t

from resistors cimport Link
from rodperc_mpi._kernels.scratch cimport Scratch
from sorting cimport sort_run

LINK = np.dtype([("first", "i4"), ("second", "i4"), ("value", "f8")])

cdef enum:
    NONE = -1
    MOST_EXACT = 3

# Each of an edge's two halves is in the list of one end. Half h belongs to edge h >> 1.
cdef struct Half:
    int32_t far
    int32_t next

cdef struct Edge:
    Half halves[2]
    double conductance  # 0 once it is gone; a list may still hold it

cdef struct Node:
    int32_t head
    int32_t degree  # parallel edges count until they are merged; NONE once the node is gone
    int32_t ray  # its place in the latest star, if it is there

cdef struct Ray:
    int32_t far
    int32_t half
    double conductance
    double beyond  # the sum over the later rays


cdef inline int by_conductance(const void* one, const void* other) noexcept nogil:
    cdef const Ray* a = <const Ray*>one
    cdef const Ray* b = <const Ray*>other
    return (a.conductance > b.conductance) - (a.conductance < b.conductance) or a.far - b.far


cdef class Elimination:
    cdef list memory
    cdef Node* nodes
    cdef Edge* edges
    cdef Ray* star
    cdef Link* links
    cdef double[::1] inverses
    cdef Scratch factor
    cdef Py_ssize_t node_count, edge_count, link_count
    cdef uint64_t state

    def __init__(self, Py_ssize_t nodes, const int32_t[:] first, const int32_t[:] second, const double[:] conductances):
        cdef Py_ssize_t e, node
        cdef int32_t a, b
        self.memory, self.node_count, self.factor = [], nodes, Scratch()
        self.nodes, self.star = <Node*>self.room(nodes * sizeof(Node)), <Ray*>self.room(nodes * sizeof(Ray))
        self.edges, self.inverses = <Edge*>self.room(first.shape[0] * sizeof(Edge)), np.zeros(nodes)
        for node in range(nodes):
            self.nodes[node] = Node(NONE, 0, 0)
        for e in range(first.shape[0]):
            a, b = first[e], second[e]
            if a != b and conductances[e] > 0:
                self.edges[self.edge_count].conductance = conductances[e]
                self.attach(2 * self.edge_count, a)
                self.attach(2 * self.edge_count + 1, b)
                self.edge_count += 1

    cdef void* room(self, Py_ssize_t size) except NULL:
        cdef unsigned char[::1] space = np.empty(size + 1, np.uint8)
        self.memory.append(space.base)
        return &space[0]

    cdef inline void attach(self, int32_t half, int32_t node) noexcept nogil:
        cdef Half* halves = self.edges[half >> 1].halves
        halves[half & 1].next, halves[~half & 1].far = self.nodes[node].head, node
        self.nodes[node].head = half
        self.nodes[node].degree += 1

    cdef inline void drop(self, int32_t half, int32_t far) noexcept nogil:
        self.edges[half >> 1].conductance = 0
        self.nodes[far].degree -= 1

    cdef inline int gather(self, int32_t node) noexcept nogil:
        """Fills the star with the node's edges, merging those that are parallel."""
        cdef int32_t far, ray, count = 0, half = self.nodes[node].head
        cdef Edge* edge
        while half != NONE:
            edge = &self.edges[half >> 1]
            if edge.conductance > 0:
                far = edge.halves[half & 1].far
                ray = self.nodes[far].ray
                if ray < count and self.star[ray].far == far:
                    self.star[ray].conductance += edge.conductance
                    self.edges[self.star[ray].half >> 1].conductance = self.star[ray].conductance
                    self.drop(half, far)
                else:
                    self.star[count], self.nodes[far].ray = Ray(far, half, edge.conductance, 0), count
                    count += 1
            half = edge.halves[half & 1].next
        self.nodes[node].degree = count
        return count

    cdef inline double uniform(self) noexcept nogil:
        """Knuth's linear congruence, from a fixed start: the factor depends on the network alone."""
        self.state = self.state * 6364136223846793005ULL + 1442695040888963407ULL
        return (self.state >> 11) / 9007199254740992.0

    cdef inline void swing(self, int ray, int target, double conductance) noexcept nogil:
        """Moves the inner end of one ray to the outer end of another."""
        self.edges[self.star[ray].half >> 1].conductance = conductance
        self.attach(self.star[ray].half, self.star[target].far)

    cdef inline void remove(self, int32_t node, int count, bint exactly) noexcept nogil:
        cdef Ray* star = self.star
        cdef Link* links = self.links + self.link_count
        cdef double pick, total = 0
        cdef int r, target
        self.nodes[node].degree = NONE
        if count == 0:
            return
        if not exactly:
            sort_run(star, count, sizeof(Ray), by_conductance)
        for r in range(count - 1, -1, -1):
            star[r].beyond = total
            total += star[r].conductance
        self.inverses[node] = 1 / total
        for r in range(count):
            links[r] = Link(node, star[r].far, star[r].conductance / total)
        self.link_count += count
        if exactly and count == 3:
            self.swing(0, 1, star[0].conductance * links[1].value)
            self.swing(1, 2, star[1].conductance * links[2].value)
            self.swing(2, 0, star[2].conductance * links[0].value)
            return
        for r in range(count - 1):
            pick, target = self.uniform() * star[r].beyond, count - 1
            while target > r + 1 and star[target - 1].beyond <= pick:
                target -= 1
            self.swing(r, target, star[r].conductance * (star[r].beyond / total))
        self.drop(star[count - 1].half, star[count - 1].far)

    def reduce(self):
        """Removes what it can exactly: dead ends, chains and stars of three. Returns that part of the factor."""
        cdef int32_t start, node
        cdef int most, count
        self.links = <Link*>self.factor.reserve(MOST_EXACT * self.node_count * sizeof(Link))
        with nogil:
            # Stars come second, or they would tie dead ends into the mesh.
            for most in range(2, MOST_EXACT + 1):
                for start in range(self.node_count):
                    node = start
                    while 0 <= self.nodes[node].degree <= most:
                        count = self.gather(node)
                        self.remove(node, count, True)
                        if count == 1:
                            node = self.star[0].far
        return self.factor.take(self.link_count, LINK), self.inverses.base

    def rest(self):
        """The nodes that are left, and the edges between them, with those nodes numbered from 0."""
        cdef int32_t[::1] left = np.empty(self.node_count, np.int32), numbers = np.empty(self.node_count, np.int32)
        cdef Link[::1] out = np.empty(self.edge_count, LINK)
        cdef Py_ssize_t node, e, nodes = 0, count = 0
        cdef Edge edge
        with nogil:
            for node in range(self.node_count):
                if self.nodes[node].degree != NONE:
                    left[nodes], numbers[node] = node, nodes
                    nodes += 1
            for e in range(self.edge_count):
                edge = self.edges[e]
                if edge.conductance > 0:
                    out[count] = Link(numbers[edge.halves[0].far], numbers[edge.halves[1].far], edge.conductance)
                    count += 1
        return left.base[:nodes], out.base[:count]

    def approximate(self):
        """Removes all nodes, those with few edges first. Sweeping through them in order keeps to the cache."""
        cdef int32_t[::1] left = np.arange(self.node_count, dtype=np.int32)
        cdef Py_ssize_t n, kept, count = self.node_count, room = 4 * self.edge_count, most = MOST_EXACT
        cdef int rays
        self.links = <Link*>self.factor.reserve(room * sizeof(Link))
        with nogil:
            while count:
                kept, most = 0, most + 2 + most // 8
                for n in range(count):
                    if self.nodes[left[n]].degree > most:
                        left[kept] = left[n]
                        kept += 1
                        continue
                    rays = self.gather(left[n])
                    if self.link_count + rays > room:
                        room *= 2
                        self.links = <Link*>self.factor.reserve(room * sizeof(Link), self.link_count * sizeof(Link))
                    self.remove(left[n], rays, rays <= MOST_EXACT)
                count = kept
        return self.factor.take(self.link_count, LINK), self.inverses.base
