"""Walking through tables and lists inside each other, as studies, records and rows have them."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

Place = tuple[str, ...]  # the keys that lead to a value, from the outside in


def mapped(function: Callable[[Any], Any], value: Any) -> Any:
    """The same tables and lists, with the function applied to each single value in them."""
    if isinstance(value, Mapping):
        return {name: mapped(function, entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(mapped(function, entry) for entry in value)
    return function(value)


def leaves_of(value: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """Yields each value that is no table, with its place. A list counts as one value."""
    if isinstance(value, Mapping):
        for name, entry in value.items():
            yield from leaves_of(entry, (*place, name))
    else:
        yield place, value
