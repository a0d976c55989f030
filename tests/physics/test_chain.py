import itertools

import brute_force
import numpy as np
import pytest
from configurations import isotropic
from scipy import stats

import rodperc_mpi as rp
from rodperc_mpi.physics.excluded_volume import rod_volume
from rodperc_mpi.physics.hard.chain import Engine, _cells, fluid_of
from rodperc_mpi.physics.hard.memory import ContactMemory, rod_memory
from rodperc_mpi.physics.hard.move_set import ALL_KINDS as KINDS
from rodperc_mpi.physics.hard.move_set import length_classes
from rodperc_mpi.physics.hard.observables import compressibility_factor, nematic_order, pressure_range
from rodperc_mpi.physics.hard.replica import Recipe, Replica
from rodperc_mpi.physics.vector_path import available_paths

FLUIDS = {
    "spheres": (150, 0.0, [6.0, 6.0, 6.0]),
    "dense": (100, 5.0, [11.0, 11.0, 11.0]),
    "mixed": (150, np.linspace(0, 1, 150) ** 4 * 30, [12.0, 18.0, 26.0]),
    "thin": (200, 300.0, [200.0, 200.0, 200.0]),
    "box_under_one_rod": (4, 7.0, [4.0, 5.0, 4.5]),
    "one_rod": (1, 9.0, [2.5, 3.0, 3.5]),
    "many_diameters": (150, np.linspace(0, 12, 150), [14.0] * 3, np.random.default_rng(0).lognormal(-0.4, 0.5, 150)),
    "hybrid": (160, np.repeat([20.0, 0.0], [150, 10]), [22.0] * 3, np.repeat([0.08, 8.0], [150, 10])),
    "thick_in_a_small_box": (3, 7.0, [4.0, 5.0, 4.5], np.array([0.0, 0.5, 1.8])),
}


def grown(count, lengths, box, diameters=1.0):
    rods = isotropic(np.random.default_rng(0), count, lengths, np.array(box))
    rods = rp.Rods(rods.centers, rods.axes, rods.lengths, box, diameters=diameters)
    replica = Replica.started(rods, np.random.SFC64(0), Recipe())
    replica.finish_growing()
    return replica.engine.rods


def twin_exchange(rods, i, bits, end, step, order):
    sizes = (rods.lengths + rods.diameters * (np.ptp(rods.diameters) > 0))[order]
    mine = sizes[order == i][0]
    if not (sizes < mine).any():
        return rods
    partners = order[(sizes < mine) & (sizes >= min(mine - step, sizes[sizes < mine].max()))]
    j = partners[bits * len(partners) >> 32]
    if rods.lengths[j] > rods.lengths[i] or rods.diameters[j] > rods.diameters[i]:
        return rods
    centers, axes, lengths, diameters = (x.copy() for x in (rods.centers, rods.axes, rods.lengths, rods.diameters))
    shift = end * (lengths[i] - lengths[j]) / 2
    # The longer rod must clear its own old place too.
    centers[j] += shift * axes[j]
    lengths[j], diameters[j] = lengths[i], diameters[i]
    if brute_force.overlaps(rp.Rods(centers, axes, lengths, rods.box, diameters=diameters), only=j):
        return rods
    centers[[i, j]], axes[[i, j]] = (centers[j], centers[i] - shift * axes[i]), axes[[j, i]]
    return rp.Rods(centers, axes, rods.lengths, rods.box, diameters=rods.diameters)


def twin_move(rods, words, moves):
    """One trial move, from the same random words, tested against every rod and image."""
    word = next(words)
    group, kind = divmod(int(moves.menu[(word >> 32) * len(moves.menu) >> 32]), 8)
    i = moves.members[moves.classes[moves.members] == group][(word & 0xFFFFFFFF) * int(moves.counts[group]) >> 32]
    word = next(words)
    random = np.array([(2 * (word >> 21 * a & 0x1FFFFF) + 1) / 2**21 - 1 for a in range(3)])
    if KINDS[kind] == "reinsert":
        random = np.array([(next(words) >> 11) / 2**53 for _ in range(3)])
    squared = 1 if KINDS[kind] in ("rotate", "reinsert") else 0
    x = y = 0
    while squared >= 1:
        x, y = ((half + 0.5) / 2**31 - 1 for half in divmod(next(words), 2**32))
        squared = x * x + y * y
    direction = np.array([2 * x * np.sqrt(1 - squared), 2 * y * np.sqrt(1 - squared), 1 - 2 * squared])
    centers, axes, step = rods.centers.copy(), rods.axes.copy(), moves.steps[group, kind]
    match KINDS[kind]:
        case "translate":
            centers[i] += step * random
        case "slide":
            centers[i] += step * random[0] * axes[i]
        case "rotate":
            axes[i] += step * float(np.float32(1 / (rods.lengths[i] + rods.diameters.mean()))) * random[0] * direction
        case "reinsert":
            centers[i], axes[i] = random * rods.box, direction
        case "exchange":
            return twin_exchange(rods, i, word >> 32, np.sign(random[0]), step, moves.members)
    trial = rp.Rods(centers, axes, rods.lengths, rods.box, diameters=rods.diameters)
    return rods if brute_force.overlaps(trial, only=i) else trial


@pytest.mark.parametrize("fluid", FLUIDS)
def test_every_move_is_decided_as_the_twin_decides_it(fluid):
    expected = grown(*FLUIDS[fluid])
    engine = Engine(expected, np.random.SFC64(1))
    words = iter(np.random.SFC64(1).random_raw(5000).tolist())
    for _ in range(250):
        expected = twin_move(expected, words, engine.moves)
    engine.try_moves(250)
    assert 5 < engine.moves.tallies[1].sum() < 245
    assert engine.rods.centers == pytest.approx(expected.centers, abs=1e-9)
    assert engine.rods.axes == pytest.approx(expected.axes, abs=1e-12)


@pytest.mark.parametrize("fluid", FLUIDS)
def test_long_chains_never_overlap_and_are_the_same_on_every_path(fluid, monkeypatch):
    start, ends = grown(*FLUIDS[fluid]), []
    assert brute_force.overlaps(start) == []
    for pieces, path in enumerate(available_paths(), 1):
        monkeypatch.setenv("RODPERC_VECTOR", path)
        chain = rp.HardRodChain(start, seed=3)
        for _ in range(pieces):
            chain.sweep(300 // pieces)
            assert brute_force.overlaps(chain.rods) == []
        ends.append(chain.rods.centers.tobytes() + chain.rods.axes.tobytes())
    assert len(set(ends)) == 1
    assert (chain.rods.centers != start.centers).any(axis=1).mean() > 0.95


@pytest.mark.parametrize("fluid", ["mixed", "thin", "many_diameters", "parallel"])
def test_no_move_depends_on_how_the_cells_cut_the_rods(fluid, monkeypatch):
    sites = np.indices((8, 8, 1)).reshape(3, -1).T * 1.05
    start = rp.Rods(sites, [[0, 0, 1]] * 64, 40, [8.4, 8.4, 90], 1) if fluid == "parallel" else grown(*FLUIDS[fluid])
    ends = set()
    for path, cells in itertools.product(available_paths(), ([1, 1, 1], [2, 5, 31], [14, 14, 14])):
        monkeypatch.setenv("RODPERC_VECTOR", path)
        monkeypatch.setattr("rodperc_mpi.physics.hard.chain._cells", lambda _, cells=cells: cells)
        chain = rp.HardRodChain(start, moves={"slide": 8, "translate": 1, "rotate": 1})
        chain.sweep(60)
        ends.add(chain.rods.centers.tobytes() + chain.rods.axes.tobytes())
    assert len(ends) == 1
    assert brute_force.overlaps(chain.rods) == []
    assert (chain.rods.centers != start.centers).any(axis=1).mean() > 0.9


def test_insertion_goes_on_where_it_gave_up_and_is_the_same_on_every_path(monkeypatch):
    start = isotropic(np.random.default_rng(0), 3000, np.linspace(90, 110, 3000), 250.0, core=1.0)
    ends = set()
    for path in available_paths():
        monkeypatch.setenv("RODPERC_VECTOR", path)
        fluid = fluid_of(start, np.arange(3000, dtype=np.int32), waiting=3000)
        source = np.random.SFC64(0)
        waiting = fluid.insert(source, 3000, 2)
        assert 0 < waiting < 3000
        centers = fluid.positions()[0]
        is_in = (centers != start.centers).any(axis=1)
        assert is_in[waiting:].all() and is_in[:waiting].any()
        assert fluid.insert(source, waiting, 1000) == 0
        rods = rp.Rods(*fluid.positions(), start.lengths, start.box)
        assert (rods.centers[is_in] == centers[is_in]).all()
        assert len(rp.contacts(rods, 1 - 1e-9)) == 0
        ends.add(rods.centers.tobytes())
    assert len(ends) == 1


def test_no_rod_goes_in_before_a_much_larger_one():
    """The box has room for one of the two balls."""
    rods = isotropic(np.random.default_rng(0), 3000, 0.0, 10.0)
    rods = rp.Rods(rods.centers, rods.axes, 0, 10, diameters=np.repeat([0.1, 9.0], [2998, 2]))
    fluid = fluid_of(rods, np.arange(3000, dtype=np.int32), waiting=3000)
    assert fluid.insert(np.random.SFC64(0), 3000, 40) == 2999
    assert np.flatnonzero((fluid.positions()[0] != rods.centers).any(axis=1)).tolist() == [2999]


def test_a_crowded_cell_in_an_empty_box_grows():
    sites = 1.01 * np.array(list(itertools.product(range(7), repeat=3)))
    chain = rp.HardRodChain(rp.Rods(sites, np.zeros_like(sites), 0, 100, 1), moves={"translate": 1})
    chain.sweep(30)
    assert brute_force.overlaps(chain.rods) == []
    assert 0 < chain.acceptance[0]["translate"] < 0.9


def test_the_cells_stay_few_enough_to_count_in_float32(monkeypatch):
    rods = grown(*FLUIDS["thin"])
    monkeypatch.setattr("rodperc_mpi.physics.hard.chain._MAX_CELLS", 10)
    assert np.prod(_cells(rods)) <= 10


def test_tuning_meets_its_target_for_short_and_long_rods_and_then_stays():
    chain = rp.HardRodChain(grown(600, np.repeat([3.0, 30.0], [540, 60]), [28.0] * 3))
    chain.tune()
    steps = chain._engine.moves.steps.copy()
    chain.sweep(100)
    assert (chain._engine.moves.steps == steps).all()
    assert [row["mean_length"] for row in chain.acceptance] == [3, 30]
    rates = [row[kind] for row in chain.acceptance for kind in ("translate", "slide")]
    assert rates == pytest.approx([0.35] * 4, abs=0.1)


def test_a_spread_of_lengths_falls_into_ordered_classes():
    classes = length_classes(np.sort(np.random.default_rng(0).lognormal(2, 1, 5000)), 1.0)
    assert (np.diff(classes) >= 0).all() and set(classes) == set(range(8))


@pytest.mark.long
@pytest.mark.statistical
@pytest.mark.parametrize(
    "moves", [None, {"translate": 1, "rotate": 1}, {"slide": 1, "rotate": 1}, {"exchange": 9, "rotate": 1}]
)
def test_two_rods_sample_what_plain_rejection_samples(moves):
    def angle_and_distance(rods):
        between = rods.centers[1] - rods.centers[0]
        return abs(rods.axes[0] @ rods.axes[1]), np.linalg.norm(between - 3.5 * np.round(between / 3.5))

    rng = np.random.default_rng(0)
    drawn = (isotropic(rng, 2, [2.4, 1.5], 3.5, core=1.0) for _ in range(3000))
    exact = [rods for rods in drawn if not brute_force.overlaps(rods)]
    chain = rp.HardRodChain(exact[0], moves=moves)
    chain.tune()
    sampled = np.array([angle_and_distance(chain.sweep(40) or chain.rods) for _ in range(3000)])
    for ours, theirs in zip(sampled.T, np.array([angle_and_distance(rods) for rods in exact]).T, strict=True):
        assert stats.ks_2samp(ours, theirs).pvalue > 1e-3


@pytest.mark.long
@pytest.mark.statistical
def test_an_aligned_lattice_and_a_random_start_give_the_same_averages():
    sites = np.indices((11, 11, 3)).reshape(3, -1).T * [20 / 11, 20 / 11, 20 / 3]
    lattice = rp.Rods(sites, np.tile([0, 0, 1], (363, 1)), 5, 20, 1)
    blocks = []
    for start in (lattice, grown(363, 5.0, [20.0] * 3)):
        chain = rp.HardRodChain(start)
        chain.tune()
        chain.sweep(3000)
        samples = (chain.sweep(40) or chain.rods for _ in range(200))
        values = [(compressibility_factor(r), nematic_order(r), rp.thresholds(r).wrap.mean()) for r in samples]
        blocks.append(np.reshape(values, (10, 20, 3)).mean(axis=1))
    assert stats.ttest_ind(*blocks).pvalue.min() > 1e-3


def test_the_pressure_kernel_matches_a_virtual_compression():
    rods = grown(*FLUIDS["dense"])
    reach, shrink = pressure_range(rods), 1e-7
    smaller = rp.Rods(rods.centers * (1 - shrink), rods.axes, rods.lengths, rods.box * (1 - shrink), 0)
    closer = {tuple(pair): distance - 1 for distance, *pair in brute_force.distances(smaller, 1 + 2 * reach)}
    total = 0
    for gap, *pair in brute_force.contacts(rods, reach):
        total += (gap - closer[tuple(pair)]) / shrink * (9 - 36 * gap / reach + 30 * (gap / reach) ** 2) / reach
    assert compressibility_factor(rods) == pytest.approx(1 + total / 300, rel=1e-4)


@pytest.mark.parametrize("stretch", [[1, 1, 1], [1, 1, 4], [1, 1, 0], [0, 0, 1]])
def test_nematic_order_is_the_largest_eigenvalue(stretch):
    rng = np.random.default_rng(0)
    rods = rp.Rods(np.zeros((99, 3)), rng.normal(size=(99, 3)) * stretch, rng.random(99), 1)
    tensor = 1.5 * (rods.axes.T * rods.lengths) @ rods.axes / rods.lengths.sum() - 0.5 * np.eye(3)
    assert nematic_order(rods) == pytest.approx(np.linalg.eigvalsh(tensor)[-1])


@pytest.mark.parametrize(("length", "fraction"), [(5, 0.38), (0, 0.45)])
def test_growth_reaches_the_edge_of_the_isotropic_phase(length, fraction):
    rods = grown(400, length, [(400 * rod_volume(1, length) / fraction) ** (1 / 3)] * 3)
    assert brute_force.overlaps(rods) == []
    assert nematic_order(rods) < 0.15


def test_long_rods_among_many_spheres_grow():
    rods = grown(2000, np.repeat([0.0, 20.0], [1970, 30]), [17.0] * 3)
    assert len(rp.contacts(rp.Rods(rods.centers, rods.axes, rods.lengths, rods.box), 1 - 1e-9)) == 0


def test_exchanging_nearly_equal_rods_forgets_nothing():
    start = grown(400, np.linspace(6, 6.001, 400), [30.0] * 3)
    engine = Engine(start, np.random.SFC64(1), {"exchange": 1})
    engine.try_moves(4000)
    after, classes = engine.rods, engine.moves.classes
    assert (engine.origins != np.arange(400)).mean() > 0.9 and (after.lengths == start.lengths).all()
    assert rod_memory(start, after, classes, engine.origins) > 0.95
    assert ContactMemory(start, classes).left_in(after, engine.origins) > 0.95


@pytest.mark.long
@pytest.mark.statistical
def test_exchanges_sample_what_the_first_chain_samples():
    def observed(rods):
        gaps = rp.contacts(rods, 0.5)
        long = (rods.lengths[gaps.first] > 4) & (rods.lengths[gaps.second] > 4)
        return compressibility_factor(rods), len(gaps), long.sum(), rp.thresholds(rods).wrap.mean()

    start, blocks = grown(200, np.linspace(0, 1, 200) ** 3 * 10, [14.0] * 3), []
    for moves in ({"translate": 1, "rotate": 1}, {"exchange": 3, "slide": 1, "rotate": 0.5}):
        chain = rp.HardRodChain(start, moves=moves)
        chain.tune()
        blocks.append(
            np.reshape([observed(chain.sweep(30) or chain.rods) for _ in range(400)], (10, 40, 4)).mean(axis=1)
        )
    assert stats.ttest_ind(*blocks).pvalue.min() > 1e-3


@pytest.mark.parametrize("count", [40, 150])
def test_a_replica_resumed_at_every_step_is_the_unbroken_one(count):
    rods = isotropic(np.random.default_rng(0), count, np.linspace(1, 6, count), 11.0, core=1.0)
    whole, broken = (Replica.started(rods, np.random.SFC64(1), Recipe(50, None)) for _ in range(2))
    while whole.clock.samples < 3:
        broken = Replica.resumed(broken.state(), rods, Recipe(50, None))
        whole.advance()
        broken.advance()
    assert {k: v.tobytes() for k, v in whole.state().items()} == {k: v.tobytes() for k, v in broken.state().items()}


def test_bad_starts_and_arguments_are_named():
    apart = rp.Rods([[1, 1, 1], [2, 1, 1]], [[0, 0, 1]] * 2, 3, 10, 1)
    calls = {
        "rods 0 and 1 overlap": lambda: rp.HardRodChain(rp.Rods(apart.centers, apart.axes, 3, 10, 1.1)),
        "rods 0 and 0 overlap": lambda: rp.HardRodChain(rp.Rods([[1, 1, 1]], [[0, 0, 1]], 9.5, 10, 1)),
        "core_diameter above 0": lambda: rp.HardRodChain(rp.Rods(apart.centers, apart.axes, 3, 10)),
        "cores need 1.25": lambda: rp.HardRodChain(rp.Rods(apart.centers, apart.axes, 3, 10, diameters=[0.5, 2])),
        "periodic along three": lambda: rp.HardRodChain(rp.Rods(apart.centers, apart.axes, 3, 10, 1, periodic=False)),
        "did you mean 'rotate'": lambda: rp.HardRodChain(apart, moves={"rotation": 1}),
        "whole number": lambda: rp.HardRodChain(apart).sweep(-1),
    }
    for message, call in calls.items():
        with pytest.raises(rp.InputError, match=message):
            call()
