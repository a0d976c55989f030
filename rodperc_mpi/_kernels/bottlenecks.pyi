from typing import Any

import numpy as np

from rodperc_mpi.arrays import Records

class Merger:
    def face_contacts(self, rods: Any, up_to: float, dtype: np.dtype[np.void]) -> Records: ...
    def bottlenecks(
        self, rod_count: int, contacts: Records, faces: Records, floor: float, periodic: tuple[bool, ...]
    ) -> list[float]: ...
