"""The conductivity of a material at some loadings, in boxes and counts that are chosen here."""

import math
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.analysis.figures.folder import FigureFolder
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.keys import POSITIVE, is_list
from rodperc_mpi.model.measurements.conductivity import Conductivity
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.parallel.world import World
from rodperc_mpi.study.checks import check_case
from rodperc_mpi.study.notes import OVERLAPPING_TUNNELLING, may_be_meant_hard
from rodperc_mpi.study.sizes import resolve_size
from rodperc_mpi.workflows.box_bias import Logarithm, rods_for_bias
from rodperc_mpi.workflows.critical_density import box_shape
from rodperc_mpi.workflows.hard_density import densest_isotropic, quick_sampling, rough_sampling
from rodperc_mpi.workflows.loading import Compound, threshold_of
from rodperc_mpi.workflows.stages import Runner, Stopped, of_chosen_cases

LOADINGS = ("number_density", "volume_fraction", "weight_percent")
MOST_LOADINGS = 200
_PRECISION = 0.01
# Work is counted in segments and junctions.
_LEAST_WORK, _MOST_WORK, _WORK_IN_ALL = 30_000, 1_000_000, 16_000_000
_FEWEST_SAMPLES, _PILOTS = 3, 12
_WANTED_BIAS = 0.001
_WANTED_SCATTER, _MOST_SCATTER = 0.05, 0.07
_RESULTS = ("conductivity", "sheet_resistance", "junction_share")


@dataclass(frozen=True)
class Curve:
    """What to compute."""

    compound: Compound
    keys: Mapping[str, Any]  # the circuit's, and the seed
    loading: str  # which of LOADINGS was given
    densities: list[float]
    warnings: tuple[str, ...] = ()  # about how the material was given

    @classmethod
    def checked(cls, compound: Compound, keys: Mapping[str, Any], loadings: Mapping[str, Any]) -> "Curve":
        if len(given := {name: value for name, value in loadings.items() if value is not None}) != 1:
            raise InputError("give the loadings in one way: as number_density, volume_fraction or weight_percent")
        ((name, values),) = given.items()
        if not 0 < len(values := values if is_list(values) else [values]) <= MOST_LOADINGS:
            raise InputError(f"{name} takes 1 to {MOST_LOADINGS} values, not {len(values)}")
        densities = [compound.number_density_at(name, POSITIVE(name, value)) for value in values]
        if "junction_resistance" not in keys and "decay_length" not in keys:
            raise InputError("no junction_resistance given; add it, in ohms")
        curve = cls(compound, {key: keys[key] for key in (*Conductivity.KEYS, "seed") if key in keys}, name, densities)
        curve.circuit.check_material(compound.material)
        if compound.material.is_hard and max(densities) > (most := densest_isotropic(compound.material)):
            raise InputError(
                f"hard rods turn nematic (or freeze) near {name} {compound.loadings_at(most)[name]:.3g}; "
                "give lower loadings, or let the rods overlap (--no-hard)"
            )
        with of_chosen_cases():
            for density in densities:
                check_case(curve.case(density, curve.first_rods(density), _PILOTS))
        warnings = []
        if curve.circuit.decay_length and "hard" not in keys and may_be_meant_hard(compound.material):
            warnings.append(OVERLAPPING_TUNNELLING)
        if curve.circuit.decay_length and compound.material.gap:
            warnings.append("with a decay_length all pairs tunnel, so the gap only sets the threshold beside the rows")
        return replace(curve, warnings=tuple(warnings))

    @property
    def circuit(self) -> Conductivity:
        return Conductivity(**{key: value for key, value in self.keys.items() if key != "seed"})

    def work_per_rod(self, density: float) -> float:
        material = self.compound.material
        return material.sampler.mean_segments + self.circuit.contacts_per_rod(material, density)

    def most_rods(self, density: float) -> int:
        return math.ceil(_MOST_WORK / self.work_per_rod(density))

    def fewest_samples(self, density: float, rods: int) -> int:
        return int(np.clip(_PILOTS * _LEAST_WORK / (rods * self.work_per_rod(density)), _FEWEST_SAMPLES, _PILOTS))

    def first_rods(self, density: float) -> int:
        """Enough for a small bias, and for a box that holds the longest rod, as far as that is affordable."""
        material = self.compound.material
        side = material.sampler.longest_reach + material.mean_diameter
        holding = density * side**material.dimensions * math.prod(box_shape(material))
        wanted = max(holding, rods_for_bias(material, _WANTED_BIAS), _LEAST_WORK / self.work_per_rod(density))
        return min(math.ceil(wanted), self.most_rods(density))

    def case(self, density: float, rods: int, count: int, pilot: str = "") -> Case:
        """Its name keys its streams, so a row does not depend on the other loadings."""
        material = self.compound.material
        sample = resolve_size({"rods": rods, "number_density": density, "box_shape": box_shape(material)}, material)
        sampling = (rough_sampling if pilot else quick_sampling)(material, density, self.keys["seed"], count)
        return Case.of(Setup(f"{pilot}number density {density:.6g}", material, sample, sampling), self.keys)


def _simulated(runner: Runner, curve: Curve, density: float) -> tuple[dict[str, Any], Logarithm]:
    """Pilot runs choose the box and the count, and do not enter the result, which that would bias."""
    rods, most = curve.first_rods(density), curve.most_rods(density)
    while True:
        pilot = curve.case(density, rods, curve.fewest_samples(density, rods), f"pilot of {rods} at ")
        scatter = Logarithm.of(*runner.stage(0, 0.3).run(pilot)).scatter
        if scatter <= _MOST_SCATTER:
            break
        before, rods = rods, min(math.ceil(rods * (scatter / _WANTED_SCATTER) ** 2), most)
        if rods == most:
            scatter *= math.sqrt(before / rods)
            break
    affordable = _WORK_IN_ALL / (rods * curve.work_per_rod(density))
    count = max(min((scatter / (0.5 * _PRECISION)) ** 2, affordable), curve.fewest_samples(density, rods))
    (result,) = runner.stage(0.3, 1).run(curve.case(density, rods, math.ceil(count)))
    row, logarithm = result.summary(), Logarithm.of(result)
    found = {key: value for key, value in row.items() if key.removeprefix("log10_").startswith(_RESULTS)}
    return _with_allowance(found, logarithm.allowance) | {"rods": rods, "realizations": row["realizations"]}, logarithm


def _with_allowance(found: dict[str, Any], allowance: float) -> dict[str, Any]:
    """Adds an allowance in ln σ to each error. With tunnelling, an error is the way down to the end of the log's."""
    wider = dict(found)
    for key in [key for key in found if f"{key}_error" in found and not key.startswith("log10_")]:
        if f"log10_{key}" in found:
            decades = wider[f"log10_{key}_error"] = math.hypot(found[f"log10_{key}_error"], allowance / math.log(10))
            wider[f"{key}_error"] = found[key] * (1 - 10**-decades)
        elif math.isfinite(allowance):
            wider[f"{key}_error"] = math.hypot(found[f"{key}_error"], allowance * found[key])
    return wider


def _shortfall(curve: Curve, row: dict[str, Any], logarithm: Logarithm, critical: float) -> str:
    """Why a row's error is over the precision."""
    error, density = math.hypot(logarithm.error, logarithm.allowance), row["number_density"]
    reached = f"its error is {error:.1%}" if error < 0.25 else f"it is uncertain by {error / math.log(10):.2g} decades"
    if curve.circuit.decay_length and not density > critical and logarithm.scatter > _MOST_SCATTER:
        cause = "is so dilute that a few long tunnelling gaps set σ, and samples scatter too widely for 1%"
    else:
        cause = "is too near the threshold for 1%" if density < 3 * critical else "is too much work for 1%"
    return (
        f"{curve.loading.replace('_', ' ')} {row[curve.loading]:.4g} {cause}: "
        f"{reached if math.isfinite(error) else 'no sample conducts'}; "
        "`rodperc run` takes larger boxes and more realizations"
    )


def _insulating(curve: Curve) -> dict[str, Any]:
    material, row = curve.compound.material, {"conductivity": 0.0, "conductivity_error": 0.0}
    if material.dimensions == 2:
        return row | {"sheet_resistance": math.inf, "sheet_resistance_error": math.nan}
    return row | ({"conductivity_si": 0.0, "conductivity_si_error": 0.0} if material.unit else {})


def rows_as_they_finish(world: World, progress: Progress, curve: Curve, stop: Stop) -> Iterator[dict[str, Any]]:
    """The rows of `rodperc conductivity`, on every rank. A stop ends them early."""
    with closing(progress), suppress(Stopped):
        yield from _rows(Runner(world, progress, stop), curve)


def conductivity_rows(world: World, progress: Progress, curve: Curve, stop: Stop) -> list[dict[str, Any]]:
    return list(rows_as_they_finish(world, progress, curve, stop))


def _rows(runner: Runner, curve: Curve) -> Iterator[dict[str, Any]]:
    compound, material, tunnels = curve.compound, curve.compound.material, bool(curve.circuit.decay_length)
    runner.progress.tell([*compound.remarks(curve.circuit), *((warning, True) for warning in curve.warnings)])
    can_touch = math.isfinite(material.theory.second_virial_density(material.gap))
    first = runner.stage(0, share := can_touch * 2 / (2 + len(curve.densities)), "threshold")
    threshold = threshold_of(first, material, curve.keys["seed"]) if can_touch else None
    critical, error = threshold.densities[""] if threshold else (math.nan, math.nan)
    common = compound.loadings_at(critical, error, "_c") | ({"unit": material.unit} if material.unit else {})
    edges = np.linspace(share, 1, len(curve.densities) + 1).tolist()
    for number, density in enumerate(curve.densities):
        row: dict[str, Any] = {key: x for key, x in compound.loadings_at(density).items() if not key.endswith("_error")}
        if not tunnels and density < critical - 4 * error:
            row |= _insulating(curve) | {"junction_share": math.nan, "is_precise": True}
        else:
            stage = runner.stage(edges[number], edges[number + 1], f"loading {number + 1} of {len(curve.densities)}")
            found, logarithm = _simulated(stage, curve, density)
            row |= found | {"is_precise": math.hypot(logarithm.error, logarithm.allowance) <= _PRECISION}
            row.setdefault("junction_share", 1.0 if logarithm.value > -math.inf else math.nan)
            if not row["is_precise"]:
                runner.progress.warn(_shortfall(curve, row, logarithm, critical))
        yield row | common | {key: x for key, x in curve.keys.items() if key != "seed"}


def draw_curve(rows: list[dict[str, Any]], curve: Curve, folder: FigureFolder) -> list[Path]:
    """Returns the paths of the files that were written."""
    from rodperc_mpi.analysis.figures.network import loading_chart
    from rodperc_mpi.analysis.figures.render import render

    return render(loading_chart(rows, curve.loading), folder)
