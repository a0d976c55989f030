"""Joining results files: the parts of a job array, or files of different cases."""

from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.users_function import TOLERANCE, are_same_values
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.parallel.world import World
from rodperc_mpi.paths import check_apart, check_output
from rodperc_mpi.running.publish import publish
from rodperc_mpi.running.saved_rods import Sources
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.store.store import Store, read_progress
from rodperc_mpi.store.workspace import Workspace

_MOST_RUNS, _MOST_CASES = 6, 10  # that are named as missing


@dataclass
class _Joined:
    """One case of the output. Its inputs are taken in one by one, so that only their sum has to fit into memory."""

    ledger: Ledger
    first: Path
    sources: Sources = field(default_factory=Sources)
    repeated: int = 0

    def _fit(self, other: Ledger, path: Path) -> None:
        """Refuses other physics, and makes room for the other's realizations."""
        ours, case = self.ledger, self.ledger.case
        if differences := case.differences(other.case):
            raise InputError(
                f"case {case.name!r} differs between {self.first} and {path}: {'; '.join(differences)}; "
                "merge only files of one study, or give such cases different names"
            )
        saved = case.sampling.save_configurations, other.case.sampling.save_configurations
        # A chain cannot be rewound, so only what all of its inputs have saved is there for every replica.
        amounts = max(len(ours.rows), len(other.rows)), min(saved) if case.sampling.replicas else max(saved)
        if amounts != (len(ours.rows), saved[0]):
            self.ledger = Ledger.empty(case.with_amounts(*amounts))
            self.ledger.rows[: len(ours.rows)], self.ledger.replicas[:] = ours.rows, ours.replicas
            self.ledger.jobs = ours.jobs

    def _check_observables(self, other: Ledger, path: Path) -> None:
        """Refuses values of another function. A file with no values has no say in which function it is."""
        ours = self.ledger
        if not ours.finished.any():
            ours.case = replace(ours.case, measurements=other.case.measurements)
        elif other.finished.any():
            for name, observable in ours.case.observables.items():
                if not observable.is_like(other.case.observables[name]):
                    raise InputError(
                        f"the observable {name!r} of case {ours.case.name!r} comes from another function in {path} "
                        "than in an earlier file; if it was only mended, run every part again with the same "
                        "`observe`, which checks and keeps the stored values"
                    )

    def add(self, other: Ledger, path: Path) -> None:
        self._fit(other, path)
        self._check_observables(other, path)
        ledger, case = self.ledger, self.ledger.case
        ours, known = ledger.rows[: len(other.rows)], ledger.finished[: len(other.rows)]
        both, new = known & other.finished, ~known & other.finished
        for name in (*case.percolation.stores(case), *case.observables):
            tolerance = TOLERANCE if name in case.observables else 1e-9
            if not are_same_values(ours[name][both], other.rows[name][both], tolerance):
                raise InputError(
                    f"{path} has other values of {name} for realizations of case {case.name!r} that an earlier file "
                    "holds too; they come from different installations or inputs, so leave one of them out"
                )
        reached, workspace = ledger.samples(), Workspace.of(path)
        for replica, samples in enumerate(other.samples()):
            if samples > reached[replica] or not reached[replica]:
                ledger.replicas[replica] = other.replicas[replica]
                self.sources.add_chain(replica, workspace, other.case, samples)
        for index in np.flatnonzero(new[: other.case.sampling.save_configurations]).tolist():
            self.sources.configurations[index] = workspace, other.case
        ours[new] = other.rows[new]
        ledger.enter_jobs(job.record() for job in other.jobs.values())
        self.repeated += int(both.sum())


def _missing(ledger: Ledger) -> str:
    """What an unfinished case lacks, in words."""
    finished, replicas = ledger.finished, ledger.case.sampling.replicas
    lacking = np.isin(np.arange(replicas), np.flatnonzero(~finished) % replicas) if replicas else ~finished
    edges = np.flatnonzero(np.diff(lacking, prepend=False, append=False)).reshape(-1, 2).tolist()
    runs = [str(start) if stop == start + 1 else f"{start} to {stop - 1}" for start, stop in edges]
    which = ", ".join(runs[:_MOST_RUNS]) + (" and more" if len(runs) > _MOST_RUNS else "")
    count = f"{(~finished).sum():,} of {len(finished):,} realizations"
    return f"case {ledger.case.name!r} lacks {count}" + (f", of replicas {which}" if replicas else f": {which}")


def merge_files(inputs: list[Path], output: Path, overwrite: bool, progress: Progress) -> list[Ledger]:
    """Writes all that the inputs hold, with what their unfinished runs have saved, to a new results file."""
    if not inputs:
        raise InputError("there are no files to merge; name at least one")
    for path in inputs:
        check_apart(path, output)
    check_output(output, must_be_new=not overwrite)
    cases: dict[str, _Joined] = {}
    for path in inputs:
        for name, ledger in read_progress(path).items():
            if name not in cases:
                cases[name] = _Joined(Ledger.empty(ledger.case), path)
            cases[name].add(ledger, path)
    ledgers = [joined.ledger for joined in cases.values()]
    store = Store(output, [each.case for each in ledgers], True, must_be_new=not overwrite, say=progress.say)
    with closing(store):
        store.ledgers = {ledger.case.name: ledger for ledger in ledgers}
        publish(World(), store, store.workspace, sources={name: joined.sources for name, joined in cases.items()})
    total, repeated = sum(each.finished.sum() for each in ledgers), sum(joined.repeated for joined in cases.values())
    twice = f"; {repeated:,} that the inputs repeat count once" if repeated else ""
    progress.say(f"wrote {output}, with {total:,} realizations of {len(ledgers)} case(s){twice}")
    if unfinished := [ledger for ledger in ledgers if not ledger.finished.all()]:
        lines = [_missing(ledger) for ledger in unfinished[:_MOST_CASES]]
        if len(unfinished) > _MOST_CASES:
            lines.append("and more")
        observes = any(each.case.observables for each in unfinished)
        how = ", through rodperc_mpi.run with the same `observe`," if observes else ""
        progress.warn(
            f"{'; '.join(lines)}. Merge the missing parts too, or run the study on {output}{how} to compute them"
        )
    return ledgers
