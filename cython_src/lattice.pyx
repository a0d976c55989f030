# The loops over a periodic lattice of resistors, and over the sites at which rods leak into it.
# Values have a last axis of three fields, which share every index and weight. Sums are in a fixed order.
import numpy as np

from libc.math cimport floor
from libc.stdint cimport int32_t

from resistors cimport Link

# A site's place among the 27 nearest cells, which it shares by the quadratic B-spline. Linear weights would make a
# rod's leak depend on where it lies in a cell.
cdef struct Footprint:
    int32_t offsets[3][3]  # by axis
    double weights[3][3]


cdef class Cells:
    """The lattice, and where the sites lie on it."""
    cdef Footprint[::1] footprints
    cdef Py_ssize_t counts[3]
    cdef double conductances[3]

    def __init__(self, counts, conductances, const double[:, ::1] points):
        """The points are in units of the spacings."""
        cdef Py_ssize_t site, nearest, a, k
        cdef double off
        self.counts, self.conductances = counts, conductances
        cdef Py_ssize_t[3] strides = [self.counts[1] * self.counts[2], self.counts[2], 1]
        cdef Footprint* footprint
        layout = np.dtype([("offsets", "i4", (3, 3)), ("weights", "f8", (3, 3))], align=True)
        self.footprints = np.empty(points.shape[0], layout)
        for site in range(points.shape[0]):
            footprint = &self.footprints[site]
            for a in range(3):
                nearest = <Py_ssize_t>floor(points[site, a] + 0.5)
                off = points[site, a] - nearest
                nearest = nearest % self.counts[a] + 2 * self.counts[a]
                footprint.weights[a][0] = 0.5 * (0.5 - off) * (0.5 - off)
                footprint.weights[a][1] = 0.75 - off * off
                footprint.weights[a][2] = 0.5 * (0.5 + off) * (0.5 + off)
                for k in range(3):
                    footprint.offsets[a][k] = (nearest + k - 1) % self.counts[a] * strides[a]

    def at_sites(self, const double[:, ::1] potentials):
        """The lattice's potentials at the sites."""
        cdef double[:, ::1] found = np.empty((self.footprints.shape[0], 3))
        cdef const Footprint* near
        cdef const double* cell
        cdef double weight, x, y, z
        cdef Py_ssize_t site, i, j, k
        with nogil:
            for site in range(found.shape[0]):
                near = &self.footprints[site]
                x = y = z = 0
                for i in range(3):
                    for j in range(3):
                        for k in range(3):
                            weight = near.weights[0][i] * near.weights[1][j] * near.weights[2][k]
                            cell = &potentials[near.offsets[0][i] + near.offsets[1][j] + near.offsets[2][k], 0]
                            x, y, z = x + weight * cell[0], y + weight * cell[1], z + weight * cell[2]
                found[site, 0], found[site, 1], found[site, 2] = x, y, z
        return found.base

    def spread(self, const double[:, ::1] currents, double sign, double[:, ::1] totals):
        """Adds the sites' currents, times the sign, to the totals of the cells."""
        cdef const Footprint* near
        cdef double* cell
        cdef double weight, x, y, z
        cdef Py_ssize_t site, i, j, k
        with nogil:
            for site in range(currents.shape[0]):
                near = &self.footprints[site]
                x, y, z = sign * currents[site, 0], sign * currents[site, 1], sign * currents[site, 2]
                for i in range(3):
                    for j in range(3):
                        for k in range(3):
                            weight = near.weights[0][i] * near.weights[1][j] * near.weights[2][k]
                            cell = &totals[near.offsets[0][i] + near.offsets[1][j] + near.offsets[2][k], 0]
                            cell[0], cell[1], cell[2] = cell[0] + weight * x, cell[1] + weight * y, cell[2] + weight * z

    def conduct(self, const double[:, ::1] potentials, double[:, ::1] totals):
        """Sets the totals to the currents that leave each cell for its six neighbours."""
        cdef Py_ssize_t i, j, n, rows = self.counts[0], columns = self.counts[1], size = 3 * self.counts[2]
        cdef double along_x = self.conductances[0], along_y = self.conductances[1], along_z = self.conductances[2]
        cdef const double* here
        cdef const double* beside[4]
        cdef double* out
        with nogil:
            for i in range(rows):
                for j in range(columns):
                    here = &potentials[0, 0] + (i * columns + j) * size
                    out = &totals[0, 0] + (i * columns + j) * size
                    beside[0] = here + ((i + 1) % rows - i) * columns * size
                    beside[1] = here + ((i + rows - 1) % rows - i) * columns * size
                    beside[2] = here + ((j + 1) % columns - j) * size
                    beside[3] = here + ((j + columns - 1) % columns - j) * size
                    for n in range(size):
                        out[n] = (along_x * (2 * here[n] - beside[0][n] - beside[1][n])
                                  + along_y * (2 * here[n] - beside[2][n] - beside[3][n])
                                  + along_z * (2 * here[n] - here[n + 3 if n + 3 < size else n + 3 - size]
                                               - here[n - 3 if n >= 3 else n - 3 + size]))


def add_flows(const Link[::1] links, const double[:, ::1] potentials, double[:, ::1] totals):
    """Adds the currents that leave each node through these links. Link by link, no weak one is lost in rounding."""
    cdef Py_ssize_t k, f
    cdef Link link
    cdef double current
    with nogil:
        for k in range(links.shape[0]):
            link = links[k]
            for f in range(3):
                current = link.value * (potentials[link.first, f] - potentials[link.second, f])
                totals[link.first, f] += current
                totals[link.second, f] -= current


def add_at(const int32_t[::1] nodes, const double[:, ::1] values, double[:, ::1] totals):
    cdef Py_ssize_t k, f
    with nogil:
        for k in range(nodes.shape[0]):
            for f in range(3):
                totals[nodes[k], f] += values[k, f]


def scaled(const double[::1] factors, const double[:, ::1] values):
    """Each row times its factor."""
    cdef double[:, ::1] found = np.empty((values.shape[0], 3))
    cdef Py_ssize_t k, f
    with nogil:
        for k in range(values.shape[0]):
            for f in range(3):
                found[k, f] = factors[k] * values[k, f]
    return found.base


def add_scaled(const double[::1] factors, const double[:, ::1] values, double[:, ::1] totals):
    """Adds each field times its factor."""
    cdef Py_ssize_t k, f
    cdef double[3] by = [factors[0], factors[1], factors[2]]
    with nogil:
        for k in range(values.shape[0]):
            for f in range(3):
                totals[k, f] += by[f] * values[k, f]


def products(const double[:, ::1] one, const double[:, ::1] other):
    """The scalar product of each field."""
    cdef double x = 0, y = 0, z = 0
    cdef Py_ssize_t k
    with nogil:
        for k in range(one.shape[0]):
            x, y, z = x + one[k, 0] * other[k, 0], y + one[k, 1] * other[k, 1], z + one[k, 2] * other[k, 2]
    return np.array([x, y, z])
