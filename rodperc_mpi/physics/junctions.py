"""Where rods meet: a junction at each local minimum of the distance between two of them."""

import numpy as np

from rodperc_mpi._kernels import junctions as kernel
from rodperc_mpi._kernels import ordering
from rodperc_mpi.arrays import Floats, Records
from rodperc_mpi.physics.contacts import listed
from rodperc_mpi.physics.rods import Rods, segments_of
from rodperc_mpi.physics.search_hints import SearchHints
from rodperc_mpi.physics.segments import Segments


def placed(segments: Segments, contacts: Records) -> tuple[Records, Floats]:
    """The junctions among all contacts of segments up to some gap, and how far each lies along its two rods.

    Straight rods keep the order of the contacts. The junctions of fibres come in order of their pair.
    """
    if segments.owners is not None:
        contacts = contacts.take(np.argsort(contacts["first"]))
    return kernel.junctions(segments, segments.middles(), contacts)


def junctions_among(segments: Segments, contacts: Records) -> tuple[Records, Floats]:
    """Like `placed`, but in order of gap, with ties in an order that no vector path changes."""
    if segments.owners is None:
        return placed(segments, ordering.in_order(contacts, len(segments)))
    found, places = placed(segments, contacts)
    order = np.argsort(found["gap"], kind="stable")
    return found.take(order), places[order]


def junctions(rods: Rods, up_to: float) -> tuple[Records, Floats]:
    """The junctions with gap <= up_to, and how far each lies along its two rods, from their first points."""
    segments = segments_of(rods)
    return junctions_among(segments, listed(segments, SearchHints.of(rods), up_to))
