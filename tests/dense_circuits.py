"""The circuits' plain twin: built edge by edge from the definitions, and solved by removing one node at a time."""

import itertools
from collections import defaultdict

import brute_force
import numpy as np

import rodperc_mpi as rp

SHORT = 1e40


def least_power(edges):
    """Of edges (node, node, conductance, drive). The star-mesh rule subtracts nothing, so any contrast is exact."""
    links, total = defaultdict(dict), 0.0

    def add(i, j, weight, drive):
        """Puts an edge beside the present one, and returns what then circulates between them."""
        if i == j or not weight:
            return weight * drive**2
        old, old_drive = links[i].get(j, (0.0, 0.0))
        share = weight / (old + weight)
        mean = drive if share == 1 else old_drive + share * (drive - old_drive)
        links[i][j], links[j][i] = (old + weight, mean), (old + weight, -mean)
        return old * share * (old_drive - drive) ** 2

    total += sum(add(*edge) for edge in edges)
    while links:
        star = links.pop(node := min(links, key=lambda each: len(links[each])))
        for other in star:
            del links[other][node]
        whole = sum(weight for weight, _ in star.values())
        for (i, (a, to_i)), (j, (b, to_j)) in itertools.combinations(star.items(), 2):
            total += add(i, j, a * b / whole, to_j - to_i)
    return total


def _edges(junctions, axis, taps, decay_length, junction_resistance, per_length):
    edges, places = [], defaultdict(set)
    for (i, j, image, gap, s, t), ohms in zip(
        junctions, np.broadcast_to(junction_resistance, len(junctions)), strict=True
    ):
        weight = np.exp(-2 * gap / decay_length) if decay_length else 1
        edges.append(((i, s), (j, t), weight / ohms, image[axis]))
    for rod, place in [*taps, *(edge[end] for edge in edges for end in (0, 1))]:
        places[rod].add(place)
    for rod, along in places.items():
        for s, t in itertools.pairwise(sorted(along)):
            edges.append(((rod, s), (rod, t), 1 / max(per_length[rod] * (t - s), 1 / SHORT), 0))
    return edges


def conductivity(rods, junctions, decay_length=None, junction_resistance=1.0, resistance_per_length=0.0):
    laws = decay_length, junction_resistance, np.broadcast_to(resistance_per_length, len(rods))
    powers = [least_power(_edges(junctions, axis, [], *laws)) for axis in range(rods.dimensions)]
    return np.where(rods.periodic, powers * rods.box**2 / rods.box.prod(), np.nan)


def _inside(path, axis, low, high):
    """The stretches of a path between two planes."""
    pieces, is_open = [], False
    for a, b in itertools.pairwise(path):
        if a[axis] == b[axis]:
            start, end = (0, 1) if low <= a[axis] <= high else (1, 0)
        else:
            start, end = np.clip(sorted((face - a[axis]) / (b[axis] - a[axis]) for face in (low, high)), 0, 1)
        if start < end:
            if not is_open:
                pieces.append([a + start * (b - a)])
            pieces[-1].append(a + end * (b - a))
        is_open = start < end == 1
    return [np.array(piece) for piece in pieces]


def inside_open_faces(rods):
    """The rod and the points of each stretch."""
    found = list(enumerate(rods.paths))
    for axis in np.flatnonzero(np.logical_not(rods.periodic)):
        found = [(rod, piece) for rod, path in found for piece in _inside(path, axis, 0, rods.box[axis])]
    return found


def between_electrodes(rods, axis, gap, reach, depth):
    """The junctions of the cut rods up to `reach`, the rod of each part, and (part, place) on each electrode."""
    faces, step = (depth, rods.box[axis] - depth), np.eye(rods.dimensions)[axis] * rods.box
    found = [
        (rod, image, piece)
        for rod, path in inside_open_faces(rods)
        for image in (range(-12, 13) if rods.periodic[axis] else [0])
        for piece in _inside(path + image * step, axis, *faces)
    ]
    origins, wraps = [rod for rod, *_ in found], [each and a != axis for a, each in enumerate(rods.periodic)]
    parts = rp.Rods.from_paths([x for *_, x in found], rods.box, diameters=rods.diameters[origins], periodic=wraps)
    moves = [np.round((new[0] - old[0]) / rods.box) for new, (*_, old) in zip(parts.paths, found, strict=True)]
    junctions = [
        (i, j, image, *rest)
        for i, j, image, *rest in brute_force.junctions(parts, reach)
        if found[i][:2] != found[j][:2] or (moves[j] + image != moves[i]).any()
    ]
    joins = [], []
    for (part, path), side in itertools.product(enumerate(parts.paths), (0, 1)):
        arcs = np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())
        away = np.abs(path[:, axis] - faces[side])
        if away.min() < 1e-11:
            joins[side].extend((part, place) for place in arcs[away < 1e-11])
        elif 2 * away.min() - parts.diameters[part] <= gap:
            joins[side].append((part, arcs[away.argmin()]))
    return junctions, origins, joins


def resistance(sample, axis, decay_length=None, junction_resistance=1.0, resistance_per_length=0.0):
    junctions, origins, (low, high) = sample
    per_length = np.take(resistance_per_length, origins, mode="clip")
    edges = _edges(junctions, axis, low + high, decay_length, junction_resistance, per_length)
    power = least_power(
        edges + [(tap, "electrode", SHORT, side) for side, taps in enumerate((low, high)) for tap in taps]
    )
    return 1 / power if power else np.inf
