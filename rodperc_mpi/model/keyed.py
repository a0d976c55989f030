"""What is built from the keys of a study, and can give those keys back to be stored."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

from rodperc_mpi.model.keys import Key


@dataclass(frozen=True)
class Keyed:
    """A frozen dataclass whose fields are named like keys. A field's default must mean what no key at all means."""

    KEYS: ClassVar[Mapping[str, Key]] = {}  # those that users may give, with their checks and their help

    @classmethod
    def of_keys(cls, keys: Mapping[str, Any]) -> Self:
        """Builds it from checked keys, or from a stored record. Keys that are not its own are passed over."""
        return cls(**{each.name: keys[each.name] for each in fields(cls) if each.name in keys})

    @classmethod
    def recorded(cls) -> set[str]:
        """The names that `given` can hold."""
        return {each.name for each in fields(cls)} | set(cls.KEYS)

    def given(self) -> dict[str, Any]:
        """The keys that `of_keys` would build it from, without those that are at their defaults."""
        return {each.name: value for each in fields(self) if (value := getattr(self, each.name)) != each.default}
