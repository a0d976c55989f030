"""Getting back the rods of any finished realization."""

from pathlib import Path

import numpy as np

from rodperc_mpi.errors import InputError, RunError
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.physics.counts import critical_counts
from rodperc_mpi.physics.rods import Rods, kinds_of, with_kinds
from rodperc_mpi.physics.thresholds import thresholds
from rodperc_mpi.store import results_file
from rodperc_mpi.store.configurations import rods_from
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.workflows.chains import new_replica


def rods_in(ledger: Ledger, index: int) -> int:
    """Where rods are added, a realization has as many as it takes to span and wrap every axis."""
    if ledger.case.sample.device:
        return len(ledger.case.draw(index))
    if not ledger.case.sampling.adds_rods:
        return ledger.case.sample.rods
    counts = np.concatenate([ledger.rows[name][index] for name in ("span_count", "wrap_count")])
    return int(counts[np.isfinite(counts)].max())


def recall(path: Path, ledger: Ledger, index: int, progress: Progress) -> Rods:
    """The saved configuration if there is one; otherwise it is made again from the seed."""
    case = ledger.case
    if case.sampling.frames and not 0 <= index < case.sampling.save_configurations:
        raise InputError(
            f"those rods are not in this file, but in {case.sampling.frames}; analyze it with --frame {index}"
        )
    if not (0 <= index < case.sampling.realizations and ledger.finished[index]):
        raise InputError(
            f"case {case.name!r} has no realization {index}; it has {ledger.finished.sum()}, counted from 0"
        )
    if saved := results_file.read_piece(path, case, results_file.CONFIGURATIONS, index):
        return rods_from(case, saved)
    if case.sampling.replicas:
        progress.say(f"realization {index} was not saved, so its chain runs again up to it")
        replica, sample = new_replica(case, index % case.sampling.replicas), None
        while sample is None or replica.clock.samples <= index // case.sampling.replicas:
            sample = replica.advance()
        rods = with_kinds(sample[0], kinds_of(case.draw(index % case.sampling.replicas)))
    else:
        rods = case.draw(index, rods_in(ledger, index))
    name = "wrap_count" if case.sampling.adds_rods else "span" if case.sample.device else "wrap"
    again = critical_counts(rods, case.material.gap) if case.sampling.adds_rods else thresholds(rods)
    if not np.allclose(
        again.span if case.sample.device else again.wrap, ledger.rows[name][index], rtol=1e-9, atol=0, equal_nan=True
    ):
        raise RunError(
            f"this installation does not draw the rods that {path} was computed from; use the one that wrote it"
        )
    return rods
