"""From a study to a plan of questions, and from those to rows. `loading`, `conductivity` and `fit` share this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from rodperc_mpi.analysis.figures.folder import FigureFolder
from rodperc_mpi.model.description import line_of_models, model_of, unit_keys
from rodperc_mpi.model.material import Material
from rodperc_mpi.model.matrix import CIRCUIT_KEYS
from rodperc_mpi.model.parts.part import Remarks
from rodperc_mpi.model.quantities import label_of
from rodperc_mpi.model.resistors import Resistors
from rodperc_mpi.parallel.progress import Progress
from rodperc_mpi.parallel.stopping import Stop
from rodperc_mpi.parallel.world import World
from rodperc_mpi.questions.columns import Column, Row, given_columns, row_of
from rodperc_mpi.questions.request import Request, remarks_on, specimen_keys
from rodperc_mpi.running.campaign import Campaign, stored_in
from rodperc_mpi.running.coordinator import NO_PROGRESS, Coordinator
from rodperc_mpi.running.runner import Runner, Stopped
from rodperc_mpi.study.notes import idle_in, idle_notes
from rodperc_mpi.study.points import Dialect, Point, Study, naming, study_points
from rodperc_mpi.study.sweeps import typed_units
from rodperc_mpi.study.vocabulary import LIMIT_IS_FOR_FIT, MEASUREMENT_KEYS, SIZE_KEYS

T = TypeVar("T")
Q = TypeVar("Q", bound="Question[Any]")
# The keys that no question has any use for, with the reasons.
IDLE_KEYS = {
    **LIMIT_IS_FOR_FIT,
    **dict.fromkeys(SIZE_KEYS, "this command chooses its own samples; `rodperc run` takes yours"),
    **dict.fromkeys(MEASUREMENT_KEYS.keys() - CIRCUIT_KEYS, "only `rodperc run` measures that"),
}


@dataclass(frozen=True, eq=False)
class Question(ABC, Generic[T]):
    """What one point of a study asks. Each of its answers, of the type T, becomes a row."""

    request: Request
    swept: Row  # what tells it from the other questions
    resistors: Resistors | None
    typed_units: Row = field(default_factory=dict, kw_only=True)  # of the swept keys, for figures

    @property
    def material(self) -> Material:
        return self.request.material

    @property
    def row_count(self) -> int:
        return 1

    @abstractmethod
    def answers(self, runner: Runner, name: str) -> Iterable[T]:
        """`name` is what a warning calls this question; it is empty if there is no other."""

    @abstractmethod
    def answer_columns(self) -> list[Column[T]]: ...

    def columns(self) -> list[Column[T]]:
        """The swept keys, the answer, and the keys that say what specimen it is of. A key's first column counts."""
        unit = {"unit": self.material.unit} if self.material.unit else {}
        specimen = specimen_keys(self.material) | (self.resistors.numbers() if self.resistors else {})
        columns: dict[str, Column[T]] = {}
        first, last = given_columns(self.swept, are_shown=True), given_columns(unit, are_shown=True)
        for column in (*first, *self.answer_columns(), *given_columns(specimen | self.typed_units), *last):
            columns.setdefault(column.key, column)
        return list(columns.values())

    def model(self) -> str:
        return model_of(self.material, self.resistors)

    def remarks(self) -> Remarks:
        """What to tell the user about this question before any work."""
        return self.resistors.remarks() if self.resistors else []

    def idle_keys(self) -> Mapping[str, str]:
        """Any further keys that change nothing in it, with the reasons."""
        return {}


@dataclass(frozen=True, eq=False)
class Plan(ABC):
    """The questions of a command, and what it makes of their rows."""

    DIALECT: ClassVar[Dialect]
    questions: Sequence[Question[Any]]
    remarks: Remarks

    @property
    def row_count(self) -> int:
        return sum(question.row_count for question in self.questions)

    @property
    def swept(self) -> list[str]:
        return list(dict.fromkeys(key for question in self.questions for key in question.swept))

    def label(self, key: str) -> str:
        """The words and the unit of a key, for a heading or an axis."""
        return label_of(key, [unit_keys(each.material, each.resistors) for each in self.questions])

    def name_of(self, number: int) -> str:
        return f"row {number + 1} of {len(self.questions)}" if len(self.questions) > 1 else ""

    def rows(self, runner: Runner) -> Iterator[Row]:
        for number, question in enumerate(self.questions):
            name, count = self.name_of(number), len(self.questions)
            answers = question.answers(runner.stage(number / count, (number + 1) / count, name), name)
            yield from map(partial(row_of, question.columns()), answers)

    @property
    @abstractmethod
    def figures(self) -> list[str]:
        """The names of the figures that its rows may give."""

    def verdict(self, rows: list[Row]) -> str | None:
        """A line for standard error, which a reader of JSON or CSV sees too."""
        return None

    def opening(self, row: Mapping[str, Any]) -> str | None:
        """A line that people must read before the table that begins with this row."""
        return None

    def findings(self, rows: list[Row]) -> list[str]:
        """The lines that go under the table for people."""
        return []

    def draw(self, rows: list[Row], folder: FigureFolder) -> list[Path]:
        """Returns the paths of the files that were written."""
        if not self.figures:
            return []
        from rodperc_mpi.analysis.figures.axes import charts_of_rows
        from rodperc_mpi.analysis.figures.render import render

        return render(charts_of_rows(rows), folder)


def questions_of(
    ask: Callable[[Point, Request, Row], Iterable[Q]],
    dialect: Dialect,
    study: Study,
    keys: Mapping[str, Any],
    store: Path | None,
) -> tuple[list[Q], Remarks]:
    """What `ask` makes of each point of a study, with the point's request and its swept keys; and what to tell."""
    questions: list[Q] = []
    idle = []
    for point in study_points(study, keys, dialect, store, stored_in(store)):
        swept = ({"name": point.table} if point.table else {}) | point.swept
        with naming(point.label):
            units = typed_units(point.settings["name"], point.settings.get("unit"))
            questions += [replace(each, typed_units=units) for each in ask(point, Request.of(point), swept)]
        latest = questions[-1]
        idle.append(({**dialect.idle, **idle_in(latest.material), **point.idle, **latest.idle_keys()}, point.given))
    own = [remark for question in questions for remark in question.remarks()]
    model = line_of_models(question.model() for question in questions)
    warnings = [line for line, is_warning in own if is_warning] + idle_notes(idle)
    read = [remark for remark in own if not remark[1]]
    return questions, read + remarks_on([question.material for question in questions], model, warnings)


@dataclass(frozen=True)
class WorkFile:
    """Where a command keeps its samples, if anywhere, and whether it starts that file again."""

    path: Path | None = None
    overwrite: bool = False


def answer(
    world: World,
    progress: Progress,
    plan: Plan,
    store: WorkFile,
    stop: Stop,
    on_row: Callable[[Row], None] | None = None,
) -> list[Row]:
    """The rows of a plan on every rank; after a stop, those that are finished. Rank 0 calls `on_row` with each."""
    progress.tell(plan.remarks)
    rows = []
    coordinator = Coordinator(world.hosts, store.path, store.overwrite, progress, stop, keep_chains=True)
    with closing(progress), Campaign(world, coordinator) as campaign, suppress(Stopped):
        for row in plan.rows(Runner(campaign, progress)):
            rows.append(row)
            if on_row:
                progress.clear()
                world.on_root(partial(on_row, row))
    if len(rows) < plan.row_count:
        saved = f"; the work is saved in {store.path}, so run the same command to go on" if store.path else ""
        progress.say(f"stopped after {len(rows)} of {plan.row_count} rows{saved}")
        if store.path and not (coordinator.has_advanced or stop.signalled()):
            progress.say(NO_PROGRESS)
    elif coordinator.store:
        progress.say(f"wrote {store.path}")
    return rows
