"""Exact connectedness percolation of polydisperse rods.

The names in `__all__` are the public interface. The subpackages are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rodperc_mpi._version import __version__
from rodperc_mpi.errors import InputError, RunError, StudyWarning

if TYPE_CHECKING:
    from rodperc_mpi.analysis.figures.axes import plot
    from rodperc_mpi.analysis.results import CaseResult, Results, load
    from rodperc_mpi.analysis.scaling import extrapolate
    from rodperc_mpi.api import conductivity_curve, fit, loading, merge, run
    from rodperc_mpi.circuit_calls import conductivity, currents, resistance
    from rodperc_mpi.physics.circuits.currents import Currents
    from rodperc_mpi.physics.counts import CriticalCounts, critical_counts
    from rodperc_mpi.physics.hard.hard_rod_chain import HardRodChain
    from rodperc_mpi.physics.network import Contacts, clusters, contacts
    from rodperc_mpi.physics.rods import Rods
    from rodperc_mpi.physics.thresholds import Thresholds, thresholds

__all__ = [
    "CaseResult",
    "Contacts",
    "CriticalCounts",
    "Currents",
    "HardRodChain",
    "InputError",
    "Results",
    "Rods",
    "RunError",
    "StudyWarning",
    "Thresholds",
    "__version__",
    "clusters",
    "conductivity",
    "conductivity_curve",
    "contacts",
    "critical_counts",
    "currents",
    "extrapolate",
    "fit",
    "load",
    "loading",
    "merge",
    "plot",
    "resistance",
    "run",
    "thresholds",
]

# Loaded on first use, so that the command can limit threads and catch signals before NumPy loads.
_HOMES = {
    "analysis.figures.axes": ("plot",),
    "analysis.results": ("CaseResult", "Results", "load"),
    "analysis.scaling": ("extrapolate",),
    "api": ("conductivity_curve", "fit", "loading", "merge", "run"),
    "circuit_calls": ("conductivity", "currents", "resistance"),
    "physics.circuits.currents": ("Currents",),
    "physics.counts": ("CriticalCounts", "critical_counts"),
    "physics.hard.hard_rod_chain": ("HardRodChain",),
    "physics.network": ("Contacts", "clusters", "contacts"),
    "physics.rods": ("Rods",),
    "physics.thresholds": ("Thresholds", "thresholds"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(f"{__name__}.{module}"), name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
