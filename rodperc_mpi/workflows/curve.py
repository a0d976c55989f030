"""The conductivity of a material at some loadings, in boxes and counts that are chosen here."""

import math
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.analysis.figures.folder import FigureFolder
from rodperc_mpi.analysis.results import CaseResult
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.keys import POSITIVE, is_list
from rodperc_mpi.model.measurements.conductivity import Conductivity
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.parallel.progress import Quiet, Stage
from rodperc_mpi.parallel.world import World
from rodperc_mpi.study.checks import check_case
from rodperc_mpi.study.sizes import resolve_size
from rodperc_mpi.workflows.critical_density import box_shape, run_quietly
from rodperc_mpi.workflows.hard_density import densest_isotropic, quick_sampling, rough_sampling
from rodperc_mpi.workflows.loading import Compound, threshold_of

LOADINGS = ("number_density", "volume_fraction", "weight_percent")
MOST_LOADINGS = 200
_PRECISION = 0.01
# Work is counted in segments and junctions.
_LEAST_WORK, _MOST_WORK, _WORK_IN_ALL = 30_000, 1_000_000, 16_000_000
_FEWEST_SAMPLES, _PILOTS = 3, 12
# A finite box raises σ by about the square of single samples' relative scatter, and by up to this times the share of
# the box that a cube of side L_w takes.
_ROD_BIAS, _WANTED_BIAS = 0.1, 0.005
_WANTED_SCATTER, _MOST_SCATTER = 0.05, 0.07
_RESULTS = ("conductivity", "sheet_resistance", "junction_share")


@dataclass(frozen=True)
class Curve:
    """What to compute."""

    compound: Compound
    keys: Mapping[str, Any]  # the circuit's, and the seed
    loading: str  # which of LOADINGS was given
    densities: list[float]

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
        for density in densities:
            check_case(curve.case(density, curve.first_rods(density), _PILOTS))
        return curve

    @property
    def circuit(self) -> Conductivity:
        return Conductivity(**{key: value for key, value in self.keys.items() if key != "seed"})

    def work_per_rod(self, density: float) -> float:
        material = self.compound.material
        return material.filler.mean_segments + self.circuit.contacts_per_rod(material, density)

    def most_rods(self, density: float) -> int:
        return math.ceil(_MOST_WORK / self.work_per_rod(density))

    def fewest_samples(self, density: float, rods: int) -> int:
        return int(np.clip(_PILOTS * _LEAST_WORK / (rods * self.work_per_rod(density)), _FEWEST_SAMPLES, _PILOTS))

    def cube_of(self, length: float) -> float:
        """The volume of a box that just holds a rod of this length."""
        material = self.compound.material
        side = float(material.filler.reach(np.array([length]))[0]) + material.mixture.mean_diameter
        return side**material.dimensions * math.prod(box_shape(material))

    def first_rods(self, density: float) -> int:
        lengths = self.compound.material.distribution
        volume = max(self.cube_of(lengths.weight_mean) * _ROD_BIAS / _WANTED_BIAS, self.cube_of(lengths.longest))
        return min(math.ceil(max(density * volume, _LEAST_WORK / self.work_per_rod(density))), self.most_rods(density))

    def case(self, density: float, rods: int, count: int, pilot: str = "") -> Case:
        """Its name keys its streams, so a row does not depend on the other loadings."""
        material = self.compound.material
        sample = resolve_size({"rods": rods, "number_density": density, "box_shape": box_shape(material)}, material)
        sampling = (rough_sampling if pilot else quick_sampling)(material, density, self.keys["seed"], count)
        return Case.of(Setup(f"{pilot}number density {density:.6g}", material, sample, sampling), self.keys)


def _scatter(result: CaseResult) -> float:
    """Of single realizations, relative to their mean."""
    values = result.data["conductivity"].mean(axis=1)
    return float((values / values.mean()).std(ddof=1)) if values.any() else 1.0


def _simulated(world: World, progress: Quiet, curve: Curve, density: float) -> dict[str, Any]:
    """Pilot runs choose the box and the count, and do not enter the result, which that would bias."""
    rods, most = curve.first_rods(density), curve.most_rods(density)
    while True:
        pilot = curve.case(density, rods, curve.fewest_samples(density, rods), f"pilot of {rods} at ")
        scatter = _scatter(run_quietly(world, Stage(progress, 0, 0.3), [pilot])[0])
        if scatter <= _MOST_SCATTER:
            break
        before, rods = rods, min(math.ceil(rods * (scatter / _WANTED_SCATTER) ** 2), most)
        if rods == most:
            scatter *= math.sqrt(before / rods)
            break
    affordable = _WORK_IN_ALL / (rods * curve.work_per_rod(density))
    count = max(min((scatter / (0.5 * _PRECISION)) ** 2, affordable), curve.fewest_samples(density, rods))
    (result,) = run_quietly(world, Stage(progress, 0.3, 1), [case := curve.case(density, rods, math.ceil(count))])
    share = curve.cube_of(case.material.distribution.weight_mean) / case.sample.volume
    row, bias = result.summary(), _scatter(result) ** 2 + _ROD_BIAS * share
    found = {key: value for key, value in row.items() if key.startswith(_RESULTS)}
    for key in [key for key in found if f"{key}_error" in found]:
        found[f"{key}_error"] = math.hypot(found[f"{key}_error"], bias * found[key])
    return found | {"rods": rods, "realizations": row["realizations"]}


def _insulating(curve: Curve) -> dict[str, Any]:
    material, row = curve.compound.material, {"conductivity": 0.0, "conductivity_error": 0.0}
    if material.dimensions == 2:
        return row | {"sheet_resistance": math.inf, "sheet_resistance_error": math.nan}
    return row | ({"conductivity_si": 0.0, "conductivity_si_error": 0.0} if material.unit else {})


def conductivity_rows(world: World, progress: Quiet, curve: Curve) -> list[dict[str, Any]]:
    """The rows of `rodperc conductivity`, on every rank."""
    with closing(progress):
        return _rows(world, progress, curve)


def _rows(world: World, progress: Quiet, curve: Curve) -> list[dict[str, Any]]:
    compound, material, tunnels = curve.compound, curve.compound.material, bool(curve.circuit.decay_length)
    progress.tell(compound.remarks())
    can_touch = math.isfinite(material.mixture.second_virial_density(material.gap))
    first = Stage(progress, 0, share := can_touch * 2 / (2 + len(curve.densities)), "threshold")
    threshold = threshold_of(world, first, material, curve.keys["seed"]) if can_touch else None
    critical, error = threshold.densities[""] if threshold else (math.nan, math.nan)
    common = compound.loadings_at(critical, error, "_c") | ({"unit": material.unit} if material.unit else {})
    rows, edges = [], np.linspace(share, 1, len(curve.densities) + 1).tolist()
    for number, density in enumerate(curve.densities):
        stage = Stage(progress, edges[number], edges[number + 1], f"loading {number + 1} of {len(curve.densities)}")
        is_below = not tunnels and density < critical - 4 * error
        row = {key: x for key, x in compound.loadings_at(density).items() if not key.endswith("_error")}
        row |= _insulating(curve) if is_below else _simulated(world, stage, curve, density)
        row.setdefault("junction_share", 1.0 if row["conductivity"] else math.nan)
        share = row["conductivity_error"] / row["conductivity"] if row["conductivity"] else math.inf
        row["is_precise"] = is_below or share <= _PRECISION
        if not row["is_precise"]:
            reason = "too near the threshold" if density < 3 * critical else "too much work"
            reached = f"its error is {share:.1%}" if share < math.inf else "no sample conducts"
            progress.warn(
                f"{curve.loading.replace('_', ' ')} {row[curve.loading]:.4g} is {reason} for 1%: {reached}; "
                "`rodperc run` takes larger boxes and more realizations"
            )
        rows.append(row | common | {key: x for key, x in curve.keys.items() if key != "seed"})
    return rows


def draw_curve(rows: list[dict[str, Any]], curve: Curve, folder: FigureFolder) -> list[Path]:
    """Returns the paths of the files that were written."""
    from rodperc_mpi.analysis.figures.network import loading_chart
    from rodperc_mpi.analysis.figures.render import render

    return render(loading_chart(rows, curve.loading), folder)
