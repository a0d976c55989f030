"""Frames that are arrays already: NumPy archives, and the configurations saved in a results file."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.frame import Frame, Shapes, rectangular
from rodperc_mpi.store import results_file
from rodperc_mpi.text import suggestion

# Each array's names, and its number of dimensions in one frame.
_ARRAYS = {
    "centers": (("centers", "centres", "positions"), 2),
    "axes": (("axes", "directions"), 2),
    "lengths": (("lengths", "length"), 1),
    "box": (("box",), 1),
    "types": (("types",), 1),
    "core_diameter": (("core_diameter",), 0),
}


class Npz:
    """`centers`, `axes`, `lengths`, `box` and `core_diameter`; a leading dimension counts frames."""

    def __init__(self, path: Path, shapes: Shapes) -> None:
        self.path = path
        self.notes: list[str] = []
        self._arrays: dict[str, Any] = {}
        centers = self._load()["centers"]
        self._count = len(centers) if centers.ndim == 3 else 1

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_arrays": {}}  # each rank reads the file itself

    def __len__(self) -> int:
        return self._count

    def _load(self) -> dict[str, Any]:
        if not self._arrays:
            try:
                with self.path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                    for key, (names, _) in _ARRAYS.items():
                        if name := next((name for name in names if name in archive), None):
                            self._arrays[key] = archive[name]
                    held = ", ".join(archive.files)
            except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
                raise InputError(f"{self.path} is no readable .npz archive of plain arrays ({error})") from None
            if not {"centers", "box"} <= self._arrays.keys():
                raise InputError(f"{self.path} needs arrays named centers, axes, lengths and box, but holds: {held}")
        return self._arrays

    def read(self, index: int) -> Frame:
        arrays, frame = self._load(), {}
        for key, array in arrays.items():
            by_frame = arrays["centers"].ndim == 3 and array.ndim > _ARRAYS[key][1]
            if by_frame and len(array) != self._count:
                raise InputError(f"{key} has shape {array.shape}, but centers has {self._count} frames")
            frame[key] = array[index] if by_frame else array
        box = rectangular(frame["box"]) if frame["box"].shape == (3, 3) else frame["box"]
        types = frame["types"].astype(str) if "types" in frame else None
        core = frame.get("core_diameter", 0.0)
        return Frame(frame["centers"], box, types, frame.get("axes"), lengths=frame.get("lengths"), diameters=core)


class SavedConfigurations:
    def __init__(self, path: Path, shapes: Shapes) -> None:
        self.path = path
        self.notes: list[str] = []
        ledgers = {name: ledger for name, ledger in results_file.read(path).items() if ledger.case.save_configurations}
        if not ledgers:
            raise InputError(f"{path} holds no configurations; run its study with save_configurations")
        if shapes.case is not None and shapes.case not in ledgers:
            raise InputError(
                f"{path} holds no configurations of a case {shapes.case!r}; {suggestion(shapes.case, ledgers)}"
            )
        chosen = [ledgers[shapes.case]] if shapes.case else ledgers.values()
        self._frames = [
            (ledger.case, index)
            for ledger in chosen
            for index in np.flatnonzero(ledger.finished[: ledger.case.save_configurations]).tolist()
        ]

    def __len__(self) -> int:
        return len(self._frames)

    def origin(self, index: int) -> dict[str, Any]:
        case, realization = self._frames[index]
        return {"name": case.name, "realization": realization}

    def read(self, index: int) -> Frame:
        case, realization = self._frames[index]
        if not (saved := results_file.read_piece(self.path, case, results_file.CONFIGURATIONS, realization)):
            raise InputError("the file has changed since it was opened; try again")
        return Frame(
            saved["centers"],
            np.array(case.box),
            None,
            saved["axes"],
            lengths=saved["lengths"],
            diameters=case.core_diameter,
        )
