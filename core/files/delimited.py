"""CSV and its kin, in whatever encoding and with whatever separator people save them."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from core.files.sheets import Sheet, check_cells
from core.model.problems import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;,|"  # the earlier wins a tie, since commas also turn up inside numbers
# What `safe_text` puts before text that a spreadsheet would run.
_GUARD = re.compile(r"'+[=+\-@]")


def decode(data: bytes, place: str) -> str:
    encodings = [encoding for mark, encoding in _MARKS if data.startswith(mark)][:1]
    if not encodings and (start := data[:2000]).count(0) > len(start) / 4:
        encodings = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            content = data.decode(encoding).rstrip("\x1a")
        except UnicodeDecodeError:
            continue
        if not re.search(r"[\x00-\x08\x0e-\x1a]", content[:100_000]):
            return content.replace("\ufeff", "").replace("\u200b", "")
    raise InputError(
        f"{place}: it is not a table that we can read. Save it as .xlsx or as CSV in UTF-8."
    )


def _rows(data: bytes, delimiter: str) -> Iterator[list[Any]]:
    lines = (line.decode() for line in data.splitlines(keepends=True))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _sniff(content: str) -> str:
    """The separator that splits the most rows into one and the same number of cells."""
    start = content[:200_000].encode()

    def score(delimiter: str) -> int:
        try:
            widths = Counter(len(row) for row in islice(_rows(start, delimiter), 60))
        except csv.Error:
            return 0
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max(_DELIMITERS, key=score)
    return best if score(best) else ","


def read_delimited(data: bytes, place: str, megabytes: float) -> Sheet:
    content = decode(data, place)
    if not content.strip():
        raise InputError(f"{place}: it is empty. Save the table in it, and try again.")
    if stated := re.match(r'"?sep=([^\r\n"])"?[,;\t]*(\r\n?|\n)', content, re.IGNORECASE):
        delimiter, content = stated[1], content[stated.end() :]  # a spreadsheet hides this line
    else:
        delimiter = _sniff(content)
    lines = max(content.count("\n"), content.count("\r"))
    check_cells(content.count(delimiter) + lines, megabytes, place)
    rows: list[list[Any]] = []
    try:
        rows.extend(_rows(content.encode(), delimiter))
    except csv.Error:
        raise InputError(
            f"{place}, row {len(rows) + 1}: a cell is too long. Check for a quote that never closes."
        ) from None
    if content.count('"') % 2:
        _refuse_open_quote(rows, place)
    check_cells(len(rows) * max(map(len, rows), default=0), megabytes, place)
    if _GUARD.search(content):
        rows = [[cell[1:] if _GUARD.match(cell) else cell for cell in row] for row in rows]
    return Sheet(place, rows, delimiter)


def _refuse_open_quote(rows: list[list[str]], place: str) -> None:
    """A quote that never closes would swallow the rows after it into one cell."""
    for line, row in enumerate(rows, 1):
        if any("\n" in cell or "\r" in cell for cell in row):
            raise InputError(
                f"{place}, row {line}: a double quote never closes. Close or delete it."
            )
