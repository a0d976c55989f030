"""Tables of measurements: what their headers say, and their rows."""

import contextlib
import re

import numpy as np
import openpyxl
import pytest
import xlwt

from rodperc_mpi import InputError
from rodperc_mpi.formats.measurements import Choices, read_measurements

LOADINGS, VALUES = [8, 10, 12, 15], [1.2, 3.1, 5.5, 11]  # wt% and S/m
HEADERS = {
    "transmittance": {
        "T (%)": 0.01,
        "%T": 0.01,
        "Transmittance at 550 nm": None,
        "T@550nm (%)": 0.01,
        "T": None,
        "T550 [%]": 0.01,
        "T (550 nm)": None,
    },
    "areal_mass": {"amd (mg/m²)": 1, "Loading (µg/cm2)": 10, "areal_mass": None, "g m-2": 1000, "areal_mass_mg_m2": 1},
    "weight_percent": {
        "wt%": 1,
        "CNT (wt. %)": 1,
        "weight_percent": 1,
        "mass fraction": 100,
        "Filler content (wt%)": 1,
    },
    "volume_fraction": {
        "vol%": 0.01,
        "φ": None,
        "volume_fraction": None,
        "Area coverage (%)": 0.01,
        "covered area": None,
    },
    "number_density": {"number_density": None, "n (1/µm²)": 1e12, "wires per um^2": 1e12, "n (mm-2)": 1e6},
    "sheet_resistance": {
        **{
            "R (ohm/sq)": 1,
            "Rs (kΩ/□)": 1e3,
            "Sheet resistance": None,
            "Rsh [Ohms per square]": 1,
            "R_s (MΩ/sq.)": 1e6,
        },
        **{"sheet_resistance_ohm_sq": 1, "Sheet resistance (kohm)": 1e3, "Rs (Ω sq-1)": 1},
    },
    "conductivity": {
        "σ (S/cm)": 100,
        "Conductivity [mS/m]": 1e-3,
        "sigma": None,
        "σ (S m⁻¹)": 1,
        "conductivity_S_per_m": 1,
    },
    "resistivity": {"ρ (Ω·cm)": 0.01, "Volume resistivity (ohm m)": 1, "resistivity": None, "rho (mOhm-cm)": 1e-5},
    "": dict.fromkeys(
        [
            "T (°C)",
            "T (K)",
            "Volume (µL)",
            "Conc (mg/mL)",
            "R (ohm)",
            "volume_fraction_c",
            "junction_resistance",
            "Conductivity (S)",
            "Conductivity (ohm cm)",
            "CNT (w/w)",
            "σ ×10³ (S/cm)",
            "σ (MS/CM)",
            "1/ρ (ohm cm)",
            "Rs/Rs0",
            "Rs_k",
            "S/cm x10^-3",
            "time (s)",
        ]
    )
    | dict.fromkeys(["Thermal resistivity", "Speed (rpm)", "t (nm)", "Haze (%)", "filler_density", "Mass (mg)"]),
}


@pytest.mark.parametrize(
    ("quantity", "name"), [(quantity, name) for quantity, names in HEADERS.items() for name in names]
)
def test_a_header_tells_its_quantity_and_its_unit(quantity, name):
    is_value = quantity in ("sheet_resistance", "conductivity", "resistivity")
    if not quantity:
        for other in ("wt%", "ohm/sq"):
            with pytest.raises(InputError, match=r"--(loading|value)-(unit|column)"):
                read_measurements({other: [5, 6], name: [0.5, 0.7]}, Choices(), [])
        return
    number = 50 if HEADERS[quantity][name] == 0.01 else 0.5
    data = read_measurements({"wt%" if is_value else "Rs": [5], name: [number]}, Choices(), [])
    found = (data.quantity, data.values[0]) if is_value else (data.measure, data.loadings[0])
    assert found == (quantity, pytest.approx(number * (HEADERS[quantity][name] or 1)))


def read(tmp_path, text, **choices):
    (path := tmp_path / "m.csv").write_text(text, "utf-8")
    return read_measurements(
        path, Choices(**choices), ["transmittance", "weight_percent", "conductivity", "resistivity"]
    )


@pytest.mark.parametrize(
    ("text", "errors", "note"),
    [
        ("T (%),Rs (ohm/sq)\n90,20\n80,10\n", 0, ""),
        ("Sample;T;Rs (kΩ/sq);±\na;0,9;0,02;0,002\nb;0,8;0,01;0,001\n", 0.1, ""),
        ("T,Rs (ohm/sq),error (%)\n90%,20,5\n80%,10,5\n", 0.05, ""),
        ("T,Rs (ohm/sq),SD of Rs (kohm/sq)\n90,20,0.002\n80,10,0.001\n", 0.1, ""),
        ("T (%),T error,Rs (ohm/sq)\n90,1,20\n80,1,10\n", 0, ""),
        ("T (%),Rs\n90,20 ± 2\n80,(1 +/- 0.1)×10¹\n", 0.1, ""),
        ("T (%),Rs\n90,0.02k\n80,10¹\n", 0, ""),
        ("T (%),Rs (Ω/□),Relative error\n90,20,0.1\n80,0.01 kΩ,0.1\n", 0.1, ""),
        ("Films of May\n\nT\tRs\n%\tohm/sq\n97\tn.d.\n90\t20\n95\t\n80\t10\n", 0, "2 row(s) with no reading"),
        ("T (%),SD,Rs (ohm/sq)\n90,2,20\n80,1,10\n", 0, ""),
        ("T (%),log Rs (ohm/sq)\n90,1.30103\n80,1\n", 0, ""),
        ("covered area,T (%),Rs (ohm/sq)\n0.1,90,20\n0.2,80,10\n", 0, ""),
    ],
)
def test_forms_of_one_table_give_the_same_measurements(tmp_path, text, errors, note):
    data = read(tmp_path, text)
    assert (data.measure, data.quantity) == ("transmittance", "sheet_resistance") and note in " ".join(data.notes)
    assert np.array([data.loadings, data.values, data.errors]) == pytest.approx(
        np.array([[0.9, 0.8], [20, 10], [errors] * 2])
    )


@pytest.mark.parametrize(
    ("text", "words", "choices"),
    [
        ("a,b\n90,20\n80,10\n", "--loading-unit", {"loading_unit": "transmittance %", "value_unit": "ohm/sq"}),
        ("T (%),R (ohm)\n90,20\n80,10\n", "ohm/sq", None),
        (
            "T (%),Rs before,Rs after\n90,30,20\n80,20,10\n",
            "set --value-column to one of",
            {"value_column": "Rs after"},
        ),
        ("T (%),Rs\n90,0\n80,10\n", "row 2: 'Rs' is 0", None),
        ("T (%),Rs\n90,20\n,15\n80,10\n", "row 3", None),
        ("T,Rs\n90%,20\n0.8,10\n", "row 3: .*unit", None),
        ("T (%),Rs\n0.9,20\n0.8,10\n", "--loading-unit", {"loading_unit": "transmittance"}),
        ("T (%),Rs (kohm/sq)\n90,2M\n80,10\n", "row 2: .*unit", None),
        ("T (%),Rs\n90,2 ± 1×10²\n80,10\n", "row 2", None),
        ("CNT (wt%),S/m\n0.08,20\n10%,10\n", "row 2: .*unit", None),
        ("T (%),Rs\n90,<5\n80,10\n", "row 2", None),
        ("T (%),Rs,SD (a.u.)\n90,20,1\n80,10,1\n", "--error-column none", {"error_column": "none"}),
        ("T (%),Rs,n,SD\n90,20,3,2\n80,10,3,1\n", "any of 'SD' hold the errors", {"error_column": "SD"}),
        ("T (%),Rs (ohm/sq) x1000\n90,20\n80,10\n", "--value-unit", {"value_unit": "ohm/sq"}),
        (
            "CNT,Hardener (wt%),S/m\n1,30,20\n2,31,10\n",
            "--loading-column",
            {"loading_column": 1, "loading_unit": "wt%"},
        ),
        ("a,b (wt%),S/m\n1.5,30,20\n2,30,10\n", "--loading-column", {"loading_column": 1, "loading_unit": "phr"}),
    ],
)
def test_what_is_unclear_is_refused_and_the_advice_helps(tmp_path, text, words, choices):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)
    if choices:
        assert read(tmp_path, text, **choices).values.tolist() == [20, 10]


def test_insulators_are_kept_and_cells_with_no_reading_are_not(tmp_path):
    data = read(tmp_path, "T (%),Rs\n99.8,9.9E+37\n99.7,OVER\n99.6,n.d.\n99.5,> 2 MΩ\n99.4,9.91E+37\n98,140\n")
    assert data.insulates.tolist() == [True, True, True, False] and "no reading (row 4, 6)" in data.notes[0]
    assert data.read.endswith("row 7 has the sheet_resistance 140 ohm/sq at transmittance 0.98")
    assert read(tmp_path, "wt%,σ (S/m),SD\n0,0,0\n1,<1e-12,\n2,5,1\n").insulates.tolist() == [True, True, False]


@pytest.mark.parametrize("labels", [["PC", "PC", "PA6", "PA6"], ["PC", "", "PA6", ""], ["PC", "pc.", "PA6", "PA6"]])
def test_labels_that_repeat_over_loadings_are_series_or_are_said_not_to_be(labels):
    table = {"Matrix": labels, "wt%": [1, 2, 1, 3], "S/m": VALUES}
    with pytest.raises(InputError, match="--series-column 'Matrix'"):
        read_measurements(table, Choices(), [])
    assert list(read_measurements(table, Choices(series_column="none"), []).by_series()) == [None]
    series = read_measurements(table, Choices(series_column="matrix"), []).by_series()
    assert {label: each.values.tolist() for label, each in series.items()} == {"PC": VALUES[:2], "PA6": VALUES[2:]}


def test_remarks_on_some_rows_of_one_curve_are_no_series():
    table = {"wt%": [1, 2, 3, 4], "S/m": VALUES, "Notes": ["noisy", "", "repolished", ""]}
    assert list(read_measurements(table, Choices(), []).by_series()) == [None]


@pytest.mark.parametrize(("style", "stored"), [("0%", 0.01), ("0.0 %", 0.01), ('0"%"', 1)])
def test_a_workbooks_cells_are_in_per_cent_where_it_shows_them_so(style, stored, tmp_path):
    book, old_book = openpyxl.Workbook(), xlwt.Workbook()
    old_sheet = old_book.add_sheet("data")
    for row, cells in enumerate([("wt%", "S/m"), *zip(np.multiply(LOADINGS, stored).tolist(), VALUES, strict=True)]):
        book.active.append(cells)
        book.active.cell(row + 1, 1).number_format = style
        old_sheet.write(row, 0, cells[0], xlwt.easyxf(num_format_str=style))
        old_sheet.write(row, 1, cells[1])
    book.save(tmp_path / "m.xlsx")
    old_book.save(tmp_path / "m.xls")
    for name in ("m.xlsx", "m.xls"):
        assert read_measurements(tmp_path / name, Choices(), []).loadings == pytest.approx(LOADINGS)


def random_table(random):
    """The rows of LOADINGS and VALUES in random units, notations and layout, and their delimiter."""

    def pick(*choices):
        return choices[random.integers(len(choices))]

    delimiter = pick(",", ";", "\t")
    mark = "." if delimiter == "," else pick(".", ",")
    raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

    def power_of_ten(exponent):
        return pick(f"10^{exponent}", "10" + str(exponent).translate(raised))

    def number(x):
        digits, exponent = f"{x:.7e}".split("e")
        times = digits + pick("×", " x ", "·") + power_of_ten(int(exponent))
        return pick(f"{x:.8g}", f"{x:.7E}", times).replace(".", mark)

    prefix, factor = pick(("", 1), ("m", 1e-3), ("µ", 1e-6), ("u", 1e-6), ("n", 1e-9), ("k", 1e3), ("M", 1e6))
    length, metres = pick(("m", 1), ("cm", 1e-2), ("mm", 1e-3))
    ohm = prefix + pick("ohm", "Ohm", "Ω") + pick(" ", "·", "-", "*", "•", ".") + length
    siemens = prefix + "S" + pick("/{}", " {}-1", " {}–1", "·{}⁻¹", " per {}", " {}^-1").format(length)
    name, unit, values = pick(
        (pick("Conductivity", "σ", "sigma at 25 °C"), siemens, np.divide(VALUES, factor / metres)),
        ("Conductivity", pick("1/{}", "1/({})", "({})^-1").format(ohm), np.multiply(VALUES, factor * metres)),
        (pick("Volume resistivity", "ρ"), ohm, np.divide(1 / (factor * metres), VALUES)),
    )
    layout = pick("{} ({})", "{} [{}]", "{} ({})" if not unit[0].isalpha() else "{} / {}", "row", "cells", "column")
    if "{}" in layout and not unit.startswith("1/") and random.random() < 0.3:
        exponent = pick(-6, -3, 2, 4)
        unit, values = f"{power_of_ten(exponent)} {unit}", values / 10.0**exponent
    if layout != "cells" and random.random() < 0.3:
        word, function = pick(("log", np.log10), ("ln", np.log), ("log10", np.log10), ("-log", lambda x: -np.log10(x)))
        name, values = f"{word} {name}", function(values)
    share, loadings = pick(
        (pick("wt%", "wt. %", "% w/w", "weight percent"), LOADINGS),
        ("mass fraction", np.divide(LOADINGS, 100)),
        ("phr", [100 * x / (100 - x) for x in LOADINGS]),
    )
    cells = list(map(number, values))
    if layout == "row":
        columns = [["CNT", share, *map(number, loadings)], [name, unit, *cells]]
    else:
        header = layout.format(name, unit) if "{}" in layout else name
        cells = [f"{cell} {unit}" for cell in cells] if layout == "cells" and unit[0].isalpha() else cells
        columns = [[f"CNT ({share})", *map(number, loadings)], [header, *cells]][:: pick(1, -1)]
        if layout == "column" or (layout == "cells" and not unit[0].isalpha()):
            columns.append(["Unit", *[unit] * len(cells)])
    return [list(row) for row in zip(*columns, strict=True)], delimiter


def test_a_table_in_any_unit_is_read_right_and_with_a_stray_character_right_or_not_at_all(tmp_path):
    random, refused, trials = np.random.default_rng(1), 0, 300

    def check(rows, delimiter):
        text = "\n".join(delimiter.join(row) for row in rows)
        data = read(tmp_path, text)
        if not data.has_unit:  # `fit` refuses that, for rods with units
            raise InputError(text)
        conductivities = data.values if data.quantity == "conductivity" else 1 / data.values
        assert (data.measure, data.quantity != "sheet_resistance") == ("weight_percent", True), text
        assert [*data.loadings, *conductivities] == pytest.approx(LOADINGS + VALUES, rel=1e-5), text

    for _ in range(trials):
        rows, delimiter = random_table(random)
        check(rows, delimiter)
        # These make no other number or unit of a text, as a digit or the letter of a prefix would.
        stray = random.choice(list("?†‡~§&!$jé)(]₂①"))
        row = rows[random.integers(len(rows))]
        column = random.integers(len(row))
        # A misspelt `log` is just another word of a name.
        logarithm = re.match(r"-?(log10|log|ln) |", row[column])
        place = random.integers(logarithm.end(), len(row[column]) + 1)
        row[column] = row[column][:place] + stray + row[column][place:]
        refused += 1
        with contextlib.suppress(InputError):
            check(rows, delimiter)
            refused -= 1
    assert 0.7 * trials < refused < trials
