import subprocess
import sys
from pathlib import Path

import pytest
from studies import planned

import rodperc_mpi as rp
from rodperc_mpi.units.parser import number_in

MONO = {"kind": "mono", "length": "1.1 um"}


def one(**keys):
    return planned({"lengths": MONO, "rods": 500, "box": "9um"} | keys)[0]


def from_table(text, **keys):
    Path("a.csv").write_text(text, encoding="utf-8")
    return one(**keys | {"lengths": {"kind": "file", "path": "a.csv", **keys.get("lengths", {})}})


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
    assert (case["unit"], case["mean_length"], case["box"][0]) == (unit, length, side)


def test_a_case_with_units_has_the_bits_of_its_bare_numbers(rodperc):
    rodperc("run --lengths mono:length=1.5um --diameters 30nm --find density --box 5um --realizations 3 -o a.h5")
    rodperc("run --lengths mono:length=1500 --diameters 30 --find density --box 5000 --realizations 3 -o b.h5")
    (with_units,), (bare,) = rp.load("a.h5").summary(), rp.load("b.h5").summary()
    assert with_units == bare | {"unit": "nm"}


def test_a_sweep_names_its_cases_with_their_units():
    cases = planned({"lengths": MONO, "rods": 5000, "diameters": ["1nm", "1 um"], "unit": "nm"})
    assert {case["name"]: case["mean_diameter"] for case in cases} == {
        "case:diameters=1nm": 1,
        "case:diameters=1um": 1000,
    }


@pytest.mark.parametrize(
    "text",
    ["Length (µm)\n2\n4\n", "id,length_um\n1,2\n2,4\n", "Length\n2 um\n4 um\n", "n\tLength\n\tmicrons\n7\t2\n3\t4\n"],
)
def test_a_tables_unit_gives_the_study_units(text):
    assert from_table(text, diameters="30nm", lengths={"column": "length"})["mean_length"] == 3000
    assert from_table(text, box="9000nm", lengths={"column": "length"})["unit"] == "um"
    with pytest.raises(rp.InputError, match=r'box has no unit.*unit = "none"'):
        from_table(text, box=9, lengths={"column": "length"})
    bare = from_table(text, diameters=30, box=900, unit="none", lengths={"column": "length"})
    assert (bare["mean_length"], bare.get("unit")) == (3, None)


def test_each_column_of_a_table_has_its_own_unit():
    text = "Length (um),Diameter (nm)\n2,30\n4,10\n2,30\n"
    paired = from_table(text, lengths={"diameter_column": "diameter"})["lengths"]
    assert (paired["values"], paired["diameters"], paired["weights"]) == ([2000, 4000], [30, 10], [2, 1])
    apart = from_table(text, diameters={"kind": "file", "path": "a.csv"})
    assert (apart["mean_length"], apart["mean_diameter"]) == pytest.approx((8000 / 3, 70 / 3))
    assert "diameters" not in apart["lengths"]


def test_diameters_that_a_table_has_and_a_key_replaces_are_named(rodperc):
    Path("a.csv").write_text("Length (um),Diameter (nm)\n2,30\n4,10\n3,20\n")
    line = "run --lengths a.csv --find density --rods 300 --realizations 1 --overwrite"
    assert "without the diameters in column 'Diameter (nm)'" in rodperc(f"{line} --diameter 50nm").stderr
    assert "with diameters from column 'Diameter (nm)'" in rodperc(line).stderr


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
        ("Length (um)\n2\n4\n", {"diameters": "40nm", "resistance_per_length": 18}, "like 18ohm/um"),
        ("Length (um)\n2\n4\n", {"diameters": "40nm", "unit": "none"}, "unit is none"),
        ("Length (um)\n2\n4\n", {"unit": 5}, "unit must be one of"),
    ],
)
def test_what_is_unclear_is_refused(text, keys, message):
    with pytest.raises(rp.InputError, match=message):
        from_table(text, **keys)


def test_a_bare_resistance_per_length_is_per_the_one_unit():
    for keys in ({"diameters": "0.04um"}, {"diameters": "40nm", "unit": "um"}):
        assert one(**keys, junction_resistance=1, resistance_per_length=18)["resistance_per_length"] == 18


def test_a_run_that_was_begun_with_bare_numbers_names_the_key_that_resumes_it(rodperc):
    Path("a.csv").write_text("Length\n2\n1\n")
    line = "run --lengths a.csv --rods 300 --realizations"
    assert rodperc(f"{line} 2").returncode == 0
    Path("a.csv").write_text("Length (um)\n2\n1\n")
    assert 'unit = "none"' in rodperc(f"{line} 3").stderr
    assert rodperc(f"{line} 3 --unit none").returncode == 0


@pytest.mark.parametrize(
    ("unit", "number", "texts"),
    [
        ("nm", 1100, ["1.1 um", "1.1µm", "1.1×10⁻⁶ m", "11000 Å", "1.1 Microns", "0.0011MM"]),
        ("ohm", 2.2e6, ["2.2Mohm", "2200 kΩ", "2.2 megaohms", "2200 K Ohm", "2.2e9 mohm"]),
        ("S/m", 1.2, ["12 mS/cm", "0.012 S cm–1", "0.012 Scm⁻¹", "1.2e7 nS/cm", "0.012 mho/cm", "0.012 ohm-1 cm-1"]),
        ("ohm m", 0.5, ["50 Ω•cm", "50 OHM-CM", "50 Ωcm", "5e5 ohm mm2/m", "50 cm/S"]),
        ("g/cm3", 1.8, ["1.8 g/cc", "1800 kg m-3", "1.8 g/mL"]),
        ("W/(m K)", 0.2, ["0.2 W/mK", "200 mW/m·K", "0.2 Wm-1K-1", "0.002 W/cm/K", "0.2 W/m°C"]),
        ("m^2 K/W", 1e-8, ["1e-8 m2K/W", "0.01 mm² K W⁻¹", "10 m2K/GW"]),
        ("K/W", 5e6, ["5 K/µW"]),
    ],
)
def test_a_quantity_is_read_by_its_dimension(unit, number, texts):
    assert [number_in(unit, text) for text in texts] == [number] * len(texts)


@pytest.mark.parametrize(
    "text", ["3 S", "3 S/cm2", "3 S/cm-1", "3 MS/CM", "3 ms/cm", "3 S/cm?", "3 S/cm or so", "3,500 S/m", "3 ± 1 S/m"]
)
def test_what_is_not_understood_to_the_last_character_gives_no_number(text):
    assert number_in("S/m", text) == text


def test_ordinary_units_do_not_load_pint():
    Path("a.csv").write_text("id,Fibre length (µm),Diameter_nm,Image name\n1,2,30,a.tif\n2,4,20,b.tif\n", "utf-8")
    keys = {"lengths": "a.csv", "diameter": "10nm", "junction_resistance": "1kohm", "resistivity": "2 uohm cm"}
    keys |= {"volume_fraction": "2%", "filler_density": "1.8 g/cm3", "matrix_density": 1, "rods": 5000}
    code = f"import sys, rodperc_mpi.study.resolve as r; r.resolve({keys}); sys.exit('pint' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
