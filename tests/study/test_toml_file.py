"""Study files as people type and paste them."""

import unicodedata

import pytest
from studies import planned

import rodperc_mpi as rp

CLEAN = """name = "dünne Stäbe"
rods = 500
diameter = "10 nm"
hard = false
lengths = { kind = "bimodal", long = 60.5, short = 20, long_fraction = [0.1, 0.3] }
unit = "nm"
"""


def cases_of(text, folder):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return planned(folder / "study.toml")


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("dünne", unicodedata.normalize("NFD", "dünne")),
        ("dünne ", "dünne\u00a0"),
        ("10 nm", "10\u202fnm"),
        ("bimodal", "Bimodal."),
        ("bimodal", "ｂｉｍｏｄａｌ"),
        ("500", '"500"'),
        ("0.3", '"3E-1"'),
        ("false", '"False"'),
    ],
)
def test_accidents_of_typing_change_nothing(clean, typed, tmp_path):
    assert cases_of(CLEAN.replace(clean, typed), tmp_path) == cases_of(CLEAN, tmp_path)


def test_names_of_files_and_columns_stay_as_they_are(tmp_path):
    (tmp_path / "Wires").write_text("Size,Mass\n5,70\n6,90\n")
    (case,) = cases_of('name = "2"\nlengths = { kind = "file", path = "Wires", column = "Size" }', tmp_path)
    assert (case["name"], case["mean_length"]) == ("2", 5.5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"```toml\n{CLEAN}```\n", "code fence"),
        (CLEAN.replace("rods ", "rods\u00a0"), "line 2.*no-break space"),
        (CLEAN.replace('"nm"', "“nm”"), "left double quotation mark"),
        (CLEAN.replace('"10 nm"', "10 nm"), "that line is 'diameter = 10 nm'"),
        (CLEAN.replace("500", '"10⁵"'), "whole number"),
        ("\n", "is empty"),
    ],
    ids=range(6),
)
def test_what_toml_forbids_is_refused_with_its_cause(text, cause, tmp_path):
    with pytest.raises(rp.InputError, match=cause):
        cases_of(text, tmp_path)
