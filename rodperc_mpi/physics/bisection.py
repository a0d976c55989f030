"""Bisection in plain arithmetic: the same bits on every machine, and no import of SciPy on the ranks."""

from collections.abc import Callable


def least_where(holds: Callable[[float], bool], low: float, high: float, halvings: int) -> float:
    """The point between `low` and `high` from which on `holds` is true, approached from above."""
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
