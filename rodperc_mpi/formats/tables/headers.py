"""What the header of a column of measurements says: which quantity it holds, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass

from rodperc_mpi.formats.tables.names import words
from rodperc_mpi.units import (
    AREAL_MASSES,
    parse_ohm_metres,
    parse_ohms_per_square,
    parse_siemens_per_metre,
    parse_with_unit,
    unit_named,
)

_ERROR = {"error", "errors", "err", "sd", "std", "stdev", "stddev", "sem", "deviation", "uncertainty", "delta", "δ"}
# The words of columns that hold something else, such as the threshold beside the rows of our own tables.
_OTHER = {"c", "critical", "threshold", "table", "theory", "species", "target", "junction", "substrate", "predicted"}
_OTHER |= {"along", "across", "x", "y", "z", "thermal"}
_OHM = r"(?<![^\W_])(?:[umkKMGμ]|kilo|mega)?\s?(?:[oO]hms?|Ω)"


@dataclass(frozen=True)
class Header:
    quantity: str = ""
    factor: float | None = None  # to the quantity's usual unit; None if the header names no unit
    is_error: bool = False
    is_per_cent: bool = False
    is_logarithm: bool = False
    per: tuple[str, int] | None = None  # of a number density: the unit of length, and its power


def _electrical(text: str, said: set[str]) -> tuple[str, float | None]:
    plain = re.sub(r"S[\s·.]*([cm]?m)\^?-1", r"S/\1", text.replace("_per_", "/"))
    if found := re.search(_OHM + r"[\s_]*(?:/|per|_)?[\s_]*(?:[sS]q(?:uare)?|[□◻▢☐])", plain):
        return "sheet_resistance", parse_ohms_per_square("1 " + re.sub(r"(ohms?|Ω).*", r"\1", found[0], flags=re.I))
    if found := re.search(r"(?<![^\W_])([umkKMGμ]?S)\s*[/_]\s*([cm]?m)(?![^\W_])", plain):
        return "conductivity", parse_siemens_per_metre(f"1 {found[1]}/{found[2]}")
    if found := re.search(f"({_OHM})[\\s*.·⋅_-]*([cmuμ]?m)(?![^\\W_])", plain):
        return "resistivity", parse_ohm_metres(f"1 {found[1]} {found[2]}")
    if {"sheet", "resistance"} <= said or said & {"rs", "rsh", "rsheet"} or {"r", "s"} <= said or {"r", "sh"} <= said:
        return "sheet_resistance", parse_ohms_per_square(f"1 {found[0]}") if (found := re.search(_OHM, plain)) else None
    if said & {"conductivity", "sigma", "σ"}:
        return "conductivity", 1.0 if "si" in said else None
    return "resistivity" if "resistivity" in said else "", None


def _loading(text: str, said: set[str]) -> Header:
    lower, per_cent = text.casefold(), "%" in text or bool(said & {"percent", "pct", "cent"})
    units = re.findall(r"[(\[]([^)\]]*)[)\]]", lower)
    has_other_unit = any(
        not re.fullmatch(r"[\s%-]*|(wt|vol|w/w|v/v)[.\s%]*|fraction|(at |@ ?)?\d+ ?nm", x) for x in units
    )
    if found := re.search(r"(?<![^\W_])([muμ]?g)[\s_]*(?:/|per|_)?[\s_]*(c?m)\^?-?2", lower):
        return Header("areal_mass", parse_with_unit(f"1{found[1]}/{found[2]}2", AREAL_MASSES))
    if (found := re.search(r"(?:/|per)[\s_]*([a-zμ]+)\^?([23])|([a-zμ]+)\^?-([23])", lower)) and "g" not in " ".join(
        units
    ):
        unit = unit_named(found[1] or found[3])
        return Header("number_density", 1.0, per=(unit, int(found[2] or found[4]))) if unit else Header()
    is_t = any(re.fullmatch(r"t(\d{3}(nm)?)?", word) for word in said)
    if said & {"transmittance", "transmission", "transparency"} or (is_t and not has_other_unit):
        return Header("transmittance", 0.01 if per_cent else None)
    if has_other_unit:
        return Header()
    if "areal" in said or "amd" in said:
        return Header("areal_mass")
    if re.search(r"\bwt|w/w|_wt|weight|mass", lower) and (per_cent or "fraction" in lower):
        return Header("weight_percent", 1.0 if per_cent else 100.0)
    is_share = per_cent or "fraction" in lower or "covered" in said
    if said & {"phi", "φ", "coverage"} or (re.search(r"vol|v/v|area", lower) and is_share):
        return Header("volume_fraction", 0.01 if per_cent else None)
    return Header("number_density" if {"number", "density"} <= said else "")


def header_of(name: str) -> Header:
    text = unicodedata.normalize("NFKC", name).replace("−", "-")
    said = set(words(re.sub(r"[(\[].*", "", text))) or set(words(text))
    if said & _OTHER:
        return Header()
    is_error = bool(said & _ERROR) or bool(re.match(r"\s*(±|\+/?-|Δ|d[RT]\b)", text))
    quantity, factor = _electrical(text, said | set(words(re.sub(r"[()\[\]]", " ", text))) & {"σ", "sigma"})
    if quantity or not (header := _loading(text, said)).quantity:
        return Header(quantity, factor, is_error, "%" in text, bool(said & {"log", "log10", "lg"}))
    return Header(header.quantity, header.factor, is_error, per=header.per)
