"""The contacts and clusters of a configuration at a given gap."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rodperc_mpi._kernels import clusters as kernel
from rodperc_mpi._kernels.contacts import CONTACT
from rodperc_mpi.arrays import Floats, Integers, finite_number
from rodperc_mpi.physics.conductors import Conductors
from rodperc_mpi.physics.contacts import all_contacts, kernels, ordered_contacts
from rodperc_mpi.physics.junctions import junctions
from rodperc_mpi.physics.rods import Rods, are_fibres, checked_rods, segments_of

_NO_CUT = 3


@dataclass(frozen=True, eq=False)
class Contacts:
    """Pairs of rods that are close to each other, in order of gap. `contacts` returns it, and `len` counts the pairs.

    Rod `first[k]` is `gap[k]` from the copy of rod `second[k]` that is moved by `image[k] * box`. The `Contacts` that
    a `junction_resistance` function gets also have the attribute `rods`, which is the `Rods` that they index.

    Attributes:
        first: the index of one rod of each pair; shape (contacts,).
        second: the index of the other rod; shape (contacts,).
        image: the whole number of box sides by which the second rod is moved; shape (contacts, dimensions).
        gap: the distance between the two surfaces in the rods' unit, or 0 if they overlap; shape (contacts,).
    """

    first: Integers
    second: Integers
    image: Integers
    gap: Floats

    def __len__(self) -> int:
        return len(self.gap)


def contacts(rods: Rods, delta: float) -> Contacts:
    """Lists every contact with a gap of at most `delta`, once, in order of gap and with first <= second.

    Each periodic image is a contact of its own. Two fibres have a contact at each of their junctions, which are the
    local minima of their distance.

    Args:
        rods: the configuration.
        delta: rods are connected if their surfaces are at most this far apart, in the rods' unit of length.

    Returns:
        The contacts, as arrays with a row for each.

    Raises:
        InputError: if `rods` is no `Rods`, or `delta` is negative or so wide that the contacts are too many to list.

    Examples:
        >>> found = contacts(Rods([[1, 5, 5], [9, 5, 5]], [[0, 0, 1]] * 2, 3, box=10), 2.5)
        >>> found.gap.tolist(), found.image.tolist()
        ([2.0], [[-1, 0, 0]])
    """
    conductors, delta = Conductors.of(checked_rods(rods)), finite_number("delta", delta)
    rods = conductors.rods
    found = conductors.contacts_among_all(
        junctions(rods, delta)[0] if are_fibres(rods) else ordered_contacts(rods, delta)
    )
    images = found["image"][:, : rods.dimensions].astype(np.int32)
    return Contacts(found["first"].copy(), found["second"].copy(), images, found["gap"].copy())


def clusters(rods: Rods, delta: float) -> Integers:
    """Labels each rod by its cluster: the set of rods that contacts join it to, through periodic faces too.

    Args:
        rods: the configuration.
        delta: rods are connected if their surfaces are at most this far apart, in the rods' unit of length.

    Returns:
        Integers of shape (N,). The largest cluster has the label 0, the next largest has 1, and so on.

    Raises:
        InputError: if `rods` is no `Rods`, or `delta` is negative or so wide that the contacts are too many to list.

    Examples:
        >>> clusters(Rods([[5, 5, 5], [1, 5, 5], [9, 5, 5]], [[0, 0, 1]] * 3, 3, box=10), 2.5).tolist()
        [1, 0, 0]
    """
    conductors = Conductors.of(checked_rods(rods))
    found = conductors.contacts_among_all(all_contacts(conductors.rods, finite_number("delta", delta)))
    roots = kernel.labels(len(rods), found, _NO_CUT)
    _, firsts, members, sizes = np.unique(roots, return_index=True, return_inverse=True, return_counts=True)
    return np.argsort(np.lexsort((firsts, -sizes)))[members]


def spanning_rods(rods: Rods, delta: float, axis: int) -> NDArray[np.bool_]:
    """Which rods are in a cluster that joins the two faces normal to `axis` at `delta`."""
    if (conductors := Conductors.of(rods)).numbers is not None:
        spanning = np.zeros(len(rods), bool)
        spanning[conductors.numbers] = spanning_rods(conductors.rods, delta, axis)
        return spanning
    roots = kernel.labels(len(rods), all_contacts(rods, delta), axis)
    return np.isin(roots, joins_faces(rods, roots, delta, axis))


def joins_faces(rods: Rods, labels: Integers, delta: float, axis: int) -> Integers:
    """Those of the clusters' labels that rods at both faces normal to `axis` have."""
    faces = kernels.merger.face_contacts(segments_of(rods), delta, CONTACT)
    low, high = (labels[faces["first"][faces["second"] == 2 * axis + side]] for side in (0, 1))
    return np.intersect1d(low, high)
