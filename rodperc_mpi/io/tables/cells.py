"""A text table or a workbook as rows of cells."""

import csv
import io
import itertools
import re
import unicodedata
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rodperc_mpi.errors import InputError
from rodperc_mpi.io.tables.numbers import UNIT, is_number
from rodperc_mpi.text import decode, read_bytes, suggestion

MAX_BYTES, MAX_ROWS = 200_000_000, 2_000_000
_SAMPLE = 300


@dataclass(frozen=True)
class Line:
    number: int  # as an editor or a spreadsheet shows it
    cells: list[str]  # trimmed, with no empty cells at the end

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """Lines that hold anything. `delimiter` is None for a workbook, and "" for a single column."""

    title: str
    lines: list[Line]
    delimiter: str | None


def _line(number: int, cells: list[str]) -> Line:
    cells = [
        (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).strip(" \t\n\u200b\ufeff") for cell in cells
    ]
    while cells and not cells[-1]:
        cells.pop()
    return Line(number, cells)


def read_tables(path: Path, sheet: str | None, decimal: str | None) -> list[Table]:
    """The table of a text file, or that of each sheet of a workbook."""
    data = read_bytes(path, "table of lengths", MAX_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel workbook; save it as .xlsx or .csv")
    tables = _sheets(data, path, sheet) if data.startswith(b"PK\x03\x04") else [_text_table(data, path, decimal)]
    if not (tables := [table for table in tables if table.lines]):
        raise InputError(f"{path} is empty")
    if max(len(table.lines) for table in tables) > MAX_ROWS:
        raise InputError(f"{path} has over {MAX_ROWS:,} rows; give a histogram of them, with weight_column")
    return tables


def _sheets(data: bytes, path: Path, wanted: str | None) -> list[Table]:
    import openpyxl

    tables = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that openpyxl skips
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some writers record a wrong size
                rows = enumerate(sheet.iter_rows(values_only=True), 1)
                lines = (_line(n, ["" if cell is None else str(cell) for cell in row]) for n, row in rows)
                tables[sheet.title] = Table(f"{path}, sheet {sheet.title!r}", [x for x in lines if x.cells], None)
    except Exception as error:  # a damaged archive can fail in any layer
        raise InputError(f"{path} is no readable .xlsx workbook ({error}); save it again as .xlsx or .csv") from None
    chosen = [table for name, table in tables.items() if wanted is None or name.casefold() == wanted.casefold()]
    if not chosen:
        raise InputError(f"{path} has no sheet {wanted!r}; {suggestion(wanted, tables)}")
    return chosen


def _text_table(data: bytes, path: Path, decimal: str | None) -> Table:
    # A code page can only garble a header here: digits are the same in all of them.
    rows = decode(data, path)[0].split("\n")
    hint = re.fullmatch(r'"?sep=(.)"?\s*', rows[0], re.IGNORECASE)
    rows[0] = "" if hint else rows[0]
    # Comments above the data may hold the header, as NumPy writes it. Those below are skipped.
    start = next((k for k, row in enumerate(rows) if row.strip() and not row.lstrip().startswith("#")), 0)
    above = [row.lstrip("# ") if _starts_with_number(rows[start]) else "" for row in rows[:start]]
    rows = above + ["" if re.match(r"\s*#(?![A-Z/]+[!?0A]|[,;\t])", row) else row for row in rows[start:]]
    delimiter = hint[1] if hint else _delimiter([row for row in rows if row.strip()], decimal)
    try:
        if delimiter == " ":
            lines = [_line(number, _words(row)) for number, row in enumerate(rows, 1)]
        else:
            reader = csv.reader(
                (row + "\n" for row in rows), delimiter=delimiter or "\0", skipinitialspace=True, strict=False
            )
            lines = [_line(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path} is no readable table ({error}); check its quotation marks") from None
    if broken := next(
        (line for line in lines if any(cell.count("\n") > 1 and _holds_rows(cell, delimiter) for cell in line.cells)),
        None,
    ):
        raise InputError(
            f"{path}: a quotation mark before row {broken.number} is not closed, and swallows rows; close it"
        )
    return Table(str(path), [line for line in lines if line.cells], delimiter)


def _starts_with_number(row: str) -> bool:
    return bool(re.match(r'\s*"?[-+.]?\d', row))


def _holds_rows(cell: str, delimiter: str) -> bool:
    return all(re.search(r"\d", row) and delimiter in row for row in cell.split("\n")[1:])


def _words(row: str) -> list[str]:
    """Split at spaces, but keep quoted text whole, and a unit in brackets with its name."""
    return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+(?: (?:\([^)]*\)|\[[^]]*\]))?', row)]


def _delimiter(rows: list[str], decimal: str | None) -> str:
    """The first of tab, semicolon, bar, comma and space that separates the cells of most rows."""
    bare = [
        re.sub(r'"[^"]*"', lambda quoted: "0" if is_number(quoted[0][1:-1]) else "a", row) for row in rows[:_SAMPLE]
    ]
    body = [unicodedata.normalize("NFKC", row).strip(" ") for row in bare if re.search(r"\d", row)][-200:] or bare

    def is_common(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(row)) for row in body) > len(body)

    for delimiter in "\t;|":
        if is_common(re.compile(re.escape(delimiter)).search):
            return delimiter
    if not is_common(is_number):
        # With decimal commas between spaces, some field between commas holds two numbers.
        commas_separate = is_common(
            lambda row: "," in row and not re.search(r"(^|,)[-+.\d]+ +[-+.\d]+( [ \d]*)?(,|$)", row)
        )
        return "," if commas_separate else " "
    # Each row reads as one number. But 3,75 and 10 200 may be two, and only the header can tell.
    header = next(
        (row for row in reversed(list(itertools.takewhile(lambda row: not is_number(row.strip()), bare)))), None
    )
    fields = re.sub(rf"(,| +in|) *[(\[]?{UNIT}[)\]]? *$", "", header or "", flags=re.IGNORECASE)
    if is_common(lambda row: "," in row) and decimal != "," and (header is None or "," in fields):
        return ","
    return " " if is_common(re.compile(r"\d +\d").search) and (header is None or len(_words(fields)) > 1) else ""
