"""The calls that run simulations, from Python."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from rodperc_mpi.analysis.figures.folder import FigureFolder
from rodperc_mpi.analysis.notebook import Rows
from rodperc_mpi.analysis.results import Results
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.parallel.joining import default_comm
from rodperc_mpi.parallel.progress import Progress, for_command
from rodperc_mpi.parallel.stopping import Stop, parse_walltime
from rodperc_mpi.parallel.team import Team
from rodperc_mpi.parallel.world import World
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.study.resolve import Study
from rodperc_mpi.text import suggestion
from rodperc_mpi.workflows.curve import Curve, conductivity_rows, draw_curve
from rodperc_mpi.workflows.loading import MATERIAL_KEYS, Compound, critical_loading, described, mass_densities
from rodperc_mpi.workflows.runner import cases_of, run_cases

T = TypeVar("T")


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
    world: World, display: Progress, cases: list[Case], path: Path | None, overwrite: bool, stop: Stop
) -> list[Ledger]:
    return world.broadcast(run_cases(world, cases, path, overwrite, display, stop).ledgers)


def run(
    study: Study | None = None,
    output: str | os.PathLike[str] | None = None,
    *,
    comm: Any = None,
    ranks: int | None = None,
    overwrite: bool = False,
    walltime: float | str | None = None,
    progress: bool = False,
    **keys: Any,
) -> Results:
    """Runs, resumes or extends a study, and returns its results on every rank.

    Args:
        study: the path of a TOML file, or a dict of the same form.
        output: the HDF5 file to write; None keeps the results in memory only.
        comm: the mpi4py communicator whose ranks all make this call. The default is COMM_WORLD
            under mpirun, and this process alone otherwise.
        ranks: how many ranks to start on this machine, with no mpirun. The results are the same on any number.
        overwrite: whether to replace an existing output instead of going on with it.
        walltime: stop after so many seconds, or a time like "1:30:00". The results are then not `complete`.
        progress: whether to show progress on standard error.
        **keys: study keys, which override those in `study`.

    >>> run(lengths={"kind": "mono", "length": 5}, rods=2000, realizations=4)["case"].span.shape
    (4, 3)
    """
    stop, path = Stop(), None if output is None else Path(output)
    with _joined(comm, ranks, stop) as world, stop.deferring_interrupt():
        if walltime is not None:
            stop.walltime = parse_walltime(walltime)
        team = Team(world, ranks)
        cases = world.on_root(lambda: cases_of({} if study is None else study, keys, path))
        results = Results(team.run(partial(_shown, _ledgers, progress, (cases, path, overwrite, stop)), stop))
    display = _display(world, progress)
    for case in results.values():
        for warning in case.warnings:
            display.warn(warning)
    return results


def loading(
    lengths: Mapping[str, Any] | str | os.PathLike[str],
    diameter: float | str | None = None,
    *,
    gap: float | str | None = None,
    diameters: Mapping[str, Any] | float | str | os.PathLike[str] | None = None,
    hard: bool | None = None,
    persistence_length: float | str | None = None,
    segment_length: float | str | None = None,
    dimensions: int = 3,
    unit: str | None = None,
    tip_to_tip: bool = False,
    nematic_order: float = 0.0,
    filler_density: float | None = None,
    matrix_density: float | None = None,
    seed: int = 1,
    comm: Any = None,
    ranks: int | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """The filler fraction at which a material percolates: the row that `rodperc loading` prints.

    Args:
        lengths: a `lengths` table as in a study, or the path of a file of measured lengths.
        diameter: of the rods. Any length may carry a unit, as in "30 nm".
        gap: connects rods across at most this gap. With `diameter` it makes them hard, unless `hard` is False.
        diameters, hard, persistence_length, segment_length, dimensions, unit: as in a study.
        tip_to_tip: whether the lengths include the caps.
        nematic_order: of penetrable rods, from -0.5 to 1.
        filler_density, matrix_density: mass densities, for `weight_percent`.
        seed, comm, progress: as for `run`.
        ranks: as for `run`, but the default is the cores that this process may use, up to 16.
    """
    sizes = {"lengths": lengths, "diameters": diameters, "hard": hard, "gap": gap, "unit": unit}
    shape = {"persistence_length": persistence_length, "segment_length": segment_length, "dimensions": dimensions}
    keys = sizes | shape | {"nematic_order": nematic_order, "seed": seed}
    with _joined(comm, ranks, Stop()) as world:
        team, masses = Team(world, ranks, all_cores=True), mass_densities(filler_density, matrix_density)
        material, settings = world.on_root(lambda: described(keys, diameter, tip_to_tip))
        return team.run(partial(_shown, critical_loading, progress, (Compound(material, masses), settings["seed"])))


def conductivity_curve(
    lengths: Mapping[str, Any] | str | os.PathLike[str],
    diameter: float | str | None = None,
    *,
    number_density: float | Sequence[float] | None = None,
    volume_fraction: float | Sequence[float] | None = None,
    weight_percent: float | Sequence[float] | None = None,
    junction_resistance: float | str | None = None,
    resistivity: float | None = None,
    resistance_per_length: float | str | None = None,
    decay_length: float | str | None = None,
    tip_to_tip: bool = False,
    filler_density: float | None = None,
    matrix_density: float | None = None,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    comm: Any = None,
    ranks: int | None = None,
    progress: bool = False,
    **material: Any,
) -> list[dict[str, Any]]:
    """The conductivity or sheet resistance at some loadings: the rows that `rodperc conductivity` prints.

    Args:
        number_density, volume_fraction, weight_percent: the loadings, in one of these ways.
        junction_resistance, resistivity, resistance_per_length, decay_length: as in a study.
        output: a folder for the figure. After Ctrl-C the figure has the rows that were finished.
        overwrite: whether the figure may replace files that this package did not write.
        comm, ranks, progress: as for `loading`.
        **material: the other keywords of `loading`, such as `gap`, `dimensions` and `seed`.
    """
    if unknown := sorted(material.keys() - set(MATERIAL_KEYS)):
        raise InputError(f"unknown keyword {unknown[0]!r}; {suggestion(unknown[0], MATERIAL_KEYS)}")
    loadings = {"number_density": number_density, "volume_fraction": volume_fraction, "weight_percent": weight_percent}
    keys = {"lengths": lengths, "junction_resistance": junction_resistance, "decay_length": decay_length, "seed": 1}
    keys |= {"resistivity": resistivity, "resistance_per_length": resistance_per_length, **material}

    way_out = "choose another output, or pass overwrite=True to replace it"
    folder = None if output is None else FigureFolder(Path(output), overwrite, way_out)

    def checked() -> Curve:
        rods, settings = described(keys, diameter, tip_to_tip)
        if folder:
            folder.prepare(["conductivity"])
        return Curve.checked(Compound(rods, mass_densities(filler_density, matrix_density)), settings, loadings)

    with _joined(comm, ranks, stop := Stop()) as world:
        team, curve = Team(world, ranks, all_cores=True), world.on_root(checked)
        with stop.deferring_interrupt():
            rows = team.run(partial(_shown, conductivity_rows, progress, (curve, stop)), stop)
            if folder:
                world.on_root(lambda: draw_curve(rows, curve, folder))
        return Rows(rows)
