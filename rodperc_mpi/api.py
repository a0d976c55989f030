"""The calls that run simulations, from Python."""

import os
import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from rodperc_mpi.analysis.figures.folder import FigureFolder
from rodperc_mpi.analysis.notebook import NotebookRows
from rodperc_mpi.analysis.results import Results
from rodperc_mpi.errors import InputError, StudyWarning
from rodperc_mpi.model.case import Case
from rodperc_mpi.parallel.joining import default_comm
from rodperc_mpi.parallel.progress import Progress, for_command
from rodperc_mpi.parallel.stopping import Stop, parse_walltime
from rodperc_mpi.parallel.team import Team
from rodperc_mpi.parallel.world import World
from rodperc_mpi.paths import check_output, guarding_inputs
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.questions.conductivity import ConductivityPlan
from rodperc_mpi.questions.fit import FitPlan
from rodperc_mpi.questions.fit_keys import CHOICE_KEYS
from rodperc_mpi.questions.loading import LoadingPlan
from rodperc_mpi.questions.plan import Plan, WorkFile, answer
from rodperc_mpi.running.merging import merge_files
from rodperc_mpi.running.observing import with_functions
from rodperc_mpi.running.share import Share
from rodperc_mpi.running.studies import cases_of, run_cases
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.study.points import Study

T = TypeVar("T")
P = TypeVar("P", bound=Plan)
FilePath = str | os.PathLike[str]
Swept = float | str | Sequence[float | str]


def _path(path: FilePath | None) -> Path | None:
    return None if path is None else Path(path)


@contextmanager
def _joined(comm: Any, ranks: int | None, stop: Stop) -> Iterator[World]:
    if comm is not None and ranks is not None:
        raise InputError("give comm or ranks, not both")
    with closing(World(default_comm() if comm is None else comm)) as world, world.watching(stop):
        yield world


def _display(world: World, progress: bool) -> Progress:
    return for_command(world.is_root) if progress else Progress()


def _shown(work: Callable[..., T], progress: bool, arguments: tuple[Any, ...], world: World) -> T:
    return work(world, _display(world, progress), *arguments)


def _ledgers(
    world: World, display: Progress, cases: list[Case], path: Path | None, overwrite: bool, stop: Stop, share: Share
) -> list[Ledger]:
    return world.broadcast(run_cases(world, cases, path, overwrite, display, stop, share).ledgers)


def run(
    study: Study | None = None,
    output: str | os.PathLike[str] | None = None,
    *,
    comm: Any = None,
    ranks: int | None = None,
    overwrite: bool = False,
    walltime: float | str | None = None,
    progress: bool = False,
    observe: Mapping[str, Callable[[Rods], Any]] | None = None,
    part: str | None = None,
    **keys: Any,
) -> Results:
    """Runs, resumes or extends a study, and returns its results on every rank.

    A study is a set of cases, each of which is a material in a box. Every case gets many random configurations, its
    realizations, and the thresholds of each are stored.

    Args:
        study: the path of a TOML file, or a dict of the same form.
        output: the HDF5 file to write; None keeps the results in memory only.
        comm: the mpi4py communicator whose ranks all make this call. The default is COMM_WORLD
            under mpirun, and this process alone otherwise.
        ranks: how many ranks to start on this machine, with no mpirun. The results are the same on any number.
        overwrite: whether to replace an existing output instead of going on with it.
        walltime: stop after so many seconds, or a time like "1:30:00". The results are then not `complete`.
        progress: whether to show progress on standard error.
        observe: functions by name. Each is called with the `Rods` of every realization, on the rank that computes it,
            and gives a number or an array of a fixed shape, which is stored as `data[name]`. It must depend on
            the rods alone. It is also called on a trial sample, and on some stored realizations, to identify it.
        part: a text like "3/8" computes only the third of 8 shares of the study. `merge` joins their outputs.
        **keys: study keys, which override those in `study`.

    Returns:
        The finished realizations of each case, by the case's name.

    Raises:
        InputError: if the study is wrong, or the output holds other results, such as those of another function.
        RunError: if the work fails on some rank. If an observable has failed, the message has its traceback.

    Examples:
        >>> run(lengths={"kind": "mono", "length": 5}, rods=2000, realizations=4)["case"].span.shape
        (4, 3)
    """
    stop, path = Stop(), _path(output)
    with _joined(comm, ranks, stop) as world, stop.deferring_interrupt():
        if walltime is not None:
            stop.walltime = parse_walltime(walltime)
        team, share = Team(world, ranks), Share.of(part)

        def prepare() -> list[Case]:
            cases = cases_of({} if study is None else study, keys, path)
            cases = with_functions(cases, observe, None if overwrite else path)
            if world.size > 1 or team.to_start > 1:
                pickle.dumps(cases)  # a function that cannot reach the ranks says so before any of them waits for it
            return cases

        job = partial(_shown, _ledgers, progress, (world.on_root(prepare), path, overwrite, stop, share))
        results = Results(team.run(job, stop), path)
    display = _display(world, progress)
    for case in results.values():
        for warning in case.warnings:
            display.warn(warning)
    return results


def merge(inputs: Iterable[FilePath], output: FilePath, *, overwrite: bool = False) -> Results:
    """Joins results files, such as the parts of a job array, into one. The inputs stay as they are.

    Args:
        inputs: the files. They may hold shares of the same cases, other cases, or both.
        output: the HDF5 file to write.
        overwrite: whether to replace the output if it exists.

    Returns:
        The joined results. A `StudyWarning` says which realizations are still missing.

    Raises:
        InputError: if an input is no results file, if the output exists and `overwrite` is false, or if two cases of
            one name differ in their physics, in their observables or in the values of a realization.
    """
    paths = [Path(inputs)] if isinstance(inputs, str | os.PathLike) else [Path(each) for each in inputs]
    return Results(merge_files(paths, Path(output), overwrite, Progress()), Path(output))


def _answered(
    plan_of: Callable[[Study, dict[str, Any], Path | None], P],
    study: Study | None,
    keys: Mapping[str, Any],
    output: FilePath | None,
    pdf: bool,
    store: FilePath | None,
    overwrite: bool,
    walltime: float | str | None,
    comm: Any,
    ranks: int | None,
    progress: bool,
) -> tuple[P, NotebookRows]:
    work_file, stop = WorkFile(_path(store), overwrite), Stop()
    # With a store, overwriting would discard the work too.
    way_out = "choose another output, or " + ("move it away" if store else "pass overwrite=True to replace it")
    folder = None if output is None else FigureFolder(Path(output), overwrite, way_out, pdf)
    with _joined(comm, ranks, stop) as world, guarding_inputs():
        if work_file.path:
            world.on_root(partial(check_output, work_file.path))
        if walltime is not None:
            stop.walltime = parse_walltime(walltime)
        team = Team(world, ranks, all_cores=True)
        plan = world.on_root(lambda: plan_of(*_study_and_keys(study, keys), work_file.path))
        if folder:
            world.on_root(lambda: folder.prepare(plan.figures))
        with stop.deferring_interrupt():
            rows = team.run(partial(_shown, answer, progress, (plan, work_file, stop)), stop)
            if folder:
                world.on_root(partial(plan.draw, rows, folder))
    if len(rows) < plan.row_count and world.is_root:
        warnings.warn(f"the walltime ended after {len(rows)} of {plan.row_count} rows", StudyWarning, stacklevel=3)
    return plan, NotebookRows(rows)


def _study_and_keys(study: Study | None, keys: Mapping[str, Any]) -> tuple[Study, dict[str, Any]]:
    """A keyword that is None counts as not given. A TOML file in the place of the lengths is the study."""
    given = {name: value for name, value in keys.items() if value is not None}
    lengths = given.get("lengths")
    if study is None and isinstance(lengths, str | os.PathLike) and Path(lengths).suffix.lower() == ".toml":
        return given.pop("lengths"), given
    return {} if study is None else study, given


def loading(
    lengths: Mapping[str, Any] | FilePath | ArrayLike | None = None,
    diameter: Swept | None = None,
    *,
    study: Study | None = None,
    output: FilePath | None = None,
    pdf: bool = False,
    store: FilePath | None = None,
    overwrite: bool = False,
    walltime: float | str | None = None,
    comm: Any = None,
    ranks: int | None = None,
    progress: bool = False,
    **keys: Any,
) -> Any:
    """Finds the amount of filler at which a material percolates, or conducts as well as a target.

    Args:
        lengths: one length like "2 um"; a distribution like `{"kind": "lognormal", "median": "2 um", "sigma": 0.5}`; or
            measured lengths, as the path of a table, a NumPy array, or a column or data frame of pandas.
        diameter: the diameter of all rods, or a list to sweep. Any length may carry a unit, as in "30 nm".
        study: the path of a TOML file, or a dict of the same form, with keys that the other arguments override.
        output: a folder for the figure of a sweep.
        pdf: whether that folder gets the figure as PDF too.
        store: an HDF5 file that keeps the samples, so that a later call goes on from it.
        overwrite: whether the store starts again, and the figure may replace files that this package did not write.
        walltime: stop after so many seconds, or a time like "1:30:00". A `StudyWarning` says if rows are missing.
        comm: the mpi4py communicator whose ranks all make this call, as for `run`.
        ranks: how many ranks to start on this machine. The default is the cores that this process may use, up to 16.
        progress: whether to show progress on standard error.
        **keys: any other keys of a study, such as `gap`, `tip_to_tip`, `dimensions`, `precision` and `seed`.

    Returns:
        The row that `rodperc loading --json` prints, as a dict. It has the critical `volume_fraction`, the
        `number_density` per volume or area in the row's `unit`, and so on, each with its `_error`. If a key is swept
        or the study has several cases, the result is a list of such rows. If the walltime ends first, the list lacks
        rows, or the dict is empty.

    Raises:
        InputError: if the keys do not describe a material.
        RunError: if the work fails on some rank.
    """
    keys |= {"lengths": lengths, "diameter": diameter}
    plan, rows = _answered(LoadingPlan.of, study, keys, output, pdf, store, overwrite, walltime, comm, ranks, progress)
    return rows if plan.is_a_sweep else next(iter(rows), {})


def conductivity_curve(
    lengths: Mapping[str, Any] | FilePath | ArrayLike | None = None,
    diameter: Swept | None = None,
    *,
    study: Study | None = None,
    output: FilePath | None = None,
    pdf: bool = False,
    store: FilePath | None = None,
    overwrite: bool = False,
    walltime: float | str | None = None,
    comm: Any = None,
    ranks: int | None = None,
    progress: bool = False,
    **keys: Any,
) -> list[dict[str, Any]]:
    """Finds the conductivity of a bulk, or the sheet resistance of a film, at some loadings.

    Its arguments are those of `loading`. The keys must give a `junction_resistance`, a `decay_length` or a
    `matrix_conductivity`, and the loadings in one measure, such as `volume_fraction=[0.01, 0.02]`. After Ctrl-C the
    figure in `output` has the rows that were finished.

    Returns:
        The rows that `rodperc conductivity --json` prints, one for each combination of the swept values. `conductivity`
        is in siemens per the row's `unit`, `conductivity_si` in S/m, and `sheet_resistance` in ohms per square.

    Raises:
        InputError: if the keys do not describe a material, its loadings and its circuit.
        RunError: if the work fails on some rank.
    """
    keys |= {"lengths": lengths, "diameter": diameter}
    _, rows = _answered(
        ConductivityPlan.of, study, keys, output, pdf, store, overwrite, walltime, comm, ranks, progress
    )
    return rows


def fit(
    measured: FilePath | Mapping[str, Any],
    study: Study | None = None,
    *,
    free: str | Sequence[str] = "junction_resistance",
    output: FilePath | None = None,
    pdf: bool = False,
    store: FilePath | None = None,
    overwrite: bool = False,
    walltime: float | str | None = None,
    comm: Any = None,
    ranks: int | None = None,
    progress: bool = False,
    **keys: Any,
) -> list[dict[str, Any]]:
    """Fits a material to measured sheet resistances, conductivities or resistivities.

    The arguments from `output` to `progress` are those of `loading`.

    Args:
        measured: the path of a table, or a dict or data frame of its columns. The headers say which column is the
            loading and which the measurement, as in `{"T (%)": [...], "Rs (ohm/sq)": [...]}`.
        study: the material: the path of a TOML file, or a dict of the same form.
        free: the keys to fit: any of "junction_resistance", "resistivity" (or "resistance_per_length"), "dispersion",
            "length_factor", "matrix_conductivity", "interface_resistance" and "filler_conductivity". With "none"
            the model is only compared with the measurements.
        **keys: any keys of a study, which override those in `study`; and `loading_column`, `loading_unit`,
            `value_column`, `value_unit`, `error_column`, `series_column`, `sheet`, `decimal` and `hidden_rows`, which
            say how to read the table.

    Returns:
        The rows that `rodperc fit --json` prints, one for each measurement, with `measured` and `predicted` in the
        row's `quantity_unit`, and each fitted key with its `_error`. A key that the data cannot fix is NaN, and has a
        `_lower_bound` or an `_upper_bound` where one holds. What speaks against the model comes as a `StudyWarning`,
        and as the `verdict` of rows whose `is_explained` is false.

    Raises:
        InputError: if the table or the keys are wrong.
        RunError: if the work fails on some rank.
    """
    reading = {name: x for name in CHOICE_KEYS if (x := keys.pop(name, None)) is not None}
    source = Path(measured) if isinstance(measured, str | os.PathLike) else measured
    plan_of = partial(FitPlan.of, source, reading, free)
    return _answered(plan_of, study, keys, output, pdf, store, overwrite, walltime, comm, ranks, progress)[1]
