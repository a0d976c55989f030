"""HOOMD-blue's GSD: quaternions are w, x, y, z, and the box is centred on the origin."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gsd.hoomd
import gsd.pygsd
import numpy as np

from rodperc_mpi.arrays import Integers
from rodperc_mpi.errors import InputError
from rodperc_mpi.io.frames.frame import Frame, Shapes, quaternions_from_z, rectangular, rotated
from rodperc_mpi.physics.rods import Rods

# GSD gives shapes by type, so each length is a type. Viewers crawl on more than this.
_MOST_TYPES = 50_000


def _segment(shape: dict[str, Any]) -> tuple[Any, Any, float] | None:
    """The two ends of a type's axis, and its diameter; None if it is no spherocylinder."""
    if shape.get("type") == "Sphere":
        return [0, 0, 0], [0, 0, 0], shape["diameter"]
    if shape.get("type") == "ConvexPolyhedron" and len(ends := shape.get("vertices", ())) in (1, 2):
        return ends[0], ends[-1], 2 * shape.get("rounding_radius", 0)
    return None


class Gsd:
    def __init__(self, path: Path, shapes: Shapes) -> None:
        self.path, self._damaged = path, False
        self.notes: list[str] = []
        try:
            with self._opened() as frames:
                self._count = len(frames)
            if self._count:
                self._snapshot(self._count - 1)
        except (OSError, RuntimeError):
            self._count_whole_frames()

    def _count_whole_frames(self) -> None:
        self._damaged = True
        try:
            with self._opened() as frames:
                self._count = listed = len(frames)
        except (OSError, RuntimeError):
            raise InputError(f"{self.path} is so damaged that the index of its frames is lost") from None
        while self._count:
            with contextlib.suppress(OSError, RuntimeError, ValueError):
                self._snapshot(self._count - 1)
                break
            self._count -= 1
        if self._count < listed:
            self.notes.append(f"the last {listed - self._count} frame(s) of {self.path} are cut off, and are left out")

    def __len__(self) -> int:
        return self._count

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Any]:
        if self._damaged:  # gsd's C reader refuses a file that is cut off; its Python reader does not
            with self.path.open("rb") as file:
                yield gsd.hoomd.HOOMDTrajectory(gsd.pygsd.GSDFile(file))
        else:
            with gsd.hoomd.open(self.path) as frames:
                yield frames

    def _snapshot(self, index: int) -> Any:
        with self._opened() as frames:
            return frames[index]

    def read(self, index: int) -> Frame:
        snapshot = self._snapshot(index)
        particles, (x, y, z, xy, xz, yz) = snapshot.particles, snapshot.configuration.box.tolist()
        if snapshot.configuration.dimensions != 3:
            raise InputError("the box is two-dimensional, and only three-dimensional boxes can be analyzed")
        box = rectangular(np.array([[x, 0, 0], [xy * y, y, 0], [xz * z, yz * z, z]]))
        logs = {
            name.removeprefix("particles/"): values
            for name, values in snapshot.log.items()
            if name.startswith("particles/")
        }
        kinds, quaternions = particles.typeid, particles.orientation.astype(float)
        frame = Frame(
            particles.position + box / 2, box, np.array(particles.types)[kinds], None, quaternions, columns=logs
        )
        segments = [_segment(shape) for shape in particles.type_shapes]
        if len(segments) == len(particles.types) and all(segments[kind] for kind in np.unique(kinds)):
            parts = zip(*(segment or ([0, 0, 0], [0, 0, 0], 0) for segment in segments), strict=True)
            start, end, frame.diameters = (np.array(part, dtype=float)[kinds] for part in parts)
            frame.lengths = np.linalg.norm(end - start, axis=1)
            frame.body_axes = end - start if frame.lengths.any() else None
            frame.positions = frame.positions + rotated((start + end) / 2, quaternions)
        if "core_diameter" in snapshot.log:
            frame.diameters = float(snapshot.log["core_diameter"][0])
        return frame


def write(path: Path, rods: Rods, diameter: float, delta: float, labels: dict[str, Integers]) -> None:
    """Rods drawn with `diameter`, in single precision, which every viewer reads. The true core is in the log."""
    snapshot = gsd.hoomd.Frame()
    particles, log = snapshot.particles, snapshot.log
    snapshot.configuration.box = [*rods.box, 0, 0, 0]
    particles.N, particles.position = len(rods), rods.centers - rods.box / 2
    particles.orientation, particles.diameter = quaternions_from_z(rods.axes), np.full(len(rods), diameter)
    lengths, kinds = np.unique(rods.lengths, return_inverse=True)
    if len(lengths) > _MOST_TYPES:
        raise InputError(
            f"GSD needs a type for each of these {len(lengths):,} lengths, and takes {_MOST_TYPES:,}; use .xyz"
        )
    particles.types, particles.typeid = [f"L{length!r}".removesuffix(".0") for length in lengths.tolist()], kinds
    particles.type_shapes = [
        {"type": "ConvexPolyhedron", "rounding_radius": diameter / 2, "vertices": [[0, 0, -half], [0, 0, half]]}
        if half
        else {"type": "Sphere", "diameter": diameter}
        for half in (lengths / 2).tolist()
    ]
    log |= {f"particles/{name.title()}": values.astype(np.int32) for name, values in labels.items()}
    log |= {"delta": np.array([delta]), "core_diameter": np.array([rods.core_diameter])}
    with gsd.hoomd.open(path, "w") as frames:
        frames.append(snapshot)
