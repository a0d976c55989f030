"""Chains of hard rods in a field, in a square well, between walls, and with fixed directions."""

import itertools
import pickle

import brute_force
import numpy as np
import pytest
from scipy import stats

import rodperc_mpi as rp
from rodperc_mpi.physics.excluded_volume import excluded_volume
from rodperc_mpi.physics.field import Field
from rodperc_mpi.physics.hard.chain import Engine
from rodperc_mpi.physics.hard.clock import Phase
from rodperc_mpi.physics.hard.conditions import Conditions, Well
from rodperc_mpi.physics.hard.diagnostics import drift_of
from rodperc_mpi.physics.hard.memory import rod_memory
from rodperc_mpi.physics.hard.observables import clumping, compressibility_factor, layering
from rodperc_mpi.physics.vector_path import available_paths
from rodperc_mpi.study.resolve import resolve


def uniform(low, high):
    return {"kind": "uniform", "min": low, "max": high}


FLUIDS = {
    "spheres": {"lengths": {"kind": "mono", "length": 0}, "rods": 60, "box": 6},
    "mixed": {"lengths": uniform(0, 12), "rods": 80, "box": 15},
    "many diameters": {"lengths": uniform(0, 9), "diameters": uniform(0.1, 1.6), "rods": 80, "box": 12},
    "box under one rod": {"lengths": uniform(4, 7), "rods": 3, "box": 4.5},
}
FIELD, WELL = {"field": 2.5, "field_exponent": 1.5}, {"well_depth": 0.7, "well_width": 0.6}
PARTS = {"field": FIELD, "well": WELL, "all": FIELD | WELL | {"thickness": 5}, "thin": WELL | {"thickness": 1.7}}


def case_of(keys):
    return resolve({"diameters": 1, "hard": True} | keys)[0]


def grown(keys):
    replica = case_of(keys).replica(0)
    replica.finish_growing()
    return replica.engine.rods


def start_of(fluid, parts):
    keys = FLUIDS[fluid]
    if thickness := parts.get("thickness"):
        keys = keys | {"thickness": thickness, "box": keys["box"] * max(keys["box"] / thickness, 1) ** 0.5}
    return grown(keys)


@pytest.mark.parametrize(("fluid", "parts"), list(itertools.product(FLUIDS, PARTS)))
def test_the_kernels_energy_is_the_twins_after_a_long_run_on_every_path(fluid, parts, monkeypatch):
    start, energies = start_of(fluid, PARTS[parts]), {k: v for k, v in PARTS[parts].items() if k != "thickness"}
    ends = set()
    for path, cells in zip(available_paths(), (None, [1, 1, 1], [7, 9, 5]), strict=False):
        monkeypatch.setenv("RODPERC_VECTOR", path)
        if cells:
            monkeypatch.setattr("rodperc_mpi.physics.hard.chain._cells", lambda _, cells=cells: cells)
        chain = rp.HardRodChain(start, **PARTS[parts])
        chain.sweep(40_000 // len(start))
        ends.add(chain.rods.centers.tobytes() + chain.rods.axes.tobytes())
    assert len(ends) == 1
    before, after = (brute_force.energy(rods, **energies) for rods in (start, chain.rods))
    assert before + chain._engine.fluid.energy_change == pytest.approx(after, abs=1e-8)
    assert chain.energy == pytest.approx(after, abs=1e-8)
    assert brute_force.overlaps(chain.rods) == []
    assert "thickness" not in PARTS[parts] or brute_force.is_between_walls(chain.rods)
    assert (chain.rods.centers != start.centers).any(axis=1).all()


def exact_pairs(box, parts, count):
    """Two rods by plain rejection, with the Boltzmann weight of each draw that fits."""
    rng, lengths, walls = np.random.default_rng(0), np.array([2.4, 1.2]), "thickness" in parts
    axes = rng.normal(size=(count, 2, 3))
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    centers = rng.uniform(0, box, (count, 2, 3))
    if walls:
        fit = (np.abs(centers[..., 2] - box[2] / 2) + lengths / 2 * np.abs(axes[..., 2]) < (box[2] - 1) / 2).all(axis=1)
        centers, axes = centers[fit], axes[fit]
    between = centers[:, 1] - centers[:, 0]
    between -= box * np.round(between / box) * [1, 1, not walls]
    images = np.array(list(itertools.product((-1, 0, 1), (-1, 0, 1), (0,) if walls else (-1, 0, 1)))) * box
    gaps = brute_force.segment_distance(between[:, None] + images, axes[:, None, 0], 1.2, axes[:, None, 1], 0.6) - 1
    strengths = parts.get("field", 0) * (lengths / lengths.mean()) ** parts.get("field_exponent", 0)
    pairs = (gaps < 0.5).sum(axis=1)
    weights = np.exp(axes[..., 2] ** 2 @ strengths + parts.get("well_depth", 0) * pairs) * (gaps > 0).all(axis=1)
    best = weights.argmax()
    start = rp.Rods(centers[best], axes[best], lengths, box, 1, periodic=[True, True, not walls])
    return start, np.column_stack([axes[..., 2] ** 2, (centers[..., 2] - box[2] / 2) ** 2, pairs]), weights


def assert_follow(samples, values, weights):
    exact = np.average(values, axis=0, weights=weights)
    exact_error = np.sqrt((weights[:, None] ** 2 * (values - exact) ** 2).sum(axis=0)) / weights.sum()
    found = [[*r.axes[:, 2] ** 2, *(r.centers[:, 2] - r.box[2] / 2) ** 2, len(rp.contacts(r, 0.5))] for r in samples]
    blocks = np.reshape(found, (40, -1, 5)).mean(axis=1)
    assert (np.abs(blocks.mean(axis=0) - exact) < 4 * np.hypot(stats.sem(blocks), exact_error)).all()


@pytest.mark.long
@pytest.mark.statistical
@pytest.mark.parametrize(
    "moves", [{"translate": 1, "rotate": 1}, {"reinsert": 1}, {"exchange": 9, "rotate": 1, "slide": 1}], ids=str
)
@pytest.mark.parametrize("thickness", [None, 1.9, 3.5])
def test_each_move_samples_boltzmanns_law(moves, thickness):
    parts = {"field": 2, "field_exponent": 2, "well_depth": 1.3, "well_width": 0.5}
    parts |= {"thickness": thickness} if thickness else {}
    box = np.array([4.0, 4.0, thickness or 4.0])
    start, values, weights = exact_pairs(box, parts, {None: 6000, 1.9: 2_000_000, 3.5: 60_000}[thickness])
    chain = rp.HardRodChain(start, moves=moves, **parts)
    samples = (chain.sweep(100) or chain.rods for _ in range(2000))
    assert_follow(samples, values, weights)


@pytest.mark.statistical
def test_the_reinsertions_of_a_nematic_sample_boltzmanns_law():
    box = np.full(3, 4.0)
    start, values, weights = exact_pairs(box, {"field": 2, "well_depth": 1.3}, 6000)
    conditions = Conditions(Field(2.0), Well(1.3, 0.5), guide=Field(4.0, 1.0, 1.8))
    engine = Engine(start, np.random.SFC64(0), {"reinsert": 1}, conditions=conditions)
    samples = (engine.try_moves(400) or engine.rods for _ in range(2000))
    assert_follow(samples, values, weights)


def test_rods_as_thick_as_their_layer_still_turn_and_move():
    start = grown({"lengths": uniform(2, 4), "rods": 30, "box": 25, "thickness": 1})
    chain = rp.HardRodChain(start, moves={"translate": 1, "rotate": 1})
    chain.tune()
    assert (chain.rods.centers[:, 2] == 0.5).all() and not chain.rods.axes[:, 2].any()
    assert np.abs((chain.rods.axes * start.axes).sum(axis=1)).mean() < 0.9


def test_fixed_directions_stay_to_the_bit():
    start = grown(FLUIDS["mixed"] | {"nematic_order": 0.5})
    assert (start.axes == case_of(FLUIDS["mixed"] | {"nematic_order": 0.5}).draw(0).axes).all()
    chain = rp.HardRodChain(start, fixed_directions=True, **WELL)
    chain.tune()
    chain.sweep(100)
    assert (chain.rods.axes == start.axes).all() and (chain.rods.centers != start.centers).all()


@pytest.mark.statistical
@pytest.mark.parametrize("law", [{"nematic_order": 0.5}, {"orientation_tensor": [7, 2, 1], "thickness": 6}], ids=str)
def test_fixed_directions_follow_their_law_with_less_scatter(law):
    keys = {"lengths": uniform(1, 9), "rods": 200, "box": 60} | law
    even, plain = (
        np.array([case.draw(k).axes ** 2 for k in range(100)]) for case in map(case_of, (keys, keys | {"hard": False}))
    )
    for axis in (0, 2):
        assert stats.ks_2samp(even[..., axis].ravel(), plain[..., axis].ravel()).pvalue > 1e-3
    main = plain.mean(axis=(0, 1)).argmax()
    assert even[..., main].mean(axis=1).std() < 0.6 * plain[..., main].mean(axis=1).std()


@pytest.mark.parametrize("parts", [{}, PARTS["all"], {"fixed_directions": True}], ids=str)
def test_a_pickled_chain_goes_on_to_the_same_bits(parts):
    chain = rp.HardRodChain(start_of("many diameters", parts), seed=4, **parts)
    chain.tune()
    copy = pickle.loads(pickle.dumps(chain))
    for each in (chain, copy):
        each.sweep(30)
        each.tune()
        each.sweep(5)
    assert chain.rods.centers.tobytes() == copy.rods.centers.tobytes()
    assert (chain.acceptance, chain.energy) == (copy.acceptance, copy.energy)


@pytest.mark.parametrize(
    "keys",
    [PARTS["all"], {"start": "aligned", "box": 9}, {"nematic_order": 0.7}, {"box": 8, "burn_in": 40}],
    ids=str,
)
def test_a_replica_with_parts_resumed_at_every_step_is_the_unbroken_one(keys):
    case = case_of({"lengths": uniform(1, 6), "rods": 40, "box": 16} | keys)
    whole, broken = case.replica(0), case.replica(0)
    while whole.clock.samples < 2:
        broken = case.replica(0, broken.state())
        whole.advance()
        broken.advance()
    assert {k: v.tobytes() for k, v in whole.state().items()} == {k: v.tobytes() for k, v in broken.state().items()}


@pytest.mark.parametrize(
    ("lengths", "fraction"),
    [({"kind": "mono", "length": 5}, 0.47), ({"kind": "lognormal", "mean": 20, "scaled_variance": 0.4}, 0.25)],
)
def test_an_aligned_start_is_dense_ordered_and_free_of_overlaps(lengths, fraction):
    rods = grown({"lengths": lengths, "rods": 300, "volume_fraction": fraction, "start": "aligned"})
    assert brute_force.overlaps(rods) == []
    assert np.average(rods.axes[:, 2] ** 2, weights=rods.lengths) > 0.85
    assert rods.box[2] > max(1.99 * rods.box[0], 0.9 * np.sort(rods.lengths)[-2])


def test_independent_samples_of_rods_that_order_by_length_remember_nothing_of_each_other():
    keys = {"lengths": uniform(0, 10), "rods": 4000, "box": 300, "field": 60, "field_exponent": 2}
    case, origins = case_of(keys), np.random.default_rng(0).permutation(4000)
    before, after, classes = case.draw(0), case.draw(1), np.arange(4000) // 500
    assert rod_memory(before, after, classes, origins, case.conditions) < 0.15
    assert rod_memory(before, before, classes, np.arange(4000), case.conditions) > 0.9


def test_the_burn_in_goes_on_while_the_order_drifts():
    keys = {"lengths": {"kind": "mono", "length": 5}, "rods": 300, "volume_fraction": 0.3, "start": "aligned"}
    replica = case_of(keys).replica(0)
    while replica.clock.phase < Phase.RETUNE:
        replica.advance()
    assert replica.clock.burn_in >= 7 * replica.clock.relaxation > 0


@pytest.mark.statistical
@pytest.mark.parametrize(("depth", "width"), [(1.0, 0.2), (-1.0, 0.8)])
def test_a_dilute_well_gives_the_exact_contacts_and_pressure(depth, width):
    density, core, shell = 3e-4, excluded_volume(1, 5), excluded_volume(1 + width, 5) - excluded_volume(1, 5)
    start = grown({"lengths": {"kind": "mono", "length": 5}, "rods": 3000, "number_density": density})
    chain, well = rp.HardRodChain(start, moves={"reinsert": 1}, well_depth=depth, well_width=width), Well(depth, width)
    samples = (chain.sweep(2 if k else 20) or chain.rods for k in range(300))
    values = [(2 * well.pairs(rods) / 3000, compressibility_factor(rods, well) - 1) for rods in samples]
    blocks = np.reshape(values, (30, -1, 2)).mean(axis=1)
    exact = density * np.array([np.exp(depth) * shell, (core - np.expm1(depth) * shell) / 2])
    next_order = density * (core + shell) * np.abs(exact)
    assert (np.abs(blocks.mean(axis=0) - exact) < 4 * stats.sem(blocks) + next_order).all()


def test_waves_of_density_tell_layers_and_clumps_from_a_gas():
    rng = np.random.default_rng(0)
    gas = rng.uniform(0, 30, (2000, 3))
    layers, clump = gas * [1, 1, 0] + [0, 0, 7.5] * rng.integers(4, size=(2000, 1)), gas / 100
    gas, layers, clump = (rp.Rods(centers, [[0, 0, 1]] * 2000, 5, 30, 1) for centers in (gas, layers, clump))
    assert layering(layers) == pytest.approx(1) and layering(gas) < 0.06
    assert clumping(clump) == pytest.approx(2000, rel=1e-3) and clumping(gas) < 4


@pytest.mark.statistical
@pytest.mark.parametrize("replicas", [1, 2, 8])
def test_a_drift_is_told_from_slow_noise(replicas):
    rng, ramp = np.random.default_rng(0), np.linspace(0, 1, 48 * replicas)
    walks = rng.normal(size=(300, 48, replicas)).cumsum(axis=1).reshape(300, -1)
    surprises = np.array([drift_of(walk, replicas)[1] for walk in walks])
    assert (surprises > 3.5).mean() < 0.02
    change, surprise = drift_of(ramp + 0.01 * rng.normal(size=len(ramp)), replicas)
    assert change == pytest.approx(0.5, abs=0.02) and surprise > 3.5


def test_bad_parts_are_named():
    rods = rp.Rods([[1, 1, 5], [3, 1, 1.9]], [[0, 0, 1]] * 2, 3, 10, 1)
    calls = {
        "rod 1 reaches 0.1 into a wall": {"thickness": 10},
        "third side is 10": {"thickness": 8},
        "needs a well_width": {"well_depth": 1},
        "well_width must be a number from 0 to 10": {"well_depth": 1, "well_width": 11},
        "field must be a number": {"field": float("nan")},
        "cannot turn rods": {"field": 1, "fixed_directions": True},
        "change directions": {"moves": {"rotate": 1}, "fixed_directions": True},
    }
    for message, keys in calls.items():
        with pytest.raises(rp.InputError, match=message):
            rp.HardRodChain(rods, **keys)
