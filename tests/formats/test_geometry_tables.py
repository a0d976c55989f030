"""Tables of end points and of centre lines."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from dense_circuits import inside_open_faces

import rodperc_mpi as rp

RNG = np.random.default_rng(0)
PATHS = np.round(RNG.random((60, 1, 3)) * 10 + RNG.normal(size=(60, 4, 3)).cumsum(axis=1), 3)
ENDS, WIDTHS = PATHS[:, ::3], np.round(RNG.random(60) / 2 + 0.1, 3)


def write(header, *columns, delimiter=",", order=slice(None)):
    np.savetxt("table.csv", np.column_stack(columns)[order], "%.10g", delimiter, header=header, comments="")


def row_of(result, frame=0):
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)[frame]


def span(paths, box=10, periodic=False, diameters=0):
    """Of the fibres that reach into the box."""
    rods = rp.Rods.from_paths(paths, box, diameters=diameters, periodic=periodic)
    kept = sorted({rod for rod, _ in inside_open_faces(rods)})
    rods = rp.Rods.from_paths([paths[k] for k in kept], box, diameters=rods.diameters[kept], periodic=periodic)
    return pytest.approx(rp.thresholds(rods).span)


@pytest.mark.parametrize(
    "header",
    [
        "x1,y1,z1,x2,y2,z2,diameter",
        "Start X,Start Y,Start Z,End X,End Y,End Z,Width",
        "x_start,y_start,z_start,x_end,y_end,z_end,d",
        "Specimen: a.mhd\n\nRevision: 7\n"
        "RealX1 [µm], RealY1 [µm], RealZ1 [µm], RealX2 [µm], RealY2 [µm], RealZ2 [µm], Diameter [µm],",
    ],
)
def test_end_points_are_rods(header, rodperc):
    write(header, ENDS.reshape(60, 6), WIDTHS)
    row = row_of(rodperc("analyze table.csv --box 10 --json"))
    assert row["span"] == span(ENDS, diameters=WIDTHS) and row["wrap"] == [None] * 3
    assert row_of(rodperc("analyze table.csv --box 10 --periodic --core-diameter 0.1 --json"))["span"] == span(
        ENDS, 10, True, 0.1
    )


def test_columns_may_be_in_any_order_and_unit_or_in_a_workbook(rodperc):
    book = openpyxl.Workbook()
    book.active.append(["x1 (um)", "x2 (um)", "radius (nm)", "y1 (um)", "y2 (um)"])
    for (start, end), width in zip(ENDS, WIDTHS, strict=True):
        book.active.append([start[0], end[0], 50 * width, start[1], end[1]])
    book.save("table.xlsx")
    expected = span(ENDS[..., :2] * 1000 + 4000, [30_000, 9000], diameters=100 * WIDTHS)
    assert row_of(rodperc("analyze table.xlsx --unit nm --box 30um,9000 --origin -4um --json"))["span"] == expected
    write("", ENDS.reshape(60, 6) / 2, delimiter=" ")
    assert "--point-columns" in rodperc("analyze table.csv").stderr
    assert row_of(rodperc("analyze table.csv --point-columns 1,2,3,4,5,6 --scale 2 --box 10 --json"))["span"] == span(
        ENDS
    )


def test_centre_lines_are_fibres_and_each_image_is_a_frame(rodperc):
    ids, places = np.divmod(np.arange(240), 4)
    columns = np.arange(240) + 1, ids // 30 + 1, ids % 30, places + 1, PATHS.reshape(-1, 3)[:, :2], WIDTHS[ids] / 9
    write(" ,Frame,Contour ID,Pos.,X,Y,Line width", *columns, order=np.append(0, 1 + RNG.permutation(239)))
    result = rodperc("analyze table.csv --box 14 --json")
    for frame, part in enumerate((slice(30), slice(30, None))):
        assert row_of(result, frame)["span"] == span(PATHS[part, :, :2], 14, diameters=WIDTHS[part] / 9)


def test_a_row_may_hold_all_points_of_its_fibre(rodperc):
    paths = [path[: 2 + k % 3] for k, path in enumerate(PATHS)]
    rows = "".join(f"{k + 5}," + "".join(f"{x}," for x in path.ravel()) + "\n" for k, path in enumerate(paths))
    Path("table.csv").write_text("Label, RealX1A [um], RealY1A [um], RealZ1A [um]\n" + rows)
    assert row_of(rodperc("analyze table.csv --box 10 --json"))["span"] == span(paths)


def test_with_no_box_the_faces_lie_half_a_mean_length_inside(rodperc):
    paths = PATHS[..., :2]
    write("fibre,x,y", np.arange(240) // 4, paths.reshape(-1, 2))
    result = rodperc("analyze table.csv --junction-resistance 5 --resistance-per-length 2 --json -o out.h5")
    row, half = row_of(result), np.linalg.norm(np.diff(paths, axis=1), axis=2).sum() / 120
    low, high = paths.min(axis=(0, 1)) + half, paths.max(axis=(0, 1)) - half
    assert row["origin"] == pytest.approx(low) and "half a mean length" in result.stderr
    rods = rp.Rods.from_paths(paths - low, high - low, periodic=False)
    expected = [rp.resistance(rods, axis, junction_resistance=5, resistance_per_length=2) for axis in (0, 1)]
    assert [x or np.inf for x in row["resistance"]] == pytest.approx(expected, rel=2e-3) and min(expected) < np.inf

    Path("table.csv").unlink()
    rp.run(output="out.h5", lengths={"kind": "mono", "length": 1}, rods=200, realizations=1)
    assert rodperc(f"plot out.h5 --case frames --map power --axis {'xy'[np.argmin(expected)]}").returncode == 0
    power = np.genfromtxt("figures/power_map.csv", delimiter=",", names=True)["power"].sum()
    assert power == pytest.approx(1 / min(expected), rel=2e-3)


@pytest.mark.parametrize("suffix", ["xyz", "gsd"])
def test_a_stored_sample_opens_with_its_rods_and_exports_with_its_walls(suffix, rodperc):
    path = Path(__file__).parents[1] / "data" / "sample.h5"
    assert row_of(rodperc("analyze --json", path))["span"] == rp.load(path)["frames"].span[0].tolist()
    rodperc(f"export -o rods.{suffix}", path)
    row = row_of(rodperc(f"analyze rods.{suffix} --json"))
    assert row["span"] == pytest.approx([0, 1.8], abs=1e-5) and row["wrap"] == [None, None]


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("x,y\n1,2\n3,4\n", "", "--id-column"),
        ("Length\n1\n2\n", "", "use `loading`"),
        ("X,Y,BX,BY\n1,2,3,4\n2,3,4,5\n", "", "--id-column"),
        ("x1,y1,x2,y2\n1,2,3,4\n2,a,4,5\n3,3,4,5\n", "", "row 3"),
        ("id,x,y\n1,0,0\n,1,1\n1,2,3\n", "", "is empty"),
        ("x1,y1,x2,y2,d,r\n1,2,3,4,1,1\n2,3,4,9,1,1\n", "", "--diameter-column"),
        ("x1,y1,x2,y2\n1,2,3,4\n2,3,4,9\n", "--periodic", "need --box"),
        ("x1,y1,x2,y2\n1,2,3,4\n2,3,4,9\n", "--box 1,2,3", "1 or 2 numbers"),
        ("x1,y1,x2,y2\n1,2,3,4\n2,3,4,9\n", "--length 3", "follow from their points"),
        ("x1,y1,x2,y2\n1,2,3,4\n2,3,4,9\n", "--frame 1", "no frame 1"),
    ],
    ids=range(10),
)
def test_what_is_unclear_is_refused(text, flags, message, rodperc):
    Path("table.csv").write_text(text)
    result = rodperc(f"analyze table.csv {flags}")
    assert result.returncode == 2 and message in result.stderr, result.stderr


def traced_film(seed=0, count=400, side=511):
    """The ends of straight wires as an image of so many pixels shows them: cut at its edges."""
    random = np.random.default_rng(seed)
    turns = random.uniform(0, np.pi, count)
    centers, steps = random.uniform(-60, side + 60, (count, 2)), 60 * np.column_stack([np.cos(turns), np.sin(turns)])
    reaches = np.sort([-centers / steps, (side - centers) / steps], axis=0)
    first, last = np.maximum(reaches[0].max(axis=1), -1), np.minimum(reaches[1].min(axis=1), 1)
    return np.stack([centers + first[:, None] * steps, centers + last[:, None] * steps], axis=1)[first < last]


FILM, CIRCUIT = traced_film(), "--junction-resistance 10 --resistance-per-length 0.1 --json"


def resistances(ends, box=511, **keys):
    rods = rp.Rods.from_paths(ends, box, periodic=False)
    rods = rods.stacked(**keys) if keys else rods
    return np.array([rp.resistance(rods, axis, junction_resistance=10, resistance_per_length=0.1) for axis in (0, 1)])


@pytest.mark.parametrize(
    "traced",
    [
        FILM,
        FILM + 0.5,
        FILM + (FILM > 510.9) * RNG.uniform(-1.5, 1, FILM.shape),
        np.vstack([FILM, [[[500, 250], [512.3, 255]]]]),
    ],
    ids=["last pixel", "middles of pixels", "ragged", "one wire arrives"],
)
def test_a_tracing_that_ends_a_pixel_short_reaches_the_electrodes(traced, rodperc):
    write("x1,y1,x2,y2", traced.reshape(-1, 4))
    row = row_of(rodperc(f"analyze table.csv --box 512 {CIRCUIT}"))
    assert row["resistance"] == pytest.approx(resistances(FILM), rel=0.03) and 0 < row["electrode_depth"] < 3
    stated = row_of(rodperc(f"analyze table.csv --box 512 {CIRCUIT} --electrode-depth 0"))
    assert (stated["resistance"][0] or np.inf) > 2 * row["resistance"][0]


def test_electrodes_stay_on_faces_that_the_wires_reach_or_miss_by_far(rodperc):
    write("x1,y1,x2,y2", FILM.reshape(-1, 4))
    row = row_of(rodperc(f"analyze table.csv --box 511 {CIRCUIT}"))
    assert row["resistance"] == pytest.approx(resistances(FILM), rel=1e-3) and "electrode_depth" not in row
    assert row_of(rodperc(f"analyze table.csv --box 540,511 {CIRCUIT}"))["resistance"][0] is None


def test_ohms_per_square_of_a_strip_and_of_an_endless_film(rodperc):
    write("x1,y1,x2,y2", [[0, y, 100, y] for y in (5, 15)])
    for flags in ("", "--electrode-depth 4"):  # two wires of 10 ohms, side by side over five squares
        assert row_of(rodperc(f"analyze table.csv --box 100,20 {CIRCUIT} {flags}"))["sheet_resistance"] == [
            pytest.approx(1),
            None,
        ]
    write("x1,y1,x2,y2", FILM.reshape(-1, 4))
    row = row_of(rodperc(f"analyze table.csv --box 400 --periodic {CIRCUIT}"))
    assert np.multiply(row["sheet_resistance"], row["conductivity"]) == pytest.approx(1)


@pytest.mark.parametrize("sag", [None, 20])
def test_traced_wires_are_stacked_in_the_order_of_their_rows(sag, rodperc):
    write("x1,y1,x2,y2", FILM.reshape(-1, 4))
    flags = f"--box 511 --diameter 1 --stacked {f'--sag-length {sag}' if sag else ''} -o out.h5"
    found = row_of(rodperc(f"analyze table.csv {flags} {CIRCUIT}"))["resistance"]
    assert found == pytest.approx(resistances(FILM, sag_length=sag), rel=0.05) and all(found > resistances(FILM))
    assert row_of(rodperc(f"analyze out.h5 {CIRCUIT}"))["resistance"] == pytest.approx(found, rel=2e-3)


@pytest.mark.parametrize(
    ("header", "factor", "flags"),
    [
        ("x1,y1,x2,y2", 1, "--scale 50nm --box 5um,1um --diameter 40nm"),
        ("x1 (px),y1 (px),x2 (px),y2 (px)", 1, "--scale 50nm --box 5000,1000 --diameter 40"),
        ("x1,y1,x2,y2", 1, "--scale 50nm --unit um --box 5,1 --diameter 40nm"),
        ("x1 (um),y1 (um),x2 (um),y2 (um)", 0.05, "--box 5,1 --diameter 0.04"),
    ],
)
def test_a_scale_or_a_header_gives_the_unit(header, factor, flags, rodperc):
    write(header, factor * np.array([[0, y, 100, y] for y in (5, 15)]))
    row = row_of(rodperc(f"analyze table.csv {flags} --junction-resistance 1 --resistivity 2.3e-8 --json"))
    assert row["resistance"][0] == pytest.approx(2.3e-8 * 5e-6 / (np.pi * 20e-9**2) / 2)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--box 512 --diameter 1 --junction-resistance 1 --resistivity 2.3e-8", "needs the unit"),
        ("--scale 50nm --box 25um --diameter 0.04", "--diameter has no unit"),
        ("--scale 50nm --box 512", "lie outside the box"),
        ("--sag-length 3", "add --stacked"),
        ("--stacked --dimensions 3 --box 512", "in a plane"),
    ],
)
def test_what_only_the_user_can_settle_is_refused(flags, message, rodperc):
    write("x1,y1,x2,y2", FILM.reshape(-1, 4))
    result = rodperc(f"analyze table.csv {flags}")
    assert result.returncode == 2 and message in result.stderr, result.stderr


def test_a_summary_has_the_density_inside_the_faces_and_of_all_frames(rodperc):
    random, counts = np.random.default_rng(0), (1000, 3000)
    centers, turns = random.uniform(0, 10, (sum(counts), 2)), random.uniform(0, np.pi, sum(counts))
    halves = np.column_stack([np.cos(turns), np.sin(turns)]) * np.repeat([0.25, 0.5], counts)[:, None]
    write("frame,x1,y1,x2,y2", np.repeat([1, 2], counts), centers - halves, centers + halves)
    assert rodperc("analyze table.csv --box 4 --origin 3 -o out.h5").returncode == 0
    inside = (np.abs(centers - 5) <= 2).all(axis=1).sum()
    stored = rp.load("out.h5")["frames"].parameters
    assert stored["number_density"] == pytest.approx(inside / 2 / 16, rel=0.005) and 0.8 < stored["mean_length"] < 0.95
    assert rodperc("analyze table.csv --frame 0 -o whole.h5").returncode == 0
    assert rp.load("whole.h5")["frames"].parameters["number_density"] == pytest.approx(10, rel=0.03)
    assert row_of(rodperc("analyze whole.h5 --json"))["rods"] == 1000
