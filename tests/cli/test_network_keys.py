import json

import h5py
import numpy as np
import pytest

import rodperc_mpi as rp
from rodperc_mpi.model.measurements.removal import after_removal

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
BIMODAL = {"kind": "bimodal", "long": 12, "short": 3, "long_fraction": 0.2}


@pytest.mark.long
def test_a_study_and_analyze_store_the_conductivity_and_plot_it_against_loading(rodperc):
    flags = "--lengths mono:length=5 --rods 300 --number-density 0.01,0.02 --core-diameter 0,0.5 --replicas 1"
    rows = json.loads(rodperc(f"run {flags} --realizations 2 --decay-length 0.3 --save-configurations 1 --json").stdout)
    assert rows[1]["conductivity"] > 3 * rows[0]["conductivity"] > 0
    assert rows[0]["critical_distance_estimate"] == pytest.approx(np.exp(-2 * rows[0]["delta_c"] / 0.3))
    frames = json.loads(rodperc("analyze rodperc.h5 --decay-length 0.3 --json").stdout)
    for frame, case in zip(frames, rp.load("rodperc.h5").values(), strict=True):
        assert frame["conductivity"] == case.data["conductivity"][0].tolist()
        assert case.data["critical_distance_estimate"] == pytest.approx(np.exp(-2 * case.wrap / 0.3))
    assert "sigma" in rodperc("summary rodperc.h5").stdout
    assert {"figures/conductivity.png", "figures/conductivity_hard.png"} <= set(
        rodperc("plot rodperc.h5").stdout.split()
    )


def test_a_decay_length_that_would_list_too_many_contacts_is_refused_before_any_work(rodperc):
    result = rodperc("run --lengths mono:length=5 --decay-length 200")
    assert result.returncode == 2 and "decay_length" in result.stderr


@pytest.mark.long
def test_long_rods_carry_the_network(rodperc):
    keys = {"lengths": BIMODAL, "rods": 4000, "realizations": 12, "cluster_lengths": True, "remove_volume": 0.3}
    case = rp.run(keys, "out.h5")["case"]
    row = case.summary()
    assert case.data["sample_counts"].tolist() == [[3200, 800]] * 12
    assert row["cluster_mean_length"] > row["mean_length"] + 5 * row["cluster_mean_length_error"]
    assert row["delta_c"] < row["delta_c_without_random"] < row["delta_c_without_longest"] - 5 * row["delta_c_error"]
    with h5py.File("out.h5") as file:
        assert file["cases/case"].attrs["length_bins"].tolist() == [3, 12]
    assert {"figures/cluster_lengths.png", "figures/removal.png"} <= set(rodperc("plot out.h5").stdout.split())


def test_removing_the_volume_of_the_long_rods_leaves_the_short_ones():
    rng = np.random.default_rng(0)
    lengths = rng.permutation(np.repeat([12.0, 3.0], [50, 200]))
    rods = rp.Rods(rng.random((250, 3)) * 20, rng.normal(size=(250, 3)), lengths, 20, core_diameter=0.3)
    share = 50 * 12.2 / (50 * 12.2 + 200 * 3.2)
    short = rp.Rods(rods.centers[lengths == 3], rods.axes[lengths == 3], 3, 20, 0.3)
    found = after_removal(rods, np.ones(3), share, np.random.SFC64(1))
    assert found["wrap_without_longest"].tolist() == rp.thresholds(short).wrap.tolist()
    assert (found["wrap_without_random"] >= rp.thresholds(rods).wrap).all()
