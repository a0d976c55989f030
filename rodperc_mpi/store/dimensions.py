"""Names in an HDF5 file: of users' text, and of the datasets' dimensions."""

from collections.abc import Iterable, Mapping, Sequence

import h5py

from rodperc_mpi.arrays import Shape

# By this name, readers of netCDF-4 know a dimension that has no values. Such a scale takes no room.
_BARE = "This is a netCDF dimension but not a netCDF variable.{:10d}"


def coded(name: str) -> str:
    """A name for a group or a dataset. HDF5 reads "/" and a lone "." as paths, so they are percent-coded."""
    text = name.replace("%2", "%252").replace("/", "%2F")
    return "%2E" if text == "." else text


def name_dimensions(
    group: h5py.Group, datasets: Iterable[tuple[h5py.Dataset, Shape]], coordinates: Mapping[str, Sequence[float]]
) -> None:
    """Attaches a dimension scale in `group` to each dimension of these datasets, as xarray and netCDF expect."""
    scales: dict[str, h5py.Dataset] = {}
    for dataset, shape in datasets:
        for dimension, (name, size) in zip(dataset.dims, shape.items(), strict=True):
            if name in coordinates and name not in scales:
                scales[name] = group.create_dataset(coded(name), data=coordinates[name])
                scales[name].make_scale(coded(name))
            elif name not in scales:
                scales[name] = group.create_dataset(coded(name), (size,), "<f4")
                scales[name].make_scale(_BARE.format(size))
            dimension.attach_scale(scales[name])
