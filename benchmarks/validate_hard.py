"""Compares hard-rod pressures and thresholds with published values, HOOMD-blue, and our own limits."""

from typing import Any

import numpy as np
from comparison import Comparison, Estimate

import rodperc_mpi as rp
from rodperc_mpi.arrays import Floats
from rodperc_mpi.physics.hard.observables import compressibility_factor, nematic_order


def mono(length: float, **keys: Any) -> dict[str, Any]:
    return {"lengths": {"kind": "mono", "length": length}, **keys}


def mean_of(blocks: Floats) -> Estimate:
    return float(blocks.mean()), float(blocks.std(ddof=1) / np.sqrt(len(blocks)))


def estimate(row: dict[str, Any], key: str) -> Estimate:
    return row[key], row[f"{key}_error"]


SPREAD = {"kind": "lognormal", "mean": 1, "scaled_variance": 0.25}
# Half the mean excluded volume. With d the mean of two diameters, <d²> = 1.125 and <d³> = (1.25³ + 3.75) / 4.
MIXED_B2 = (4 * np.pi / 3 * (1.25**3 + 3.75) / 4 + 10 * np.pi * 1.125 + 25 * np.pi / 2) / 2
# P/(ρkT). McGrother et al. give P·v = Zφ, which other runs miss by up to 2%: that counts as two errors.
PRESSURES = {
    "L = 5, φ = 0.310 (McGrother et al.)": (mono(5, volume_fraction=0.310), (2.53 / 0.310, 0.0253 / 0.310)),
    "L = 5, φ = 0.352 (McGrother et al.)": (mono(5, volume_fraction=0.352), (3.63 / 0.352, 0.0363 / 0.352)),
    "L = 5, φ = 0.35, N = 4000 (HOOMD-blue)": (
        mono(5, volume_fraction=0.35, rods=4000, realizations=160),
        (10.19, 0.05),
    ),
    "spheres, ρ = 0.5 (Hansen-Goos)": (mono(0, number_density=0.5), (1.6347 / 0.5, 0.0)),
    "spheres, ρ = 0.7 (Hansen-Goos)": (mono(0, number_density=0.7), (4.0087 / 0.7, 0.0)),
    "L = 5, ρ = 0.003 (1 + B2 ρ + B3 ρ²)": (
        mono(5, number_density=0.003, rods=20_000, realizations=1000),
        (1 + 37.4373 * 0.003 + 587.8 * 0.003**2, 0.0),
    ),
    "L = 5, log-normal D of σs² = 0.25, B2 ρ = 0.02 (1 + B2 ρ + 0.42 (B2 ρ)², the last as for one D)": (
        mono(5, diameters=SPREAD, hard=True, number_density=0.02 / MIXED_B2, rods=20_000, realizations=1000),
        (1 + 0.02 + 0.42 * 0.02**2, 0.0001),
    ),
}
BIMODAL = {"kind": "bimodal", "long": 30, "short": 10, "long_fraction": 0.375}
CASES = [
    *({"name": name, **keys} for name, (keys, _) in PRESSURES.items()),
    {"name": "bimodal", "lengths": BIMODAL, "rods": 7000, "box": 120, "realizations": 300},
    {"name": "thin", **mono(28.4, number_density=7.89e-4, rods=5000, realizations=2000, core_diameter=[0, 1e-4])},
]


def two_starts(table: Comparison) -> None:
    """L = 5 at φ = 0.24, from a perfectly aligned lattice and from the program's own random start."""
    sites = np.indices((15, 15, 4)).reshape(3, -1).T * [1.7, 1.7, 25.5 / 4]
    chain = rp.HardRodChain(rp.Rods(sites, np.tile([0, 0, 1], (900, 1)), 5, 25.5, 1))
    chain.tune()
    chain.sweep(5000)
    samples = []
    for _ in range(800):
        chain.sweep(50)
        rods = chain.rods
        samples.append([compressibility_factor(rods), nematic_order(rods), rp.thresholds(rods).span.mean()])
    blocks = np.reshape(samples, (16, -1, 3)).mean(axis=1)
    data = rp.run(mono(5), core_diameter=1, rods=900, box=25.5, replicas=16, realizations=800)["case"].data
    columns = {"P/ρkT": data["compressibility_factor"], "S": data["nematic_order"], "span": data["span"].mean(axis=1)}
    for (name, values), lattice in zip(columns.items(), blocks.T, strict=True):
        table.add(
            f"{name}, random start against lattice", mean_of(values.reshape(-1, 16).mean(axis=0)), mean_of(lattice)
        )


results = rp.run({"core_diameter": 1, "rods": 1500, "realizations": 320, "case": CASES}, progress=True)
table = Comparison()
for name, (_, known) in PRESSURES.items():
    table.add(f"P/ρkT, {name}", estimate(results[name].summary(), "compressibility_factor"), known)
bimodal = results["bimodal"]
for name, values, known in [
    ("span", bimodal.span.mean(axis=1), (0.268, 0.003)),
    ("wrap-any", bimodal.wrap.min(axis=1), (0.282, 0.004)),
]:
    by_replica = np.array([values[replica::8].mean() for replica in range(8)])
    table.add(f"mean `{name}`, bimodal 30/10 (HOOMD-blue)", mean_of(by_replica), known)
penetrable, thin = (estimate(row, "delta_c") for row in results.summary()[-2:])
table.add("δc of L = 28.4 at D = 10⁻⁴, against D = 0", thin, penetrable)
two_starts(table)
table.finish()
