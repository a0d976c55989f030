"""Filling in the `lengths` tables that name a file."""

from pathlib import Path
from typing import Any

from rodperc_mpi.store.store import check_apart, read_progress
from rodperc_mpi.study.length_kinds import FILE_OPTIONS

_CONTENT = ("values", "upper", "weights", "read", "notes")


def _source(table: dict[str, Any]) -> tuple[Any, ...]:
    return tuple(table.get(key) for key in ("path", *FILE_OPTIONS))


class LengthFiles:
    """Reads each file once, however many cases use it."""

    def __init__(self, folder: Path, output: Path | None) -> None:
        self._folder, self._output = folder, output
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
        for ledger in read_progress(self._output).values() if self._output and self._output.is_file() else ():
            if _source(stored := ledger.case.lengths) == _source(table):
                content = {key: stored[key] for key in _CONTENT if key in stored}
                return content | {
                    "notes": [f"{table['path']} is gone, so the lengths stored in {self._output} are used"]
                }
        return None
