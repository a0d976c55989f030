from collections.abc import Sequence

from rodperc_mpi.arrays import Floats, Integers

BINS_PER_DOUBLING: int

def count_pairs(
    roots: Integers,
    centers: Floats,
    periods: Sequence[float],
    open_sides: Sequence[float],
    farthest: float,
    origins: int,
    phase: float,
    pairs: Floats,
) -> None: ...
