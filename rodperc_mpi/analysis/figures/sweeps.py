"""Thresholds of real fillers against whichever of their properties the cases vary, with theory beside them."""

import math
from collections.abc import Iterator

import numpy as np

from rodperc_mpi.analysis.comparisons import Overview, Row, column, grouped, tidy
from rodperc_mpi.analysis.figures.chart import Chart, Series, in_unit

# With their symbols, in the order in which they are preferred as the abscissa.
PROPERTIES = {
    "persistence_length": "P",
    "sag_length": "sag length",
    "thickness": "thickness",
    "first_share": "number share of the first species",
    "nematic_order": "S",
    "field": "field / kT",
    "well_depth": "well depth / kT",
    "field_exponent": "field exponent",
    "well_width": "well width",
    "diameter_scaled_variance": "scaled variance of D",
    "scaled_variance": "scaled variance of L",
    "mean_diameter": "⟨D⟩",
    "mean_length": "⟨L⟩",
    "gap": "gap",
    "number_density": "number density",
    "segment_length": "segment length",
}
_LENGTHS = (
    "sag_length",
    "thickness",
    "persistence_length",
    "mean_diameter",
    "mean_length",
    "gap",
    "well_width",
    "segment_length",
    "delta_c",
)
_ENDLESS_IF_UNSET = "persistence_length", "sag_length", "thickness"
_FOUND = {"number_density_c": ("critical_density", r"$\rho_c$"), "delta_c": ("critical_gap", r"$\delta_c$")}


def varied(rows: list[Row], names: list[str]) -> list[str]:
    """The names whose values differ between the rows, the one with the most values first."""
    counts = {name: len({f"{row.get(name, 0):.3g}" for row in rows}) for name in names}
    return sorted((name for name in names if counts[name] > 1), key=lambda name: -counts[name])


def families(rows: list[Row], names: dict[str, str], x: str) -> Iterator[tuple[str, list[Row]]]:
    """The rows that agree in all these properties, labelled by those that tell them apart."""
    others, units_differ = varied(rows, list(names)), len({row.get("unit") for row in rows}) > 1

    variants_differ = len({row["variant"] for row in rows}) > 1

    def kind(row: Row) -> tuple[str, ...]:
        values = [f"{names[key]} = {tidy(row[key]):.3g}" for key in others if key in row]
        values += [row["variant"]] if variants_differ and row["variant"] else []
        return (*values, *["hard"] * row["is_hard"], *[f"in {row.get('unit')}"] * (units_differ and "unit" in row))

    for labels, members in grouped(rows, kind, x).items():
        yield ", ".join(labels) or "simulated", members


def _power(key: str, dimensions: int) -> int:
    """The power of the unit of length that a key's values have."""
    return -dimensions if key.startswith("number_density") else int(key in _LENGTHS)


def threshold_charts(overview: Overview) -> Iterator[Chart]:
    for y, (name, y_label) in _FOUND.items():
        for dimensions, suffix in ((3, ""), (2, "_film")):
            rows = [row for row in overview.rows if y in row and row.get("dimensions", 3) == dimensions]
            # The paper's rods have figures of their own, but a sweep of an energy starts from them.
            rows = [row for row in rows if not row["is_papers"] or row.keys() & {"field", "well_depth"}]
            rows = [row for row in rows if math.isfinite(row[y])]
            if not (keys := varied(rows, list(PROPERTIES))) or not column(rows, y).any():
                continue
            x, series = keys[0], []
            # Straight rods have no persistence length to be drawn at, and a bulk has no thickness.
            rows = [
                row for row in ({x: math.inf if x in _ENDLESS_IF_UNSET else 0} | r for r in rows) if row[x] < math.inf
            ]
            for look, (label, members) in enumerate(families(rows, {k: PROPERTIES[k] for k in keys[1:]}, x)):
                theory = column(members, x), column(members, f"theory_{y}")
                if all(f"{y}_along" in row for row in members if row[x]) and f"{y}_along" in members[-1]:
                    for way, style in (("along", "points"), ("across", "open")):
                        split = [{f"{y}_{way}": row[y], f"{y}_{way}_error": row[f"{y}_error"]} | row for row in members]
                        series.append(Series.of(f"{label}: {way}", split, x, f"{y}_{way}", look=look, style=style))
                else:
                    series.append(Series.of(label, members, x, y, look=look))
                if np.isfinite(theory[1]).any():
                    series.append(Series("second virial", *theory, style="dashed", look=look, in_legend=not look))
            wide = "".join(
                a for a, key in (("x", x), ("y", y)) if 0 < 20 * column(rows, key).min() < column(rows, key).max()
            )
            across, up = (
                in_unit(PROPERTIES[x], rows, _power(x, dimensions)),
                in_unit(y_label, rows, _power(y, dimensions)),
            )
            yield Chart(name + suffix, across, up, series, wide)  # type: ignore[arg-type]
