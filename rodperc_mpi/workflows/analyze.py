"""The thresholds of a trajectory's frames, which the ranks share out."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.frame import Shapes, Trajectory
from rodperc_mpi.model.case import Case
from rodperc_mpi.parallel.progress import Quiet
from rodperc_mpi.parallel.scheduler import Halt, execute
from rodperc_mpi.parallel.world import World
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.workflows.tasks import measure


def rods_of(trajectory: Trajectory, index: int, shapes: Shapes) -> Rods:
    try:
        return trajectory.read(index).rods(shapes)
    except (ValueError, TypeError, IndexError) as error:  # a file's content can be anything
        raise InputError(f"{trajectory.path}, frame {index}: {error}") from None


def measure_frames(
    world: World, trajectory: Trajectory, shapes: Shapes, case: Case, progress: Quiet
) -> list[dict[str, Any]]:
    """On rank 0, for each frame: its `row` as `case` defines it, and its number of `rods` and `box`."""
    count, found = len(trajectory), dict[int, dict[str, Any]]()
    size = int(np.clip(min(20_000 // case.rods, count // (4 * world.size)), 1, 200))
    # In rising order: a rank that had to step back in a gzipped file would unpack it anew.
    starts = iter(range(0, count, size))

    class Plan:
        def next_task(self) -> range | None:
            start = next(starts, None)
            return None if start is None else range(start, min(start + size, count))

        def accept(self, report: tuple[int, dict[str, Any]]) -> None:
            found[report[0]] = report[1]

        def tick(self) -> None:
            progress.update(len(found) / count, f"{len(found):,} of {count:,} frames")

    def perform(indices: range, halt: Halt) -> Iterator[tuple[int, dict[str, Any]]]:
        for index in indices:
            rods = rods_of(trajectory, index, shapes)
            yield index, {"row": measure(case, rods, index), "rods": len(rods), "box": rods.box.tolist()}

    try:
        execute(world, Plan() if world.is_root else None, perform, lambda: False)
    finally:
        progress.finish()
    return [found[index] for index in sorted(found)]
