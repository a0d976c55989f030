"""A text table as rows of cells."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.tables.cells import Line, Table
from rodperc_mpi.formats.tables.names import LENGTH, words
from rodperc_mpi.formats.tables.numbers import UNIT, is_number
from rodperc_mpi.formats.tables.options import Options
from rodperc_mpi.text import decode

_SAMPLE = 300
# A spreadsheet's error, or a cell that holds only the sign, as the header of the rows' numbers does.
_NO_COMMENT = re.compile(r"#(?:N/A|[A-Z/]+[!?0]|[,;\t])")


def text_table(data: bytes, path: Path, options: Options) -> Table:
    # A code page can only garble a header here: digits are the same in all of them.
    rows = decode(data, path)[0].split("\n")
    hint = re.fullmatch(r'"?sep=(.)"?\s*', rows[0], re.IGNORECASE)
    rows[0] = "" if hint else rows[0]
    comments = _comments(rows)
    # Comments above the data may hold the header, as NumPy writes it.
    start = next((k for k, row in enumerate(rows) if row.strip() and k + 1 not in comments), 0)
    may_head = _starts_with_number(rows[start])
    for number, text in comments.items():
        rows[number - 1] = text if may_head and number <= start and not _is_data(text) else ""
    delimiter = hint[1] if hint else _delimiter([row for row in rows if row.strip()], options)
    try:
        if delimiter == " ":
            lines = [Line.of(number, _words(row)) for number, row in enumerate(rows, 1)]
        else:
            reader = csv.reader(
                (row + "\n" for row in rows), delimiter=delimiter or "\0", skipinitialspace=True, strict=False
            )
            lines = [Line.of(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path} is no readable table ({error}); check its quotation marks") from None
    for line in lines if len(lines) < len(rows) else ():
        if any(_holds_rows(cell, delimiter) for cell in line.cells):
            raise InputError(
                f"{path}: a quotation mark before row {line.number} is not closed, and swallows rows; close it"
            )
    return Table(
        str(path),
        [line for line in lines if line.cells],
        delimiter,
        comments=frozenset(number for number, text in comments.items() if text),
        commented_out=frozenset(number for number, text in comments.items() if _is_data(text)),
    )


def _comments(rows: list[str]) -> dict[int, str]:
    """The text of each comment, by its row. Errors such as #N/A, and ids such as #7, are no comments."""
    marked = {number: row.strip() for number, row in enumerate(rows, 1) if "#" in row and row.lstrip()[0] == "#"}
    ids = {number for number, row in marked.items() if re.match(r"#\d+[,;\t ]", row)}
    if ids and not any(map(_starts_with_number, rows)):
        marked = {number: row for number, row in marked.items() if number not in ids}
    return {number: rows[number - 1].lstrip("# ") for number, row in marked.items() if not _NO_COMMENT.match(row)}


def _is_data(text: str) -> bool:
    fields = re.split(r"[,;|\s]+", text.strip(",;| \t"))
    return 2 * sum(map(is_number, fields)) > len(fields)


def _starts_with_number(row: str) -> bool:
    return bool(re.match(r'\s*"?[-+.]?\d', row))


def _holds_rows(cell: str, delimiter: str) -> bool:
    return "\n" in cell and all(_is_row(row, delimiter) for row in cell.split("\n")[1:])


def _is_row(text: str, delimiter: str) -> bool:
    return any(map(is_number, text.split(delimiter))) and delimiter in text if delimiter else is_number(text)


def _words(row: str) -> list[str]:
    """Split at spaces, but keep quoted text whole, and a unit in brackets with its name."""
    if not re.search(r'["(\[]', row):
        return row.split()
    return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+(?: (?:\([^)]*\)|\[[^]]*\]))?', row)]


def _has_decimal_commas(row: str) -> bool:
    """Whether a row parts at its spaces into several cells, with commas only inside numbers."""
    cells = [cell for cell in row.split() if not re.fullmatch(UNIT, cell)]
    return len(cells) > 1 and all(re.fullmatch(r"-?\d+,\d+", cell) for cell in cells if "," in cell)


def _delimiter(rows: list[str], options: Options) -> str:
    """The first of tab, semicolon, bar, comma and space that separates the cells of most rows."""
    bare = [
        re.sub(r'"[^"]*"', lambda quoted: "0" if is_number(quoted[0][1:-1]) else "a", row) for row in rows[:_SAMPLE]
    ]
    body = [unicodedata.normalize("NFKC", row).strip(" ") for row in bare if re.search(r"\d", row)][-200:] or bare

    def is_common(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(row)) for row in body) > len(body)

    # A title or two would outvote a single row of numbers.
    if len(lists := [row for row in body if _is_data(row)]) == 1 and len(re.split(r"[,;|\s]+", lists[0])) > 3:
        body = lists
    for delimiter in "\t;|":
        if is_common(re.compile(re.escape(delimiter)).search):
            return delimiter
    if not is_common(is_number):
        # With decimal commas between spaces, some field between commas holds two numbers.
        commas_separate = is_common(
            lambda row: "," in row and not re.search(r"(^|,)[-+.\d]+ +[-+.\d]+( [ \d]*)?(,|$)", row)
        )
        is_headed = any("," in row and not re.search(r"\d", row) for row in bare)
        return "," if commas_separate and (is_headed or not is_common(_has_decimal_commas)) else " "
    # A lone row such as 412,655,380 is a list, not millions.
    if len(numbers := [row for row in body if is_number(row)]) == 1 and re.search(r"([, ])\d+\1", numbers[0]):
        return "," if numbers[0].count(",") > 1 else " "
    # Each row reads as one number. But 3,75 and 10 200 may be two, and only the header can tell.
    header = next(
        (row for row in reversed(list(itertools.takewhile(lambda row: not is_number(row.strip()), bare)))), None
    )
    # Who chooses a column by its number sees several, so words above them that name no length are a title.
    is_numbered = isinstance(options.column, int) or isinstance(options.weight_column, int)
    if header and is_numbered and LENGTH.isdisjoint(words(header)) and re.search(r"\d", header):
        header = None
    if header is None and is_common(re.compile(r"\d +\d").search):
        return " "
    fields = re.sub(rf"(,| +in|) *[(\[]?{UNIT}[)\]]? *$", "", header or "", flags=re.IGNORECASE)
    if is_common(lambda row: "," in row) and options.decimal != "," and (header is None or "," in fields):
        return ","
    return " " if is_common(re.compile(r"\d +\d").search) and len(_words(fields)) > 1 else ""
