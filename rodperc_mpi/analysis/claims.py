"""Each quantitative claim of Nigro et al., tested on the results of the built-in `paper` study.

A claim is read as a range. It agrees if our value lies within two standard errors of that range. A
claim with one limit is undecided if our value lies within two standard errors of that limit.
The paper's numbers stand here to be compared with, and enter no measurement.
"""

import math
from collections.abc import Iterator

import numpy as np

from rodperc_mpi.analysis.bootstrap import Resampled
from rodperc_mpi.analysis.comparisons import ASPECT, RMS_ASPECT, Overview, Row, column, grouped, tidy
from rodperc_mpi.analysis.results import Results, ledger_of
from rodperc_mpi.analysis.scaling import crossing, extrapolate, scalable_groups

INF = math.inf
WithError = tuple[float, float]


def claim(where: str, quantity: str, paper: str, low: float, high: float, measured: WithError) -> Row:
    value, error = map(float, measured)
    verdict = "agree" if low - 2 * error <= value <= high + 2 * error else "differ"
    if (low == -INF and abs(value - high) < 2 * error) or (high == INF and abs(value - low) < 2 * error):
        verdict = "undecided"
    reading = f"≤ {high:g}" if low == -INF else f"≥ {low:g}" if high == INF else f"{low:g} to {high:g}"
    return {
        **{"where": where, "quantity": quantity, "paper": paper, "read_as": reading, "value": value},
        **{"value_error": error, "verdict": verdict if math.isfinite(value + error) else "undecided"},
    }


def _of(row: Row, key: str) -> WithError:
    return row[key], row[f"{key}_error"]


def _extreme(rows: list[Row], key: str, sign: int, origin: float = 0.0) -> WithError:
    """The highest (sign 1) or lowest (-1) value, or for sign 0 the furthest from `origin`.

    Of many noisy values it takes the one that is most surely extreme, not the luckiest.
    """
    if not rows:
        return math.nan, math.nan
    offsets = column(rows, key) - origin
    return _of(rows[np.argmax((sign * offsets if sign else np.abs(offsets)) - 2 * column(rows, f"{key}_error"))], key)


def _slope(x: list[float], points: list[WithError]) -> WithError:
    values, errors = np.array(points).T
    fit, covariance = np.polyfit(x, values, 1, w=1 / errors, cov="unscaled")
    return fit[0], math.sqrt(covariance[0, 0])


def _spanning(results: Results) -> Iterator[Row]:
    for kind, printed in (("mono", 0.046), ("bimodal", 0.032)):
        large, small = (results[f"s1-{kind}:rods={count}"] for count in (20000, 10000))
        row, curves = large.summary(), [Resampled(case.span, case.index) for case in (small, large)]
        ratio = _of(row, "delta_c_over_mean_length")
        yield claim("Fig. S1", f"δc/⟨L⟩, {kind}", str(printed), printed - 5e-4, printed + 5e-4, ratio)
        height = _of(crossing(curves[0], curves[1]), "probability")
        yield claim("Fig. S1", f"P where N = 10⁴ and 2·10⁴ cross, {kind}", "about ½", 0.4, 0.6, height)
    for where, moment in (("text", "mean_length"), ("Fig. 1 caption", "weight_mean_length")):
        unit = 2 / (math.pi * row["number_density"] * row["mean_length"] * row[moment])
        formula = "2/(πρ⟨L⟩²)" if where == "text" else "2/(πρ⟨L²⟩)"
        yield claim(where, f"δc0 = {formula} in Fig. S1", "1", 0.995, 1.005, (unit, 0))
    gaps = []
    for case in (case for name, case in results.items() if name.startswith("hard-bimodal-20")):
        fitted, mean = (case.summary(estimator=name)["delta_c"] for name in ("sigmoid", "mean"))
        gaps.append(abs(fitted / mean - 1))
    yield claim("Fig. S2", "sigmoid against mean, largest gap", "a few %", -INF, 0.03, (max(gaps), 0))


def _ratios(overview: Overview) -> Iterator[Row]:
    ratios = overview.ratios()
    first = [row for row in ratios if row["short"] == 20]
    yield claim("Fig. 1a", "highest R", "below 1", -INF, 1, _extreme(first, "r", 1))
    yield claim("Fig. 1a", "highest R/R0", "below 1", -INF, 1, _extreme(first, "r_over_r0", 1))
    curves = grouped(first, lambda row: row["length_ratio"], "p")
    depths, places = zip(*map(_minimum, curves.values()), strict=True)
    yield claim("Fig. 1a", "slope of least R against L1/L2", "falls", -INF, 0, _slope(list(curves), list(depths)))
    yield claim("Fig. 1a", "slope of its p against L1/L2", "falls", -INF, 0, _slope(list(curves), list(places)))
    second = [row for row in ratios if row["length_ratio"] == 3]
    lowest = _extreme([row for row in second if row["short"] >= 20], "r_over_r0", -1)
    yield claim("Fig. 1b", "lowest R/R0 for L2 ≥ 20", "within 10% of 1", 0.9, INF, lowest)
    for p, rows in grouped([row for row in second if row["short"] >= 50], lambda row: row["p"], "short").items():
        slope = _slope([math.log(row["short"]) for row in rows], [_of(row, "r_over_r0") for row in rows])
        yield claim("Fig. 1b", f"slope of R/R0 against ln L2 ≥ 50, p = {p:g}", "rises", 0, INF, slope)


def _minimum(rows: list[Row]) -> tuple[WithError, WithError]:
    """The least R and its p, from a quartic in ln(p / (1 - p)), with errors from redrawing the points."""
    p, grid = column(rows, "p"), np.linspace(0.03, 0.8, 400)
    noise = np.random.default_rng(0).normal(size=(len(rows), 500)) * column(rows, "r_error")[:, None]
    fits = np.polynomial.polynomial.polyfit(np.log(p / (1 - p)), column(rows, "r")[:, None] + noise, 4)
    curves = np.polynomial.polynomial.polyval(np.log(grid / (1 - grid)), fits)
    depth, place = curves.min(axis=1), grid[curves.argmin(axis=1)]
    return (depth.mean(), depth.std()), (place.mean(), place.std())


def _collapse(overview: Overview) -> Iterator[Row]:
    for start, paper, limit in ((10, "within 5%", 0.05), (1, "one curve", 0.1)):
        worst = _extreme([row for row in overview.deviations() if row[ASPECT] > start], "deviation", 0)
        yield claim("Fig. 2", f"ηc/ηc(mono) − 1, worst for L_w/δc > {start}", paper, -limit, limit, worst)
    # Where a straight line through the slender cases, in logarithms, has an excess of 10%.
    rows = [row for row in overview.penetrable if row[ASPECT] > 80]
    excess = np.maximum(column(rows, "eta_c") / column(rows, "theory_slender_eta_c") - 1, 1e-3)
    x = np.log(column(rows, ASPECT) / 200)
    (slope, level), covariance = np.polyfit(x, np.log(excess), 1, w=excess, cov=True)
    at = (math.log(0.1) - level) / slope
    error = math.sqrt(np.array([at, 1]) @ covariance @ [at, 1]) / abs(slope)
    place = 200 * math.exp(min(at, 50))
    yield claim("Fig. 2", "L_w/δc at which ηc is 10% over Eq. 1", "about 200", 133, 300, (place, place * error))
    over = [
        {"excess": row["eta_c"] / row["theory_slender_eta_c"], "excess_error": row["delta_c_error"] / row["delta_c"]}
        for row in overview.penetrable
        if row[ASPECT] > 10
    ]
    yield claim("Fig. 2", "lowest ηc over Eq. 1 for L_w/δc > 10", "from above", 1, INF, _extreme(over, "excess", -1))
    if fit := overview.power_law():
        yield claim("Fig. 2", "a of a (L_w/δc)^−β", "0.165 ± 0.009", 0.147, 0.183, _of(fit, "a"))
        yield claim("Fig. 2", "β", "1.080 ± 0.002", 1.076, 1.084, _of(fit, "beta"))


def _against(rows: list[Row], reference: list[Row]) -> list[Row]:
    """ρδc³ of each row over that of the reference curve at its √<L²>/δc, where the curve reaches."""
    x, y = (np.log(column(reference, key)) for key in (RMS_ASPECT, "reduced_density"))
    curve = np.polynomial.Polynomial.fit(x, y, 2 if len(x) < 8 else 5)
    scatter = np.median(column(reference, "delta_c_error") / column(reference, "delta_c")) * math.sqrt(3 / len(x))
    found = []
    for row in rows:
        at = math.log(row[RMS_ASPECT])
        if x.min() - 0.3 <= at <= x.max() + 0.3:
            ratio = row["reduced_density"] / math.exp(curve(at))
            error = ratio * (3 + curve.deriv()(at)) * math.hypot(row["delta_c_error"] / row["delta_c"], scatter)
            found.append(row | {"ratio": ratio, "ratio_error": abs(error)})
    return found


def _hard(overview: Overview) -> Iterator[Row]:
    sets = grouped(overview.hard, lambda row: tidy(row[RMS_ASPECT] * row["delta_c"] / row["core_diameter"]), RMS_ASPECT)
    distances = []
    for aspect, rows in sets.items():
        mono, mixed = ([row for row in rows if row["lengths"]["kind"] == kind] for kind in ("mono", "bimodal"))
        worst = _extreme(_against(mixed, mono), "ratio", 0, origin=1)
        yield claim("Fig. 2 inset", f"ρδc³, bimodal over mono, worst at {aspect:g} D", "the same", 0.9, 1.1, worst)
        # At one √<L²>/δc, so that only the core differs.
        compared = _against(mono, overview.of_kind("mono"))
        x = np.log(column(compared, RMS_ASPECT))
        distances.append([np.interp(math.log(20), x, column(compared, key)) for key in ("ratio", "ratio_error")])
    slender = mono[-1]
    reached = [slender[key] / slender["theory_slender_delta_c"] for key in ("delta_c", "delta_c_error")]
    quantity = f"δc over the slender limit, densest at {aspect:g} D"
    yield claim("Fig. 2 inset", quantity, "not reached", -INF, 0.9, (reached[0], reached[1]))
    (short, short_error), (long, long_error) = distances
    gain = abs(short - 1) - abs(long - 1), math.hypot(short_error, long_error)
    yield claim("Fig. 2 inset", "approach to the penetrable curve, 10 D to 20 D, at L/δc = 20", "nearer", 0, INF, gain)


def _coordination(overview: Overview, results: Results) -> Iterator[Row]:
    rows = overview.penetrable
    ratios = column(rows, "z_c_counted") / column(rows, "z_c")
    counted = ratios.mean(), ratios.std() / math.sqrt(len(ratios))
    yield claim("Fig. 3", "counted Z_c over the formula's, mean", "the same", 0.995, 1.005, counted)
    spheres = Results(ledger_of(case) for name, case in results.items() if name.startswith("spheres"))
    limit = _of(extrapolate(spheres)[0], "z_c") if scalable_groups(spheres) else (math.nan, math.nan)
    yield claim("Fig. 3", "Z_c of spheres, at infinite size", "2.74", 2.735, 2.745, limit)
    for kind in ("mono", "bimodal"):
        row = max(overview.of_kind(kind), key=lambda row: row[ASPECT])
        z_c, error = (value / row["theory_bethe_z_c"] for value in _of(row, "z_c"))
        yield claim("Fig. 3", f"Z_c over ⟨L⟩/L_w, most slender {kind}", "tends to 1", 0.9, 1.1, (z_c, error))
    yield claim("Fig. 3", "lowest Z_c, mono", "above 1", 1, INF, _extreme(overview.of_kind("mono"), "z_c", -1))
    yield claim("Fig. 3", "lowest Z_c, bimodal", "below 1", -INF, 1, _extreme(overview.of_kind("bimodal"), "z_c", -1))


def _carriers(results: Results) -> Iterator[Row]:
    case = results["carriers"]
    counts, row = case.data["cluster_counts"], case.summary()
    shares = counts[:, 1] / counts.sum(axis=1)
    share = shares.mean(), shares.std() / math.sqrt(len(shares) - 1)
    yield claim("text", "long rods' share of the cluster, p = 0.2, L1/L2 = 4", "most", 0.5, INF, share)
    (longest, first), (chance, second) = (_of(row, f"delta_c_without_{way}") for way in ("longest", "random"))
    ratio = longest / chance, math.hypot(first, second * longest / chance) / chance
    yield claim("text", "δc without the longest 10% of volume, over random", "higher", 1, INF, ratio)


def _distributions(overview: Overview) -> Iterator[Row]:
    yield claim(
        "text", "highest σs²", "under about 50%", -INF, 0.6, (column(overview.penetrable, "scaled_variance").max(), 0)
    )
    wide = max(
        (r for r in overview.of_kind("bimodal") if r["lengths"]["long_fraction"] == 0.2),
        key=lambda r: r["lengths"]["long"],
    )
    yield claim("Fig. S3", "σs² at p = 0.2, L1/L2 = 4", "over 30%", 0.3, INF, (wide["scaled_variance"], 0))
    for row in overview.of_kind("weibull"):
        scale = row["lengths"]["scale"]
        yield claim("Fig. S4", f"σs², Weibull λ = {scale:g}", "about 4%", 0.03, 0.05, (row["scaled_variance"], 0))
    yield claim("Fig. S4", "σs², uniform", "12%", 0.115, 0.125, (overview.of_kind("uniform")[0]["scaled_variance"], 0))


def claims(results: Results, overview: Overview) -> list[Row]:
    parts = _spanning(results), _ratios(overview), _collapse(overview), _hard(overview)
    return [
        row
        for part in (*parts, _coordination(overview, results), _carriers(results), _distributions(overview))
        for row in part
    ]
