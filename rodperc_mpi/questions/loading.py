"""`loading`: the filler fraction at which a material percolates, or reaches a target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.junction_resistances import are_some_open, of_record
from rodperc_mpi.model.loadings import LOADINGS, measures_of
from rodperc_mpi.model.matrix import CIRCUIT_KEYS
from rodperc_mpi.model.quantities import words_of
from rodperc_mpi.questions.columns import (
    NOT_KNOWN,
    Column,
    Loading,
    Row,
    given_columns,
    loading_columns,
    main_measures,
    size_columns,
    table_error_columns,
)
from rodperc_mpi.questions.plan import IDLE_KEYS, Plan, Question, questions_of
from rodperc_mpi.questions.request import Request
from rodperc_mpi.questions.target import TargetQuestion
from rodperc_mpi.questions.threshold import check_can_touch, check_has_threshold, threshold_of
from rodperc_mpi.questions.threshold_goals import Threshold
from rodperc_mpi.running.runner import Runner
from rodperc_mpi.study.points import Dialect, Point, Study
from rodperc_mpi.study.vocabulary import LOADING_KEYS, TARGET_KEYS
from rodperc_mpi.units import per_metre


@dataclass(frozen=True, eq=False)
class ThresholdQuestion(Question[Threshold | None]):
    """At what loading does the material percolate? Hard rods that order first have no answer."""

    def idle_keys(self) -> Mapping[str, str]:
        reason = "this command finds a threshold, and measures nothing else, unless it is given a target"
        return dict.fromkeys(CIRCUIT_KEYS, reason)

    def answers(self, runner: Runner, name: str) -> list[Threshold | None]:
        found, precision = threshold_of(runner, self.request), self.request.precision
        if found and found.density.relative_error > precision:
            runner.progress.warn(
                f"the error of {name or 'the threshold'} is {found.density.relative_error:.2%}, since the boxes "
                f"that {precision:.2%} needs are too large; `rodperc run --find density` takes any box"
            )
        return [found]

    def _loading(self, found: Threshold | None) -> Loading:
        return Loading(self.material, found.density if found else NOT_KNOWN)

    def _theory(self, found: Threshold | None) -> float:
        material = self.material
        theory = material.theory_at(found.density.value if found else 0.0)
        density = theory.second_virial_density(material.gap) if theory else math.nan
        fraction = LOADINGS["volume_fraction"].at(material, density)
        return float(fraction) if fraction <= 1 else math.nan

    def _is_precise(self, found: Threshold | None) -> bool:
        return bool(found and not found.doubts and found.density.relative_error <= self.request.precision)

    def answer_columns(self) -> list[Column[Threshold | None]]:
        material, shown = self.material, main_measures(self.material)
        columns = loading_columns(material, self._loading, shown=shown)
        columns += table_error_columns(self.request, None, self._loading, shown=shown)
        for ending in material.axis_groups:  # an endless material has one threshold for all its axes
            columns += loading_columns(material, self._loading, ending)
        columns.append(Column("theory_volume_fraction", self._theory, is_shown=material.has_theory))
        if not material.is_hard:
            volume = material.theory.volume(material.gap)
            columns.append(Column("eta_c", lambda found: self._loading(found).density.value * volume))
        return [
            *columns,
            Column("turns_nematic", lambda found: found is None),
            Column("is_precise", self._is_precise),
            Column("rods", lambda found: found and found.size.rods),
            Column("realizations", lambda found: found and found.size.samples),
            *size_columns(material),
            *given_columns({"gap": material.gap or None, "nematic_order": material.given().get("nematic_order", 0.0)}),
        ]


def _ask(point: Point, request: Request, swept: Row) -> list[Question[Any]]:
    check_has_threshold(request.material)
    if point.settings.keys() & TARGET_KEYS.keys():
        return [TargetQuestion.of(point, request, swept)]
    if are_some_open(of_record(point.settings.get("junction_resistance"))):
        raise InputError(
            "some junctions are open, so current begins only past the threshold; give a target of a high "
            "resistance to find where, or leave out junction_resistance for the threshold of all contacts"
        )
    # With no target nothing tunnels, so the rods have to touch without that.
    check_can_touch(Request.of(replace(point, settings=point.settings | {"decay_length": 0})).material)
    return [ThresholdQuestion(request, swept, None)]


@dataclass(frozen=True, eq=False)
class LoadingPlan(Plan):
    DIALECT: ClassVar = Dialect(
        IDLE_KEYS
        | dict.fromkeys(LOADING_KEYS, "the loading is what this command finds")
        | {"device": "a threshold is that of an endless material; `conductivity` tells how many devices are open"}
    )

    @classmethod
    def of(cls, study: Study, keys: Mapping[str, Any], store: Path | None) -> Self:
        return cls(*questions_of(_ask, cls.DIALECT, study, keys, store))

    @property
    def is_a_sweep(self) -> bool:
        return len(self.questions) > 1 or bool(set(self.swept) - {"name"})

    @property
    def _targets(self) -> list[TargetQuestion]:
        """The questions, if they are a sweep and all have targets."""
        targets = [question for question in self.questions if isinstance(question, TargetQuestion)]
        return targets if self.is_a_sweep and len(targets) == len(self.questions) else []

    @property
    def _measure(self) -> str:
        """The measure of loading that a lab would compare these materials by."""
        materials = [question.material for question in self.questions]
        shared = [name for name in LOADINGS if all(name in measures_of(each) for each in materials)]
        return shared[-1] if all(each.mean_diameter for each in materials) else "number_density"

    def label(self, key: str) -> str:
        is_threshold = key in LOADINGS and all(isinstance(each, ThresholdQuestion) for each in self.questions)
        return f"threshold: {super().label(key)}" if is_threshold else super().label(key)

    @property
    def figures(self) -> list[str]:
        has_target = any(isinstance(question, TargetQuestion) for question in self.questions)
        return ["target" if has_target else "threshold"] if self.is_a_sweep else []

    def verdict(self, rows: list[Row]) -> str | None:
        """Names the row that reaches the target with the least filler, if the rows can be compared."""
        targets, measure = self._targets, self._measure
        # With no unit, lengths and conductivities are in an unknown one. A film's loadings are per area.
        kinds = {(each.key, each.value, each.material.unit is None, each.material.dimensions) for each in targets}
        reached = [(row, target) for row, target in zip(rows, targets, strict=False) if row["is_reached"]]
        if len(kinds) != 1 or not reached:
            return None

        def filler(pair: tuple[Row, TargetQuestion]) -> float:
            value, material = float(pair[0][measure]), pair[1].material
            if measure == "number_density":
                return value * per_metre(material.unit) ** material.dimensions
            return -value if measure == "transmittance" else value

        best, target = min(reached, key=filler)
        which = ", ".join(f"{key} = {best[key]}" for key in target.swept)
        unit = f" (lengths in {best['unit']})" if "unit" in best else ""
        return f"the best {words_of(measure)} is {best[measure]:.4g}, with {which}{unit}"
