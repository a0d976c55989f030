# The clusters that a list of contacts makes.
import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t

from forest cimport find, merge_below
from geometry cimport Contact


def labels(Py_ssize_t rod_count, const Contact[::1] contacts, int cut_axis):
    """For each rod, one rod of its cluster, without the contacts through the faces of `cut_axis` (3: none)."""
    cdef int32_t[::1] parent = np.full(rod_count, -1, np.int32)
    result = np.empty(rod_count, np.int32)
    cdef int32_t[::1] label = result
    cdef Py_ssize_t rod
    with nogil:
        if contacts.shape[0]:
            merge_below(&contacts[0], contacts.shape[0], INFINITY, 1 << cut_axis, &parent[0], NULL)
        for rod in range(rod_count):
            label[rod] = find(&parent[0], 1, rod)
    return result


def within(contacts, double up_to):
    """A copy of the contacts that have a gap of at most `up_to`."""
    result = np.empty(len(contacts) + 1, contacts.dtype)
    cdef const Contact[::1] every = contacts
    cdef Contact[::1] kept = result
    cdef Py_ssize_t c, count = 0
    with nogil:
        for c in range(every.shape[0]):
            kept[count] = every[c]
            count += every[c].gap <= up_to
    return result[:count]


def to_rods(Contact[::1] contacts, const int32_t[::1] owners, bint as_counts):
    """Puts the fibres of `owners`, if any, in their segments' place.

    With `as_counts`, each gap becomes the number of rods that it takes for both ends to be there.
    """
    cdef Py_ssize_t c
    cdef Contact* contact
    cdef bint fibres = owners is not None
    with nogil:
        for c in range(contacts.shape[0]):
            contact = &contacts[c]
            if fibres:
                contact.first = owners[contact.first]
                contact.second = owners[contact.second]
            if as_counts:
                contact.gap = 1 + contact.second


def count_up_to(const Contact[::1] contacts, limits):
    """How many contacts have a gap of at most each of up to six limits."""
    cdef double limit[6]
    cdef int64_t count[6]
    cdef Py_ssize_t c
    cdef int k
    limit[:] = [*limits, 0, 0, 0, 0, 0, 0][:6]
    count[:] = [0, 0, 0, 0, 0, 0]
    with nogil:
        for c in range(contacts.shape[0]):
            for k in range(6):
                count[k] += contacts[c].gap <= limit[k]
    return list(count)[:len(limits)]
