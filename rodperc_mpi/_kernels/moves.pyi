from typing import Any

from numpy.random import BitGenerator

from rodperc_mpi.arrays import Floats, Integers

class Fluid:
    def __init__(self, rods: Any, members: Integers, cells: list[int], width: int) -> None: ...
    def set_diameter(self, diameter: float) -> None: ...
    def positions(self) -> tuple[Floats, Floats]: ...
    def run(
        self,
        bit_generator: BitGenerator,
        moves: int,
        menu: Integers,
        class_starts: Integers,
        steps: Floats,
        tallies: Floats,
        subset: Integers | None = None,
    ) -> None: ...
