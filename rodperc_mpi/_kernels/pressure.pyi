from typing import Any

from rodperc_mpi.arrays import Floats, Records

def normal_separations(rods: Any, contacts: Records) -> Floats: ...
