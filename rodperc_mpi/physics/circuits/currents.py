"""Where the current flows between two electrodes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi._kernels import backbone, trees
from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.circuits.conductance import connected, resistance_of
from rodperc_mpi.physics.circuits.resistances import Resistances
from rodperc_mpi.physics.circuits.specimen import Taps, ends_of
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.physics.segments import Segments


@dataclass(frozen=True, eq=False)
class Currents:
    """The solved circuit between two electrodes, which `currents` returns.

    The electrode at the lower coordinate is at 1 V, and the other at 0 V. The circuit's nodes are the rods' ends, kinks
    and junctions. Its edges are junctions, and straight pieces of rod.

    Attributes:
        resistance: the resistance between the electrodes in ohms, or inf if nothing joins them.
        points: each node's position in the rods' unit, unwrapped along its rod; shape (nodes, dimensions).
        rod: the index of the rod that each node lies on; shape (nodes,).
        potential: each node's potential in volts, or NaN if no electrode reaches it; shape (nodes,).
        first: the index of the node at which each edge starts; shape (edges,).
        second: the index of the node at which each edge ends; shape (edges,).
        current: the amperes that flow from `first` to `second`; shape (edges,).
        power: the watts that each edge dissipates; shape (edges,).
        is_junction: whether each edge is a junction, and not a piece of rod; shape (edges,).
        is_backbone: whether each edge is on a path between the electrodes that visits no node twice; shape (edges,).
    """

    resistance: float
    points: Floats
    rod: Integers
    potential: Floats
    first: Integers
    second: Integers
    current: Floats
    power: Floats
    is_junction: NDArray[np.bool_]
    is_backbone: NDArray[np.bool_]


def currents_in(rods: Rods, resistances: Resistances, axis: int, depth: float) -> Currents:
    specimen, solved = connected(rods, resistances, axis, depth, drawn=True)
    if solved is None or not (solved.wiring.junctions or solved.wiring.pieces):
        raise InputError("no rod lies between the electrodes; check the box and electrode_depth")
    if (resistance := resistance_of(solved)) == 0:
        raise InputError("a rod with no resistance joins the electrodes; give resistance_per_length or resistivity")
    wiring, solution, circuit = solved.wiring, solved.solution, solved.wiring.circuit
    nodes, edges = slice(len(wiring.nodes.parts)), slice(wiring.junctions + wiring.pieces)
    components = trees.components(circuit.nodes, circuit.first, circuit.second)
    potentials = np.where(components == components[-1], solution.potentials[-1] - solution.potentials, np.nan)
    is_backbone = backbone.on_paths(circuit.nodes, circuit.first, circuit.second)[edges]
    flows = np.where(is_backbone, -solution.currents[edges], 0.0)
    return Currents(
        resistance,
        points_at(specimen.segments, wiring.nodes),
        specimen.origins[wiring.nodes.parts],
        potentials[nodes],
        circuit.first[edges],
        circuit.second[edges],
        flows * solved.unit,
        flows * (flows / circuit.conductances[edges]) * solved.unit,
        np.arange(len(flows)) < wiring.junctions,
        is_backbone,
    )


def points_at(segments: Segments, taps: Taps) -> Floats:
    chosen = taps.parts
    if segments.owners is not None:
        ends = ends_of(segments)
        pitch = 2 * float(ends.places.max()) or 1.0  # lays the parts along one axis
        found = np.searchsorted((ends.parts * pitch + ends.places)[::2], taps.parts * pitch + taps.places, "right")
        chosen = np.maximum(found - 1, np.searchsorted(segments.owners, taps.parts))
    along = taps.places - segments.middles()[chosen]
    return (segments.centers[chosen] + along[:, None] * segments.axes[chosen])[:, : segments.dimensions]
