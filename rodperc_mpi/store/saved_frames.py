"""The configurations in a results file, as a trajectory."""

from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.frame import Format, ReadingOptions
from rodperc_mpi.formats.frames.particles import SavedFrame
from rodperc_mpi.store import results_file
from rodperc_mpi.store.configurations import rods_from
from rodperc_mpi.text import suggestion


class SavedConfigurations:
    def __init__(self, path: Path, options: ReadingOptions) -> None:
        self.path = path
        self.notes: list[str] = []
        ledgers = {
            name: ledger for name, ledger in results_file.read(path).items() if ledger.case.sampling.save_configurations
        }
        if not ledgers:
            raise InputError(f"{path} holds no configurations; run its study with save_configurations")
        if options.case is not None and options.case not in ledgers:
            raise InputError(
                f"{path} holds no configurations of a case {options.case!r}; {suggestion(options.case, ledgers)}"
            )
        chosen = [ledgers[options.case]] if options.case else ledgers.values()
        self._frames = [
            (ledger.case, index)
            for ledger in chosen
            for index in np.flatnonzero(ledger.finished[: ledger.case.sampling.save_configurations]).tolist()
        ]

    def __len__(self) -> int:
        return len(self._frames)

    def origin(self, index: int) -> dict[str, Any]:
        case, realization = self._frames[index]
        return {"name": case.name, "realization": realization}

    def read(self, index: int) -> SavedFrame:
        case, realization = self._frames[index]
        if not (saved := results_file.read_piece(self.path, case, results_file.CONFIGURATIONS, realization)):
            raise InputError("the file has changed since it was opened; try again")
        return SavedFrame(rods_from(case, saved), case.material.unit, case.material.is_hard)


FORMAT = Format("a results file", SavedConfigurations, magic=b"\x89HDF")
