import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from studies import planned
from tables import single_lengths

import rodperc_mpi as rp
from rodperc_mpi.model.distributions import spread_of

LENGTHS = [87.4, 63.48, 1204.5, 79.0, 131.25, 55.1]
MEAN = "270.12"


def rows(form, decimal="."):
    return "".join(form.format(k=k, x=str(x).replace(".", decimal)) + "\n" for k, x in enumerate(LENGTHS, 1))


def read(text, tmp_path, encoding="utf-8", **options):
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    return single_lengths({"kind": "file", "path": tmp_path / "table.csv", **options}).record()


TABLES = {
    "one column": "Length\n" + rows("{x}"),
    "no header": rows("{x}"),
    "row numbers and no header": rows("{k},{x}"),
    "ImageJ": " ,Area,Mean,Min,Max,Angle,Length\n" + rows("{k},3.5,101.2,7,255,-33.7,{x}"),
    "ImageJ with tabs": " \tLabel\tAngle\tLength\n" + rows("{k}\timage 1.tif\t-33.7\t{x}"),
    "semicolons and decimal commas": "Nr;Länge (µm);Höhe\n" + rows("{k};{x};3,1", ","),
    "one column of decimal commas": "LENGTH [nm]\n" + rows("{x}", ","),
    "unit after a comma": "Length, nm\n" + rows("{x}", ","),
    "quoted decimal commas": "id,length_nm\n" + rows('{k},"{x}"', ","),
    "Excel's separator hint": "sep=;\nwidth;length\n" + rows("2;{x}"),
    "title, notes and empty rows": "Lengths of batch 3\nMagnification,5000\n\nid,Length,w\n\n" + rows("{k},{x},2\n,,"),
    "title over one column": "Length data, batch 3\n\nLength (nm)\n" + rows("{x}"),
    "row of units": "Height\tLength\nnm\tnm\n" + rows("3.1\t{x}"),
    "NumPy": "# width length\n" + rows("  2.5   {x}") + "# end\n",
    "spaces and units in the header": "Width (nm) Length (nm)\n" + rows("2.5 {x}"),
    "spaces and decimal commas": "width length\n" + rows("2,5 {x}", ","),
    "R": '"length" "width"\n' + rows('"{k}" {x} 2'),
    "units in the cells": "size\n" + rows("{x} nm"),
    "thousands": "a;Length\n" + rows("{k};{x}", ",").replace("1204", "1.204"),
    "length beside its error": "FiberLength_nm,Length error\n" + rows("{x},0.5"),
}


@pytest.mark.parametrize("name", TABLES)
def test_tables_as_people_save_them(name, tmp_path):
    for encoding, newline in (("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")):
        table = read(TABLES[name].replace("\n", newline), tmp_path, encoding)
        assert (table["values"], table["weights"], table["notes"]) == (sorted(LENGTHS), [1] * 6, [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n" + rows("{x},2.5"), "Set column to one of 'a', 'b'"),
        ("Length (px),Length (nm)\n" + rows("{x},2.5"), "which column"),
        ("Diameter\n" + rows("{x}"), "which column"),
        (rows("{x}", ","), 'decimal = ","'),
        ("Length\n1,204\n987\n", "thousands"),
        ("Length\n>90\n" + rows("{x}"), "row 2: .*'>90'"),
        ("8O.4\n" + rows("{x}"), "row 1: .*'8O.4'"),
        ("id,Length\n0,oops\n" + rows("{k},{x}"), "row 2: .*'oops'"),
        ("id,Length,Note\n" + rows("{k},{x},").replace("79.0,", ",79.0"), "row 5: .*shifted"),
        ("id,Width,Length\n" + rows("{k},2,{x}").replace("2,79.0", "79.0"), "row 5: .*shifted"),
        ("id,Length\n" + rows("{k},{x}").replace("4,79", "4;79"), "row 5: .*shifted"),
        ("id Length Width\n" + rows("{k} {x} 2").replace("79.0", ""), "row 5: it lacks a cell"),
        ("Length Width Note\n" + rows("{x} 2 bent").replace("79.0", ""), "row 5: it lacks a cell"),
        ("id,Length\n" + rows("{k},{x}").replace("79.0", "-79"), "row 5: .*at least 0"),
        ("id,Length\n" + rows("{k},{x}").replace("79.0", "79,5"), "row 5: it has 3 cells"),
        ("Length\n" + rows("{x}") + "#DIV/0!\n", "row 8"),
        ("Length\n" + rows("{x}") + "1.2 µm\n", "row 2: .*unit"),
        ("Length (nm)\n" + rows("{x}") + "1.2 kg\n", "row 8: .*unit"),
        ("Length (nm)\n" + rows("{x}") + "412 ± 3\n", "row 8: .*one number"),
        ("Length (nm)\n" + rows("{x}") + "412²\n", "row 8"),
        ("Mean length\n" + rows("{x}"), "seems to hold averages"),
        *(
            (f"{header}\n" + rows("{x}"), "unit of column .* is not understood.*scale")
            for header in (
                "Length (rod)",
                "Length (nm2)",
                "Length ×100 (nm)",
                "Length (50 nm)",
                "Length nm (um)",
                "Length 10nm",
            )
        ),
        ("Length\n" + rows("{x}") + MEAN + "\n", "row 8: 270.12 is the mean"),
        ("Length\n" + rows("{x}") + "\n270\n455.1\n", "row 9: 270 is the mean"),
        ("Length\n" + rows("{x}") + "1620.73\n", "is the sum"),
        ("Length,Count\n" + rows("{x},{k}"), "looks like a histogram"),
        ("Length,Tubes\n100,10\n200,60\n300,30\n", "looks like a histogram"),
        ("Length,Number (%)\n100,10\n200,60\n400,30\n", "looks like a histogram"),
        ("Length (nm),Unit\n412,nm\n1.2,um\n", "not understood"),
        ('id,Length,note\n1,5,"open\n' + rows("{k},{x},a"), "quotation mark"),
        ("just words\n", "no numbers"),
        ("\n\n", "is empty"),
    ],
)
def test_doubtful_tables_are_refused_by_row_or_with_the_candidates(text, message, tmp_path):
    with pytest.raises(rp.InputError, match=message):
        read(text, tmp_path)


def test_rows_that_are_left_out_are_named(tmp_path):
    text = " ,Label,Length\n" + rows("{k},,{x}") + f"7,Mean,{MEAN}\n8,SD,458.5\n9,Min,55.1\n10,Max,1204.5\n11,note,\n"
    table = read(text, tmp_path)
    assert table["values"] == sorted(LENGTHS)
    assert "4 row(s) labelled as statistics (row 8, 9, 10, 11)" in table["notes"][0] and "row 12" in table["notes"][1]


@pytest.mark.parametrize("unmeasured", ["4,,3,", "4,,,not measured", "4,", "4", "4,NA,3,", "4,NaN,3,", "4,-,-,"])
def test_a_particle_that_was_not_measured_is_left_out_and_counted(unmeasured, tmp_path):
    text = "id,Length,Diameter,Note\n" + rows("{k},{x},{k},").replace("4,79.0,4,", unmeasured)
    table = read(text, tmp_path)
    assert (table["values"], table["diameters"]) == ([55.1, 63.48, 87.4, 131.25, 1204.5], [6, 2, 1, 5, 3])
    assert (
        len(table["notes"]) == 1 and "left out 1 row(s) with no value in column 'Length' (row 5)" in table["notes"][0]
    )


@pytest.mark.parametrize(
    ("values", "cause"), [([412], "the only one"), ([412, 0, 655], "is 0"), ([100, 300, 500, 300], "may be the mean")]
)
def test_a_row_that_may_be_no_rod_is_read_only_if_that_is_stated(values, cause, tmp_path):
    text = "\n".join(["Length", *map(str, values)])
    with pytest.raises(rp.InputError, match=f"{cause}.*id_column = 'none'"):
        read(text, tmp_path)
    table = read(text, tmp_path, id_column="none")
    assert spread_of(table).distribution.mean == pytest.approx(np.mean(values)) and not table["notes"]


def test_options_settle_what_is_ambiguous(tmp_path):
    assert read(rows("{x}", ","), tmp_path, decimal=",")["values"] == sorted(LENGTHS)
    assert read("a,B (nm)\n" + rows("2.5,{x}"), tmp_path, column="b")["values"] == sorted(LENGTHS)
    assert read(rows("2.5,{x}"), tmp_path, column=2)["values"] == sorted(LENGTHS)
    assert spread_of(read(rows("{x}"), tmp_path, scale=1e-3, max=0.07)).distribution.mean == pytest.approx(0.05929)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("from,to,n\n10,20,1\n20,30,0\n30,40,3\n", {}),
        ("length,n\n10-20,1\n20 – 30,0\n30-40,3\n", {}),
        ("length,n\n10,1\n20,0\n30,3\n40,\n", {}),
        ("index,bin start,n\n0,10,1\n1,20,0\n2,30,3\n", {}),
        ("upper edge,n\n20,1\n30,0\n40,3\n", {}),
        ("length,n\n10,1\n20,0\n30,3\n", {"bins": "lower"}),
        ("length,n\n20,1\n30,0\n40,3\n", {"bins": "upper"}),
        ("length,n\n20,1\n30,0\n40,3\n>40,0\n", {}),
        ("length,n\n15,1\n25,0\n35,3\n>40,0\n", {}),
        ("length,n\n15,1\n25,0\n35,3\n", {}),
    ],
)
def test_histograms_by_edges_or_centres(text, options, tmp_path):
    lengths = spread_of(table := read(text, tmp_path, weight_column="n", **options)).distribution
    square = (15**2 + 3 * 35**2) / 4 + (100 / 12 if "upper" in table else 0)
    assert (lengths.mean, lengths.moment(2)) == pytest.approx((30, square))
    assert ("upper" in table) != ("15,1" in text)
    assert all("left out" in note for note in table["notes"])
    sample = lengths.sample(4000, np.random.SFC64(1))
    assert (sample.mean(), (sample**2).mean()) == pytest.approx((30, square), rel=1e-4)


@pytest.mark.parametrize(
    ("text", "stated", "means"),
    [
        ("Length,n\n10,1\n20,3\n30,\n", {}, {"edges": 22.5, "centers": 17.5}),
        ("Length,n\n10,1\n20,3\n", {"bins": "edges"}, {"centers": 17.5, "lower": 22.5, "upper": 12.5}),
        ("Bin,n\n10,1\n20,3\n", {}, {"centers": 17.5, "lower": 22.5, "upper": 12.5}),
        ("Length,n\n10,1\n20,3\n>50,0\n", {}, {"centers": 17.5, "lower": 22.5, "upper": 12.5}),
        ("Length,n\n10,1\n20,3\noverflow,0\n", {}, {"centers": 17.5, "lower": 22.5, "upper": 12.5}),
        ("Length,n\n0,1\n10,3\n", {}, {"centers": 7.5, "lower": 12.5}),
    ],
)
def test_bins_that_the_table_leaves_open_are_refused_with_the_choices(text, stated, means, tmp_path):
    with pytest.raises(rp.InputError) as refusal:
        read(text, tmp_path, weight_column="n", **stated)
    for bins, mean in means.items():
        assert f"bins = {bins!r}" in str(refusal.value)
        assert spread_of(read(text, tmp_path, weight_column="n", bins=bins)).distribution.mean == pytest.approx(mean)


@pytest.mark.parametrize(
    "text",
    [
        "Length (x100 nm)\n4.1\n12\n",
        "Length / 10⁻⁷ m\n4.1\n12\n",
        "Length\n410 nm\n1.2 µm\n",
        "Length,Width,Unit\n410,3,nm\n1.2,0.004,microns\n",
        "Length\tWidth\nnm\tnm\nby AFM\tby TEM\n4.1×10²\t3\n1200\t4\n",
    ],
)
def test_lengths_come_exactly_from_any_unit_and_notation(text, tmp_path):
    table = read(text, tmp_path)
    assert (table["values"], table["unit"]) == ([410, 1200], "nm")
    assert single_lengths(tmp_path / "table.csv").remarks()[0][0].endswith("the first is 410 nm")


def test_a_scale_settles_a_unit_that_is_not_understood(tmp_path):
    assert spread_of(read("Length (ticks)\n2\n4\n", tmp_path, scale=10)).distribution.mean == 30


def test_counts_that_may_mislead_are_refused(tmp_path):
    text = "Length,Count,Volume (%),Cumulative\n100,1,10,10\n200,3,60,70\n300,1,30,100\n"
    with pytest.raises(rp.InputError, match="weight_column = 'none'"):
        read(text, tmp_path, column="Length")
    assert spread_of(read(text, tmp_path, weight_column="none")).fibres == 3
    with pytest.raises(rp.InputError, match="by number"):
        read(text, tmp_path, weight_column=3)
    with pytest.raises(rp.InputError, match="as if cumulative"):
        read("Length,n\n1,5\n2,40\n3,90\n4,100\n", tmp_path, weight_column="n")
    with pytest.raises(rp.InputError, match="is cumulative"):
        read(text, tmp_path, weight_column=4)


def test_no_output_replaces_an_input(rodperc):
    Path("a.csv").write_text("Length\n5\n7\n")
    Path("a.toml").write_text("rods = 100")
    for output in ("a.csv", "./a.toml"):
        assert "replace the input" in rodperc(f"run a.toml --lengths a.csv --overwrite -o {output}").stderr


def test_a_workbook_with_notes_on_another_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Measured on Monday"])
    for title in ("data", "more"):
        sheet = book.create_sheet(title)
        for row in [
            ["Batch 3"],
            [],
            [None, "Length (nm)", "Width"],
            *([None, x, 2] for x in LENGTHS),
            ["Mean", 270.1, 2],
        ]:
            sheet.append(row)
        book.save(tmp_path / f"{title}.xlsx")
    table = single_lengths(tmp_path / "data.xlsx").record()
    assert table["values"] == sorted(LENGTHS) and "sheet 'data'" in table["read"] and "row 10" in table["notes"][0]
    with pytest.raises(rp.InputError, match="set sheet"):
        single_lengths(tmp_path / "more.xlsx")
    assert "'more'" in single_lengths({"kind": "file", "path": tmp_path / "more.xlsx", "sheet": "More"}).read


def test_a_run_says_what_it_read_and_resumes_without_the_file(rodperc):
    Path("my lengths.csv").write_text("id,Length\n" + rows("{k},{x}"))
    line = "run --lengths 'file:path=my lengths.csv,scale=0.01' --rods 500 --json --realizations"
    first = rodperc(f"{line} 2")
    assert "read 6 lengths from column 'Length' of my lengths.csv: <L> = 2.7012, L_w = 9.1" in first.stderr
    Path("my lengths.csv").write_text("Length\n5\n7\n")
    assert "lengths.values was" in rodperc(f"{line} 3").stderr
    Path("my lengths.csv").unlink()
    assert json.loads(rodperc(f"{line} 3").stdout)[0]["realizations"] == 3
    assert rodperc(f"{line} 3 -o other.h5").returncode == 2


@pytest.mark.parametrize("command", ["loading --precision 0.2 --ranks 1 --store", "run --rods 999 --realizations 1 -o"])
def test_a_table_that_is_gone_is_not_replaced_by_that_of_another_material(command, rodperc):
    for folder in "ab":
        Path(folder).mkdir()
        Path(folder, "rods.toml").write_text('lengths = "lengths.csv"\ndiameter = 1')
    Path("a/lengths.csv").write_text("Length\n5\n7\n")
    assert rodperc(f"{command} work.h5 a/rods.toml").returncode == 0
    assert "cannot read the table b/lengths.csv" in rodperc(f"{command} work.h5 b/rods.toml").stderr


def test_a_table_that_is_gone_is_not_guessed_among_several_of_its_name(rodperc):
    line = "run --lengths a.csv --rods 999 --realizations 1 --name"
    for name, length in (("first", 5), ("second", 6)):
        Path("a.csv").write_text(f"Length\n{length}\n7\n")
        assert rodperc(f"{line} {name}").returncode == 0
    Path("a.csv").unlink()
    assert "holds several tables of that name" in rodperc(f"{line} third").stderr


def test_a_path_in_a_study_starts_from_the_studys_folder(tmp_path):
    (tmp_path / "a.txt").write_text(rows("{x}"))
    (tmp_path / "study.toml").write_text('lengths = { kind = "file", path = "a.txt" }')
    assert planned(tmp_path / "study.toml")[0]["mean_length"] == pytest.approx(np.mean(LENGTHS))


@pytest.mark.parametrize(
    ("header", "values"),
    [
        *((f"No,Length\n{units}", [41, 65, 72]) for units in ("-,nm", ",nm", "n/a,nm", "index,nm", "#,(nm)")),
        *((header, [41, 65, 72]) for header in ("No,Length (nm)\n-----", "No,nm", "Fibre,nm")),
        *((header, [1.41, 2.65, 3.72]) for header in ("Length, nm", "Length, nm\n-----", "Tubes, dry\nLength\nnm")),
        *((header, [1.41, 2.65, 3.72]) for header in ("Fibre, nm", "Length, SEM\nnm", "Length (nm), SEM\n-----")),
    ],
)
def test_the_row_of_names_tells_two_whole_numbers_from_one_with_a_decimal_comma(header, values, tmp_path):
    table = read(f"{header}\n1,41\n2,65\n3,72\n", tmp_path)
    assert (table["values"], table["unit"]) == (values, "nm")


def test_a_name_with_a_remark_over_numbers_with_commas_is_refused_until_the_mark_is_given(tmp_path):
    text = "Length (nm), SEM\n3,75\n4,25\n12,5\n"
    with pytest.raises(rp.InputError, match="name two columns"):
        read(text, tmp_path)
    assert read(text, tmp_path, decimal=",")["values"] == [3.75, 4.25, 12.5]
    assert (
        read(text, tmp_path, decimal=".")["values"]
        == read(text.replace("SEM", "Width"), tmp_path)["values"]
        == [3, 4, 12]
    )


def test_a_column_may_be_named_like_a_missing_value(tmp_path):
    assert read("Sample,A1,operator\nID,Length (um),Nd\n1,3.75,2\n2,4.5,3\n3,6,1\n", tmp_path)["values"] == [
        3.75,
        4.5,
        6,
    ]
