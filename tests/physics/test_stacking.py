"""Stacked wires against their twin, and in their limits."""

import pickle

import brute_force
import dense_circuits
import numpy as np
import plain_stacking
import pytest
from configurations import scattered, walks

import rodperc_mpi as rp
from rodperc_mpi._kernels import stacking as kernel
from rodperc_mpi.physics.contacts import on_pile
from rodperc_mpi.physics.rods import some_of

FILMS = {
    "sticks": lambda rng: scattered(rng, 90, 1.0, 3.0, 2),
    "thick_and_thin": lambda rng: scattered(
        rng, 70, rng.uniform(0.2, 3, 70), 4.0, 2, diameters=rng.uniform(0.01, 0.1, 70)
    ),
    "many_supports": lambda rng: scattered(rng, 24, 4.0, np.array([1.5, 2.0]), 2, diameters=0.02),
    "open": lambda rng: scattered(rng, 70, 1.5, 3.0, 2, diameters=0.03, periodic=False),
    "fibres": lambda rng: walks(rng, 30, 1.0, 4.0, 2, diameters=0.05),
    "fibres_longer_than_box": lambda rng: walks(rng, 6, 2.0, np.array([2.0, 3.0]), 2, bend=1.5),
}
CASES = [(kind, sag) for kind in FILMS for sag in (None, 0.3, 0.02) if sag or "fibres" not in kind]


def film(kind, seed):
    rods = FILMS[kind](np.random.default_rng(seed))
    return some_of(rods, np.flatnonzero(rods.lengths))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("kind", "sag"), CASES)
def test_gaps_thresholds_counts_and_conductivities_match_the_twin(kind, sag, seed):
    rods = film(kind, seed)
    wires, plain = rods.stacked(sag), plain_stacking.junctions(rods, sag)
    ours = rp.contacts(wires, 1e9)
    found = sorted(zip(ours.first, ours.second, ours.gap, strict=True))
    assert np.array(found) == pytest.approx(np.array(sorted((i, j, gap) for i, j, _, gap, *_ in plain)), abs=1e-9)
    touching = [each for each in plain if each[3] == 0]
    assert 0 < len(touching) == len(rp.contacts(wires, 0)) and (len(touching) < len(plain) or sag == 0.02)

    links = [(gap, i, j, image) for i, j, image, gap, *_ in plain]
    assert brute_force.six(wires) == pytest.approx(
        brute_force.thresholds_from(rods, links, np.inf), abs=1e-9, nan_ok=True
    )
    counts = rp.critical_counts(wires)
    for axis in np.flatnonzero(np.isfinite(counts.wrap) & (counts.wrap > 1)):
        first = (some_of(wires, np.arange(int(counts.wrap[axis]) - less)) for less in (0, 1))
        assert [rp.thresholds(each).wrap[axis] == 0 for each in first] == [True, False]
    if len(plain) < 400:
        sigma = rp.conductivity(wires, resistance_per_length=2)
        assert sigma == pytest.approx(
            dense_circuits.conductivity(rods, touching, None, 1, 2), rel=5e-3, abs=1e-9, nan_ok=True
        )


@pytest.mark.parametrize("sag", [None, 0.1])
def test_no_vector_path_changes_a_bit(sag, vector_path, monkeypatch):
    wires = scattered(np.random.default_rng(3), 4000, 1.0, 10.0, 2).stacked(sag)
    ours = rp.contacts(wires, 1e9)
    monkeypatch.setenv("RODPERC_VECTOR", "portable")
    assert ours.gap.tobytes() == rp.contacts(pickle.loads(pickle.dumps(wires)), 1e9).gap.tobytes()


@pytest.mark.parametrize("sag", [None, 0.1])
def test_wires_keep_their_heights_when_the_electrodes_cut_them(sag):
    """What lies outside the electrodes still holds up the wires inside."""
    rods = scattered(np.random.default_rng(5), 110, 1.3, 3.0, 2, periodic=False)
    inside = [
        each
        for each in plain_stacking.junctions(rods, sag)
        if each[3] == 0
        and 0.5 < (at := rods.paths[each[0]][0] + each[4] * rods.axes[each[0]])[0] < 2.5
        and 0 < at[1] < 3
    ]
    flow = rp.currents(rods.stacked(sag), electrode_depth=0.5, resistance_per_length=1)
    joined = np.sort([flow.rod[flow.first[flow.is_junction]], flow.rod[flow.second[flow.is_junction]]], axis=0).T
    assert len(inside) > 30 and sorted(joined.tolist()) == sorted([i, j] for i, j, *_ in inside)


@pytest.mark.parametrize("kind", ["sticks", "fibres_longer_than_box"])
def test_a_vanishing_sag_length_is_the_plane(kind):
    rods = film(kind, 4)
    stacked, plane = rp.contacts(rods.stacked(1e-12), 0), rp.contacts(rods, 0)
    assert (stacked.first.tolist(), stacked.second.tolist()) == (plane.first.tolist(), plane.second.tolist())
    assert rp.conductivity(rods.stacked(1e-12)) == pytest.approx(rp.conductivity(rods), rel=1e-3)
    assert rp.resistance(rods.stacked(1e-12)) == pytest.approx(rp.resistance(rods), rel=1e-3)


def test_ties_touch_and_a_wire_balances_level_on_one_support():
    rungs = [[[x, 1], [x, 9]] for x in (2, 4, 5, 8)]
    assert len(rp.contacts(rp.Rods.from_paths([*rungs, [[1, 5], [9, 5]]], 20).stacked(), 0)) == 4
    seesaw = rp.Rods.from_paths([[[5, 1], [5, 9]], [[3, 5], [7, 5]]], 20, 0.1).stacked()
    pile = on_pile(seesaw).pile
    assert kernel.heights(np.ones(2, np.int32), np.array([0.0, 4.0]), pile) == pytest.approx([0.15, 0.15])


def test_crossings_that_do_not_wrap_have_no_threshold_to_wrap():
    found = rp.thresholds(rp.Rods([[5, 5], [5, 5]], [[1, 0], [0, 1]], 4, 10).stacked())
    assert (found.span.tolist(), found.wrap.tolist()) == ([6, 6], [np.inf, np.inf])


@pytest.mark.parametrize(
    ("rods", "sag", "words"),
    [
        (rp.Rods([[1, 1, 1]], [[0, 0, 1]], 1, 5), None, "only wires in a plane"),
        (film("fibres", 0), None, "give a sag_length"),
        (film("sticks", 0), 0, "above 0"),
        (film("sticks", 0), -1, "at least 0"),
    ],
)
def test_what_cannot_be_stacked_is_refused(rods, sag, words):
    with pytest.raises(rp.InputError, match=words):
        rods.stacked(sag)
