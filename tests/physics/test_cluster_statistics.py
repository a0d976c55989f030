import brute_force
import numpy as np
import pytest
from configurations import KINDS, MATERIALS, make, scattered
from scipy import stats

import rodperc_mpi as rp
from rodperc_mpi._kernels import clusters
from rodperc_mpi.physics import pair_connectedness as module
from rodperc_mpi.physics.cluster_statistics import ClusterBins, cluster_statistics
from rodperc_mpi.physics.conductors import Conductors
from rodperc_mpi.physics.junctions import junctions
from rodperc_mpi.physics.pair_connectedness import measured_axes
from rodperc_mpi.physics.thresholds import thresholds_with_contacts


def statistics(rods, gaps, contacts=None, phase=0.5):
    bins = ClusterBins(len(rods), tuple(rods.box), rods.periodic)
    contacts = junctions(rods, max(gaps))[0] if contacts is None else contacts
    return bins, cluster_statistics(rods, gaps, bins, range(rods.dimensions), phase, contacts)


def twin_pairs(rods, label, edges):
    axes = measured_axes(rods.periodic)
    centers, box, wraps = rods.centers[:, axes], rods.box[axes], np.array(rods.periodic)[axes]
    i, j = np.nonzero((label[:, None] == label) & ~np.eye(len(rods), dtype=bool))
    apart = np.abs(centers[i] - centers[j])
    apart = np.where(wraps, np.minimum(apart, box - apart), apart)
    distances = np.linalg.norm(apart, axis=1)
    near = distances < edges[-1]
    counts = np.histogram(distances[near], edges, weights=1 / (1 - apart[near] / box * ~wraps).prod(axis=1))[0]
    shells = np.diff(edges ** len(axes)) * np.pi * (4 / 3 if len(axes) == 3 else 1)
    return counts / shells * box.prod() / len(rods) ** 2


@pytest.mark.parametrize("kind", [kind for kind in KINDS | MATERIALS if kind not in ("lattice", "touching_sticks")])
def test_the_statistics_are_the_twins(kind, monkeypatch):
    monkeypatch.setattr(module, "ORIGINS", 1000)
    rods = make(kind, 1)
    found = rp.thresholds(rods)
    middle = min(np.nanmedian([*found.wrap, *found.span]), rods.box.min() / 2) or 0.01
    gaps = [1.23 * middle, 0.0, 0.71 * middle, 1.01 * middle]
    bins, ours = statistics(rods, gaps)
    for name, values in statistics(rods, gaps, thresholds_with_contacts(rods, reach=gaps[0])[1])[1].items():
        assert values.tobytes() == ours[name].tobytes()
    contacts = rp.contacts(rods, gaps[0]) if "fibre" in kind or "strip" in kind else None
    links = (
        list(zip(contacts.gap, contacts.first, contacts.second, contacts.image, strict=True))
        if contacts is not None
        else brute_force.contacts(rods, gaps[0])
    )
    for row, gap in enumerate(gaps):
        near = [link[1:] for link in links if link[0] <= gap]
        label, percolating = brute_force.cluster_labels(rods, near)
        percolating = percolating if any(rods.periodic) else brute_force.spanning_labels(rods, label, gap)
        sizes = np.array([(label == each).sum() for each in set(label.tolist()) - percolating], float)
        degrees = np.bincount(np.array([link[:2] for link in near], int).ravel(), minlength=len(rods))
        expected = {
            "percolating_share": 1 - sizes.sum() / len(rods),
            "mean_cluster_size": (sizes**2).sum() / max(sizes.sum(), 1),
            "cluster_size_distribution": np.histogram(sizes, bins.sizes)[0] / np.diff(bins.sizes) / len(rods),
            "contact_distribution": np.bincount(np.minimum(degrees, 63), minlength=64) / len(rods),
            "pair_connectedness": twin_pairs(rods, label, bins.distances),
        }
        for name, values in expected.items():
            assert ours[name][row] == pytest.approx(values), (name, gap)


STICKS = {"lengths": {"kind": "lognormal", "mean": 3, "scaled_variance": 0.2}, "diameter": 0.2}
SPECIES = [STICKS | {"name": "wire", "share": 0.7}, STICKS | {"name": "glass", "share": 0.3, "conducts": False}]


@pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
@pytest.mark.parametrize("gaps", [[0.0], [0.3, 0.05]], ids=str)
@pytest.mark.parametrize(
    "keys",
    [
        STICKS,
        STICKS | {"persistence_length": 2},
        STICKS | {"thickness": 1.5},
        STICKS | {"dimensions": 2, "stacked": True, "sag_length": 1},
        {"species": SPECIES},
        {"species": SPECIES, "dimensions": 2, "stacked": True},
    ],
    ids=["straight", "wavy", "coating", "stacked", "insulators", "stacked insulators"],
)
def test_rods_that_are_added_have_the_statistics_of_those_that_it_took(keys, gaps):
    study = keys | {"find": "density", "gap": 0.1, "hard": False, "box": 14, "realizations": 6}
    case, plain = rp.run(study, clusters_at=gaps)["case"], rp.run(study)["case"]
    assert all(case.data[name].tobytes() == values.tobytes() for name, values in plain.data.items())
    for k in range(6):
        alone = statistics(Conductors.of(case.rods(k)).rods, gaps)[1]
        for name in ("percolating_share", "mean_cluster_size", "contact_distribution"):
            assert case.data[name][k].tolist() == alone[name].tolist()


def test_the_contacts_within_a_gap_keep_their_order():
    contacts = junctions(scattered(np.random.default_rng(0), 160, 1.0, 5.0), 0.5)[0][::-1].copy()
    for gap in (-1, contacts["gap"][40], 0.5):
        assert clusters.within(contacts, gap).tobytes() == contacts[contacts["gap"] <= gap].tobytes()


def test_a_blob_across_a_face_does_not_percolate():
    rods = rp.Rods([[0.5, 5, 5], [9.5, 5, 5], [5, 5, 5]], [[0, 0, 1]] * 3, 2, 10)
    found = statistics(rods, [1.5, 4.5])[1]
    assert found["percolating_share"].tolist() == [0, 1] and found["mean_cluster_size"].tolist() == [5 / 3, 0]


def test_some_origins_give_all_pairs_on_average(monkeypatch):
    rods = scattered(np.random.default_rng(0), 160, 0.0, 5.0)
    assert len(set(rp.clusters(rods, 2.0))) == 1
    sampled = np.mean([statistics(rods, [2.0], phase=(k + 0.5) / 10)[1]["pair_connectedness"] for k in range(10)], 0)
    monkeypatch.setattr(module, "ORIGINS", 1000)
    assert sampled == pytest.approx(statistics(rods, [2.0])[1]["pair_connectedness"])


@pytest.mark.statistical
@pytest.mark.parametrize(
    "domain",
    [{"box": 12}, {"box": 40, "dimensions": 2}, {"device": [12, 12, 12], "gap": 0.5, "junction_resistance": 1}],
    ids=str,
)
def test_spheres_have_poissons_contacts_and_are_connected_within_the_gap(domain):
    keys = {"lengths": {"kind": "mono", "length": 0}, "number_density": 1, "clusters_at": [0.8]} | domain
    case = rp.run(keys, realizations=100)["case"]
    mean, error = case.average("contact_distribution")
    if "box" in domain:
        law = stats.poisson(np.pi * 0.8**2 * (1 if "dimensions" in domain else 4 / 3 * 0.8)).pmf(range(7))
        assert (np.abs(mean[0, :7] - law) < 4 * error[0, :7] + 1e-3 * law).all()
    edges, (mean, error) = np.array(case.parameters["pair_distance_edges"]), case.average("pair_connectedness")
    within = (edges[1:] <= 0.8) & (edges[:-1] > 0.3)
    assert (np.abs(mean[0, within] - 1) < 4 * error[0, within]).all() and within.sum() > 8
    assert mean[0, -1] < 0.1


@pytest.mark.statistical
def test_a_network_of_all_rods_is_connected_at_every_distance():
    case = rp.run(lengths={"kind": "mono", "length": 0}, rods=3000, box=14, clusters_at=[1.6], realizations=40)["case"]
    (mean, error), edges = case.average("pair_connectedness"), np.array(case.parameters["pair_distance_edges"])
    used = edges[:-1] > 0.15
    assert (np.abs(mean[0, used] - 1) < 4.5 * error[0, used]).all() and error[0, used].max() < 0.1


@pytest.mark.long
@pytest.mark.statistical
@pytest.mark.parametrize(
    ("keys", "tau"),
    [
        ({"lengths": {"kind": "mono", "length": 0}, "number_density": 0.341889 * 6 / np.pi, "clusters_at": [1]}, 2.189),
        (
            {"lengths": {"kind": "mono", "length": 1}, "number_density": 5.63726, "dimensions": 2, "clusters_at": [0]},
            187 / 91,
        ),
    ],
    ids=["bulk", "plane"],
)
def test_cluster_sizes_at_the_threshold_fall_with_fishers_exponent(keys, tau):
    case = rp.run(keys, rods=1_000_000, realizations=30)["case"]
    edges, (mean, error) = np.array(case.parameters["cluster_size_edges"]), case.average("cluster_size_distribution")
    used = (edges[:-1] >= 128) & (edges[1:] <= 8192)
    x = np.log(edges[:-1] * (edges[1:] - 1))[used] / 2
    (slope, _), covariance = np.polyfit(x, np.log(mean[0, used]), 1, w=(mean[0, used] / error[0, used]), cov="unscaled")
    # Corrections to scaling, which fall as about s ** -0.7, are allowed 0.02 at these sizes.
    assert abs(-slope - tau) < 3 * np.sqrt(covariance[0, 0]) + 0.02
