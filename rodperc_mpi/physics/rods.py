"""A configuration of rods or fibres, in a box or in a plane."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rodperc_mpi._kernels import fibres
from rodperc_mpi.arrays import Floats, Integers, finite_array, finite_number, places_of_runs
from rodperc_mpi.errors import InputError
from rodperc_mpi.physics import rod_checks as checks
from rodperc_mpi.physics.piles import Stacking
from rodperc_mpi.physics.segments import Segments


@dataclass(frozen=True, eq=False)
class Kinds:
    """Which species each rod is of."""

    numbers: Integers  # for each rod, its species' place in `names`
    names: tuple[str, ...]
    conduct: tuple[bool, ...]  # for each species

    def of_some(self, chosen: Integers | slice) -> "Kinds":
        return replace(self, numbers=self.numbers[chosen])


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Rods:
    """N rods in a box that starts at the origin: spherocylinders in a bulk, or sticks in a plane.

    All lengths share one unit of your choice. Rods may overlap. The arrays are read-only copies, and `len` gives N.

    Args:
        centers: the rods' centres, of shape (N, 3), or (N, 2) for a plane. They are wrapped into a periodic box.
        axes: the rods' directions, of the same shape. They are scaled to unit length, and a sphere's may be zero.
        lengths: the lengths without the round caps, of shape (N,) or as one number. A length of 0 is a sphere.
        box: the side of a cube or square, or each side.
        core_diameter: one diameter for all rods.
        diameters: replaces `core_diameter` by a diameter for each rod, of shape (N,), or by one number.
        periodic: whether the box is periodic, for all axes or for each. An axis that is not periodic is called open.

    Attributes:
        centers: the centres, of shape (N, dimensions).
        axes: the unit directions, of shape (N, dimensions).
        lengths: the lengths without the caps, of shape (N,).
        box: the sides of the box, of shape (dimensions,).
        core_diameter: the diameter that all rods share, or NaN if their diameters differ.

    Raises:
        InputError: if an array has the wrong shape or is not finite, a size is negative or far too large for the box,
            or both `core_diameter` and `diameters` are given.

    Examples:
        >>> Rods([[1, 1, 11]], [[0, 0, 2]], [4], box=10).centers.tolist()
        [[1.0, 1.0, 1.0]]
    """

    centers: Floats
    axes: Floats
    lengths: Floats
    box: Floats
    core_diameter: float
    _diameters: Floats | float = field(init=False)  # one number if all are equal
    _segments: Segments = field(init=False)  # the rods as the kernels take them
    _points: tuple[Floats, Integers] | None = field(init=False)  # of fibres, and where those of each start
    _kinds: Kinds | None = field(init=False)

    def __init__(
        self,
        centers: ArrayLike,
        axes: ArrayLike,
        lengths: ArrayLike,
        box: ArrayLike,
        core_diameter: float = 0.0,
        *,
        diameters: ArrayLike | None = None,
        periodic: bool | Sequence[bool] = True,
    ) -> None:
        points = finite_array("centers", centers)
        if points.ndim != 2 or points.shape[1] not in (2, 3) or not 1 <= len(points) <= checks.MAX_RODS:
            raise InputError(
                f"centers must have shape (N, 3) or (N, 2) with N from 1 to {checks.MAX_RODS:,}, not {points.shape}"
            )
        count, dimensions = points.shape
        sides, wraps = checks.checked_box(box, dimensions), checks.checked_periodic(periodic, dimensions)
        widths = checks.checked_diameters(diameters, core_diameter, count, sides[list(wraps)])
        np.mod(points, sides, out=points, where=wraps)
        points[(points == sides) & wraps] = 0  # a tiny negative number wraps to the side itself
        if not all(wraps):
            checks.check_near_box(points, sides)
        sizes = checks.checked_sizes("lengths", lengths, count)
        directions = checks.unit_axes(axes, sizes, dimensions)
        checks.check_lengths_fit(sizes, directions, sides)
        rods = adopt(spatial(points), spatial(directions), sizes, sides, widths, diameters is None, wraps)
        _fill(self, **vars(rods))

    @staticmethod
    def from_paths(
        paths: Sequence[ArrayLike],
        box: ArrayLike,
        core_diameter: float = 0.0,
        *,
        diameters: ArrayLike | None = None,
        periodic: bool | Sequence[bool] = True,
    ) -> "Rods":
        """Makes fibres: chains of straight segments, each of which counts as one rod.

        A fibre's length is its contour's, its axis points from end to end, and its centre is the point halfway along
        it. The fibre is moved into a periodic box whole, by that point.

        Args:
            paths: for each fibre, an array of its unwrapped points, of shape (k, 3), or (k, 2) for a plane.
            box: the side of a cube or square, or each side.
            core_diameter: one diameter for all fibres.
            diameters: replaces `core_diameter` by a diameter for each fibre, of shape (N,), or by one number.
            periodic: whether the box is periodic, for all axes or for each.

        Returns:
            A configuration with one rod for each path.

        Raises:
            InputError: if a path has the wrong shape, is not finite or lies far outside the box, or if another argument
                is one that `Rods` refuses.

        Examples:
            >>> Rods.from_paths([[[9, 1], [12, 1], [12, 5]]], box=10).paths[0].tolist()
            [[-1.0, 1.0], [2.0, 1.0], [2.0, 5.0]]
        """
        if core_diameter and diameters is not None:
            raise InputError("give diameters or core_diameter, not both")
        return fibres_from(
            *checks.joined_paths(paths), box, core_diameter if diameters is None else diameters, periodic
        )

    def stacked(self, sag_length: float | None = None) -> "Rods":
        """Lets the wires of a plane fall onto each other, in the order of their indices.

        Only wires whose axes cross can then touch, and the gap of a crossing is the vertical one. Wires with no
        diameters count as 1 thick.

        Args:
            sag_length: the length over which a flexible wire can come down by its diameter; None for rigid wires.

        Returns:
            A new configuration, which looks the same from above.

        Raises:
            InputError: if the rods are in a bulk, `sag_length` is not above 0, or wavy fibres get none.

        Examples:
            >>> from rodperc_mpi import contacts
            >>> wires = Rods([[4.5, 5], [5, 5], [5.5, 4]], [[0, 1], [1, 0], [1, -2]], 6, box=20)
            >>> len(contacts(wires, 0)), len(contacts(wires.stacked(), 0))
            (3, 2)
        """
        if self.dimensions != 2:
            raise InputError("only wires in a plane can be stacked; give centres with two coordinates")
        if sag_length is not None and not (sag_length := finite_number("sag_length", sag_length)) > 1e-100:
            raise InputError("sag_length must be above 0; wires that follow every bump are those of the plane itself")
        if sag_length is None and are_fibres(self):
            raise InputError("wavy fibres cannot be rigid; give a sag_length")
        return with_stacking(self, Stacking(sag_length))

    @property
    def species(self) -> NDArray[np.str_] | None:
        """The name of each rod's species, of shape (N,), if a study has drawn the rods from several; else None."""
        return np.array(kinds.names)[kinds.numbers] if (kinds := kinds_of(self)) else None

    @property
    def dimensions(self) -> int:
        """The number of axes: 3 in a bulk, and 2 in a plane."""
        return len(self.box)

    @property
    def periodic(self) -> tuple[bool, ...]:
        """For each axis, whether the box is periodic along it."""
        return self._segments.periodic

    @property
    def diameters(self) -> Floats:
        """The diameter of each rod, of shape (N,)."""
        return np.broadcast_to(self._diameters, len(self))

    @property
    def paths(self) -> list[Floats]:
        """For each rod, its unwrapped points, of shape (k, dimensions). A straight rod has its two ends."""
        points, starts = points_of(self)
        return np.split(points, starts[1:-1])

    def __len__(self) -> int:
        return len(self.lengths)

    def __repr__(self) -> str:
        """Gives the shape of each array of vectors, and the range of the sizes."""
        form = "fibres" if are_fibres(self) else "rods"
        count = f"{len(self)} stacked {form}" if self._segments.stacking else f"{len(self)} {form}"
        return (
            f"<Rods: {count}, centers and axes of shape {self.centers.shape}, lengths {_range_of(self.lengths)}, "
            f"diameters {_range_of(self.diameters)}, box {self.box.tolist()}, periodic {list(self.periodic)}>"
        )


def _range_of(sizes: Floats) -> str:
    return f"{sizes.min():g} to {sizes.max():g}" if np.ptp(sizes) else f"{sizes[0]:g}"


# What follows is for the rest of the package. Methods would be public.


def spatial(vectors: Floats) -> Floats:
    """The vectors with three coordinates: in a plane, z is 0."""
    return vectors if vectors.shape[1] == 3 else np.pad(vectors, ((0, 0), (0, 1)))


def segments_of(rods: Rods) -> Segments:
    return rods._segments  # noqa: SLF001


def kinds_of(rods: Rods) -> Kinds | None:
    return rods._kinds  # noqa: SLF001


def _fill(rods: Rods, **fields: Any) -> Rods:
    """Sets the fields of new rods, which are frozen from then on."""
    vars(rods).update(fields)
    return rods


def _changed(rods: Rods, **fields: Any) -> Rods:
    return _fill(object.__new__(Rods), **(vars(rods) | fields))


def with_kinds(rods: Rods, kinds: Kinds | None) -> Rods:
    return _changed(rods, _kinds=kinds) if kinds else rods


def with_stacking(rods: Rods, stacking: Stacking | None) -> Rods:
    return _changed(rods, _segments=replace(segments_of(rods), stacking=stacking)) if stacking else rods


def are_fibres(rods: Rods) -> bool:
    return segments_of(rods).owners is not None


def diameters_of(rods: Rods) -> Floats | float:
    """The rods' diameters, as one number if they are equal."""
    return rods._diameters  # noqa: SLF001


def mean_diameter(rods: Rods) -> float:
    return float(np.mean(diameters_of(rods)))


def points_of(rods: Rods) -> tuple[Floats, Integers]:
    """The points of all rods, and where those of each start; the last start is their number."""
    if rods._points:  # noqa: SLF001
        points, starts = rods._points  # noqa: SLF001
        return points[:, : rods.dimensions], starts
    half = 0.5 * rods.lengths[:, None] * rods.axes
    ends = np.stack([rods.centers - half, rods.centers + half], axis=1)
    return ends.reshape(-1, rods.dimensions), 2 * np.arange(len(rods) + 1)


def _assembled(
    whole: Sequence[Floats],
    pieces: Sequence[Any],
    box: Floats,
    diameters: Floats | float,
    hard: bool,
    periodic: tuple[bool, ...] | None,
) -> Rods:
    centers, axes, lengths = whole
    owners = pieces[3]
    dimensions = len(box)
    for array in (centers, axes, lengths, box):
        array.setflags(write=False)
    if dimensions == 2:
        centers, axes = centers[:, :2], axes[:, :2]
    if isinstance(diameters, np.ndarray):
        diameters.flags.writeable = False
        core = 0.0
        radii = 0.5 * (diameters if owners is None else diameters[owners])
    else:
        core = diameters
        radii = None
    sides = (*box.tolist(), 0.0)[:3]
    wraps = periodic or (True,) * dimensions
    return _fill(
        object.__new__(Rods),
        centers=centers,
        axes=axes,
        lengths=lengths,
        box=box,
        core_diameter=core if radii is None else math.nan,
        _diameters=diameters,
        _segments=Segments(pieces[0], pieces[1], pieces[2], sides, wraps, dimensions, core, radii, owners, hard),
        _points=None,
        _kinds=None,
    )


def adopt(
    centers: Floats,
    axes: Floats,
    lengths: Floats,
    box: Floats,
    diameters: Floats | float,
    hard: bool = True,
    periodic: tuple[bool, ...] | None = None,
) -> Rods:
    """Takes arrays that are known to be valid, with no copy and no check. Vectors have three coordinates."""
    whole = centers, axes, lengths
    return _assembled(whole, (*whole, None), box, diameters, hard and len(box) == 3, periodic)


def adopt_fibres(
    points: Floats, starts: Integers, box: Floats, diameters: Floats | float, periodic: tuple[bool, ...] | None = None
) -> Rods:
    """Like `adopt`, for chains of two or more points. It moves them into the box, in place."""
    whole, pieces = fibres.cut(points, starts, (*(box * (periodic or True)).tolist(), 0.0)[:3])
    if len(pieces[2]) == len(whole[2]):
        return adopt(*pieces[:3], box, diameters, False, periodic)
    points.flags.writeable = False
    return _fill(_assembled(whole, pieces, box, diameters, False, periodic), _points=(points, starts))


def fibres_from(points: Floats, counts: Integers, box: ArrayLike, diameters: ArrayLike, periodic: Any) -> Rods:
    """`Rods.from_paths`, for paths that are joined already, with so many points each."""
    points, starts = checks.checked_points(points, counts)
    sides, wraps = checks.checked_box(box, points.shape[1]), checks.checked_periodic(periodic, points.shape[1])
    widths = checks.checked_diameters(diameters, 0.0, len(counts), sides[list(wraps)])
    points = spatial(points)
    rods = adopt_fibres(points, starts, sides, widths, wraps)
    checks.check_near_box(points, sides)
    return rods


def some_of(rods: Rods, chosen: Integers | slice) -> Rods:
    """The rods with these numbers. Stacked wires fall anew, without the others."""
    segments, kinds = segments_of(rods), kinds_of(rods)
    diameters = rods.core_diameter if segments.radii is None else rods.diameters[chosen]
    if are_fibres(rods):
        points, starts = points_of(rods)
        counts = np.diff(starts)[chosen]
        kept = points[places_of_runs(starts[:-1][chosen], counts)]
        bare = adopt_fibres(spatial(kept), np.append(0, np.cumsum(counts)), rods.box, diameters, segments.periodic)
    else:
        arrays = segments.centers[chosen], segments.axes[chosen], segments.lengths[chosen]
        bare = adopt(*arrays, rods.box, diameters, segments.hard, segments.periodic)
    stacking = segments.stacking and Stacking(segments.stacking.sag_length)
    return with_stacking(with_kinds(bare, kinds and kinds.of_some(chosen)), stacking)


def checked_rods(rods: object) -> Rods:
    if not isinstance(rods, Rods):
        raise InputError(
            f"this needs a Rods, not a {type(rods).__name__}; call Rods(centers, axes, lengths, box) first"
        )
    return rods


def scaled(rods: Rods, factor: float) -> Rods:
    """The same rods in another unit of length."""
    segments, box, diameters = segments_of(rods), factor * rods.box, factor * diameters_of(rods)
    if are_fibres(rods):
        points, starts = points_of(rods)
        bare = adopt_fibres(spatial(factor * points), starts, box, diameters, segments.periodic)
    else:
        arrays = factor * segments.centers, segments.axes, factor * segments.lengths
        bare = adopt(*arrays, box, diameters, segments.hard, segments.periodic)
    stacking = segments.stacking and Stacking(segments.stacking.sag_length and factor * segments.stacking.sag_length)
    return with_stacking(with_kinds(bare, kinds_of(rods)), stacking)
