"""Running the cases of a study: for their numbers of realizations, or until their thresholds have a precision."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rodperc_mpi.analysis.summary import steady_error, threshold_in
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.setup import MAX_REALIZATIONS
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.parallel.world import World
from rodperc_mpi.running.campaign import Campaign, StageResult, stored_in
from rodperc_mpi.running.coordinator import Coordinator
from rodperc_mpi.running.precision import Goal, Size, Uncertainty, sample_to_precision
from rodperc_mpi.running.runner import Runner, Stopped
from rodperc_mpi.running.share import WHOLE, Share
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.study.points import Study
from rodperc_mpi.study.resolve import resolve

_FEWEST_SAMPLES = 16  # fewer tell too little of their error


def cases_of(study: Study, keys: Mapping[str, Any], output: Path | None) -> list[Case]:
    """The cases of a study, with lengths from its output where their file is gone."""
    return resolve(study, keys, output, stored_in(output))


@dataclass(frozen=True)
class _PreciseCase(Goal[Uncertainty]):
    """The threshold of a case, in the box that its study gives."""

    given: Case

    @property
    def precision(self) -> float:
        assert self.given.precision
        return self.given.precision

    def first_size(self) -> Size:
        return Size(self.given.sample.rods, max(self.given.sampling.realizations, _FEWEST_SAMPLES))

    def most_samples(self, rods: int) -> int:
        return MAX_REALIZATIONS

    def case(self, size: Size) -> Case:
        return self.given.with_amounts(size.samples, self.given.sampling.save_configurations)

    def estimate(self, ledger: Ledger) -> tuple[Uncertainty, Uncertainty]:
        threshold = threshold_in(ledger)
        if not threshold.value > 0:
            return Uncertainty(math.nan), Uncertainty(math.nan)
        statistical = threshold.statistical_error
        if self.given.sampling.replicas:
            statistical = max(statistical, steady_error(ledger))
        uncertainty = Uncertainty(statistical / threshold.value, threshold.allowance / threshold.value)
        return uncertainty, uncertainty

    def shortfall(self, reached: Uncertainty) -> str:
        if math.isnan(reached.total):
            cause = "it has no threshold above 0 to estimate"
        elif reached.of_box > reached.statistical:
            cause = f"its box alone leaves {reached.of_box:.2%} unknown; give it more rods"
        else:
            cause = f"its error is {reached.total:.2%} with the most realizations that a case may have"
        return f"case {self.given.name!r} does not reach a precision of {100 * self.precision:g}%: {cause}"


def run_cases(
    world: World,
    cases: list[Case],
    output: Path | None,
    overwrite: bool,
    progress: Progress,
    stop: Stop,
    share: Share = WHOLE,
) -> StageResult:
    """Computes what the output lacks of these cases, and tells the user how it went."""
    goals = [_PreciseCase(case) for case in cases if case.precision]
    if goals and share != WHOLE:
        raise InputError("a part cannot tell when the whole has a precision; give realizations in place of precision")
    coordinator = Coordinator(world.hosts, output, overwrite, progress, stop, bool(goals), share)
    with Campaign(world, coordinator) as campaign:
        is_complete = campaign.run(cases, progress).complete
        try:
            reached = sample_to_precision(Runner(campaign, progress), goals) if is_complete else []
        except Stopped:
            is_complete, reached = False, []
    progress.finish()
    for goal, uncertainty in zip(goals, reached, strict=False):
        if not uncertainty.total <= goal.precision:
            progress.warn(goal.shortfall(uncertainty))
    world.on_root(coordinator.tell)
    return StageResult(coordinator.ledgers_of(cases) if world.is_root else [], is_complete)
