"""From a specimen and its junctions to a circuit."""

from dataclasses import dataclass

import numpy as np

from rodperc_mpi._kernels import wiring as kernel
from rodperc_mpi.arrays import Floats, Records
from rodperc_mpi.physics.circuits.circuit import Circuit, Solution
from rodperc_mpi.physics.circuits.specimen import Specimen, Taps, ends_of


@dataclass(frozen=True, eq=False)
class Wiring:
    """The edges are the junctions, then the pieces of rod, then any joins to electrodes, then the source between them.

    The nodes lie on the parts, in order along each; then come any two electrodes.
    """

    circuit: Circuit
    nodes: Taps
    junctions: int
    pieces: int

    def potentials_at(self, potentials: Floats, taps: Taps) -> Floats:
        """Those of the nodes, continued along the parts in a way that costs no power."""
        parts, places = self.nodes.parts, self.nodes.places
        starts = np.flatnonzero(np.diff(parts, prepend=-1))
        (firsts := np.empty_like(starts))[parts[starts]] = starts
        if not self.pieces:
            return potentials[firsts[taps.parts]]
        (lasts := np.empty_like(starts))[parts[starts]] = np.append(starts[1:], len(parts)) - 1
        # One axis for all parts, laid end to end with room between them.
        offsets = firsts * (2 * places.max())
        within = np.clip(taps.places, places[firsts][taps.parts], places[lasts][taps.parts])
        return np.interp(offsets[taps.parts] + within, offsets[parts] + places, potentials[: len(parts)])


@dataclass(frozen=True, eq=False)
class Solved:
    """One field of a wiring."""

    wiring: Wiring
    solution: Solution
    unit: float  # the true conductance of an edge that has 1 in the circuit

    @property
    def junction_share(self) -> float:
        """Of the power; NaN if none flows."""
        losses = self.solution.losses
        return float(losses[: self.wiring.junctions].sum() / total) if (total := losses.sum()) else np.nan


def wire_rods(specimen: Specimen, contacts: Records, conductances: Floats, axis: int) -> Wiring:
    """`wire`, for equipotential rods in a periodic box, with nodes and edges in the order given."""
    count, drives = len(specimen.origins), contacts["image"][:, axis].astype(np.int32)
    circuit = Circuit(count, contacts["first"].copy(), contacts["second"].copy(), conductances, (drives,))
    return Wiring(circuit, Taps(specimen.origins, np.zeros(count)), len(contacts), 0)


def wire(
    specimen: Specimen,
    contacts: Records,
    places: Floats,
    conductances: Floats | None,
    per_length: Floats,
    axes: list[int],
    drawn: bool = False,
) -> Wiring:
    """The junctions have `conductances`, or else 1, and each rod a resistance `per_length` in the inverse unit.

    To be `drawn`, even an equipotential rod is divided at its junctions, and each at its ends and kinks.
    """
    joins, count = specimen.electrodes or (), len(contacts)
    taps = [Taps(contacts["first"], places[:, 0]), Taps(contacts["second"], places[:, 1]), *joins]
    taps += [ends_of(specimen.segments)] if drawn else []
    per_length = per_length[specimen.origins[specimen.order]]
    order, nodes, ranks, along = kernel.nodes(
        specimen.ranks.take(np.concatenate([each.parts for each in taps])),
        np.concatenate([each.places for each in taps]),
        ((per_length > 0) | drawn).view(np.uint8),
    )
    order = order.compress(order < count)
    pieces = np.flatnonzero(ranks[1:] == ranks[:-1])
    with np.errstate(divide="ignore", over="ignore"):
        values = [np.ones(count) if conductances is None else conductances[order]]
        values += [1 / (per_length.take(ranks.take(pieces)) * np.diff(along).take(pieces))]
    first, second = [nodes.take(order), pieces], [nodes[count:].take(order), pieces + 1]
    if joins:
        low, high = len(ranks), len(ranks) + 1
        sides = np.repeat([low, high], [len(each.parts) for each in joins])
        first += [nodes[2 * count :][: len(sides)], np.array([high])]
        second += [sides, np.array([low])]
        values += [np.full(len(sides) + 1, np.inf)]
    drives = np.zeros((len(axes), sum(map(len, values))), np.int32)
    for row, axis in zip(drives, axes, strict=True):
        row[:count] = contacts["image"][:, axis].astype(np.int32).take(order)
        row[-1:] += bool(joins)
    parts = specimen.order.take(ranks)

    def uniform(field: int) -> Floats:
        shares = specimen.centers[:, axes[field]] / specimen.whole.box[axes[field]]
        return np.append(shares.take(parts), [0.0, 1.0]) if joins else shares.take(parts)

    firsts, seconds = (np.concatenate(each, dtype=np.int32) for each in (first, second))
    circuit = Circuit(len(ranks) + len(joins), firsts, seconds, np.concatenate(values), tuple(drives), uniform)
    return Wiring(circuit, Taps(parts, along), count, len(pieces))
