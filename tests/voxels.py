"""The plain twin of the conducting matrix: finite volumes on voxels that resolve the rods' surfaces."""

import itertools

import numpy as np
from scipy import fft

import rodperc_mpi as rp
from rodperc_mpi.physics.circuits.matrix import composite_conductivity
from rodperc_mpi.physics.effective_medium import Matrix

# L, the filler's k, the interface and (σ - 1) / φ along one rod of diameter 1, from finite volumes good to 1%.
LONE_RODS = [
    (10, 100, 0, 33.7),
    (20, 1e6, 0, 143.1),
    (50, 2000, 0.5, 351.0),
    (100, 1e6, 0, 1905),
    (100, 1e4, 2, 805.7),
    (200, 1e5, 0, 5894),
]


def _labels(rods, counts):
    """The rod at each voxel's centre, or -1; and the normal of that rod's surface there."""
    spacing = rods.box / counts
    labels, normals = np.full(counts, -1), np.zeros((*counts, 3), np.float32)
    for number, (path, diameter) in enumerate(zip(rods.paths, rods.diameters, strict=True)):
        for start, end in itertools.pairwise(path):
            low = np.floor((np.minimum(start, end) - diameter / 2) / spacing).astype(int) - 1
            high = np.ceil((np.maximum(start, end) + diameter / 2) / spacing).astype(int) + 1
            x, y, z = np.ix_(*[np.arange(low[a], high[a]) * spacing[a] - start[a] for a in range(3)])
            step = end - start
            share = np.clip((x * step[0] + y * step[1] + z * step[2]) / max(step @ step, 1e-300), 0, 1)
            away = [x - share * step[0], y - share * step[1], z - share * step[2]]
            inside = np.nonzero(away[0] ** 2 + away[1] ** 2 + away[2] ** 2 < diameter**2 / 4)
            cells = tuple((inside[a] + low[a]) % counts[a] for a in range(3))
            labels[cells] = number
            normals[cells] = np.column_stack([each[inside] for each in away])
    return labels, normals


def conductivity(rods, filler, interface, per_diameter, axis=0, tolerance=1e-5):
    """σ along the axis in a matrix of 1, with so many voxels across the thinnest rod. Its error goes as the spacing."""
    counts = np.rint(rods.box / rods.diameters.min() * per_diameter).astype(int)
    spacing = rods.box / counts
    labels, normals = _labels(rods, counts)
    local = np.append(np.broadcast_to(filler, len(rods)), 1.0)[labels]
    # A staircase has more area than the surface, by the sum of the normal's components.
    stairs = np.abs(normals).sum(axis=-1) / np.maximum(np.linalg.norm(normals, axis=-1), 1e-30)
    faces = []
    for a in range(3):
        resistance = spacing[a] / 2 * (1 / local + 1 / np.roll(local, -1, a))
        resistance += interface * (labels != np.roll(labels, -1, a)) * (stairs + np.roll(stairs, -1, a))
        faces.append(spacing.prod() / spacing[a] / resistance)
    return _power(faces, axis, spacing[axis], tolerance) / rods.box.prod()


def _power(faces, axis, drop, tolerance):
    """Conjugate gradients, with the uniform lattice's inverse as the preconditioner."""
    shape = faces[0].shape
    waves = np.ix_(*[4 * np.sin(np.pi * np.arange(count) / count) ** 2 for count in shape])
    symbol = sum(waves)[..., : shape[2] // 2 + 1]
    symbol[0, 0, 0] = np.inf

    def outflows(potentials):
        flows = [face * (potentials - np.roll(potentials, -1, a)) for a, face in enumerate(faces)]
        return sum(flow - np.roll(flow, 1, a) for a, flow in enumerate(flows))

    residual = drop * (faces[axis] - np.roll(faces[axis], 1, axis))
    power, direction, product = drop**2 * faces[axis].sum(), 0.0, 1.0
    gains = []
    while len(gains) < 10 or sum(gains[-10:]) > tolerance * power:
        following = fft.irfftn(fft.rfftn(residual) / symbol, shape)
        before, product = product, np.vdot(following, residual)
        direction = following + product / before * direction
        change = outflows(direction)
        length = product / np.vdot(direction, change)
        residual -= length * change
        gains.append(length * product)
        power -= gains[-1]
    return power


def extrapolated(rods, filler, interface, resolutions, axis=0):
    """The value at no spacing, on a line through those at these numbers of voxels across a rod."""
    values = [conductivity(rods, filler, interface, each, axis) for each in resolutions]
    return float(np.polyfit(1 / np.array(resolutions), values, 1)[1])


def apart(seed, count, length, box, gap, tilt=None):
    """Rods of diameter 1, added one by one where they keep this gap. With a `tilt`, they lie near the x axis."""
    rng, kept = np.random.default_rng(seed), np.zeros((0, 2, 3))
    while len(kept) < count:
        axes = rng.normal(size=(count, 3)) * (1 if tilt is None else tilt) + [tilt is not None, 0, 0]
        tried = np.concatenate([kept, np.stack([rng.random((count, 3)) * box, axes], axis=1)])
        found = rp.contacts(rp.Rods(tried[:, 0], tried[:, 1], length, box, 1.0), gap)
        kept = np.delete(tried, np.maximum(found.first, found.second), axis=0)[:count]
    return rp.Rods(kept[:, 0], kept[:, 1], length, box, 1.0)


def along_lone_rod(length, filler, interface, direction):
    """The package's value for a row of LONE_RODS, in a box so wide that the rod's images add under 0.2%."""
    rods = rp.Rods([[0.3, 0.5, 0.9]], [direction], length, 3 * length, 1.0)
    found = composite_conductivity(rods, None, Matrix.checked(1, 1.0, filler, interface)).conductivity
    each = (found - 1) * rods.box.prod() / (np.pi / 4 * (length + 2 / 3))
    # Each axis has the value along the rod times cos², and that across it times sin².
    squares = rods.axes[0] ** 2
    return np.linalg.lstsq(np.column_stack([squares, 1 - squares]), each, rcond=None)[0][0]
