"""Tables of measurements: what their headers say, and their rows."""

import numpy as np
import pytest

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.tables.headers import header_of
from rodperc_mpi.formats.tables.measurements import Choices, read_measurements

HEADERS = {
    "transmittance": {
        "T (%)": 0.01,
        "%T": 0.01,
        "Transmittance at 550 nm": None,
        "T@550nm (%)": 0.01,
        "T": None,
        "T550 [%]": 0.01,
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
    "number_density": {"number_density": None, "n (1/µm²)": 1, "wires per um^2": 1, "density (mm-2)": 1},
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
            "time (s)",
        ]
    )
    | dict.fromkeys(["Thermal conductivity", "Speed (rpm)", "t (nm)", "Haze (%)", "filler_density", "Mass (mg)"]),
}


@pytest.mark.parametrize(
    ("quantity", "name"), [(quantity, name) for quantity, names in HEADERS.items() for name in names]
)
def test_a_header_tells_its_quantity_and_its_unit(quantity, name):
    header = header_of(name)
    assert (header.quantity, header.factor, header.is_error) == (
        quantity,
        pytest.approx(HEADERS[quantity][name]),
        False,
    )


def read(tmp_path, text, **choices):
    (path := tmp_path / "m.csv").write_text(text)
    return read_measurements(path, Choices(**choices), ["transmittance"])


@pytest.mark.parametrize(
    ("text", "errors", "note"),
    [
        ("T (%),Rs (ohm/sq)\n90,20\n80,10\n", 0, ""),
        ("Sample;T;Rs (kΩ/sq);±\na;0,9;0,02;0,002\nb;0,8;0,01;0,001\n", 0.1, ""),
        ("T,Rs (ohm/sq),error (%)\n90%,20,5\n80%,10,5\n", 0.05, ""),
        ("T,Rs (ohm/sq),SD of Rs (kohm/sq)\n90,20,0.002\n80,10,0.001\n", 0.1, "taken as per cent"),
        ("T (%),T error,Rs (ohm/sq)\n0.9,1,20\n0.8,1,10\n", 0, "taken as fractions"),
        ("Films of May\n\nT\tRs\n%\tohm/sq\n97\tOL\n90\t20\n95\t>1e9\n80\t10\n", 0, "2 row(s) with no reading"),
        ("SD,T (%),Rs (ohm/sq)\n2,90,20\n1,80,10\n", 0, "'SD' is not used"),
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
        ("a,b\n90,20\n80,10\n", "needs a column with a header like", None),
        ("T (%),R (ohm)\n90,20\n80,10\n", "ohm/sq", None),
        ("T (%),Rs before,Rs after\n90,30,20\n80,20,10\n", "set value_column to one of", {"value_column": "Rs after"}),
        ("T (%),Rs\n90,0\n80,10\n", "row 2: 'Rs' is 0", None),
        ("T (%),Rs\n90,20\n,15\n80,10\n", "row 3", None),
        ("T,Rs\n90%,20\n0.8,10\n", "only some cells", None),
    ],
)
def test_what_is_unclear_is_refused_and_the_advice_helps(tmp_path, text, words, choices):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)
    if choices:
        assert read(tmp_path, text, **choices).values.tolist() == [20, 10]
