"""The table error covers the threshold of the law that the table was drawn from. Theory gives both thresholds."""

import numpy as np
import pytest

import rodperc_mpi as rp
from rodperc_mpi.model.loadings import LOADINGS
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.table_errors import Resamples

VOLUME = LOADINGS["volume_fraction"]


def threshold_and_error(lengths):
    table = {"kind": "file", "path": "", "values": lengths.tolist(), "weights": [1] * len(lengths)}
    material = Material.of_keys({"lengths": table, "diameters": 1.0})
    resamples, density = Resamples.of(material), material.likely_density()
    return VOLUME.at(material, density), resamples.error_of_loading("volume_fraction", density, resamples.thresholds)


def coverage(scaled_variance, count, tables):
    law = {"kind": "lognormal", "mean": 100.0, "scaled_variance": scaled_variance}
    material, random = Material.of_keys({"lengths": law, "diameters": 1.0}), np.random.default_rng(count)
    drawn = random.lognormal(material.distribution.mu, material.distribution.sigma, (tables, count))
    values, errors = np.array([threshold_and_error(lengths) for lengths in drawn]).T
    return np.mean(np.abs(values - VOLUME.at(material, material.likely_density())) < errors)


@pytest.mark.statistical
@pytest.mark.long
@pytest.mark.parametrize("scaled_variance", [0.1, 1.0])
def test_the_error_covers_light_and_heavy_tails(scaled_variance):
    # The share of 400 tables is known to 0.023.
    assert 0.6 < coverage(scaled_variance, 30, 400) < 0.8


def test_the_error_of_a_long_table_falls_as_the_root_of_its_length():
    lengths = np.linspace(50, 150, 100)
    short, long = (threshold_and_error(np.repeat(lengths, repeats))[1] for repeats in (1, 100))
    # The scatter of 100 groups is known to 7%.
    assert long == pytest.approx(short / 10, rel=0.21)


def test_equal_lengths_leave_nothing_unknown():
    assert threshold_and_error(np.full(20, 50.0))[1] == pytest.approx(0, abs=1e-15)


def test_the_table_error_of_a_target_is_the_scatter_between_tables():
    """Far over the threshold, σ goes as the square of ρ<L²>, so a target's density goes as 1/<L²>."""
    random = np.random.default_rng(1)
    keys = {"dimensions": 2, "junction_resistance": 1, "target_sheet_resistance": 0.05, "precision": 0.03, "ranks": 1}
    tables = random.lognormal(0, 0.25, (400, 100))
    row = rp.loading(tables[0], **keys)
    scatter = np.log(np.square(tables).mean(axis=1)).std()
    assert row["number_density_table_error"] / row["number_density"] == pytest.approx(scatter, rel=0.35)
