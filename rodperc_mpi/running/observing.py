"""Adding the user's observables to the cases of a study, and checking the user's functions against stored values."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rodperc_mpi.arrays import AXES, Floats
from rodperc_mpi.errors import InputError
from rodperc_mpi.model.case import Case
from rodperc_mpi.model.keys import label
from rodperc_mpi.model.measurements.measurement import Realization
from rodperc_mpi.model.measurements.observables import Observable, Observables, observed
from rodperc_mpi.model.measurements.percolation import RODS
from rodperc_mpi.model.users_function import Function, UsersFunction, are_same_values, place_of
from rodperc_mpi.physics.rods import Rods
from rodperc_mpi.running.campaign import ledgers_in
from rodperc_mpi.store.ledger import Ledger
from rodperc_mpi.store.recall import Recall
from rodperc_mpi.store.results_file import RESERVED_NAMES
from rodperc_mpi.store.upgrade import is_unprobed

_TRIAL_SWEEPS = 10
# How many stored realizations a function must give again, if it seems the same as the stored one, and if not.
_FEW_CHECKS, _MANY_CHECKS = 4, 16
_SOLVER_ACCURACY = 5e-3


def _checked(observe: Any) -> dict[str, Function]:
    if not (isinstance(observe, Mapping) and all(map(callable, observe.values()))):
        raise InputError('observe must be a dict of functions by name, such as {"count": len}')
    # In order of name, so that the order of the dict changes nothing that is stored.
    names = sorted(label("the name of an observable", name) for name in observe)
    return {name: observe[name] for name in names}


def _trial_rods(case: Case) -> Rods:
    """Rods like those of a realization. For hard rods, a start of a chain stands in for a sample."""
    if case.sampling.replicas:
        return replace(case, sampling=replace(case.sampling, replicas=0, burn_in=_TRIAL_SWEEPS)).draw(0)
    if not case.sampling.adds_rods:
        return case.draw(0)
    rods: Rods = case.percolation.measure(case, Realization(0, case.draw(0)), {})[RODS]()
    return rods


def _on_trial_rods(case: Case, name: str, function: Function, rods: Rods | None = None) -> Floats:
    """The probe of an observable. `rods` saves making the trial rods again."""
    return observed(name, function, rods or _trial_rods(case), f"a trial sample of case {case.name!r}")


def _check_names(case: Case, added: Observables, stored: Mapping[str, Observable]) -> None:
    """Refuses a new observable that would be named like a dataset, a dimension, a column or a key of the summary."""
    taken = {*RESERVED_NAMES, *case.stored, *(dimension for shape in case.stored.values() for dimension in shape)}
    taken |= {f"{name}_{axis}" for name in case.stored for axis in AXES}
    taken |= {f"{name}_error" for name, each in added.observe if not each.shape}
    for name, shape in added.stores(case).items():
        clash = taken & {name, *shape}
        if clash and name not in stored:
            raise InputError(f"the results use the name {min(clash)!r} already; give the observable {name!r} another")
        taken |= {name, *shape}


def _realizations_to_check(ledger: Ledger, seems_same: bool) -> list[int]:
    """Some finished realizations, whose rods come back at little cost."""
    sampling = ledger.case.sampling
    most = _FEW_CHECKS if seems_same else _MANY_CHECKS
    finished = np.flatnonzero(ledger.finished)
    cheap = finished[finished < sampling.save_configurations] if sampling.replicas else finished
    if len(cheap) or seems_same:
        return [int(part[-1]) for part in np.array_split(cheap, most) if len(part)]
    if sampling.has_earlier_moves:
        return finished[-sampling.replicas :].tolist()
    # A chain has to run again, so these are the first samples of one.
    return finished[(finished - finished[0]) % sampling.replicas == 0][:most].tolist()


def _check_stored_values(
    functions: dict[str, Function], observables: dict[str, Observable], ledger: Ledger, path: Path | None
) -> None:
    stored = ledger.case.observables
    names = sorted(stored.keys() & observables.keys())
    seems_same = all(observables[name].is_like(stored[name]) for name in names)
    recall = Recall(ledger, path)
    for index in _realizations_to_check(ledger, seems_same) if names else ():
        rods = recall.rods(index)
        where = f"realization {index} of case {ledger.case.name!r}"
        for name in names:
            if not are_same_values(observed(name, functions[name], rods, where), ledger.rows[name][index]):
                raise InputError(
                    f"the observable {name!r} does not give the value that {path} holds for {where}; pass the "
                    "function that gave it, choose another output, or pass overwrite=True to start again"
                )


def _observing(case: Case, functions: dict[str, Function], ledger: Ledger | None, path: Path | None) -> Case:
    rods = _trial_rods(case)
    observables = {}
    for name, function in functions.items():
        probe = partial(_on_trial_rods, case, name)
        values = probe(function, rods)
        if not are_same_values(values, probe(function, rods)):
            raise InputError(
                f"the observable {name!r} gives another value when it gets the same rods again{place_of(function)}; "
                "let it depend on the rods alone, and seed any random numbers inside it"
            )
        observables[name] = Observable.probed(function, probe, values)
    added = Observables(tuple(observables.items()))
    _check_names(case, added, ledger.case.observables if ledger else {})
    if ledger:
        _check_stored_values(functions, observables, ledger, path)
    return replace(case, measurements=(*case.measurements, added))


def _junction_function(case: Case) -> UsersFunction | None:
    value = case.resistors and case.resistors.junction_resistance
    return value if isinstance(value, UsersFunction) else None


def _with_stored_digest(case: Case, ledger: Ledger, path: Path | None) -> Case:
    """A stored digest that no probe went into tells nothing. A function that gives the stored values takes it over."""
    given, stored = _junction_function(case), _junction_function(ledger.case)
    if not (given and stored and is_unprobed(stored.digest)):
        return case
    circuit = case.circuit
    assert circuit
    resistors = replace(circuit.resistors, junction_resistance=replace(given, digest=stored.digest))
    measurements = [replace(circuit, resistors=resistors) if each is circuit else each for each in case.measurements]
    renamed = replace(case, measurements=tuple(measurements))
    if any(not text.startswith("observe.") for text in ledger.case.differences(renamed)):
        return case
    recall = Recall(ledger, path)
    for index in _realizations_to_check(ledger, seems_same=False)[:_FEW_CHECKS]:
        (row,) = renamed.measure(Realization(index, recall.rods(index)))
        if not all(are_same_values(row[x], ledger.rows[x][index], _SOLVER_ACCURACY) for x in circuit.stores(case)):
            return case
    return renamed


def with_functions(cases: list[Case], observe: Any, path: Path | None) -> list[Case]:
    """The same cases, which also store what `observe` gives. They are to go on from the results at `path`, if any."""
    functions = {} if observe is None else _checked(observe)
    if not (functions or any(map(_junction_function, cases))):
        return cases
    stored = {name: ledger for name, ledger in ledgers_in(path).items() if ledger.finished.any()}
    cases = [_with_stored_digest(case, stored[case.name], path) if case.name in stored else case for case in cases]
    return [_observing(case, functions, stored.get(case.name), path) if functions else case for case in cases]
