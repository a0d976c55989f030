from typing import Any

from rodperc_mpi.arrays import Floats, Integers

def nodes(rods: Integers, places: Floats, resists: Any) -> tuple[Integers, Integers, Integers, Floats]: ...
