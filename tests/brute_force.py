"""Slow, plain twins of the kernels, written from the definitions and sharing no code with them."""

import itertools

import numpy as np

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


def distances(rods, up_to, only=None):
    """(distance, i, j, image) of all pairs and periodic images within `up_to`, each pair once."""
    half = rods.lengths / 2
    extent = half[:, None] * np.abs(rods.axes)
    i, j = np.triu_indices(len(rods))
    if only is not None:
        i, j = i[(i == only) | (j == only)], j[(i == only) | (j == only)]
    reach = extent[i] + extent[j] + up_to * (1 + 1e-9)
    most = np.ceil(reach.max(axis=0) / rods.box).astype(int)
    between = rods.centers[j] - rods.centers[i]
    found = []
    for image in itertools.product(*(range(-m, m + 1) for m in most)):
        d = between + image * rods.box
        k = np.flatnonzero((np.abs(d) <= reach).all(axis=1) & ((i != j) | (image > (0, 0, 0))))
        if len(k):
            distance = segment_distance(d[k], rods.axes[i[k]], half[i[k]], rods.axes[j[k]], half[j[k]])
            found += [(x, int(a), int(b), image) for x, a, b in zip(distance, i[k], j[k], strict=True) if x <= up_to]
    return sorted(found)


def contacts(rods, up_to):
    """(gap, i, j, image) in order of gap."""
    core = rods.core_diameter
    return [(max(x - core, 0.0), *pair) for x, *pair in distances(rods, up_to + core)]


def overlaps(rods, only=None):
    return [pair for pair in distances(rods, rods.core_diameter, only) if pair[0] < rods.core_diameter * (1 - 1e-12)]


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


def thresholds_from(rods, found, up_to):
    """Span x, y, z and wrap x, y, z from a list of contacts; inf where they do not suffice."""
    n = len(rods)
    span, wrap = [], []
    for a in range(3):
        extent = rods.lengths / 2 * np.abs(rods.axes[:, a])
        faces = {n: rods.centers[:, a] - extent, n + 1: rods.box[a] - rods.centers[:, a] - extent}
        links = [(gap, i, j, 0) for gap, i, j, image in found if image[a] == 0]
        links += [(max(2 * s[i] - rods.core_diameter, 0.0), i, f, 0) for f, s in faces.items() for i in range(n)]
        span.append(_first_gap(links, n + 2, lambda label, _: label[n] == label[n + 1]))
        wrap.append(_first_gap([(g, i, j, image[a]) for g, i, j, image in found], n, lambda _, winding: winding))
    values = np.array(span + wrap)
    return np.where(values <= up_to, values, np.inf)


def thresholds(rods):
    up_to = 0.2 * (rods.box.prod() / len(rods)) ** (1 / 3)
    while np.isinf(values := thresholds_from(rods, contacts(rods, up_to), up_to)).any():
        up_to *= 2
    return values


def six(rods):
    """What the package gives, in the twin's order."""
    result = rp.thresholds(rods)
    return np.concatenate([result.span, result.wrap])
