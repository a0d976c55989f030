"""Slow, plain twins of the kernels, written from the definitions and sharing no code with them."""

import itertools

import numpy as np
from scipy.optimize import lsq_linear

import rodperc_mpi as rp


def _point_to_segment(point, axis, half):
    along = np.clip((point * axis).sum(-1), -half, half)
    return np.sqrt(((point - along[..., None] * axis) ** 2).sum(-1))


def segment_distance(d, u, half_u, v, half_v):
    """The least of the four end-to-segment distances and the lines' own, in extended precision."""
    d, u, v, half_u, half_v = (np.asarray(x, dtype=np.longdouble) for x in (d, u, v, half_u, half_v))
    u, v = (x / np.sqrt((x * x).sum(-1))[..., None] for x in (u, v))
    ends = [_point_to_segment(d + sign * half_v[..., None] * v, u, half_u) for sign in (-1, 1)]
    ends += [_point_to_segment(sign * half_u[..., None] * u - d, v, half_v) for sign in (-1, 1)]
    normal = np.cross(u, v)
    squared = (normal * normal).sum(-1)
    s = np.clip((np.cross(d, v) * normal).sum(-1) / np.where(squared > 0, squared, 1), -half_u, half_u)
    return np.minimum.reduce([*ends, _point_to_segment(s[..., None] * u - d, v, half_v)]).astype(float)


def _pieces(rods):
    """Centres, axes, half lengths and rods of all segments, with three coordinates."""
    paths = rods.paths
    if all(len(path) == 2 for path in paths):
        centers, axes, lengths, owners = rods.centers, rods.axes, rods.lengths, np.arange(len(rods))
    else:
        starts, ends = (np.concatenate([path[part] for path in paths]) for part in (slice(-1), slice(1, None)))
        centers, lengths = (starts + ends) / 2, np.linalg.norm(ends - starts, axis=1)
        axes = np.where(lengths[:, None] > 0, ends - starts, 1)
        axes, owners = (
            axes / np.linalg.norm(axes, axis=1)[:, None],
            np.repeat(range(len(rods)), [len(p) - 1 for p in paths]),
        )
    flat = ((0, 0), (0, 3 - rods.dimensions))
    return np.pad(centers, flat), np.pad(axes, flat), lengths / 2, owners


def distances(rods, up_to, only=None):
    """(distance, i, j, image) of all pairs of segments and periodic images within `up_to`, each pair once."""
    centers, axes, half, owners = _pieces(rods)
    box, wraps = np.append(rods.box, 1)[:3], np.append(rods.periodic, False)[:3]
    extent = half[:, None] * np.abs(axes)
    i, j = np.triu_indices(len(half))
    if only is not None:
        i, j = i[(i == only) | (j == only)], j[(i == only) | (j == only)]
    reach = extent[i] + extent[j] + up_to * (1 + 1e-9) + 1e-12 * rods.box.max()
    between = centers[j] - centers[i]
    most = np.floor((reach + np.abs(between)).max(axis=0) / box).astype(int) * wraps
    found = []
    for image in itertools.product(*(range(-m, m + 1) for m in most)):
        d = between + image * box
        apart = (owners[i] != owners[j]) | ((i != j) & any(image)) | (image > (0, 0, 0))
        k = np.flatnonzero((np.abs(d) <= reach).all(axis=1) & apart)
        if len(k):
            distance = segment_distance(d[k], axes[i[k]], half[i[k]], axes[j[k]], half[j[k]])
            if rods.dimensions == 2:  # sticks that cross or touch are exactly 0 apart
                distance[distance < 1e-14 * rods.box.max()] = 0
            found += [(x, int(a), int(b), image) for x, a, b in zip(distance, i[k], j[k], strict=True) if x <= up_to]
    return sorted(found)


def contacts(rods, up_to):
    """(gap, i, j, image) of rods in order of gap; fibres have one for each pair of their segments."""
    owners, radii = _pieces(rods)[3].tolist(), rods.diameters / 2
    pairs = ((x, owners[a], owners[b], image) for x, a, b, image in distances(rods, up_to + 2 * radii.max()))
    found = ((max(x - (radii[i] + radii[j]), 0.0), i, j, image) for x, i, j, image in pairs)
    return sorted(contact for contact in found if contact[0] <= up_to)


def overlaps(rods, only=None):
    radii = rods.diameters / 2
    found = distances(rods, 2 * radii.max(), only)
    return [pair for pair in found if pair[0] < (radii[pair[1]] + radii[pair[2]]) * (1 - 1e-12)]


def junctions(rods, up_to):
    """(i, j, image, gap, place along i, place along j) for fibres that are nowhere parallel."""
    (centers, axes, half, owners), paths, radii = _pieces(rods), rods.paths, rods.diameters / 2
    arcs = [np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()) for path in paths]
    middles, minima = np.concatenate([(arc[1:] + arc[:-1]) / 2 for arc in arcs]), {}

    def point(rod, place):
        return np.array([np.interp(place, arcs[rod], column) for column in paths[rod].T])

    for distance, a, b, image in distances(rods, up_to + 2 * radii.max()):
        i, j, shift = owners[a], owners[b], image[: rods.dimensions] * rods.box
        offset = centers[b] - centers[a] + np.pad(shift, (0, 3 - rods.dimensions))
        bound = np.maximum(half[[a, b]], 1e-300)
        s, t = lsq_linear(np.column_stack([axes[a], -axes[b]]), offset, (-bound, bound), "bvls").x + middles[[a, b]]
        nearby = [point(j, t + y) + shift - point(i, s + x) for x in (-1e-6, 0, 1e-6) for y in (-1e-6, 0, 1e-6)]
        if np.linalg.norm(nearby, axis=1).min() > distance - 1e-12 and distance - radii[i] - radii[j] <= up_to:
            if i == j and image > (0, 0, 0):
                image, s, t = tuple(-x for x in image), t, s
            minima.setdefault((i, j, image[: rods.dimensions]), []).append((distance, s, t))
    found = []
    for (i, j, image), candidates in minima.items():
        kept = []
        for distance, s, t in sorted(candidates):
            if all(max(abs(s - x), abs(t - y)) > 2 * distance + 1e-9 for x, y in kept):
                kept.append((s, t))
                found.append((i, j, image, max(distance - radii[i] - radii[j], 0), s, t))
    return found


def _first_gap(links, count, done):
    """Adds links (gap, i, j, step) in order, relabelling whole clusters, until `done`."""
    label, offset = np.arange(count), np.zeros(count, dtype=int)
    for gap, i, j, step in sorted(links):
        winding = offset[i] + step - offset[j]
        if label[i] != label[j]:
            moved = label == label[j]
            offset[moved] += winding
            label[moved] = label[i]
            winding = 0
        if done(label, winding):
            return gap
    return np.inf


def _face_gaps(rods, a):
    ends = np.array([(path[:, a].min(), rods.box[a] - path[:, a].max()) for path in rods.paths])
    if all(len(path) == 2 for path in rods.paths):  # in the order of operations that gives the package's bits
        extent = rods.lengths / 2 * np.abs(rods.axes[:, a])
        ends = np.column_stack([rods.centers[:, a] - extent, rods.box[a] - rods.centers[:, a] - extent])
    return [(max(2 * ends[i, side] - rods.diameters[i], 0.0), i, side) for i in range(len(rods)) for side in (0, 1)]


def _bottlenecks(rods, found, faces):
    n, span, wrap = len(rods), [], []
    for a in range(rods.dimensions):
        links = [(gap, i, j, 0) for gap, i, j, image in found if image[a] == 0]
        links += [(gap, i, n + side, 0) for gap, i, side in faces(a)]
        span.append(_first_gap(links, n + 2, lambda label, _: label[n] == label[n + 1]))
        loops = [(gap, i, j, image[a]) for gap, i, j, image in found]
        wrap.append(_first_gap(loops, n, lambda _, winding: winding) if rods.periodic[a] else np.nan)
    return np.array(span + wrap)


def thresholds_from(rods, found, up_to):
    """Span and then wrap along each axis from a list of contacts; inf where they do not suffice."""
    values = _bottlenecks(rods, found, lambda a: _face_gaps(rods, a))
    return np.where(values > up_to, np.inf, values)


def thresholds(rods):
    up_to = 0.2 * (rods.box.prod() / len(rods)) ** (1 / rods.dimensions)
    while np.isinf(values := thresholds_from(rods, contacts(rods, up_to), up_to)).any():
        up_to *= 2
    return values


def critical_counts(rods, gap):
    found = [(max(i, j) + 1, i, j, image) for _, i, j, image in contacts(rods, gap)]
    return _bottlenecks(rods, found, lambda a: [(i + 1, i, side) for x, i, side in _face_gaps(rods, a) if x <= gap])


def six(rods):
    """What the package gives, in the twin's order."""
    result = rp.thresholds(rods)
    return np.concatenate([result.span, result.wrap])


def energy(rods, field=0, field_exponent=0, well_depth=0, well_width=0):
    """The energy in kT of rods in a field and a square well."""
    strengths = field * (rods.lengths / (rods.lengths.mean() or 1)) ** field_exponent
    pairs = sum(gap < well_width for gap, *_ in contacts(rods, well_width)) if well_depth else 0
    return -(strengths * rods.axes[:, 2] ** 2).sum() - well_depth * pairs


def is_between_walls(rods):
    heights = np.array(rods.paths)[:, :, 2]
    return (np.minimum(heights, rods.box[2] - heights).min(axis=1) >= rods.diameters / 2 - 1e-9).all()


def cluster_labels(rods, links):
    """A label for each rod, and the labels of the clusters that wrap, from links (i, j, image)."""
    label, offset, wrapping = np.arange(len(rods)), np.zeros((len(rods), 3), int), []
    for i, j, image in links:
        winding = offset[i] + (*image, 0)[:3] - offset[j]
        if label[i] != label[j]:
            offset[moved := label == label[j]] += winding
            label[moved] = label[i]
        elif winding.any():
            wrapping.append(i)
    return label, set(label[wrapping].tolist())


def spanning_labels(rods, label, gap):
    at_faces = (
        [{label[i] for x, i, side in _face_gaps(rods, a) if x <= gap and side == end} for end in (0, 1)]
        for a in range(rods.dimensions)
    )
    return set().union(*(low & high for low, high in at_faces))
