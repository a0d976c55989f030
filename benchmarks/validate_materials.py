"""Compares critical densities with an independent code and with published values, and tests the fibres' segments."""

import math
from typing import Any

import numpy as np
from comparison import Comparison, Estimate

import rodperc_mpi as rp
from rodperc_mpi.analysis.endless import UNIVERSAL
from rodperc_mpi.analysis.results import case_of, pooled
from rodperc_mpi.analysis.wrapping import wrapping_probability
from rodperc_mpi.physics.bisection import least_where


def mono(length: float, **keys: Any) -> dict[str, Any]:
    return {"lengths": {"kind": "mono", "length": length}, "find": "density", **keys}


SPREAD = {"kind": "lognormal", "mean": 1, "scaled_variance": 0.25}
INDEPENDENT = {
    "L = 30, D = 1": (mono(30, diameters=1, box=100), (9.60e-4, 6e-6)),
    "the same, P = 10, 30 segments": (
        mono(30, diameters=1, box=100, persistence_length=10, segment_length=1),
        (1.157e-3, 7e-6),
    ),
    "L = 30, log-normal D": (mono(30, diameters=SPREAD, box=100), (9.29e-4, 6e-6)),
    "log-normal sticks": (mono(1, dimensions=2, box=30) | {"lengths": SPREAD}, (4.83, 0.07)),
}
# Dimensions, and the length, diameter and persistence length.
WAVY = [(3, 30, 1, 100), (3, 30, 1, 10), (3, 100, 1, 10), (2, 1, 0, 10), (2, 1, 0, 1), (2, 1, 0, 0.2)]


def crossing(results: rp.Results, criterion: str) -> Estimate:
    """The probability where the convolved curves of two sizes cross; its error is from 20 parts of the data."""
    volumes = [case_of(case).sample.volume for case in results.values()]
    counts = [
        np.round(pooled(case, criterion) * volume) for case, volume in zip(results.values(), volumes, strict=True)
    ]

    def at(parts: list[np.ndarray]) -> float:
        def curves(density: float) -> list[float]:
            return [wrapping_probability(n, density * volume).mean() for n, volume in zip(parts, volumes, strict=True)]

        low, high = np.quantile(parts[1] / volumes[1], [0.005, 0.9])
        return curves(least_where(lambda density: np.diff(curves(density))[0] > 0, low, high, 20))[1]

    left_out = [at([n[np.arange(len(n)) % 20 != part] for n in counts]) for part in range(20)]
    return at(counts), float(np.std(left_out)) * math.sqrt(19)


def halving(dimensions: int, length: float, diameter: float, persistence: float) -> str:
    keys = mono(length, dimensions=dimensions, diameters=diameter, persistence_length=persistence, rods=1500)
    coarse = rp.run(keys, realizations=2000)["case"]
    segments = case_of(coarse).material.sampler.mean_segments
    fine = rp.run(keys, realizations=2000, segment_length=length / segments / 2)["case"]
    # Both have the same centres and directions, so the difference is taken in pairs.
    before, after = (case.data["wrap_count"].mean(axis=1) for case in (coarse, fine))
    change = 100 * (after - before) / before.mean()
    shown = f"{change.mean():+.2f} ± {change.std() / math.sqrt(len(change)):.2f}"
    aspect = f"{length / diameter:g}" if diameter else "∞"
    return f"| {dimensions} | {length / persistence:g} | {aspect} | {segments:g} | {shown} |"


table = Comparison()
for name, (keys, known) in INDEPENDENT.items():
    row = rp.run(keys, realizations=1000)["case"].summary("wrap-axis", "mean")
    table.add(f"{name}, mean density to wrap", (row["number_density_c"], row["number_density_c_error"]), known)
spheres = rp.run(mono(0, diameters=1, case=[{"box": 12, "realizations": 60_000}, {"box": 24, "realizations": 30_000}]))
for criterion, probability in UNIVERSAL[3].probabilities.items():
    table.add(f"spheres, `{criterion}` where boxes 12 and 24 cross", crossing(spheres, criterion), (probability, 1e-4))
table.lines += ["", "| dimensions | L/P | L/D | segments | change on halving them, % |", "|---" * 5 + "|"]
table.lines += [halving(*material) for material in WAVY]
table.finish()
