"""The cells of .xlsx, .ods and .xls workbooks.

calamine gives error cells and formulas without a stored value as blanks, which a model would
read as 0, and it allocates a sheet's whole extent at once. So the XML is surveyed first, for
both. An .xls has no XML to survey, and goes to xlrd, which tells error cells apart.
"""

import io
import posixpath
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat
from zipfile import ZipFile

from core.files.sheets import NO_VALUE, Cell, Sheet, check_cells, date_cell, error_cell
from core.model.problems import InputError, quoted


@dataclass
class _Survey:
    rows: int = 0
    columns: int = 0
    unreadable: dict[tuple[int, int], Cell] = field(default_factory=dict)

    def include(self, row: int, column: int) -> None:
        self.rows, self.columns = max(self.rows, row + 1), max(self.columns, column + 1)


def _walk(archive: ZipFile, path: str, start: Any, end: Any = None, text: Any = None) -> None:
    def refuse(*_: object) -> None:
        raise ValueError("a workbook has no DTD")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text, refuse
    with archive.open(path) as part:
        parser.ParseFile(part)


def _elements(archive: ZipFile, path: str) -> list[tuple[str, dict[str, str]]]:
    """Every element with its attributes, all without their prefixes."""
    found: list[tuple[str, dict[str, str]]] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        found.append((_local(tag), {_local(k): v for k, v in attributes.items()}))

    _walk(archive, path, start)
    return found


def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


class _XlsxSheet:
    def __init__(self, never_calculated: bool) -> None:
        self.survey, self.never_calculated = _Survey(), never_calculated
        self.row, self.column = -1, -1
        self.kind, self.has_formula, self.in_value = "", False, False
        self.value: str | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = _local(tag)
        if tag == "c":
            self.column += 1
            if address := attributes.get("r"):
                letters = address.rstrip("0123456789")
                self.row, self.column = int(address[len(letters) :]) - 1, -1
                for letter in letters.upper():
                    self.column = (self.column + 1) * 26 + ord(letter) - ord("A")
            self.kind, self.has_formula, self.value = attributes.get("t", ""), False, None
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif tag in ("v", "is"):
            self.value, self.in_value = "", True
        elif tag == "f":
            self.has_formula = True

    def text(self, data: str) -> None:
        if self.in_value:
            self.value = (self.value or "")[:20] + data

    def end(self, tag: str) -> None:
        self.in_value = False
        if _local(tag) != "c" or (self.value is None and not self.has_formula):
            return
        self.survey.include(self.row, self.column)
        stored = self.value or (self.value == "" and self.kind == "str")
        # Programs that write formulas without working them out store 0 for each.
        placeholder = self.never_calculated and self.value == "0"
        if self.kind == "e":
            self.survey.unreadable[self.row, self.column] = error_cell(self.value or "#VALUE!")
        elif self.has_formula and (not stored or placeholder):
            self.survey.unreadable[self.row, self.column] = NO_VALUE


def _survey_xlsx(archive: ZipFile) -> dict[str, _Survey]:
    book = _elements(archive, "xl/workbook.xml")
    targets = {
        a["Id"]: posixpath.normpath(posixpath.join("/xl", a["Target"])).lstrip("/")
        for tag, a in _elements(archive, "xl/_rels/workbook.xml.rels")
        if tag == "Relationship" and a["Type"].endswith("worksheet")
    }
    never_calculated = any(a.get("fullCalcOnLoad") in ("1", "true") for _, a in book)
    surveys = {}
    for tag, attributes in book:
        if tag == "sheet" and attributes["id"] in targets:
            sheet = _XlsxSheet(never_calculated)
            _walk(archive, targets.pop(attributes["id"]), sheet.start, sheet.end, sheet.text)
            surveys[attributes["name"]] = sheet.survey
    return surveys


class _OdsContent:
    def __init__(self) -> None:
        self.surveys: dict[str, _Survey] = {}
        self.survey = _Survey()
        self.row = self.column = self.characters = 0
        self.down = self.across = 1
        self.cell: dict[str, str] = {}
        self.shown: str | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.survey = self.surveys.setdefault(attributes["table:name"], _Survey())
            self.row = 0
        elif tag == "table:table-row":
            self.column, self.down = 0, int(attributes.get("table:number-rows-repeated", 1))
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.cell, self.shown = attributes, None
            self.across = int(attributes.get("table:number-columns-repeated", 1))
        elif tag == "text:p":
            self.shown = self.shown or ""
        elif tag == "text:s":
            self.characters += int(attributes.get("text:c", 1)) * self.down * self.across

    def text(self, data: str) -> None:
        if self.shown is not None:
            self.shown = self.shown[:20] + data
            self.characters += len(data) * self.down * self.across

    def end(self, tag: str) -> None:
        if tag == "table:table-row":
            self.row += self.down
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            has_value = any(name.endswith(("value", "value-type")) for name in self.cell)
            if has_value or "table:formula" in self.cell:
                self.survey.include(self.row + self.down - 1, self.column + self.across - 1)
            if self.cell.get("calcext:value-type") == "error":
                self.survey.unreadable[self.row, self.column] = error_cell(self.shown or "#VALUE!")
            elif "table:formula" in self.cell and not has_value and self.shown is None:
                self.survey.unreadable[self.row, self.column] = NO_VALUE
            self.column, self.shown = self.column + self.across, None


def _survey_ods(archive: ZipFile, megabytes: float) -> dict[str, _Survey]:
    content = _OdsContent()
    _walk(archive, "content.xml", content.start, content.end, content.text)
    if content.characters > megabytes * 1e6:
        raise InputError(f"The workbook holds more than {megabytes:g} MB of text. Shorten it.")
    return content.surveys


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str):
        return value
    return float(value) if isinstance(value, int | float) else date_cell(value)


def _place(file: str, sheet: str) -> str:
    return f"{file}, sheet {quoted(sheet)}"


def read_zipped_workbook(
    archive: ZipFile, data: bytes, name: str, megabytes: float
) -> dict[str, Sheet]:
    from python_calamine import CalamineWorkbook

    is_xlsx = "xl/workbook.xml" in archive.namelist()
    surveys = _survey_xlsx(archive) if is_xlsx else _survey_ods(archive, megabytes)
    check_cells(sum(s.rows * s.columns for s in surveys.values()), megabytes, name)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    for title, survey in surveys.items():
        values = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        rows = [
            [_cell(value) for value in row] + [""] * (survey.columns - len(row)) for row in values
        ]
        rows += [[""] * survey.columns for _ in range(survey.rows - len(rows))]
        for (row, column), cell in survey.unreadable.items():
            rows[row][column] = cell
        sheets[title] = Sheet(_place(name, title), rows)
    return sheets


def read_xls(data: bytes, name: str, megabytes: float) -> dict[str, Sheet]:
    import xlrd

    def convert(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return date_cell(xlrd.xldate_as_datetime(cell.value, book.datemode).date())
        return _cell(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    book = xlrd.open_workbook(file_contents=data, ragged_rows=True, logfile=io.StringIO())
    check_cells(sum(sheet.nrows * sheet.ncols for sheet in book.sheets()), megabytes, name)
    return {
        sheet.name: Sheet(
            _place(name, sheet.name),
            [[*map(convert, row), *[""] * (sheet.ncols - len(row))] for row in sheet.get_rows()],
        )
        for sheet in book.sheets()
    }
