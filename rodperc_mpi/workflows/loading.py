"""The rows of `loading`: the filler fraction at which a material percolates, or reaches a target."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from rodperc_mpi.analysis.figures.folder import FigureFolder
from rodperc_mpi.model.description import line_of_models, model_of
from rodperc_mpi.model.loadings import LOADINGS, loadings_at, measures_of
from rodperc_mpi.model.parts.part import Remarks
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.study.notes import idle_in, idle_notes
from rodperc_mpi.study.points import Dialect, Study, naming, points_of
from rodperc_mpi.study.vocabulary import LOADING_KEYS, MEASUREMENT_KEYS
from rodperc_mpi.workflows.campaign import stored_in
from rodperc_mpi.workflows.critical_density import Density, Threshold
from rodperc_mpi.workflows.loading_threshold import check_can_touch, check_has_threshold, threshold_of
from rodperc_mpi.workflows.requests import SIZES_ARE_CHOSEN, Request, columns_of, remarks_on, specimen_of
from rodperc_mpi.workflows.stages import Row, Runner
from rodperc_mpi.workflows.target import Target

_MEASURES_NOTHING = "this command finds a threshold, and measures nothing else"
DIALECT = Dialect(
    SIZES_ARE_CHOSEN
    | dict.fromkeys(LOADING_KEYS, "the loading is what this command finds")
    | dict.fromkeys(MEASUREMENT_KEYS.keys() - Resistors.KEYS, _MEASURES_NOTHING)
    | {"device": "a threshold is that of an endless material; `conductivity` tells how many devices are open"}
)
_WITHOUT_A_TARGET = dict.fromkeys(Resistors.KEYS, f"{_MEASURES_NOTHING}, unless it is given a target")


def _row(request: Request, found: Threshold | None) -> Row:
    material, lengths = request.material, request.material.distribution
    virial = material.theory_at(found.density.value if found else 0.0)
    theory = float(material.volume_fraction_at(virial.second_virial_density(material.gap))) if virial else math.nan
    row: Row = {
        "diameter": material.mean_diameter,
        "gap": material.gap or None,
        "nematic_order": material.given().get("nematic_order", 0.0),
        "mean_length": lengths.mean,
        "weight_mean_length": lengths.weight_mean,
        "theory_volume_fraction": math.nan if theory > 1 else theory,
        "turns_nematic": found is None,
        **specimen_of(material),
        **({"unit": material.unit} if material.unit else {}),
    }
    if found is None:
        return row | {"volume_fraction": math.nan, "volume_fraction_error": math.nan}
    for way, density in ({"": found.density} | found.ways).items():
        row |= loadings_at(material, *density, way)
    if resamples := request.resamples():
        row |= resamples.errors_of_loadings(found.density.value, resamples.thresholds)
    if not material.is_hard:
        row["eta_c"] = found.density.value * material.theory.volume(material.gap)
    is_precise = found.is_sound and found.density.relative_error <= request.precision
    return row | {"rods": found.rods, "realizations": found.realizations, "is_precise": is_precise}


def _blank_row(request: Request) -> Row:
    """Hard rods have no thresholds by direction, since only their mean is carried to infinite size."""
    blank, ways = Density(1e-99, 0.0), () if request.material.is_hard else request.material.ways
    return _row(request, Threshold(blank, 0, 0, dict.fromkeys(ways, blank)))


@dataclass(frozen=True)
class Loadings:
    """The plan of `loading`: for each material its threshold, or the loading that reaches a target."""

    requests: list[tuple[Request, Row]]  # each with the columns that tell its row from the others
    targets: list[Target | None]
    remarks: Remarks

    @classmethod
    def of(cls, study: Study, keys: Mapping[str, Any], store: Path | None) -> Self:
        requests, targets, notes, models, read = [], [], [], [], []
        for point in points_of(study, keys, DIALECT, store, stored_in(store)):
            with naming(point.label):
                material = (request := Request.of(point)).material
                check_has_threshold(material)
                if not (target := Target.of(request, point.settings)):
                    check_can_touch(Request.of(replace(point, settings=point.settings | {"decay_length": 0})).material)
            requests.append((request, columns_of(point)))
            targets.append(target)
            models.append(model_of(material, target.resistors if target else None))
            if target:
                read += target.resistors.remarks()
            idle = {**DIALECT.idle, **idle_in(material), **point.idle, **({} if target else _WITHOUT_A_TARGET)}
            notes.append((idle, point.given))
        materials = [request.material for request, _ in requests]
        return cls(requests, targets, read + remarks_on(materials, line_of_models(models), idle_notes(notes)))

    @property
    def is_a_sweep(self) -> bool:
        return len(self.requests) > 1 or bool(self.requests[0][1].keys() - {"name"})

    @property
    def figures(self) -> list[str]:
        """The names of the figures that `draw` may write."""
        return ["target"] if self.is_a_sweep and all(self.targets) else []

    def blank_rows(self) -> list[Row]:
        return [
            columns | (target.blank_row() if target else _blank_row(request))
            for (request, columns), target in zip(self.requests, self.targets, strict=True)
        ]

    def rows(self, runner: Runner) -> Iterator[Row]:
        count = len(self.requests)
        for number, ((request, columns), target) in enumerate(zip(self.requests, self.targets, strict=True)):
            name = f"row {number + 1} of {count}" if count > 1 else ""
            stage = runner.stage(number / count, (number + 1) / count, name)
            if target:
                yield columns | target.answered(stage, name or "this material") | columns
                continue
            found = threshold_of(stage, request)
            if found and found.density.relative_error > request.precision:
                runner.progress.warn(
                    f"the error of {name or 'the threshold'} is {found.density.relative_error:.2%}, since the boxes "
                    f"that {request.precision:.2%} needs are too large; `rodperc run --find density` takes any box"
                )
            yield columns | _row(request, found) | columns

    @property
    def measure(self) -> str:
        """The measure of loading that a lab would compare these materials by."""
        shared = [name for name in LOADINGS if all(name in measures_of(each.material) for each, _ in self.requests)]
        return shared[-1] if all(each.material.mean_diameter for each, _ in self.requests) else "number_density"

    def draw(self, rows: list[Row], folder: FigureFolder) -> list[Path]:
        """Draws the finished rows of a sweep with a target, and returns the paths of the files that were written."""
        if not self.figures:
            return []
        from rodperc_mpi.analysis.figures.curves import target_chart
        from rodperc_mpi.analysis.figures.render import render

        swept = list(dict.fromkeys(key for _, columns in self.requests for key in columns))
        return render(target_chart(rows, self.measure, swept, self.requests[0][0].material.dimensions == 2), folder)
