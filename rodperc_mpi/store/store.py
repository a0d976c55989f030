"""An output and its saved progress: reading them together, and rank 0's hold on them during a run."""

import contextlib
import os
import shutil
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from rodperc_mpi.arrays import Records
from rodperc_mpi.durable import commit
from rodperc_mpi.errors import InputError, RunError, UnusableFile
from rodperc_mpi.model.case import Case
from rodperc_mpi.paths import START_OVER, check_output
from rodperc_mpi.store import journal, results_file
from rodperc_mpi.store.ledger import Job, Ledger, reconcile
from rodperc_mpi.store.lock import Lock, Say
from rodperc_mpi.store.upgrade import correct_rows, stored_case
from rodperc_mpi.store.workspace import Workspace, save_seconds


def _by_fingerprint(ledgers: dict[str, Ledger]) -> dict[str | None, Ledger]:
    return {key: each for each in ledgers.values() for key in (each.case.fingerprint, each.case.former_fingerprint)}


def read_progress(path: Path) -> dict[str, Ledger]:
    """All that is finished: what the results file holds, and what was saved since it was written."""
    workspace = Workspace.of(path)
    # The journal first: a job that ends meanwhile moves its entries into the file.
    entries = list(journal.entries(workspace.journal)) if workspace.folder.is_dir() else []
    ledgers = results_file.read(path)
    by_fingerprint = _by_fingerprint(ledgers)
    for header, data in entries:
        if "jobs" in header:
            for fingerprint in header["jobs"].keys() & by_fingerprint.keys():
                by_fingerprint[fingerprint].enter_jobs([header["jobs"][fingerprint]])
        elif "cases" in header:
            ledgers = reconcile(ledgers, [stored_case(record) for record in header["cases"]], replaying=True)
            by_fingerprint = _by_fingerprint(ledgers)
        elif ledger := by_fingerprint.get(header["case"]):
            ledger.enter(header["start"], header.get("step", 1), np.frombuffer(data, ledger.case.row))
    for fingerprint, replica in workspace.saved_chains():
        ledger = by_fingerprint.get(fingerprint)
        if ledger and (saved := workspace.load_chain(ledger.case, replica, ("start", "rows", "replica", "clock"))):
            ledger.enter(int(saved["start"]), ledger.case.sampling.replicas, saved["rows"])
            if saved["clock"]["samples"] >= ledger.samples()[replica]:  # and so is no leftover of an earlier job
                ledger.replicas[replica] = saved["replica"]
    for ledger in ledgers.values():
        correct_rows(ledger.case, ledger.rows)
    return ledgers


def _stamp(path: Path) -> tuple[int, int, int] | None:
    """Changes when the file does. None for no file, or an empty one, as mktemp and `touch` leave."""
    try:
        with path.open("rb") as file:  # opening makes NFS look again
            status = os.fstat(file.fileno())
    except FileNotFoundError:
        return None
    return (status.st_ino, status.st_size, status.st_mtime_ns) if status.st_size else None


class Store:
    """Holds the lock on an output, and saves finished realizations as they come."""

    def __init__(
        self, path: Path, cases: list[Case], overwrite: bool, must_be_new: bool = False, say: Say | None = None
    ) -> None:
        workspace = Workspace.of(path)
        try:
            check_output(path)
            self._lock = Lock(workspace.folder, path, say)
        except OSError as error:
            raise InputError(f"cannot write {error.filename}: {error.strerror}; choose another output") from None
        self.workspace = replace(workspace, desk=self._lock.desk)
        self._journal = journal.Journal(workspace.journal, self.workspace.draft("journal"))
        try:
            with self.workspace.changing():
                check_output(path, must_be_new)
                self._open(path, cases, overwrite)
        except BaseException:
            self.close()
            raise
        self._saved = time.monotonic()

    def _open(self, path: Path, cases: list[Case], overwrite: bool) -> None:
        self._read = _stamp(path)
        self.is_new = overwrite or self._read is None
        if self.is_new:
            self.workspace.clear()
        try:
            stored = {} if self.is_new else read_progress(path)
        except UnusableFile as error:
            raise InputError(f"{error}; {START_OVER}") from None
        try:
            self.ledgers = reconcile(stored, cases)
        except InputError as error:
            raise InputError(f"{path} holds other results: {error}; {START_OVER}") from None
        self.is_current = not self.is_new and not self.workspace.saved_files()
        self.is_current &= [entry.case for entry in stored.values()] == [entry.case for entry in self.ledgers.values()]

    def add(self, cases: list[Case]) -> None:
        """Takes in the cases of a later stage, which may be new, or ask for more realizations."""
        before, self.ledgers = self.ledgers, reconcile(self.ledgers, cases)
        self.is_current &= all(c.name in before and before[c.name].case == self.ledgers[c.name].case for c in cases)

    def begin(self, cases: list[Case]) -> None:
        """Notes that work on these cases begins, after which the results file is out of date."""
        self.is_current = False
        self._journal.add({"cases": [case.record() for case in cases]})
        self.save()

    def record(self, case: Case, start: int, step: int, rows: Records) -> None:
        """Notes the realizations start, start + step, and so on."""
        self._journal.add({"case": case.fingerprint, "start": start, "step": step}, rows.tobytes())

    def record_jobs(self, jobs: Mapping[str, Job]) -> None:
        """Notes how far this job has come with the cases of these fingerprints."""
        self._journal.add({"jobs": {fingerprint: job.record() for fingerprint, job in jobs.items()}})

    def save_if_due(self) -> None:
        if time.monotonic() - self._saved > save_seconds() / 10:
            self.save()

    def save(self) -> None:
        self._saved = time.monotonic()
        with self.workspace.changing():
            self._journal.save()
        self._lock.check()

    def replace_output(self, draft: Path) -> None:
        """Puts a draft that holds all of `ledgers` in the output's place."""
        output = self.workspace.output
        self._lock.check()
        if _stamp(output) not in (None, self._read) and not self._holds_all_of(output):
            raise RunError(
                f"{output} was replaced while this job ran, and is left as it is; this job's progress is saved, "
                "so run the same command to add it"
            )
        with contextlib.suppress(OSError):  # there is no output yet, or the file system has no modes, as CIFS has none
            shutil.copymode(output, draft)
        commit(draft, output)
        self._read, self.is_new = _stamp(output), False
        self._journal.close()
        self.workspace.clear()

    def _holds_all_of(self, path: Path) -> bool:
        for name, theirs in results_file.read(path).items():
            ours = self.ledgers.get(name)
            if ours is None or ours.case.fingerprint != theirs.case.fingerprint:
                return False
            if not np.isin(np.flatnonzero(theirs.finished), np.flatnonzero(ours.finished)).all():
                return False
        return True

    def close(self) -> None:
        self._journal.close()
        self._lock.release()
