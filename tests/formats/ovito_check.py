"""OVITO as an outside reader and writer. It is a large download, so `make test-ovito` runs this apart."""

import json

import h5py
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import rodperc_mpi as rp


@pytest.mark.parametrize("suffix", ["xyz", "gsd"])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_ovito_draws_fibres_of_many_diameters_piece_by_piece(dimensions, suffix, rodperc):
    from ovito.io import import_file

    sizes = "--lengths mono:length=4 --diameters uniform:min=0.1,max=0.3 --persistence-length 2 --segment-length 1"
    rodperc(f"run {sizes} --rods 50 --box 20 --dimensions {dimensions} --realizations 1 --save-configurations 1")
    rodperc(f"export rodperc.h5 -o rods.{suffix}")
    with h5py.File("rodperc.h5") as file:
        points, diameters = (file["cases/case/configurations"][key][0] for key in ("points", "diameters"))
    particles = import_file(f"rods.{suffix}").compute().particles
    steps = np.diff(points[:250].reshape(50, 5, -1), axis=1).reshape(200, -1)
    axes = Rotation.from_quat(np.array(particles["Orientation"])).apply([0, 0, 1])
    assert axes[:, :dimensions] == pytest.approx(steps, abs=1e-5)
    assert np.array(particles["Aspherical Shape"])[:, 0] == pytest.approx(np.repeat(diameters / 2, 4), abs=1e-6)


@pytest.mark.parametrize("suffix", ["xyz", "gsd"])
@pytest.mark.parametrize("lengths", ["bimodal:long=5,short=2,long_fraction=0.3", "uniform:min=1,max=4"])
def test_ovito_reads_the_same_rods_and_we_read_what_it_writes(lengths, suffix, rodperc):
    from ovito.io import export_file, import_file

    rodperc(f"run --lengths {lengths} --rods 300 --box 20 --box-shape 1,1,2 --realizations 1 --save-configurations 1")
    rodperc(f"export rodperc.h5 --delta 0.75 -o rods.{suffix}")
    with h5py.File("rodperc.h5") as file:
        group = file["cases/case"]
        rods = rp.Rods(*(group["configurations"][key][0] for key in ("centers", "axes", "lengths")), group.attrs["box"])
    pipeline = import_file(f"rods.{suffix}")
    data = pipeline.compute()
    particles = data.particles
    assert np.diag(data.cell[:, :3]) == pytest.approx(rods.box)
    assert particles.positions - data.cell[:, 3] == pytest.approx(rods.centers, abs=1e-5)
    axes = Rotation.from_quat(np.array(particles["Orientation"])).apply([0, 0, 1])
    assert np.abs((axes * rods.axes).sum(axis=1)) == pytest.approx(1, abs=1e-6)
    assert list(particles["Cluster"]) == list(rp.clusters(rods, 0.75))
    radii, _, lengths = np.array(particles["Aspherical Shape"]).T
    assert radii == pytest.approx(0.375) and lengths == pytest.approx(rods.lengths, abs=1e-6)

    columns = [f"{name}.{a}" for name in ("Position", "Aspherical Shape", "Orientation") for a in "XYZ"]
    export_file(pipeline, "theirs.xyz", "xyz", columns=[*columns, "Orientation.W"])
    (row,) = json.loads(rodperc("analyze theirs.xyz --core-diameter 0 --json").stdout)
    assert row["span"] == pytest.approx(rp.thresholds(rods).span, abs=1e-4)


@pytest.mark.parametrize("more", ["", "--dimensions 2 --persistence-length 2 --diameters uniform:min=0.1,max=0.3"])
def test_ase_reads_our_export_and_we_read_what_it_writes(more, rodperc):
    import ase.io

    rodperc(f"run --lengths mono:length=2 --rods 60 --box 20 --realizations 1 {more}")
    rodperc("export rodperc.h5 -o rods.xyz")
    ase.io.write("theirs.xyz", ase.io.read("rods.xyz"))
    (row,) = json.loads(rodperc("analyze theirs.xyz --json").stdout)
    assert row["wrap"] == pytest.approx(rp.load("rodperc.h5")["case"].wrap[0], abs=1e-6)


@pytest.mark.parametrize(
    "names",
    [
        "c_orient[1] c_orient[2] c_orient[3] c_orient[4] c_shape[1] c_shape[2] c_shape[3]",
        "quati quatj quatk quatw shapex shapey shapez",
        "quatw quati quatj quatk c_diameter[1] c_diameter[2] c_diameter[3]",
    ],
)
def test_a_dumps_quaternions_and_shapes_mean_what_they_do_to_ovito(names, rodperc):
    from ovito.io import import_file

    rng = np.random.default_rng(0)
    rows = np.column_stack([np.arange(40) + 1, rng.random((40, 3)) * 20, Rotation.random(40, rng).as_quat()])
    head = "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n40\nITEM: BOX BOUNDS pp pp pp\n" + "0 20\n" * 3
    head += f"ITEM: ATOMS id x y z {names}"
    np.savetxt("dump", rows, "%d" + " %.9f" * 7 + " 0.02 3 0.02", header=head, comments="")
    particles = import_file("dump").compute().particles
    radius, tip, _ = np.array(particles["Aspherical Shape"])[0]
    if "c_shape" in names:  # OVITO takes these as semi-axes, which LAMMPS wrote until 2020
        radius, tip = radius / 2, tip / 2
    axes = Rotation.from_quat(np.array(particles["Orientation"])).apply([0, 1, 0])
    theirs = rp.Rods(rows[:, 1:4], axes, 2 * (tip - radius), 20, 2 * radius)
    assert json.loads(rodperc("analyze dump --json").stdout)[0]["span"] == pytest.approx(
        rp.thresholds(theirs).span, abs=1e-4
    )
