"""Rods in a conducting matrix, against resolved solutions, the twin on voxels, and the limits that are known."""

import math
import tracemalloc

import numpy as np
import pytest
import voxels
from configurations import isotropic, walks

import rodperc_mpi as rp
from rodperc_mpi.physics.circuits import embedding
from rodperc_mpi.physics.circuits.conductance import conductivities
from rodperc_mpi.physics.circuits.junction_laws import DrawnJunctions
from rodperc_mpi.physics.circuits.matrix import composite_conductivity, composite_currents, lattice_bytes
from rodperc_mpi.physics.circuits.network import Network
from rodperc_mpi.physics.circuits.resistances import Resistances
from rodperc_mpi.physics.circuits.specimen import periodic
from rodperc_mpi.physics.effective_medium import Matrix, nan_conductivity
from rodperc_mpi.physics.excluded_volume import rod_volume
from rodperc_mpi.physics.rods import Kinds, scaled, with_kinds
from rodperc_mpi.physics.vector_path import available_paths


def solved(rods, filler, interface=0.0, junction=None, matrix=1.0, decay=None, **options):
    resistances = junction and Resistances.checked(rods, decay, 0.0, junction)
    return composite_conductivity(rods, resistances, Matrix.checked(len(rods), matrix, filler, interface), **options)


def fraction_of(rods):
    return rod_volume(rods.diameters, rods.lengths).sum() / rods.box.prod()


def penetrable(count=250, length=20.0, box=40.0):
    return isotropic(np.random.default_rng(1), count, length, box, 1.0)


def wavy():
    return walks(np.random.default_rng(2), 150, 6.0, 30.0, diameters=0.7)


@pytest.mark.parametrize("direction", [(1, 0, 0), (1, 2, 3)])
@pytest.mark.parametrize(("length", "filler", "interface", "known"), voxels.LONE_RODS)
def test_a_lone_rod_has_its_resolved_value(length, filler, interface, known, direction):
    assert voxels.along_lone_rod(length, filler, interface, direction) == pytest.approx(known, rel=0.025)


@pytest.mark.parametrize(
    ("gap", "tilt", "filler", "interface"),
    [
        (0.3, None, 100, 0),
        (0.0, None, 3, 0),
        (0.0, None, 1e-3, 0),
        pytest.param(0.0, None, 300, 0.5, marks=pytest.mark.long),
        pytest.param(0.0, 0.05, 300, 0.2, marks=pytest.mark.long),
        pytest.param(0.3, None, np.tile([100, 1e-3], 9), 0, marks=pytest.mark.long),
    ],
)
def test_the_twin_on_voxels_agrees(gap, tilt, filler, interface):
    rods = voxels.apart(4, 18, 10.0, 12.0, gap, tilt)
    resolved = voxels.extrapolated(rods, filler, interface, (4, 6))
    found = solved(rods, filler, interface)
    # The twin's extrapolation from such coarse voxels overshoots that from finer ones by up to 4%.
    assert abs(found.conductivity[0] - resolved) < found.model_error[0] + 0.04 * abs(resolved - 1)


@pytest.mark.long
def test_the_twin_agrees_on_wavy_fibres():
    turns = 1.1 * np.arange(9)
    helix = np.column_stack([1.4 * turns, 2 * np.cos(turns), 2 * np.sin(turns)])
    rods = rp.Rods.from_paths([helix, helix[:, ::-1] + [6, 7, 0]], 16.0, 1.0)
    resolved = voxels.extrapolated(rods, 500, 0.2, (5, 7))
    assert solved(rods, 500, 0.2).conductivity[0] - 1 == pytest.approx(resolved - 1, rel=0.05)


def test_tips_that_face_each_other_conduct_as_spheres_do():
    """Across a narrow gap, two spheres of diameter 1 conduct -π/2 ln(gap) and a constant."""
    columns = [rp.Rods([[1, 1, 1]], [[1, 0, 0]], 19 - gap, [20, 8, 8], 1.0) for gap in (0.04, 0.02)]
    wide, narrow = (solved(rods, 1e9).conductivity[0] * 8 * 8 / 20 for rods in columns)
    assert narrow - wide == pytest.approx(math.pi / 2 * math.log(2), rel=0.1)


def test_the_blur_is_that_of_the_lattice():
    """A line's own potential is an integral over the waves normal to it."""
    rng = np.random.default_rng(0)
    directions = rng.normal(size=(2000, 1, 3))
    sizes = (np.arange(200) + 0.5) / 10
    waves = sizes[:, None] * directions / np.linalg.norm(directions, axis=2, keepdims=True)
    lattice = (np.sinc(waves / 2 / np.pi) ** 6).prod(axis=2) / (4 * np.sin(waves / 2) ** 2).sum(axis=2)
    excess = lattice.mean(axis=0) * sizes - np.exp(-((sizes * embedding.BLUR / 2) ** 2)) / sizes
    assert excess.sum() / 10 == pytest.approx(0, abs=0.003)


@pytest.mark.parametrize("rods", [penetrable(), wavy()], ids=["straight", "wavy"])
def test_a_filler_like_the_matrix_changes_nothing(rods):
    found = solved(rods, 0.2, matrix=0.2, junction=1e-3)
    assert found.conductivity == pytest.approx(0.2, rel=1e-8)
    assert found.model_error.max() < 1e-8


@pytest.mark.parametrize("rods", [penetrable(), wavy()], ids=["straight", "wavy"])
@pytest.mark.parametrize(("junction", "decay"), [(10.0, None), (1e-6, None), (1e6, None), (10.0, 0.4)])
def test_a_vanishing_matrix_leaves_the_circuit(rods, junction, decay):
    resistances = Resistances.checked(rods, decay, 0.0, junction, resistivity=1.0)
    (known,), (shares,) = conductivities(Network(periodic(rods)), resistances)
    found = solved(rods, 1.0, junction=junction, matrix=1e-20, decay=decay)
    assert known.min() > 0
    assert found.conductivity == pytest.approx(known, rel=0.005)
    assert found.junction_share == pytest.approx(shares, abs=0.01)
    assert (found.model_error < 1e-6 * known).all()


def test_insulators_make_no_junctions_and_species_keep_their_laws():
    numbers = np.arange(400) % 3
    rods = with_kinds(penetrable(400), Kinds(numbers, ("a", "b", "glass"), (True, True, False)))
    law = DrawnJunctions({(0, 0): 1.0, (0, 1): 30.0, (1, 1): 1e30}, 0)
    resistances = Resistances.checked(rods, None, 0.0, law, resistivity=np.array([1.0, 0.1, 1.0])[numbers])
    known = conductivities(Network(periodic(rods)), resistances)[0][0]
    found = solved(rods, np.array([1.0, 10.0, 0.0])[numbers], junction=law, matrix=1e-15)
    assert known.min() > 0
    assert found.conductivity == pytest.approx(known, rel=0.005)


def test_below_the_threshold_any_high_contrast_gives_the_same():
    rods = penetrable(60)
    values = [solved(rods, filler, junction=1 / filler).conductivity for filler in (1e8, 1e14, 1e20)]
    assert 1.5 < values[0].min() < values[0].max() < 10
    assert np.array(values) == pytest.approx(np.tile(values[0], (3, 1)), rel=1e-4)


def test_a_network_along_one_axis_leaves_the_others_to_the_matrix():
    rods = rp.Rods([[5, 5, 5], [15, 5.5, 5]], [[1, 0, 0]] * 2, 12.0, 20.0, 1.0)
    weak, strong = (solved(rods, filler, junction=1 / filler).conductivity for filler in (1e10, 1e20))
    assert strong[0] == pytest.approx(1e10 * weak[0], rel=1e-4)
    assert strong[1:] == pytest.approx(weak[1:], rel=1e-6)


@pytest.mark.parametrize("tilt", [None, 0.0])
@pytest.mark.parametrize("filler", [0, 0.1, 0.9, 1.1, 3, 100, 1e20])
def test_sigma_is_within_wieners_bounds(filler, tilt):
    rods = voxels.apart(1, 60, 10.0, 15.0, 0.0, tilt)
    fraction, found = fraction_of(rods), solved(rods, filler).conductivity
    assert (found >= filler / (fraction + (1 - fraction) * filler)).all()
    assert (found <= 1 + fraction * (filler - 1)).all()


@pytest.mark.parametrize(
    ("rods", "interface", "coarseness"),
    [
        (penetrable(130, 100.0, 80.0), 0, 1),
        (penetrable(130, 100.0, 80.0), 2, 1),
        (penetrable(420, 28.0, 40.0), 0, 2),
        (voxels.apart(1, 150, 20.0, 30.0, 0.0), 0, 2),
        (voxels.apart(1, 60, 50.0, 50.0, 0.0, 0.1), 0, 1),
        (wavy(), 0, 1),
    ],
)
def test_halving_the_spacing_moves_sigma_by_less_than_the_model_error(rods, interface, coarseness):
    coarse, fine = (solved(rods, 1e4, interface, 1e9, coarseness=each) for each in (coarseness, coarseness / 2))
    assert embedding.lattice_counts(rods, coarseness / 2)[0] > 1.4 * embedding.lattice_counts(rods, coarseness)[0]
    assert (np.abs(fine.conductivity - coarse.conductivity) < coarse.model_error).all()
    assert (fine.model_error < 0.05 * (fine.conductivity - 1)).all()


def test_a_few_thick_rods_coarsen_the_lattice_and_leave_the_thin_ones_their_value():
    """The thick rod is like the matrix. On a coarse lattice, the ends' effect on their neighbours matters most."""
    thin = voxels.apart(1, 120, 10.0, 22.0, 0.1)
    centers, axes = np.vstack([thin.centers, [0, 0, 0]]), np.vstack([thin.axes, [1, 0, 0]])
    mixed = rp.Rods(centers, axes, 10.0, 22.0, diameters=np.append(thin.diameters, 2.2))
    assert embedding.lattice_counts(mixed, 1)[0] < 0.7 * embedding.lattice_counts(thin, 1)[0]
    coarse = solved(mixed, np.append(np.full(120, 1e3), 1), junction=1e9).conductivity
    assert coarse - 1 == pytest.approx(solved(thin, 1e3).conductivity - 1, rel=0.025)


def test_a_rod_cut_into_segments_is_the_same_rod():
    rods = voxels.apart(1, 100, 20.0, 30.0, 0.0)
    chains = rp.Rods.from_paths([np.linspace(*path, 8) for path in rods.paths], rods.box, 1.0)
    assert solved(chains, 1e3).conductivity - 1 == pytest.approx(solved(rods, 1e3).conductivity - 1, rel=0.01)


def test_units_do_not_matter():
    rods = penetrable()
    reduced = solved(rods, 1e4, 1.5, junction=3.0)
    in_metres = solved(scaled(rods, 1e-8), 2e3, 1.5e-8 / 0.2, junction=3.0 / 0.2e-8, matrix=0.2)
    assert in_metres.conductivity == pytest.approx(0.2 * reduced.conductivity, rel=1e-4)


def test_shared_volume_conducts_once():
    rods = penetrable(600)
    filled = 1 - math.exp(-fraction_of(rods))
    found = solved(rods, 1.01, junction=1e9, overlap_scale=filled / fraction_of(rods))
    assert found.conductivity.mean() - 1 == pytest.approx(0.01 * filled, rel=0.01)


def test_the_vector_path_changes_no_bit(monkeypatch):
    found = set()
    for path in available_paths():
        monkeypatch.setenv("RODPERC_VECTOR", path)
        found.add(solved(wavy(), 1e4, junction=1.0).conductivity.tobytes())
    assert len(found) == 1


def test_the_map_has_the_power_and_keeps_the_potentials_of_loose_rods():
    rods = penetrable()
    resistances = Resistances.checked(rods, None, 0.0, 1.0)
    drawn, weak, weakest = (
        composite_currents(rods, resistances, Matrix.checked(len(rods), matrix, 1.0), 0)
        for matrix in (1e-3, 1e-7, 1e-20)
    )
    found = solved(rods, 1.0, junction=1.0, matrix=1e-3)
    assert 1 / drawn.resistance / rods.box[0] == pytest.approx(found.conductivity[0], rel=1e-4)
    assert drawn.power[drawn.is_junction].sum() * drawn.resistance == pytest.approx(found.junction_share[0], rel=0.02)
    assert np.corrcoef(drawn.potential, drawn.points[:, 0])[0, 1] < -0.9
    steps = drawn.points[drawn.second, 0] - drawn.points[drawn.first, 0]
    assert (drawn.current * steps)[~drawn.is_junction].sum() > 0
    assert weakest.potential == pytest.approx(weak.potential, abs=0.002)


def test_nans_theory_has_the_known_limits():
    one = np.ones(1)
    # Spheres behind an interface, by Hasselman and Johnson.
    inside = 10 / (1 + 10 * 0.3 / 0.5)
    dipole = 0.2 * (inside - 1) / (inside + 2)
    spheres = nan_conductivity(Matrix.checked(1, 1.0, 10.0, 0.3), 0 * one, one, 0.2 * one)
    assert spheres == pytest.approx((1 + 2 * dipole) / (1 - dipole))
    # Endless parallel fibres, half of them like the matrix.
    fibres = nan_conductivity(Matrix.checked(2, 2.0, [20, 2]), np.full(2, 1e6), np.ones(2), np.full(2, 0.1), [0, 0, 1])
    assert fibres == pytest.approx(2 * np.array([(1 + 0.9 / 11) / (1 - 0.9 / 11)] * 2 + [1.9]))


@pytest.mark.parametrize(
    ("rods", "cause"),
    [
        (rp.Rods([[1, 1]], [[1, 0]], 20, 50, 1.0), "periodic along all axes"),
        (rp.Rods([[9, 9, 9]], [[1, 0, 0]], 12, 50, 1.0, periodic=(True, True, False)), "periodic along all axes"),
        (rp.Rods([[1, 1, 1]], [[1, 0, 0]], 20, 50), "diameters above 0"),
        (rp.Rods([[1, 1, 1]], [[1, 0, 0]], 0, 50, 1.0), "at least 10 diameters"),
        (rp.Rods([[1, 1, 1]], [[1, 0, 0]], 20, [50, 50, 3], 1.0), "each side of the box"),
        (rp.Rods([[1, 1, 1]], [[1, 0, 0]], 20, 1e4, 1.0), "or a smaller box"),
        (penetrable(1500), "volume fraction of at most"),
        (penetrable(120, box=20.0), "needs 300 rods or more"),
        (penetrable(), "give a junction_resistance"),
    ],
)
def test_what_the_method_cannot_do_is_refused(rods, cause):
    with pytest.raises(rp.InputError, match=cause):
        solved(rods, 100.0)


def test_the_memory_is_known_beforehand():
    rods = penetrable(1000, 40.0, 90.0)
    solved(penetrable(), 1e3, junction=1.0)
    tracemalloc.start()
    solved(rods, 1e3, junction=1.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.6 < peak / lattice_bytes(rods) < 1.1
