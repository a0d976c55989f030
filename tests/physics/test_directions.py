"""Directions with a given tensor, and between walls, against exact moments and plain rejection."""

import numpy as np
import pytest
from scipy.stats import ks_2samp

from rodperc_mpi.physics.alignment import MaierSaupe
from rodperc_mpi.physics.angular_gaussian import AngularGaussian
from rodperc_mpi.physics.directions import Directions
from rodperc_mpi.physics.distribution import Discrete, Uniform
from rodperc_mpi.physics.layer_samplers import Confiner
from rodperc_mpi.physics.sampler import Sampler
from rodperc_mpi.physics.sizes import Independent

TENSORS = [
    (0.7, 0.2, 0.1),
    (0.1, 0.1, 0.8),
    (0.998, 0.0015, 0.0005),
    (0.75, 0.25, 0),
    (0, 1, 0),
    (0.4, 0, 0.6),
    (0.8, 0.2),
]


@pytest.mark.parametrize("squares", TENSORS)
def test_directions_have_their_tensor_and_their_mean_sine(squares):
    law = AngularGaussian(len(squares), squares)
    axes = (
        Sampler(Independent(Discrete([1], [1])), law).independent(200_000, (9,) * len(squares), np.random.SFC64(1)).axes
    )
    assert np.linalg.norm(axes, axis=1) == pytest.approx(1, abs=1e-15)
    assert (np.abs((axes**2).mean(axis=0) - squares) <= 4 * (axes**2).std(axis=0) / len(axes) ** 0.5 + 1e-12).all()
    sines = np.sqrt(np.maximum(1 - (axes[::2] * axes[1::2]).sum(axis=1) ** 2, 0))
    assert law.mean_sine(1) == pytest.approx(sines.mean(), abs=0.004)


def between_walls(law, length, thickness, count=20_000):
    sampler = Confiner(Independent(Discrete([length], [1]), 1.0), law, thickness=thickness)
    return sampler.independent(count, (500, 500, thickness), np.random.SFC64(2))


LAWS = [
    Directions(),
    *(MaierSaupe(3, s) for s in (0.6, -0.4, -0.5, 0.97)),
    *(AngularGaussian(3, x) for x in TENSORS[:6:2]),
]


@pytest.mark.parametrize(("length", "thickness"), [(10, 5), (4, 9)])
@pytest.mark.parametrize(
    "law", [*LAWS, AngularGaussian(3, (0.1, 0.1, 0.8)), AngularGaussian(3, (0.4, 0, 0.6))], ids=str
)
def test_rods_between_walls_are_the_bulks_that_fit(law, length, thickness):
    if law.strength > 20 and length > thickness:
        length = thickness - 1.3  # of longer ones, the twin would find too few
    bulk = Sampler(Independent(Discrete([length], [1])), law).independent(
        300_000, (9, 9, thickness), np.random.SFC64(3)
    )
    fits = np.abs(bulk.centers[:, 2] - thickness / 2) + length / 2 * np.abs(bulk.axes[:, 2]) <= (thickness - 1) / 2
    rods = between_walls(law, length, thickness)
    assert np.abs(np.array(rods.paths)[..., 2] - thickness / 2).max() <= (thickness - 1) / 2 + 1e-12
    for ours, plain in zip(
        (*rods.axes.T, rods.centers[:, 2]), (*bulk.axes[fits].T, bulk.centers[fits, 2]), strict=True
    ):
        assert len(plain) > 1000 and ks_2samp(ours.round(12), plain.round(12), method="asymp").pvalue > 2e-4


@pytest.mark.parametrize("room", [0, 0.2, 7, 20])
def test_isotropic_rods_between_walls_have_the_exact_mean_square_cosine(room):
    squares = between_walls(Directions(), 20, room + 1, 100_000).axes[:, 2] ** 2
    assert abs(squares.mean() - room**2 / (6 * 20**2)) <= 4 * squares.std() / len(squares) ** 0.5


def test_walls_change_no_size_and_the_first_rods_do_not_depend_on_the_count():
    sizes = Independent(Uniform(0, 30), Uniform(0.5, 2))
    few, many = (Confiner(sizes, thickness=2).independent(n, (99, 99, 2), np.random.SFC64(4)) for n in (50, 50_000))
    assert few.centers.tolist() == many.centers[:50].tolist() and few.axes.tolist() == many.axes[:50].tolist()
    assert (many.lengths.mean(), many.diameters.mean()) == pytest.approx((15, 1.25), rel=0.01)
