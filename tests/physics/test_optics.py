"""Mie's extinction by a cylinder, against published values and its limits."""

import math

import numpy as np
import pytest

from rodperc_mpi.model.optics import METALS
from rodperc_mpi.physics.optics import extinction_efficiency


def test_silver_wires_and_a_glass_fibre_have_their_known_efficiencies():
    silver = extinction_efficiency(math.pi * np.array([20, 30, 50, 100]) / 550, METALS["silver"])
    assert silver == pytest.approx([0.1440, 0.3117, 0.6815, 1.3860], abs=6e-5)
    assert extinction_efficiency(np.array([math.pi * 1.05 / 0.6328]), 1.55) == pytest.approx(2.01249, abs=6e-6)


@pytest.mark.parametrize("index", METALS.values())
def test_a_thin_wire_absorbs_as_a_dipole_and_a_thick_one_shades_twice_its_width(index):
    thin, thick = extinction_efficiency(np.array([1e-5, 1500]), index)
    permittivity = index**2
    assert thin == pytest.approx(
        math.pi * 1e-5 / 4 * permittivity.imag * (1 + 4 / abs(permittivity + 1) ** 2), rel=1e-2
    )
    assert thick == pytest.approx(2, abs=0.02)
