"""Seeded configurations that are awkward in one way each."""

import itertools

import numpy as np

import rodperc_mpi as rp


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


def make(kind, seed):
    return KINDS[kind](np.random.default_rng(seed))
