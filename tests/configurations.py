"""Seeded configurations that are awkward in one way each."""

import itertools

import numpy as np

import rodperc_mpi as rp
from rodperc_mpi.physics.alignment import MaierSaupe
from rodperc_mpi.physics.sampler import Sampler
from rodperc_mpi.physics.sizes import Independent
from rodperc_mpi.physics.thresholds import thresholds_with_contacts


def random_rods(lengths, count, box, source, order=0.0):
    return Sampler(Independent(lengths), MaierSaupe(3, order)).stratified(count, box, source)


def isotropic(rng, count, lengths, box, core=0.0):
    return rp.Rods(rng.random((count, 3)) * box, rng.normal(size=(count, 3)), lengths, box, core)


def _aligned(rng, tilt):
    axes = rng.normal(size=3) + tilt * rng.normal(size=(150, 3))
    return rp.Rods(rng.random((150, 3)) * 10, axes, 6.0, 10)


def _lattice(rng):
    """Ties everywhere, and contacts whose midpoints lie on the planes where blocks are cut."""
    centers = np.array(list(itertools.product(range(4), repeat=3))) * 2.0 + rng.integers(2)
    return rp.Rods(centers, np.eye(3)[rng.integers(3, size=64)], rng.choice([0.0, 1.0, 2.0], 64), 8)


def _film(rng):
    centers = rng.random((150, 3)) * [10, 10, 1] + [0, 0, 4]
    return rp.Rods(centers, rng.normal(size=(150, 3)) * [1, 1, 0], 2.0, 10)


def _blobs(rng):
    centers = rng.normal(size=(80, 3)) * 0.3 + rng.choice([2.0, 7.0], (80, 1))
    return rp.Rods(centers, rng.normal(size=(80, 3)), 1.0, 10)


KINDS = {
    "spheres": lambda rng: isotropic(rng, 200, 0.0, 6.0),
    "mono": lambda rng: isotropic(rng, 200, 5.0, 12.0),
    "cores": lambda rng: isotropic(rng, 150, 3.0, 14.0, core=0.7),
    "slender": lambda rng: isotropic(rng, 200, 1000.0, 700.0),
    "heavy_tail": lambda rng: isotropic(rng, 150, np.minimum(rng.lognormal(0, 1.3, 150), 30), 10.0),
    "non_cubic": lambda rng: isotropic(rng, 120, 2.0, np.array([3.0, 7.0, 20.0])),
    "longer_than_box": lambda rng: isotropic(rng, 6, rng.random(6) * 14, np.array([2.0, 3.0, 2.5])),
    "one_rod": lambda rng: isotropic(rng, 1, rng.random() * 9, 1 + 2 * rng.random(3)),
    "two_rods": lambda rng: isotropic(rng, 2, rng.random(2) * 3, 1 + 2 * rng.random(3)),
    "metres": lambda rng: isotropic(rng, 150, 5e-9, 12e-9),
    "parallel": lambda rng: _aligned(rng, 0.0),
    "nearly_parallel": lambda rng: _aligned(rng, 10.0 ** -rng.integers(2, 13)),
    "lattice": _lattice,
    "film": _film,
    "blobs": _blobs,
}


def scattered(rng, count, lengths, box, axes=3, **more):
    return rp.Rods(rng.random((count, axes)) * box, rng.normal(size=(count, axes)), lengths, box, **more)


def walks(rng, count, step, box, axes=3, bend=0.6, **more):
    """Fibres of 0 to 8 segments."""
    paths = []
    for steps in rng.integers(9, size=count):
        tangents = rng.normal(size=axes) + bend * rng.normal(size=(steps, axes)).cumsum(axis=0)
        tangents *= step * rng.uniform(0.3, 1, (steps, 1)) / np.linalg.norm(tangents, axis=1, keepdims=True)
        paths.append(rng.random(axes) * box + np.vstack([np.zeros(axes), tangents.cumsum(axis=0)]))
    return rp.Rods.from_paths(paths, box, **more)


def _grid_of_sticks(rng):
    """Sticks that touch at an end, cross at one, or lie on each other."""
    starts, steps = rng.integers(6, size=(40, 2)), np.array([[1, 0], [0, 1], [1, 1], [2, -1], [2, 0]])
    return rp.Rods.from_paths(0.1 * np.stack([starts, starts + rng.choice(steps, 40)], axis=1), 0.6)


MATERIALS = {
    "diameters": lambda rng: scattered(rng, 120, 4.0, 14.0, diameters=rng.lognormal(-1, 0.7, 120)),
    "hybrid": lambda rng: scattered(rng, 120, np.tile([9.0, 0], 60), 16.0, diameters=np.tile([0.03, 3], 60)),
    "thick_spheres": lambda rng: scattered(rng, 120, 0.0, 9.0, diameters=np.where(rng.random(120) < 0.03, 7, 0.07)),
    "sticks": lambda rng: scattered(rng, 130, 1.0, 5.0, 2),
    "dense_sticks": lambda rng: scattered(rng, 150, 2.0, np.array([3.0, 4.0]), 2),
    "discs_and_sticks": lambda rng: scattered(rng, 90, rng.choice([0, 2.0], 90), 9.0, 2, diameters=rng.random(90)),
    "touching_sticks": _grid_of_sticks,
    "open_z": lambda rng: scattered(rng, 120, 3.0, 9.0, diameters=0.3, periodic=(True, True, False)),
    "all_open": lambda rng: rp.Rods(rng.normal(4, 4, (60, 3)), rng.normal(size=(60, 3)), 5, 8, periodic=False),
    "open_strip": lambda rng: walks(rng, 25, 1.0, np.array([4.0, 9.0]), 2, periodic=(False, True)),
    "fibres": lambda rng: walks(rng, 40, 1.5, 9.0, diameters=0.4),
    "varied_fibres": lambda rng: walks(rng, 40, 1.5, 9.0, bend=2, diameters=10 ** rng.uniform(-2, 0.3, 40)),
    "flat_fibres": lambda rng: walks(rng, 30, 1.0, 7.0, 2),
    "fibres_longer_than_box": lambda rng: walks(rng, 4, 2.5, np.array([2.0, 3.0, 2.5]), diameters=0.2),
}


def make(kind, seed):
    return (KINDS | MATERIALS)[kind](np.random.default_rng(seed))


def thresholds_and_coordination(rods, guess=None, hints=None):
    return thresholds_with_contacts(rods, guess, hints)[0]
