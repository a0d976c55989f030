"""The HDF5 results file. docs/results.md gives its layout."""

import json
import platform
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from rodperc_mpi._version import __version__
from rodperc_mpi.errors import InputError
from rodperc_mpi.io.ledger import Ledger
from rodperc_mpi.physics.hard.move_set import KINDS
from rodperc_mpi.study.case import Case

FORMAT = "rodperc_mpi"
FORMAT_VERSION = 1


def group_path(name: str) -> str:
    """Where a case is stored. HDF5 reads "/" and a lone "." as paths, so they are percent-coded."""
    coded = name.replace("%2", "%252").replace("/", "%2F")
    return "cases/" + ("%2E" if coded == "." else coded)


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """A results file, open for reading. Anything else is refused."""
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if not h5py.is_hdf5(path):
        raise InputError(f"{path} is not a results file of rodperc_mpi")
    try:
        # Results are replaced, never changed in place, so HDF5's locks (which fail on NFS) add nothing.
        with h5py.File(path, "r", locking=False) as file:
            if str(file.attrs.get("format")) != FORMAT:
                raise InputError(f"{path} is an HDF5 file, but not a results file of rodperc_mpi")
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{path} has format version {version}; upgrade rodperc_mpi to read it")
            yield file
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is damaged ({error}); restore a copy of it") from None


def read(path: Path) -> dict[str, Ledger]:
    ledgers = {}
    with opened(path) as file:
        for record in json.loads(file.attrs["study"])["cases"]:
            ledger = ledgers[record["name"]] = Ledger.empty(Case.from_record(record))
            group = file[group_path(record["name"])]
            for name, column in ledger.columns().items():
                column[...] = group[name][...]
    return ledgers


def lay_out(path: Path, ledgers: list[Ledger], provenance: Mapping[str, Any]) -> None:
    """Makes a new file with all groups, attributes and datasets, for `fill` to complete."""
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
            complete=int(all(ledger.finished.all() for ledger in ledgers)),
            **provenance,
        )
        for ledger in ledgers:
            group = file.create_group(group_path(ledger.case.name))
            for name, value in (ledger.case.parameters() | ledger.diagnostics()).items():
                if value is not None:
                    group.attrs[name] = json.dumps(value) if isinstance(value, dict) else value
            group.attrs["finished"] = int(ledger.finished.sum())
            for name, column in ledger.columns().items():
                _allocate(group, name, column.shape, column.dtype)
            if ledger.case.is_hard:
                group["replicas/acceptance"].attrs["moves"] = ",".join(KINDS)


def _allocate(group: h5py.Group, name: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    # With its space set aside now, writing a dataset later changes no metadata.
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    group.create_dataset(name, shape, dtype, dcpl=properties, fill_time="never")


def fill(file: h5py.File, ledgers: list[Ledger]) -> None:
    for ledger in ledgers:
        for name, column in ledger.columns().items():
            file[group_path(ledger.case.name)][name][...] = np.ascontiguousarray(column)
