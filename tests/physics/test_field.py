"""Penetrable rods in a field, and the theory of ordered rods."""

import numpy as np
import pytest
from scipy import stats

from rodperc_mpi.physics.onsager import order_of
from rodperc_mpi.study.resolve import resolve

BIMODAL = {"kind": "bimodal", "long": 6, "short": 2, "long_fraction": 0.5}
SLENDER = {"lengths": {"kind": "mono", "length": 1e6}, "rods": 1000, "box": 1e7}


@pytest.mark.statistical
@pytest.mark.parametrize("field", [3, -3])
@pytest.mark.parametrize("domain", [{}, {"dimensions": 2}, {"thickness": 4}, {"find": "density", "gap": 1}], ids=str)
def test_each_length_follows_the_law_of_its_own_field(field, domain):
    sizes = {"rods": 8000} | ({} if "find" in domain else {"box": 100})
    (case,) = resolve({"lengths": BIMODAL, "field": field, "field_exponent": 2} | sizes | domain)
    samples, dimensions = [case.draw(k) for k in range(5)], case.material.dimensions
    angles = (np.arange(4000) + 0.5) / 4000 * np.pi / 2
    for length in (2, 6):
        weights = np.exp(field * (length / 4) ** 2 * np.cos(angles) ** 2) * np.sin(angles) ** (dimensions - 2)
        weights *= np.maximum(domain.get("thickness", np.inf) - length * np.cos(angles), 0).clip(max=1e9)
        cosines = np.concatenate([rods.axes[rods.lengths == length, 2 * (dimensions == 3)] for rods in samples])
        drawn = np.arccos(np.abs(cosines))
        law = np.interp(drawn, angles, (np.cumsum(weights) - weights / 2) / weights.sum())
        assert stats.kstest(law, "uniform").pvalue > 1e-3


def test_added_rods_do_not_change_the_first_ones():
    case = resolve({"lengths": BIMODAL, "field": 2, "field_exponent": 1, "find": "density", "gap": 1, "rods": 99})[0]
    assert (case.draw(0, 50).axes == case.draw(0, 200).axes[:50]).all()


@pytest.mark.parametrize(("field", "rise"), [(2, 1.051), (5, 1.326), (10, 1.875)])
def test_theory_raises_the_threshold_of_slender_rods_in_a_field(field, rise):
    free, aligned = (resolve(SLENDER | {"field": each})[0].material.theory for each in (0, field))
    assert aligned.second_virial_density(1.0) / free.second_virial_density(1.0) == pytest.approx(rise, abs=1e-3)


@pytest.mark.parametrize(("concentration", "gap"), [(4.191, 0.1985), (10, 0.2287), (40, 0.232)])
def test_theory_gives_the_critical_gap_of_a_slender_nematic(concentration, gap):
    density = 4 * concentration / np.pi / 1e12
    (case,) = resolve(SLENDER | {"core_diameter": 1, "start": "aligned", "box": 4e6, "rods": 1000})
    assert case.material.theory_at(density).second_virial_gap(density) == pytest.approx(gap, abs=6e-4)


def test_onsagers_nematic_has_its_known_order_at_coexistence():
    one, exclusion = np.ones(1), 4 * 4.191 / np.pi
    assert order_of(one, one, 0 * one, 3, exclusion, True).nematic_order == pytest.approx(0.792, abs=1e-3)
    assert order_of(one, one, 0 * one, 3, exclusion / 2, True).mean_sine == pytest.approx(np.pi / 4, abs=1e-4)


@pytest.mark.parametrize("diameters", [1, {"kind": "uniform", "min": 0.999, "max": 1.001}], ids=str)
def test_theory_weighs_the_gaps_within_a_well(diameters):
    keys = {"lengths": BIMODAL, "diameters": diameters, "hard": True, "rods": 100, "box": 50}
    plain, well = (resolve(keys | {"well_depth": depth, "well_width": 0.2})[0].material.theory for depth in (0, 1))
    assert well.branching(0.1) == pytest.approx(np.e * plain.branching(0.1))
    assert well.excluded(0.5, False) == pytest.approx(
        plain.excluded(0.5, False) + (np.e - 1) * plain.excluded(0.2, False)
    )
