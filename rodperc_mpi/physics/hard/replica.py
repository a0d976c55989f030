"""One chain, from a random start to its samples, in steps that can be saved and resumed."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rodperc_mpi.arrays import Floats, Layout
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.hard import trend
from rodperc_mpi.physics.hard.chain import FIRST_ROUND_OF_RETUNING, TUNING_ROUNDS, Engine
from rodperc_mpi.physics.hard.clock import BRANCHES, CLOCK, SHORTEST_BRANCH, Clock, Phase, State
from rodperc_mpi.physics.hard.conditions import PLAIN, Conditions
from rodperc_mpi.physics.hard.growth import grow
from rodperc_mpi.physics.hard.memory import ContactMemory, rod_memory
from rodperc_mpi.physics.hard.move_set import CLASSES, EXCHANGE, KINDS
from rodperc_mpi.physics.hard.observables import clumping, is_clumped
from rodperc_mpi.physics.hard.start import Start
from rodperc_mpi.physics.rods import Rods, adopt, diameters_of
from rodperc_mpi.physics.streams import Purpose, stream

LEAST_RELAXATIONS = 1.5  # of a burn-in
_RELAXATIONS_OF_A_NEMATIC = 7  # whose director bends far more slowly than its rods move
_FIRST_RELAXATIONS, _MOST_RELAXATIONS = 3, 31  # of a burn-in that goes on while the state drifts
_MOST_BURN_IN, _READINGS = 200_000, 32
MOST_RELAXATION = 30_000  # sweeps, after which the wait for it gives up
_FORGOTTEN = 1 / math.e  # the memory that is left of rods, or of contacts
_PARTING = 3  # spacings by which a branch parts from its root, before the spacing of its first sample
_ENDLESS = 2**40  # samples
_MOVES_PER_STEP = 300_000

_DOING = ("growing", "tuning", "burning in", "tuning again", "finding the spacing", "sampling")
_LIKELY = {Phase.GROW: 100.0, Phase.RELAX: 30.0, Phase.SPACE: 10.0}  # sweeps, until the chain tells better


def state_layout(count: int) -> Layout:
    """The shape and type of each array in the state of a replica of `count` rods; a results file has them in `restart`.

    The reference is where the current phase began, or the root of the branch. Steps and shares are the tuned moves,
    and tallies count their attempts, acceptances and renewal. `origins` tells whose place each rod has taken. The
    random state is SFC64's. `trend` has the sums that tell whether the burn-in must go on.
    """
    by_class, tallies = {"length_class": CLASSES}, {"tally": 3}
    by_move, vectors = by_class | {"move": len(KINDS)}, {"rod": count, "axis": 3}
    exchanges = {"exchange_steps": by_class, "exchange_shares": by_class, "exchange_tallies": tallies | by_class}
    return {
        **dict.fromkeys(("centers", "axes", "reference_centers", "reference_axes"), (vectors, "<f8")),
        "lengths": ({"rod": count}, "<f8"),
        "random_state": ({"random_word": 4}, "<u8"),
        "steps": (by_move, "<f8"),
        "shares": (by_move, "<f8"),
        "tallies": (tallies | by_move, "<f8"),
        "clock": ({}, CLOCK),
        **{name: (shape, "<f8") for name, shape in exchanges.items()},
        "origins": ({"rod": count}, "<i4"),
        "trend": (trend.SHAPE, "<f8"),
    }


@dataclass(frozen=True)
class Outlook:
    """How far a replica is, for the user alone."""

    doing: str
    sweeps_left: float


@dataclass(frozen=True)
class Recipe:
    """How the replicas of a case are run. A `burn_in` or a `spacing`, in sweeps, replaces the measured one."""

    burn_in: int | None = None
    spacing: int | None = None
    conditions: Conditions = PLAIN
    key: int = 0  # seeds the replica's own random numbers, from where it parts from the others
    crowding: float = 1.0  # the density over that at which the rods order, which slows their collective motion
    sample_cost: float = 2.0  # of measuring a sample, in sweeps
    branches: bool = False
    parts_late: bool = False  # whether it takes its own random numbers after the whole burn-in, and not within it


def _spacing_for(contact_time: int, relaxation: int, sample_cost: float) -> int:
    """The spacing that gives a precision in about the least time.

    A threshold's autocorrelation time is half the time that its contacts last, and a little of the rods' own. Samples
    much closer than the root of that time and their cost add more cost than news.
    """
    time = contact_time / 2 + relaxation / 100
    return math.ceil(min(1.3 * math.sqrt(sample_cost * time), 3 * time))


class Replica:
    """Grows the cores, tunes, burns in, measures the spacing, and then samples.

    Every decision rests on counts of moves and on the configurations, never on time.
    """

    def __init__(self, rods: Rods, source: np.random.SFC64, recipe: Recipe) -> None:
        """Use `started` or `resumed`."""
        self.engine = Engine(rods, source, conditions=recipe.conditions)
        self.clock = Clock()
        self.sweeps = 0.0  # since it was started or resumed
        self._recipe = recipe
        self._reference = rods
        self._contact_memory: ContactMemory | None = None
        self._likely = dict(_LIKELY)
        self._trend = trend.Trend()

    @classmethod
    def started(cls, rods: Rods, source: np.random.SFC64, recipe: Recipe) -> "Replica":
        """`rods` may overlap."""

        def grown(long: Rods) -> Rods:
            alone = cls.started(long, source, replace(recipe, burn_in=0, spacing=1))
            try:
                alone.finish_growing()
            except InputError as error:
                raise InputError(f"of the longest rods alone, {error}") from None
            return alone.engine.rods

        start = Start.inserted(rods, source, recipe.conditions, grown)
        replica = cls(start.rods, source, recipe)
        replica._set_diameter(start.diameter)
        shares = replica.engine.moves.shares
        shares[:, EXCHANGE] = shares[start.held] = 0
        replica.engine.moves.set_shares(shares)
        replica.engine.set_growing(True)
        return replica

    def state(self) -> State:
        rods, moves = self.engine.rods, self.engine.moves
        by_move = {"steps": moves.steps, "shares": moves.shares, "tallies": moves.tallies.copy()}
        state = {name: values[..., :EXCHANGE] for name, values in by_move.items()}
        state |= {f"exchange_{name}": values[..., EXCHANGE] for name, values in by_move.items()}
        return {
            "centers": rods.centers,
            "axes": rods.axes,
            "lengths": rods.lengths,
            "reference_centers": self._reference.centers,
            "reference_axes": self._reference.axes,
            "random_state": self.engine.source.state["state"]["state"],
            **state,
            "origins": self.engine.origins,
            "trend": self._trend.table.copy(),
            "clock": self.clock.record(),
        }

    @classmethod
    def resumed(cls, state: State, start: Rods, recipe: Recipe) -> "Replica":
        """The replica that gave `state`. `start` is what it was started from, which has its box and diameters."""

        def rods(prefix: str) -> Rods:
            centers, axes, lengths = (
                np.array(state[x], float) for x in (f"{prefix}centers", f"{prefix}axes", "lengths")
            )
            return adopt(centers, axes, lengths, start.box, diameters_of(start), True, start.periodic)

        source = np.random.SFC64(0)
        source.state = {**source.state, "state": {"state": np.array(state["random_state"], np.uint64)}}
        replica = cls(rods(""), source, recipe)
        replica._reference, replica.clock = rods("reference_"), Clock.of(state)
        replica._set_diameter(replica.clock.diameter)

        def by_move(name: str) -> Floats:
            return np.concatenate([state[name], state[f"exchange_{name}"][..., None]], axis=-1, dtype=float)

        engine = replica.engine
        engine.moves.set_steps(by_move("steps"))
        engine.moves.set_shares(by_move("shares"))
        engine.moves.tallies = by_move("tallies")
        engine.origins = state["origins"].astype(int)
        replica._trend.table[:] = state["trend"]
        engine.set_growing(replica.clock.phase == Phase.GROW)
        return replica

    def advance(self) -> Rods | None:
        """Does a short piece of work. When a sample is due, returns it."""
        clock, engine = self.clock, self.engine
        if clock.phase in (Phase.TUNE, Phase.RETUNE):
            self.sweeps += engine.tuning_moves(clock.elapsed) / engine.count
            engine.tuning_round(clock.elapsed, for_directions=clock.phase == Phase.TUNE)
            clock.elapsed += 1
            if clock.elapsed >= TUNING_ROUNDS:
                self._begin(Phase(clock.phase + 1))
            return None
        if self.is_parting:
            engine.source = stream(self._recipe.key, "", Purpose.CHAIN, -1)
        if clock.phase == Phase.SAMPLE and not clock.elapsed and clock.due > clock.spacing:
            engine.moves.tallies[:] = 0  # so they do not depend on which other branches this process has run
        sweeps = min(clock.due - clock.elapsed, max(1, _MOVES_PER_STEP // engine.count))
        engine.try_moves(sweeps * engine.count)
        clock.elapsed += sweeps
        self.sweeps += sweeps
        if clock.elapsed < clock.due:
            return None
        if clock.phase == Phase.SAMPLE:
            return self._sample()
        {Phase.GROW: self._grow, Phase.RELAX: self._relax, Phase.SPACE: self._space}[Phase(clock.phase)]()
        return None

    @property
    def is_parting(self) -> bool:
        """Whether it stands where it takes random numbers of its own. Replicas of one start are the same up to here."""
        if self._recipe.parts_late:
            return self.clock.phase == Phase.SPACE and not self.clock.due
        return self.clock.phase == Phase.RELAX and 0 < self.clock.relaxation == self.clock.elapsed

    def skip_toward(self, sample: int) -> None:
        """Leaves out the branches that do not lead to this sample, or goes back to the start of its branch."""
        clock = self.clock
        if clock.phase < Phase.SAMPLE:
            return
        here = clock.branch_of(clock.samples)
        there = min(clock.branch_of(sample), here - here % BRANCHES + BRANCHES - 1)
        if there != here or sample < clock.samples:
            self._open_branch(there)

    def finish_growing(self) -> None:
        while self.clock.phase == Phase.GROW:
            self.advance()

    def outlook(self, samples: int) -> Outlook:
        """What the replica is doing, and about how many sweeps are left until it has this many samples."""
        clock, count, likely = self.clock, self.engine.count, self._likely
        relaxation = clock.relaxation or likely[Phase.RELAX]
        recipe, core = self._recipe, float(self._reference.diameters.max())
        burn_in = min(self._relaxations * relaxation, MOST_RELAXATION) if recipe.burn_in is None else recipe.burn_in
        burn_in = max(burn_in, clock.burn_in if clock.relaxation else 0)
        contact_time = math.ceil(likely[Phase.SPACE])
        spacing = clock.spacing or recipe.spacing or _spacing_for(contact_time, int(relaxation), recipe.sample_cost)
        rounds = [self.engine.tuning_moves(number) / count for number in range(TUNING_ROUNDS)]
        growth = max(clock.elapsed * core / clock.diameter, likely[Phase.GROW]) if clock.diameter < core else 0
        retuning, spacing_search = sum(rounds[FIRST_ROUND_OF_RETUNING:]), 0 if recipe.spacing else contact_time
        phases = [growth, sum(rounds), burn_in, retuning, spacing_search, samples * spacing]
        is_tuning = clock.phase in (Phase.TUNE, Phase.RETUNE)
        done = phases[clock.phase] - sum(rounds[clock.elapsed :]) if is_tuning else clock.elapsed
        done += clock.samples * spacing
        whole = max(phases[clock.phase], done, 1)
        return Outlook(f"{_DOING[clock.phase]} {done / whole:.0%}", whole - done + sum(phases[clock.phase + 1 :]))

    def _expect(self, memory: float) -> None:
        """Notes how long the phase will last, if the chain's memory of its start falls exponentially."""
        if self.clock.elapsed and _FORGOTTEN < memory < 1:
            self._likely[Phase(self.clock.phase)] = self.clock.elapsed * math.log(_FORGOTTEN) / math.log(memory)

    def _begin(self, phase: Phase) -> None:
        engine = self.engine
        if phase == Phase.TUNE:
            engine.moves.start_shares()
            engine.set_growing(False)
        engine.origins = np.arange(engine.count)
        self.clock.phase, self.clock.elapsed, self.clock.due = phase, 0, 0
        if phase == Phase.RETUNE:
            self.clock.elapsed = FIRST_ROUND_OF_RETUNING
        self._reference, self._contact_memory = self.engine.rods, None

    def _look_again(self, latest: int) -> None:
        self.clock.due = min(self.clock.elapsed + self.clock.elapsed // 8 + 1, latest)

    def _set_diameter(self, diameter: float) -> None:
        self.clock.diameter = diameter
        self.engine.fluid.set_diameter(diameter)

    def _grow(self) -> None:
        if grow(self.engine, self.clock):
            self._begin(Phase.TUNE)

    @property
    def _relaxations(self) -> float:
        """The burn-in in relaxation times. The order of the whole fluid is the slowest to settle of what is stored."""
        crowding = self._recipe.crowding
        return _RELAXATIONS_OF_A_NEMATIC if crowding > 1 else LEAST_RELAXATIONS + 2 * crowding

    def _memory_of_start(self) -> float:
        """What the rods remember of their places and directions, and of their partners in a well."""
        engine, rods, well = self.engine, self.engine.rods, self.engine.conditions.well
        memory = rod_memory(self._reference, rods, engine.moves.watched, engine.origins, engine.conditions)
        if well and memory < _FORGOTTEN:
            partners = ContactMemory(self._reference, engine.moves.watched, well.width)
            return max(memory, partners.left_in(rods, engine.origins))
        return memory

    def _relax(self) -> None:
        clock = self.clock
        if not clock.relaxation:
            memory = self._memory_of_start()
            clock.relaxation = clock.elapsed if memory < _FORGOTTEN else 0
            self._expect(memory)
        can_drift = trend.can_drift(self._reference, self.engine.conditions)
        if clock.relaxation and self._recipe.burn_in is None and can_drift:
            return self._settle(self._trend)
        measured = math.ceil(self._relaxations * clock.relaxation) or MOST_RELAXATION
        clock.burn_in = measured if self._recipe.burn_in is None else self._recipe.burn_in
        if clock.elapsed >= clock.burn_in:
            self._begin(Phase.RETUNE)
        elif clock.relaxation:
            clock.due = clock.burn_in
        else:
            self._look_again(clock.burn_in)

    def _settle(self, watched: trend.Trend) -> None:
        """Burns in over stretches that double in length, until one is like the one before."""
        clock, count, conditions = self.clock, self.engine.count, self.engine.conditions
        if clock.elapsed == clock.relaxation:
            watched.read(self._reference, conditions)
            watched.close_stretch(count)
            clock.burn_in = math.ceil(max(_FIRST_RELAXATIONS, self._relaxations)) * clock.relaxation
        else:
            watched.read(self.engine.rods, conditions)
        if clock.elapsed == clock.burn_in:
            longer = 2 * clock.burn_in + clock.relaxation
            # Phases that separate go on coarsening for ever, and get a warning anyway.
            is_hopeless = conditions.well and is_clumped(clumping(self.engine.rods), count)
            most = 0 if is_hopeless else min(_MOST_RELAXATIONS * clock.relaxation, _MOST_BURN_IN)
            if not watched.close_stretch(count) or longer > most:
                return self._begin(Phase.RETUNE)
            clock.burn_in = longer
        clock.due = min(clock.elapsed + clock.burn_in // (2 * _READINGS) + 1, clock.burn_in)

    def _space(self) -> None:
        clock, recipe = self.clock, self._recipe
        # In a small box contacts recur by chance, so the rods' own memory bounds the wait.
        longest = clock.relaxation or MOST_RELAXATION // 10
        if recipe.spacing is None and clock.elapsed < longest:
            self._contact_memory = self._contact_memory or ContactMemory(self._reference, self.engine.moves.watched)
            memory = self._contact_memory.left_in(self.engine.rods, self.engine.origins) if clock.elapsed else 1.0
            if memory > _FORGOTTEN:
                self._expect(memory)
                return self._look_again(longest)
        relaxation = clock.relaxation or clock.burn_in
        clock.spacing = recipe.spacing or _spacing_for(clock.elapsed, relaxation, recipe.sample_cost)
        # A branch outlasts the slow motions, so that most of it has forgotten its root.
        length = max(SHORTEST_BRANCH, math.ceil(max(clock.burn_in, relaxation) / clock.spacing))
        clock.branch_length = length if recipe.branches else _ENDLESS
        clock.first_sample = clock.samples
        self._begin(Phase.SAMPLE)
        self._open_branch(0)

    def _open_branch(self, branch: int) -> None:
        clock = self.clock
        self.engine.go_on_from(self._reference, stream(self._recipe.key, "", Purpose.CHAIN, branch))
        clock.samples = clock.start_of(branch)
        clock.elapsed = 0
        clock.due = clock.spacing * (1 + _PARTING) if self._recipe.branches else clock.spacing + 1

    def _sample(self) -> Rods:
        clock, rods = self.clock, self.engine.rods
        clock.samples += 1
        clock.elapsed, clock.due = 0, clock.spacing
        branch = clock.branch_of(clock.samples)
        if clock.samples == clock.start_of(branch):
            if branch % BRANCHES == 0:
                self._reference = rods
            self._open_branch(branch)
        return rods


def settled(rods: Rods, source: np.random.SFC64, sweeps: int, conditions: Conditions) -> Rods:
    """A fresh start after so many sweeps: near equilibrium, for trial runs."""
    replica = Replica.started(rods, source, Recipe(0, 1, conditions=conditions))
    replica.finish_growing()
    engine = replica.engine
    for share in (1, 1, 2, 4, 8, 16):
        engine.moves.adapt_steps()
        engine.try_moves(sweeps * engine.count * share // 32)
    return engine.rods
