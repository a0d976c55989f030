"""Cluster statistics and users' own observables in whole runs, and getting the rods back."""

import json
import shutil
import sys
import threading
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from launch import content
from observables import OBSERVE

import rodperc_mpi as rp

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
DATA = Path(__file__).parents[1] / "data"
STUDY, STORED = DATA / "observed.toml", DATA / "version-3-observed.h5"
PENETRABLE = {"lengths": {"kind": "mono", "length": 4}, "rods": 80, "box": 12, "realizations": 12}
HARD = PENETRABLE | {"core_diameter": 1, "replicas": 2, "burn_in": 20, "spacing": 3}


@pytest.mark.parametrize("source", ["file", "memory"])
def test_observables_and_clusters_are_those_of_the_rods_that_come_back(source):
    results = rp.load(STORED) if source == "file" else rp.run(STUDY, observe=OBSERVE)
    for name, case in results.items():
        for k in (4, 0, 1, 3, 2):
            rods = case.rods(k)
            assert case.data["count"][k] == len(rods) and (case.data["first/axis"][k] == rods.axes[:2, :2]).all()
            conductors = len(rods) if rods.species is None else (rods.species == "wire").sum()
            mean = case.data["contact_distribution"][k, 0] @ np.arange(64)
            assert mean == pytest.approx(2 * len(rp.contacts(rods, 0.6)) / conductors), name
        if name != "device" and "wrap" in case.data:
            assert ((case.data["percolating_share"] > 0) == (np.nanmin(case.wrap, 1)[:, None] <= [0.6, 0.2])).all()


@pytest.mark.long
def test_ranks_and_restarts_change_no_bit_and_the_stored_file_extends(tmp_path):
    rp.run(STUDY, tmp_path / "ranks.h5", observe=OBSERVE, realizations=7, ranks=2)
    for count in (2, 7):
        fresh = rp.run(STUDY, tmp_path / "grown.h5", observe=dict(reversed(OBSERVE.items())), realizations=count)
    assert content(tmp_path / "grown.h5") == content(tmp_path / "ranks.h5")
    extended = rp.run(STUDY, shutil.copy(STORED, tmp_path), observe=OBSERVE, realizations=7)
    for name, case in fresh.items():
        for key, values in case.data.items():
            if case.parameters["replicas"]:  # a chain goes on from its stored state, with other moves
                values = rp.load(STORED)[name].data[key]
            slack = 5e-3 if "resist" in key else 1e-9
            assert extended[name].data[key][: len(values)] == pytest.approx(values, rel=slack, nan_ok=True)
        assert [job["realizations"] for job in extended[name].jobs] == [5, 2]


def test_what_is_measured_on_added_rods_comes_with_their_own_density(rodperc):
    study = {"lengths": {"kind": "mono", "length": 1}, "dimensions": 2, "find": "density", "box": 6, "realizations": 9}
    case = rp.run(study, "out.h5", clusters_at=[0], observe={"count": len})["case"]
    row = case.summary()
    assert row["final_number_density"] == pytest.approx(case.data["count"].mean() / 36)
    assert row["final_number_density"] > 1.05 * case.summary("span")["number_density_c"]
    printed = rodperc("summary out.h5").stdout
    assert printed.index("critical density") < printed.index("final density") < printed.index("P_inf")


def test_an_observable_takes_no_column_of_another_case(tmp_path):
    gaps = rp.run(PENETRABLE, tmp_path / "a.h5", name="gaps")["gaps"]
    counts = {"lengths": PENETRABLE["lengths"], "find": "density", "gap": 1, "box": 12, "realizations": 2}
    rp.run(counts, tmp_path / "b.h5", observe={"span_x": lambda _: 7})
    table = rp.merge([tmp_path / "a.h5", tmp_path / "b.h5"], tmp_path / "all.h5").table()
    np.testing.assert_array_equal(table["span_x"], [*gaps.span[:, 0], np.nan, np.nan])
    assert table["observed.span_x"][-2:].tolist() == [7, 7]


def test_watching_changes_no_threshold():
    plain, watched = rp.run(HARD), rp.run(HARD, clusters_at=[3, 0.1], observe=OBSERVE)
    assert all(watched["case"].data[key].tobytes() == values.tobytes() for key, values in plain["case"].data.items())


def test_the_pair_connectedness_can_be_left_out(rodperc):
    line = "run --lengths mono:length=4 --rods 80 --box 12 --realizations 2 --pair-connectedness false"
    assert "pair_connectedness has no effect" in rodperc(f"{line} -o plain.h5").stderr
    rodperc(f"{line} --clusters-at 1")
    assert rp.load("rodperc.h5")["case"].data.keys() & {"pair_connectedness", "contact_distribution"} == {
        "contact_distribution"
    }


def test_no_code_is_stored(tmp_path):
    def secret(rods):
        return len("a text that only the code holds") + len(rods)

    rp.run(PENETRABLE, tmp_path / "out.h5", observe={"size": secret})
    assert b"only the code holds" not in (tmp_path / "out.h5").read_bytes()
    with pytest.raises(rp.InputError, match="holds the observable 'size'"):
        rp.run(PENETRABLE, tmp_path / "out.h5", realizations=20)


@pytest.mark.long
@pytest.mark.parametrize("study", [PENETRABLE, HARD], ids=["penetrable", "hard"])
@pytest.mark.parametrize("fault", ["1 / 0", "sys.exit(3)", "[1, 2]", "None"])
def test_a_fault_of_the_users_is_shown_and_costs_no_other_realization(study, fault, tmp_path):
    calls = []

    def fragile(rods):
        calls.append(rods)
        return eval(fault, {"sys": sys}) if len(calls) == 6 else rods.centers[0, 0]

    with pytest.raises(rp.RunError, match=r"(?s)observable 'x'.* on realization \d+ of case 'case'.*test_observe\.py"):
        rp.run(study, tmp_path / "out.h5", observe={"x": fragile})
    assert len(rp.load(tmp_path / "out.h5")["case"].index) >= 3
    mended = {"x": lambda rods: rods.centers[0, 0]}
    with pytest.raises(rp.InputError, match="does not give the value"):
        rp.run(study, tmp_path / "out.h5", observe={"x": lambda rods: rods.centers[0, 1]})
    whole = rp.run(study, tmp_path / "out.h5", observe=mended)
    assert (whole["case"].data["x"] == rp.run(study, observe=mended)["case"].data["x"]).all()
    assert sum(job["realizations"] for job in whole["case"].jobs) <= 12


def test_a_traceback_comes_back_from_the_ranks(tmp_path):
    bad = rp.run(PENETRABLE)["case"].rods(7).centers[0, 0]

    def fragile(rods):
        return {"good": 1}["bad" if rods.centers[0, 0] == bad else "good"]

    with pytest.raises(rp.RunError, match=r"(?s)realization 7.*in fragile.*KeyError: 'bad'"):
        rp.run(PENETRABLE, tmp_path / "out.h5", observe={"x": fragile}, ranks=2)
    lock = threading.Lock()
    with pytest.raises(rp.InputError, match="cannot be sent to other ranks"):
        rp.run(PENETRABLE, observe={"x": lambda _: lock.locked()}, ranks=2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"observe": [len]}, "dict of functions"),
        ({"observe": {"x": 3}}, "dict of functions"),
        ({"observe": {"": len}}, "one line of text"),
        ({"observe": {"span": len}}, "use the name 'span' already"),
        ({"observe": {"restart": len}}, "use the name 'restart' already"),
        ({"observe": {"x": lambda _: [1], "x_0": len}}, "use the name 'x_0' already"),
        ({"observe": {"span_x": len}}, "use the name 'span_x' already"),
        ({"observe": {"n": len, "n_error": len}}, "use the name 'n_error' already"),
        ({"clusters_at": []}, "one or more numbers"),
        ({"clusters_at": [1, 1]}, "each once"),
        ({"clusters_at": [-1]}, "from 0"),
        ({"clusters_at": [13]}, "wider than the box"),
        ({"clusters_at": ["1nm"]}, "has no unit"),
        ({"clusters_at": [11], "rods": 1e5}, "too many to list"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(rp.InputError, match=message):
        rp.run(PENETRABLE, **keys)


@pytest.mark.parametrize("realization", [-1, 12, 1.0])
def test_rods_that_do_not_exist_are_refused(realization):
    with pytest.raises(rp.InputError, match="realization"):
        rp.run(PENETRABLE)["case"].rods(realization)


def test_means_come_with_errors_in_rows_and_arrays():
    case = rp.run(PENETRABLE, clusters_at="1500pm", unit="nm", observe={"x": lambda rods: rods.centers[0, 0]})["case"]
    row, values = case.summary(), case.data["mean_cluster_size"]
    assert values.shape == (12, 1) and row["mean_cluster_size_at_1.5"] == pytest.approx(values.mean())
    assert case.average("x") == pytest.approx((row["observed.x"], case.data["x"].std(ddof=1) / 12**0.5))
    assert row["observed.x_error"] == pytest.approx(case.average("x")[1], rel=0.1)


@pytest.mark.long
def test_analyze_gives_the_clusters_of_the_run_and_both_are_drawn(rodperc):
    rows = json.loads(rodperc("analyze --case hard --clusters-at 0.6,0.2 --json -o frames.h5", STORED).stdout)
    stored, frames = rp.load(STORED)["hard"].data, rp.load("frames.h5")["frames"].data
    assert [row["mean_cluster_size"] for row in rows] == stored["mean_cluster_size"][:2].tolist()
    assert (frames["pair_connectedness"] == stored["pair_connectedness"][:2]).all()
    assert "mean cluster size at 0.6 0.2" in rodperc("analyze --case hard --clusters-at 0.6,0.2", STORED).stdout
    drawn = {Path(line).stem for line in rodperc("plot frames.h5").stdout.split()}
    assert {"percolating_share", "mean_cluster_size", "cluster_sizes", "contacts", "pair_connectedness"} < drawn


def test_xarray_knows_every_dimension(tmp_path):
    rp.run(STUDY, path := tmp_path / "out.h5", observe=OBSERVE)
    with xarray.open_dataset(path, group="cases/hard", engine="h5netcdf") as hard:
        assert hard["span"].dims == ("realization", "axis")
        assert hard["pair_connectedness"].sel(cluster_gap=0.2).dims == ("realization", "pair_distance")
    with h5py.File(path) as file:
        datasets = []
        file.visititems(lambda _, item: datasets.append(item) if isinstance(item, h5py.Dataset) else None)
        assert all(len(dimension) == 1 for each in datasets if not each.is_scale for dimension in each.dims)
        assert all(
            len(dimension[0]) == size
            for each in datasets
            if not each.is_scale
            for dimension, size in zip(each.dims, each.shape, strict=True)
        )
