"""Quantities that take several cases: the ratio R, the monodisperse curve, the power law."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from rodperc_mpi.analysis.results import Results, case_of
from rodperc_mpi.analysis.scaling import size_groups
from rodperc_mpi.arrays import Floats
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.distributions.spread import Spread
from rodperc_mpi.model.quantities import as_typed
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.study.sweeps import swept_in

Row = dict[str, Any]
T = TypeVar("T")
ASPECT, RMS_ASPECT = "weight_mean_length_over_delta_c", "rms_length_over_delta_c"
POWER_LAW_FROM = 10
_INNER = "species.", "junction_resistance."


def column(rows: Iterable[Row], key: str) -> Floats:
    return np.array([row[key] for row in rows], dtype=float)


def grouped(rows: Iterable[Row], key: Callable[[Row], T], order: str) -> dict[T, list[Row]]:
    """Rows by key, with the keys rising and each list rising in `order`."""
    groups: dict[Any, list[Row]] = {}
    for row in sorted(rows, key=lambda row: row[order]):
        groups.setdefault(key(row), []).append(row)
    return dict(sorted(groups.items()))


def tidy(value: float) -> float:
    """Rounded, so that values that differ by rounding alone group together."""
    return float(f"{value:.6g}")


def _variant(case: Case) -> str:
    """What tells a case from others apart from its numbers, so that no curve joins different kinds of material."""
    material, keys = case.material, case.material.given()
    law = case.resistors and case.resistors.junction_resistance
    inner = {name: x for name, x in swept_in(case).items() if name.startswith(_INNER) and not name.endswith(".share")}
    words = [
        material.is_hard and "hard",
        "stacked" in keys and ("stacked" if "sag_length" in keys else "stacked, rigid"),
        "orientation_tensor" in keys and material.orientation.words,
        "start" in keys and "started aligned",
        " + ".join(material.filler.shares()),
        case.sample.device and "device " + " × ".join(f"{side:g}" for side in case.sample.device),
        *(f"{name} = {value:g}" for name, value in inner.items()),
        isinstance(law, Spread) and "drawn Rj",
    ]
    return ", ".join(str(each) for each in words if each)


def _described(case: Case) -> Row:
    material, diameters = case.material, case.material.sampler.sizes.diameters
    return {
        "lengths": case.record().get("lengths"),
        "is_hard": material.is_hard,
        # Figures group by the order that was given, and not by the one that hard rods were found to have.
        **({"nematic_order": material.given().get("nematic_order", 0.0)} if material.is_hard else {}),
        "is_papers": material.is_plain and not (case.sampling.adds_rods or case.sample.device),
        "variant": _variant(case),
        "swept": list(swept_in(case)),
        **({"first_share": next(iter(shares.values()))["number"]} if (shares := material.filler.shares()) else {}),
        "mean_diameter": material.mean_diameter,
        "diameter_scaled_variance": diameters.scaled_variance if isinstance(diameters, Distribution) else 0.0,
    }


@dataclass(frozen=True)
class Overview:
    """Summary rows, with what describes their rods, of the largest size of each material."""

    rows: list[Row]

    @classmethod
    def of(cls, results: Results, criterion: str | None) -> "Overview":
        largest = (group[-1] for group in size_groups([case for case in results.values() if len(case.index)]))
        rows = as_typed([case.summary(criterion) | _described(case_of(case)) for case in largest])
        for strength, shape in ("field", "field_exponent"), ("well_depth", "well_width"):
            # A sweep's case with no field has no exponent either, yet it begins the curve of the others.
            if len(shapes := {row.get(shape) for row in rows if row.get(strength)}) == 1 and None not in shapes:
                rows = [dict.fromkeys([shape], *shapes) | row if strength in row else row for row in rows]
        return cls(rows)

    def _rods(self, hard: bool) -> list[Row]:
        rows = [row for row in self.rows if row["is_papers"] and row["is_hard"] == hard]
        return [row for row in rows if row["mean_length"] > 0 and row["delta_c"] > 0]

    @property
    def penetrable(self) -> list[Row]:
        """Isotropic rods, without spheres."""
        return [row for row in self._rods(hard=False) if not row.get("nematic_order")]

    @property
    def aligned(self) -> list[Row]:
        return [row for row in self._rods(hard=False) if row.get("nematic_order")]

    @property
    def hard(self) -> list[Row]:
        return self._rods(hard=True)

    def of_kind(self, kind: str) -> list[Row]:
        return [row for row in self.penetrable if row["lengths"]["kind"] == kind]

    def ratios(self) -> list[Row]:
        """R for each bimodal case that has a monodisperse partner of its mean length and density."""

        def is_partner(mono: Row, row: Row) -> bool:
            # A given box rounds the number of rods, and so the density.
            rounding = 1e-6 + 0.51 / mono["rods"] + 0.51 / row["rods"]
            same_density = math.isclose(mono["number_density"], row["number_density"], rel_tol=rounding)
            return same_density and tidy(mono["mean_length"]) == tidy(row["mean_length"])

        found, monos = [], self.of_kind("mono")
        for row in self.of_kind("bimodal"):
            lengths, mono = row["lengths"], next((mono for mono in monos if is_partner(mono, row)), None)
            if mono and lengths["short"] > 0:
                ratio, r0 = row["delta_c"] / mono["delta_c"], row["theory_r0"]
                error = ratio * math.hypot(*(r["delta_c_error"] / r["delta_c"] for r in (row, mono)))
                found.append(
                    {
                        **{"r": ratio, "r_error": error, "r_over_r0": ratio / r0, "r_over_r0_error": error / r0},
                        **{"p": lengths["long_fraction"], "length_ratio": tidy(lengths["long"] / lengths["short"])},
                        "short_length": lengths["short"],
                        "short": round(lengths["short"] / mono["theory_slender_delta_c"], 3),  # in units of δc0
                    }
                )
        return found

    def mono_curve(self) -> Callable[[Floats], Floats] | None:
        """A smooth ηc(L/δc) through the monodisperse cases, NaN outside their range; None if they are few."""
        mono = self.of_kind("mono")
        if len(mono) < 6:
            return None
        x = np.log(column(mono, ASPECT))
        fit = np.polynomial.Polynomial.fit(x, np.log(column(mono, "eta_c")), min(len(mono) // 2, 6))
        return lambda at: np.where(
            np.abs(np.log(at) - np.clip(np.log(at), x.min(), x.max())) < 0.1, np.exp(fit(np.log(at))), np.nan
        )

    def deviations(self) -> list[Row]:
        """How far ηc of each polydisperse case lies from the monodisperse curve at its L_w/δc."""
        curve, found = self.mono_curve(), []
        for row in self.penetrable if curve else ():
            # ηc and L_w/δc come from one δc, so its error moves a point along a line of its own.
            shift = row["delta_c_error"] / row["delta_c"]
            expected = curve(row[ASPECT] / np.array([1, 1 + np.nan_to_num(shift)])) if curve else np.empty(2)
            ratio = np.array([row["eta_c"], row["eta_c"] + row["eta_c_error"]]) / expected
            if row["lengths"]["kind"] != "mono" and np.isfinite(ratio[0]):
                found.append(row | {"deviation": ratio[0] - 1, "deviation_error": abs(ratio[1] - ratio[0])})
        return found

    def power_law(self) -> Row | None:
        """ηc = a (L_w/δc)^-β from L_w/δc = 10 on, with errors from the points' scatter about it."""
        rows = [row for row in self.penetrable if row[ASPECT] >= POWER_LAW_FROM]
        if len(rows) < 5 or np.ptp(np.log(column(rows, ASPECT))) < 1:
            return None
        x, y = np.log(column(rows, ASPECT)), np.log(column(rows, "eta_c"))
        (slope, level), covariance = np.polyfit(x, y, 1, cov=True)
        beta_error, level_error = np.sqrt(np.diag(covariance))
        return {
            "a": math.exp(level),
            "a_error": math.exp(level) * level_error,
            "beta": -slope,
            "beta_error": beta_error,
        }
