from pathlib import Path

import pytest

import rodperc_mpi as rp
from rodperc_mpi.study.resolve import resolve

MONO = {"kind": "mono", "length": "1.1 um"}


def one(**keys):
    return resolve({"lengths": MONO, "rods": 500, "box": "9um"} | keys)[0]


def from_table(text, **keys):
    Path("a.csv").write_text(text, encoding="utf-8")
    return one(**keys | {"lengths": {"kind": "file", "path": "a.csv", **keys.get("lengths", {})}}).material


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("keys", "unit", "length", "side"),
    [
        ({}, "um", 1.1, 9),
        ({"diameters": "30nm"}, "nm", 1100, 9000),
        ({"diameters": {"kind": "uniform", "min": "1 Å", "max": "3 nm"}}, "angstrom", 11_000, 90_000),
        ({"core_diameter": "30nm", "unit": "mm"}, "mm", 0.0011, 0.009),
        ({"unit": "µm", "box": 7, "gap": "5nm"}, "um", 1.1, 7),
        ({"gap": 0, "persistence_length": "500nm"}, "um", 1.1, 9),
    ],
)
def test_results_are_in_the_unit_or_the_diameters_or_the_lengths(keys, unit, length, side):
    case = one(**keys)
    assert (case.material.unit, case.material.distribution.mean, case.sample.box[0]) == (unit, length, side)


def test_a_case_with_units_has_the_bits_of_its_bare_numbers(rodperc):
    rodperc("run --lengths mono:length=1.5um --diameters 30nm --find density --box 5um --realizations 3 -o a.h5")
    rodperc("run --lengths mono:length=1500 --diameters 30 --find density --box 5000 --realizations 3 -o b.h5")
    (with_units,), (bare,) = rp.load("a.h5").summary(), rp.load("b.h5").summary()
    assert with_units == bare | {"unit": "nm"}


def test_a_sweep_names_its_cases_with_their_units():
    cases = resolve({"lengths": MONO, "rods": 5000, "diameters": ["1nm", "1 um"], "unit": "nm"})
    assert {case.name: case.material.mean_diameter for case in cases} == {
        "case:diameters=1nm": 1,
        "case:diameters=1um": 1000,
    }


@pytest.mark.parametrize(
    "text",
    ["Length (µm)\n2\n4\n", "id,length_um\n1,2\n2,4\n", "Length\n2 um\n4 um\n", "n\tLength\n\tmicrons\n7\t2\n3\t4\n"],
)
def test_a_tables_unit_is_converted_once_units_are_in_use(text):
    assert from_table(text, diameters="30nm", lengths={"column": "length"}).distribution.mean == 3000
    bare = from_table(text, diameters=30, box=900, lengths={"column": "length"})
    assert (bare.distribution.mean, bare.unit) == (3, None)


def test_each_column_of_a_table_has_its_own_unit():
    text = "Length (um),Diameter (nm)\n2,30\n4,10\n2,30\n"
    sizes = from_table(text, lengths={"diameter_column": "diameter"}).sampler.sizes
    assert (sizes.moment(1, 0), sizes.moment(1, 1)) == pytest.approx((8000 / 3, 160_000 / 3))
    sizes = from_table(text, diameters={"kind": "file", "path": "a.csv"}).sampler.sizes
    assert sizes.moment(1, 1) == pytest.approx(8000 / 3 * 70 / 3)


def test_a_run_with_units_resumes_without_its_table(rodperc):
    Path("a.csv").write_text("Length (um),Width (nm)\n2,30\n1,10\n")
    line = "run --lengths a.csv,diameter_column=Width --find density --rods 300 --realizations"
    assert rodperc(f"{line} 2").returncode == 0
    Path("a.csv").unlink()
    assert rodperc(f"{line} 3").returncode == 0


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("Length\n2\n4\n", {}, "a.csv has no unit"),
        ("Length (um)\n2\n4\n", {"lengths": {"scale": 1000}}, "leave out lengths.scale"),
        ("Length (px)\n2\n4\n", {"unit": "nm"}, "a pixel's size"),
        ("Length (um)\n2\n4\n", {"diameters": 30}, "diameters has no unit"),
        ("Length (um)\n2\n4\n", {"diameters": "30 feet"}, "unit of diameters must be one of"),
        ("Length (um)\n2\n4\n", {"diameters": "-3nm"}, "must be from 0"),
        ("Length (um)\n2\n4\n", {"unit": 5}, "unit must be one of"),
    ],
)
def test_what_is_unclear_is_refused(text, keys, message):
    with pytest.raises(rp.InputError, match=message):
        from_table(text, **keys)
