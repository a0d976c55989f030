# What the three stages of the contact search share: the question, and the copies of rods in a block.
from libc.stdint cimport int8_t, int32_t

from geometry cimport Rod, Segments, VectorPath
from grid cimport Grid

cdef enum:
    # With these two limits the shifts of a rod's copies, at most (200 + 40) / 2 + 1, fit an int8.
    MAX_LENGTH_IN_BOXES = 200
    MAX_REACH_IN_BOXES = 40

cdef struct Query:
    Segments rods
    double above, up_to  # the gaps wanted
    const int32_t* groups  # or NULL; see `Search.run`
    int axis
    # The blocks cover [low, low + box). Along an open axis that is so wide that no image is in reach.
    double low[3]
    double box[3]
    double margin[3]  # how far a contact's midpoint can be from a rod, beyond its `radius_of`; slack included
    double extent[3]  # of the mean rod
    double longest, mean_radius, largest_radius
    Grid grid  # of blocks
    const VectorPath* path

# The copy of a rod moved by shift * box.
cdef struct Entry:
    int32_t rod
    int8_t shift[4]

cdef struct Member:
    Rod rod
    Entry entry

# In block units. The corners are dyadic, so moving them by whole boxes is exact.
cdef struct Region:
    double low[3]
    double high[3]
