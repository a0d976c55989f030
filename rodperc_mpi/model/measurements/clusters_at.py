"""The statistics of a realization's clusters, at gaps that the user chooses."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Shape
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.estimate import Estimate
from rodperc_mpi.model.keyed import key
from rodperc_mpi.model.keys import LENGTH, is_list, list_of, switch
from rodperc_mpi.model.measurements.measurement import Cost, Measurement, Realization, Statistics
from rodperc_mpi.model.measurements.percolation import CONTACTS, RODS
from rodperc_mpi.model.setup import Sample, Setup
from rodperc_mpi.physics.cluster_statistics import CONTACT_BINS, DISTANCE_BINS, ClusterBins, cluster_statistics
from rodperc_mpi.physics.conductors import Conductors
from rodperc_mpi.physics.rods import Rods

MOST_GAPS, _MOST_CONTACTS = 64, 2e8
_SUMMARIZED = "percolating_share", "mean_cluster_size"
FINAL_DENSITY = "final_number_density"
_MOST_IN_A_TABLE = 3  # gaps
_GOLDEN = (math.sqrt(5) - 1) / 2


def _gaps(name: str, value: Any) -> list[float]:
    gaps: list[float] = list_of(LENGTH)(name, value if is_list(value) else [value])
    if len(gaps) > MOST_GAPS or len(set(map(repr, gaps))) < len(gaps):
        raise InputError(f"{name} must list up to {MOST_GAPS} gaps, each once")
    return gaps


@functools.lru_cache(4)
def _bins_of(sample: Sample) -> ClusterBins:
    return ClusterBins(sample.rods, sample.box, sample.periodic or (True,) * sample.dimensions)


def density_estimate(setup: Setup, data: Statistics) -> dict[str, Estimate]:
    """Where rods are added, the mean density of the finished samples, which lies above the critical one."""
    if not setup.sampling.adds_rods:
        return {}
    counts = np.hstack([data.rows["span_count"], data.rows["wrap_count"]])
    rods = counts.max(axis=1, where=np.isfinite(counts), initial=0)
    return {FINAL_DENSITY: data.mean(rods / setup.sample.volume)}


@dataclass(frozen=True)
class ClustersAt(Measurement):
    ONLY_WATCHES = True
    PRINTED = _SUMMARIZED

    clusters_at: tuple[float, ...] = key(
        _gaps, "gaps at which to store the clusters' statistics, as 0.5,1", default=(), sweeps=False
    )
    pair_connectedness: bool = key(
        switch, "false leaves this costliest of those statistics out", default=True, sweeps=False
    )

    def given(self) -> dict[str, Any]:
        return super().given() | {"clusters_at": list(self.clusters_at)}

    def applies_to(self, setup: Setup) -> bool:
        return bool(self.clusters_at)

    @property
    def _widest(self) -> float:
        return max(self.clusters_at)

    def reach(self, setup: Setup, rods: Rods) -> float:
        return self._widest

    def stores(self, setup: Setup) -> dict[str, Shape]:
        gaps = {"cluster_gap": len(self.clusters_at)}
        return dict[str, Shape].fromkeys(_SUMMARIZED, gaps) | {
            "cluster_size_distribution": gaps | {"cluster_size": len(_bins_of(setup.sample).sizes) - 1},
            "contact_distribution": gaps | {"contact_count": CONTACT_BINS},
            **({"pair_connectedness": gaps | {"pair_distance": DISTANCE_BINS}} if self.pair_connectedness else {}),
        }

    def coordinates(self, setup: Setup) -> dict[str, list[float]]:
        """The middles of the bins. A bin of sizes has the geometric mean of its least and its greatest."""
        bins = _bins_of(setup.sample)
        sizes, distances = bins.sizes.astype(float), bins.distances
        return {
            "cluster_gap": list(self.clusters_at),
            "cluster_size": np.sqrt(sizes[:-1] * (sizes[1:] - 1)).tolist(),
            "contact_count": list(range(CONTACT_BINS)),
            "pair_distance": ((distances[:-1] + distances[1:]) / 2).tolist(),
        }

    def parameters(self, setup: Setup) -> dict[str, Any]:
        bins = _bins_of(setup.sample)
        return {"cluster_size_edges": bins.sizes.tolist(), "pair_distance_edges": bins.distances.tolist()}

    def measure(self, setup: Setup, realization: Realization, found: Mapping[str, Any]) -> dict[str, Any]:
        rods = Conductors.of(found[RODS]()).rods
        phase = (realization.index + 1) * _GOLDEN % 1 if self.pair_connectedness else None
        return cluster_statistics(
            rods, self.clusters_at, _bins_of(setup.sample), setup.spanned_axes, phase, found[CONTACTS]
        )

    def _keys(self) -> dict[str, tuple[str, int]]:
        """The keys that a summary gets, each with its dataset and its column there."""
        gaps = [str(gap).removesuffix(".0") for gap in self.clusters_at]
        return {f"{name}_at_{gap}": (name, k) for k, gap in enumerate(gaps) for name in _SUMMARIZED}

    def summarize(self, setup: Setup, data: Statistics, known: Mapping[str, Estimate]) -> dict[str, Estimate]:
        means = {key: data.mean(data.rows[name][:, k]) for key, (name, k) in self._keys().items()}
        return density_estimate(setup, data) | means

    def shown(self, setup: Setup) -> list[str]:
        return [FINAL_DENSITY, *self._keys()] if len(self.clusters_at) <= _MOST_IN_A_TABLE else []

    def _contacts(self, setup: Setup) -> float:
        return float(setup.sample.rods * setup.sample.number_density * setup.material.theory.excluded(self._widest) / 2)

    def check(self, setup: Setup) -> None:
        if self._widest > (side := setup.sample.shortest_side) and setup.sample.periodic_axes:
            raise InputError(f"clusters_at {self._widest:g} is wider than the box of {side:.3g}; check its unit")
        if (contacts := self._contacts(setup)) > max(_MOST_CONTACTS, 10 * setup.sample.rods):
            raise InputError(
                f"at clusters_at {self._widest:g} there are about {contacts:.2g} contacts, too many to list; "
                "use narrower gaps, or fewer rods"
            )

    def cost(self, setup: Setup) -> Cost:
        rods, contacts = setup.sample.rods, self._contacts(setup)
        return Cost(300 * rods + 60 * contacts, 5e-8 * (rods * (3 + len(self.clusters_at)) + contacts))
