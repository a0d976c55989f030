"""Run under mpirun, by `make test-mpi`. Every rank runs every test."""

from pathlib import Path

import pytest
from launch import content

import rodperc_mpi as rp
from rodperc_mpi.parallel import tasks

pytestmark = [pytest.mark.mpi(min_size=3), pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")]
STUDY = {"lengths": {"kind": "uniform", "min": 1, "max": [2, 6]}, "rods": 4000, "realizations": 30}


@pytest.fixture
def mpi():
    from mpi4py import MPI

    return MPI


@pytest.fixture
def folder(mpi, tmp_path):
    yield Path(mpi.COMM_WORLD.bcast(tmp_path))
    mpi.COMM_WORLD.Barrier()


def test_every_rank_gets_what_one_rank_would_compute(mpi, folder):
    together = rp.run(STUDY, folder / "together.h5")
    alone = rp.run(STUDY, folder / f"{mpi.COMM_WORLD.rank}.h5", comm=mpi.COMM_SELF)
    assert together.summary() == alone.summary()
    assert content(folder / "together.h5") == content(folder / f"{mpi.COMM_WORLD.rank}.h5")


def test_all_ranks_compute_and_none_repeats_another(mpi, monkeypatch):
    drawn, draw = [], tasks.realization
    monkeypatch.setattr(tasks, "realization", lambda case, k: drawn.append((case.name, k)) or draw(case, k))
    rp.run(STUDY, rods=30_000)
    shares = mpi.COMM_WORLD.allgather(drawn)
    assert all(shares)
    assert sum(map(len, shares)) == len({task for share in shares for task in share}) == 60


def test_parts_of_a_split_communicator_run_their_own_studies(mpi):
    part = mpi.COMM_WORLD.rank % 2
    results = rp.run(STUDY, comm=mpi.COMM_WORLD.Split(part), seed=part, realizations=1)
    alone = rp.run(STUDY, comm=mpi.COMM_SELF, seed=part, realizations=1)
    assert results["case:max=2"].span.tolist() == alone["case:max=2"].span.tolist()


def test_bad_input_raises_on_every_rank(folder):
    with pytest.raises(rp.InputError, match="three sizes"):
        rp.run(STUDY, box=5, number_density=1)
    with pytest.raises(rp.InputError, match="cannot write"):
        rp.run(STUDY, folder / "missing" / "out.h5")


@pytest.mark.parametrize("rank", [0, 2])
def test_an_error_on_one_rank_raises_on_all_and_the_next_run_is_clean(rank, mpi, monkeypatch):
    with monkeypatch.context() as patch:
        if mpi.COMM_WORLD.rank == rank:
            patch.setattr(tasks, "measure", lambda *_: 1 / 0)
        with pytest.raises(rp.RunError, match=f"rank {rank}: unexpected ZeroDivisionError"):
            rp.run(STUDY, realizations=100_000)
    assert rp.run(STUDY, realizations=2).complete
