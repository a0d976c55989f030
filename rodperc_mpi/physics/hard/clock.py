"""Where a replica stands, and how its samples are laid out in branches.

A replica takes its samples in branches of equal length. The BRANCHES of one generation all start from one
configuration, their root, with random numbers of their own, so they can run on different ranks. The last of them ends
in the root of the next generation.
"""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, fields
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray

State = Mapping[str, NDArray[np.generic]]

BRANCHES, SHORTEST_BRANCH = 16, 32
# Branches of one root resemble each other a little, so errors must come from whole replicas, which takes a few.
FEWEST_TO_BRANCH = 4


class Phase(IntEnum):
    GROW = 0
    TUNE = 1
    RELAX = 2
    RETUNE = 3
    SPACE = 4
    SAMPLE = 5


@dataclass
class Clock:
    """Times are in sweeps, and 0 stands for not known."""

    phase: int = Phase.GROW
    elapsed: int = 0  # in this phase, or since the last sample; rounds while tuning
    due: int = 0  # when the next look at the configuration is
    relaxation: int = 0
    burn_in: int = 0
    spacing: int = 0
    samples: int = 0  # the number of the next one
    diameter: float = 0.0  # the largest, while growing
    reviewed_distance: float = 0.0
    first_sample: int = 0  # of the first branch. It is not 0 if the chain was begun with other moves.
    branch_length: int = 0  # in samples

    @classmethod
    def of(cls, state: State) -> Self:
        return cls(*state["clock"].tolist())

    def record(self) -> NDArray[np.void]:
        return np.array(astuple(self), CLOCK)

    def branch_of(self, sample: int) -> int:
        return (sample - self.first_sample) // self.branch_length

    def generation_of(self, sample: int) -> int:
        return self.branch_of(sample) // BRANCHES

    def start_of(self, branch: int) -> int:
        """The number of a branch's first sample."""
        return self.first_sample + branch * self.branch_length

    def leads_to(self, sample: int) -> bool:
        """Whether a replica that stands here can still give this sample."""
        if self.phase < Phase.SAMPLE:
            return self.samples <= sample
        return self.generation_of(self.samples) <= self.generation_of(sample)


CLOCK = np.dtype([(field.name, "<f8" if field.type is float else "<i8") for field in fields(Clock)])
