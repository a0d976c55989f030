"""Warnings about results that mislead: from too small a box, or from hard rods out of equilibrium."""

import numpy as np

from rodperc_mpi.analysis.chain_health import doubts_about_chains
from rodperc_mpi.store.ledger import Ledger


def warnings_about(ledger: Ledger) -> list[str]:
    case, rows = ledger.case, ledger.rows[ledger.finished]
    found = doubts_about_chains(ledger)
    finds_gaps = len(rows) and not (case.sampling.frames or case.sampling.adds_rods or case.sample.device)
    if finds_gaps and np.isinf(rows["wrap"]).any():
        found.append("does not always wrap, at any gap: stacked wires touch only where they cross; raise the density")
    if finds_gaps and (rows["span"][:, case.spanned_axes] == 0).mean() > 0.1:
        if case.material.is_plain or case.material.is_hard:
            found.append("has single rods that span the box, so `span` is often 0 and means nothing; use more rods")
        elif len(case.measurements) == 1:
            found.append('often percolates with no gap at all; lower the density, or use find = "density"')
    return [f"case {case.name!r} {message}" for message in found]
