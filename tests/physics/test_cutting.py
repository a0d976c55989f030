"""Cutting a device out of a periodic material, and the Poisson number of its rods."""

import itertools

import dense_circuits
import numpy as np
import pytest
from configurations import make
from scipy.stats import poisson as exact

import rodperc_mpi as rp
from rodperc_mpi.physics.cutting import cut_out
from rodperc_mpi.physics.streams import poisson


@pytest.mark.parametrize(
    "kind", ["sticks", "diameters", "longer_than_box", "varied_fibres", "flat_fibres", "fibres_longer_than_box"]
)
def test_the_pieces_are_those_of_all_images_inside_the_box(kind):
    rods = make(kind, 2)
    sides, plain = 0.7 * rods.box, []
    reach = int(rods.lengths.max() / rods.box.min()) + 1
    for image in itertools.product(range(-reach, reach + 1), repeat=rods.dimensions):
        pieces = [
            (diameter, path + image * rods.box) for diameter, path in zip(rods.diameters, rods.paths, strict=True)
        ]
        for axis, side in enumerate(sides):
            pieces = [(d, piece) for d, path in pieces for piece in dense_circuits._inside(path, axis, 0, side)]
        plain += [(d, *piece[0], *piece[-1]) for d, piece in pieces]
    inside = cut_out(rods, tuple(sides))
    ours = [(d, *path[0], *path[-1]) for d, path in zip(inside.diameters, inside.paths, strict=True)]
    assert not any(inside.periodic) and len(plain) > 3
    assert np.array(sorted(np.round(ours, 7).tolist())) == pytest.approx(np.array(sorted(np.round(plain, 7).tolist())))


def test_a_box_that_no_rod_reaches_is_open():
    assert rp.resistance(cut_out(rp.Rods([[8, 8]], [[1, 0]], 1, 10), (2.0, 2.0))) == np.inf


@pytest.mark.parametrize("mean", [0.01, 3, 700, 1e8])
def test_a_poisson_number_is_the_quantile_of_its_first_random_number(mean):
    for seed in range(50):
        assert poisson(mean, np.random.SFC64(seed)) == exact.ppf(
            np.random.Generator(np.random.SFC64(seed)).random(), mean
        )
