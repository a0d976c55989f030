import dataclasses

import brute_force
import numpy as np
import pytest
from configurations import KINDS, isotropic, make

import rodperc_mpi as rp
from rodperc_mpi._kernels import contacts as kernel
from rodperc_mpi.physics.contacts import all_contacts, plan_search
from rodperc_mpi.physics.rods import segments_of
from rodperc_mpi.physics.search_hints import SearchHints


def as_dict(found):
    gaps = {}
    for gap, i, j, image, _ in found.tolist():
        image = tuple(image.tolist())
        gaps[i, j, max(image, tuple(-x for x in image)) if i == j else image] = gap
    assert len(gaps) == len(found), "a contact is listed twice"
    return gaps


def search(rods, up_to, **changes):
    plan = dataclasses.replace(plan_search(segments_of(rods), SearchHints.of(rods), up_to), **changes)
    return as_dict(kernel.Search().run(segments_of(rods), plan, -1.0, up_to, 500_000, None, -1))


@pytest.mark.parametrize("kind", KINDS)
def test_contacts_match_the_twin_however_the_box_is_divided(kind, vector_path):
    for seed in range(2):
        rods = make(kind, seed)
        up_to = 0.6137 * (rods.box.prod() / len(rods)) ** (1 / 3) / (20 if kind == "slender" else 1)
        expected = {(i, j, image): gap for gap, i, j, image in brute_force.contacts(rods, up_to)}
        found = search(rods, up_to)
        assert found == pytest.approx(expected, rel=0, abs=1e-14 * (rods.box.max() + rods.lengths.max()))
        assert search(rods, up_to, leaf_size=2, blocks=[3, 2, 4]) == found
        assert search(rods, up_to, slender=True) == search(rods, up_to, slender=False) == found
        assert search(rods, up_to, leaf_size=10**6, blocks=[1, 1, 1]) == found


@pytest.mark.parametrize("angle", [0.0, *10.0 ** -np.arange(1, 14)])
@pytest.mark.parametrize("length", [1e3, 1e4])
def test_long_nearly_parallel_rods_are_found_at_exactly_their_gap(angle, length, vector_path):
    rng = np.random.default_rng(5)
    for _ in range(10):
        u, side = np.linalg.qr(rng.normal(size=(3, 2)))[0].T
        offset = rng.uniform(-1, 1) * length * u + side + rng.normal(size=3) * 0.3
        centers = np.array([[0, 0, 0], offset]) + 2 * length
        rods = rp.Rods(centers, [u, u + angle * rng.normal(size=3)], length, 4 * length)
        half = length / 2
        expected = brute_force.segment_distance(
            np.diff(rods.centers, axis=0)[0], rods.axes[0], half, rods.axes[1], half
        )
        (gap,) = all_contacts(rods, float(expected) + 1)["gap"]
        assert gap == pytest.approx(expected, rel=0, abs=2e-15 * length)
        assert len(all_contacts(rods, gap)) == 1
        assert len(all_contacts(rods, np.nextafter(gap, -1))) == 0


@pytest.mark.parametrize("aspect", [20, 1e4])
def test_the_float32_filter_loses_nothing_in_a_large_box(aspect, monkeypatch, vector_path):
    count = 30_000
    rods = isotropic(np.random.default_rng(2), count, aspect, (count * np.pi / 2 * aspect**2) ** (1 / 3))
    found = as_dict(all_contacts(rods, 1.0))
    monkeypatch.setenv("RODPERC_VECTOR", "portable")
    wider = search(rods, 3.0, blocks=[1, 2, 5])
    assert found == {pair: gap for pair, gap in wider.items() if gap <= 1.0}
    expected = count / 2 * (1 + 4 / aspect + 8 / (3 * aspect**2))
    assert len(found) == pytest.approx(expected, abs=4 * np.sqrt(expected))


def test_a_list_longer_than_the_first_buffer_is_whole():
    rods = rp.Rods(np.full((400, 3), 5.0), np.ones((400, 3)), 1.0, 10)
    assert len(all_contacts(rods, 0.5)) == 400 * 399 // 2


def test_a_hopeless_list_is_refused_before_any_search(monkeypatch):
    monkeypatch.delattr("rodperc_mpi.physics.contacts.kernels")
    with pytest.raises(rp.InputError, match="too many to list"):
        all_contacts(isotropic(np.random.default_rng(0), 2000, 10.0, 68.0), 1000.0)


def test_a_gap_of_many_boxes_is_refused():
    with pytest.raises(rp.InputError, match="limit for this box is 40"):
        all_contacts(rp.Rods([[0, 0, 0]], [[0, 0, 1]], 0, 1), 41.0)
