"""Getting back the rods of any finished realization."""

from pathlib import Path

import numpy as np

from rodperc_mpi.errors import InputError, RunError
from rodperc_mpi.parallel.progress import Quiet
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.physics.thresholds import thresholds
from rodperc_mpi.store import results_file
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.workflows.chains import new_replica


def recall(path: Path, ledger: Ledger, index: int, progress: Quiet) -> Rods:
    """The saved configuration if there is one; otherwise it is made again from the seed."""
    case = ledger.case
    if case.sampling.frames:
        raise InputError(f"the rods of {case.name!r} are not in this file, but in {case.sampling.frames}")
    if not (0 <= index < case.sampling.realizations and ledger.finished[index]):
        raise InputError(
            f"case {case.name!r} has no realization {index}; it has {ledger.finished.sum()}, counted from 0"
        )
    if saved := results_file.read_piece(path, case, results_file.CONFIGURATIONS, index):
        return Rods(saved["centers"], saved["axes"], saved["lengths"], case.sample.box, case.material.core_diameter)
    if case.material.is_hard:
        progress.say(f"realization {index} was not saved, so its chain runs again up to it")
        replica, sample = new_replica(case, index % case.sampling.replicas), None
        while sample is None or replica.clock.samples <= index // case.sampling.replicas:
            sample = replica.advance()
        rods = sample[0]
    else:
        rods = case.draw(index)
    if not np.allclose(thresholds(rods).wrap, ledger.rows["wrap"][index], rtol=1e-9, atol=0):
        raise RunError(
            f"this installation does not draw the rods that {path} was computed from; use the one that wrote it"
        )
    return rods
