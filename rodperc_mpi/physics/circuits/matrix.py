"""The conductivity of rods in a conducting matrix: their circuit, with a leak from each into a lattice."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rodperc_mpi._kernels import draw, trees
from rodperc_mpi._kernels.contacts import CONTACT
from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.circuits.currents import Currents, points_at
from rodperc_mpi.physics.circuits.embedding import Embedding, blurredness, embedded, lattice_counts, site_count
from rodperc_mpi.physics.circuits.matrix_solver import LeakyCircuit
from rodperc_mpi.physics.circuits.network import Network, closed
from rodperc_mpi.physics.circuits.resistances import Resistances
from rodperc_mpi.physics.circuits.specimen import Junctions, uncut
from rodperc_mpi.physics.circuits.wiring import Wiring, wire
from rodperc_mpi.physics.conductors import conducting
from rodperc_mpi.physics.effective_medium import Matrix
from rodperc_mpi.physics.excluded_volume import rod_volume
from rodperc_mpi.physics.rods import Rods, segments_of
from rodperc_mpi.text import size_text

_TOLERANCE, _DRAWN = 3e-5, 1e-14  # of the power that the rods add; and the same for single currents
_DIGITS = 8  # that are kept of that power. The last bits of an FFT may depend on the machine.
_RANGE = 1e10  # an edge that is so many times stronger than what limits its current may as well be a short circuit
_MOST_SHARED = 100  # fields are solved together if their bottlenecks are within this ratio
_TUNNELLING_RANGE = 7.0  # in decay lengths past the bottleneck. Farther junctions carry under 0.2% of the power.
_BYTES_PER_CELL, _BYTES_PER_SITE = 150, 1300
MOST_BYTES = 32e9
SHORTEST = 10  # in diameters
MOST_FILLED = 0.3
DENSE, FEWEST_DENSE_RODS = 0.2, 300  # the former is a volume fraction
_NARROWEST_BOX = 5  # in diameters
_SLENDER_ERROR = 0.04  # what taking rods for lines costs the shortest ones, by comparison with voxels
_MOST_BLURRED = 0.25  # about the most that was compared with voxels


@dataclass(frozen=True, eq=False)
class Composite:
    """Each has a value for each axis."""

    conductivity: Floats
    junction_share: Floats  # of the power
    model_error: Floats  # of the conductivity, in its unit


@dataclass(frozen=True, eq=False)
class _Field:
    """The solution along one axis at a unit voltage, in units of the matrix's conductivity."""

    potentials: Floats
    currents: Floats
    losses: Floats  # of the circuit's edges
    in_matrix: float  # the power that the rods add there


def check_composite(rods: Rods, overlap_scale: float = 1.0) -> None:
    """Refuses rods for which the method has no meaning, or would miss its accuracy."""
    if rods.dimensions != 3 or not all(rods.periodic):
        raise InputError(
            "a conducting matrix needs a bulk that is periodic along all axes: its model has no surfaces, substrate or "
            "electrodes; leave matrix_conductivity out for a film, a coating or a device"
        )
    if rods.diameters.min() == 0:
        raise InputError("rods in a conducting matrix need diameters above 0, since their surfaces pass the current")
    if rods.box.min() < _NARROWEST_BOX * rods.diameters.max():
        raise InputError(f"with a conducting matrix, each side of the box must be {_NARROWEST_BOX} diameters or more")
    each = rod_volume(rods.diameters, rods.lengths)
    aspect = each.sum() / (each * rods.diameters / (rods.lengths + rods.diameters)).sum() - 1
    if aspect < 0.95 * SHORTEST:  # a sample may fall a little short of its distribution
        raise InputError(
            f"a conducting matrix needs rods of at least {SHORTEST} diameters, or its error would pass 5%; "
            f"these have {max(aspect, 0):.2g} on average"
        )
    filled = overlap_scale * each.sum() / rods.box.prod()
    if filled > MOST_FILLED:
        raise InputError(
            f"a conducting matrix needs a volume fraction of at most {MOST_FILLED:g}, or its error would pass 5%; "
            f"this one is {filled:.3g}"
        )
    if filled > DENSE and len(rods) < FEWEST_DENSE_RODS:
        raise InputError(
            f"over a volume fraction of {DENSE:g}, a conducting matrix needs {FEWEST_DENSE_RODS} rods or more, since "
            "their effect across their axes is averaged, which could be over 5% off for so few; use a larger box"
        )
    if blurredness(rods) > _MOST_BLURRED:
        raise InputError(
            "the matrix's lattice cannot be finer than the thickest rod, which is too coarse at this loading; "
            "lower the loading, or narrow the distribution of diameters"
        )


def lattice_bytes(rods: Rods, coarseness: float = 1.0) -> float:
    """About the most memory that the lattice and the rods' leaks into it take, found without making them."""
    counts = lattice_counts(rods, coarseness)
    return _BYTES_PER_CELL * math.prod(counts) + _BYTES_PER_SITE * site_count(rods, counts)


def check_lattice_fits(needed_bytes: float) -> None:
    if needed_bytes > MOST_BYTES:
        raise InputError(
            f"the matrix's lattice needs about {size_text(needed_bytes)}, over the limit of {size_text(MOST_BYTES)}; "
            "use fewer rods, or a smaller box"
        )


class _Problem:
    def __init__(
        self, rods: Rods, resistances: Resistances | None, matrix: Matrix, overlap_scale: float, coarseness: float
    ) -> None:
        check_composite(rods, overlap_scale)
        check_lattice_fits(lattice_bytes(rods, coarseness))
        self._rods, self._matrix = rods, matrix
        # Insulators stay in the specimen, since they too take up room in the matrix.
        self._network = Network(uncut(rods))
        self.embedding: Embedding = embedded(rods, matrix, overlap_scale, lattice_counts(rods, coarseness))
        if resistances is None and self.embedding.has_overlaps:
            raise InputError("some of these rods touch or overlap; give a junction_resistance for where they do")
        self._floor = float(self.embedding.conductances.min())  # the matrix's own bottleneck
        self._connect(resistances)

    def _junctions(self, resistances: Resistances, up_to: float) -> tuple[Junctions, Floats]:
        """The closed junctions within this gap, and their conductances before any tunnelling weakens them."""
        # Any resistance of the rods asks for the junctions' places.
        junctions = self._network.junctions(up_to, replace(resistances, per_length=self.embedding.per_length))
        conducts = conducting(self._rods)
        if conducts is not None:
            contacts = junctions.contacts
            junctions = junctions.some(conducts[contacts["first"]] & conducts[contacts["second"]], up_to)
        law = resistances.junction
        junctions, relative = closed(junctions, law.conductances(self._network.specimen, junctions))
        relative = np.ones(len(junctions)) if relative is None else relative
        return junctions, relative / (law.ohms * self._matrix.conductivity)

    def _wire(self, junctions: Junctions, conductances: Floats) -> None:
        specimen, embedding = self._network.specimen, self.embedding
        self.wiring: Wiring = wire(
            specimen, junctions, conductances, embedding.per_length, [0, 1, 2], further=embedding.sites
        )
        circuit = self.wiring.circuit
        # As in solver.py, no voltage is left on a tree of the strongest edges. Those that are weaker than the matrix
        # need no such care.
        strong = np.where(circuit.conductances > self._floor, circuit.conductances, 0.0)
        tree = trees.Tree(circuit.nodes, circuit.first, circuit.second, strong)
        self._levels, self._drives = zip(*map(tree.level, circuit.drives), strict=True)
        self._bottlenecks = [float(circuit.conductances[rest != 0].max(initial=self._floor)) for rest in self._drives]

    def _connect(self, resistances: Resistances | None) -> None:
        if resistances is None:
            return self._wire(Junctions(np.zeros(0, CONTACT), None, 0.0), np.zeros(0))
        decay = resistances.decay_length
        if not decay:
            return self._wire(*self._junctions(resistances, self._network.specimen.reach(resistances.gap)))
        law, up_to = resistances.junction, _TUNNELLING_RANGE * decay
        strongest = max(law.strongest, 1.0) / (law.ohms * self._matrix.conductivity)
        while True:
            junctions, conductances = self._junctions(resistances, up_to)
            strongest = float(conductances.max(initial=strongest))
            weights = junctions.contacts["gap"].copy()
            draw.exponentiate(weights, 0.0, -2 / decay)
            self._wire(junctions, conductances * weights)
            needed = decay * (_TUNNELLING_RANGE + math.log(max(strongest / min(self._bottlenecks), 1)) / 2)
            if needed <= up_to:
                return None
            up_to = min(needed, 2 * up_to)

    def fields(self, axes: list[int], tolerance: float) -> dict[int, _Field]:
        found: dict[int, _Field] = {}
        while left := [axis for axis in axes if axis not in found]:
            strongest = max(self._bottlenecks[axis] for axis in left)
            group = [axis for axis in left if self._bottlenecks[axis] * _MOST_SHARED >= strongest]
            found |= self._together(group, strongest, tolerance)
        return found

    def _together(self, axes: list[int], bottleneck: float, tolerance: float) -> dict[int, _Field]:
        circuit, embedding, tapped, box = self.wiring.circuit, self.embedding, self.wiring.tapped, self._rods.box
        assert circuit.guess and tapped is not None
        conductances = np.minimum(circuit.conductances, _RANGE * bottleneck)
        # A matrix that is too weak to matter is strengthened, so that rounding leaves the loose rods their potentials.
        boost = max(bottleneck / (_RANGE * self._floor), 1.0)
        is_solved = np.isin(range(3), axes)
        drives = tuple(each * solved for each, solved in zip(self._drives, is_solved, strict=True))
        levels = np.column_stack(self._levels)
        uniform = (embedding.points / box - levels.take(tapped, 0)) * is_solved
        guess = (np.column_stack([circuit.guess(axis) for axis in range(3)]) - levels) * is_solved
        leaky = LeakyCircuit(replace(circuit, conductances=conductances / boost, drives=drives), embedding, tapped)
        besides = (np.abs(embedding.background) + 1e-9) * box.prod() / np.square(box)
        potentials, in_matrix = leaky.solve(uniform, guess, tolerance, besides)
        found = {}
        for axis in axes:
            column = potentials[:, axis]
            voltages = column.take(circuit.first) - column.take(circuit.second) - drives[axis]
            currents = conductances * voltages
            found[axis] = _Field(column + levels[:, axis], currents, currents * voltages, in_matrix[axis])
        return found


def composite_conductivity(
    rods: Rods, resistances: Resistances | None, matrix: Matrix, overlap_scale: float = 1.0, coarseness: float = 1.0
) -> Composite:
    """σ in the unit of `matrix.conductivity`. The junctions are those of `resistances`, but `matrix` has the rods' own.

    For penetrable rods, `overlap_scale` is φ/η. `coarseness` multiplies the lattice's spacing.
    """
    problem = _Problem(rods, resistances, matrix, overlap_scale, coarseness)
    fields = [field for _, field in sorted(problem.fields([0, 1, 2], _TOLERANCE).items())]
    per_volume = np.square(rods.box) / rods.box.prod()
    in_matrix = per_volume * [field.in_matrix for field in fields]
    added = _rounded(in_matrix + per_volume * [field.losses.sum() for field in fields])
    in_junctions = per_volume * [field.losses[: problem.wiring.junctions].sum() for field in fields]
    total = 1 + problem.embedding.background + added

    # A network that carries its own current has no error. The rods' cores are in doubt as far as the matrix feeds
    # them, and as far as they add no more than spheres of their volume would.
    filled = rod_volume(rods.diameters, rods.lengths).sum() / rods.box.prod()
    across = problem.embedding.gross_background
    doubtful = np.minimum(added, 2 * in_matrix + 3 * filled) + across
    # The rods polarize each other across their axes. A sample departs from the mean of that, which the lattice has.
    of_places = across * math.sqrt(filled / len(rods))
    error = np.sqrt(np.square(_SLENDER_ERROR * doubtful) + np.square(of_places))
    return Composite(matrix.conductivity * total, _rounded(in_junctions / total), matrix.conductivity * _rounded(error))


def composite_currents(
    rods: Rods, resistances: Resistances | None, matrix: Matrix, axis: int, overlap_scale: float = 1.0
) -> Currents:
    """The rods' circuit, with a unit voltage over the box that falls along `axis` from 1 to 0.

    The currents do not balance at the nodes, since the rest leaks into the matrix. All edges count as backbone.
    """
    problem = _Problem(rods, resistances, matrix, overlap_scale, 1.0)
    field, wiring = problem.fields([axis], _DRAWN)[axis], problem.wiring
    uniform = (1 + problem.embedding.background[axis]) * rods.box.prod() / rods.box[axis] ** 2
    return Currents(
        1 / float(matrix.conductivity * (uniform + field.in_matrix + field.losses.sum())),
        points_at(segments_of(rods), wiring.nodes),
        wiring.nodes.parts,
        1 - field.potentials,
        wiring.circuit.first,
        wiring.circuit.second,
        -matrix.conductivity * field.currents,
        matrix.conductivity * field.losses,
        np.arange(len(field.losses)) < wiring.junctions,
        np.ones(len(field.losses), bool),
    )


def _rounded(values: Floats) -> Floats:
    return np.array([float(f"{value:.{_DIGITS}g}") for value in values])
