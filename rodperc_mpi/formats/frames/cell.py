"""The box of a frame: as the file states it, or as the user does."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import AXES, Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.frame import ReadingOptions


def _per_axis(flag: str, values: Sequence[float], dimensions: int) -> Floats:
    if len(values) not in (1, dimensions):
        raise InputError(
            f"{flag} takes 1 or {dimensions} numbers for these {dimensions}-dimensional rods, not {len(values)}"
        )
    return np.broadcast_to(values, dimensions).astype(float)


@dataclass(frozen=True)
class Cell:
    sides: Floats | None
    low: Floats | float = 0.0
    periodic: tuple[bool, ...] = (True, True, True)
    dimensions: int = 3

    def given(self, options: ReadingOptions) -> "Cell":
        """This cell as the user's flags change it, with a value for each of its axes."""
        count = options.dimensions or self.dimensions
        sides = None if self.sides is None else np.resize(self.sides, 3)[:count]
        low = np.resize(self.low, 3)[:count].astype(float)
        periodic = self.periodic if options.periodic is None else tuple(axis in options.periodic for axis in AXES)
        return Cell(
            sides if options.box is None else _per_axis("--box", options.box, count),
            low if options.origin is None else _per_axis("--origin", options.origin, count),
            (*periodic, False)[:count],
            count,
        )

    def nearest(self, steps: Floats) -> Floats:
        """The shortest images of vectors."""
        assert self.sides is not None
        return np.asarray(steps - self.sides * self.periodic * np.round(steps / self.sides))
