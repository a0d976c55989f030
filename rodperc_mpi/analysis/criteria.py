"""The percolation criteria: which of a realization's thresholds count."""

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.setup import CRITERIA, Setup
from rodperc_mpi.text import suggestion


def check_criterion(criterion: str) -> None:
    if criterion not in CRITERIA:
        raise InputError(f"unknown criterion {criterion!r}; {suggestion(criterion, CRITERIA)}")


def criterion_for(setup: Setup, chosen: str | None) -> str:
    """The criterion that was chosen, or else the case's own. A sample with open sides has no endless threshold."""
    criterion = setup.sampling.criterion if chosen is None else chosen
    check_criterion(criterion)
    return "span" if criterion == "endless" and not setup.is_endless else criterion


def select(criterion: str, span: Floats, wrap: Floats, setup: Setup) -> Floats:
    """The values that a criterion pools, with a row for each realization. Open axes do not wrap."""
    criterion = criterion_for(setup, criterion)
    span, periodic_axes = span[:, setup.spanned_axes], setup.sample.periodic_axes
    if criterion != "span" and not periodic_axes:
        raise InputError(f"nothing wraps in a sample with no periodic axis; use the criterion span, not {criterion}")
    wrap = wrap[:, periodic_axes]
    if criterion == "wrap-any":
        return wrap.min(axis=1, keepdims=True)
    if criterion == "wrap-all":
        return wrap.max(axis=1, keepdims=True)
    return span if criterion == "span" else wrap
