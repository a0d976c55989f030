"""Filling in the `lengths` tables that name a file."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from rodperc_mpi.model.case import Case
from rodperc_mpi.model.distributions.measured import FILE_OPTIONS, Measured
from rodperc_mpi.paths import check_apart

Stored = Callable[[], Iterable[Case]]


def _source(table: dict[str, Any]) -> tuple[Any, ...]:
    return tuple(table.get(key) for key in ("path", *FILE_OPTIONS))


class LengthFiles:
    """Reads each file once, however many cases use it."""

    def __init__(self, folder: Path, output: Path | None = None, stored: Stored = tuple) -> None:
        self._folder, self._output, self._stored_cases = folder, output, stored
        self._known: dict[tuple[Any, ...], dict[str, Any]] = {}

    def complete(self, table: dict[str, Any]) -> dict[str, Any]:
        if table["kind"] != "file":
            return table
        if _source(table) not in self._known:
            from rodperc_mpi.formats.tables.measured import read_lengths

            path = self._folder / Path(table["path"]).expanduser()
            check_apart(path, self._output)
            stored = None if path.exists() else self._stored(table)
            self._known[_source(table)] = stored or read_lengths(path, table)
        return table | self._known[_source(table)]

    def _stored(self, table: dict[str, Any]) -> dict[str, Any] | None:
        for case in self._stored_cases():
            if _source(stored := case.material.lengths.record()) == _source(table):
                content = {key: stored[key] for key in Measured.FILLED if key in stored}
                return content | {
                    "notes": [f"{table['path']} is gone, so the lengths stored in {self._output} are used"]
                }
        return None
