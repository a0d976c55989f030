"""The arrays that store the rods of a realization."""

from collections.abc import Mapping

import numpy as np

from rodperc_mpi.arrays import Floats, Layout
from rodperc_mpi.model.case import Case
from rodperc_mpi.physics.distribution import Distribution
from rodperc_mpi.physics.mixture import Mixture
from rodperc_mpi.physics.rods import Rods, adopt, adopt_fibres, are_fibres, kinds_of, points_of, spatial


def layout_of(case: Case, rods: int, points: int = 0) -> Layout:
    """The shapes and types of the stored arrays, with room for so many rods and so many points of fibres."""
    each, axes = {"rod": rods}, {"axis": case.sample.dimensions}
    shapes = {"centers": each | axes, "axes": each | axes, "lengths": each}
    if isinstance(case.material.sampler.sizes.diameters, Distribution):
        shapes["diameters"] = each
    if case.material.filler.shares():
        shapes["species"] = each
    if case.material.is_wavy or points:
        shapes |= {"points": {"point": points} | axes, "point_counts": each}
    return {name: (shape, "<f8") for name, shape in shapes.items()}


def arrays_of(case: Case, rods: Rods) -> dict[str, Floats]:
    arrays = {"centers": rods.centers, "axes": rods.axes, "lengths": rods.lengths, "diameters": rods.diameters}
    if case.material.filler.shares():
        arrays["species"] = kinds.numbers.astype(float) if (kinds := kinds_of(rods)) else np.zeros(len(rods))
    if has_points := case.material.is_wavy or are_fibres(rods):
        points, starts = points_of(rods)
        arrays |= {"points": points, "point_counts": np.diff(starts).astype(float)}
    return {name: arrays[name] for name in layout_of(case, 0, has_points)}


def rods_from(case: Case, arrays: Mapping[str, Floats]) -> Rods:
    """The rods with the bits that they had. The arrays may be padded with NaN."""
    arrays = {name: np.array(array[~np.isnan(array.reshape(len(array), -1)[:, 0])]) for name, array in arrays.items()}
    sampler = case.material.sampler
    kinds = sampler.sizes.kinds(arrays["species"]) if isinstance(sampler.sizes, Mixture) else None
    return sampler.completed(_bare_rods(case, arrays), kinds)


def _bare_rods(case: Case, arrays: Mapping[str, Floats]) -> Rods:
    box, diameters = np.array(case.sample.box), arrays.get("diameters", case.material.mean_diameter)
    if "points" in arrays and arrays["point_counts"].max() > 2:
        starts = np.append(0, np.cumsum(arrays["point_counts"], dtype=np.int64))
        return adopt_fibres(spatial(arrays["points"]), starts, box, diameters, case.sample.periodic)
    vectors = spatial(arrays["centers"]), spatial(arrays["axes"])
    return adopt(*vectors, arrays["lengths"], box, diameters, case.material.is_hard, case.sample.periodic)
