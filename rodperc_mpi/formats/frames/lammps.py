"""LAMMPS text dumps."""

from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.frame import Format, Frame, numbers, rectangular, with_orientation
from rodperc_mpi.formats.frames.text_file import TextTrajectory, next_line

_NAMED = (("quatw", "quati", "quatj", "quatk"), ("qw", "qx", "qy", "qz"), ("mux", "muy", "muz"))


class LammpsDump(TextTrajectory):
    def _header(self, file: IO[bytes]) -> tuple[int, list[str], dict[str, Any]]:
        count, header = 0, dict[str, Any]()
        while not (line := next_line(file)).startswith("ITEM: ATOMS"):
            if line.startswith("ITEM: BOX BOUNDS"):
                header["box"] = np.array([next_line(file).split() for _ in range(3)], dtype=float)
                header["general"] = "abc" in line
                self._note_walls(not any(len(word) == 2 and set(word) & set("fsm") for word in line.split()))
            elif line.startswith("ITEM: NUMBER OF ATOMS"):
                count = int(next_line(file))
            elif line.startswith("ITEM:"):
                next_line(file)
            else:
                raise ValueError(f"{line[:40]!r} stands where an ITEM should")
        return count, line.split()[2:], {"box": header["box"], "general": header["general"]}

    def _frame(self, columns: dict[str, NDArray[Any]], header: dict[str, Any]) -> Frame:
        bounds = header["box"]
        if header["general"]:
            low, cell = bounds[:, 3], bounds[:, :3]
        else:
            low, cell = bounds[:, 0], np.diag(bounds[:, 1] - bounds[:, 0])
            cell[0, 1] = np.abs(bounds[:, 2:]).sum()  # any tilt
        box = rectangular(cell)
        if "id" in columns:
            order = np.argsort(numbers(columns, ["id"])[:, 0], kind="stable")
            columns = {name: values[order] for name, values in columns.items()}
        suffix = next((end for end in ("", "u", "s", "su") if all(axis + end in columns for axis in "xyz")), None)
        if suffix is None:
            raise InputError("the dump has no positions; it needs x y z, xu yu zu or xs ys zs")
        positions = numbers(columns, [axis + suffix for axis in "xyz"])
        positions = positions * box if "s" in suffix else positions - low
        types = np.strings.decode(columns["type"], errors="replace") if "type" in columns else None
        frame = Frame(positions, box, types, columns=columns)
        names = self.shapes.orientation_columns or self._orientation_columns(columns)
        return with_orientation(frame, names) if names else frame

    def _orientation_columns(self, columns: dict[str, NDArray[Any]]) -> list[str] | None:
        """Named columns, or the one compute with four components of unit norm."""
        if named := next((list(names) for names in _NAMED if all(name in columns for name in names)), None):
            return named
        fours = [[name.replace("[4]", f"[{k}]") for k in (1, 2, 3, 4)] for name in columns if name.endswith("[4]")]
        fours = [names for names in fours if all(name in columns for name in names)]
        fours = [names for names in fours if np.allclose((numbers(columns, names) ** 2).sum(axis=1), 1, atol=1e-2)]
        if len(fours) != 1:
            return None
        note = f"taking {' '.join(fours[0])} as quatw quati quatj quatk; if not, give --orientation-columns as w,x,y,z"
        self.notes += [] if note in self.notes else [note]
        return fours[0]


FORMAT = Format("a LAMMPS text dump", LammpsDump, first_word=b"ITEM:")
