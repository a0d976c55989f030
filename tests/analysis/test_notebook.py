"""Results are tables in a notebook, and plain data everywhere else."""

import json
import math
import pickle
from xml.etree import ElementTree

import pandas as pd
import pytest

import rodperc_mpi as rp
from rodperc_mpi.analysis.notebook import MOST_ROWS, NotebookRows
from rodperc_mpi.text import with_error

pytestmark = pytest.mark.filterwarnings("ignore::rodperc_mpi.StudyWarning")
NAME = "<script>a & b</script>"
RODS = {"kind": "mono", "length": 2}


def page(shown):
    return ElementTree.fromstring(f"<div>{shown._repr_html_().replace('&nbsp;', ' ')}</div>")


def lines(shown):
    return [[cell.text or "" for cell in line] for line in page(shown).find("table")]


def records(shown):
    header, *body = lines(shown)
    return [dict(zip(header, line, strict=True)) for line in body]


def estimate(row, key):
    return with_error(row[key], row[f"{key}_error"]).replace("+-", "±")


@pytest.fixture(scope="module")
def results():
    return rp.run(name=NAME, lengths=RODS, rods=[100, 200, 400], realizations=12)


def test_results_show_each_estimate_with_its_error(results):
    for shown, case in zip(records(results), results.values(), strict=True):
        assert shown["delta_c"] == estimate(case.summary(), "delta_c")
        assert "delta_c_error" not in shown
        assert dict(lines(case)) == shown


def test_names_and_warnings_are_shown_as_text(results):
    crowded = rp.run(name=NAME, lengths=RODS, diameters=1, rods=200, number_density=1, realizations=4)
    case = crowded[NAME]
    assert records(crowded)[0]["name"] == NAME
    for shown in crowded, case:
        assert page(shown).find("p").text == f"Warning: {case.warnings[0]}"
    for shown in results, case, NotebookRows([{NAME: [NAME]}]):
        assert page(shown).find(".//script") is None
        assert NAME in "".join(page(shown).itertext())


def test_a_case_with_no_realizations_says_so():
    stopped = rp.run(lengths=RODS, rods=1000, realizations=100_000, walltime=1e-6)
    for shown in stopped, stopped["case"]:
        assert "unfinished" in page(shown).find("p").text


def test_a_curve_is_a_table(monkeypatch):
    row = {"volume_fraction": 0.01234, "volume_fraction_error": 0.00021, "weight_percent": math.nan}
    monkeypatch.setattr("rodperc_mpi.api.answer", lambda *_: [row, {"sheet_resistance": math.inf}])
    curve = rp.conductivity_curve(RODS, 0.1, volume_fraction=0.1, junction_resistance=1, ranks=1)
    assert lines(curve) == [["volume_fraction", "sheet_resistance"], ["0.01234 ± 0.00021", ""], ["", "inf"]]


def test_rows_stay_plain_data(results):
    assert (type(results.summary()), type(results.summary()[0])) == (list, dict)
    for rows in NotebookRows(results.summary()), rp.extrapolate(results):
        plain = [dict(row) for row in rows]
        assert rows == plain
        assert repr(rows) == repr(plain)
        assert json.dumps(rows) == json.dumps(plain)
        assert pd.DataFrame(rows).equals(pd.DataFrame(plain))
        assert b"rodperc" not in pickle.dumps(rows)
        assert repr(pickle.loads(pickle.dumps(rows))) == repr(plain)


def test_long_and_altered_lists():
    rows = NotebookRows({"n": n} for n in range(MOST_ROWS + 5))
    assert len(records(rows)) == MOST_ROWS
    assert f"of {MOST_ROWS + 5} rows" in page(rows).find("p").text
    rows.append(3)
    assert rows._repr_html_() is None
