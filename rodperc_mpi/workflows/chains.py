"""What a rank does for one replica of a hard-rod case."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Records
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.measurements.measurement import Realization
from rodperc_mpi.parallel.scheduler import Halt
from rodperc_mpi.physics.hard.move_set import EXCHANGE
from rodperc_mpi.physics.hard.replica import Replica, State
from rodperc_mpi.physics.rods import kinds_of, with_kinds
from rodperc_mpi.store import results_file
from rodperc_mpi.store.ledger import REPLICA_ROW
from rodperc_mpi.store.workspace import Workspace, save_seconds
from rodperc_mpi.study.points import naming
from rodperc_mpi.workflows.tasks import Chain, Report

_REPORT_SECONDS, _LONGEST_SILENCE = 1.0, 30.0


def saved_state(workspace: Workspace, case: Case, replica: int, samples: int) -> dict[str, Any] | None:
    """The latest saved state of a chain that is not past the `samples` whose rows are known."""
    state = workspace.load_chain(case, replica)
    if not state or state["clock"]["samples"] > samples:
        state = results_file.read_piece(workspace.output, case, results_file.RESTART, replica)
    return state if state and state["clock"]["samples"] <= samples else None


def new_replica(case: Case, number: int) -> Replica:
    with naming(case.name):
        return case.new_replica(number)


def _replica_row(replica: Replica) -> Records:
    clock, moves = replica.clock, replica.engine.moves
    lengths = np.where(moves.counts > 0, moves.mean_lengths, np.nan)
    rates = moves.acceptance[:, :EXCHANGE], *moves.acceptance.T[EXCHANGE:]
    return np.array((clock.relaxation or np.nan, clock.burn_in, clock.spacing, lengths, *rates), REPLICA_ROW)


def run_chain(case: Case, chain: Chain, workspace: Workspace | None, halt: Halt) -> Iterator[Report]:
    began = reported_at = saved_at = time.monotonic()
    state: Mapping[str, Any] | None = (
        saved_state(workspace, case, chain.replica, chain.samples) if workspace else chain.state
    )
    replica = (
        Replica.resumed(state, case.draw(chain.replica), case.recipe) if state else new_replica(case, chain.replica)
    )
    indices = range(chain.replica, case.sampling.realizations, case.sampling.replicas)
    # A saved chain carries its rows since the results file was written, so the two never disagree.
    rows = np.zeros(len(indices), case.row)
    reported = first = replica.clock.samples
    if state and "rows" in state:
        first -= len(state["rows"])
        rows[first:reported] = state["rows"]
    summary = state["replica"] if state and "replica" in state else np.full((), np.nan, REPLICA_ROW)

    def save(state: State) -> None:
        start, done = chain.replica + first * case.sampling.replicas, int(state["clock"]["samples"])  # type: ignore[call-overload]
        if workspace:
            workspace.save_chain(
                case, chain.replica, {**state, "start": start, "rows": rows[first:done], "replica": summary}
            )

    ending, kinds = False, kinds_of(case.draw(chain.replica)) if case.material.filler.shares() else None
    while not ending:
        before = replica.state() if workspace and replica.is_near_a_sample else None
        with naming(case.name):
            sample = replica.advance()
        done = replica.clock.samples
        if sample:
            sample = with_kinds(sample[0], kinds), sample[1]
            try:
                rows[done - 1] = case.measure(Realization(indices[done - 1], *sample))[0]
            except Exception:
                if before:  # so that the next run takes this sample again, and loses no other
                    with halt.saving:
                        save(before)
                raise
            summary = _replica_row(replica)
        ending = done == len(indices) or halt.is_set()
        if workspace:
            with halt.saving:
                if sample and indices[done - 1] < case.sampling.save_configurations:
                    workspace.spool(case, indices[done - 1], sample[0])
                if ending or time.monotonic() - saved_at > save_seconds():
                    save(replica.state())
                    saved_at = time.monotonic()
        now = time.monotonic()
        # With no new rows, reports grow rare, so that rank 0 keeps up with many chains.
        pause = _REPORT_SECONDS if done > reported else np.clip((now - began) / 10, _REPORT_SECONDS, _LONGEST_SILENCE)
        if ending or now - reported_at > pause:
            start, outlook = chain.replica + reported * case.sampling.replicas, replica.outlook(len(indices))
            news = rows[reported:done], now - reported_at, summary
            left = outlook.sweeps_left * (now - began) / max(replica.sweeps, 1)
            going_on = () if ending else (outlook.doing, left)
            report = Report(chain.case, start, case.sampling.replicas, *news, *going_on)
            yield replace(report, state=replica.state()) if ending and chain.hands_back else report
            reported, reported_at = done, now
