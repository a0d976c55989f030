from collections.abc import Sequence

from rodperc_mpi.arrays import Floats, Integers

def confine(
    centers: Floats,
    axes: Floats,
    lengths: Floats,
    diameters: Floats,
    seeds: Integers,
    thickness: float,
    strengths: Floats,
    scales: Sequence[float],
) -> int: ...
