"""The measurements of a trajectory's frames, which the ranks share out."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Records
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.formats import FORMATS, open_trajectory
from rodperc_mpi.formats.frames.frame import Shapes, Trajectory
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.distributions.discrete import Listed
from rodperc_mpi.model.distributions.mono import Mono
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.measurements.measurement import Realization
from rodperc_mpi.model.setup import Sample, Sampling, Setup
from rodperc_mpi.parallel.memory import check_memory
from rodperc_mpi.parallel.progress import Quiet
from rodperc_mpi.parallel.scheduler import Halt, execute
from rodperc_mpi.parallel.world import World
from rodperc_mpi.physics.hard.chain import close_pairs
from rodperc_mpi.physics.rods import Rods, are_fibres, segments_of
from rodperc_mpi.store import saved_frames
from rodperc_mpi.store.store import Store
from rodperc_mpi.workflows.publish import publish

_BYTES_PER_ROD = 1500  # most of it while a frame of text is parsed


@dataclass(frozen=True)
class Analysis:
    """A trajectory, how to read it, and the case that its first frame describes."""

    trajectory: Trajectory
    shapes: Shapes
    case: Case


@dataclass(frozen=True)
class Measured:
    """What one frame gave."""

    sample: Sample
    row: Records


def rods_of(trajectory: Trajectory, index: int, shapes: Shapes) -> Rods:
    try:
        return trajectory.read(index).rods(shapes)
    except (ValueError, TypeError, IndexError) as error:  # a file's content can be anything
        raise InputError(f"{trajectory.path}, frame {index}: {error}") from None


def _sample_of(rods: Rods) -> Sample:
    return Sample(len(rods), tuple(rods.box.tolist()), None if all(rods.periodic) else rods.periodic)


def _material_of(rods: Rods) -> Material:
    """One diameter in a bulk counts as a hard core."""
    if math.isnan(rods.core_diameter):
        pairs, counts = np.unique(rods.lengths + 1j * rods.diameters, return_counts=True)
        paired = Listed(values=pairs.real.tolist(), weights=counts.tolist(), diameters=pairs.imag.tolist())
        return Material(paired, dimensions=rods.dimensions)
    values, counts = np.unique(rods.lengths, return_counts=True)
    lengths = Listed(values=values.tolist(), weights=counts.tolist()) if len(values) > 1 else Mono(length=values.item())
    if rods.dimensions == 2 or are_fibres(rods):
        return Material(lengths, diameters=rods.core_diameter or None, dimensions=rods.dimensions)
    return Material(lengths, rods.core_diameter)


def prepare(path: Path, shapes: Shapes, keys: Mapping[str, Any], progress: Quiet) -> Analysis:
    """`keys` are those of the circuit, checked, and the `unit`."""
    trajectory = open_trajectory(path, shapes, (*FORMATS, saved_frames.FORMAT))
    rods = rods_of(trajectory, 0, shapes)
    for note in trajectory.notes:
        progress.warn(note)
    if (
        segments_of(rods).hard
        and rods.core_diameter > 0
        and (deep := len(close_pairs(rods, 0.99 * rods.core_diameter)))
    ):
        progress.warn(f"{deep:,} pairs of cores overlap in frame 0; if these rods are hard, their shape is misread")
    if len(rods) > 50 and (np.ptp(rods.centers, axis=0) < rods.box / 3).all():
        progress.warn("the rods of frame 0 fill a small corner of the box; are positions and box in one unit?")
    sampling = Sampling(0, len(trajectory), frames=ascii(str(path))[1:-1])
    material = replace(_material_of(rods), gap=keys.get("gap", 0.0), unit=keys.get("unit"))
    case = Case.of(Setup("frames", material, _sample_of(rods), sampling), {"electrode_depth": 0.0, **keys})
    if circuit := case.circuit:
        circuit.check_keys()
        circuit.resistances(material, rods)
    elif idle := keys.keys() & {"gap", "electrode_depth"}:
        raise InputError(f"{min(idle)} is for a circuit; add --junction-resistance or --decay-length")
    return Analysis(trajectory, shapes, case)


def measure_frames(world: World, analysis: Analysis, progress: Quiet) -> list[Measured]:
    """On rank 0, each frame's results."""
    trajectory, case, found = analysis.trajectory, analysis.case, dict[int, Measured]()
    count = len(trajectory)
    check_memory(world, f"a frame of {trajectory.path}", _BYTES_PER_ROD * case.sample.rods, count, "use fewer ranks")
    size = int(np.clip(min(20_000 // case.sample.rods, count // (4 * world.size)), 1, 200))
    # In rising order: a rank that had to step back in a gzipped file would unpack it anew.
    starts = iter(range(0, count, size))

    class Plan:
        def next_task(self) -> range | None:
            start = next(starts, None)
            return None if start is None else range(start, min(start + size, count))

        def accept(self, report: tuple[int, Measured]) -> None:
            found[report[0]] = report[1]

        def tick(self) -> None:
            progress.update(len(found) / count, f"{len(found):,} of {count:,} frames")

    def perform(indices: range, halt: Halt) -> Iterator[tuple[int, Measured]]:
        for index in indices:
            rods = rods_of(trajectory, index, analysis.shapes)
            yield index, Measured(_sample_of(rods), case.measure(Realization(index, rods)))

    try:
        execute(world, Plan() if world.is_root else None, perform, lambda: False)
    finally:
        progress.finish()
    return [found[index] for index in sorted(found)]


def rows_of(analysis: Analysis, found: list[Measured]) -> list[dict[str, Any]]:
    """What `analyze` prints."""
    trajectory, rows = analysis.trajectory, []
    printed = [name for entry in analysis.case.measurements for name in entry.PRINTED if name in analysis.case.stored]
    for index, frame in enumerate(found):
        origin = trajectory.origin(index) if isinstance(trajectory, saved_frames.SavedConfigurations) else {}
        values = {name: frame.row[name][0].tolist() for name in printed}
        rows.append({"frame": index, **origin, "rods": frame.sample.rods, "box": list(frame.sample.box), **values})
    return rows


def store_frames(path: Path, case: Case, found: list[Measured], overwrite: bool, progress: Quiet) -> None:
    if any(frame.sample != case.sample for frame in found):
        progress.warn(f"the frames differ in size; a summary of {path} takes the density and lengths of frame 0")
    store = Store(path, [case], overwrite=True, must_be_new=not overwrite)
    try:
        store.ledgers[case.name].enter(0, 1, np.concatenate([frame.row for frame in found]))
        publish(World(), store, store.workspace)
    finally:
        store.close()
