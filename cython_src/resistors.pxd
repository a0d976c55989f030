# What the elimination hands to the iteration.
from libc.stdint cimport int32_t

# An edge and its conductance; or, in a factor, the share of a removed node that goes to a neighbour.
cdef struct Link:
    int32_t first
    int32_t second
    double value
