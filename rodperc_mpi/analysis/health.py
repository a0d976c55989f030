"""Warnings about results that mislead: from too small a box, or from chains that are stuck, drift or changed phase."""

import math

import numpy as np

from rodperc_mpi.analysis.estimators import resampling_units
from rodperc_mpi.physics.excluded_volume import nematic_limit
from rodperc_mpi.physics.hard.diagnostics import drift_of
from rodperc_mpi.physics.hard.observables import is_clumped
from rodperc_mpi.physics.hard.replica import LEAST_RELAXATIONS
from rodperc_mpi.store.ledger import Ledger

_FEWEST_BLOCKS = 4
_NEMATIC = 0.4  # the least order of that phase, with room for its fluctuations
_MOST_TILT = 15  # degrees, between the director and z
# What may drift, in words, with the least change that matters: as it is, and relative to its mean.
_DRIFTS = {"nematic_order": ("order", 0.02, 0.0), "well_contacts": ("number of contacts in the well", 0.0, 0.02)}


def warnings_about(ledger: Ledger) -> list[str]:
    case, rows = ledger.case, ledger.rows[ledger.finished]
    found = doubts_about_chains(ledger)
    is_sampled = case.sampling.replicas and ledger.finished.all()
    if is_sampled and (blocks := len(np.unique(resampling_units(ledger)))) < min(_FEWEST_BLOCKS, len(rows)):
        found.append(
            f"has error bars from only {blocks} independent stretch(es) of its chains, so they may be far too small; "
            "use more realizations, or at least 4 replicas"
        )
    finds_gaps = len(rows) and not (case.sampling.frames or case.sampling.adds_rods or case.sample.device)
    if finds_gaps and np.isinf(rows["wrap"]).any():
        found.append("does not always wrap, at any gap: stacked wires touch only where they cross; raise the density")
    if finds_gaps and (rows["span"][:, case.spanned_axes] == 0).mean() > 0.1:
        never_touch = case.material.is_plain or case.material.is_hard
        if never_touch and case.sampling.criterion == "span":
            found.append("has single rods that span the box, so `span` is often 0 and means nothing; use more rods")
        elif not never_touch and len(case.measurements) == 1:
            found.append('often percolates with no gap at all; lower the density, or use find = "density"')
    return [f"case {case.name!r} {message}" for message in found]


def doubts_about_chains(ledger: Ledger) -> list[str]:
    """Warnings, each of which goes on from the words "case 'name'"."""
    if not (ledger.case.sampling.replicas and ledger.finished.any()):
        return []
    about_phase = _about_aligned_start if ledger.case.conditions.guide else _about_isotropic_start
    return [*_about_mixing(ledger), *_about_clumps(ledger), *about_phase(ledger)]


def _mean(ledger: Ledger, name: str) -> float:
    return float(ledger.rows[name][ledger.finished].mean())


def is_nematic(ledger: Ledger) -> bool:
    """Whether hard rods have ordered by themselves, beyond what a field along z or the walls do to them."""
    case = ledger.case
    if not case.sampling.replicas or case.conditions.fixed_directions:
        return False
    imposed = _mean(ledger, "axial_order") if "axial_order" in case.built_in and not case.conditions.guide else 0.0
    # A finite sample of isotropic rods has an order of about 0.8 / sqrt(N) by chance.
    most = 0.15 + 2 * math.sqrt((1 + case.material.distribution.scaled_variance) / case.sample.rods)
    return _mean(ledger, "nematic_order") - max(imposed, -imposed / 2) > most


def _about_mixing(ledger: Ledger) -> list[str]:
    case, found = ledger.case, []
    started = ledger.replicas[~np.isnan(ledger.replicas["burn_in"])]
    if not (started["burn_in"] >= LEAST_RELAXATIONS * started["relaxation"]).all():
        advice = "set a longer burn_in" if case.sampling.burn_in is None else "set a longer burn_in, or leave it out"
        if case.conditions.well and np.isnan(started["relaxation"]).any():
            advice += "; if the attraction has bundled the rods, so that they stop moving, only a shallower well helps"
        found.append(
            f"is not equilibrated: some rods remember their start after the burn-in of "
            f"{started['burn_in'].min():.0f} sweeps; {advice}"
        )
    worst = max(ledger.mixing().values(), key=lambda mixing: np.nan_to_num(mixing.surprise))
    if worst.surprise > 4 and worst.agreement > 1.1:
        found.append(
            f"is not equilibrated: its replicas disagree or drift (R-hat {worst.agreement:.2f}); "
            "set a longer burn_in and spacing"
        )
    for name, (words, least, least_share) in _DRIFTS.items():
        if name in case.built_in and not case.material.is_simple_fluid:
            change, surprise = drift_of(ledger.rows[name], case.sampling.replicas)
            if surprise > 3.5 and abs(change) > least + least_share * _mean(ledger, name):
                found.append(
                    f"is not equilibrated: its {words} still drifts, by {change:+.2g} from the first half of the "
                    "samples to the second; set a longer burn_in"
                )
    return found


def _about_clumps(ledger: Ledger) -> list[str]:
    if "clumping" not in ledger.case.built_in:
        return []
    clumping = _mean(ledger, "clumping")
    if not is_clumped(clumping, ledger.case.sample.rods):
        return []
    return [
        f"has bundled or separated into phases (its longest density waves are {clumping:.3g} times as strong as in an "
        "ideal gas), so its thresholds are not those of a uniform fluid; make the well shallower or narrower"
    ]


def _about_isotropic_start(ledger: Ledger) -> list[str]:
    case, order = ledger.case, _mean(ledger, "nematic_order")
    fraction, limit = case.volume_fraction, case.material.ordering_fraction
    can_align = case.material.is_bulk and case.material.has_nematic_phase
    advice = '; start = "aligned" samples the nematic phase' if can_align else ""
    if is_nematic(ledger):
        return [f"has turned nematic (order {order:.2f}): these are not the thresholds of isotropic rods{advice}"]
    if case.sample.number_density > case.material.densest and order < _NEMATIC and not case.conditions.fixed_directions:
        return [
            f"is probably metastable: at volume fraction {fraction:.3g}, over about {limit:.3g}, "
            f"{case.material.when_densest} in equilibrium, but the chains have stayed as isotropic as they began; "
            f"the ordered phase has other thresholds{advice}"
        ]
    return []


def _about_aligned_start(ledger: Ledger) -> list[str]:
    case, rows, found = ledger.case, ledger.rows[ledger.finished], []
    if not case.conditions.field:
        if (least := rows["nematic_order"].min()) < _NEMATIC:
            return [
                f"has lost its alignment (order down to {least:.2f}): at this density the rods are isotropic, or "
                "between the phases; raise the density, or leave out start"
            ]
        if (fraction := case.volume_fraction) < (limit := case.material.phase_boundary(nematic_limit)):
            found.append(
                f"is probably metastable: at volume fraction {fraction:.3g}, under about {limit:.3g}, these rods are "
                "isotropic in equilibrium, wholly or in part, but the chains have stayed as aligned as they began"
            )
        # The order about z is the order about the director, times P2 of the angle between the two.
        squared_sine = (1 - _mean(ledger, "axial_order") / _mean(ledger, "nematic_order")) * 2 / 3
        if (tilt := math.degrees(math.asin(math.sqrt(np.clip(squared_sine, 0, 1))))) > _MOST_TILT:
            found.append(
                f"has a director that drifted {tilt:.0f} degrees from z, which mixes the thresholds along and across "
                "it; use more rods, or a weak field to hold it"
            )
    if (layers := _mean(ledger, "layering")) > 0.25 + 2 / math.sqrt(case.sample.rods):
        found.append(f"has formed layers (smectic order {layers:.2f}): these are not the thresholds of a nematic")
    return found
