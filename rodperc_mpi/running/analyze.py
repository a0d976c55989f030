"""The measurements of a trajectory's frames, which the ranks share out."""

import math
import socket
import time
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Floats, Records
from rodperc_mpi.errors import InputError, RunError
from rodperc_mpi.formats.frames.formats import FORMATS, open_trajectory
from rodperc_mpi.formats.frames.frame import LENGTH_OPTIONS, Reading, ReadingOptions, Trajectory
from rodperc_mpi.formats.frames.table_file import TableTrajectory
from rodperc_mpi.formats.tables.options import Options
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.description import model_line
from rodperc_mpi.model.distributions.plain import Listed, Mono
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.matrix import CIRCUIT_KEYS, NO_ELECTRODES, resistors_of
from rodperc_mpi.model.measurements.clusters_at import ClustersAt
from rodperc_mpi.model.measurements.measurement import Realization
from rodperc_mpi.model.parts.domains import Bulk, Plane, Stacked
from rodperc_mpi.model.parts.hard import Hard
from rodperc_mpi.model.parts.part import Domain, Isotropic, Penetrable
from rodperc_mpi.model.parts.species import Species
from rodperc_mpi.model.rod_resistance import check_rods_of
from rodperc_mpi.model.setup import Sample, Sampling, Setup
from rodperc_mpi.parallel.memory import check_memory
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.parallel.scheduler import Halt, execute
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.parallel.world import World
from rodperc_mpi.physics.circuits.specimen import margin_of
from rodperc_mpi.physics.conductors import conducting
from rodperc_mpi.physics.hard.chain import can_be_hard
from rodperc_mpi.physics.rods import Rods, segments_of
from rodperc_mpi.running.first_frame import first_frame, read_frame
from rodperc_mpi.running.publish import publish
from rodperc_mpi.store import saved_frames
from rodperc_mpi.store.ledger import Job
from rodperc_mpi.store.store import Store
from rodperc_mpi.units import all_in_unit, per_metre

_BYTES_PER_SEGMENT = 800  # most of it while a frame of text is parsed
_NO_LENGTHS = {*CIRCUIT_KEYS, "is_thermal"} - {"decay_length", "resistance_per_length"}
_POOLED_FRAMES = 20  # give the sizes of the rods, where the frames have different ones


@dataclass(frozen=True)
class Analysis:
    """A trajectory, how to read it, and the case that its first frame describes."""

    trajectory: Trajectory
    options: ReadingOptions
    keys: Mapping[str, Any]  # of the circuit and the clusters, with any units that they were given in
    case: Case
    indices: range
    segments: int  # of that frame
    needed_bytes: float  # to read and measure it
    first: tuple[int, Reading] | None  # its number and its reading; only the process that has read it keeps those

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"first": None}

    def reading(self, index: int) -> Reading:
        if self.first and self.first[0] == index:
            return self.first[1]
        return read_frame(self.trajectory, index, self.options)


@dataclass(frozen=True)
class MeasuredFrame:
    """What one frame gave."""

    index: int
    rods: int
    sample: Sample
    row: Records
    electrode_depth: float | None
    origin: list[float] | None
    unit: str | None
    is_hard: bool
    host: str
    cpu_seconds: float


@dataclass(frozen=True)
class FramesOutcome:
    """The frames that were measured, and why the others were not."""

    frames: list[MeasuredFrame]
    fault: Exception | None  # names the frames that failed
    unfinished: int  # how many frames a stop has left out


def _sample_of(rods: Rods) -> Sample:
    """It counts the rods whose middles lie in the box, since those that only reach into it would raise the density."""
    is_inside = ((rods.centers >= 0) & (rods.centers <= rods.box)) | rods.periodic
    count = max(int(is_inside.all(axis=1).sum()), 1)
    return Sample(count, tuple(rods.box.tolist()), None if all(rods.periodic) else rods.periodic)


def _is_hard(reading: Reading) -> bool:
    return bool(reading.hard and reading.rods and can_be_hard(reading.rods))


def _filler_of(lengths: Floats, diameters: Floats) -> Species:
    if np.ptp(diameters):
        pairs, counts = np.unique(lengths + 1j * diameters, return_counts=True)
        return Species(Listed(values=pairs.real.tolist(), weights=counts.tolist(), diameters=pairs.imag.tolist()))
    values, counts = np.unique(lengths, return_counts=True)
    spread = Listed(values=values.tolist(), weights=counts.tolist()) if len(values) > 1 else Mono(length=values.item())
    return Species(spread, float(diameters[0]) or None)


def _domain_of(rods: Rods) -> Domain:
    if stacking := segments_of(rods).stacking:
        return Stacked(stacking.sag_length)
    return Plane() if rods.dimensions == 2 else Bulk()


def _electrode_depth(reading: Reading, given: Mapping[str, Any]) -> float:
    """Unless the user places them, the electrodes lie where a cut sample ends. Hard rods end at walls, uncut."""
    assert reading.rods
    keys = all_in_unit(given, reading.unit)
    if "electrode_depth" in keys or _is_hard(reading):
        return float(keys.get("electrode_depth", 0.0))
    return margin_of(reading.rods, keys.get("gap", 0.0))


def _case_of(reading: Reading, sampling: Sampling, given: Mapping[str, Any]) -> Case:
    rods = reading.rods
    assert rods
    keys = all_in_unit(given, reading.unit) | {"electrode_depth": _electrode_depth(reading, given)}
    interaction = Hard() if _is_hard(reading) else Penetrable()
    filler = _filler_of(rods.lengths, rods.diameters)
    material = Material(filler, Isotropic(), interaction, _domain_of(rods), keys.get("gap", 0.0), reading.unit)
    return Case.of(Setup("frames", material, _sample_of(rods), sampling), keys)


def _check_bare_lengths(options: ReadingOptions, keys: Mapping[str, Any], unit: str | None) -> None:
    """Refuses a length with no unit where the table and the flags have several, and --unit does not choose."""
    given = {name: getattr(options, name) for name in LENGTH_OPTIONS}
    given |= {name: value for name, value in keys.items() if name not in _NO_LENGTHS}
    units, bare = {unit}, []
    for name, values in given.items():
        for value in values if isinstance(values, list) else [values]:
            if getattr(value, "unit", None):
                units.add(value.unit)
            elif value:
                bare.append(options.flag(name))
    if bare and unit and len(units) > 1:
        raise InputError(f"{bare[0]} has no unit, and the other lengths have several; give it one, or add --unit")


def _check_model(trajectory: Trajectory, reading: Reading, options: ReadingOptions, keys: Mapping[str, Any]) -> None:
    """Refuses what only the user can settle."""
    assert reading.rods
    if isinstance(trajectory, TableTrajectory) and not options.unit:
        _check_bare_lengths(options, keys, reading.unit)
    if "matrix_conductivity" in keys and "electrode_depth" in keys:
        raise InputError(f"{NO_ELECTRODES}; leave out --electrode-depth")
    # Beside a matrix, the rods' conductivity counts by its ratio to that.
    is_absolute = (keys.get("resistivity") or keys.get("filler_conductivity")) and "matrix_conductivity" not in keys
    # A study with no unit is in reduced units. Another program's file may be in any.
    if is_absolute and not (reading.unit or isinstance(trajectory, saved_frames.SavedConfigurations)):
        raise InputError(
            "a resistivity needs the unit of the file's lengths; add --unit, or a pixel's size as in --scale 58.6nm. "
            "In reduced units, give --resistance-per-length"
        )
    is_unstated = options.diameter is not None and not options.is_core and options.hard is None
    if is_unstated and can_be_hard(reading.rods) and (keys.get("gap") or keys.get("decay_length")):
        raise InputError(
            "rods with a --diameter that conduct across gaps need --hard, or --no-hard if they may overlap"
        )


def _check_rod_resistance(case: Case, keys: Mapping[str, Any], rods: Rods, index: int) -> None:
    if case.circuit:
        resistors = resistors_of(all_in_unit(keys, case.material.unit))  # the case leaves out a resistance of 0
        depth = case.circuit.electrode_depth or 0.0
        check_rods_of(case, resistors, rods, case.junction_key(index), range(rods.dimensions), depth)


def analysis_of(
    path: Path, options: ReadingOptions, keys: Mapping[str, Any], frame: int | None, progress: Progress
) -> Analysis:
    """Opens a file, reads its first frame, and says what was taken. `keys` are those of the measurements, checked."""
    trajectory = open_trajectory(path, options, (*FORMATS, saved_frames.FORMAT))
    if frame is not None and not 0 <= frame < len(trajectory):
        raise InputError(f"{path} has no frame {frame}; it has {len(trajectory):,}, counted from 0")
    of_tables = options.scale or options.point_columns or replace(options.table, id_column=None) != Options()
    if of_tables and not isinstance(trajectory, TableTrajectory):
        raise InputError(f"{path} is no table; leave out the flags for tables")
    indices = range(len(trajectory)) if frame is None else range(frame, frame + 1)
    index, reading, settled = first_frame(trajectory, indices, options, progress)
    rods = reading.rods
    assert rods
    _check_model(trajectory, reading, options, keys)
    case = _case_of(reading, Sampling(0, len(indices), frames=ascii(str(path))[1:-1]), keys)
    for entry in case.measurements:
        if isinstance(entry, ClustersAt):
            entry.check(case)
    if resistors := case.resistors:
        resistors.check_keys(case.material)
        resistors.check_unit(case.material)
        _check_rod_resistance(case, keys, rods, index)
        progress.tell(resistors.remarks())
        if resistors.decay_length and case.material.gap:
            progress.warn("with a decay_length all pairs tunnel, so --gap only joins rods to the electrodes")
        if "electrode_depth" not in keys and (depth := _electrode_depth(reading, keys)):
            progress.say(f"cut fibres end up to {depth:.4g} short of the faces, so the electrodes lie that far inside")
    elif idle := keys.keys() & {"gap", "electrode_depth"}:
        raise InputError(f"{min(idle)} is for a circuit; add --junction-resistance or --decay-length")
    progress.say(model_line([case]))
    segments = len(segments_of(rods))
    needed = _BYTES_PER_SEGMENT * segments + (resistors.working_bytes(rods) if resistors else 0.0)
    return Analysis(trajectory, settled, keys, case, indices, segments, needed, (index, reading))


def _measured(analysis: Analysis, index: int) -> MeasuredFrame | None:
    since, reading, case = time.thread_time(), analysis.reading(index), analysis.case
    if (rods := reading.rods) is None:
        return None
    try:
        depth = _electrode_depth(reading, analysis.keys) if case.circuit else None
        first_depth = case.circuit.electrode_depth if case.circuit else None
        if (rods.dimensions, reading.unit, depth) != (case.sample.dimensions, case.material.unit, first_depth):
            case = _case_of(reading, case.sampling, analysis.keys)
        if index != analysis.indices[0]:
            _check_rod_resistance(case, analysis.keys, rods, index)
        row = case.measure(Realization(index, rods))
    except (InputError, RunError) as error:
        raise type(error)(f"{analysis.trajectory.path}, frame {index}: {error}") from None
    work = socket.gethostname(), time.thread_time() - since
    return MeasuredFrame(
        index, len(rods), _sample_of(rods), row, depth, reading.origin, reading.unit, _is_hard(reading), *work
    )


def measure_frames(world: World, analysis: Analysis, progress: Progress, stop: Stop) -> FramesOutcome:
    """The outcome is whole on rank 0 alone. A frame that fails costs no other frame."""
    trajectory, found = analysis.trajectory, dict[int, MeasuredFrame | Exception | None]()
    count = len(analysis.indices)
    check_memory(world, f"a frame of {trajectory.path}", analysis.needed_bytes, count, "use fewer ranks")
    size = int(np.clip(min(20_000 // analysis.segments, count // (4 * world.size)), 1, 200))
    # In rising order: a rank that had to step back in a gzipped file would unpack it anew.
    starts = iter(range(0, count, size))

    class FrameDispatcher:
        def next_task(self) -> range | None:
            start = next(starts, None)
            return None if start is None else analysis.indices[start : start + size]

        def accept(self, report: tuple[int, MeasuredFrame | Exception | None]) -> None:
            found[report[0]] = report[1]

        def tick(self) -> None:
            progress.update(len(found) / count, f"{len(found):,} of {count:,} frames")

    def perform(indices: range, halt: Halt) -> Iterator[tuple[int, MeasuredFrame | Exception | None]]:
        for index in takewhile(lambda _: not halt.is_set(), indices):
            try:
                yield index, _measured(analysis, index)
            except (InputError, RunError) as error:
                yield index, error

    try:
        execute(world, FrameDispatcher() if world.is_root else None, perform, stop.signalled)
    finally:
        progress.finish()
    if empty := sorted(index for index, each in found.items() if each is None):
        progress.warn(f"{len(empty):,} frame(s) have no particles, and are skipped; the first is frame {empty[0]}")
    ordered = [found[index] for index in sorted(found)]
    frames = [each for each in ordered if isinstance(each, MeasuredFrame)]
    return FramesOutcome(
        frames, _fault([each for each in ordered if isinstance(each, Exception)], len(frames)), count - len(found)
    )


def _fault(errors: list[Exception], measured: int) -> Exception | None:
    if not (errors and measured):
        return next(iter(errors), None)
    return type(errors[0])(
        f"{len(errors):,} frame(s) are left out, and {measured:,} are given; the first is {errors[0]}"
    )


def _sheet_resistances(frame: MeasuredFrame) -> list[float]:
    """Ohms per square along x and y: of the endless film along a periodic axis, and else between the electrodes."""
    box = np.array(frame.sample.box)
    squares = (box - 2 * (frame.electrode_depth or 0.0)) / box[::-1]
    with np.errstate(divide="ignore"):
        endless = 1 / frame.row["conductivity"][0]
    return list(np.where(np.isnan(endless), frame.row["resistance"][0] / squares, endless).tolist())


def rows_of(analysis: Analysis, found: list[MeasuredFrame]) -> list[dict[str, Any]]:
    """The rows that `analyze` prints."""
    trajectory, rows = analysis.trajectory, []
    printed = [name for entry in analysis.case.measurements for name in entry.PRINTED if name in analysis.case.stored]
    for frame in found:
        source = trajectory.origin(frame.index) if isinstance(trajectory, saved_frames.SavedConfigurations) else {}
        values = {name: frame.row[name][0].tolist() for name in printed}
        if analysis.keys.get("is_thermal"):
            in_si = {name: frame.row[name][0] * per_metre(frame.unit) for name in printed if "conductivity" in name}
            values |= {name.replace("conductivity", "thermal_conductivity"): x.tolist() for name, x in in_si.items()}
        if frame.electrode_depth is not None:
            values["sheet_resistance"] = _sheet_resistances(frame) if frame.sample.dimensions == 2 else None
            values["electrode_depth"] = frame.electrode_depth or None
        sample = {"rods": frame.rods, "box": list(frame.sample.box), "origin": frame.origin}
        row = {"frame": frame.index, **source, **sample, **values, "unit": frame.unit}
        rows.append({key: value for key, value in row.items() if value is not None})
    return rows


def _mean_case(analysis: Analysis, found: list[MeasuredFrame]) -> Case:
    """The case of the first frame, with the mean density of all. If they have other rods, it has their sizes too."""
    case = analysis.case.with_amounts(len(found), 1)
    density = float(np.mean([frame.sample.number_density for frame in found]))
    case = replace(case, sample=replace(case.sample, rods=max(round(density * case.sample.volume), 1)))
    if len({frame.rods for frame in found}) == 1:
        return case
    spread_out = found[:: math.ceil(len(found) / _POOLED_FRAMES)]
    pooled = [rods for frame in spread_out if (rods := analysis.reading(frame.index).rods)]
    filler = _filler_of(np.hstack([rods.lengths for rods in pooled]), np.hstack([rods.diameters for rods in pooled]))
    return replace(case, material=replace(case.material, filler=filler))


def store_frames(
    path: Path, analysis: Analysis, found: list[MeasuredFrame], ranks: int, overwrite: bool, progress: Progress
) -> None:
    """Writes the frames' rows to a results file, with the rods of the first frame for pictures."""
    case = _mean_case(analysis, found)
    if any(frame.sample.periodic_axes != case.sample.periodic_axes or frame.row.dtype != case.row for frame in found):
        raise InputError(
            f"the frames differ in their axes or their bins, so they are not stored in {path}; "
            "pick one with --case or --frame"
        )
    if any((frame.unit, frame.is_hard) != (case.material.unit, case.material.is_hard) for frame in found):
        raise InputError(
            f"the frames differ in their unit, or mix hard and penetrable rods, so they are not stored in {path}; "
            "pick one case with --case"
        )
    first = analysis.reading(found[0].index).rods
    if first and conducting(first) is not None:
        raise InputError(f"some of these rods are insulators, which {path} could not tell; leave out -o")
    with closing(Store(path, [case], overwrite=True, must_be_new=not overwrite, say=progress.say)) as store:
        ledger, job = store.ledgers[case.name], Job(ranks)
        ledger.enter(0, 1, np.concatenate([frame.row for frame in found]))
        for frame in found:
            job.note(frame.host, 1, frame.cpu_seconds)
        ledger.jobs[job.id] = job
        publish(World(), store, store.workspace, frame=first)
    progress.say(f"wrote {path}")
