"""Known fibres, written in the forms that programs and people write, give those fibres or a refusal."""

import re
import shlex
from itertools import pairwise
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

import rodperc_mpi as rp
from rodperc_mpi.cli.main import _loaded
from rodperc_mpi.cli.reading import reading_options
from rodperc_mpi.formats.frames.formats import open_trajectory
from rodperc_mpi.running.first_frame import read_frame

BOX = 100


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fibres(random, count=30, points=(2, 7), axes=3):
    """Paths that start inside the box, in steps of about 3."""
    steps = [random.normal(size=(random.integers(*points), axes)) + 2 * random.normal(size=axes) for _ in range(count)]
    return [np.round(random.uniform(25, 75, axes) + each.cumsum(axis=0) - each[0], 3) for each in steps]


def read(flags="", name="file"):
    """The paths of each frame, and all that is said of the first."""
    shapes = reading_options(_loaded("analyze")[1].parse_args([name, "--box", str(BOX), *shlex.split(flags)]))
    trajectory = open_trajectory(Path(name), shapes)
    found = [read_frame(trajectory, index, shapes) for index in range(len(trajectory))]
    return [each.rods.paths for each in found], " ".join([*found[0].said, *trajectory.notes, *found[0].notes])


def are_same(found, expected, within=1e-9):
    """In any order and direction."""

    def near(a, b):
        return a.shape == b.shape and min(np.abs(a - b).max(), np.abs(a[::-1] - b).max()) < within

    return len(found) == len(expected) and all(any(near(a, b) for a in found) for b in expected)


def advice(message):
    """The first flag that a refusal offers with its value, if there is one."""
    found = re.search(r"add (--[a-z-]+ ('[^']*'|\d+))", message)
    return found and found[1]


def random_file(random):
    """The text of some fibres in an ordinary layout, those fibres, and how their owner would state any angles."""

    def pick(*choices):
        return choices[random.integers(len(choices))]

    form = pick("ends", "segments", "points", "blocks", "pairs", "angles")
    axes, delimiter = pick(2, 3), pick(",", ",", ";", "\t", " ")
    paths = fibres(random, pick(8, 30, 90), (2, 3) if form in ("ends", "pairs", "angles") else (3, 8), axes)
    mark, letters = "," if delimiter != "," and random.random() < 0.2 else ".", "xyz"[:axes]
    first, ids = pick(0, 1, 17), pick("id", "fiber_id", "Fibre", "ContourID", "filament")
    form_of_name, case = pick("{}", "pos_{}", "{}_um", "{}_coord"), pick(str.lower, str.upper)
    point = [form_of_name.format(case(a)) for a in letters]
    one, two = pick(("{}1", "{}2"), ("{}_start", "{}_end"), ("{}a", "{}b"), ("p0_{}", "p1_{}"))
    ends, between = [each.format(a) for each in (one, two) for a in letters], None
    if form == "ends":
        names, groups = [ids, *ends], [[[first + k, *path.ravel()]] for k, path in enumerate(paths)]
    elif form == "segments":
        names = [ids, *ends]
        groups = [[[first + k, *a, *b] for a, b in pairwise(path)] for k, path in enumerate(paths)]
        groups = [list(random.permutation(np.array(rows, object))) for rows in groups] if pick(0, 1) else groups
    elif form == "points":
        names, groups = [ids, *point], [[[first + k, *x] for x in path] for k, path in enumerate(paths)]
    elif form == "angles":
        steps, turn = np.array([path[1] - path[0] for path in paths]), pick(1, 180 / np.pi)
        lengths = np.linalg.norm(steps, axis=1)
        angles = [np.arccos(steps[:, -1] / lengths)] * (axes == 3) + [np.arctan2(steps[:, 1], steps[:, 0])]
        names = [*point, *(["angle"] if axes == 2 else pick(["theta", "phi"], ["polar", "azimuth"])), "length"]
        groups = [[row] for row in np.column_stack([np.mean(paths, axis=1), turn * np.transpose(angles), lengths])]
    else:
        names, groups = point, [path.tolist() for path in paths]
        between = (
            None
            if form == "pairs"
            else pick("", "#1", "% fibre {k}", "curve {k}", "{n}", ">", delimiter.join(["NaN"] * axes))
        )
    if form in ("ends", "points", "angles") and pick(0, 1):
        names, groups = [*names, "intensity"], [[[*row, random.uniform(900, 2000)] for row in rows] for rows in groups]
    lines = []
    for k, rows in enumerate(groups):
        lines += [] if between is None else [between.format(k=k, n=len(rows))]
        lines += [delimiter.join(f"{x:.10g}".replace(".", mark) for x in row) for row in rows]
    if form not in ("blocks", "pairs", "points") or pick(0, 1):
        lines.insert(0, pick("", "", "# ") + delimiter.join(names))
    if random.random() < 0.3:
        lines.insert(0, pick("Sample 3\n", "# made on 2024-05-06", "image\tmat.tif\nalpha\t0.02"))
    stated = f"--angles {'radians' if turn == 1 else 'degrees'},toward-y,from-z" if form == "angles" else ""
    return "\n".join(lines) + "\n", paths, stated


@pytest.mark.long
def test_random_layouts_give_their_fibres_or_a_refusal_and_so_does_its_advice():
    random, refused, trials = np.random.default_rng(1), 0, 400
    for _ in range(trials):
        (text, paths, angles), flags = random_file(random), ""
        Path("file").write_text(text)
        for _ in range(2):
            try:
                (found,), _ = read(flags)
            except rp.InputError as error:
                found, flags = None, advice(str(error)) or ""
                flags = angles if "--angles" in str(error) else flags
                if "--fibre-rows" in str(error) and len({len(path) for path in paths}) == 1:
                    flags = f"--fibre-rows {len(paths[0])}"
            else:
                break
        refused += found is None
        assert found is None or are_same(found, paths, 1e-6), (flags, text[:400])
    assert refused < 0.1 * trials


RANDOM = np.random.default_rng(0)
PATHS, RODS, STICKS = (
    fibres(RANDOM, points=(4, 7)),
    fibres(RANDOM, points=(2, 3)),
    fibres(RANDOM, points=(2, 3), axes=2),
)


def write(header, rows, delimiter=","):
    Path("file").write_text(header + "".join(f"\n{delimiter.join(map(str, row))}" for row in rows) + "\n")


def with_ids(paths):
    return [[k, *point] for k, path in enumerate(paths) for point in path]


@pytest.mark.parametrize(
    "header", [" ,Area,X,Y,BX,BY,Width,Height,Angle,Length", " ,area,,,bx,by,width,height,angle,length"]
)
def test_imagejs_lines_turn_anticlockwise_on_the_screen_and_their_width_is_a_box(header, rodperc):
    steps, ends = np.diff(STICKS, axis=1)[:, 0], np.array(STICKS)
    boxes = np.column_stack([ends.mean(axis=1), ends.min(axis=1), np.abs(steps)])
    angles = np.degrees(np.arctan2(-steps[:, 1], steps[:, 0]))
    write(header, np.column_stack([np.arange(30) + 1, np.ones(30), boxes, angles, np.hypot(*steps.T)]))
    assert are_same(read()[0][0], STICKS) and "mean diameter 0," in rodperc("analyze file --box 100").stderr


@pytest.mark.parametrize(
    ("names", "angles", "flags"),
    [
        ("theta,phi", lambda polar, azimuth: [azimuth, polar], None),
        ("elevation_deg,azimuth_deg", lambda polar, azimuth: [90 - polar, azimuth], None),
        ("theta,phi", lambda polar, azimuth: [90 - polar, azimuth], None),
        ("theta (rad),phi", lambda polar, azimuth: np.radians([polar, azimuth]), None),
        ("theta,phi", lambda polar, azimuth: np.radians([polar, azimuth]), "--angles radians"),
        ("polar,phi", lambda polar, azimuth: [90 - np.abs(90 - polar), azimuth + 180 * (polar > 90)], None),
        ("theta,phi", lambda polar, azimuth: [np.abs(90 - polar), azimuth + 180 * (polar > 90)], "--angles from-plane"),
        (
            "theta,phi",
            lambda polar, azimuth: [azimuth % 180, np.where(azimuth < 0, 180 - polar, polar)],
            "--orientation-columns 'phi,theta'",
        ),
    ],
)
def test_the_ranges_of_angles_tell_their_meaning_or_a_refusal_gives_the_flags(names, angles, flags):
    steps = np.diff(RODS, axis=1)[:, 0]
    lengths = np.linalg.norm(steps, axis=1)
    polar, azimuth = np.degrees([np.arccos(steps[:, 2] / lengths), np.arctan2(steps[:, 1], steps[:, 0])])
    write(f"xc,yc,zc,{names},length", np.column_stack([np.mean(RODS, axis=1), *angles(polar, azimuth), lengths]))
    if flags:
        with pytest.raises(rp.InputError, match=flags):
            read()
    assert are_same(read(flags or "")[0][0], RODS)


@pytest.mark.parametrize(("sense", "sign"), [("toward-y", 1), ("away-from-y", -1)])
def test_small_angles_in_a_plane_need_their_unit_and_their_sense(sense, sign):
    centres, degrees = np.mean(STICKS, axis=1), np.linspace(-5, 5, 30)
    write("x,y,angle,length", np.column_stack([centres, sign * degrees, np.full(30, 8)]))
    with pytest.raises(rp.InputError, match="--angles degrees, or else --angles radians"):
        read()
    with pytest.raises(rp.InputError, match=f"--angles degrees,{sense}"):
        read("--angles degrees")
    halves = 4 * np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    assert are_same(read(f"--angles degrees,{sense}")[0][0], np.stack([centres - halves, centres + halves], axis=1))


def test_a_direction_may_be_a_vector_from_one_end_with_one_length():
    steps = np.diff(RODS, axis=1)[:, 0]
    write("start_x,start_y,start_z,ux,uy,uz", np.hstack([np.array(RODS)[:, 0], steps]))
    with pytest.raises(rp.InputError, match="--length"):
        read()
    expected = [np.array([a, a + 2 * (b - a) / np.linalg.norm(b - a)]) for a, b in RODS]
    assert are_same(read("--length 2000nm --unit um")[0][0], expected)


def test_folded_centre_lines_are_made_whole_or_refused():
    paths = [path + 50 for path in PATHS]
    write("id,x,y,z", with_ids(path % BOX for path in paths))
    assert are_same(read("--periodic")[0][0], rp.Rods.from_paths(paths, BOX).paths)
    with pytest.raises(rp.InputError, match="give --box and --periodic"):
        read()
    assert are_same(read("--periodic-axes none")[0][0], [path % BOX for path in paths])


@pytest.mark.parametrize(
    "header",
    [
        "# index type X Y Z radius parent",
        "# traced by a program",
        "# this file was traced by a program",
        "# x y z in um for mice",
    ],
)
def test_swc_follows_the_parents_and_parts_branches(header):
    starts = np.cumsum([0, *map(len, PATHS)]) + 1
    rows = [
        [s + k, 3, *x, 0.25, s + k - 1 if k else -1]
        for s, path in zip(starts, PATHS, strict=False)
        for k, x in enumerate(path)
    ]
    write(header, rows, " ")
    assert are_same(read()[0][0], PATHS)
    write(header, [*rows, [999, 3, 50, 50, 50, 0.25, 2]], " ")
    (found,), said = read()
    assert are_same(found, [PATHS[0][:2], PATHS[0][1:], np.array([PATHS[0][1], [50] * 3]), *PATHS[1:]])
    assert "fork at 1 point" in said
    write(header, [*rows, [999, 3, 50, 50, 50, 0.25, 998]], " ")
    with pytest.raises(rp.InputError, match="no point 998"):
        read()


@pytest.mark.parametrize("flags", ["", "--sheet Points"])
def test_avizos_segments_list_their_points(flags):
    book, numbers = openpyxl.Workbook(), RANDOM.permutation(sum(map(len, PATHS)))
    points, segments = book.create_sheet("Points"), book.create_sheet("Segments")
    for sheet, name in ((book.active, "Node ID"), (points, "Point ID")):
        sheet.append([name, "X Coord", "Y Coord", "Z Coord"])
        for number, point in sorted(zip(numbers.tolist(), np.vstack(PATHS).tolist(), strict=True)):
            sheet.append([number, *point])
    segments.append(["Segment ID", "Node ID #1", "Node ID #2", "Point IDs"])
    for k, listed in enumerate(np.split(numbers, np.cumsum(list(map(len, PATHS)))[:-1])):
        segments.append([k, 0, 0, ",".join(map(str, listed))])
    book.save("file")
    assert are_same(read(flags)[0][0], PATHS)


def test_matlab_vectors_matrices_structs_and_cells():
    ends = dict(zip(("xa", "ya", "xb", "yb"), np.reshape(STICKS, (30, 4)).T, strict=True))
    cells = np.array(PATHS, object)
    for variables, flags, expected in (
        (ends | {"xc": np.ones(30), "yc": np.ones(30), "length_x": 100, "junctions": np.ones(7)}, "", STICKS),
        ({"network": ends}, "", STICKS),
        ({"wires": np.reshape(RODS, (30, 6)).T}, "--point-columns 1,2,3,4,5,6", RODS),
        ({"fibres": cells}, "", PATHS),
    ):
        savemat("file", variables, appendmat=False)
        assert are_same(read(flags)[0][0], expected)
    Path("file").write_bytes(Path("file").read_bytes()[:200])
    with pytest.raises(rp.InputError, match="no readable MATLAB"):
        read()


def test_matlab_fields_of_one_name_stay_apart_and_version_4_is_read():
    (x1, y1), (x2, y2) = np.transpose(STICKS, (1, 2, 0))
    savemat("file", {"start": {"x": x1, "y": y1}, "stop": {"x": x2, "y": y2}}, appendmat=False)
    assert are_same(read()[0][0], STICKS)
    savemat("file", {"x1": x1, "y1": y1, "x2": x2, "y2": y2}, appendmat=False, format="4")
    assert are_same(read()[0][0], STICKS)


def test_lines_between_the_rows_part_frames():
    def block(k, path):
        return f"%   fiber f1:{k:04}  0.5\n" + "".join(f"  {k} {x:+} {y:+} {z:+} 0.0\n" for x, y, z in path)

    head = "% frame {}\n% report fiber:point\n% identity posX posY posZ curvature\n"
    frames = PATHS[:12], PATHS[12:]
    Path("file").write_text(
        "".join(head.format(n) + "".join(map(block, range(30), paths)) for n, paths in enumerate(frames))
    )
    assert all(map(are_same, found := read()[0], frames)) and len(found) == 2


def test_settings_and_numbered_points_in_blocks_need_no_flag():
    flat = [path[:, :2] for path in PATHS]
    blocks = (
        "#1\n" + "".join(f"{3 * k} {p} {x} {y} 0 {1000 + 77 * p % 50}.5\n" for p, (x, y) in enumerate(path))
        for k, path in enumerate(flat)
    )
    Path("file").write_text("image\tmat.tif\ngrouping\ttrue\ndimension\t2\n" + "".join(blocks) + "$frame 0\n")
    (found,), said = read()
    assert are_same(found, flat) and "columns 3, 4, 5" in said and "commented out" not in said


def test_counts_and_times_above_tables_of_ends_part_frames():
    rows = [f"C {k} 0.0125 {' '.join(map(str, rod.ravel()))} -1\n" for k, rod in enumerate(RODS)]
    Path("file").write_text("".join(["12\n0.0\n", *rows[:12], "18\n0.5\n", *rows[12:]]))
    assert (
        all(map(are_same, found := read("--point-columns 4,5,6,7,8,9")[0], (RODS[:12], RODS[12:]))) and len(found) == 2
    )


@pytest.mark.parametrize("name", ["Slice", "time"])
def test_a_column_that_runs_along_the_fibres_parts_no_frames(name):
    write(f"fibre,X,Y,Z,{name}", [[k, *point, p] for k, path in enumerate(PATHS) for p, point in enumerate(path)])
    (found,), _ = read()
    assert are_same(found, PATHS)


@pytest.mark.parametrize(
    ("header", "flags", "factors"),
    [
        ("id,x,y,z,Diameter (nm)", "--unit um", (1, 1e-3)),
        ("id,x [A],y [A],z [A],d", "--unit nm", (0.1, 0.1)),
        ("id,x [pix],y [pix],z [pix],Width (nm)", "--unit um --scale 0.5", (0.5, 1e-3)),
        ("id,x (micrometer),y (micrometer),z (micrometer),radius (nm)", "", (1, 2e-3)),
    ],
)
def test_each_column_is_converted_from_its_own_unit(header, flags, factors, rodperc):
    write(header, [[*row, 30] for row in with_ids(PATHS)])
    assert are_same(read(flags)[0][0], [factors[0] * path for path in PATHS])
    assert f"mean diameter {30 * factors[1]:g} " in rodperc(f"analyze file --box 100 {flags}").stderr


@pytest.mark.parametrize("unit", ["pix", "voxel", "a.u."])
def test_a_unit_that_cannot_be_converted_needs_a_scale(unit):
    write(f"id,x [{unit}],y [{unit}],z [{unit}]", with_ids(PATHS))
    with pytest.raises(rp.InputError, match="add --scale"):
        read("--unit nm")


def test_what_disagrees_with_the_geometry_or_lies_outside_is_named():
    lengths = [np.linalg.norm(np.diff(path, axis=0), axis=1).sum() for path in PATHS]
    write("id,x,y,z,Length", [[*row, lengths[row[0]]] for row in with_ids(PATHS)])
    assert are_same(read()[0][0], PATHS)
    write("id,x,y,z,Length", [[*row, 0.2 * lengths[row[0]]] for row in with_ids(PATHS)])
    with pytest.raises(rp.InputError, match=r"about 0\.2 times their length"):
        read()
    assert are_same(read("--length-column none")[0][0], PATHS)
    write("id,x,y,z", with_ids([*PATHS, PATHS[0] + 1e5, PATHS[1][:1]]))
    (found,), said = read()
    assert (
        len(found) == 31 and "1 of 32 fibres lie wholly outside" in said and "1 of 32 fibres are single points" in said
    )
    with pytest.raises(rp.InputError, match=r"32 of 32 fibres lie outside the box.*--origin"):
        read("--origin -500")
    write("id,x,y,z", with_ids(path - 50 for path in PATHS))
    with pytest.raises(rp.InputError, match="--origin"):
        read()
    assert len(read("--origin -50")[0][0]) == 30 > 2 * len(read("--origin 0")[0][0])


@pytest.mark.parametrize("flags", ["", "--id-column id", "--id-column x"])
def test_rows_of_one_point_each_are_never_taken_as_fibres(flags):
    write("id,x,y,z", with_ids(path[:1] for path in PATHS))
    with pytest.raises(rp.InputError, match="nothing joins them") as refusal:
        read(flags)
    assert not advice(str(refusal.value).partition(". For rods")[0]) and len(read("--length 0")[0][0]) == 30


def test_segments_are_joined_if_they_follow_each_other_and_refused_if_they_should():
    write("fibre,x1,y1,z1,x2,y2,z2", [[k // 3, *rod.ravel()] for k, rod in enumerate(RODS)])
    with pytest.raises(rp.InputError, match="do not join"):
        read()
    assert are_same(read("--id-column none")[0][0], RODS)
    write("x1,y1,z1,x2,y2,z2", rows := [[*a, *b] for path in PATHS for a, b in pairwise(path)])
    assert are_same(read()[0][0], PATHS) and len(read("--id-column none")[0][0]) == len(rows)


@pytest.mark.parametrize("third", [lambda z: 1 + z / 100, lambda z: 100 + 997 * z % 40], ids=["width", "brightness"])
def test_a_third_column_with_no_header_that_may_be_something_else_is_no_z(third):
    write("", [[k, x, y, third(z)] for k, x, y, z in with_ids(PATHS)])
    with pytest.raises(rp.InputError, match="--point-columns"):
        read("--id-column 1")


def test_a_row_that_lacks_a_cell_between_spaces_is_refused():
    rows = [[*rod.ravel(), 7] for rod in STICKS]
    del rows[9][1]
    write("x1 y1 x2 y2 brightness", rows, " ")
    with pytest.raises(rp.InputError, match="row 11: it lacks a cell"):
        read()


def test_rows_of_points_with_gaps_in_their_numbers_may_be_only_the_curved_fibres():
    write("Label,x,y,z", [[2 * k, *path.ravel()] for k, path in enumerate(PATHS)])
    with pytest.raises(rp.InputError, match="only the curved") as refusal:
        read()
    assert are_same(read(advice(str(refusal.value)))[0][0], PATHS)


def test_a_spoilt_number_among_pairs_of_rows_is_refused():
    rows = np.reshape(STICKS, (60, 2)).tolist()
    rows[10][0] = rows[31][1] = "(1.25)"
    write("", rows, "\t")
    with pytest.raises(rp.InputError):
        read("--fibre-rows 2")
