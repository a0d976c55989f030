"""Adding the user's observables to the cases of a study."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.keys import label
from rodperc_mpi.model.measurements.measurement import Realization
from rodperc_mpi.model.measurements.observables import Observable, Observables, observed
from rodperc_mpi.model.measurements.percolation import RODS
from rodperc_mpi.model.users_function import UsersFunction
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.store.results_file import RESERVED_NAMES

_TRIAL_SWEEPS = 10


def _checked(observe: Any) -> dict[str, UsersFunction]:
    if not (isinstance(observe, Mapping) and all(map(callable, observe.values()))):
        raise InputError('observe must be a dict of functions by name, such as {"count": len}')
    # In order of name, so that the order of the dict changes nothing that is stored.
    names = sorted(label("the name of an observable", name) for name in observe)
    return {name: UsersFunction.by_code(observe[name]) for name in names}


def _trial_rods(case: Case) -> Rods:
    """Rods like those of a realization. For hard rods, a start of a chain stands in for a sample."""
    if case.sampling.replicas:
        return replace(case, sampling=replace(case.sampling, replicas=0, burn_in=_TRIAL_SWEEPS)).draw(0)
    if not case.sampling.adds_rods:
        return case.draw(0)
    rods: Rods = case.percolation.measure(case, Realization(0, case.draw(0)), {})[RODS]()
    return rods


def _check_names(case: Case, added: Observables) -> None:
    taken = {*RESERVED_NAMES, *case.stored, *(dimension for shape in case.stored.values() for dimension in shape)}
    for name, shape in added.stores(case).items():
        if clash := taken & {name, *shape}:
            raise InputError(f"the results use the name {min(clash)!r} already; give the observable {name!r} another")
        taken |= {name, *shape}


def _observing(case: Case, functions: dict[str, UsersFunction], known: dict[str, Observable]) -> Case:
    """`known` has the observables whose values are stored already."""
    shapes = {name: known[name].shape for name in functions if name in known}
    changed = [name for name in shapes if known[name].function.digest != functions[name].digest]
    if new := [name for name in functions if name not in known]:
        rods, where = _trial_rods(case), f"a trial sample of case {case.name!r}"
        shapes |= {name: observed(name, functions[name], rods, where).shape for name in new}
    added = Observables(tuple((name, Observable(function, shapes[name])) for name, function in functions.items()))
    _check_names(case, added)
    notes = [f"the code of the observable {name!r} has changed; its stored values are kept" for name in changed]
    return replace(case, measurements=(*case.measurements, added), notes=(*case.notes, *notes))


def with_observables(cases: list[Case], observe: Any, stored: Mapping[str, Ledger]) -> list[Case]:
    """The same cases, which also store what these functions give.

    A function's shape is that of its `stored` values. If there are none, it is called once to learn that.
    """
    if not (functions := _checked(observe)):
        return cases
    known = {name: ledger.case.observables for name, ledger in stored.items() if ledger.finished.any()}
    return [_observing(case, functions, known.get(case.name, {})) for case in cases]
