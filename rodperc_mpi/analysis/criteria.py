"""The percolation criteria: which of a realization's six thresholds count."""

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.text import suggestion

CRITERIA = ("span", "wrap-any", "wrap-all", "wrap-axis")


def check_criterion(criterion: str) -> None:
    if criterion not in CRITERIA:
        raise InputError(f"unknown criterion {criterion!r}; {suggestion(criterion, CRITERIA)}")


def select(criterion: str, span: Floats, wrap: Floats) -> Floats:
    """The values that a criterion pools, with a row for each realization."""
    check_criterion(criterion)
    if criterion == "wrap-any":
        return wrap.min(axis=1, keepdims=True)
    if criterion == "wrap-all":
        return wrap.max(axis=1, keepdims=True)
    return span if criterion == "span" else wrap
