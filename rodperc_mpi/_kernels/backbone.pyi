import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Integers

def on_paths(nodes: int, first: Integers, second: Integers) -> NDArray[np.bool_]: ...
