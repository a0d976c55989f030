"""What a rank does for one replica of a hard-rod case."""

import time
from collections.abc import Iterator

import numpy as np

from rodperc_mpi.arrays import Records
from rodperc_mpi.errors import InputError
from rodperc_mpi.io.ledger import REPLICA
from rodperc_mpi.parallel.scheduler import Halt
from rodperc_mpi.parallel.tasks import Chain, Report, measure, realization
from rodperc_mpi.physics.hard.observables import nematic_order
from rodperc_mpi.physics.hard.replica import Replica
from rodperc_mpi.physics.sampling import Purpose, stream
from rodperc_mpi.study.case import Case

_REPORT_SECONDS = 1.0


def replica_row(replica: Replica) -> Records:
    clock, moves = replica.clock, replica.engine.moves
    lengths = np.where(moves.counts > 0, moves.mean_lengths, np.nan)
    return np.array((clock.relaxation or np.nan, clock.burn_in, clock.spacing, lengths, moves.acceptance), REPLICA)


def run_chain(case: Case, chain: Chain, halt: Halt) -> Iterator[Report]:
    source = stream(case.seed, case.name, Purpose.CHAIN, chain.replica)
    replica = Replica(realization(case, chain.replica), source, case.burn_in, case.spacing)
    wanted = len(range(chain.replica, case.realizations, case.replicas))
    rows, since = [], time.monotonic()
    while replica.clock.samples < wanted and not halt.is_set():
        try:
            sample = replica.advance()
        except InputError as error:
            raise InputError(f"case {case.name!r}: {error}") from None
        if sample is None:
            continue
        rods, compressibility_factor = sample
        rows.append(row := measure(case, rods))
        row["compressibility_factor"], row["nematic_order"] = compressibility_factor, nematic_order(rods)
        if (seconds := time.monotonic() - since) > _REPORT_SECONDS or replica.clock.samples == wanted:
            first = chain.replica + case.replicas * (replica.clock.samples - len(rows))
            yield Report(chain.case, first, case.replicas, np.concatenate(rows), seconds, replica_row(replica))
            rows, since = [], time.monotonic()
