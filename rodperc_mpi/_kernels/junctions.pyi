from typing import Any

from rodperc_mpi.arrays import Floats, Records

def junctions(segments: Any, middles: Floats, contacts: Records) -> tuple[Records, Floats]: ...
