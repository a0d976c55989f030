"""Wires that lie on each other: where their axes cross in the plane, only some of them touch."""

from dataclasses import replace

import numpy as np

from rodperc_mpi._kernels import stacking as kernel
from rodperc_mpi.arrays import Records
from rodperc_mpi.physics.piles import Pile
from rodperc_mpi.physics.segments import Segments


def axes_of(segments: Segments) -> Segments:
    """The same segments as lines in the plane, whose contacts with no gap are the crossings."""
    return replace(segments, core=0.0, radii=None, stacking=None)


def dropped(segments: Segments, crossings: Records) -> Pile:
    """Lets whole wires fall in order, given all their crossings, whose gaps this sets."""
    assert segments.stacking
    sag_length, count = segments.stacking.sag_length, segments.rod_count
    diameters = np.full(count, segments.core or 1.0)
    if segments.radii is not None:
        diameters[slice(None) if segments.owners is None else segments.owners] = 2 * segments.radii
    profiles = np.empty((len(crossings) + 1, 2) if sag_length else (count, 3))
    pile = Pile(sag_length, diameters, np.zeros(count + 1, np.int64), profiles)
    kernel.drop(segments, segments.middles(), crossings, pile)
    return pile


def touching(segments: Segments, crossings: Records, up_to: float) -> Records:
    """The crossings of stacked segments whose vertical gap is at most `up_to`."""
    assert segments.stacking
    if on := segments.stacking.on:
        kernel.set_gaps(segments, on.wires, on.middles, crossings, on.pile)
    else:
        dropped(segments, crossings)
    return crossings.take(np.flatnonzero(crossings["gap"] <= up_to))
