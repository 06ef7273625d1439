"""A sheet of cells as a file holds it, and the table within it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice

from core.model import limits
from core.model.problems import InputError, quoted, within_limit
from core.model.text import exact, heading

Cell = str | float

_HEADER_WITHIN_ROWS = 200
_ERROR = re.compile(r"#(REF!|DIV/0!|N/A|NAME\?|NULL!|NUM!|VALUE!|SPILL!|CALC!)|Err:\d+|###+")
_LOOKS_NUMERIC = re.compile(r"[^\w]{0,3}\d[\d.,'’\s]*([eE][-+]?\d+)?[^\w]{0,3}")
_ROW_NUMBER_NAMES = re.compile(
    r"x|unnamed:_0|\.\.\.1|#|no\.?|id|index|row|run|sim|simulation|iter|iteration|draw|sample"
)


class Unreadable(str):
    """Stands in for a cell with no usable value. Its text says what is wrong, and the mend."""

    __slots__ = ()


NO_VALUE = Unreadable(
    "it holds a spreadsheet formula with no stored value. Open the file in a spreadsheet and "
    "save it again, or type the value."
)


def error_cell(code: str) -> Unreadable:
    return Unreadable(f"it holds the spreadsheet error {code}. Mend its formula, or type a value.")


def date_cell(date: object) -> Unreadable:
    return Unreadable(
        f"it holds the date or time {date}. A spreadsheet turns entries such as 1/12 into dates: "
        "format the cell as text and type it again."
    )


def refuse_unreadable(cell: Cell) -> None:
    if isinstance(cell, Unreadable):
        raise InputError(str(cell))
    if isinstance(cell, str) and _ERROR.fullmatch(cell.strip()):
        raise InputError(str(error_cell(cell.strip())))


def check_cells(count: int, megabytes: float, where: str) -> None:
    most = int(megabytes * limits.CELLS_PER_MEGABYTE)
    within_limit(count, most, f"cells in {where}", "Delete the rows and columns not needed.")


def letter(column: int) -> str:
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else exact(cell)


def _filled(row: Sequence[Cell]) -> list[int]:
    return [i for i, cell in enumerate(row) if not isinstance(cell, str) or cell.strip()]


def looks_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(
        len(cell) < 60 and _LOOKS_NUMERIC.fullmatch(cell.strip())
    )


@dataclass(frozen=True)
class Sheet:
    place: str  # the file, or the sheet, as a message names it
    rows: list[list[Cell]]
    delimiter: str = ""  # none in a workbook


@dataclass(frozen=True)
class Block:
    """A header and the columns under it, without empty rows, empty columns or row numbers."""

    sheet: Sheet
    header: list[str]
    columns: list[Sequence[Cell]]
    letters: list[str]
    lines: list[int]

    def where(self, column: int, row: int) -> str:
        name = f" ({quoted(self.header[column])})" if self.header[column] else ""
        return f"{self.sheet.place}, cell {self.letters[column]}{self.lines[row]}{name}"


def find_header(sheet: Sheet, fits: Callable[[list[str]], bool]) -> int | None:
    """The first row whose headings fit, so that a title above it does no harm."""
    for i, row in enumerate(islice(sheet.rows, _HEADER_WITHIN_ROWS)):
        if fits([heading(text(row[j])) for j in _filled(row)]):
            return i
    return None


def header_of_numbers(sheet: Sheet) -> int:
    """The header of a table of numbers, whose names we cannot know."""
    rows = [
        (i, row, filled)
        for i, row in enumerate(islice(sheet.rows, _HEADER_WITHIN_ROWS))
        if (filled := _filled(row))
    ]
    if not rows:
        raise InputError(f"{sheet.place}: it is empty. Give a header and rows of numbers.")
    counts = Counter(len(filled) for _, _, filled in rows)
    width = max(counts, key=lambda count: (counts[count], count))
    found = rows[0]
    for this, (_, below, filled) in zip(rows, rows[1:], strict=False):
        numeric = {j for j in filled if looks_numeric(below[j])}
        names_them = numeric and len(filled) > 0.7 * width and numeric - {filled[0]} <= set(this[2])
        if names_them or len(this[2]) >= width > 2:
            found = this
            break
    i, row, filled = found
    names = [text(row[j]) for j in filled]
    counting_up = any(names == [str(n + start) for n in range(len(names))] for start in (0, 1))
    years = all(re.fullmatch(r"(19|20)\d\d", name) for name in names) and len(set(names)) > 1
    if all(looks_numeric(row[j]) for j in filled) and not (years or (counting_up and width > 1)):
        raise InputError(
            f"{sheet.place}, row {i + 1}: it holds numbers where the columns' names should be. "
            "Add a row of names above it."
        )
    return i


def cut(sheet: Sheet, header_row: int) -> Block:
    names = sheet.rows[header_row]
    lines = [
        line
        for line, row in enumerate(sheet.rows[header_row + 1 :], header_row + 2)
        if any(not isinstance(cell, str) or cell.strip() for cell in row)
    ]
    rows = [sheet.rows[line - 1] for line in lines]
    # R's write.table leaves out the heading of its row numbers.
    if len(rows) > 1 and all(len(row) == len(names) + 1 for row in rows):
        if _counts_up([row[0] for row in rows]):
            names = ["", *names]
    width = len(names)
    for i, row in enumerate(rows):
        if len(row) > width and _filled(row[width:]):
            raise InputError(
                f"{sheet.place}, row {lines[i]}: it has {_filled(row)[-1] + 1} cells, but the "
                f"header has {width}. If a number or formula holds {quoted(sheet.delimiter)}, "
                "put double quotes around it; otherwise add the missing heading."
            )
        if len(row) != width:
            rows[i] = (row + [""] * width)[:width]
    for j, name in enumerate(names):
        try:
            refuse_unreadable(name)
        except InputError as error:
            raise InputError(f"{sheet.place}, cell {letter(j)}{header_row + 1}: {error}") from None
    columns: list[Sequence[Cell]] = [*zip(*rows, strict=True)] if rows else [()] * width
    header = [text(name) for name in names]
    keep = [j for j in range(width) if header[j] or _filled(columns[j])]
    if len(keep) > 1 and not header[keep[0]] and _counts_up(columns[keep[0]], first=(1,)):
        keep = keep[1:]
    return Block(
        sheet,
        [header[j] for j in keep],
        [columns[j] for j in keep],
        [letter(j) for j in keep],
        lines,
    )


def _counts_up(cells: Sequence[Cell], first: Sequence[int] = (0, 1)) -> bool:
    return any(all(text(cell) == str(n) for n, cell in enumerate(cells, start)) for start in first)


def is_row_numbers(name: str, cells: Sequence[Cell]) -> bool:
    """Whether the first column of a sample only numbers its runs, perhaps with gaps."""
    if name and not _ROW_NUMBER_NAMES.fullmatch(heading(name)):
        return len(cells) >= 50 and _counts_up(cells)
    if name and heading(name) == "x":  # R's name for it, but a likely parameter too
        return name == "X" and _counts_up(cells)
    numbers = [text(cell) for cell in cells]
    return all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers)
