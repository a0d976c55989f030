"""The six exact percolation thresholds of a configuration."""

from dataclasses import dataclass

import numpy as np

from rodperc_mpi._kernels import clusters
from rodperc_mpi._kernels.contacts import CONTACT
from rodperc_mpi.arrays import Floats, Records
from rodperc_mpi.physics.contacts import all_contacts, search, search_bridges, usual_capacity
from rodperc_mpi.physics.kernels import kernels
from rodperc_mpi.physics.rods import Rods, checked_rods
from rodperc_mpi.physics.survey import Survey


@dataclass(frozen=True, eq=False)
class Thresholds:
    """The least gaps at which a cluster joins opposite faces, or winds around the box, along x, y and z."""

    span: Floats
    wrap: Floats


def thresholds(rods: Rods) -> Thresholds:
    """The exact `span` and `wrap` thresholds of a configuration.

    >>> t = thresholds(Rods([[5, 5, 5]], [[0, 0, 1]], [4], box=10))
    >>> t.span.tolist(), t.wrap.tolist()
    ([10.0, 10.0, 6.0], [10.0, 10.0, 6.0])
    """
    values, _ = _solve(checked_rods(rods), None)
    return Thresholds(*values.reshape(2, -1))


def thresholds_and_coordination(rods: Rods, guess: tuple[float, float] | None = None) -> tuple[Floats, Floats]:
    """Span x, y, z and wrap x, y, z, and the mean number of contacts of a rod at each.

    That number is NaN where a threshold is over twice the shortest box side: it would count little
    but each rod's own images. `guess` replaces the first bracket of gaps, and changes no result.
    """
    values, contacts = _solve(rods, guess)
    countable = values <= 2 * rods.box.min()
    if contacts is None:
        contacts = all_contacts(rods, values[countable].max(initial=0.0))
    counts = np.array(clusters.count_up_to(contacts, values.tolist()))
    return values, np.where(countable, 2 * counts / len(rods), np.nan)


def _solve(rods: Rods, guess: tuple[float, float] | None) -> tuple[Floats, Records | None]:
    """The thresholds, and all contacts up to the highest if they were listed on the way."""
    survey = Survey.of(rods)
    floor, up_to = guess or survey.likely_range()
    contacts = np.empty(0, CONTACT)
    values = np.full(6, np.inf)
    searched = -1.0
    for _ in range(3):
        up_to = min(up_to, rods.box.min())
        found = search(rods, survey, up_to, usual_capacity(len(rods)), searched)
        if found is None:
            up_to = (max(searched, 0.0) + up_to) / 2
            continue
        contacts = np.concatenate([contacts, found]) if len(contacts) else found
        values = _merge(rods, contacts, floor, up_to)
        if values.max() < np.inf:
            return values, contacts
        searched, up_to = up_to, 1.25 * up_to
    for which in np.flatnonzero(np.isinf(values)).tolist():
        values[which] = _solve_alone(rods, survey, which, contacts, searched, up_to / 2)
    return values, None


def _solve_alone(rods: Rods, survey: Survey, which: int, contacts: Records, searched: float, step: float) -> float:
    """One threshold far from the guess, from the contacts up to `searched`.

    Across a void, or in a needle of a box, nearly all contacts in range are of no use to it: they
    join rods that are joined already, or are further images along another axis. They are skipped.
    """
    axis = which % 3
    capacity = usual_capacity(len(rods))
    while True:
        # A lone rod spans and wraps an axis within twice its side.
        up_to = min(max(searched, 0.0) + step, 2 * rods.box[axis])
        groups = clusters.labels(len(rods), contacts, axis)
        found = search_bridges(rods, survey, up_to, capacity, searched, groups, axis, periodic=which >= 3)
        if found is None:
            if step > 1e-9 * max(up_to, rods.box.min()):
                step = min(step, up_to) / 4
            else:  # ties: no narrower range holds fewer
                capacity *= 4
            continue
        contacts = np.concatenate([contacts, found])
        value = _merge(rods, contacts, -1.0, up_to)[which]
        if value < np.inf:
            return float(value)
        searched, step = up_to, 2 * step


def _merge(rods: Rods, contacts: Records, floor: float, up_to: float) -> Floats:
    """The thresholds that these contacts reach. Contacts up to `floor` are first tried unsorted."""
    faces = kernels.merger.face_contacts(rods, up_to, CONTACT)
    for level in (floor, -1.0):
        values = kernels.merger.bottlenecks(len(rods), contacts, faces, level)
        if min(values) > level:
            break
    return np.array(values)
