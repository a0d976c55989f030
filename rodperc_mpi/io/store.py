"""Rank 0's hold on an output file."""

import os
from pathlib import Path

import h5py

from rodperc_mpi.errors import InputError
from rodperc_mpi.io import results_file
from rodperc_mpi.io.durable import commit
from rodperc_mpi.io.ledger import Ledger


def read_progress(path: Path) -> dict[str, Ledger]:
    return results_file.read(path)


def check_output(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"the output {path} is a folder; name a file, such as {path / 'out.h5'}")
    if not os.access(path.parent, os.W_OK | os.X_OK):
        raise InputError(f"cannot write in the folder {path.parent}; make it, or choose another output")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another output, or pass --overwrite to replace it")


def publish(path: Path, ledgers: list[Ledger]) -> None:
    draft = path.with_name(path.name + ".draft")
    results_file.lay_out(draft, ledgers, {})
    with h5py.File(draft, "r+", locking=False) as file:
        results_file.fill(file, ledgers)
    commit(draft, path)
