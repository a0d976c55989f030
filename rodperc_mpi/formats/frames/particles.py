"""The particles of a simulation's frame, and the rods or fibres that they stand for."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Floats, Integers
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.beads import Chains, body_rods
from rodperc_mpi.formats.frames.cell import Cell
from rodperc_mpi.formats.frames.frame import ByType, Columns, Doubt, Reading, ReadingOptions, numbers, rotated
from rodperc_mpi.formats.frames.outlines import are_round, outline_of
from rodperc_mpi.formats.tables.options import says_none
from rodperc_mpi.physics.conductors import conducting
from rodperc_mpi.physics.hard.chain import can_be_hard
from rodperc_mpi.physics.rod_checks import unit_axes
from rodperc_mpi.physics.rods import (
    Kinds,
    Rods,
    are_fibres,
    diameters_of,
    fibres_from,
    points_of,
    segments_of,
    with_kinds,
)

_DIAMETER_FLAG = "--diameter D (0 for lines; --core-diameter D for hard rods)"
_KEEP_SHAPES = ("case", "unit", "hard", "stacked", "sag_length")  # options that leave saved rods where they are


@dataclass
class Particles:
    """What a file says of its particles. Each array has a row for each, and None is what the file omits."""

    positions: Floats
    cell: Cell
    types: NDArray[Any] | None = None
    directions: Floats | None = None
    quaternions: Floats | None = None
    body_axes: Floats | None = None
    lengths: Floats | None = None
    diameters: Floats | float | None = None
    shapes: Floats | None = None  # three numbers for each
    shape_kind: str = "spherocylinder"  # what those are, as far as the file tells, in the words of --shape
    molecules: Floats | None = None
    bodies: Integers | None = None  # the central particle of each one's rigid body, or else itself
    has_centres: bool = True  # if not, `bodies` names the first bead of each
    fibres: Floats | None = None  # equal for particles in a row that are one fibre's pieces, head to tail
    bonds: Integers | None = None  # a row for each bond
    shifts: Floats | None = None  # that unwrap the positions
    is_ordered: bool = True  # by id
    unit: str | None = None
    hard: bool | None = None
    columns: Columns = field(default_factory=dict)
    order_doubt: Doubt | None = None  # about the parts of the quaternions
    doubts: list[Doubt] = field(default_factory=list)
    said: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    labels: NDArray[Any] | None = None  # a second name for the types, such as LAMMPS's `typelabel`

    def with_our_labels(self) -> Self:
        """Takes what `export` adds to a viewer's columns."""
        names = {name.lower() for name in self.columns}
        if {"junction", "backbone"} <= names:
            raise InputError("it holds a circuit's pieces, not whole rods; export them without --currents")
        if "core_diameter" in names:
            self.diameters = numbers(self.columns, ["core_diameter"])[:, 0]
        if {"fibre", "spanning"} <= names:
            self.fibres = numbers(self.columns, ["fibre"])[:, 0]
        return self

    def orient(self, names: Sequence[str]) -> None:
        """Takes the named columns as a direction, or as a quaternion (w, x, y, z). "none" leaves all unturned."""
        if len(names) == 1 and says_none(names[0]):
            self.directions, self.quaternions = None, np.tile([1.0, 0, 0, 0], (len(self.positions), 1))
            return
        values = numbers(self.columns, names)
        if values.shape[1] not in (3, 4):
            raise InputError("--orientation-columns needs 3 columns of a direction, or 4 of a quaternion as w,x,y,z")
        self.directions, self.quaternions = (values, None) if values.shape[1] == 3 else (None, values)

    def join_by(self, column: str) -> None:
        """Takes the particles that agree in a column as the beads of one fibre. "none" leaves each by itself."""
        self.used.add("id_column")
        if says_none(column):
            self.molecules = self.bonds = None
            return
        ids = self.columns[column] if column in self.columns else numbers(self.columns, [column])[:, 0]
        self.molecules, self.is_ordered = np.unique(ids, return_inverse=True)[1].astype(float) + 1, True

    def _id_columns(self) -> list[str]:
        """The columns that have no name, and that are equal over runs of particles, as the ids of fibres are."""
        unnamed = {name: values for name, values in self.columns.items() if name.isdecimal()}
        return [name for name, x in unnamed.items() if 0 < (x[1:] != x[:-1]).sum() < len(x) / 2]

    def reading(self, options: ReadingOptions, wary: bool) -> Reading:
        own = replace(self, cell=self.cell.given(options), doubts=[], said=[], used={"types"})
        flags = [each for each in (options.types, options.length, options.diameter) if isinstance(each, dict | list)]
        if self.labels is not None and any(np.isin(list(names), self.labels).any() for names in flags):
            own.types = self.labels
        if (column := options.table.id_column) is not None:
            own.join_by(str(column))
        if own.cell.sides is None:
            raise InputError(
                'it has no Lattice="...", so this is plain XYZ with no box; add --box, and --periodic if it is'
            )
        if options.orientation_columns:
            own.orient(options.orientation_columns)
        if not len(own.positions):
            return Reading(None)
        if options.types:
            own = own.of_types(options.types)
        rods = own.as_exported(own.rods(options, wary), options)
        return Reading(rods, doubts=own.doubts, said=own.said, hard=self.hard, used=own.used)

    def as_exported(self, rods: Rods, options: ReadingOptions) -> Rods:
        """Gives the rods of our own export their insulators and their stacking."""
        names = {name.lower() for name in self.columns}
        if "spanning" not in names:
            return rods
        if "conducts" in names:
            conducts = numbers(self.columns, ["conducts"])[:, 0] > 0
            conducts = conducts if self.fibres is None else conducts[_firsts(self.fibres)]
            rods = with_kinds(rods, Kinds(conducts.astype(int), ("insulator", "conductor"), (False, True)))
        if "height" not in names or options.stacked:
            return rods
        if "sag_length" not in names:
            raise InputError("its wires lie on a pile that it does not hold; add --stacked to let them fall anew")
        return rods.stacked(numbers(self.columns, ["sag_length"])[0, 0] or None)

    def only(self, kept: NDArray[np.bool_]) -> "Particles":
        arrays = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "bonds"}
        rows: Any = {name: x[kept] for name, x in arrays.items() if isinstance(x, np.ndarray)}
        places = np.cumsum(kept) - 1
        if self.bonds is not None:
            rows["bonds"] = places[self.bonds[kept[self.bonds].all(axis=1)]]
        if self.bodies is not None:
            rows["bodies"] = np.where(kept[self.bodies], places[self.bodies], places)[kept]
        return replace(self, **rows, columns={name: x[kept] for name, x in self.columns.items()})

    def of_types(self, names: Sequence[str]) -> "Particles":
        if self.types is None or not (kept := np.isin(self.types, names)).any():
            known = "none" if self.types is None else ", ".join(np.unique(self.types)[:12])
            raise InputError(f"no particle has one of the --types {', '.join(names)}; the file has: {known}")
        return self.only(kept)

    def rods(self, options: ReadingOptions, wary: bool) -> Rods:
        self._read_outline(options)
        if np.ndim(self.positions) != 2 or self.positions.shape[1] < self.cell.dimensions:
            raise InputError(f"the positions have shape {self.positions.shape}, not (N, {self.cell.dimensions})")
        heights = self.positions[:, self.cell.dimensions :]
        if heights.size and np.ptp(heights) > 1e-6 * np.ptp(self.positions):
            raise InputError("the particles differ in z, so they lie in no plane; use --dimensions 3")
        is_asked = options.length is not None or bool(options.length_column)
        is_shaped = is_asked or (self.lengths is not None and bool(np.any(self.lengths)))
        if (chains := self._are_chained) and not is_shaped:
            return self._fibres(options, wary)
        if self.bodies is not None and (self.bodies != np.arange(len(self.bodies))).any() and options.length != 0:
            return self._bodies(self.bodies, is_shaped).straight(options)
        if chains and options.length != 0:
            if self.directions is None and self.quaternions is None:
                raise InputError(
                    "these are chains of beads, whose lengths follow from their points; leave out --length"
                )
            self.said.append("taking each particle of the molecules as a rod, since each has a length and a direction")
        return self.straight(options)

    @property
    def _are_chained(self) -> bool:
        if self.molecules is None:
            return self.bonds is not None and len(self.bonds) > 0
        return bool(Chains.of_molecules(self.molecules).counts.max() > 1)

    @property
    def _places(self) -> Floats:
        return np.asarray(self.positions[:, : self.cell.dimensions] - self.cell.low)

    def _fibres(self, options: ReadingOptions, wary: bool) -> Rods:
        if self.molecules is None:
            assert self.bonds is not None
            chains = Chains.of_bonds(self.bonds, len(self.positions))
        elif self.is_ordered or options.chains:
            chains = Chains.of_molecules(self.molecules)
        else:
            raise InputError(
                "the dump has no id to order its beads by; dump it too, or add --chains if the rows are in order"
            )
        if (diameters := self._by_type(options.flag("diameter"), options.diameter, self.diameters)) is None:
            raise InputError(f"the file does not give the diameter of its chains of beads; add {_DIAMETER_FLAG}")
        shifts = 0 if self.shifts is None else self.shifts[:, : self.cell.dimensions]
        points = chains.points(self._places + shifts, self.cell, self.shifts is not None)
        self.used.add("chains")
        lone = int((chains.counts == 1).sum())
        if wary and not options.chains:
            if self.molecules is not None:
                chains.check_open(points, self.molecules)
            if lone and not options.types:
                raise InputError(
                    f"{lone:,} particles are in no chain; if they are a solvent, name the types of the fibres with "
                    "--types, and if they are spheres that take part, add --chains"
                )
        self.said.append(
            f"taking {len(chains.counts) - lone:,} chains of beads as fibres (--length 0 takes each bead as a sphere)"
        )
        assert self.cell.sides is not None
        return fibres_from(points, chains.counts, self.cell.sides, _even(chains.means(diameters)), self.cell.periodic)

    def _bodies(self, bodies: Integers, is_shaped: bool) -> "Particles":
        """Replaces the beads of each rigid body by one particle."""
        is_central, places, cell = bodies == np.arange(len(bodies)), self._places, self.cell
        self.said.append("taking each rigid body as one rod (--length 0 takes each bead as a sphere)")
        own = self
        if not self.has_centres:  # the beads are made whole, and the first of each takes their middle
            self.said.append("the bodies have no central particles, so each rod lies at the middle of its beads")
            chains = Chains.of_molecules(bodies.astype(float) + 1)
            places[chains.order] = chains.points(places, cell, False)
            cell = replace(cell, periodic=(False,))
            own = replace(self, positions=self.positions.copy())
            middles = np.column_stack([chains.means(column) for column in places.T])
            own.positions[is_central, : cell.dimensions] = middles + cell.low
        if not is_shaped:
            centers, axes, lengths = body_rods(places, bodies, cell)
            own = replace(self, positions=centers + cell.low, directions=axes, lengths=lengths)
            if isinstance(own.diameters, np.ndarray):  # the centre is often a mere marker
                own.diameters = own.diameters.copy()
                own.diameters[bodies[~is_central]] = own.diameters[~is_central]
        return own.only(is_central)

    def _read_outline(self, options: ReadingOptions) -> None:
        is_of_dump = self.shape_kind != "spherocylinder"
        is_sized = options.length is not None and options.diameter is not None
        if self.shapes is None or (is_of_dump and is_sized and (options.body_axis or self.quaternions is None)):
            return
        if is_of_dump and options.shape in ("spherocylinder", "mixed"):
            raise InputError("a dump's shape is that of an ellipsoid; use --shape ellipsoid or ellipsoid-diameters")
        found = outline_of(self.shapes, options.shape or self.shape_kind)
        self.lengths, self.body_axes = found.lengths, found.body_axes
        self.used.add("shape")
        if self.diameters is not None and not is_of_dump:  # our own export, whose shapes are as thick as they are drawn
            return
        self.diameters = found.diameters
        self.said.append(f"taking the three numbers of each shape as {found.meaning}")
        if not (is_of_dump or options.shape) and options.length is None and are_round(self.shapes).any():
            taken = f"the {are_round(self.shapes).sum():,} particles with three equal numbers as short rods"
            self.doubts.append(Doubt(taken, "spheres", "--shape spherocylinder", "--shape mixed", {"shape": "mixed"}))

    def _by_type(self, flag: str, given: ByType, own: Floats | float | None) -> Floats | None:
        if not isinstance(given, dict):
            value = own if given is None else given
            return None if value is None else np.full(len(self.positions), value, float)
        if self.types is None:
            raise InputError(f"the file has no particle types; give one {flag} for all")
        names, kinds = np.unique(self.types, return_inverse=True)
        if unknown := [name for name in names.tolist() if name not in given]:
            raise InputError(f"{flag} gives none for type {unknown[0]!r}; use {self._flag_for(flag)}")
        return np.array([given[name] for name in names.tolist()])[kinds]

    def _flag_for(self, flag: str) -> str:
        names, word = [] if self.types is None else np.unique(self.types).tolist(), flag.rpartition("-")[2].upper()
        return f"{flag} " + (",".join(f"{name}={word}" for name in names[:12]) if len(names) > 1 else word)

    def straight(self, options: ReadingOptions) -> Rods:
        own = numbers(self.columns, [options.length_column])[:, 0] if options.length_column else self.lengths
        lengths = self._by_type("--length", None if options.length_column else options.length, own)
        diameters = self._by_type(options.flag("diameter"), options.diameter, self.diameters)
        body = self.body_axes if options.body_axis is None else np.eye(3)["xyz".index(options.body_axis)]
        spheres = lengths is not None and not lengths.any()
        missing = {
            f"{self._flag_for('--length')} (without the caps)": lengths is None,
            _DIAMETER_FLAG: diameters is None,
            "--body-axis x, y or z (the rod's axis before it is turned)": (
                body is None and self.directions is None and self.quaternions is not None and not spheres
            ),
        }
        if lengths is None or diameters is None or any(missing.values()):
            flags = ", ".join(flag for flag, needed in missing.items() if needed)
            if ids := self._id_columns():
                flags = f"--id-column {ids[0]} if these are the beads of fibres, and else {flags}"
            elif len(self.columns) > 6 and "7" in self.columns:
                flags = f"--point-columns with the numbers of six columns if each row has both ends, and else {flags}"
            raise InputError(f"the file does not give the rods' shape; add {flags}")
        self.used.add("length_column" if options.length_column else "length")
        if not spheres:
            self.used |= {"orientation_columns"} | ({"body_axis"} if self.directions is None else set())
        axes = np.zeros_like(self.positions) if spheres and self.directions is None else self._axes(body, options)
        if self.cell.dimensions == 2 and axes.shape[1:] == (3,):
            if (np.abs(unit_axes(axes, lengths, 3)[lengths > 0, 2]) > 1e-3).any():
                raise InputError(
                    "the box is flat, but the rods point out of it; check --body-axis, or add --dimensions 3"
                )
            axes = axes[:, :2]
        return self._assembled(axes, lengths, diameters)

    def _axes(self, body: Floats | None, options: ReadingOptions) -> Floats:
        if self.directions is not None:
            return self.directions
        if self.quaternions is None or body is None:
            known = ", ".join(self.columns) or "none"
            raise InputError(
                f"the file stores no orientations; name them with --orientation-columns (it has: {known}), or add "
                "--orientation-columns none if all rods lie along their body axis, or --length 0 if these are beads"
            )
        if self.order_doubt and not options.orientation_columns:
            self.doubts.append(self.order_doubt)
        return rotated(body, self.quaternions)

    def _assembled(self, axes: Floats, lengths: Floats, diameters: Floats) -> Rods:
        box, periodic, centers = self.cell.sides, self.cell.periodic, self._places
        assert box is not None
        if self.fibres is None:
            if isinstance(even := _even(diameters), float):
                return Rods(centers, axes, lengths, box, even, periodic=periodic)
            return Rods(centers, axes, lengths, box, diameters=even, periodic=periodic)
        steps = lengths[:, None] * unit_axes(axes, lengths, self.cell.dimensions)
        firsts = _firsts(self.fibres)
        starts = (centers - steps / 2)[firsts]
        paths = [np.vstack(parts).cumsum(axis=0) for parts in zip(starts, np.split(steps, firsts[1:]), strict=True)]
        return Rods.from_paths(paths, box, diameters=_even(diameters[firsts]), periodic=periodic)


def _firsts(fibres: Floats) -> Integers:
    """The first piece of each fibre."""
    return np.flatnonzero(np.diff(fibres, prepend=np.nan))


def _even(diameters: Floats) -> Floats | float:
    """The diameters, as one number if they differ by no more than the rounding of single precision."""
    return float(diameters.max()) if np.ptp(diameters) <= 1e-6 * diameters.max() else diameters


@dataclass(frozen=True)
class SavedFrame:
    """A frame of a results file, which lacks nothing."""

    saved: Rods
    unit: str | None
    hard: bool

    def reading(self, options: ReadingOptions, wary: bool) -> Reading:
        defaults = {name: getattr(ReadingOptions, name) for name in _KEEP_SHAPES}
        is_reshaped = replace(options, **defaults) != ReadingOptions()
        found = self._as_particles().reading(options, False) if is_reshaped else Reading(self.saved)
        is_hard = bool(self.hard and found.rods and can_be_hard(found.rods))
        return Reading(found.rods, hard=is_hard, used=found.used | {"case"})

    def _as_particles(self) -> Particles:
        rods = self.saved
        if segments_of(rods).stacking or conducting(rods) is not None:
            raise InputError(
                "stacked wires and insulators are read as they were saved; leave out the flags that reshape rods"
            )
        cell = Cell(rods.box, 0.0, rods.periodic, rods.dimensions)
        if not are_fibres(rods):
            return Particles(rods.centers, cell, None, rods.axes, lengths=rods.lengths, diameters=diameters_of(rods))
        points, starts = points_of(rods)
        owners = np.repeat(np.arange(len(rods)), np.diff(starts))
        molecules = owners.astype(float) + 1
        return Particles(points, cell, diameters=rods.diameters[owners], molecules=molecules, shifts=0 * points)
