from rodperc_mpi.arrays import Floats, Integers, Sides

def grow(
    centers: Floats,
    axes: Floats,
    lengths: Floats,
    seeds: Integers,
    starts: Integers,
    persistence: Floats,
    dimensions: int,
) -> Floats: ...
def cut(
    points: Floats, starts: Integers, periods: Sides
) -> tuple[tuple[Floats, Floats, Floats], tuple[Floats, Floats, Floats, Integers]]: ...
