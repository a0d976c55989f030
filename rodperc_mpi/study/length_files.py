"""Filling in the distributions that name a file."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from rodperc_mpi.model.case import Case
from rodperc_mpi.model.distributions.measured import FILE_OPTIONS, Measured
from rodperc_mpi.paths import check_apart
from rodperc_mpi.study.vocabulary import SPREAD_KEYS

Stored = Callable[[], Iterable[Case]]


def _source(key: str, table: Any) -> tuple[Any, ...] | None:
    is_file = isinstance(table, dict) and table["kind"] == "file"
    return (key, *(table.get(name) for name in ("path", *FILE_OPTIONS))) if is_file else None


class LengthFiles:
    """Reads each file once, however many cases use it. `folders` says where each key's path starts."""

    def __init__(self, folders: dict[str, Path], output: Path | None = None, stored: Stored = tuple) -> None:
        self._folders, self._output, self._stored_cases = folders, output, stored
        self._known: dict[tuple[Any, ...], dict[str, Any]] = {}

    def complete(self, settings: dict[str, Any]) -> dict[str, Any]:
        return settings | {key: self._filled(key, settings[key]) for key in SPREAD_KEYS if key in settings}

    def _filled(self, key: str, table: Any) -> Any:
        if not (source := _source(key, table)):
            return table
        if source not in self._known:
            from rodperc_mpi.formats.tables.measured import read_lengths

            path = self._folders.get(key, Path()) / Path(table["path"]).expanduser()
            check_apart(path, self._output)
            stored = None if path.exists() else self._stored(key, table)
            self._known[source] = stored or read_lengths(path, table | {"of_diameters": key == "diameters"})
        return table | self._known[source]

    def _stored(self, key: str, table: dict[str, Any]) -> dict[str, Any] | None:
        for case in self._stored_cases():
            if _source(key, stored := case.record().get(key)) == _source(key, table) and stored:
                content = {name: stored[name] for name in Measured.FILLED if name in stored}
                content["converted"] = bool({"unit", "diameter_unit"} & content.keys())
                return content | {"notes": [f"{table['path']} is gone, so the {key} stored in {self._output} are used"]}
        return None
