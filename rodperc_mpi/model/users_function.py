"""A function of the user's: how files tell it from another, how it reaches the ranks, and how its errors read."""

import hashlib
import numbers
import pickle
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from types import CodeType
from typing import Any

import numpy as np

from rodperc_mpi.errors import InputError


def _digest(value: Any, seen: set[int]) -> bytes:
    """Bytes that change with a function's code, and with the numbers and functions that it refers to."""
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, numbers.Number | str | bytes | None):
        return repr(value).encode()
    if id(value) in seen:
        return b""
    seen = seen | {id(value)}
    if isinstance(value, CodeType):
        parts: Any = value.co_code, value.co_names, value.co_consts
    elif isinstance(code := getattr(value, "__code__", None), CodeType):
        names = {name for each in (code, *code.co_consts) if isinstance(each, CodeType) for name in each.co_names}
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        parts = code, value.__defaults__, cells, [value.__globals__.get(name) for name in sorted(names)]
    elif isinstance(value, Mapping | list | tuple):
        parts = list(value.items()) if isinstance(value, Mapping) else value
    else:  # a partial function tells its arguments, and a library's object its name alone
        parts = [getattr(value, name, None) for name in ("func", "args", "keywords", "__name__")]
        parts = parts if "func" in dir(value) else parts[-1:]
    return b"|".join(_digest(part, seen) for part in parts)


def _name_of(function: Callable[..., Any]) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


@dataclass(frozen=True)
class UsersFunction:
    """A function of the user's. Files keep only what tells it from another one."""

    name: str
    digest: str
    function: Callable[..., Any] | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, function: Callable[..., Any]) -> "UsersFunction":
        return cls(_name_of(function), hashlib.sha256(_digest(function, set())).hexdigest()[:12], function)

    @classmethod
    def by_code(cls, function: Callable[..., Any]) -> "UsersFunction":
        """Like `of`, but with a digest of the function's own code alone, so that it may keep notes as it runs."""
        return replace(cls.of(getattr(function, "__code__", function)), name=_name_of(function), function=function)

    def place(self) -> str:
        """Where it is defined, in brackets, to end a message; nothing if that is not known."""
        code = getattr(self.function, "__code__", None)
        return f" (see {code.co_filename}, line {code.co_firstlineno})" if code else ""

    def record(self) -> dict[str, str]:
        return {"kind": "function", "name": self.name, "digest": self.digest}

    def __str__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[Any, ...]:
        """Other ranks get the function itself, since they cannot import one that a notebook has defined."""
        import cloudpickle

        try:
            return _unpickled, (self.name, self.digest, cloudpickle.dumps(self.function))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"the function {self.name} cannot be sent to other ranks ({error}); "
                "let it open or make such things itself, when it is called"
            ) from None


def _unpickled(name: str, digest: str, function: bytes) -> UsersFunction:
    import cloudpickle

    return UsersFunction(name, digest, cloudpickle.loads(function))


def users_traceback(error: BaseException) -> str:
    """The traceback of an error that was just caught, without the frame that caught it."""
    frames = error.__traceback__ and error.__traceback__.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()
