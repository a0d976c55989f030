from typing import Any

import numpy as np

from rodperc_mpi.arrays import Records

class Merger:
    def face_contacts(self, segments: Any, up_to: float, dtype: np.dtype[np.void]) -> Records: ...
    def bottlenecks(
        self, segments: Any, contacts: Records, up_to: float, floor: float, as_counts: bool
    ) -> list[float]: ...
