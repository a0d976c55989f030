"""Junctions, wires and electrodes, against the dense twin and circuits solved by hand."""

import functools
import itertools
import math

import brute_force
import dense_circuits
import numpy as np
import pytest
from configurations import make, scattered, walks

import rodperc_mpi as rp
from rodperc_mpi._kernels import backbone, ordering
from rodperc_mpi.physics.circuits import cholesky, solver, specimen, sweep
from rodperc_mpi.physics.circuits.circuit import Circuit
from rodperc_mpi.physics.circuits.conductance import conductivities, connected
from rodperc_mpi.physics.circuits.network import Network
from rodperc_mpi.physics.circuits.resistances import Resistances
from rodperc_mpi.physics.circuits.solver import DRAWN, solve
from rodperc_mpi.physics.contacts import all_contacts
from rodperc_mpi.physics.vector_path import available_paths


def stars(rng):
    """Sticks in threes that all but meet at one point, so that junctions lie from 1e-13 to 1e-3 apart."""
    centers = np.repeat(rng.random((14, 2)) * 3, 3, axis=0) + rng.normal(size=(42, 2)) * 10 ** rng.uniform(
        -13, -3, (42, 1)
    )
    return rp.Rods(centers, rng.normal(size=(42, 2)), 1.8, 3)


SAMPLES = {
    "sticks": lambda rng: scattered(rng, 70, 1.0, np.array([2.3, 3.0]), 2),
    "stars": stars,
    "thick": lambda rng: scattered(rng, 60, 4.0, 8.0, diameters=rng.lognormal(-0.3, 0.4, 60)),
    "hybrid": lambda rng: scattered(rng, 50, np.tile([9.0, 0], 25), 10.0, diameters=np.tile([0.3, 3], 25)),
    "open_z": lambda rng: scattered(rng, 60, 3.0, 6.0, core_diameter=0.8, periodic=(True, True, False)),
    "fibres": lambda rng: walks(rng, 25, 1.5, 5.0, diameters=0.6),
    "flat_fibres": lambda rng: walks(rng, 16, 1.0, 3.0, 2, bend=1.5),
    "longer_than_box": lambda rng: walks(rng, 5, 2.0, np.array([2.0, 3.0, 2.5]), diameters=0.5),
}


@functools.cache
def sample(kind):
    return SAMPLES[kind](np.random.default_rng(5))


def laws(rods):
    """Junction over rod resistance from 1e-6 to 1e6, none, and all of those at once."""
    ratios = [*np.geomspace(1e-6, 1e6, 5), 0.0, np.random.default_rng(0).choice([0, 1e-6, 1, 1e6], len(rods))]
    return [{"junction_resistance": 3.0, "resistance_per_length": 3 * x / rods.lengths.mean()} for x in ratios]


@pytest.mark.parametrize("kind", SAMPLES)
def test_conductivity_matches_the_twin(kind):
    parts, origins = (rods := sample(kind)), slice(None)
    if not all(rods.periodic):
        origins, paths = map(list, zip(*dense_circuits.inside_open_faces(rods), strict=True))
        parts = rp.Rods.from_paths(paths, rods.box, diameters=rods.diameters[origins], periodic=rods.periodic)
    junctions = brute_force.junctions(parts, 0.05)
    for given in laws(rods):
        along = np.broadcast_to(given["resistance_per_length"], len(rods))[origins]
        expected = dense_circuits.conductivity(parts, junctions, **given | {"resistance_per_length": along})
        assert np.nanmax(expected) > 0
        assert rp.conductivity(rods, gap=0.05, **given) == pytest.approx(expected, rel=1e-3, abs=0, nan_ok=True)


@pytest.mark.parametrize(("axis", "depth"), [(0, 0.0), (-1, 0.3)])
@pytest.mark.parametrize("kind", SAMPLES)
def test_resistance_matches_the_twin(kind, axis, depth):
    axis %= (rods := sample(kind)).dimensions
    cut = dense_circuits.between_electrodes(rods, axis, 0.05, 0.05, depth)
    for given in laws(rods):
        found = rp.resistance(rods, axis, gap=0.05, electrode_depth=depth, **given)
        assert found == pytest.approx(dense_circuits.resistance(cut, axis, **given), rel=1e-3, abs=1e-30)


@pytest.mark.parametrize(
    "rods",
    [
        scattered(np.random.default_rng(1), 25, 1.0, 3.0, 2),
        scattered(np.random.default_rng(2), 25, 3.0, 8.0, core_diameter=0.3),
        walks(np.random.default_rng(3), 12, 1.0, 5.0, diameters=np.linspace(0.1, 0.5, 12)),
    ],
    ids=["sticks", "rods", "fibres"],
)
def test_tunnelling_matches_the_twin(rods):
    reach = max(rp.thresholds(rods).wrap.max(), rp.thresholds(rods).span[0])
    decay, joining = reach / 10, 0.2 * rods.box[0]
    junctions, cut = (
        brute_force.junctions(rods, 2.2 * reach),
        dense_circuits.between_electrodes(rods, 0, joining, 2.6 * reach, 0),
    )
    for given in laws(rods)[1:]:
        given["resistance_per_length"] *= math.exp(15)
        expected = dense_circuits.conductivity(rods, junctions, decay, **given)
        assert rp.conductivity(rods, decay, **given) == pytest.approx(expected, rel=5e-3, abs=0)
        expected = dense_circuits.resistance(cut, 0, decay, **given)
        assert rp.resistance(rods, 0, decay, joining, **given) == pytest.approx(expected, rel=5e-3, abs=0)


@pytest.mark.parametrize("seed", range(12))
def test_the_two_bounds_enclose_the_least_power_of_any_network(seed):
    rng = np.random.default_rng(seed)
    nodes, edges = rng.integers(2, 80), rng.integers(1, 400)
    first, second = rng.integers(nodes, size=(2, edges), dtype=np.int32)
    weights = 10 ** rng.uniform(-2 * seed, 2 * seed, edges) * (rng.random(edges) < 0.9)
    drives = tuple(
        (rng.integers(-2, 3, edges) * (rng.random(edges) < 0.05)).astype(np.int32) for _ in range(seed % 3 + 1)
    )
    circuit = Circuit(nodes, first, second, weights, drives, lambda _: rng.normal(size=nodes))
    for solution, drive in zip(solve(circuit, DRAWN), drives, strict=True):
        least = dense_circuits.least_power(zip(first, second, weights, drive, strict=True))
        assert solution.dissipation - solution.slack <= least * (1 + 1e-10)
        assert least * (1 - 1e-10) <= solution.dissipation <= least * 1.0011
        balance = np.bincount(first, solution.currents, nodes) - np.bincount(second, solution.currents, nodes)
        assert np.abs(balance).max() <= 1e-9 * least


@pytest.mark.parametrize("seed", range(10))
def test_the_backbone_is_the_union_of_all_paths(seed):
    first, second = np.append(np.random.default_rng(seed).integers(11, size=(2, 14)), [[0], [1]], axis=1).astype(
        np.int32
    )

    def paths(node, seen, used):
        if node == 1:
            yield used
            return
        for edge, ends in enumerate(zip(first[:-1], second[:-1], strict=True)):
            if node in ends and (far := sum(ends) - node) not in seen:
                yield from paths(far, seen | {far}, used | {edge})

    assert set(np.flatnonzero(backbone.on_paths(11, first, second)[:-1])) == set().union(*paths(0, {0}, set()))


def grid(**more):
    """Four wires along each axis of a square of side 8. Each overlaps its own image end to end."""
    ticks = np.arange(4) * 2 + 1.0
    return rp.Rods([(4, y) for y in ticks] + [(x, 4) for x in ticks], [(1, 0)] * 4 + [(0, 1)] * 4, 8, 8, **more)


@pytest.mark.parametrize("seed", range(6))
def test_an_open_box_is_cut_at_every_face(seed):
    rng, axes, count = np.random.default_rng(seed), 2 + seed % 2, 60 if seed else 130
    paths = rng.uniform(0, 3, (count, 1, axes)) + rng.normal(size=(count, 2 + seed // 2, axes)).cumsum(axis=1)
    rods = rp.Rods.from_paths(paths, 3, diameters=0.8 * (axes - 2), periodic=False)
    expected = dense_circuits.resistance(dense_circuits.between_electrodes(rods, 1, 0, 0, 0), 1, None, 1, 2.0)
    assert expected < math.inf and rp.resistance(rods, 1, resistance_per_length=2) == pytest.approx(expected, rel=1e-3)


def test_only_wires_inside_an_open_box_carry_current():
    wires = [[(0, y), (10, y)] for y in (-1, 0, 5, 10, 50)]
    for periodic in (False, (True, False)):
        rods = rp.Rods.from_paths(wires, 10, periodic=periodic)
        assert rp.resistance(rods, resistance_per_length=1) == pytest.approx(10 / 3)
    assert rp.conductivity(rods, resistance_per_length=1)[0] == pytest.approx(3 / 11)
    outside = rp.Rods.from_paths(wires[-1:], 10, periodic=(True, False))
    assert rp.resistance(outside) == math.inf and rp.conductivity(outside, 1)[0] == 0


@pytest.mark.parametrize("seed", range(24))
def test_on_a_grid_of_pixels_the_resistance_depends_on_no_unit_or_origin(seed):
    rng, axes, points = np.random.default_rng(seed), 2 + (seed % 4 == 3), 2 + seed % 3 * 2
    paths = rng.integers(0, 21, (150, 1, axes)) + rng.integers(-3, 4, (150, points, axes)).cumsum(axis=1)
    width, gap = seed // 12 + axes - 2, seed // 6 % 2

    def resistance(scale, origin):
        moved = (paths + origin) * scale - origin * scale
        rods = rp.Rods.from_paths(moved, 20 * scale, diameters=width * scale, periodic=False)
        return rp.resistance(rods, gap=gap * scale, resistance_per_length=0.3 / scale)

    expected = resistance(1.0, 0)
    for scale, origin in ((0.7, 0), (1e-9, 0), (0.013, 977), (3.3, -40_000.5)):
        assert resistance(scale, origin) == pytest.approx(expected, rel=2e-3)


def test_a_square_grid():
    given = {"junction_resistance": 5, "resistance_per_length": 2}
    assert rp.conductivity(grid(), **given) == pytest.approx([4 / (8 * 2 + 5)] * 2, rel=1e-6)
    assert rp.resistance(grid(), 1, **given) == pytest.approx(8 * 2 / 4, rel=1e-6)
    assert rp.resistance(grid(), 1, electrode_depth=1.5, **given) == pytest.approx(5 * 2 / 4, rel=1e-6)
    assert rp.resistance(grid(), 1) == 0
    thick = grid(diameters=0.5)
    assert rp.resistance(thick, resistivity=3) == pytest.approx(3 * 8 / (4 * math.pi / 16), rel=1e-6)


def test_a_wheatstone_bridge():
    """Two wires from each electrode, which meet in pairs, and a fifth across the pairs."""
    paths = [[(0, 1), (5, 1)], [(0, 3), (3, 3)], [(5, 1), (10, 1)], [(3, 3), (10, 3)], [(2, 0), (2, 4)]]
    rods = rp.Rods.from_paths(paths, (10, 4), periodic=False)
    a, b, c, d, e = 2 * 1, 2 * 2, 3 * 1 + 7 + 5 * 3, 1 * 2 + 7 + 7 * 4, 7 + 2 * 5 + 7
    expected = (a * b * (c + d) + c * d * (a + b) + e * (a + c) * (b + d)) / ((a + b) * (c + d) + e * (a + b + c + d))
    found = rp.resistance(rods, junction_resistance=7, resistance_per_length=[1, 2, 3, 4, 5])
    assert found == pytest.approx(expected, rel=1e-9)


def test_what_pokes_out_comes_in_as_a_rod_of_its_own():
    rods = [[0.5, 2, 2], [5, 2, 2]], [[1, 0, 0]] * 2, [5, 6], (10, 4, 4)
    assert rp.resistance(rp.Rods(*rods), junction_resistance=3, resistance_per_length=1) == pytest.approx(2 * 3 + 10)
    assert rp.resistance(rp.Rods(*rods, periodic=False)) == math.inf


def test_a_rod_near_an_electrode_joins_it_at_its_nearest_point():
    paths = [[(0.5, 1), (0.5, 5)], [(1.75, 5), (9.25, 5)]]  # the first is parallel to its electrode, and joins halfway
    rods = rp.Rods.from_paths(paths, 10, diameters=0.5)
    assert rp.resistance(rods, gap=1.0, resistance_per_length=2) == pytest.approx(2 * 2 + 1 + 2 * 7.5)
    assert rp.resistance(rods, gap=0.99) == math.inf


def test_it_conducts_from_exactly_its_threshold():
    for kind in ("mono", "fibres", "cores"):
        wrap = rp.thresholds(rods := make(kind, 0)).wrap[0]
        assert rp.conductivity(rods, gap=wrap, resistance_per_length=1)[0] > 0
        assert rp.conductivity(rods, gap=np.nextafter(wrap, 0), resistance_per_length=1)[0] == 0
    assert np.isnan(rp.conductivity(make("all_open", 0))).all()
    assert rp.resistance(rp.Rods([[0.1, 1]], [[0, 1]], 1, 5), electrode_depth=1, decay_length=0.1) == math.inf


@pytest.mark.parametrize("kind", ["sticks", "thick"])
def test_cutting_straight_rods_into_segments_changes_nothing(kind):
    rods = sample(kind)
    paths = [np.linspace(*path, 5) for path in rods.paths]
    cut = rp.Rods.from_paths(paths, rods.box, diameters=rods.diameters)
    for call, decay in itertools.product((rp.conductivity, rp.resistance), (None, 0.05)):
        given = {"decay_length": decay, "resistance_per_length": 0.7}
        assert call(cut, **given) == pytest.approx(call(rods, **given), rel=5e-3 if decay else 1e-6)


def test_no_vector_path_changes_a_bit(monkeypatch):
    films = scattered(np.random.default_rng(0), 4000, 1.0, 20.0, 2), sample("fibres")

    def results():
        given = [{"decay_length": xi, "resistance_per_length": r} for xi in (None, 0.02) for r in (0, 1)]
        return [[*rp.conductivity(rods, **each), rp.resistance(rods, **each)] for rods in films for each in given]

    expected = results()
    for path in available_paths():
        monkeypatch.setenv("RODPERC_VECTOR", path)
        assert results() == expected


@pytest.mark.parametrize(
    "given", [{}, {"resistance_per_length": 2}, {"resistance_per_length": 2, "decay_length": 0.03}]
)
@pytest.mark.parametrize("kind", ["sticks", "fibres"])
def test_currents_obey_kirchhoff_and_ohm(kind, given):
    rods = (
        scattered(np.random.default_rng(0), 1000, 1.0, 10.0, 2)
        if kind == "sticks"
        else walks(np.random.default_rng(0), 300, 1.5, 15.0, diameters=0.7)
    )
    flow = rp.currents(rods, junction_resistance=3, **given)
    assert flow.resistance == pytest.approx(rp.resistance(rods, junction_resistance=3, **given), rel=5e-3)
    assert flow.power.sum() == pytest.approx(1 / flow.resistance, rel=1e-4)
    leaving = np.bincount(flow.first, flow.current, len(flow.rod)) - np.bincount(
        flow.second, flow.current, len(flow.rod)
    )
    low, high = (np.abs(flow.points[:, 0] - face) <= rods.diameters[0] / 2 + 1e-9 for face in (0, rods.box[0]))
    assert np.abs(leaving[~low & ~high]).max() < 1e-9 / flow.resistance
    assert [leaving[low].sum(), -leaving[high].sum()] == pytest.approx([1 / flow.resistance] * 2, rel=1e-4)
    assert np.nanmin(flow.potential) == pytest.approx(0, abs=1e-4) and np.nanmax(flow.potential) == pytest.approx(
        1, abs=1e-4
    )

    wires = ~flow.is_junction & flow.is_backbone
    lengths = np.linalg.norm(flow.points[flow.first] - flow.points[flow.second], axis=1)
    drops = flow.potential[flow.first] - flow.potential[flow.second]
    assert drops[wires] == pytest.approx(
        (given.get("resistance_per_length", 0) * lengths * flow.current)[wires], abs=1e-5
    )
    assert (flow.rod[flow.first] == flow.rod[flow.second])[wires].all()
    assert np.bincount(flow.rod[flow.first], lengths * ~flow.is_junction, len(rods)) == pytest.approx(rods.lengths)
    assert 0.2 < flow.is_backbone.mean() < 1 and np.nanmax(np.abs(drops[~flow.is_backbone])) < 1e-5


@pytest.mark.parametrize("iterations", [1, 3, 5])
def test_the_bounds_hold_far_from_convergence(iterations, monkeypatch):
    rods = scattered(np.random.default_rng(0), 4000, 1.0, 20.0, 2)
    resistances = Resistances.checked(rods, None, 0, 1, 1)
    least = connected(rods, resistances, 0, 0)[1].solution.dissipation
    monkeypatch.setattr(cholesky, "MOST_ITERATIONS", iterations)
    monkeypatch.setattr(solver, "MOST_SLACK", 1e9)
    rough = connected(rods, resistances, 0, 0)[1].solution
    assert rough.dissipation - rough.slack < least < rough.dissipation / 1.0005


def test_no_convergence_is_an_error_and_never_a_number(monkeypatch):
    monkeypatch.setattr(cholesky, "MOST_ITERATIONS", 2)
    for call in (rp.conductivity, rp.resistance, rp.currents):
        with pytest.raises(rp.RunError, match="did not converge"):
            call(scattered(np.random.default_rng(0), 4000, 1.0, 20.0, 2), resistance_per_length=1)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"junction_resistance": 0}, "above 0"),
        ({"resistance_per_length": [1, 2]}, "one for each rod"),
        ({"resistance_per_length": -1}, "at least 0"),
        ({"resistivity": 1}, "diameters above 0"),
        ({"resistivity": 1, "resistance_per_length": 1}, "not both"),
        ({"resistance_per_length": 1e40}, "check the units"),
        ({"axis": 2}, "0 or 1 in a plane"),
        ({"axis": "x"}, "0 or 1 in a plane"),
        ({"electrode_depth": 4}, "under half the box"),
        ({"gap": math.nan}, "finite"),
    ],
)
def test_bad_arguments_are_named(given, message):
    with pytest.raises(rp.InputError, match=message):
        rp.resistance(grid(), **given)


@pytest.mark.parametrize("kind", ["sticks", "stars", "thick", "fibres"])
@pytest.mark.long
def test_a_sweep_of_junction_resistances_matches_the_twin_at_each(kind, monkeypatch):
    rods, factors, solves = sample(kind), np.geomspace(1e-3, 1e3, 25).tolist(), []
    monkeypatch.setattr(sweep, "solve", lambda *given, **more: solves.append(1) or solve(*given, **more))
    sigma, shares = conductivities(
        Network(specimen.periodic(rods)), Resistances.checked(rods, None, 0.05, 2.0, 1.0), factors
    )
    junctions = brute_force.junctions(rods, 0.05)
    twin = np.array([dense_circuits.conductivity(rods, junctions, None, 2 * x, 1.0) for x in factors])
    assert len(solves) < 15 and twin.any() and sigma == pytest.approx(twin, rel=5e-3)
    slopes = -np.gradient(np.log(twin[:, twin[0] > 0]), np.log(factors), axis=0)
    assert shares[1:-1, twin[0] > 0] == pytest.approx(slopes[1:-1], abs=0.02)


def test_contacts_are_put_in_the_order_of_their_ranks():
    rods = sample("longer_than_box")
    contacts, ranks = all_contacts(rods, 1.0), np.random.default_rng(0).permutation(len(rods)).astype(np.int32)
    plain = sorted(contacts, key=lambda each: (ranks[each["first"]], each["second"], *each["image"][::-1]))
    found = ordering.by_rank(contacts, ranks)
    assert len(found) > 100 and all((found[key] == np.array(plain)[key]).all() for key in ("first", "second", "image"))
