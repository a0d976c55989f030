"""How long cases will take on this machine, from brief runs of small samples of them."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, replace

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.measurements.measurement import Realization
from rodperc_mpi.physics.hard.clock import Phase
from rodperc_mpi.physics.hard.replica import LEAST_RELAXATIONS, Replica
from rodperc_mpi.running.branching import most_tasks
from rodperc_mpi.study.costs import seconds_guess

_ALL_PROBES, _PROBE = 2.0, 0.03  # seconds
_PROBE_RODS, _PROBE_SECONDS = 30_000, 0.2
# The rods and the seconds of a trial chain. Between walls it takes thousands of sweeps to see how fast rods relax.
_BULK_CHAIN, _COATING_CHAIN = (3000, 1.0), (400, 3.0)
_COATING_RELAXATIONS = 15
_OUT_OF_CACHE = 0.08  # the cost of a rod grows about as this power of their number


@dataclass(frozen=True)
class Forecast:
    seconds: float  # of CPU, summed over ranks
    tasks: int  # that can run side by side


def _smaller(case: Case, most: float) -> tuple[Case, float]:
    """A smaller case of the same density, in a box not tiny beside its rods; and how many times less work it is."""
    sample, reach = case.sample, case.material.sampler.longest_reach / 3 + 4 * case.material.sampler.thickest
    axes = case.material.domain.endless_axes
    shrink = min(max((most / sample.rods) ** (1 / len(axes)), min(reach / sample.shortest_side, 0.5)), 1)
    box = tuple(side * shrink if axis in axes else side for axis, side in enumerate(sample.box))
    small = replace(sample, rods=math.ceil(sample.rods * shrink ** len(axes)), box=box)
    return replace(case, sample=small), (sample.rods / small.rods) ** (1 + _OUT_OF_CACHE)


def _measuring(case: Case) -> float:
    small, scale = _smaller(case, min(_PROBE_RODS, case.sample.rods * _PROBE_SECONDS / seconds_guess(case)))
    times: list[float] = []
    while len(times) < 2 or sum(times[1:]) < _PROBE:  # the first also loads what it needs
        start = time.process_time()
        small.measure(Realization(len(times), small.draw(len(times))))
        times.append(time.process_time() - start)
    return sum(times[1:]) / (len(times) - 1) * scale * case.sampling.realizations


def _settling(case: Case, replica: Replica) -> float:
    """The sweeps that the burn-in of a coating is likely to take, beyond those that the replica foresees.

    Dense rods order in the plane of the walls, and the burn-in goes on while they do: for 3 to 31 relaxation times,
    and for longer in the whole box than in a small one.
    """
    clock = replica.clock
    if case.material.is_bulk or case.sampling.burn_in is not None or case.has_fixed_directions:
        return 0
    relaxation = clock.relaxation or clock.elapsed
    foreseen = clock.burn_in if clock.relaxation else LEAST_RELAXATIONS * relaxation
    return max(_COATING_RELAXATIONS * relaxation - foreseen, 0)


def _chains(case: Case) -> float:
    rods, seconds = _BULK_CHAIN if case.material.is_bulk else _COATING_CHAIN
    (small, scale), start = _smaller(case, rods), time.process_time()
    replica, chains = small.replica(0), min(case.sampling.replicas, case.sampling.realizations)
    samples, whole = math.ceil(case.sampling.realizations / chains), 0.0
    while replica.clock.phase < Phase.SAMPLE and time.process_time() - start < seconds:
        before, phase = replica.sweeps, replica.clock.phase
        replica.advance()
        whole += (replica.sweeps - before) * (phase not in (Phase.TUNE, Phase.RETUNE))
    per_sweep, start = (time.process_time() - start) / max(replica.sweeps, 1), time.process_time()
    small.measure(Realization(0, replica.engine.rods))
    measuring = samples * (time.process_time() - start)
    sweeps = whole + replica.outlook(samples).sweeps_left + _settling(case, replica)
    shared = (chains - 1) * replica.clock.relaxation if case.shares_burn_in else 0
    return scale * (per_sweep * (chains * sweeps - shared) + chains * measuring)


def forecasts(cases: list[Case]) -> list[Forecast]:
    """The costliest cases are timed, and the others are guessed in proportion to those of their kind."""
    guesses = [seconds_guess(case) * case.sampling.realizations for case in cases]
    timed: dict[int, float] = {}
    kinds = [(case.material.is_hard, case.material.is_hard and case.material.is_bulk) for case in cases]
    for is_hard, is_hard_bulk in sorted(set(kinds)):
        places = [k for k, each in enumerate(kinds) if each == (is_hard, is_hard_bulk)]
        places.sort(key=guesses.__getitem__)
        start, kind = time.process_time(), dict[int, float]()
        for k in reversed(places):
            if time.process_time() - start > _ALL_PROBES / (1 if is_hard else 2):
                break
            with suppress(InputError):  # the smaller sample's fault, or one that the run will name
                kind[k] = (_chains if is_hard else _measuring)(cases[k])
        scale = sum(kind.values()) / sum(guesses[k] for k in kind) if kind else 1.0
        timed |= {k: kind.get(k, scale * guesses[k]) for k in places}
    return [Forecast(timed[place], most_tasks(case)) for place, case in enumerate(cases)]


def wall_seconds(found: list[Forecast], ranks: int) -> float:
    return max(sum(each.seconds for each in found) / ranks, *(each.seconds / each.tasks for each in found))
