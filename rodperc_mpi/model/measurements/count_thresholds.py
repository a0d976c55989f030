"""The number of rods at which a realization first spans and wraps, as they are added one by one."""

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from rodperc_mpi.arrays import Floats, Records, Shape
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.estimate import Estimate
from rodperc_mpi.model.loadings import LOADINGS, measures_of, species_loadings
from rodperc_mpi.model.measurements.measurement import Cost, Realization, Statistics, per_axis
from rodperc_mpi.model.measurements.percolation import CONTACTS, RODS, Percolation
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.physics.conductors import Conductors
from rodperc_mpi.physics.counts import counts_among
from rodperc_mpi.physics.junctions import junctions_among
from rodperc_mpi.physics.rod_checks import MAX_RODS
from rodperc_mpi.physics.rods import Rods, are_fibres, segments_of, some_of
from rodperc_mpi.physics.search_hints import SearchHints
from rodperc_mpi.physics.segments import Segments

_MOST_OVER_GUESS, _MOST_IN_A_SMALL_BOX = 30, 100_000


@dataclass(frozen=True)
class CountThresholds(Percolation):
    QUANTITY = "number_density"

    def applies_to(self, setup: Setup) -> bool:
        return setup.sampling.adds_rods

    def stores(self, setup: Setup) -> dict[str, Shape]:
        return {"span_count": per_axis(setup), "wrap_count": per_axis(setup)}

    def measure(self, setup: Setup, realization: Realization, found: Mapping[str, Any]) -> dict[str, Any]:
        rods = realization.rods
        latest = Conductors.of(rods)

        def first_rods(count: int) -> Segments:
            nonlocal rods, latest
            if count != len(rods):
                rods = setup.draw(realization.index, count)
                latest = Conductors.of(rods)
            return segments_of(latest.rods)

        material, drawn, axes = setup.material, len(realization.rods), setup.sample.dimensions
        hints = realization.hints or SearchHints.of(latest.rods)
        most = max(_MOST_OVER_GUESS * setup.sample.rods, _MOST_IN_A_SMALL_BOX, drawn)
        most, endless = min(most, int(MAX_RODS / material.sampler.mean_segments)), len(material.domain.endless_axes)
        floor = setup.likely_counts[0] * material.theory.conducting_share
        counts, contacts = counts_among(first_rods, hints, material.gap, floor, drawn, most, endless, realization.reach)
        counts = latest.counts_among_all(counts)
        if (last := max(counts[:endless] + counts[axes : axes + endless])) == math.inf:
            raise InputError(
                f"case {setup.name!r} does not percolate along every axis with {most:,} rods; "
                "use a box that is shaped like the rods, or a larger gap"
            )
        setup.note_thresholds(counts[:axes], counts[axes:])
        # Rods seldom touch both walls of a coating, so that is not waited for.
        values = {"span_count": [x if x <= last else math.inf for x in counts[:axes]], "wrap_count": counts[axes:]}
        if contacts is not None and are_fibres(latest.rods):
            contacts = junctions_among(segments_of(latest.rods), contacts)[0]

        def taken() -> Rods:
            """Fibres are drawn again, since cutting them into segments a second time could change their last bits."""
            return setup.draw(realization.index, int(last)) if are_fibres(rods) else some_of(rods, slice(int(last)))

        return values | {RODS: taken, CONTACTS: contacts}

    def values(self, setup: Setup, rows: Records) -> tuple[Floats, Floats]:
        return rows["span_count"] / setup.sample.volume, rows["wrap_count"] / setup.sample.volume

    def critical_values(self, setup: Setup, critical: Estimate) -> dict[str, Estimate]:
        material, measures = setup.material, measures_of(setup.material).items()
        values = {
            "number_density_c": critical,
            "eta_c": critical.map(lambda x: x * material.theory.volume(material.gap)),
            **{f"{name}_c": critical.map(partial(measure.at, material)) for name, measure in measures},
        }
        for key, part in species_loadings(material, dict.fromkeys(measures_of(material), 1.0)).items():
            values[f"{key}_c"] = values[key.rpartition(".")[2] + "_c"].map(partial(operator.mul, part))
        if material.has_theory and not material.is_wavy:
            values["z_c"] = critical.map(lambda x: x * material.theory.excluded(material.gap))
        return values

    def expected(self, setup: Setup) -> float:
        material = setup.material
        return material.theory.second_virial_density(material.gap) if material.has_theory else math.nan

    def summarize(self, setup: Setup, data: Statistics, known: Mapping[str, Estimate]) -> dict[str, Estimate]:
        critical = data.critical(*self.values(setup, data.rows))
        weighed = partial(LOADINGS["number_density"].at, setup.material)
        by_direction = {key: each.map(weighed) for key, each in self.by_direction(setup, data).items()}
        return self.critical_values(setup, critical) | by_direction

    def theory(self, setup: Setup, known: Mapping[str, Estimate]) -> dict[str, float]:
        material, density = setup.material, self.expected(setup)
        return {
            "theory_number_density_c": density / material.dispersion,
            "theory_eta_c": density * material.theory.volume(material.gap),
            "theory_volume_fraction_c": float(material.volume_fraction_at(density / material.dispersion)),
        }

    def shown(self, setup: Setup) -> list[str]:
        measures = [f"{name}_c" for name in list(measures_of(setup.material))[1:]]
        return [*super().shown(setup), "eta_c", *measures, "z_c"]

    def cost(self, setup: Setup) -> Cost:
        """More rods are drawn than it takes to percolate."""
        return Cost(memory=100 * math.ceil(setup.sample.rods * setup.material.sampler.mean_segments))
