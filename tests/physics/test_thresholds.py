import brute_force
import numpy as np
import pytest
from brute_force import six
from configurations import KINDS, isotropic, make, thresholds_and_coordination

import rodperc_mpi as rp
from rodperc_mpi.physics.contacts import all_contacts
from rodperc_mpi.physics.vector_path import available_paths


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_thresholds_match_the_twin_with_the_same_bits_on_every_path(kind, seed, monkeypatch):
    rods = make(kind, seed)
    found = six(rods)
    assert found == pytest.approx(
        brute_force.thresholds(rods), rel=0, abs=1e-14 * (rods.box.max() + rods.lengths.max())
    )
    for path in available_paths():
        monkeypatch.setenv("RODPERC_VECTOR", path)
        assert six(rods).tolist() == found.tolist()


@pytest.mark.parametrize("kind", KINDS)
def test_the_first_guess_changes_nothing(kind):
    rods = make(kind, 7)
    expected = thresholds_and_coordination(rods)
    for factor in (1e-6, 0.5, 0.99, 3, 1e6):
        up_to = factor * max(expected[0].max(), 1e-3 * rods.box.min())
        np.testing.assert_array_equal(thresholds_and_coordination(rods, (0.9 * up_to, up_to)), expected)


@pytest.mark.parametrize("kind", ["spheres", "mono", "cores", "film", "heavy_tail"])
def test_coordination_counts_the_contacts_at_each_threshold(kind):
    rods = make(kind, 3)
    values, coordination = thresholds_and_coordination(rods)
    gaps = np.array([contact[0] for contact in brute_force.contacts(rods, values.max() * 1.01)])
    assert coordination.tolist() == [2 * (gaps <= value * (1 + 1e-12)).sum() / len(rods) for value in values]


def test_cluster_merging_matches_the_twin_on_many_blocks():
    rods = isotropic(np.random.default_rng(1), 9000, 3.0, 45.0)
    found = six(rods)
    listed = [(gap, i, j, image) for gap, i, j, image, _ in all_contacts(rods, found.max()).tolist()]
    assert found.tolist() == brute_force.thresholds_from(rods, listed, found.max()).tolist()


def test_many_nearly_equal_gaps_are_merged_in_order():
    rng = np.random.default_rng(2)
    grid = np.indices((5, 5, 5)).reshape(3, -1).T + 0.5
    centers = np.vstack([grid + rng.normal(0, 1e-7, grid.shape), [[1, 1, 1]]])
    rods = rp.Rods(centers, centers, 0.0, 5)
    assert thresholds_and_coordination(rods, (0, 1.5))[0] == pytest.approx(brute_force.thresholds(rods), rel=1e-13)


def test_a_blob_across_a_face_does_not_wrap():
    rods = rp.Rods([[0.5, 5, 5], [9.5, 5, 5]], [[0, 0, 1]] * 2, 0.0, 10)
    result = rp.thresholds(rods)
    assert result.wrap.tolist() == [9, 10, 10]
    assert result.span.tolist() == [9, 10, 10]


def test_a_rod_through_both_faces_spans_and_wraps_at_zero():
    result = rp.thresholds(rp.Rods([[5, 2, 5]], [[1, 0, 0]], 25.0, 10, core_diameter=1))
    assert result.span.tolist() == [0, 15, 9]
    assert result.wrap.tolist() == [0, 9, 9]


def test_one_sphere_in_a_needle_of_a_box():
    result = rp.thresholds(rp.Rods([[0.5, 0.5, 10]], [[0, 0, 0]], 0.0, [1, 1, 10_000]))
    assert result.span.tolist() == [1, 1, 19_980]
    assert result.wrap.tolist() == [1, 1, 10_000]


def test_a_large_film_in_vacuum_needs_no_list_of_all_pairs():
    rng = np.random.default_rng(3)
    centers = rng.random((30_000, 3)) * [100, 100, 3]
    centers[:2] = [[7, 7, -1], [7, 7, 4]]
    result = rp.thresholds(rp.Rods(centers + np.array([0, 0, 50]), np.zeros((30_000, 3)), 0.0, 100))
    assert (result.wrap[2], result.span[2]) == (95, 98)


@pytest.mark.parametrize("unit", [2.0**-80, 2.0**-30, 2.0**70])
def test_a_change_of_unit_scales_the_thresholds_exactly(unit):
    rods = isotropic(np.random.default_rng(4), 5000, 10.0, 70.0, core=0.1)
    scaled = rp.Rods(rods.centers * unit, rods.axes, rods.lengths * unit, rods.box * unit, 0.1 * unit)
    assert (six(scaled) / unit).tolist() == six(rods).tolist()


def test_wrap_is_the_same_wherever_the_box_is_cut():
    rods = isotropic(np.random.default_rng(6), 20_000, 28.4, 294.0)
    moved = rp.Rods(rods.centers + np.array([100.0, -3000.0, 17.0]), -rods.axes, rods.lengths, rods.box)
    assert rp.thresholds(moved).wrap == pytest.approx(rp.thresholds(rods).wrap, rel=1e-10)
