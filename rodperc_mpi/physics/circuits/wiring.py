"""From a specimen and its junctions to a circuit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi._kernels import wiring as kernel
from rodperc_mpi.arrays import Floats, Integers, Records
from rodperc_mpi.physics.circuits.circuit import Circuit, Solution
from rodperc_mpi.physics.circuits.specimen import Junctions, Specimen, Taps, ends_of


@dataclass(frozen=True, eq=False)
class Wiring:
    """The edges are the junctions, then the pieces of rod, then any joins to electrodes, then the source between them.

    The nodes lie on the parts, in order along each; then come any two electrodes.
    """

    circuit: Circuit
    nodes: Taps
    junctions: int
    pieces: int
    tapped: Integers | None = None  # the node of each further tap that was asked for

    def voltages(self, fields: list[Floats], junctions: Junctions) -> list[Floats]:
        """For the potentials of each field, their differences over junctions that are not in the circuit.

        The potentials of the nodes are continued along the parts in a way that costs no power.
        """
        parts, places = self.nodes.parts, self.nodes.places
        starts = np.flatnonzero(np.diff(parts, prepend=-1))
        firsts, lasts = np.empty((2, len(starts)), starts.dtype)
        firsts[parts[starts]] = starts
        if not self.pieces:
            here, there = (firsts.take(junctions.contacts[end]) for end in ("first", "second"))
            return [potentials.take(here) - potentials.take(there) for potentials in fields]
        lasts[parts[starts]] = np.append(starts[1:], len(parts)) - 1
        # One axis for all parts, laid end to end with room between them.
        offsets = firsts * (2 * places.max())
        here, there = (
            offsets[taps.parts] + np.clip(taps.places, places[firsts][taps.parts], places[lasts][taps.parts])
            for taps in junctions.taps()
        )
        nodes = offsets[parts] + places
        return [np.interp(here, nodes, each) - np.interp(there, nodes, each) for each in fields]


@dataclass(frozen=True, eq=False)
class Solved:
    """One field of a wiring."""

    wiring: Wiring
    solution: Solution
    unit: float  # the true conductance of an edge that has 1 in the circuit
    beyond: float = 0.0  # the power of weak junctions that are not in the circuit

    @property
    def conductance(self) -> float:
        """The true power at a unit voltage."""
        return (self.solution.dissipation + self.beyond) * self.unit

    @property
    def junction_share(self) -> float:
        """The junctions' share of the power; NaN if no current flows."""
        losses = self.solution.losses
        in_junctions, total = losses[: self.wiring.junctions].sum() + self.beyond, losses.sum() + self.beyond
        return float(in_junctions / total) if total else np.nan

    def share_of(self, parts: NDArray[np.bool_]) -> float:
        """The share of the power that is lost along the chosen parts, where some current flows."""
        wiring, losses = self.wiring, self.solution.losses
        pieces = slice(wiring.junctions, wiring.junctions + wiring.pieces)
        are_chosen = parts[wiring.nodes.parts[wiring.circuit.first[pieces]]]
        return float(losses[pieces][are_chosen].sum() / (losses.sum() + self.beyond))


def _uniform_field(specimen: Specimen, parts: Integers, axes: list[int]) -> Callable[[int], Floats]:
    """A guess at the potentials of nodes on these parts, and of any electrodes."""

    def uniform(field: int) -> Floats:
        shares = (specimen.centers[:, axes[field]] / specimen.whole.box[axes[field]]).take(parts)
        return np.append(shares, [0.0, 1.0]) if specimen.electrodes else shares

    return uniform


def _node_for_each_part(specimen: Specimen, contacts: Records, conductances: Floats | None, axes: list[int]) -> Wiring:
    """The short way, for equipotential parts with no electrodes."""
    first, second = (specimen.ranks.take(contacts[end]) for end in ("first", "second"))
    drives, parts = tuple(contacts["image"][:, axis].astype(np.int32) for axis in axes), specimen.order
    conductances = np.ones(len(contacts)) if conductances is None else conductances
    circuit = Circuit(len(parts), first, second, conductances, drives, _uniform_field(specimen, parts, axes))
    return Wiring(circuit, Taps(parts, np.zeros(len(parts))), len(contacts), 0)


def wire(
    specimen: Specimen,
    junctions: Junctions,
    conductances: Floats | None,
    per_length: Floats,
    axes: list[int],
    drawn: bool = False,
    further: Taps | None = None,
) -> Wiring:
    """The junctions have `conductances`, or else 1, and each rod a resistance `per_length` in the inverse unit.

    To be `drawn`, even an equipotential rod is divided at its junctions, and each at its ends and kinks.
    The `further` taps get nodes too.
    """
    joins, count, contacts = specimen.electrodes or (), len(junctions), junctions.contacts
    if not (joins or drawn or further or per_length.any()):
        return _node_for_each_part(specimen, contacts, conductances, axes)
    taps = [*junctions.taps(), *joins]
    taps += [ends_of(specimen.segments)] if drawn else []
    taps += [further] if further else []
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
    uniform = _uniform_field(specimen, parts, axes)
    firsts, seconds = (np.concatenate(each, dtype=np.int32) for each in (first, second))
    circuit = Circuit(len(ranks) + len(joins), firsts, seconds, np.concatenate(values), tuple(drives), uniform)
    return Wiring(circuit, Taps(parts, along), count, len(pieces), nodes[-len(further.parts) :] if further else None)
