"""Workbooks and arrays of lengths."""

import re
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from scipy.io import loadmat, savemat
from studies import planned
from tables import single_lengths

import rodperc_mpi as rp

LENGTHS = [412.5, 655.0, 380.2, 1.204, 525.1, 1240.3]
TABLE = [["Length (nm)"], *([x] for x in LENGTHS)]


def write_xlsx(path, sheets, hidden_rows, hidden_sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden_sheets else "visible"
        for row in rows:
            sheet.append(row)
        for number in hidden_rows:
            sheet.row_dimensions[number].hidden = True
    book.save(path)


def write_xls(path, sheets, hidden_rows, hidden_sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        sheet.visibility = int(name in hidden_sheets)
        for r, row in enumerate(rows):
            sheet.row(r).hidden = r + 1 in hidden_rows
            for c, cell in enumerate(row):
                if cell == "#DIV/0!":
                    sheet.row(r).set_cell_error(c, cell)
                else:
                    sheet.write(r, c, xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell)
    book.save(path)


def write_ods(path, sheets, hidden_rows, hidden_sheets):
    def cell(x):
        if isinstance(x, int | float):
            return f'<table:table-cell office:value-type="float" office:value="{x}"><text:p>{x}</text:p>'
        if x.startswith("="):
            return f'<table:table-cell table:formula="of:{x}">'
        error = ' office:string-value="" calcext:value-type="error"' * x.startswith("#")
        return f'<table:table-cell office:value-type="string"{error}><text:p>{x}</text:p>'

    def row(number, cells):
        hidden = ' table:visibility="filter"' * (number in hidden_rows)
        return f"<table:table-row{hidden}>{''.join(cell(x) + '</table:table-cell>' for x in cells)}</table:table-row>"

    spaces = "".join(
        f' xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    tables = "".join(
        f'<table:table table:name="{name}" table:style-name="{"off" if name in hidden_sheets else "on"}">'
        + "".join(row(number, cells) for number, cells in enumerate(rows, 1))
        + '<table:table-row table:number-rows-repeated="1048000">'
        + '<table:table-cell table:number-columns-repeated="1024"/></table:table-row></table:table>'
        for name, rows in sheets.items()
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content{spaces} xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:'
            'xmlns:calcext:1.0"><office:automatic-styles><style:style style:name="off" style:family="table">'
            '<style:table-properties table:display="false"/></style:style></office:automatic-styles><office:body>'
            f"<office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>",
        )


@pytest.fixture(params=[write_xlsx, write_xls, write_ods])
def workbook(request, tmp_path):
    def write(hidden_rows=(), hidden_sheets=(), **sheets):
        path = tmp_path / request.param.__name__.replace("_", ".")
        request.param(path, sheets, hidden_rows, hidden_sheets)
        return path

    return write


def read(path, **options):
    return single_lengths({"kind": "file", "path": path, **options}).record()


def test_numbers_of_a_workbook_need_no_decimal_mark(workbook):
    table = read(workbook(data=TABLE))
    assert (table["values"], table["notes"]) == (sorted(LENGTHS), [])
    assert read(workbook(data=[*TABLE, ["77,5"]]))["values"] == sorted([*LENGTHS, 77.5])
    assert read(workbook(data=[LENGTHS]))["values"] == sorted(LENGTHS)


def test_hidden_rows_are_refused_until_the_user_chooses(workbook):
    path = workbook(data=[*TABLE[:3], [90000], *TABLE[3:]], hidden_rows=[4])
    with pytest.raises(rp.InputError) as refusal:
        read(path)
    note = str(refusal.value)
    assert "hidden" in note and "(row 4)" in note
    skipped, kept = (read(path, hidden_rows=choice) for choice in re.findall(r"hidden_rows = '(\w+)'", note))
    assert skipped["values"] == sorted(LENGTHS) and "left out 1 row(s) that are hidden (row 4)" in skipped["notes"][0]
    assert kept["values"] == sorted([*LENGTHS, 90000]) and not kept["notes"]


def test_hidden_sheets_are_read_only_by_name(workbook):
    old = [["Length"], *([x] for x in range(50, 10, -3))]
    path = workbook(data=TABLE, old=old, hidden_sheets=["old"])
    assert read(path)["values"] == sorted(LENGTHS) and len(read(path, sheet="old")["values"]) == 14
    with pytest.raises(rp.InputError, match="hidden sheet, set sheet to one of 'old'"):
        read(workbook(notes=[["see the log"]], old=old, hidden_sheets=["old"]))
    with pytest.raises(rp.InputError, match="set sheet to one of 'data', 'old'"):
        read(workbook(data=TABLE, old=old))
    assert read(workbook(notes=[[5000, 20]], data=TABLE))["values"] == sorted(LENGTHS)


def test_a_formula_with_no_value_is_named_as_the_cause(workbook):
    computed = [["Pixels", "Length"], *([x, f"=A{k}*2.5"] for k, x in enumerate(LENGTHS, 2))]
    with pytest.raises(rp.InputError, match=r"row 2: .*formula with no stored value"):
        read(workbook(data=computed))


@pytest.mark.parametrize("write", [write_xlsx, write_ods])
def test_a_last_formula_needs_a_value_unless_it_sums_up_the_column(write, tmp_path):
    write(tmp_path / "book", {"data": [*TABLE, ["=AVERAGE(A2:A7)"]]}, (), ())
    table = read(tmp_path / "book")
    assert table["values"] == sorted(LENGTHS) and "row 8" in table["notes"][0]
    write(tmp_path / "book", {"data": [*TABLE, ["=A2*2"]]}, (), ())
    with pytest.raises(rp.InputError, match=r"row 8: .*formula with no stored value"):
        read(tmp_path / "book")


def test_an_error_in_a_cell_is_not_taken_for_an_empty_row(workbook):
    with pytest.raises(rp.InputError, match=r"row 4: .*#DIV/0!"):
        read(workbook(data=[*TABLE[:3], ["#DIV/0!"], *TABLE[3:]]))


def test_a_damaged_workbook_is_refused(workbook):
    path = workbook(data=TABLE)
    path.write_bytes(path.read_bytes()[:600])
    with pytest.raises(rp.InputError, match=r"no readable .xlsx, .xls or .ods"):
        read(path)


def test_a_stray_cell_far_away_is_refused_before_it_takes_all_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = 5, 7
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(rp.InputError, match="stray cells"):
        read(tmp_path / "far.xlsx")


@pytest.mark.parametrize(
    ("array", "options"),
    [
        (np.array(LENGTHS), {}),
        (np.insert(LENGTHS, 2, np.nan), {}),
        (np.array([LENGTHS], ">f8"), {"decimal": ","}),
        (np.array([[2.5] * 6, LENGTHS]).T, {"column": 2}),
        (np.array([(2.5, x) for x in LENGTHS], [("width", float), ("length", float)]), {}),
    ],
)
def test_arrays(array, options, tmp_path):
    np.save(tmp_path / "a.npy", array)
    assert read(tmp_path / "a.npy", **options)["values"] == sorted(LENGTHS)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([5, None]), "Python objects"),
        (np.ones((2, 3, 4)), "shape"),
        (np.array([5, 7j]), "complex"),
        (np.array([np.inf, 5, 7]), "row 1: .*'inf'"),
        (np.array([]), "is empty"),
    ],
)
def test_arrays_of_other_things_are_refused(array, cause, tmp_path):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(rp.InputError, match=cause):
        read(tmp_path / "a.npy")


@pytest.mark.parametrize("suffix", ["xls", "ods", "npy"])
def test_a_table_is_no_study(suffix):
    with pytest.raises(rp.InputError, match="use --lengths"):
        planned(f"lengths.{suffix}")


@pytest.mark.parametrize("version", ["4", "5"])
def test_a_matlab_vector_is_found_beside_shorter_ones(version, tmp_path):
    savemat(tmp_path / "a.mat", {"lengths": LENGTHS, "xlim": [0, 9], "ylim": [0, 5]}, format=version)
    assert read(tmp_path / "a.mat")["values"] == sorted(LENGTHS)


def test_the_workspace_of_a_matlab_function_is_no_variable(tmp_path):
    savemat(path := tmp_path / "a.mat", {"w": np.arange(1, 200, dtype=np.uint8), "L": LENGTHS})
    # MATLAB stores that workspace as an array with no name.
    path.write_bytes(path.read_bytes().replace(b"\1\0\1\0w\0\0\0", b"\1\0\0\0\0\0\0\0"))
    assert "__function_workspace__" in loadmat(path) and read(path)["values"] == sorted(LENGTHS)


def test_matlab_fields_of_one_name_are_chosen_by_their_struct(tmp_path):
    savemat(path := tmp_path / "a.mat", {"before": {"length": LENGTHS}, "after": {"length": np.ones(len(LENGTHS))}})
    with pytest.raises(rp.InputError, match=r"'before\.length', 'after\.length'"):
        read(path)
    assert read(path, column="before.length")["values"] == sorted(LENGTHS)


def test_an_error_names_the_fault_of_each_sheet(workbook):
    log = [["Day", "Humidity"], *([k, 40 + k % 7] for k in range(3, 40))]
    with pytest.raises(rp.InputError, match=r"sheet 'data', row 4: .*#DIV/0!"):
        read(workbook(log=log, data=[*TABLE[:3], ["#DIV/0!"], *TABLE[3:]]))


def test_a_faulty_sheet_is_not_passed_over_for_a_longer_one_with_its_header(workbook):
    with pytest.raises(rp.InputError, match="set sheet to one of 'second', 'first'"):
        read(workbook(first=[*TABLE[:3], ["41O"]], second=TABLE))


def test_a_stray_cell_in_another_sheet_is_no_fault_of_the_chosen_one(tmp_path):
    book = openpyxl.Workbook()
    book.active["XFD1048576"] = 7
    data = book.create_sheet("data")
    for row in TABLE:
        data.append(row)
    book.save(tmp_path / "far.xlsx")
    assert read(tmp_path / "far.xlsx", sheet="data")["values"] == sorted(LENGTHS)
