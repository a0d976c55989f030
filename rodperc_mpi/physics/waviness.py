"""Worm-like fibres: how finely they are drawn, and how far they reach."""

from dataclasses import dataclass

import numpy as np

from rodperc_mpi.arrays import Floats


@dataclass(frozen=True)
class Waviness:
    persistence_length: float
    segment_length: float | None = None  # the most; by default short enough for a threshold to be within 0.5%

    def segments_for(self, lengths: Floats) -> Floats:
        """How many equal segments fibres of these lengths have.

        A threshold errs as b² / PL for segments b on a stiff fibre, and as (b / P)² on a coiled one.
        """
        bends = lengths / self.persistence_length
        needed = lengths / self.segment_length if self.segment_length else np.maximum(5 * bends, 10 * np.sqrt(bends))
        return np.maximum(np.ceil(needed * (1 - 1e-12)), 1)

    def reach(self, lengths: Floats) -> Floats:
        """The root mean square distance between the ends of fibres of these lengths."""
        x = np.maximum(lengths / self.persistence_length, 1e-4)  # under which they are straight
        return np.asarray(lengths * np.sqrt(2 * (x + np.expm1(-x))) / x)
