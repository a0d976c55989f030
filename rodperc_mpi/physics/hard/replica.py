"""One independent chain, from a random start to its samples, in steps that can be saved and resumed."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, fields, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi.arrays import Floats, Layout, Records
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics.excluded_volume import LEAST_NEMATIC_ASPECT, isotropic_limit, rod_volume
from rodperc_mpi.physics.hard import trend
from rodperc_mpi.physics.hard.chain import TUNING_ROUNDS, Engine, close_pairs, tuning_moves
from rodperc_mpi.physics.hard.conditions import PLAIN, Conditions, has_walls
from rodperc_mpi.physics.hard.memory import ContactMemory, rod_memory
from rodperc_mpi.physics.hard.move_set import CLASSES, EXCHANGE, KINDS
from rodperc_mpi.physics.hard.observables import clumping, compressibility_factor, is_clumped
from rodperc_mpi.physics.hard.start import Start
from rodperc_mpi.physics.rods import Rods, adopt, diameters_of, mean_diameter

State = Mapping[str, NDArray[np.generic]]

BURN_IN_RELAXATIONS = 3
_MOST_RELAXATIONS, _MOST_BURN_IN, _READINGS = 31, 200_000, 32  # of a burn-in that goes on while the state drifts
# Waits that give up, in sweeps.
MOST_GROWTH, MOST_RELAXATION = 4000, 30_000
_GROWTH_ROUND, _GROWTH_REVIEW = 2, 200
_UNTYING_INTERVAL, _UNTIED_PAIRS, _UNTYING_MOVES, _LOOSENESS = 40, 10, 30_000, 0.995
_PATIENCE_IF_ORDERED = 8  # ordered rods get so many times longer to grow, since one pair can stall them for a while
_RELAXED, _RENEWED = 1 / math.e, 0.15  # the memory left of rods, and of contacts
_PRESSURE_INTERVAL, _PRESSURES_PER_SAMPLE = 10, 32
_MOVES_PER_STEP = 300_000


class Phase(IntEnum):
    GROW = 0
    TUNE = 1
    RELAX = 2
    RETUNE = 3
    SPACE = 4
    SAMPLE = 5


_DOING = ("growing", "tuning", "burning in", "tuning again", "finding the spacing", "sampling")
_LIKELY = {Phase.GROW: 100.0, Phase.RELAX: 30.0, Phase.SPACE: 20.0}  # sweeps, until the chain tells better


@dataclass
class Clock:
    """Where a replica stands. Times are in sweeps, and 0 stands for not known."""

    phase: int = Phase.GROW
    elapsed: int = 0  # in this phase, or since the last sample; rounds while tuning
    due: int = 0  # when the next look at the configuration is
    relaxation: int = 0
    burn_in: int = 0
    spacing: int = 0
    samples: int = 0
    diameter: float = 0.0  # the largest, while growing
    reviewed_distance: float = 0.0
    pressure_sum: float = 0.0
    pressure_count: int = 0


CLOCK = np.dtype([(field.name, "<f8" if field.type is float else "<i8") for field in fields(Clock)])


def state_layout(count: int) -> Layout:
    """The shape and type of each array in the state of a replica of `count` rods; a results file has them in `restart`.

    The reference is where the current phase began. Steps and shares are the tuned moves, and tallies count their
    attempts, acceptances and renewal. `origins` tells whose place each rod has taken. The random state is SFC64's.
    `trend` has the sums that tell whether the burn-in must go on.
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


class Replica:
    """Grows the cores, tunes, burns in, measures the spacing, and then samples.

    Every decision rests on counts of moves and on the configurations, never on time.
    """

    def __init__(self, rods: Rods, source: np.random.SFC64, recipe: Recipe) -> None:
        """Use `started` or `resumed`."""
        self.engine = Engine(rods, source, conditions=recipe.conditions)
        self.clock = Clock()
        self.sweeps = 0.0  # since it was started or resumed
        self._core, self._burn_in, self._spacing = float(rods.diameters.max()), recipe.burn_in, recipe.spacing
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
            "clock": np.array(astuple(self.clock), CLOCK),
        }

    @classmethod
    def resumed(cls, state: State, start: Rods, recipe: Recipe) -> "Replica":
        """The replica that gave `state`. `start` is what it was started from, which has its box and diameters."""

        def rods(prefix: str) -> Rods:
            arrays = (np.array(state[name], float) for name in (f"{prefix}centers", f"{prefix}axes", "lengths"))
            centers, axes, lengths = arrays
            return adopt(centers, axes, lengths, start.box, diameters_of(start), True, start.periodic)

        source = np.random.SFC64(0)
        source.state = {**source.state, "state": {"state": np.array(state["random_state"], np.uint64)}}
        replica = cls(rods(""), source, recipe)
        replica._reference, replica.clock = rods("reference_"), Clock(*state["clock"].tolist())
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

    def advance(self) -> tuple[Rods, float] | None:
        """Does a short piece of work. When a sample is due, returns it and its P / (ρkT), NaN between walls."""
        clock = self.clock
        if clock.phase in (Phase.TUNE, Phase.RETUNE):
            self.sweeps += tuning_moves(clock.elapsed, self.engine.count) / self.engine.count
            self.engine.tuning_round(clock.elapsed, for_directions=clock.phase == Phase.TUNE)
            clock.elapsed += 1
            if clock.elapsed == TUNING_ROUNDS:
                self._begin(Phase(clock.phase + 1))
            return None
        sweeps = min(clock.due - clock.elapsed, max(1, _MOVES_PER_STEP // self.engine.count))
        self.engine.try_moves(sweeps * self.engine.count)
        clock.elapsed += sweeps
        self.sweeps += sweeps
        if clock.elapsed < clock.due:
            return None
        if clock.phase == Phase.SAMPLE:
            return self._sample()
        {Phase.GROW: self._grow, Phase.RELAX: self._relax, Phase.SPACE: self._space}[Phase(clock.phase)]()
        return None

    @property
    def is_near_a_sample(self) -> bool:
        """Whether the next `advance` may give a sample."""
        return self.clock.phase == Phase.SAMPLE and self.clock.due == self.clock.spacing

    def finish_growing(self) -> None:
        while self.clock.phase == Phase.GROW:
            self.advance()

    def outlook(self, samples: int) -> Outlook:
        """What the replica is doing, and about how many sweeps are left until it has this many samples."""
        clock, count, likely = self.clock, self.engine.count, self._likely
        relaxation = clock.relaxation or likely[Phase.RELAX]
        burn_in = min(BURN_IN_RELAXATIONS * relaxation, MOST_RELAXATION) if self._burn_in is None else self._burn_in
        burn_in = max(burn_in, clock.burn_in * bool(clock.relaxation))
        if clock.phase < Phase.SPACE:
            likely[Phase.SPACE] = max(_LIKELY[Phase.SPACE], relaxation / 4)
        spacing = clock.spacing or self._spacing or min(likely[Phase.SPACE], MOST_RELAXATION // 10)
        rounds = [tuning_moves(number, count) / count for number in range(TUNING_ROUNDS)]
        growth = max(clock.elapsed * self._core / clock.diameter, likely[Phase.GROW] * (clock.diameter < self._core))
        phases = [growth, sum(rounds), burn_in, sum(rounds), 0 if self._spacing else spacing, samples * spacing]
        done = sum(rounds[: clock.elapsed]) if clock.phase in (Phase.TUNE, Phase.RETUNE) else clock.elapsed
        done += clock.samples * spacing
        whole = max(phases[clock.phase], done, 1)
        return Outlook(f"{_DOING[clock.phase]} {done / whole:.0%}", whole - done + sum(phases[clock.phase + 1 :]))

    def _expect(self, memory: float, wanted: float) -> None:
        """Notes how long the phase will last, if the chain's memory of its start falls exponentially."""
        if self.clock.elapsed and wanted < memory < 1:
            self._likely[Phase(self.clock.phase)] = self.clock.elapsed * math.log(wanted) / math.log(memory)

    def _begin(self, phase: Phase) -> None:
        engine = self.engine
        if phase == Phase.TUNE:
            engine.moves.start_shares()
            engine.set_growing(False)
        engine.origins = np.arange(engine.count)
        self.clock.phase, self.clock.elapsed, self.clock.due = phase, 0, 0
        self._reference, self._contact_memory = self.engine.rods, None

    def _look_again(self, latest: int) -> None:
        self.clock.due = min(self.clock.elapsed + self.clock.elapsed // 8 + 1, latest)

    def _set_diameter(self, diameter: float) -> None:
        self.clock.diameter = diameter
        self.engine.fluid.set_diameter(diameter)

    def _grow(self) -> None:
        """Raises the diameter so far that a few pairs overlap a little. The next moves push them apart."""
        clock, moves, rods = self.clock, self.engine.moves, self.engine.rods
        step = float(moves.steps[moves.shares.any(axis=1), 0].min())
        ahead = min(clock.diameter + min(step, clock.diameter) / 2, self._core)
        pairs = close_pairs(rods, ahead)
        distances = np.sort(pairs["gap"])
        distance = float(distances.min(initial=ahead))
        if distance >= self._core:
            return self._begin(Phase.TUNE)
        # Overlapping rods need long steps, yet their failures would shorten all steps without end.
        few = len(rods) // 5
        if (distances < clock.diameter).sum() <= few:
            moves.adapt_steps()
            self._set_diameter(min(float(distances[few:].min(initial=ahead)), distance + step / 2))
        moves.tallies[:] = 0
        if len(stuck := pairs[pairs["gap"] < clock.diameter]):
            self._untie(stuck, distance)
            self.engine.shake(np.union1d(stuck["first"], stuck["second"]), min(2 * len(rods), 1000 * len(stuck)))
        clock.due += _GROWTH_ROUND
        patience = _PATIENCE_IF_ORDERED if self.engine.conditions.orders(rods) else 1
        most, review = patience * MOST_GROWTH, patience * _GROWTH_REVIEW
        if clock.elapsed and clock.elapsed % review == 0:
            # Growth only slows down, so its latest rate tells when it is hopeless.
            hope = (distance - clock.reviewed_distance) * (most - clock.elapsed) / review
            clock.reviewed_distance = distance
            if distance + hope < self._core and (clock.diameter < self._core or clock.elapsed >= most):
                raise InputError(self._jammed(rods, distance))

    def _untie(self, stuck: Records, distance: float) -> None:
        """Now and then, lets the rods that overlap most deeply move as if they were thin enough not to.

        Three rods that can hardly turn may be woven into a triangle too small for them. Only sliding undoes that, and
        a rod that overlaps cannot slide.
        """
        conditions, elapsed = self.engine.conditions, self.clock.elapsed
        can_knot = (conditions.fixed_directions or conditions.field) and not conditions.guide
        if can_knot and elapsed >= _GROWTH_REVIEW and elapsed % _UNTYING_INTERVAL == 0:
            deepest = stuck[stuck["gap"] <= np.sort(stuck["gap"])[:_UNTIED_PAIRS][-1]]
            self.engine.fluid.set_diameter(_LOOSENESS * distance)
            self.engine.shake(np.union1d(deepest["first"], deepest["second"]), _UNTYING_MOVES)
            self.engine.fluid.set_diameter(self.clock.diameter)

    def _jammed(self, rods: Rods, distance: float) -> str:
        wanted, reached = (
            rod_volume(rods.diameters * scale, rods.lengths).sum() / rods.box.prod()
            for scale in (1, distance / self._core)
        )
        stall = f"the rods jam before they reach volume fraction {wanted:.3g} (growth stalled at {reached:.3g})"
        weight_mean = float((rods.lengths**2).sum() / (rods.lengths.sum() or 1))
        if self.engine.conditions.guide or self.engine.conditions.fixed_directions or has_walls(rods):
            return f"{stall}; lower the density, or enlarge the box"
        if wanted < (limit := isotropic_limit(mean_diameter(rods), weight_mean)):
            return f"{stall}; lower the density, or enlarge the box"
        if weight_mean < LEAST_NEMATIC_ASPECT * mean_diameter(rods):
            return (
                f"above a volume fraction of about {limit:.3g} these particles freeze, and {stall}; lower the density"
            )
        return (
            f"above a volume fraction of about {limit:.3g} these rods are nematic, but a chain starts them "
            f'with random directions, in which {stall}; lower the density, or set start = "aligned"'
        )

    def _memory_of_start(self) -> float:
        """What the rods remember of their places and directions, and of their partners in a well."""
        engine, rods, well = self.engine, self.engine.rods, self.engine.conditions.well
        memory = rod_memory(self._reference, rods, engine.moves.watched, engine.origins, engine.conditions)
        if well and memory < _RELAXED:
            return max(
                memory, ContactMemory(self._reference, engine.moves.watched, well.width).left_in(rods, engine.origins)
            )
        return memory

    def _relax(self) -> None:
        clock = self.clock
        if not clock.relaxation:
            memory = self._memory_of_start()
            clock.relaxation = clock.elapsed if memory < _RELAXED else 0
            self._expect(memory, _RELAXED)
        if clock.relaxation and self._burn_in is None and trend.can_drift(self._reference, self.engine.conditions):
            return self._settle(self._trend)
        measured = BURN_IN_RELAXATIONS * clock.relaxation or MOST_RELAXATION
        clock.burn_in = measured if self._burn_in is None else self._burn_in
        if clock.elapsed >= clock.burn_in:
            self._begin(Phase.RETUNE)
        elif clock.relaxation:
            clock.due = clock.burn_in
        else:
            self._look_again(clock.burn_in)

    def _settle(self, watched: trend.Trend) -> None:
        """Burns in over stretches that double in length, until one is like the one before. The first ends at 3τ."""
        clock, count, conditions = self.clock, self.engine.count, self.engine.conditions
        if clock.elapsed == clock.relaxation:
            watched.read(self._reference, conditions)
            watched.close_stretch(count)
            clock.burn_in = BURN_IN_RELAXATIONS * clock.relaxation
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
        clock = self.clock
        # In a small box contacts recur by chance, so the rods' own memory bounds the wait.
        longest = 2 * clock.relaxation or MOST_RELAXATION // 10
        if self._spacing is None and clock.elapsed < longest:
            self._contact_memory = self._contact_memory or ContactMemory(self._reference, self.engine.moves.watched)
            memory = self._contact_memory.left_in(self.engine.rods, self.engine.origins) if clock.elapsed else 1.0
            if memory > _RENEWED:
                self._expect(memory, _RENEWED)
                return self._look_again(longest)
        clock.spacing = self._spacing or min(self.engine.moves.patience * clock.elapsed, max(longest, clock.elapsed))
        self._begin(Phase.SAMPLE)
        self.engine.moves.tallies[:] = 0
        self._next_pressure()

    def _next_pressure(self) -> None:
        """Sets when the pressure is read next. It is noisy, so it is read several times between samples."""
        clock = self.clock
        readings = min(max(clock.spacing // _PRESSURE_INTERVAL, 1), _PRESSURES_PER_SAMPLE)
        clock.due = clock.spacing * (clock.pressure_count + 1) // readings

    def _sample(self) -> tuple[Rods, float] | None:
        clock, rods, sample = self.clock, self.engine.rods, None
        clock.pressure_sum += math.nan if has_walls(rods) else compressibility_factor(rods, self.engine.conditions.well)
        clock.pressure_count += 1
        if clock.elapsed == clock.spacing:
            sample = rods, clock.pressure_sum / clock.pressure_count
            clock.samples += 1
            clock.elapsed, clock.pressure_sum, clock.pressure_count = 0, 0.0, 0
        self._next_pressure()
        return sample


def settled(rods: Rods, source: np.random.SFC64, sweeps: int, conditions: Conditions) -> Rods:
    """A fresh start after so many sweeps: near equilibrium, for trial runs."""
    replica = Replica.started(rods, source, Recipe(0, 1, conditions=conditions))
    replica.finish_growing()
    engine = replica.engine
    for share in (1, 1, 2, 4, 8, 16):
        engine.moves.adapt_steps()
        engine.try_moves(sweeps * engine.count * share // 32)
    return engine.rods
