from typing import Any

from rodperc_mpi.arrays import Floats, Records

def separations(rods: Any, contacts: Records) -> Floats: ...
