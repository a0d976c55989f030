from typing import Any

from numpy.random import BitGenerator

from rodperc_mpi.arrays import Floats, Integers

KIND_SLOTS: int

class Fluid:
    tests_pieces: bool
    origins: Any
    energy_change: float
    reinsertion_turn: float
    def __init__(
        self,
        rods: Any,
        members: Integers,
        cells: list[int],
        width: int,
        waiting: int = 0,
        well_width: float = 0,
        turns: bool = True,
    ) -> None: ...
    def insert(self, bit_generator: BitGenerator, waiting: int, tries: int, keeps_axes: bool = False) -> int: ...
    def set_diameter(self, diameter: float) -> None: ...
    def set_energies(self, strengths: Floats | None, depth: float) -> None: ...
    def positions(self) -> tuple[Floats, Floats]: ...
    def run(
        self,
        bit_generator: BitGenerator,
        moves: int,
        menu: Integers,
        class_starts: Integers,
        steps: Floats,
        tallies: Floats,
        partners: Integers,
        subset: Integers | None = None,
    ) -> None: ...
