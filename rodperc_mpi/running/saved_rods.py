"""The bulk data of a results file, which are saved configurations and chains, and where each piece comes from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rodperc_mpi.model.case import Case
from rodperc_mpi.physics.hard.replica import state_layout
from rodperc_mpi.physics.rods import Rods, points_of
from rodperc_mpi.running.chains import saved_state
from rodperc_mpi.store import results_file
from rodperc_mpi.store.configurations import arrays_of, layout_of
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.store.recall import rods_in
from rodperc_mpi.store.results_file import CONFIGURATIONS, RESTART
from rodperc_mpi.store.workspace import Workspace

Source = tuple[Workspace, Case]  # another results file, and the case as that has it


@dataclass
class Sources:
    """The pieces of a case that come from other files than the output, by their numbers."""

    configurations: dict[int, Source] = field(default_factory=dict)
    chains: dict[int, Source] = field(default_factory=dict)

    def add_chain(self, replica: int, workspace: Workspace, case: Case, samples: int) -> None:
        """A chain with no sample yet is taken only if it has been begun."""
        if samples or saved_state(workspace, case, replica, 0):
            self.chains[replica] = workspace, case


@dataclass(frozen=True)
class SavedRods:
    """The bulk data of a case: which configurations exist, and how far each replica's rows reach."""

    own: Source
    configurations: list[int]  # the rods of each; 0 if it is not finished
    samples: list[int]
    given: Rods | None  # the first frame of a trajectory, if it has just been read
    sources: Sources

    @classmethod
    def of(
        cls, ledger: Ledger, workspace: Workspace, with_chains: bool, given: Rods | None, sources: Sources
    ) -> "SavedRods":
        kept = np.trim_zeros(ledger.finished[: ledger.case.sampling.save_configurations], "b")
        counts = [rods_in(ledger, index) if is_finished else 0 for index, is_finished in enumerate(kept)]
        return cls((workspace, ledger.case), counts, ledger.samples() if with_chains else [], given, sources)

    @property
    def case(self) -> Case:
        return self.own[1]

    @property
    def counts(self) -> dict[str, int]:
        return {CONFIGURATIONS: len(self.configurations), RESTART: len(self.samples)}

    def groups(self) -> results_file.GroupLayouts:
        case, points = self.case, 0
        rods = max(self.configurations, default=0)
        if case.material.is_wavy:
            drawn = (case.draw(index, count) for index, count in enumerate(self.configurations) if count)
            points = max((len(points_of(rods)[0]) for rods in drawn), default=0)
        elif case.sampling.frames and self.configurations:
            # The frame also has the rods that only reach into the box, which its case does not count.
            frame = self.piece(CONFIGURATIONS, 0) or {}
            rods, points = len(frame.get("lengths", ())) or rods, len(frame.get("points", ()))
        return {
            CONFIGURATIONS: (len(self.configurations), layout_of(case, rods, points)),
            RESTART: (len(self.samples), state_layout(case.sample.rods)),
        }

    def piece(self, group: str, index: int) -> Mapping[str, Any] | None:
        others = self.sources.chains if group == RESTART else self.sources.configurations
        workspace, case = others.get(index, self.own)
        if group == RESTART:
            return saved_state(workspace, case, index, self.samples[index])
        if not self.configurations[index]:
            return None
        if self.given:
            return arrays_of(case, self.given)
        if (stored := results_file.read_piece(workspace.output, case, group, index)) or case.sampling.frames:
            return stored
        if case.sampling.replicas:
            return workspace.unspool(case, index)
        return arrays_of(case, case.draw(index, self.configurations[index]))
