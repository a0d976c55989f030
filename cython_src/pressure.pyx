# The geometry of contacts that the pressure and the growth of hard rods need.
import numpy as np

from geometry cimport Approach, Contact, Rod, load_rod, rod_distance


def separations(rods, const Contact[::1] contacts):
    """Two rows: the distance of the axes at each contact, and that of the centres along its normal."""
    cdef const double[:, ::1] centers = rods.centers, axes = rods.axes
    cdef const double[::1] lengths = rods.lengths
    result = np.zeros((2, contacts.shape[0]))
    cdef double[:, ::1] rows = result
    cdef double box[3]
    cdef int image[3]
    cdef Rod first, second
    cdef Approach approach
    cdef double distance
    cdef Py_ssize_t c, i, j
    cdef int a
    box[:] = rods.box
    with nogil:
        for c in range(contacts.shape[0]):
            i, j = contacts[c].first, contacts[c].second
            load_rod(&centers[i, 0], &axes[i, 0], lengths[i], &first)
            load_rod(&centers[j, 0], &axes[j, 0], lengths[j], &second)
            for a in range(3):
                image[a] = contacts[c].image[a]
            rows[0, c] = distance = rod_distance(&first, &second, image, box, &approach)
            for a in range(3):
                rows[1, c] += approach.between[a] * approach.shortest[a] / distance
    return result
