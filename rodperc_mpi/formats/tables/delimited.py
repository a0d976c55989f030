"""A text table as rows of cells."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from rodperc_mpi.errors import InputError
from rodperc_mpi.formats.tables.cells import Line, Table
from rodperc_mpi.formats.tables.names import LENGTH, NOT_LENGTH, OF_A_COUNT, ROD, SERIAL, SIZE, words
from rodperc_mpi.formats.tables.numbers import NO_READING, is_length_unit, is_number, is_unit
from rodperc_mpi.formats.tables.options import Options
from rodperc_mpi.text import decode
from rodperc_mpi.units.notation import plain

_SAMPLE = 300
# A spreadsheet's error, or a cell that holds only the sign, as the header of the rows' numbers does.
_NO_COMMENT = re.compile(r"#(?:N/A|[A-Z/]+[!?0])|[#%][,;\t]")
_QUOTED = re.compile(r'(?<![^,;|\s])"(?:[^"]|"")*"(?![^,;|\s])')


def text_table(data: bytes, path: Path, options: Options) -> Table:
    # A code page can only garble a header here: digits are the same in all of them.
    rows = decode(data, path).split("\n")
    hint = re.fullmatch(r'"?sep=(.)"?\s*', rows[0], re.IGNORECASE)
    rows[0] = "" if hint else rows[0]
    comments = _comments(rows)
    # Comments above the data may hold the header, as NumPy writes it.
    start = next((k for k, row in enumerate(rows) if row.strip() and k + 1 not in comments), 0)
    may_head = _starts_with_number(rows[start])
    for number, text in comments.items():
        rows[number - 1] = text if may_head and number <= start and not _is_data(text) else ""
    delimiter = hint[1] if hint else _delimiter(_sample(rows), path, options)
    if delimiter == " ":
        lines = [Line.of(number, _words(row)) for number, row in enumerate(rows, 1)]
    else:
        lines = _records(rows, delimiter, path)
    return Table(
        str(path),
        [line for line in lines if line.cells],
        delimiter,
        comments={number: text for number, text in comments.items() if text},
        commented_out=frozenset(number for number, text in comments.items() if _is_data(text)),
    )


def _comments(rows: list[str]) -> dict[int, str]:
    """The text of each comment, by its row. Errors such as #N/A, and ids such as #7, are no comments."""
    marked = {number: row.strip() for number, row in enumerate(rows, 1) if row.lstrip().startswith(("#", "%", "//"))}
    ids = {number for number, row in marked.items() if re.match(r"#\d+[,;\t ]", row)}
    if ids and not any(map(_starts_with_number, rows)):
        marked = {number: row for number, row in marked.items() if number not in ids}
    return {number: rows[number - 1].lstrip("#%/ ") for number, row in marked.items() if not _is_a_cell(row)}


def _is_a_cell(row: str) -> bool:
    """Whether the sign of a comment starts a cell, such as the unit `% w/w`."""
    first, *others = re.split("[,;\t]", row)
    return bool(_NO_COMMENT.match(row) or (others and is_unit(first)))


def _is_data(text: str) -> bool:
    fields = re.split(r"[,;|\s]+", text.strip(",;| \t"))
    return 2 * sum(map(is_number, fields)) > len(fields)


def _starts_with_number(row: str) -> bool:
    return bool(re.match(r'\s*"?[-+.]?\d', row))


def _records(rows: list[str], delimiter: str, path: Path) -> list[Line]:
    """Stray quotation marks are borne, unless they would run on past their row."""

    def parsed(strict: bool) -> list[Line]:
        reader = csv.reader(
            (row + "\n" for row in rows), delimiter=delimiter or "\0", skipinitialspace=True, strict=strict
        )
        return [Line.of(reader.line_num, cells) for cells in reader]

    with suppress(csv.Error):
        return parsed(strict=True)
    with suppress(csv.Error):
        if len(lines := parsed(strict=False)) == len(rows):
            return lines
    number = next((number for number, row in enumerate(rows, 1) if row.count('"') % 2), 1)
    raise InputError(f"{path}: a quotation mark in row {number} or later is not closed, and swallows rows; close it")


def _sample(rows: list[str]) -> list[str]:
    """The first rows that hold anything, with a digit or a letter for each quoted cell, which may span lines."""
    text = "\n".join(itertools.islice(filter(str.strip, rows), _SAMPLE))
    return _QUOTED.sub(lambda quoted: "0" if is_number(quoted[0][1:-1]) else "a", text).split("\n")


def _words(row: str) -> list[str]:
    """Split at spaces, but keep quoted text whole, and a unit in brackets with its name."""
    if not re.search(r'["(\[]', row):
        return row.split()
    return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+(?: (?:\([^)]*\)|\[[^]]*\]))?', row)]


def _has_decimal_commas(row: str) -> bool:
    """Whether a row parts at its spaces into several cells, with commas only inside numbers."""
    cells = [cell for cell in row.split() if not is_unit(cell)]
    return len(cells) > 1 and all(re.fullmatch(r"-?\d+,\d+", cell) for cell in cells if "," in cell)


def _is_inside_cells(mark: str, rows: list[str]) -> bool:
    """Whether commas part these rows, and the `mark` only the entries of a list in some cell."""
    commas, width = Counter(row.count(",") for row in rows).most_common(1)[0]
    has_header = any(row.count(",") == commas and not re.search(rf"[{mark}]|(^|,) *[-+.]?\d", row) for row in rows)
    is_ragged = len({row.count(mark) for row in rows[-width:]}) > 2 and all("." in row for row in rows[-width:])
    return commas > 0 and width > 0.9 * len(rows) and (is_ragged or (has_header and commas > 1))


def _is_under_the_names(row: str, above: str) -> bool:
    """Whether a row of a header only adds units or a rule to the names `above` it."""
    cells = [cell.strip(" ()[]") for cell in row.split(",")]
    under_sizes = (cell for name, cell in zip(above.split(","), cells, strict=False) if SIZE & set(words(name)))
    has_no_names = all(not words(cell) or is_unit(cell) or NO_READING.fullmatch(cell) for cell in cells)
    return has_no_names or any(map(is_length_unit, under_sizes))


def _names_in(header: str) -> str:
    """A header without the unit at its end, as in `Length, nm`. In `No,nm`, the unit names a column of its own."""
    ending = re.search(r"(,| +in| |) *[(\[]?(\w+)[)\]]? *$", header)
    if not (ending and is_length_unit(ending[2])):
        return header
    rest = header[: ending.start()]
    is_tight = not ending[0].startswith(", ")
    return header if ending[1] == "," and is_tight and set(words(rest)) <= SERIAL | ROD else rest


def _comma_parts_names(header: list[str], path: Path, options: Options) -> bool:
    """Whether these rows stand over two columns of whole numbers, and not over one with decimal commas."""
    lowest = header[-1]
    while len(header) > 1 and _is_under_the_names(header[-1], header[-2]):
        header = header[:-1]
    first, comma, rest = _names_in(header[-1]).partition(",")
    if not rest.startswith(" "):
        return bool(comma)
    # A space after the comma may start a remark, as in `Length, by SEM`.
    if "," not in lowest:
        return False
    is_remark = SIZE & set(words(first)) and (SIZE | NOT_LENGTH | SERIAL | OF_A_COUNT).isdisjoint(words(rest))
    if is_remark and lowest == header[-1] and not options.decimal:
        raise InputError(
            f'{path}: does {lowest!r} name two columns? Then set decimal = "."; for one, set decimal = ","'
        )
    return True


def _delimiter(bare: list[str], path: Path, options: Options) -> str:
    """The first of tab, semicolon, bar, comma and space that separates the cells of most rows."""
    body = [plain(row).strip(" ") for row in bare if re.search(r"\d", row)][-200:] or bare

    def is_common(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(row)) for row in body) > len(body)

    # A title or two would outvote a single row of numbers.
    if len(lists := [row for row in body if _is_data(row)]) == 1 and len(re.split(r"[,;|\s]+", lists[0])) > 3:
        body = lists
    for delimiter in "\t;|":
        if is_common(re.compile(re.escape(delimiter)).search) and not _is_inside_cells(delimiter, bare):
            return delimiter
    if not is_common(is_number):
        # With decimal commas between spaces, some field between commas holds two numbers.
        commas_separate = is_common(
            lambda row: "," in row and not re.search(r"(^|,)[-+]?[.\d]+ +[-+]?[.\d]+( [ \d]*)?(,|$)", row)
        )
        is_headed = any("," in row and not re.search(r"\d", row) for row in bare)
        return "," if commas_separate and (is_headed or not is_common(_has_decimal_commas)) else " "
    # A lone row such as 412,655,380 is a list, not millions.
    if len(numbers := [row for row in body if is_number(row)]) == 1 and re.search(r"([, ])\d+\1", numbers[0]):
        return "," if numbers[0].count(",") > 1 else " "
    # Each row reads as one number. But 3,75 and 10 200 may be two, and only the header can tell.
    above = list(itertools.takewhile(lambda row: not is_number(row.strip()), bare))
    header = above[-1] if above else None
    # Who chooses a column by its number sees several, so words above them that name no length are a title.
    is_numbered = isinstance(options.column, int) or isinstance(options.weight_column, int)
    if header and is_numbered and LENGTH.isdisjoint(words(header)) and re.search(r"\d", header):
        header = None
    if header is None and is_common(re.compile(r"\d +\d").search):
        return " "
    has_commas = is_common(lambda row: "," in row) and options.decimal != ","
    if has_commas and (not header or _comma_parts_names(above, path, options)):
        return ","
    return " " if is_common(re.compile(r"\d +\d").search) and len(_words(_names_in(header or ""))) > 1 else ""
