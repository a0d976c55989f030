"""Writing the results file: a whole new one, which then takes the old one's place.

Rank 0 lays the file out and writes the thresholds. With parallel HDF5 each rank then reads or
redraws its share of the bulk data and writes it in place; otherwise rank 0 does, a piece at a time.
"""

import contextlib
import errno
import json
import re
import shutil
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np

from rodperc_mpi.analysis.health import warnings_about
from rodperc_mpi.durable import sync
from rodperc_mpi.model.case import Case
from rodperc_mpi.parallel.world import World
from rodperc_mpi.physics.hard.replica import state_layout
from rodperc_mpi.physics.rods import Rods, points_of
from rodperc_mpi.store import results_file
from rodperc_mpi.store.configurations import arrays_of, layout_of
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.store.results_file import CONFIGURATIONS, RESTART
from rodperc_mpi.store.store import Store
from rodperc_mpi.store.workspace import Workspace
from rodperc_mpi.workflows.chains import saved_state
from rodperc_mpi.workflows.recall import rods_in

T = TypeVar("T")


def driver(world: World) -> str:
    return "mpio" if h5py.get_config().mpi and world.comm is not None else "serial"


@dataclass(frozen=True)
class _Bulk:
    """The bulk data of a case: which configurations exist, and how far each replica's rows reach."""

    case: Case
    configurations: list[int]  # the rods of each; 0 if it is not finished
    samples: list[int]
    given: Rods | None = None  # the first configuration, where it cannot be made again

    @classmethod
    def of(cls, ledger: Ledger, with_chains: bool, given: Rods | None) -> "_Bulk":
        kept = np.trim_zeros(ledger.finished[: ledger.case.sampling.save_configurations], "b")
        counts = [rods_in(ledger, index) if is_finished else 0 for index, is_finished in enumerate(kept)]
        return cls(ledger.case, counts, ledger.samples() if with_chains else [], given)

    @property
    def counts(self) -> dict[str, int]:
        return {CONFIGURATIONS: len(self.configurations), RESTART: len(self.samples)}

    def groups(self, output: Path) -> results_file.Bulk:
        case, points = self.case, 0
        if case.material.is_wavy:
            drawn = (case.draw(index, count) for index, count in enumerate(self.configurations) if count)
            points = max((len(points_of(rods)[0]) for rods in drawn), default=0)
        elif case.sampling.frames and self.configurations:
            points = len(self.first_frame(output).get("points", ()))
        return {
            CONFIGURATIONS: (len(self.configurations), layout_of(case, max(self.configurations, default=0), points)),
            RESTART: (len(self.samples), state_layout(case.sample.rods, case.sampling.chain)),
        }

    def first_frame(self, output: Path) -> Mapping[str, Any]:
        if self.given:
            return arrays_of(self.case, self.given)
        return results_file.read_piece(output, self.case, CONFIGURATIONS, 0) or {}

    def piece(self, workspace: Workspace, group: str, index: int) -> Mapping[str, Any] | None:
        if group == RESTART:
            return saved_state(workspace, self.case, index, self.samples[index])
        if not self.configurations[index]:
            return None
        if self.case.sampling.frames:
            return self.first_frame(workspace.output)
        if stored := results_file.read_piece(workspace.output, self.case, group, index):
            return stored
        if self.case.sampling.replicas:
            return workspace.unspool(self.case, index)
        return arrays_of(self.case, self.case.draw(index, self.configurations[index]))


def _pieces(bulks: list[_Bulk]) -> Iterator[tuple[_Bulk, str, int]]:
    return ((bulk, group, index) for bulk in bulks for group, count in bulk.counts.items() for index in range(count))


@contextlib.contextmanager
def _writing(draft: Path) -> Iterator[None]:
    """Turns HDF5's page of detail about a failed write into an error that names the file."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        if type(error).__module__ != "builtins" or getattr(error, "filename", None):
            raise
        number = re.search(r"errno = (\d+)", str(error))
        raise OSError(int(number[1]) if number else errno.EIO, "", str(draft)) from None


def publish(
    world: World, store: Store | None, workspace: Workspace, starting: bool = False, frame: Rods | None = None
) -> None:
    """Folds all progress into the results file. Every rank calls it; rank 0 has the store, and any `frame` to keep."""
    ledgers = list(store.ledgers.values()) if store else []

    def lay_out() -> tuple[Path, list[_Bulk], str]:
        draft = workspace.draft("draft.h5")
        bulks = [_Bulk.of(ledger, not starting, frame) for ledger in ledgers]
        groups = [bulk.groups(workspace.output) for bulk in bulks]
        # HDF5 does not recover well from a full disk, so it is not led there.
        if shutil.disk_usage(workspace.folder).free < results_file.size_of(ledgers, groups):
            raise OSError(errno.ENOSPC, "", str(workspace.output))
        warnings = [warning for ledger in ledgers for warning in warnings_about(ledger)]
        with _writing(draft):
            results_file.lay_out(
                draft, ledgers, groups, {"hdf5_driver": driver(world), "warnings": json.dumps(warnings)}
            )
        return draft, bulks, driver(world)

    def write(rank: int, ranks: int, **access: Any) -> None:
        with _writing(draft), h5py.File(draft, "r+", **access) as file:
            results_file.fill(file, ledgers)
            for number, (bulk, group, index) in enumerate(_pieces(bulks)):
                if number % ranks == rank:
                    results_file.write_piece(file, bulk.case, group, index, bulk.piece(workspace, group, index))

    def write_together() -> None:
        with world.calling:
            write(world.rank, world.size, driver="mpio", comm=world.comm)

    def replace() -> None:
        assert store
        store.replace_output(draft)

    def fenced(step: Callable[[], T]) -> Callable[[], T]:
        return workspace.changing()(step)

    draft, bulks, chosen = world.on_root(fenced(lay_out))
    if chosen == "mpio":
        world.on_each(fenced(draft.stat))  # opening is collective, and hangs if it fails on some ranks only
        world.on_each(fenced(write_together))
        world.on_each(fenced(lambda: sync(draft)))
    else:
        world.on_root(fenced(lambda: write(0, 1, locking=False)))
    world.on_root(fenced(replace))
