import numpy as np
from numpy.typing import NDArray

def state_from(entropy: bytes, count: int) -> NDArray[np.uint64]: ...
