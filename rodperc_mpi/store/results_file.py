"""The HDF5 results file. docs/results.md gives its layout."""

import errno
import json
import math
import os
import platform
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import DTypeLike

from rodperc_mpi._version import __version__
from rodperc_mpi.arrays import Floats, Layout, Shape
from rodperc_mpi.errors import InputError, UnusableFile
from rodperc_mpi.model.case import Case
from rodperc_mpi.physics.hard.move_set import KINDS
from rodperc_mpi.physics.hard.replica import state_layout
from rodperc_mpi.store.dimensions import coded, name_dimensions
from rodperc_mpi.store.ledger import REPLICA_SHAPES, Ledger
from rodperc_mpi.store.upgrade import LACKING_DATASETS, stored_case, upgraded_chain_state

FORMAT = "rodperc_mpi"
FORMAT_VERSION = 4
# Groups of bulk data, with a row in each dataset for each realization kept, or for each replica.
CONFIGURATIONS, RESTART = "configurations", "restart"
# No dataset of a case may have these names, which its groups, its dimensions and its table have.
RESERVED_NAMES = {
    *(CONFIGURATIONS, RESTART, "replicas", "name", "realization", "configuration", "point"),
    *("replica", *(dimension for shape, _ in state_layout(1).values() for dimension in shape)),
}
_ROWS = {CONFIGURATIONS: "configuration", RESTART: "replica"}  # the names of their first dimensions
# HDF5's words for bytes that are wrong.
_DAMAGE = re.compile(r"truncated file|checksum|addr overflow|(bad|wrong) [\w -]*(signature|version|header)")
GroupLayouts = Mapping[str, tuple[int, Layout]]  # for each of those groups, its rows and what a row holds
_RODS_PER_WRITE = 4_000_000  # MPI-IO counts bytes in an int


def group_path(name: str) -> str:
    """Where a case is stored."""
    return "cases/" + coded(name)


def _columns(ledger: Ledger) -> Iterator[tuple[str, Floats, Shape]]:
    """For each dataset of a ledger, its path within the case, a writable view of its values, and its shape."""
    for name, shape in ledger.case.stored.items():
        yield coded(name), ledger.rows[name], {"realization": len(ledger.rows), **shape}
    for name, shape in REPLICA_SHAPES.items() if len(ledger.replicas) else ():
        yield f"replicas/{name}", ledger.replicas[name], {"replica": len(ledger.replicas), **shape}


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """A results file, open for reading. Anything else is refused."""
    try:
        raw = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    try:
        # Through Python's file, HDF5 takes no lock (which fails on NFS, and adds nothing to a file that is
        # never changed in place), and does not compare its flags with those of a caller who has it open.
        with raw, h5py.File(raw, "r") as file:
            if str(file.attrs.get("format")) != FORMAT:
                raise UnusableFile(f"{path} is an HDF5 file, but not a results file of rodperc_mpi")
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{path} has format version {version}; upgrade rodperc_mpi to read it")
            yield file
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError, RuntimeError, OverflowError) as error:
        raise _explained(path, error) from None


def _explained(path: Path, error: Exception) -> InputError:
    if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
        return InputError(f"cannot read {path}: {os.strerror(error.errno)}")
    if "signature not found" in str(error):
        return UnusableFile(f"{path} is not a results file of rodperc_mpi")
    if _DAMAGE.search(str(error)):
        return UnusableFile(f"{path} is damaged ({error})")
    return InputError(f"cannot read {path} ({type(error).__name__}: {error})")


def read(path: Path) -> dict[str, Ledger]:
    ledgers = {}
    with opened(path) as file:
        for record in json.loads(file.attrs["study"])["cases"]:
            ledger = ledgers[record["name"]] = Ledger.empty(stored_case(record))
            for name, column, _ in _columns(ledger):
                dataset = f"{group_path(record['name'])}/{name}"
                if dataset in file:
                    column[...] = file[dataset][...]
                elif not (ledger.case.former_fingerprint and name in LACKING_DATASETS):
                    raise InputError(f"{path} lacks /{dataset}, which its study lists; has it been edited?")
        for name, records in json.loads(file.attrs.get("jobs", "{}")).items():
            ledgers[name].enter_jobs(records)
    return ledgers


def _bulk_datasets(groups: GroupLayouts) -> Iterator[tuple[str, Shape, DTypeLike]]:
    for group, (count, layout) in groups.items():
        for name, (shape, dtype) in layout.items() if count else ():
            yield f"{group}/{name}", {_ROWS[group]: count, **shape}, dtype


def bytes_needed(ledgers: list[Ledger], bulk: list[GroupLayouts]) -> int:
    """An upper estimate of the bytes of the file that `lay_out` would make."""
    size = 0
    for ledger, groups in zip(ledgers, bulk, strict=True):
        size += 60_000 + 3 * len(json.dumps(ledger.case.record()))  # the case's groups and attributes
        size += 8 * len(ledger.rows) + ledger.rows.nbytes + ledger.replicas.nbytes
        size += sum(300 + 70 * len(job.hosts) for job in ledger.jobs.values())
        size += sum(math.prod(shape.values()) * np.dtype(kind).itemsize for _, shape, kind in _bulk_datasets(groups))
    return size


def lay_out(path: Path, ledgers: list[Ledger], bulk: list[GroupLayouts], provenance: Mapping[str, Any]) -> None:
    """Makes a new file with all groups, attributes and datasets, for `fill` and `write_piece` to complete."""
    versions = {
        "rodperc_mpi": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "h5py": h5py.__version__,
        "hdf5": h5py.version.hdf5_version,
    }
    with h5py.File(path, "w", locking=False) as file:
        file.attrs.update(
            format=FORMAT,
            format_version=FORMAT_VERSION,
            study=json.dumps({"cases": [ledger.case.record() for ledger in ledgers]}),
            versions=json.dumps(versions),
            jobs=json.dumps({each.case.name: [job.record() for job in each.jobs.values()] for each in ledgers}),
            complete=int(all(ledger.finished.all() for ledger in ledgers)),
            **provenance,
        )
        for ledger, groups in zip(ledgers, bulk, strict=True):
            group = file.create_group(group_path(ledger.case.name))
            for name, value in (ledger.case.parameters() | ledger.diagnostics()).items():
                if value is not None:
                    group.attrs[name] = json.dumps(value) if _is_nested(value) else value
            group.attrs.update(finished=int(ledger.finished.sum()), fingerprint=ledger.case.fingerprint)
            datasets = [*((name, shape, "<f8") for name, _, shape in _columns(ledger)), *_bulk_datasets(groups)]
            made = [(_allocate(group, name, shape, dtype), shape) for name, shape, dtype in datasets]
            name_dimensions(group, made, ledger.case.coordinates())
            if ledger.case.sampling.replicas:
                group["replicas/acceptance"].attrs["moves"] = ",".join(KINDS)


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict) or (isinstance(value, list) and any(isinstance(entry, dict) for entry in value))


def _allocate(group: h5py.Group, name: str, shape: Shape, dtype: DTypeLike) -> h5py.Dataset:
    # With its space set aside now, writing a dataset later changes no metadata.
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    return group.create_dataset(name, tuple(shape.values()), dtype, dcpl=properties, fill_time="never")


def fill(file: h5py.File, ledgers: list[Ledger]) -> None:
    for ledger in ledgers:
        for name, column, _ in _columns(ledger):
            file[group_path(ledger.case.name)][name][...] = np.ascontiguousarray(column)


def write_piece(file: h5py.File, case: Case, group: str, index: int, piece: Mapping[str, Any] | None) -> None:
    """Writes one configuration or chain state. What it lacks is NaN, or 0 where it counts."""
    for name, dataset in file[f"{group_path(case.name)}/{group}"].items():
        shape, values = dataset.shape[1:], piece[name] if piece else None
        if values is None or np.shape(values) != shape:
            given, values = values, np.full(shape, np.nan if dataset.dtype == "<f8" else 0, dataset.dtype)
            if given is not None:
                values[: min(len(given), shape[0])] = given[: shape[0]]
        if not shape:
            dataset[index] = values
        for start in range(0, shape[0] if shape else 0, _RODS_PER_WRITE):
            dataset[index, start : start + _RODS_PER_WRITE] = values[start : start + _RODS_PER_WRITE]


def read_piece(path: Path, case: Case, group: str, index: int) -> dict[str, Any] | None:
    """One stored configuration or chain state, or None if the file has none, or has yet to be written."""
    if not (path.is_file() and path.stat().st_size):
        return None
    with opened(path) as file:
        datasets = file.get(f"{group_path(case.name)}/{group}")
        if datasets is None or datasets.parent.attrs["fingerprint"] not in (case.fingerprint, case.former_fingerprint):
            return None
        if index >= len(datasets["lengths"]) or np.isnan(datasets["lengths"][index, 0]):
            return None
        return upgraded_chain_state({name: np.asarray(dataset[index]) for name, dataset in datasets.items()})
