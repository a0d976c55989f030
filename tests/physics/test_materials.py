"""Diameters, fibres, planes and open axes, against the plain twins."""

import dataclasses

import brute_force
import numpy as np
import pytest
from brute_force import six
from configurations import MATERIALS, make, scattered, thresholds_and_coordination

import rodperc_mpi as rp
from rodperc_mpi.physics import contacts
from rodperc_mpi.physics.junctions import junctions
from rodperc_mpi.physics.rods import some_of
from rodperc_mpi.physics.search_hints import SearchHints
from rodperc_mpi.physics.vector_path import available_paths


def counts(rods, gap):
    found = rp.critical_counts(rods, gap)
    return np.concatenate([found.span, found.wrap])


def listed(rods, gap):
    found = rp.contacts(rods, gap)
    return [part.tolist() for part in (found.first, found.second, found.image, found.gap)]


def spacing(rods):
    return (rods.box.prod() / len(rods)) ** (1 / rods.dimensions)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", MATERIALS)
def test_thresholds_and_counts_match_the_twin(kind, seed):
    rods = make(kind, seed)
    assert six(rods) == pytest.approx(brute_force.thresholds(rods), rel=0, abs=1e-13 * rods.box.max(), nan_ok=True)
    for gap in (0, 0.7131 * spacing(rods)):
        np.testing.assert_array_equal(counts(rods, gap), brute_force.critical_counts(rods, gap))


@pytest.mark.parametrize("kind", MATERIALS)
def test_no_path_plan_or_guess_changes_a_bit(kind, monkeypatch):
    rods, plan = make(kind, 2), contacts.plan_search
    gap = 0.4137 * spacing(rods)
    expected = thresholds_and_coordination(rods), listed(rods, gap), counts(rods, gap)
    changes = {"leaf_size": 2, "blocks": [3, 2, 4 if rods.dimensions == 3 else 1]}
    for path in available_paths():
        monkeypatch.setenv("RODPERC_VECTOR", path)
        for factor in (1e-6, 0.5, 1e6):
            guess = factor * gap * np.array([0.9, 1])
            np.testing.assert_equal(thresholds_and_coordination(rods, tuple(guess)), expected[0])
        np.testing.assert_equal((listed(rods, gap), counts(rods, gap)), expected[1:])
        monkeypatch.setattr(contacts, "plan_search", lambda *given: dataclasses.replace(plan(*given), **changes))


@pytest.mark.parametrize("kind", MATERIALS)
def test_the_hints_of_unlike_rods_change_no_bit(kind):
    rods = make(kind, 2)
    points = np.random.default_rng(1).random((len(rods), rods.dimensions)) * rods.box
    hints = SearchHints.of(rp.Rods(points, points, 0.0, rods.box))
    np.testing.assert_equal(thresholds_and_coordination(rods, hints=hints), thresholds_and_coordination(rods))


@pytest.mark.parametrize("kind", sorted(MATERIALS.keys() - {"touching_sticks"}))
def test_junctions_and_clusters_match_the_twin(kind):
    rods = make(kind, 3)
    gap = 0.3 * spacing(rods)
    found, places = junctions(rods, gap)
    ours = [
        (c["first"], c["second"], tuple(c["image"][: rods.dimensions]), c["gap"], *at)
        for c, at in zip(found, places, strict=True)
    ]
    ours, theirs = (
        sorted(each, key=lambda j: (*j[:3], round(j[4], 6), j[5])) for each in (ours, brute_force.junctions(rods, gap))
    )
    assert [j[:3] for j in ours] == [j[:3] for j in theirs] != []
    assert np.array([j[3:] for j in ours]) == pytest.approx(np.array([j[3:] for j in theirs]), abs=1e-8)
    assert rp.contacts(rods, gap).gap.tolist() == sorted(found["gap"])
    labels = np.arange(len(rods))
    for i, j, *_ in theirs:
        labels[labels == labels[j]] = labels[i]
    found = rp.clusters(rods, gap)
    assert (np.equal.outer(found, found) == np.equal.outer(labels, labels)).all()


@pytest.mark.parametrize(
    "kind", ["mono", "cores", "lattice", "parallel", "sticks", "touching_sticks", "hybrid", "longer_than_box"]
)
def test_cutting_rods_into_segments_changes_nothing(kind):
    rods, rng = make(kind, 4), np.random.default_rng(0)
    cuts = (np.linspace(0, 1, 5) if k % 2 else np.sort([0, 1, *rng.random(k % 5)]) for k in range(len(rods)))
    paths = [start + at[:, None] * (end - start) for (start, end), at in zip(rods.paths, cuts, strict=True)]
    # Off the faces, where rounding would pick another image of a whole rod.
    shift = 0.0123 * rods.box
    rods = rp.Rods(rods.centers + shift, rods.axes, rods.lengths, rods.box, diameters=rods.diameters)
    cut, gap = (
        rp.Rods.from_paths([path + shift for path in paths], rods.box, diameters=rods.diameters),
        0.6137 * spacing(rods),
    )
    assert six(cut) == pytest.approx(six(rods), abs=1e-12)
    assert counts(cut, gap).tolist() == counts(rods, gap).tolist()
    tables = []
    for found, places in (junctions(each, gap) for each in (rods, cut)):
        table = np.column_stack([found["first"], found["second"], found["image"], found["gap"], places])
        tables.append(table[np.lexsort(table.T[4::-1])])
    assert tables[1] == pytest.approx(tables[0], abs=1e-9)


def test_the_critical_count_is_the_first_that_percolates():
    rods = scattered(np.random.default_rng(0), 20_000, 1.0, 40.0, 2)
    for which, count in enumerate(counts(rods, 0.0).astype(int)):
        assert six(some_of(rods, np.arange(count)))[which] == 0 < six(some_of(rods, np.arange(count - 1)))[which]


def test_sticks_cross_as_often_as_they_must_and_at_exactly_zero():
    found = rp.contacts(scattered(np.random.default_rng(1), 100_000, 1e-6, 1e-4, 2), 0.0)
    assert len(found) == pytest.approx(1e6 / np.pi, abs=4 * 1.2 * np.sqrt(1e6 / np.pi))
    assert found.image.shape == (len(found), 2)
    assert (np.diff(found.first.astype(np.int64) * 100_000 + found.second) > 0).all()


def test_a_fibre_has_no_contact_with_itself_but_has_with_its_image():
    loop = rp.Rods.from_paths([[[1, 1], [4, 4], [4, 1], [1, 4]]], [20, 3.5])
    found = rp.contacts(loop, 0.6)
    assert found.image.tolist() == [[0, -1]] * 2 and found.gap == pytest.approx(0.5)
