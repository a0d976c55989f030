"""What turns the junctions of a network into conductances."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.circuits.specimen import Junctions, Specimen


class JunctionLaw(ABC):
    """The resistance of each junction at no gap. Tunnelling then weakens a junction by its gap."""

    needs_places = False  # whether it looks at where along their rods the junctions lie

    @property
    @abstractmethod
    def ohms(self) -> float:
        """A typical resistance. The solver takes its inverse as the unit of conductance."""

    @property
    @abstractmethod
    def strongest(self) -> float:
        """No junction has a higher conductance than this, in that unit."""

    @abstractmethod
    def conductances(self, specimen: Specimen, junctions: Junctions) -> Floats | None:
        """The conductance of each of these junctions, in units of 1 / `ohms`; None if all are 1.

        A junction's value must not depend on which others are listed, or on their order.
        """


@dataclass(frozen=True)
class EqualJunctions(JunctionLaw):
    resistance: float

    @property
    def ohms(self) -> float:
        return self.resistance

    @property
    def strongest(self) -> float:
        return 1.0

    def conductances(self, specimen: Specimen, junctions: Junctions) -> None:
        return None
