"""Run under mpirun, by `make test-mpi`. Every rank runs every test."""

import errno
import socket
from pathlib import Path

import h5py
import pytest
from launch import content

import rodperc_mpi as rp
from rodperc_mpi.model.case import Case
from rodperc_mpi.parallel import world
from rodperc_mpi.store import results_file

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
    drawn, draw = [], Case.draw
    monkeypatch.setattr(Case, "draw", lambda case, k: drawn.append((case.name, k)) or draw(case, k))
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
            patch.setattr(Case, "measure", lambda *_: 1 / 0)
        with pytest.raises(rp.RunError, match=f"on {socket.gethostname()}, rank {rank}: unexpected ZeroDivisionError"):
            rp.run(STUDY, realizations=100_000)
    assert rp.run(STUDY, realizations=2).complete


def test_bulk_data_is_written_by_all_ranks_where_hdf5_is_parallel(mpi, folder, monkeypatch):
    written, write = [], results_file.write_piece
    monkeypatch.setattr(results_file, "write_piece", lambda *piece: written.append(1) or write(*piece))
    keys = {"core_diameter": [0, 0.3], "number_density": 0.05, "rods": 300, "replicas": 3, "save_configurations": 5}
    rp.run(STUDY, folder / "out.h5", realizations=4, **keys)
    rp.run(STUDY, folder / "out.h5", realizations=7, **keys)
    parallel = h5py.get_config().mpi
    assert bool(written) == (parallel or mpi.COMM_WORLD.rank == 0)
    rp.run(STUDY, folder / f"{mpi.COMM_WORLD.rank}.h5", comm=mpi.COMM_SELF, realizations=7, **keys)
    assert content(folder / "out.h5") == content(folder / f"{mpi.COMM_WORLD.rank}.h5")
    with h5py.File(folder / "out.h5") as file:
        assert file.attrs["hdf5_driver"] == ("mpio" if parallel else "serial")


def test_a_failed_write_on_any_rank_keeps_the_old_file_and_the_progress(mpi, folder, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "", "draft")

    with monkeypatch.context() as patch:
        if mpi.COMM_WORLD.rank == (2 if h5py.get_config().mpi else 0):
            patch.setattr(results_file, "write_piece", fail)
        with pytest.raises(rp.RunError, match="No space left"):
            rp.run(STUDY, folder / "out.h5", save_configurations=3)
    assert rp.load(folder / "out.h5").complete


def test_walltime_stops_all_ranks_together(folder):
    results = rp.run(STUDY, folder / "out.h5", realizations=100_000, walltime=1)
    assert not results.complete
    assert [len(case.span) for case in results.values()] == [len(c.span) for c in rp.load(folder / "out.h5").values()]


def test_no_message_is_longer_than_a_piece(mpi, monkeypatch):
    monkeypatch.setattr(world, "_PIECE_BYTES", 1000)
    ranks, sizes = world.World(mpi.COMM_WORLD), []
    post = ranks.post
    ranks.post = lambda rank, message, tag: sizes.append(len(message[0])) or post(rank, message, tag)
    data = bytes(range(256)) * 40
    assert ranks.broadcast(data if ranks.is_root else None) == data
    assert ranks.gather(data[ranks.rank :]) == [data[rank:] for rank in range(ranks.size) if ranks.is_root]
    assert max(sizes) == 1000
    ranks.close()
