from typing import Any

import numpy as np

from rodperc_mpi.arrays import Integers, Records

CONTACT: np.dtype[np.void]
MAX_LENGTH_IN_BOXES: int
MAX_REACH_IN_BOXES: int

def supports(width: int) -> bool: ...

class Search:
    def run(
        self, rods: Any, plan: Any, above: float, up_to: float, capacity: int, groups: Integers | None, axis: int
    ) -> Records | None: ...
