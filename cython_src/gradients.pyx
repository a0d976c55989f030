# Conjugate gradients on a resistor network, for one to three fields at once: they share every index and weight.
# Values have the shape (nodes, fields). Sums are in a fixed order, so no processor changes their bits.
import numpy as np

from resistors cimport Link

cdef struct One:
    double at[1]

cdef struct Two:
    double at[2]

cdef struct Three:
    double at[3]

ctypedef fused Row:
    One
    Two
    Three

cdef enum Job:
    FORWARD
    BACKWARD
    START
    STEP


cdef inline void add_scaled(Row* total, double factor, Row row) noexcept nogil:
    cdef size_t f
    for f in range(sizeof(Row) // sizeof(double)):
        total.at[f] += factor * row.at[f]


cdef class Factor:
    """What `Elimination.reduce` or `Elimination.approximate` returns, as a solver."""
    cdef const Link[::1] links, edges
    cdef const double[::1] inverses
    cdef double[:, ::1] solution, residual, direction, work
    cdef double product[3]
    cdef double gain[3]

    def __init__(self, links, inverses):
        self.links, self.inverses = links, inverses

    def forward(self, values):
        """Passes the currents that enter removed nodes on to their neighbours, in place."""
        self.work = values
        self.do(FORWARD)

    def backward(self, values):
        """Adds to each removed node's potential what its neighbours' give it, in place."""
        self.work = values
        self.do(BACKWARD)

    def start(self, edges, sources, guess):
        """Sets out to find the potentials at which `edges` carry the currents `sources` away. Keeps the arrays.

        The first step is along the guess, so a bad one does no harm.
        """
        self.edges, self.residual, self.direction = edges, sources, guess
        self.solution, self.work = np.zeros_like(sources), np.zeros_like(sources)
        for field in range(sources.shape[1]):
            self.product[field] = (sources[:, field] * guess[:, field]).sum()
        self.do(START)

    def step(self):
        """One iteration. For each field: an estimate of the power still to be saved, and that saved so far."""
        self.do(STEP)
        return np.array(self.product)[:self.work.shape[1]], np.array(self.gain)[:self.work.shape[1]]

    @property
    def potentials(self):
        return self.solution.base

    cdef void do(self, Job job) noexcept:
        if self.work.shape[0] == 0:
            return
        cdef void* work = &self.work[0, 0]
        with nogil:
            if self.work.shape[1] == 1:
                run(self, job, <One*>work)
            elif self.work.shape[1] == 2:
                run(self, job, <Two*>work)
            else:
                run(self, job, <Three*>work)


cdef void run(Factor factor, Job job, Row* work) noexcept nogil:
    if job == FORWARD:
        forward(factor.links, work)
    elif job == BACKWARD:
        backward(factor.links, work)
    else:
        advance(factor, work)
        if job == START:
            factor.product[0] = factor.product[1] = factor.product[2] = 0  # forgets the direction
        turn(factor, work)


cdef void forward(const Link[::1] links, Row* values) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(links.shape[0]):
        add_scaled(&values[links[k].second], links[k].value, values[links[k].first])


cdef void backward(const Link[::1] links, Row* values) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(links.shape[0] - 1, -1, -1):
        add_scaled(&values[links[k].first], links[k].value, values[links[k].second])


cdef void advance(Factor factor, Row* work) noexcept nogil:
    """Goes along the direction as far as pays. `work` comes in as zeros, and goes out as the residual."""
    cdef Row* direction = <Row*>&factor.direction[0, 0]
    cdef Row* solution = <Row*>&factor.solution[0, 0]
    cdef Row* residual = <Row*>&factor.residual[0, 0]
    cdef const Link[::1] edges = factor.edges
    cdef Row voltage, curvature, length
    cdef Link edge
    cdef Py_ssize_t k, f, fields = sizeof(Row) // sizeof(double)
    for f in range(fields):
        curvature.at[f] = 0
    # Edge by edge, since a matrix's diagonal would drown the weak edges in the rounding of the strong.
    for k in range(edges.shape[0]):
        edge = edges[k]
        for f in range(fields):
            voltage.at[f] = direction[edge.first].at[f] - direction[edge.second].at[f]
            curvature.at[f] += edge.value * voltage.at[f] * voltage.at[f]
        add_scaled(&work[edge.first], edge.value, voltage)
        add_scaled(&work[edge.second], -edge.value, voltage)
    for f in range(fields):
        length.at[f] = factor.product[f] / curvature.at[f] if curvature.at[f] > 0 else 0
        factor.gain[f] += length.at[f] * factor.product[f]
    for k in range(factor.work.shape[0]):
        for f in range(fields):
            solution[k].at[f] += length.at[f] * direction[k].at[f]
            work[k].at[f] = residual[k].at[f] = residual[k].at[f] - length.at[f] * work[k].at[f]


cdef void turn(Factor factor, Row* work) noexcept nogil:
    """Finds the next direction from the residual in `work`, and leaves zeros there."""
    cdef Row* direction = <Row*>&factor.direction[0, 0]
    cdef const double[::1] inverses = factor.inverses
    cdef Row product, kept
    cdef Py_ssize_t k, f, fields = sizeof(Row) // sizeof(double)
    for f in range(fields):
        product.at[f] = 0
    forward(factor.links, work)
    for k in range(inverses.shape[0]):
        for f in range(fields):
            product.at[f] += work[k].at[f] * inverses[k] * work[k].at[f]
            work[k].at[f] *= inverses[k]
    backward(factor.links, work)
    for f in range(fields):
        kept.at[f] = product.at[f] / factor.product[f] if factor.product[f] > 0 else 0
        factor.product[f] = product.at[f]
    for k in range(inverses.shape[0]):
        for f in range(fields):
            direction[k].at[f], work[k].at[f] = work[k].at[f] + kept.at[f] * direction[k].at[f], 0
