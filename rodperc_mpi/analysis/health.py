"""Warnings about results that mislead: from too small a box, or from hard rods out of the isotropic equilibrium."""

import math

import numpy as np

from rodperc_mpi.store.ledger import Ledger


def warnings_about(ledger: Ledger) -> list[str]:
    case, rows = ledger.case, ledger.rows[ledger.finished]
    found = _about_chains(ledger) if case.sampling.replicas and len(rows) else []
    finds_gaps = len(rows) and not (case.sampling.frames or case.sampling.adds_rods or case.sample.device)
    if finds_gaps and np.isinf(rows["wrap"]).any():
        found.append("does not always wrap, at any gap: stacked wires touch only where they cross; raise the density")
    if finds_gaps and (rows["span"][:, case.spanned_axes] == 0).mean() > 0.1:
        if case.material.is_plain or case.material.is_hard:
            found.append("has single rods that span the box, so `span` is often 0 and means nothing; use more rods")
        elif len(case.measurements) == 1:
            found.append('often percolates with no gap at all; lower the density, or use find = "density"')
    return [f"case {case.name!r} {message}" for message in found]


def is_nematic(ledger: Ledger) -> bool:
    """Whether hard rods have ordered by themselves."""
    case = ledger.case
    # A finite sample of isotropic rods has an order of about 0.8 / sqrt(N) by chance.
    most = 0.15 + 2 * math.sqrt((1 + case.material.distribution.scaled_variance) / case.sample.rods)
    return bool(case.sampling.replicas and ledger.rows["nematic_order"][ledger.finished].mean() > most)


def _about_chains(ledger: Ledger) -> list[str]:
    rows, found = ledger.rows[ledger.finished], []
    started = ledger.replicas[~np.isnan(ledger.replicas["burn_in"])]
    if not (started["burn_in"] >= 2 * started["relaxation"]).all():
        found.append(
            f"is not equilibrated: some rods remember their start after the burn-in of "
            f"{started['burn_in'].min():.0f} sweeps; set a longer burn_in, or leave it out"
        )
    worst = max(ledger.mixing().values(), key=lambda mixing: np.nan_to_num(mixing.surprise))
    if worst.surprise > 4 and worst.agreement > 1.1:
        found.append(
            f"is not equilibrated: its replicas disagree or drift (R-hat {worst.agreement:.2f}); "
            "set a longer burn_in and spacing"
        )
    if is_nematic(ledger):
        order = rows["nematic_order"].mean()
        found.append(f"has turned nematic (order {order:.2f}): these are not the thresholds of isotropic rods")
    elif (fraction := ledger.case.volume_fraction) > (limit := ledger.case.material.ordering_fraction):
        found.append(
            f"is probably metastable: at volume fraction {fraction:.3g}, over about {limit:.3g}, these rods turn "
            "nematic (or freeze) in equilibrium, but the chains have stayed as isotropic as they began; "
            "the ordered phase has other thresholds"
        )
    return found
