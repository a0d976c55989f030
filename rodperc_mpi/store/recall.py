"""Getting back the rods of any finished realization."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.errors import InputError, RunError
from rodperc_mpi.physics.counts import critical_counts
from rodperc_mpi.physics.hard.replica import Replica
from rodperc_mpi.physics.rods import Rods, kinds_of, with_kinds
from rodperc_mpi.physics.thresholds import thresholds
from rodperc_mpi.store import results_file
from rodperc_mpi.store.configurations import rods_from
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.store.results_file import CONFIGURATIONS, RESTART


def rods_in(ledger: Ledger, index: int) -> int:
    """Where rods are added, a realization has as many as it takes to span and wrap every axis."""
    if ledger.case.sample.device:
        return len(ledger.case.draw(index))
    if not ledger.case.sampling.adds_rods:
        return ledger.case.sample.rods
    counts = np.concatenate([ledger.rows[name][index] for name in ("span_count", "wrap_count")])
    return int(counts[np.isfinite(counts)].max())


class Recall:
    """The rods of a case's finished realizations: as they were saved in the file at `path`, or else made again."""

    def __init__(self, ledger: Ledger, path: Path | None) -> None:
        self._ledger, self._case, self._path = ledger, ledger.case, path
        self._replicas: dict[int, Replica] = {}  # so that going through the realizations runs each chain only once

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_replicas": {}}

    def rods(self, index: int, say: Callable[[str], None] = lambda _: None) -> Rods:
        case, finished = self._case, self._ledger.finished
        if isinstance(index, bool) or not isinstance(index, int | np.integer):
            raise InputError(f"a realization is given by its number, not by {index!r}")
        if case.sampling.frames and not 0 <= index < case.sampling.save_configurations:
            raise InputError(
                f"those rods are not in this file, but in {case.sampling.frames}; analyze it with --frame {index}"
            )
        if not (0 <= index < case.sampling.realizations and finished[index]):
            held = np.flatnonzero(finished)
            which = f", numbered from {held[0]} to {held[-1]}" if len(held) else ""
            raise InputError(f"case {case.name!r} has no realization {index}; it has {len(held)}{which}")
        if self._path and (saved := results_file.read_piece(self._path, case, CONFIGURATIONS, index)):
            return rods_from(case, saved)
        if case.sampling.frames:
            raise InputError(f"{self._path} is gone or changed; analyze {case.sampling.frames} again")
        if case.sampling.has_earlier_moves:
            return self._of_last_state(int(index))
        if case.sampling.replicas:
            say(f"realization {index} was not saved, so its chain runs again up to it")
            return self._checked(self._sampled(int(index)), index)
        return self._checked(case.draw(int(index), rods_in(self._ledger, index)), index)

    def _of_last_state(self, index: int) -> Rods:
        """A chain of an earlier release cannot be run again, but its stored state has the rods of its last sample."""
        case, number = self._case, index % self._case.sampling.replicas
        state = self._path and results_file.read_piece(self._path, case, RESTART, number)
        if state:
            with suppress(RunError):
                rods = case.replica(number, state).engine.rods
                return self._checked(with_kinds(rods, kinds_of(case.draw(number))), index)
        raise InputError(
            f"realization {index} was not saved, and the chain of an earlier release cannot be run again; "
            "choose the last realization, or run the case anew with save_configurations"
        )

    def _sampled(self, index: int) -> Rods:
        earlier, number = divmod(index, self._case.sampling.replicas)
        replica, sample = self._replicas.pop(number, None), None
        if replica is None or not replica.clock.leads_to(earlier):
            replica = self._case.replica(number)
        while sample is None or replica.clock.samples <= earlier:
            replica.skip_toward(earlier)
            sample = replica.advance()
        self._replicas[number] = replica
        return with_kinds(sample, kinds_of(self._case.start_of(number)[0]))

    def _checked(self, rods: Rods, index: int) -> Rods:
        case = self._case
        name = "wrap_count" if case.sampling.adds_rods else "span" if case.sample.device else "wrap"
        again = critical_counts(rods, case.material.gap) if case.sampling.adds_rods else thresholds(rods)
        values, stored = again.span if case.sample.device else again.wrap, self._ledger.rows[name][index]
        if not np.allclose(values, stored, rtol=1e-9, atol=0, equal_nan=True):
            raise RunError(
                f"this installation does not draw the rods that {self._path} came from; use the one that wrote it"
            )
        return rods
