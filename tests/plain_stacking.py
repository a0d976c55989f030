"""The stacked film's plain twin: every wire is laid down by the words of the definition."""

import itertools

import brute_force
import numpy as np


def _rigid(supports, length, floor):
    """The highest chord above the middle is the hull's edge there."""
    points = [(0.0, floor), *supports, (length, floor)]
    chords = [(a, b) for a, b in itertools.product(points, repeat=2) if a[0] < length / 2 < b[0]]

    def along(chord, place):
        (s, h), (t, k) = chord
        return h + (k - h) * (place - s) / (t - s)

    edge = max(chords, key=lambda chord: along(chord, length / 2))
    return lambda place: along(edge, place)


def _flexible(supports, diameter, sag_length):
    return lambda place: max([diameter / 2] + [h - diameter * abs(place - s) / sag_length for s, h in supports])


def junctions(rods, sag_length):
    """(i, j, image, gap, place along i, place along j) for each crossing of two axes."""
    lines = type(rods).from_paths(rods.paths, rods.box, periodic=rods.periodic)
    crossings = brute_force.junctions(lines, 1e-12)
    diameters, profiles = rods.diameters if rods.diameters.any() else np.ones(len(rods)), []
    for wire, diameter in enumerate(diameters):
        below = [(t, profiles[i](s) + (diameter + diameters[i]) / 2) for i, j, _, _, s, t in crossings if i < j == wire]
        rigid = sag_length is None
        profiles.append(
            _rigid(below, rods.lengths[wire], diameter / 2) if rigid else _flexible(below, diameter, sag_length)
        )
    found = []
    for i, j, image, _, s, t in crossings:
        gap = abs(profiles[j](t) - profiles[i](s)) - (diameters[i] + diameters[j]) / 2
        found.append((i, j, image, gap if gap > 1e-9 * diameters[j] else 0.0, s, t))
    return found
