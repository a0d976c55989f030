"""One of several equal shares of a study, for a task of a job array."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case

MOST_PARTS = 100_000


@dataclass(frozen=True)
class Share:
    """Part `number` of `count`, counted from 1."""

    number: int = 1
    count: int = 1

    @classmethod
    def of(cls, text: Any) -> Self:
        """From a text like "3/8". None stands for the whole study."""
        if text is None:
            return cls()
        match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text) if isinstance(text, str) else None
        if not (match and 1 <= int(match[1]) <= int(match[2]) <= MOST_PARTS):
            raise InputError(
                f"part must be like '3/8', for the third of 8 shares, not {text!r}; "
                f"they are counted from 1, and there may be up to {MOST_PARTS:,}"
            )
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"part {self.number} of {self.count}"

    def realizations(self, cases: list[Case]) -> Iterator[NDArray[np.bool_]]:
        """For each case, which of its realizations belong to this share.

        A share has a run of a penetrable case's realizations, and whole replicas of a hard one. What does not divide
        evenly goes to the shares in turn, from case to case.
        """
        dealt = {False: 0, True: 0}  # realizations of penetrable rods, and replicas
        for sampling in (case.sampling for case in cases):
            are_chains, index = bool(sampling.replicas), np.arange(sampling.realizations)
            units = min(sampling.replicas or sampling.realizations, sampling.realizations)
            each, rest = divmod(units, self.count)
            place = (self.number - 1 - dealt[are_chains]) % self.count
            start, stop = (k * each + min(k, rest) for k in (place, place + 1))
            dealt[are_chains] += units
            yield (start <= index % units) & (index % units < stop)


WHOLE = Share()
