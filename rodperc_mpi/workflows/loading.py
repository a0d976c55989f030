"""The filler fraction at which a material percolates."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.description import line_of_models, model_of
from rodperc_mpi.model.loadings import loadings_at
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.parts.part import Remarks
from rodperc_mpi.study.notes import idle_in, idle_notes
from rodperc_mpi.study.points import Dialect, Study, naming, points_of
from rodperc_mpi.study.vocabulary import LOADING_KEYS, MEASUREMENT_KEYS
from rodperc_mpi.workflows.campaign import stored_in
from rodperc_mpi.workflows.critical_density import Density, Threshold, penetrable_threshold
from rodperc_mpi.workflows.hard_density import hard_threshold
from rodperc_mpi.workflows.requests import SIZES_ARE_CHOSEN, Request, columns_of, remarks_on, specimen_of
from rodperc_mpi.workflows.stages import Row, Runner

DIALECT = Dialect(
    SIZES_ARE_CHOSEN
    | dict.fromkeys(LOADING_KEYS, "the loading is what this command finds")
    | dict.fromkeys(MEASUREMENT_KEYS, "this command finds a threshold, and measures nothing else")
    | {"device": "a threshold is that of an endless material; `conductivity` tells how many devices are open"}
)


def check_can_touch(material: Material) -> None:
    if material.is_hard and material.gap < 1e-6 * material.mean_diameter:
        raise InputError(
            "hard rods never touch; give a gap of at least 1e-6 diameters, or let them overlap (--no-hard)"
        )
    material.likely_density()


def threshold_of(runner: Runner, request: Request) -> Threshold | None:
    """The critical density of a material; None if hard rods would order first."""
    return (hard_threshold if request.material.is_hard else penetrable_threshold)(runner, request)


def _row(request: Request, found: Threshold | None) -> Row:
    material, lengths = request.material, request.material.distribution
    theory = float(material.volume_fraction_at(material.theory.second_virial_density(material.gap)))
    row: Row = {
        "diameter": material.mean_diameter,
        "gap": material.gap or None,
        "nematic_order": material.given().get("nematic_order", 0.0),
        "mean_length": lengths.mean,
        "weight_mean_length": lengths.weight_mean,
        "theory_volume_fraction": math.nan if theory > 1 or not material.has_theory else theory,
        "turns_nematic": found is None,
        **specimen_of(material),
        **({"unit": material.unit} if material.unit else {}),
    }
    if found is None:
        return row | {"volume_fraction": math.nan, "volume_fraction_error": math.nan}
    for way, density in ({"": found.density} | found.ways).items():
        row |= loadings_at(material, *density, way)
    if not material.is_hard:
        row["eta_c"] = found.density.value * material.theory.volume(material.gap)
    is_precise = found.density.relative_error <= request.precision
    return row | {"rods": found.rods, "realizations": found.realizations, "is_precise": is_precise}


@dataclass(frozen=True)
class Loadings:
    """The plan of `loading`: a threshold for each material."""

    requests: list[tuple[Request, Row]]  # each with the columns that tell its row from the others
    remarks: Remarks

    @classmethod
    def of(cls, study: Study, keys: Mapping[str, Any], store: Path | None) -> Self:
        requests, notes = [], []
        for point in points_of(study, keys, DIALECT, store, stored_in(store)):
            with naming(point.label):
                check_can_touch((request := Request.of(point)).material)
            requests.append((request, columns_of(point)))
            notes.append(({**DIALECT.idle, **idle_in(request.material), **point.idle}, point.given))
        materials = [request.material for request, _ in requests]
        return cls(requests, remarks_on(materials, line_of_models(map(model_of, materials)), idle_notes(notes)))

    @property
    def is_a_sweep(self) -> bool:
        return len(self.requests) > 1 or bool(self.requests[0][1].keys() - {"name"})

    def blank_rows(self) -> list[Row]:
        blank = Density(1.0, 0.0)
        return [
            columns | _row(request, Threshold(blank, 0, 0, dict.fromkeys(request.material.ways, blank)))
            for request, columns in self.requests
        ]

    def rows(self, runner: Runner) -> Iterator[Row]:
        count = len(self.requests)
        for number, (request, columns) in enumerate(self.requests):
            name = f"row {number + 1} of {count}" if count > 1 else ""
            found = threshold_of(runner.stage(number / count, (number + 1) / count, name), request)
            if found and found.density.relative_error > request.precision:
                runner.progress.warn(
                    f"the error of {name or 'the threshold'} is {found.density.relative_error:.2%}, since the boxes "
                    f"that {request.precision:.2%} needs are too large; `rodperc run --find density` takes any box"
                )
            yield columns | _row(request, found) | columns
