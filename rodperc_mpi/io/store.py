"""An output and its saved progress: reading them together, and rank 0's hold on them during a run."""

import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rodperc_mpi.arrays import Records
from rodperc_mpi.errors import InputError
from rodperc_mpi.io import journal, results_file
from rodperc_mpi.io.ledger import Ledger, reconcile
from rodperc_mpi.io.lock import Lock
from rodperc_mpi.io.workspace import Workspace, save_seconds
from rodperc_mpi.study.case import Case

_START_OVER = "choose another output, or pass --overwrite to replace it"


def read_progress(path: Path) -> dict[str, Ledger]:
    """All that is finished: what the results file holds, and what was saved since it was written."""
    workspace = Workspace.of(path)
    # The journal first: a job that ends meanwhile moves its entries into the file.
    entries = list(journal.entries(workspace.journal)) if workspace.folder.is_dir() else []
    ledgers = results_file.read(path)
    by_fingerprint = {ledger.case.fingerprint: ledger for ledger in ledgers.values()}
    for header, data, _ in entries:
        if "cases" in header:
            ledgers = reconcile(ledgers, [Case.from_record(record) for record in header["cases"]], replaying=True)
            by_fingerprint = {ledger.case.fingerprint: ledger for ledger in ledgers.values()}
        elif ledger := by_fingerprint.get(header["case"]):
            ledger.enter(header["start"], 1, np.frombuffer(data, ledger.case.row))
    for fingerprint, replica in workspace.saved_chains():
        ledger = by_fingerprint.get(fingerprint)
        if ledger and (saved := workspace.load_chain(ledger.case, replica, ("start", "rows", "replica"))):
            ledger.enter(int(saved["start"]), ledger.case.replicas, saved["rows"], saved["replica"])
    return ledgers


def check_apart(source: Path, output: Path | None) -> None:
    """Refuses an output that is one of the inputs, which no --overwrite is meant to allow."""
    if output and os.path.realpath(source) == os.path.realpath(output):
        raise InputError(f"the output would replace the input {source}; choose another output")


def check_output(path: Path, must_be_new: bool = False) -> None:
    real = Workspace.of(path).output
    if real.is_dir():
        raise InputError(f"the output {path} is a folder; name a file, such as {path / 'out.h5'}")
    if real.exists() and not (real.is_file() and os.access(real, os.W_OK)):
        raise InputError(f"the output {path} is not a file that you may write; choose another output")
    if must_be_new and real.exists() and real.stat().st_size:
        raise InputError(f"{path} exists; {_START_OVER}")
    if not (real.parent.is_dir() and os.access(real.parent, os.W_OK | os.X_OK)):
        raise InputError(f"cannot write in the folder {real.parent}; make it, or choose another output")


class Store:
    """Holds the lock on an output, and saves finished realizations as they come."""

    def __init__(self, path: Path, cases: list[Case], overwrite: bool) -> None:
        self.workspace = Workspace.of(path)
        try:
            check_output(path)
            self.lock = Lock(self.workspace.folder, path)
        except OSError as error:
            raise InputError(f"cannot write {error.filename}: {error.strerror}; choose another output") from None
        try:
            # An empty file holds nothing to lose: mktemp and `touch` leave one.
            self.is_new = overwrite or not path.exists() or path.stat().st_size == 0
            if self.is_new:
                self.workspace.clear()
            stored = {} if self.is_new else _explained(lambda: read_progress(path))
            self.ledgers = _explained(lambda: reconcile(stored, cases), f"{path} holds other results: ")
        except BaseException:
            self.lock.release()
            raise
        self.was_current = not self.is_new and not self.workspace.saved_files()
        self.was_current &= [entry.case for entry in stored.values()] == [entry.case for entry in self.ledgers.values()]
        self._journal, self._saved = journal.Journal(self.workspace.journal), time.monotonic()

    def begin(self) -> None:
        self._journal.add({"cases": [ledger.case.record() for ledger in self.ledgers.values()]})
        self.save()

    def record(self, case: Case, start: int, rows: Records) -> None:
        """Notes consecutive realizations of a penetrable case. Chains save their own."""
        self._journal.add({"case": case.fingerprint, "start": start}, rows.tobytes())

    def save_if_due(self) -> None:
        if time.monotonic() - self._saved > save_seconds() / 10:
            self.save()

    def save(self) -> None:
        self._saved = time.monotonic()
        self.lock.check()
        self._journal.save()


def _explained(step: Callable[[], dict[str, Ledger]], preface: str = "") -> dict[str, Ledger]:
    try:
        return step()
    except InputError as error:
        raise InputError(f"{preface}{error}; {_START_OVER}") from None
