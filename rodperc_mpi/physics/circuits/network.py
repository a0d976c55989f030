"""The network of a specimen: its junctions are found once, and it can then be solved for any resistances."""

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.circuits.resistances import Resistances
from rodperc_mpi.physics.circuits.solver import DRAWN, MOST_SLACK, solve
from rodperc_mpi.physics.circuits.specimen import Junctions, Specimen
from rodperc_mpi.physics.circuits.wiring import Solved, Wiring, wire


def closed(junctions: Junctions, conductances: Floats | None) -> tuple[Junctions, Floats | None]:
    """Leaves out the open junctions, which must not join a backbone or a component."""
    if conductances is None or conductances.all():
        return junctions, conductances
    return junctions.some(conductances > 0, junctions.up_to), conductances[conductances > 0]


class Network:
    """A specimen with the junctions found so far.

    If it is to be `drawn`, its circuits have a node at every junction, end and kink, and exact currents.
    """

    def __init__(self, specimen: Specimen, drawn: bool = False) -> None:
        self.specimen, self.drawn = specimen, drawn
        self._listed: Junctions | None = None

    def junctions(self, up_to: float, resistances: Resistances) -> Junctions:
        """All with a gap of at most `up_to`, with their places if a circuit of these resistances needs them."""
        with_places = self.drawn or bool(resistances.per_length.any()) or bool(self.specimen.electrodes)
        with_places |= resistances.junction.needs_places(self.specimen)
        listed = self._listed
        if listed is None or listed.up_to < up_to or (with_places and listed.places is None):
            listed = self._listed = self.specimen.junctions(up_to, with_places)
        return listed.within(up_to)

    def typical_ohms(self, resistances: Resistances) -> float:
        """The resistance of a typical closed junction. Where the law cannot tell, those that were listed do."""
        law = resistances.junction
        if law.strongest or self._listed is None:
            return law.ohms
        conductances = closed(self._listed, law.conductances(self.specimen, self._listed))[1]
        return law.ohms / float(np.median(conductances)) if conductances is not None and len(conductances) else law.ohms

    def wired(self, resistances: Resistances, axes: list[int]) -> Wiring:
        """The circuit of the junctions within the gap, for a field along each of these axes."""
        law, junctions = resistances.junction, self.junctions(self.specimen.reach(resistances.gap), resistances)
        junctions, conductances = closed(junctions, law.conductances(self.specimen, junctions))
        return wire(self.specimen, junctions, conductances, resistances.per_length / law.ohms, axes, self.drawn)

    def by_contact(self, resistances: Resistances, axes: list[int]) -> list[Solved]:
        """Solves that circuit, with a solution for each axis."""
        wiring = self.wired(resistances, axes)
        solutions = solve(wiring.circuit, DRAWN if self.drawn else MOST_SLACK)
        return [Solved(wiring, solution, 1 / resistances.junction.ohms) for solution in solutions]

    def per_volume(self, axes: list[int]) -> Floats:
        """For each axis, what turns the power at a unit voltage over the box into a conductivity."""
        box = self.specimen.whole.box
        return np.asarray(box[axes] ** 2 / box.prod())
