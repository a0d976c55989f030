"""HOOMD-blue's GSD: quaternions are w, x, y, z, and the box is centred on the origin."""

import re
import struct
import weakref
from dataclasses import replace
from pathlib import Path
from typing import Any

import gsd.fl
import gsd.hoomd
import gsd.pygsd
import gsd.version
import numpy as np

from rodperc_mpi.arrays import Integers
from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.frames.cell import Cell
from rodperc_mpi.formats.frames.frame import Format, ReadingOptions, rectangular, rotated
from rodperc_mpi.formats.frames.particles import Particles
from rodperc_mpi.formats.frames.scene import Scene
from rodperc_mpi.units import POWERS, convert

# GSD gives shapes by type, so each size is a type. Viewers crawl on more than this.
_MOST_TYPES = 50_000


def _segment(shape: dict[str, Any]) -> tuple[Any, Any, float] | None:
    """The two ends of a type's axis, and its diameter; None if it is no spherocylinder."""
    if shape.get("type") == "Sphere":
        return [0, 0, 0], [0, 0, 0], shape["diameter"]
    if shape.get("type") in ("ConvexPolyhedron", "Polygon") and len(ends := shape.get("vertices", ())) in (1, 2):
        return [*ends[0], 0][:3], [*ends[-1], 0][:3], 2 * shape.get("rounding_radius", 0)
    return None


def _bodies(tags: Integers) -> tuple[Integers, bool]:
    """The particle that stands for each one's rigid body, and whether those are the bodies' central particles.

    HOOMD-blue numbers a body by its central particle. In a file that was saved without those, the numbers name none.
    """
    own = np.arange(len(tags))
    bodies = np.where(tags < 0, own, tags)
    if bodies.max() < len(tags) and (bodies[bodies] == bodies).all():
        return bodies, True
    _, firsts, places = np.unique(np.where(tags < 0, -1 - own, tags), True, True)
    return firsts[places], False


def _ends_early(error: Exception) -> bool:
    """gsd's Python reader raises a bare OSError where the file ends before what it lists, and nowhere else."""
    return isinstance(error, OSError) and not error.args


def _lacks_names(path: Path) -> bool:
    """Whether the file ends before its list of names, whose place and count of 64 bytes stand in its header."""
    with path.open("rb") as file:
        place, count = struct.unpack("<24xQQ", file.read(40))
    return bool(path.stat().st_size < place + 64 * count)


class Gsd:
    def __init__(self, path: Path, options: ReadingOptions) -> None:
        self.path, self._lenient = path, False
        self.notes: list[str] = []
        self._frames: Any = None
        try:
            self._count = len(self._opened())
            if self._count:
                self._opened()[self._count - 1]
        except (OSError, RuntimeError):
            # gsd's C reader refuses a file that is cut off; its Python reader does not.
            self._lenient, self._frames = True, None
            try:
                self._count_whole_frames()
            except (OSError, RuntimeError, ValueError) as error:
                raise self._refusal(error) from None

    def _count_whole_frames(self) -> None:
        self._count = listed = len(self._opened())
        while self._count:
            try:
                self._opened()[self._count - 1]
                break
            except (OSError, RuntimeError, ValueError) as error:
                self._count -= 1
                if not (self._count or _ends_early(error)):
                    raise
        if lost := listed - self._count:
            self.notes.append(f"the last {lost} frame(s) of {self.path} are cut off or damaged, and are left out")

    def _refusal(self, error: Exception) -> InputError:
        if _ends_early(error) or (str(error).startswith("Corrupt") and _lacks_names(self.path)):
            return InputError(f"{self.path} is damaged: it ends before the index of its frames does; copy it again")
        if isinstance(error, OSError):
            return InputError(f"cannot read {self.path}: {error.strerror or error}")
        # gsd names the open file by its repr. It also calls corrupt what a newer gsd wrote in a type that it lacks.
        cause = re.sub(r"(:| in:?)? <.*>", "", str(error))
        return InputError(
            f"gsd {gsd.version.version} cannot read {self.path} ({cause}); it needs HOOMD-blue's schema, "
            "and if a newer program wrote the file, pip install --upgrade gsd"
        )

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_frames": None}  # each rank opens the file itself

    def __len__(self) -> int:
        return self._count

    def _opened(self) -> Any:
        """The frames. They stay open, since the Python reader goes through the whole index each time it opens."""
        if self._frames is None:
            file = self.path.open("rb") if self._lenient else gsd.fl.open(str(self.path), "r")
            weakref.finalize(self, file.close)
            self._frames = gsd.hoomd.HOOMDTrajectory(gsd.pygsd.GSDFile(file) if self._lenient else file)
        return self._frames

    def read(self, index: int) -> Particles:
        try:
            snapshot = self._opened()[index]
        except (OSError, RuntimeError) as error:
            raise InputError("it is cut off" if _ends_early(error) else f"gsd cannot read it ({error})") from None
        particles, (x, y, z, xy, xz, yz) = snapshot.particles, snapshot.configuration.box.tolist()
        box = rectangular(np.array([[x, 0, 0], [xy * y, y, 0], [xz * z, yz * z, z]]))
        logs = {
            name.removeprefix("particles/"): values
            for name, values in snapshot.log.items()
            if name.startswith("particles/")
        }
        kinds, quaternions = particles.typeid, particles.orientation.astype(float)
        cell = Cell(box, -box / 2, dimensions=2 if snapshot.configuration.dimensions == 2 or not z else 3)
        if "periodic" in snapshot.log and "delta" in snapshot.log:
            cell = replace(cell, periodic=tuple(map(bool, snapshot.log["periodic"])))
        logs = {name: values for name, values in logs.items() if len(values) == particles.N}
        types = np.array(particles.types)[kinds]
        frame = Particles(particles.position.astype(float), cell, types, None, quaternions, columns=logs)
        if not particles.N:
            return frame
        # GSD omits the orientations if no particle is turned, so a file with none may hold parallel rods, or beads.
        if not (self._opened().file.find_matching_chunk_names("particles/orientation") or "delta" in snapshot.log):
            frame.quaternions = None
        frame.bonds = snapshot.bonds.group.astype(np.int64)
        frame.bodies, frame.has_centres = _bodies(particles.body.astype(np.int32))
        if any(self._opened().file.chunk_exists(k, "particles/image") for k in (0, index)):
            frame.shifts = particles.image * box
        if any(self._opened().file.chunk_exists(k, "particles/diameter") for k in (0, index)):
            frame.diameters = particles.diameter.astype(float)
        segments = [_segment(shape) for shape in particles.type_shapes]
        if len(segments) == len(particles.types) and all(segments[kind] for kind in np.unique(kinds)):
            parts = zip(*(segment or ([0, 0, 0], [0, 0, 0], 0) for segment in segments), strict=True)
            start, end, frame.diameters = (np.array(part, dtype=float)[kinds] for part in parts)
            frame.lengths = np.linalg.norm(end - start, axis=1)
            frame.body_axes = end - start if frame.lengths.any() else None
            frame.positions = frame.positions + rotated((start + end) / 2, quaternions)
        if "core_diameter" in snapshot.log:
            frame.diameters = float(snapshot.log["core_diameter"][0])
        if "delta" in snapshot.log and ("core_diameter" in snapshot.log or "Core_Diameter" in logs):
            frame.hard = bool(snapshot.log["hard"][0]) if "hard" in snapshot.log else None
            metres = snapshot.log.get("metres_per_unit", [0])[0]
            frame.unit = next((name for name in POWERS if convert(1, name, "m") == metres), None)
        return frame.with_our_labels()


def write(path: Path, scene: Scene) -> None:
    """Writes a scene in single precision, which every viewer reads. The true diameters go into the log."""
    snapshot, box = gsd.hoomd.Frame(), np.append(scene.rods.box, 0)[:3]
    particles, log = snapshot.particles, snapshot.log
    snapshot.configuration.box = [*box, 0, 0, 0]
    particles.N, particles.position = len(scene.centers), scene.centers - box / 2
    if scene.rods.periodic == (True,) * scene.rods.dimensions:  # a fibre's pieces may lie outside
        particles.position -= box * np.floor(scene.centers / np.where(box > 0, box, 1))
    particles.orientation, particles.diameter = scene.quaternions, scene.drawn
    lengths = scene.lengths
    if "fibre" in scene.labels:  # the pieces of one differ by rounding
        lengths = lengths.astype(np.float32).astype(float)
    elif "junction" in scene.labels:  # these are only looked at
        step = lengths.max() / 1000 or 1.0
        lengths = np.round(lengths / step) * step
    sizes, particles.typeid = np.unique(lengths + 1j * scene.drawn, return_inverse=True)
    if len(sizes) > _MOST_TYPES:
        raise InputError(
            f"GSD needs a type for each of these {len(sizes):,} sizes, and takes {_MOST_TYPES:,}; use .xyz"
        )
    names = [f"L{length!r}".removesuffix(".0") for length in sizes.real.tolist()]
    if np.ptp(sizes.imag):
        names = [f"{name}D{diameter!r}" for name, diameter in zip(names, sizes.imag.tolist(), strict=True)]
    particles.types = names
    particles.type_shapes = [
        {"type": "ConvexPolyhedron", "rounding_radius": half.imag, "vertices": [[0, 0, -half.real], [0, 0, half.real]]}
        if half.real
        else {"type": "Sphere", "diameter": 2 * half.imag}
        for half in (sizes / 2).tolist()
    ]
    for name, values in scene.labels.items():
        log[f"particles/{name.title()}"] = values if values.dtype == float else values.astype(np.int32)
    if not all(scene.rods.periodic):  # which GSD cannot say
        log["periodic"] = np.array(scene.rods.periodic, np.uint8)
    log["delta"], log["hard"] = np.array([scene.delta]), np.array([scene.hard], np.uint8)
    if scene.unit:
        log["metres_per_unit"] = np.array([convert(1, scene.unit, "m")])
    log["core_diameter" if isinstance(scene.cores, float) else "particles/Core_Diameter"] = np.atleast_1d(scene.cores)
    # gsd 5 would mark the file as schema 2.0, which adds only double precision, and which gsd 4 refuses.
    with gsd.fl.open(str(path), "w", application="rodperc_mpi", schema="hoomd", schema_version=[1, 4]) as file:
        gsd.hoomd.HOOMDTrajectory(file).append(snapshot)


FORMAT = Format("GSD", Gsd, magic=b"\xdf\x65\xdf\x65", suffixes=(".gsd",), write=write)
