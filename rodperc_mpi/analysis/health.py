"""Warnings about results that mislead: from too small a box, or from hard rods out of equilibrium."""

import numpy as np

from rodperc_mpi.analysis.chain_health import doubts_about_chains
from rodperc_mpi.analysis.estimators import resampling_units
from rodperc_mpi.store.ledger import Ledger

_FEWEST_BLOCKS = 4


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
