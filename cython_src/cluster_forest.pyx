# Clusters that grow as the gap widens, and their statistics. The contacts inside the box, which are most, join rods
# into pieces in a plain forest. Those through its faces then join the pieces in a small second one, where each piece
# keeps its periodic image relative to its parent, so that a contact within one cluster shows whether that wraps.
import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t

from forest cimport BATCH, crossed_axes, find, join
from geometry cimport Contact, prefetch

cdef extern from * nogil:
    int leading_zeros "__builtin_clz"(unsigned value)

cdef enum:
    SIZE_BINS = 64  # of 1, 2, 3, 4 and 5, 6 and 7, 8 to 11 and so on; the last takes the rods that are no roots
    COPIES = 4  # of a histogram, so that equal values in a row do not wait for each other

cdef struct Piece:
    int32_t root  # in the first forest
    int32_t parent  # among the pieces; a root holds minus the rods of its cluster
    int32_t image[3]
    int32_t percolates

_PIECE = np.dtype([("root", np.int32), ("parent", np.int32), ("image", np.int32, (3,)), ("percolates", np.int32)])


cdef inline int size_bin(unsigned size) noexcept nogil:
    """Two bins for each doubling, by the highest two bits."""
    cdef int highest = 31 - leading_zeros(size | 1)
    return (2 * highest - 1 + (size >> (highest - 1 + (highest == 0)) & 1)) & (SIZE_BINS - 1)


@cython.final
cdef class Forest:
    """The clusters of the first so many rods, at a gap that starts below those of all `contacts`."""

    cdef const Contact[::1] contacts
    cdef int64_t[::1] waiting  # the contacts that are too wide so far
    cdef int32_t[::1] parents, degrees
    cdef int32_t[::1] numbers  # for each root, 1 plus the number of its piece; 0 if it has none
    cdef int64_t[::1] crossing  # the contacts through a face, so far
    cdef Piece[::1] pieces
    cdef Py_ssize_t count, waiting_count, crossings, piece_count

    def __init__(self, Py_ssize_t count, const Contact[::1] contacts):
        self.count, self.contacts, self.waiting_count = count, contacts, contacts.shape[0]
        self.waiting = np.arange(contacts.shape[0], dtype=np.int64)
        self.parents, self.pieces = np.full(count, -1, np.int32), np.empty(count, _PIECE)
        self.degrees, self.numbers = np.zeros((2, count), np.int32)
        self.crossing = np.empty(contacts.shape[0] + 1, np.int64)

    cdef void _join_inside(self, double gap) noexcept nogil:
        cdef int32_t pairs[2 * BATCH]
        cdef int32_t* parents = &self.parents[0]
        cdef const Contact* contact
        cdef Py_ssize_t c, place, start = 0, left = 0, crossings = self.crossings, total = self.waiting_count
        cdef int k, count, is_there, is_new, crosses
        while start < total:
            count = 0
            for place in range(start, min(start + BATCH, total)):  # sorted out first, with no branch
                c = self.waiting[left] = self.waiting[place]
                contact = &self.contacts[c]
                is_there = max(contact.first, contact.second) < self.count
                is_new, crosses = is_there & (contact.gap <= gap), crossed_axes(contact) != 0
                left += is_there & ~is_new
                pairs[2 * count], pairs[2 * count + 1], self.crossing[crossings] = contact.first, contact.second, c
                count += is_new & ~crosses
                crossings += is_new & crosses
            for k in range(2 * count):
                self.degrees[pairs[k]] += 1
                prefetch(&parents[pairs[k]])
            for k in range(count):
                join(parents, pairs[2 * k], pairs[2 * k + 1])
            start += BATCH
        for c in range(self.crossings, crossings):
            self.degrees[self.contacts[self.crossing[c]].first] += 1
            self.degrees[self.contacts[self.crossing[c]].second] += 1
        self.crossings, self.waiting_count = crossings, left

    cdef inline Piece* _top(self, int32_t rod, int32_t* image) noexcept nogil:
        """The piece at the top of a rod's cluster, and the rod's image as seen from there."""
        cdef int32_t root = find(&self.parents[0], 1, rod)
        cdef Piece* piece
        cdef int a
        image[0] = image[1] = image[2] = 0
        if not self.numbers[root]:
            piece = &self.pieces[self.piece_count]
            piece.root, piece.parent, piece.percolates = root, self.parents[root], False
            self.piece_count += 1
            self.numbers[root] = self.piece_count
        piece = &self.pieces[self.numbers[root] - 1]
        while piece.parent >= 0:
            for a in range(3):
                image[a] += piece.image[a]
            piece = &self.pieces[piece.parent]
        return piece

    cdef inline void _join_across(self, const Contact* contact) noexcept nogil:
        cdef int32_t first[3]
        cdef int32_t second[3]
        cdef Piece* one = self._top(contact.first, first)
        cdef Piece* other = self._top(contact.second, second)
        cdef int a, sign = 1
        for a in range(3):  # the image of the second top, as seen from the first
            first[a] += contact.image[a] - second[a]
        if one == other:
            one.percolates |= (first[0] | first[1] | first[2]) != 0
            return
        if one.parent > other.parent:
            one, other, sign = other, one, -1
        one.parent += other.parent
        one.percolates |= other.percolates
        other.parent = one - &self.pieces[0]
        for a in range(3):
            other.image[a] = sign * first[a]

    def widen(self, double gap):
        """Joins the rods of all contacts up to this gap, which must be no narrower than the last."""
        cdef Py_ssize_t k
        with nogil:
            self._join_inside(gap)
            for k in range(self.piece_count):
                self.numbers[self.pieces[k].root] = 0
            self.piece_count = 0
            for k in range(self.crossings):
                self._join_across(&self.contacts[self.crossing[k]])

    def labels(self):
        """For each rod, one rod of its cluster."""
        result = np.empty(self.count, np.int32)
        cdef int32_t[::1] labels = result, tops = np.arange(self.count, dtype=np.int32)
        cdef int32_t image[3]
        cdef Py_ssize_t k
        with nogil:
            for k in range(self.piece_count):
                tops[self.pieces[k].root] = self._top(self.pieces[k].root, image).root
            for k in range(self.count):
                labels[k] = tops[find(&self.parents[0], 1, k)]
        return result

    def mark(self, rods):
        """Counts the clusters of these rods as percolating at this gap, whether they wrap or not."""
        cdef int32_t image[3]
        for rod in rods:
            self._top(rod, image).percolates = True

    def tally(self, double[::1] sizes, double[::1] contacts):
        """Counts the other clusters in bins of `sizes`, and the rods by their `contacts`. The last bins have no end.

        Returns how many rods are in clusters that percolate, and the sum of the squared sizes of the others.
        """
        cdef int32_t[:, ::1] by_size = np.zeros((COPIES, SIZE_BINS), np.int32)
        cdef int32_t[:, ::1] by_contacts = np.zeros((COPIES, contacts.shape[0]), np.int32)
        cdef int32_t most = contacts.shape[0] - 1
        cdef int64_t size, percolating = 0, squares = 0
        cdef Py_ssize_t k, copy
        with nogil:
            for k in range(self.count):
                size = max(-self.parents[k], 0)
                by_size[k & (COPIES - 1), size_bin(size)] += 1
                by_contacts[k & (COPIES - 1), min(self.degrees[k], most)] += 1
                squares += size * size
            for k in range(self.piece_count):  # the pieces give way to their clusters
                size = -self.parents[self.pieces[k].root]
                by_size[0, size_bin(size)] -= 1
                squares -= size * size
                size = max(-self.pieces[k].parent, 0)
                if self.pieces[k].percolates:
                    percolating += size
                else:
                    by_size[0, size_bin(size)] += 1
                    squares += size * size
            for copy in range(COPIES):
                for k in range(SIZE_BINS - 1):
                    sizes[min(k, sizes.shape[0] - 1)] += by_size[copy, k]
                for k in range(most + 1):
                    contacts[k] += by_contacts[copy, k]
        return percolating, squares
