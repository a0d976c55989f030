"""Writing the results file: a whole new one, which then takes the old one's place.

Rank 0 lays the file out and writes the thresholds. With parallel HDF5 each rank then reads or
redraws its share of the bulk data and writes it in place; otherwise rank 0 does, a piece at a time.
"""

import contextlib
import errno
import itertools
import json
import re
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py

from rodperc_mpi.analysis.health import warnings_about
from rodperc_mpi.durable import sync
from rodperc_mpi.parallel.world import World
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.running.saved_rods import SavedRods, Sources
from rodperc_mpi.store import results_file
from rodperc_mpi.store.store import Store
from rodperc_mpi.store.workspace import Workspace


def driver(world: World) -> str:
    return "mpio" if h5py.get_config().mpi and world.comm is not None else "serial"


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
    world: World,
    store: Store | None,
    workspace: Workspace,
    starting: bool = False,
    frame: Rods | None = None,
    sources: Mapping[str, Sources] | None = None,
) -> None:
    """Folds all progress into the results file. Every rank calls it; rank 0 has the store, and any `frame` to keep.

    `sources` say, by the name of a case, which of its bulk data come from other files.
    """
    ledgers = list(store.ledgers.values()) if store else []

    def lay_out() -> tuple[Path, list[SavedRods], str]:
        draft = workspace.draft("draft.h5")
        bulks = [
            SavedRods.of(each, workspace, not starting, frame, (sources or {}).get(each.case.name, Sources()))
            for each in ledgers
        ]
        groups = [bulk.groups() for bulk in bulks]
        # HDF5 does not recover well from a full disk, so it is not led there.
        if shutil.disk_usage(workspace.folder).free < results_file.bytes_needed(ledgers, groups):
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
            pieces = ((bulk, group, k) for bulk in bulks for group, count in bulk.counts.items() for k in range(count))
            for bulk, group, index in itertools.islice(pieces, rank, None, ranks):
                results_file.write_piece(file, bulk.case, group, index, bulk.piece(group, index))

    def write_together() -> None:
        with world.calling:
            write(world.rank, world.size, driver="mpio", comm=world.comm)

    def replace() -> None:
        assert store
        store.replace_output(draft)

    fenced = workspace.changing()  # as a decorator, so that a step which fails after a takeover says so
    draft, bulks, chosen = world.on_root(fenced(lay_out))
    if chosen == "mpio":
        world.on_each(fenced(draft.stat))  # opening is collective, and hangs if it fails on some ranks only
        world.on_each(fenced(write_together))
        world.on_each(fenced(lambda: sync(draft)))
    else:
        world.on_root(fenced(lambda: write(0, 1, locking=False)))
    world.on_root(fenced(replace))
