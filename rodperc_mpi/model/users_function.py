"""A function of the user's: how it is told from another, how it reaches the ranks, and how its errors read.

Code alone does not tell what a function does, since it may read attributes, globals or other modules. So a function is
also called on a probe, which is a fixed input, and what it returns there is condensed into one number, its signature.
"""

import hashlib
import inspect
import pickle
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from types import CodeType
from typing import Any

import numpy as np

from rodperc_mpi.arrays import Floats
from rodperc_mpi.errors import InputError, RunError

Function = Callable[[Any], Any]
Probe = Callable[[Function], Floats]  # calls a function on a fixed input, and gives its values
# Values that differ by less than this share are the same, since last bits differ between machines.
TOLERANCE = 1e-6
_SIGNATURE_TOLERANCE = 10 * TOLERANCE
_INFINITE, _UNDEFINED = 1e3, 2e3  # stand for inf and NaN among logarithms


class OtherBehaviour(RunError):
    """On this rank, a function is not the one that the user gave."""


def signature_of(values: Floats) -> float:
    """A number that changes by about 0.01 if the values change by 1%, whatever their unit."""
    values = values.ravel()
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    typical = float(np.median(sizes)) if len(sizes) else 1.0
    # This is a signed logarithm, except near 0, where rounding leaves only noise.
    logarithms = np.arcsinh(values / typical / TOLERANCE)
    logarithms = np.nan_to_num(logarithms, nan=_UNDEFINED, posinf=_INFINITE, neginf=-_INFINITE)
    weights = np.cos(np.arange(len(values))) / np.sqrt(len(values))
    return float(np.log(typical) + (weights * logarithms).sum())


def are_same_signatures(first: float, second: float) -> bool:
    return abs(first - second) <= _SIGNATURE_TOLERANCE


def are_same_values(first: Floats, second: Floats, tolerance: float = TOLERANCE) -> bool:
    noise = TOLERANCE**2 * np.abs(first[np.isfinite(first)]).max(initial=0)
    return first.shape == second.shape and np.allclose(first, second, rtol=tolerance, atol=noise, equal_nan=True)


def _code_of(function: Any) -> CodeType | None:
    """The code that a call begins with; None for a compiled function."""
    if isinstance(function, partial):
        return _code_of(function.func)
    return getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)


def _text_of(constant: Any) -> str:
    """Code, or a constant in it, as a text that is the same in every process and for every place in a file."""
    if isinstance(constant, CodeType):
        return repr((constant.co_code, constant.co_names, [_text_of(each) for each in constant.co_consts]))
    return repr(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)


def digest_of(function: Function, numbers: list[float]) -> str:
    """A checksum of the function's own code and of these numbers, which must be rounded."""
    return hashlib.sha256(f"{_text_of(_code_of(function))}{numbers}".encode()).hexdigest()[:16]


def floats_read_by(function: Function) -> list[float]:
    """The floats among its defaults, attributes, closure and globals, without their last bits."""
    values = list(getattr(getattr(function, "__self__", function), "__dict__", {}).values())
    with suppress(TypeError, ValueError):  # only a function that is written in Python tells these
        values += [parameter.default for parameter in inspect.signature(function).parameters.values()]
        outer = inspect.getclosurevars(function)
        values += [*outer.nonlocals.values(), *outer.globals.values()]
    return [float(f"{value:.6g}") for value in values if isinstance(value, float)]


def name_of(function: Function) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def place_of(function: Function) -> str:
    """Where it is defined, in brackets, to end a message; nothing if that is not known."""
    code = _code_of(function.loaded if isinstance(function, _Sent) else function)
    return f" (see {code.co_filename}, line {code.co_firstlineno})" if code else ""


@dataclass(frozen=True)
class UsersFunction:
    """A function of the user's. One that was read from a file has only what tells it from another."""

    name: str
    digest: str
    function: Function | None = field(default=None, compare=False, repr=False)
    probe: Probe | None = field(default=None, compare=False, repr=False)
    signature: float | None = field(default=None, compare=False)

    @classmethod
    def of(cls, function: Function) -> "UsersFunction":
        """The function before it is probed, which needs a material. Until then it equals only itself."""
        return cls(name_of(function), f"object {id(function)}", function)

    def record(self) -> dict[str, str]:
        return {"kind": "function", "name": self.name, "digest": self.digest}

    def __str__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Any, ...]:
        sent = self.function
        if self.function and not isinstance(self.function, _Sent):
            sent = _Sent(self.name, self._pickled(), self.probe, self.signature)
        return UsersFunction, (self.name, self.digest, sent, self.probe, self.signature)

    def _pickled(self) -> bytes:
        """Other ranks get the function itself, since they cannot import one that a notebook has defined."""
        import cloudpickle

        try:
            return bytes(cloudpickle.dumps(self.function))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"the function {self.name} cannot be sent to other ranks ({error}); "
                "let it open or make such things itself, when it is called"
            ) from None


@dataclass(frozen=True)
class _Sent:
    """A function on another rank. It is loaded and probed at its first call, where an error leaves no rank waiting."""

    name: str
    pickled: bytes
    probe: Probe | None
    signature: float | None

    @cached_property
    def loaded(self) -> Function:
        assert self.probe and self.signature is not None
        advice = (
            "What a script sets in an imported module does not reach other ranks, so pass such values as arguments, "
            "with functools.partial, or run on one rank"
        )
        try:
            function: Function = pickle.loads(self.pickled)
            signature = signature_of(self.probe(function))
        except Exception as error:
            raise OtherBehaviour(f"the function {self.name} fails on another rank. {advice}.\n{error}") from error
        if not are_same_signatures(signature, self.signature):
            raise OtherBehaviour(f"the function {self.name} gives other values on another rank. {advice}")
        return function

    def __call__(self, argument: Any) -> Any:
        return self.loaded(argument)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Sent, (self.name, self.pickled, self.probe, self.signature)


def values_of(function: Function, argument: Any, what: str, where: str) -> Any:
    """Calls the function. If it fails, the error says `what` failed `where`, and has the user's own traceback."""
    try:
        return function(argument)
    except (OtherBehaviour, KeyboardInterrupt):
        raise
    except BaseException as error:  # a `sys.exit` would end the computing thread alone
        frames = error.__traceback__ and error.__traceback__.tb_next
        told = "".join(traceback.format_exception(type(error), error, frames)).rstrip()
        raise RunError(f"{what} failed on {where}:\n{told}") from error
