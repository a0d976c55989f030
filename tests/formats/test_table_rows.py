"""Each row of a table is a header, a rod, or left out with a word; and advice leads to the right reading."""

import re
from argparse import Namespace

import numpy as np
import pytest
from studies import planned
from tables import single_lengths

import rodperc_mpi as rp
from rodperc_mpi.cli.flags import study_flags

LENGTHS = [412.5, 655.0, 380.2, 910.7, 525.1, 1240.3]
RODS = {"values": sorted(LENGTHS), "weights": [1] * 6}
CENTRES = {"values": [100, 200, 300], "weights": [12, 30, 17]}
EDGES = {"values": [0, 100, 200], "upper": [100, 200, 300], "weights": [12, 30, 17]}


def rows(form, lengths=LENGTHS):
    return "".join(form.format(k=k, x=x, w=10 + k % 4 / 8) + "\n" for k, x in enumerate(lengths, 1))


def points(form, lengths=LENGTHS):
    return "".join(form.format(k=k, x=x, p=p) + "\n" for k, x in enumerate(lengths, 1) for p in range(k + 1))


@pytest.fixture
def read(tmp_path):
    def read(text, settings=""):
        """With settings as they are typed after the file's name."""
        (tmp_path / "t.csv").write_text(text)
        flags = study_flags(Namespace(lengths=f"{tmp_path / 't.csv'}{settings}"))
        return single_lengths(flags["lengths"]).record()

    return read


def content(table):
    return {key: table[key] for key in ("values", "upper", "weights") if key in table}


def advice(message):
    """The settings that a message offers, in its order."""
    value = r"""'[^']*'|"[^"]*"|\d+"""
    offers = []
    for key, values, more in re.findall(
        rf"[Ss]et (\w+) (?:=|to one of) ((?:(?:{value})(?:, )?)+)(?: and (\w+ = (?:{value})))?", message
    ):
        offers += [f",{key}={each}" + (f",{more}" if more else "") for each in re.findall(value, values)]
    return [re.sub("""['"]""", "", offer).replace(" = ", "=") for offer in offers]


@pytest.mark.parametrize(
    ("text", "settings", "said"),
    [
        ("412.5,\n" + rows("{x},{w}", LENGTHS[1:]), ",column=1", "6 lengths"),
        ("412.5\t1.5\n655\t2.5\n" + rows("{x}\t", LENGTHS[2:]), ",column=1", "6 lengths"),
        ("6\n" + rows("{x},{w}"), ",column=1", "above the table .row 1"),
        (",\n3.5,\n" + rows("{w},{x}"), ",column=2", "at the start .row 2"),
        ("# 90000\n" + rows("{x}"), "", "commented out .row 1"),
        ("# seed 5\n" + rows("{x},{w}"), ",column=1", "comments in row 1"),
        ("Length\n" + rows("{x}") + "#90000\n# end\n", "", "comments in row 9.*commented out .row 8"),
        ("id,Length\n" + rows("#{k},{x}"), "", "6 lengths"),
        ("Batch 3\nZoom,5000\n\nid,Length\n" + rows("{k},{x}"), "", "titles or comments in row 1, 2"),
        ("Length,\n" + rows("{x},{k}"), "", "6 lengths"),
        ("id,Length\n-,-\n" + rows("{k},{x}"), "", "6 lengths"),
        (",".join(map(str, LENGTHS)) + "\nmeasured on Monday\n", "", "read across, without row 2"),
        ("Length nm Width nm\n" + rows("{x} {w}"), "", "'Length nm'"),
        ("Width nm Length nm\n" + rows("{w} {x}"), "", "'Length nm'"),
        ("id,Length,glass 30 wt 01.tif\n" + rows("{k},{x},0.{k}", sorted(LENGTHS)), "", "6 lengths"),
        ("No,Length\n4,380.2\n1,412.5\n6,525.1\n2,655\n5,910.7\n3,1240.3\n", "", "6 lengths"),
        ("Name,Length\n" + rows("a{k},{x}") + "thin_average,687\nSD of all,320\n", "", "statistics .row 8, 9"),
        ("Name,Length\n" + rows("std_{k},{x}"), "", "6 lengths"),
        ("Label,Length\n" + rows("AVG_stack:{x},{x}"), "", "6 lengths"),
        ("Method,Length\n" + rows("SEM,{x}", LENGTHS[:3]) + rows("TEM,{x}", LENGTHS[3:]), "", "6 lengths"),
        ("Length,Note\n412.5,above average\n" + rows("{x},", LENGTHS[1:]), "", "6 lengths"),
        *((mark.join(map(str, LENGTHS)), "", "row 1, read across") for mark in (",", ";", "\t", " ", ", ")),
        (",".join(map(str, LENGTHS)), ",column=1", "read across"),
        ("Length (nm)\n" + ",".join(map(str, LENGTHS)), "", "row 2, read across"),
        ("Length (nm)," + ",".join(map(str, LENGTHS)), "", "'Length .nm.'"),
        ("L1,L2,L3,L4,L5,L6\n" + ",".join(map(str, LENGTHS)), "", "read across"),
        ("Width,1,2,3,2,1,3\nLength," + ",".join(map(str, LENGTHS)), "", "'Length'"),
        ("Frame,Contour ID,Pos.,Length\n" + points("1,1{k},{p},{x}"), "", "left out 21 row.*'Contour ID'"),
        ("fiber,x,length\n" + points("f{k},{p}.5,{x}"), "", "left out 21 row"),
        ("id,x,length\n" + "".join(rows(f"{{k}},{p}.5,{{x}}") for p in range(3)), "", "left out 12 row"),
        ("id,x,length\n" + rows("{k},1.5,{x}\n{k},2.5,"), "", "left out 6 row"),
        ("id,length\n" + points("{k},{x}", LENGTHS[:3]) + points("{k},{x}", LENGTHS[3:]), "", "left out 12 row"),
        (points("{k},{p},{x}"), ",column=3,id_column=1", "left out 21 row"),
    ],
)
def test_every_row_is_accounted_for(text, settings, said, read):
    table = read(text, settings)
    assert content(table) == RODS
    assert re.search(said, " ".join([table["read"], *table["notes"]]))


@pytest.mark.parametrize(
    "text",
    [
        "id,Length\n1,5\n2,5\n3,5\n4,7\n",
        "Length\n5\n5\n5\n7\n",
        "Sample ID,Length\n1,5\n1,5\n1,5\n2,7\n",
        "Fibre,Length\nglass,5\nglass,5\nglass,5\ncarbon,7\n",
        "Image,id,Length\na,1,5\nb,1,5\nc,1,5\nd,1,7\n",
        "Skeleton ID,Branch length\n1,5\n1,7\n2,5\n3,5\n",
    ],
)
def test_equal_lengths_of_different_rods_all_count(text, read):
    assert content(read(text)) == {"values": [5, 7], "weights": [3, 1]}


@pytest.mark.parametrize(
    ("text", "settings", "cause"),
    [
        *(
            ("Group,Length,Count\nthin_average,88,40\nthin_std,21,40\nthick_average,131,15\n", more, "only statistics")
            for more in ("", ",column=Length", ",weight_column=Count")
        ),
        ("Sample,A,B\nMean,88.1,40\nSD,21.5,12\n", "", "only statistics"),
        ("long axis: 36.7nm\narea, axis\n41.2511.30\n44.1010.90\n", "", "row 3: '41.2511.30' cannot be read"),
        ("the long axis is 36.7\n", "", "is text, not a table"),
        ("Zoom,5000\n" + rows("{k},{x}"), ",column=2", "row 1: 'Zoom'"),
        ("5000\n" + rows("{x},{w}"), ",column=1", "row 1: '5000' may start a title"),
        ("5000,\n\n" + rows("{x},{w}"), ",column=1", "row 1: '5000' may start a title"),
        ("Width,Length\n" + rows("{w},{x}") + "Stabw,325.4\n", "", "row 8: 'Stabw'"),
        ("Length,n\n<100,12\n100-110,30\n110-120,3\n", ",weight_column=n", "row 2: .*no lower edge"),
        ("id,Length\n" + rows("{k},{x}") + "Stabw,325.4\n", "", "row 8: 'Stabw'"),
        ("about 412.5,655.0,380.2,910.7\n", "", "column 1: .*about"),
        (">2000\n" + rows("{x}"), "", "row 1: .*'>2000'"),
        ("id,Length\n1,5.5\n2,6.5\n\nid,Width,Length\n" + rows("{k},{w},{x}"), "", "second table"),
        ("412.5,655.0,oops1,910.7\n", ",column=1", "column 3: .*oops1"),
        ("id,Length\n" + points("{k},{x}") + "6,1240.4\n", "", "row 29: rod 6 .* 1240.4, but 1240.3"),
        ("Length,n\n0-100,12\n100-200,30\n> 200,3\n", ",weight_column=n", "row 4: .*no upper edge"),
        ("Length,n\n0,12\n100,30\ninf,\n", ",weight_column=n", "row 3: .*no upper edge"),
    ],
)
def test_a_refusal_names_the_cause_and_offers_no_wrong_way_round(text, settings, cause, read):
    with pytest.raises(rp.InputError, match=cause) as refusal:
        read(text, settings)
    assert all("none" in offer for offer in advice(str(refusal.value)))


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("0,\n100,12\n200,30\n300,17\n", EDGES),
        ("0,12\n100,30\n200,17\n300,\n", EDGES),
        ("100,12\n200,30\n300,17\n", CENTRES),
        ("0,100,12\n100,200,30\n200,300,17\n", EDGES),
        ("from,to,n\n0,100,12\n100,200,30\n200,300,17\n", EDGES),
        ("from,to,n\n0,100,12\n100,200,30\n200,300,17\n300,inf,0\n", EDGES),
        ("from,to,n\n0,100,12\n100,200,30\n200,300,17\n300,,0\n", EDGES),
        ("Length,Cumulative count,Count\n100,12,12\n200,42,30\n300,59,17\n", CENTRES),
        ("Length,Volume fraction,Count\n100,0.1,12\n200,0.5,30\n300,0.4,17\n", CENTRES),
        ("Length,Width,Tubes\n100,5,12\n200,6,30\n300,5,17\n", CENTRES),
        ("Bin,Frequency\n100,12\n200,30\n300,17\nMore,0\n", EDGES),
        ("Bin,Frequency\n0,0\n100,12\n200,30\n300,17\nMore,0\n", EDGES),
        ("Length,Count\n0,12\n100,30\n200,17\n≥ 300,0\n", EDGES),
        ("Length,Count\n<100,12\n100-200,30\n200-300,17\n", EDGES),
        *(
            (f"Length,Count\n0-100,12\n100-200,30\n200-300,17\n{last}\n", EDGES)
            for last in ("> 300,0", "300+,", "More,0")
        ),
        (rows("{x}").replace(".", ","), RODS),
        ("size,size\n" + rows("{x},{w}"), RODS),
    ],
)
def test_the_first_advice_leads_to_the_right_reading(text, right, read):
    with pytest.raises(rp.InputError) as refusal:
        read(text)
    assert content(read(text, advice(str(refusal.value))[0])) == right


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("Length,Weight\n" + rows("{x},{w}"), ""),
        ("Length (px),Length (nm)\n" + rows("{w},{x}"), ""),
        ("Fiber length Width\n" + rows("{x} {w}"), ""),
        ("length\twidth\n" + rows("1{k}\t{x}\t{w}"), ""),
        ("a,b\n" + rows("{w},{x}"), ",column=c"),
    ],
)
def test_one_of_the_offered_settings_gives_the_rods(text, settings, read):
    with pytest.raises(rp.InputError) as refusal:
        read(text, settings)
    offers = [offer if "weight" in offer else f"{offer},weight_column=none" for offer in advice(str(refusal.value))]
    assert [content(read(text, offer)) for offer in offers].count(RODS) == 1


def test_advice_on_ids_goes_both_ways(read):
    text = "Snake,x,Length\n" + points("{k},{p}.5,{x}")
    with pytest.raises(rp.InputError) as refusal:
        read(text)
    one_each, every_row = (read(text, offer) for offer in advice(str(refusal.value)))
    assert content(one_each) == RODS and sum(every_row["weights"]) == 27 and not every_row["notes"]
    text = text.replace("Snake", "Fibre")
    assert sum(read(text, advice(read(text)["notes"][0])[0])["weights"]) == 27


def test_whole_numbers_in_one_row_are_no_thousands(read):
    for text in ("412,655,380", "Length\n412,655,380", "Length\n412 655 380"):
        assert read(text)["values"] == [380, 412, 655]


def test_a_point_among_whole_numbers_may_mark_thousands(read):
    with pytest.raises(rp.InputError, match="set decimal"):
        read("Length\n412\n655\n1.240\n")
    assert read("Length\n412\n655\n1.240\n", ",decimal=,")["values"] == [412, 655, 1240]


def random_table(random):
    """Known lengths in an ordinary layout: the text, the settings that its owner would give, and the lengths."""

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def chance(p):
        return random.random() < p

    places = pick(0, 1, 2, 3)
    lengths = np.round(random.lognormal(pick(2, 4, 6.5), 0.5, pick(4, 7, 30, 250)) + 1, places)
    lengths = (np.sort(lengths) if chance(0.2) else lengths).tolist()
    delimiter = pick(",", ",", ";", "\t", " ")
    mark = "," if delimiter != "," and chance(0.3) else "."

    def number(x, places=places):
        return f"{x:.{places}f}".replace(".", mark)

    if chance(0.08):
        return pick("", "Length\n", "Length" + delimiter) + delimiter.join(map(number, lengths)), "", lengths
    name, ids = pick("Length", "length_nm", "Length (µm)", "L", "FiberLength"), pick("id", "Contour_ID", "Fiber")
    has_header, first = chance(0.75), pick(0, 1, 17)
    extra = {
        "Width": lambda k: number(random.uniform(5, 15), 1),
        "Angle": lambda k: number(random.uniform(-90, 90), 2),
        "Image": lambda k: f"scan_{k // 5}.tif",
        "Frame": lambda k: str(1 + k // 3),
    }
    columns = {key: cell for key, cell in extra.items() if chance(0.3)} | {name: lambda k: number(lengths[k])}
    order = list(random.permutation(list(columns)))
    if has_ids := chance(0.5):
        columns[ids], order = lambda k: str(first + k), [ids, *order]
    has_points = has_ids and has_header and chance(0.3)
    body = [
        [columns[key](k) for key in order]
        for k in range(len(lengths))
        for _ in range(random.integers(1, 6) if has_points else 1)
    ]
    if order[-1] != name and len(order) > 1:
        for cells in (cells for k, cells in enumerate(body) if chance(0.3 if k == 0 else 0.03)):
            cells[-1] = ""
    if order[0] != name and chance(0.25):
        for label, value in ((pick("Mean", "all_average"), np.mean(lengths)), ("SD", np.std(lengths))):
            body.append([label, *(number(value) if key == name else "0" for key in order[1:])])
    lines = [delimiter.join(cells) for cells in body]
    if chance(0.15):
        lines.insert(random.integers(1, len(lines)), pick("", "# second image", "# " + lines[0]))
    if has_header:
        lines.insert(0, delimiter.join(order))
    if chance(0.3):
        lines.insert(0, pick("Batch 3\n", "# made on 2024-05-06", "typical size: 36.7 nm", f"Zoom{delimiter}5000\n"))
    settings = "" if has_header or len(order) == 1 else f",column={order.index(name) + 1}"
    return "\n".join(lines) + "\n", settings, lengths


@pytest.mark.long
def test_random_layouts_give_their_lengths_or_a_refusal(read):
    random, refused, trials = np.random.default_rng(1), 0, 500
    for _ in range(trials):
        text, settings, lengths = random_table(random)
        try:
            table = read(text, settings)
        except rp.InputError:
            refused += 1
            continue
        assert np.repeat(table["values"], np.array(table["weights"], int)).tolist() == sorted(lengths), text[:400]
    assert refused < 0.15 * trials


@pytest.mark.parametrize(
    "text",
    [
        "index,length_nm,ep_count,kink_angles\n" + rows("{k},{x},2,154.7;100.4;{w}"),
        "index,length_nm,ep_count,kink_count\n" + rows("{k},{x},2,{k}"),
        ",xc,length,ends\n" + rows('{k},0.5,{x},"[[0.50057 0.78714]\n [0.51742 {w}]]"'),
        "% made by a script\n% width length\n" + rows("{w} {x}"),
        "Name,Length\n" + rows('5" wafer {k},{x}'),
    ],
)
def test_lists_counts_and_quotes_in_other_columns_do_no_harm(text, read):
    table = read(text)
    assert content(table) == RODS and not table["notes"]


@pytest.mark.parametrize("name", ["Size (um)", "x", "Feret"])
def test_counts_are_never_taken_for_sizes(name, read):
    text = f"{name},Count\n1,12\n2,30\n3,17\n"
    with pytest.raises(rp.InputError, match="weight_column") as refusal:
        read(text)
    assert content(read(text, advice(str(refusal.value))[0])) == CENTRES | {"values": [1, 2, 3]}


@pytest.mark.parametrize(("more", "mean"), [({}, 3), ({"column": 1}, 3), ({"scale": 10}, 30)])
def test_radii_are_doubled_once(more, mean, tmp_path):
    (tmp_path / "r.csv").write_text("Radius_Values,Frequency\n0,0\n1,7\n2,7\n3,0\n")
    keys = {"lengths": {"kind": "mono", "length": 50}, "rods": 100, "box": 900}
    diameters = {"kind": "file", "path": tmp_path / "r.csv"} | more
    assert planned(keys | {"diameters": diameters | {"weight_column": 2}})[0]["mean_diameter"] == mean
    with pytest.raises(rp.InputError, match="radii are doubled anyway"):
        planned(keys | {"diameters": diameters | {"weight_column": 2, "scale": 2}})
    if "column" not in more:
        with pytest.raises(rp.InputError, match="weight_column = 'Frequency'"):
            planned(keys | {"diameters": diameters})


def test_wires_that_ridge_detection_has_split_are_refused_until_the_pieces_are_asked_for(read):
    text = "Contour ID,Length,Class\n" + rows("{k},{x},no_junc")
    assert not read(text)["notes"]
    text = text.replace("no_junc", "both_junc", 1)
    with pytest.raises(rp.InputError, match="split wires") as refusal:
        read(text)
    assert content(read(text, advice(str(refusal.value))[0])) == RODS
