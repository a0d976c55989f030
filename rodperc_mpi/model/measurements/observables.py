"""What the user's own functions find on each realization. Files keep their names and values, and never their code."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rodperc_mpi.arrays import Floats, Shape
from rodperc_mpi.errors import RunError
from rodperc_mpi.model.estimate import Estimate
from rodperc_mpi.model.measurements.measurement import Measurement, Realization, Statistics
from rodperc_mpi.model.measurements.percolation import RODS, Percolation
from rodperc_mpi.model.setup import Setup
from rodperc_mpi.model.users_function import UsersFunction, users_traceback
from rodperc_mpi.physics.rods import Rods

MOST_VALUES = 1_000_000  # of one observable, for one realization


def observed(name: str, function: UsersFunction, rods: Rods, where: str) -> Floats:
    """The function's value as an array. `where` names the rods in an error."""
    assert function.function
    try:
        value = function.function(rods)
    except BaseException as error:  # a `sys.exit` would end the computing thread alone
        raise RunError(f"the observable {name!r} failed on {where}:\n{users_traceback(error)}") from error
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biuf" or not 0 < array.size <= MOST_VALUES:
        raise RunError(
            f"the observable {name!r} gave {repr(value)[:80]} on {where}; it must give a real number, or a regular "
            f"array of 1 to {MOST_VALUES:,} of them{function.place()}"
        )
    return array.astype(float)


@dataclass(frozen=True)
class Observable:
    function: UsersFunction
    shape: tuple[int, ...]

    def record(self) -> dict[str, Any]:
        return self.essentials() | {"function": self.function.name, "digest": self.function.digest}

    def essentials(self) -> dict[str, Any]:
        """The code is no part of a case's physics, so that a run can go on once a fault in it is mended."""
        return {"shape": list(self.shape)}


@dataclass(frozen=True)
class Observables(Measurement):
    NEEDS, ONLY_WATCHES = (Percolation,), True

    observe: tuple[tuple[str, Observable], ...] = ()

    @classmethod
    def of_keys(cls, keys: Mapping[str, Any]) -> Self:
        """From a stored record, which has no functions to call."""
        stored = keys.get("observe", {}).items()
        return cls(
            tuple(
                (name, Observable(UsersFunction(x["function"], x["digest"]), tuple(x["shape"]))) for name, x in stored
            )
        )

    def given(self) -> dict[str, Any]:
        return {"observe": dict(self.observe)} if self.observe else {}

    def applies_to(self, setup: Setup) -> bool:
        return bool(self.observe)

    def stores(self, setup: Setup) -> dict[str, Shape]:
        return {name: {f"{name}_{k}": size for k, size in enumerate(each.shape)} for name, each in self.observe}

    def measure(self, setup: Setup, realization: Realization, found: Mapping[str, Any]) -> dict[str, Any]:
        rods, where = found[RODS](), f"realization {realization.index} of case {setup.name!r}"
        values = {}
        for name, each in self.observe:
            values[name] = observed(name, each.function, rods, where)
            if values[name].shape != each.shape:
                raise RunError(
                    f"the observable {name!r} gave the shape {values[name].shape} on {where}, but {each.shape} before; "
                    f"it must keep one shape, so pad it with NaN, or give a histogram{each.function.place()}"
                )
        return values

    def summarize(self, setup: Setup, data: Statistics, known: Mapping[str, Estimate]) -> dict[str, Estimate]:
        """The means of those that are single numbers."""
        return {f"observed.{name}": data.mean(data.rows[name]) for name, each in self.observe if not each.shape}

    def headings(self, setup: Setup) -> dict[str, str]:
        return {f"observed.{name}": name for name, each in self.observe if not each.shape}
