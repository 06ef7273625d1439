"""Numbers and formulas as people type them, with either decimal mark.

`0,25` and `1,250.50` can each be read one way only, and so settle how their file writes
numbers. `1,250` can be read two ways, and is refused unless something settles it.
"""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from core.files.sheets import Block, Cell, refuse_unreadable, text
from core.model.formula import NUMBER, parse_value, percent
from core.model.functions import Array
from core.model.problems import InputError, Problems, quoted
from core.model.text import exact

_CURRENCY = r"(?:[A-Z]{0,2}[$]|[£€¥₹₩₪₺]|GBP|USD|EUR|CHF|CAD|AUD|kr\.?|zł)"
_DRESSED = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<late_sign>[-+]?)"
    rf"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.])?)(?P<exponent>[eE][-+]?[0-9]+)?"
    rf" ?(?:(?P<percent>%)|{_CURRENCY})?"
)
_PLAIN = str.maketrans({"−": "-", "–": "-", "’": "'", "“": '"', "”": '"'})
_DATE = re.compile(r"(19|20)\d\d([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(19|20)\d\d")
_COMMA_IN_NUMBER = re.compile(r"(?<![\w.])(\d+),(\d+)")
_TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}


def _with_decimal(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}([{thousands}' ])\d{{3}}(?:\1\d{{3}})*|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}|\d*"
    return re.compile(rf"(?=.*\d)(?:{whole})(?:[{mark}]\d*)?")


_STYLES = {".": _with_decimal(".", ","), ",": _with_decimal(",", ".")}


def _tidy(cell: str) -> str:
    return " ".join(cell.translate(_PLAIN).split())


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a number."""
    match = _DRESSED.fullmatch(cell) if len(cell) < 400 else None
    if not match or (match["sign"] and match["late_sign"]):
        return {}
    readings = {}
    for mark, style in _STYLES.items():
        if style.fullmatch(match["digits"]):
            digits = re.sub(rf"[^0-9{mark}]", "", match["digits"]).replace(mark, ".")
            plain = match["sign"] + match["late_sign"] + digits + (match["exponent"] or "")
            readings[mark] = percent(plain) if match["percent"] else float(plain)
    return readings


def decimal_marks(columns: Iterable[Sequence[Cell]]) -> frozenset[str]:
    """The decimal marks that these cells show to be in use."""
    marks: set[str] = set()
    for column in columns:
        cells = [cell for cell in column if isinstance(cell, str)]
        joined = "".join(cells)
        for sign in ".,":
            if sign in joined:
                readings = (_readings(_tidy(cell)) for cell in cells if sign in cell)
                marks.update(next((r for r in readings if len(r) == 1), ()))
    return frozenset(marks)


def number(cell: Cell, marks: frozenset[str], delimiter: str) -> float | None:
    """The cell's value, or None if it is not a number."""
    refuse_unreadable(cell)
    if not isinstance(cell, str):
        return cell if math.isfinite(cell) else None
    cell = _tidy(cell)
    if cell.startswith("(") and cell.endswith(")") and _readings(cell[1:-1].strip()):
        raise InputError(
            f"{quoted(cell)} could be negative, as in accounts, or just in brackets. "
            "Write it with a minus sign, or without the brackets."
        )
    readings = _readings(cell)
    if len(set(readings.values())) < 2:
        value = next(iter(readings.values()), _TRUTH.get(cell.lower()))
        return value if value is not None and math.isfinite(value) else None
    if len(marks) == 1:
        return readings[next(iter(marks))]
    if not marks and (re.match(r"[-+]? ?[£$]", cell) or (delimiter == "," and "." in cell)):
        return readings["."]
    small, large = sorted(readings.values(), key=abs)
    why = "the file uses both marks" if marks else "nothing else in the file settles it"
    raise InputError(
        f"{quoted(cell)} is ambiguous: its mark could be the decimal mark or a thousands "
        f"separator, and {why}. Write {exact(large)} or {small:.4f}."
    )


def formula(cell: Cell, marks: frozenset[str], delimiter: str) -> str:
    """A number or formula, written the one way that the model format writes it."""
    if (value := number(cell, marks, delimiter)) is not None:
        return exact(value)
    typed = _tidy(text(cell))
    if _DATE.fullmatch(typed):
        raise InputError(f"{quoted(typed)} looks like a date. Give a number or a formula.")
    decimal = _COMMA_IN_NUMBER.sub(r"\1.\2", typed)
    if ";" in typed:  # as in a spreadsheet that has decimal commas
        return re.sub(r" ?; ?", ", ", decimal)
    if decimal == typed or not ("," in marks or (delimiter == ";" and not marks)):
        return typed
    possible = [reading for reading in (typed, decimal) if _parses(reading)]
    if len(possible) > 1:
        raise InputError(
            f"{quoted(typed)} is ambiguous: a comma in it could be a decimal mark or stand "
            "between arguments. Put semicolons between the arguments."
        )
    return possible[0] if possible else typed


def _parses(candidate: str) -> bool:
    try:
        parse_value(candidate)
    except InputError:
        return False
    return True


def has_decimal_point(cell: Cell) -> bool:
    """Whether a formula holds a number that only a decimal point explains."""
    found = re.findall(rf"(?<![\w.,]){NUMBER}", cell) if isinstance(cell, str) else []
    return any(list(_readings(digits)) == ["."] for digits in found)


def numbers_in(block: Block, column: int, marks: frozenset[str], problems: Problems) -> Array:
    """A column in which every cell has to be a number."""
    cells, delimiter = block.columns[column], block.sheet.delimiter
    with suppress(ValueError, TypeError):
        if (values := _all_at_once(cells, marks, delimiter)) is not None:
            return values
    values, errors = np.zeros(len(cells)), len(problems.errors)
    for row, cell in enumerate(cells):
        try:
            if (value := number(cell, marks, delimiter)) is None:
                holds = f"{quoted(text(cell))} is not a number" if text(cell) else "it is empty"
                raise InputError(f"{holds}. Give a number, or delete the row.")
            values[row] = value
        except InputError as error:
            problems.error(block.where(column, row), str(error))
            if len(problems.errors) >= errors + 3:
                break
    return values


def _all_at_once(cells: Sequence[Cell], marks: frozenset[str], delimiter: str) -> Array | None:
    """The usual case, in which Python's own reading of every cell is the right one."""
    if delimiter:
        joined = "\n".join(cells)  # type: ignore[arg-type]  # a CSV file holds only text
        if marks == {","} and "." not in joined:
            cells = (
                joined.replace(",", ".").split("\n") if joined.count("\n") < len(cells) else ["?"]
            )
        elif "." in joined and not (marks == {"."} or (not marks and delimiter == ",")):
            return None
        if "_" in joined:
            return None
    elif any(isinstance(cell, str) for cell in cells):
        return None
    values = np.fromiter(map(float, cells), float, len(cells))
    return values if np.isfinite(values).all() else None
