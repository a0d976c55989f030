"""From a study to the cases that `run` computes, with the sizes that the study gives."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.matrix import resistors_of
from rodperc_mpi.model.rod_resistance import check_rod_resistance
from rodperc_mpi.model.setup import Sampling, Setup
from rodperc_mpi.study.checks import check_case
from rodperc_mpi.study.length_files import Stored
from rodperc_mpi.study.materials import checked_material, in_stable_phase
from rodperc_mpi.study.notes import idle_notes, notes_on
from rodperc_mpi.study.points import Dialect, Study, check_names_differ, naming, study_points
from rodperc_mpi.study.sizes import given_density, resolve_size
from rodperc_mpi.study.vocabulary import CHAIN_KEYS, LIMIT_IS_FOR_FIT, TARGETS_ARE_FOR_LOADING

_DIALECT = Dialect(TARGETS_ARE_FOR_LOADING | LIMIT_IS_FOR_FIT)


def resolve(
    study: Study, overrides: Mapping[str, Any] | None = None, output: Path | None = None, stored: Stored = tuple
) -> list[Case]:
    """The cases of a study; `study_points` explains the arguments. The first case carries all the warnings."""
    points, cases = study_points(study, overrides or {}, _DIALECT, output, stored), []
    for point in points:
        with naming(point.label):
            case = _case(point.settings)
        if "precision" in point.given and case.sample.device:
            raise InputError("precision is that of an endless material's threshold; give devices realizations instead")
        cases.append(replace(case, precision=point.settings["precision"]) if "precision" in point.given else case)
    check_names_differ(points)
    notes = notes_on(list(zip(cases, points, strict=True)))
    notes += tuple(idle_notes((_DIALECT.idle, point.given) for point in points))
    return [replace(cases[0], notes=notes), *cases[1:]]


def _case(settings: dict[str, Any]) -> Case:
    material = checked_material(settings)
    if material.is_hard:
        material = in_stable_phase(material, given_density(settings, material) or 0.0, settings)
    unused = () if material.is_hard else CHAIN_KEYS
    sampling = Sampling.of_keys({name: value for name, value in settings.items() if name not in unused})
    case = Case.of(Setup(settings["name"], material, resolve_size(settings, material), sampling), settings)
    check_case(case)
    if case.circuit:
        resistors = resistors_of(settings)  # the case leaves out a resistance of 0
        resistors.check_unit(material)
        check_rod_resistance(case, resistors)
    return case
