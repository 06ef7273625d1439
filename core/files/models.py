"""Reading a model: bundled, or from a workbook, a folder or a zip."""

import os
import re
from functools import cache
from pathlib import Path

from core.engine.run import base_totals
from core.files import numbers
from core.files.reader import Sheets, Source, open_file, read_folder, read_sheets
from core.files.sheets import (
    Block,
    Cell,
    Sheet,
    Unreadable,
    cut,
    find_header,
    header_of_numbers,
    refuse_unreadable,
    text,
)
from core.model import limits
from core.model.build import draft
from core.model.model import Model
from core.model.problems import InputError, Problems, quoted, suggestion
from core.model.scope import UNREAD
from core.model.settings import NUMERIC, check_format
from core.model.tables import (
    MATRICES,
    OPTIONAL_COLUMNS,
    REMARKS,
    REQUIRED_COLUMNS,
    Table,
    Tables,
    holds_formulas,
)
from core.model.text import heading

LIBRARY = Path(__file__).resolve().parents[1] / "library"
BUNDLED = ("sick_sicker", "four_strategies", "hiv", "hip_replacement")

_WORD = r'\s*(?:["“]([^"”]*)["”]|([\w.]+))\s*[,;]'
_LOOKUP = re.compile(rf"lookup\s*\({_WORD}{_WORD}", re.IGNORECASE)
_FORMULA_SETTINGS = (*NUMERIC, "format", "counting")


def load_model(source: Source | Model) -> Model:
    """A model, from a bundled name or from the path of a workbook, a folder or a zip.

    Raises `InputError` with all of the model's problems.
    """
    if isinstance(source, Model):
        return source
    if isinstance(source, str) and heading(source) in BUNDLED:
        return _bundled(heading(source))
    if isinstance(source, str | os.PathLike):
        if not os.path.exists(source):
            mend = suggestion(str(source), BUNDLED, f"Check the path, or use {', '.join(BUNDLED)}.")
            raise InputError(f"{quoted(source, 200)} is not a bundled model or a file. {mend}")
        if (folder := Path(source).resolve()).is_dir():
            return _from_sheets(read_folder(folder, limits.MODEL_MEGABYTES), folder.name)
    file = open_file(source, limits.MODEL_MEGABYTES)
    sheets = read_sheets(file, limits.MODEL_MEGABYTES)
    if len(sheets) == 1:
        next(iter(sheets.values()))()  # says so if it is no table at all
        raise InputError(
            f"{file.name}: it holds one table, and a model needs {', '.join(REQUIRED_COLUMNS)}. "
            "Give a workbook with a sheet for each, or a zip with a CSV file for each."
        )
    return _from_sheets(sheets, Path(file.name).stem)


@cache
def _bundled(name: str) -> Model:
    return load_model(LIBRARY / name)


def from_tables(tables: Tables, problems: Problems | None = None) -> Model:
    """Build the model and try its base case, so that all of its problems come at once."""
    problems = problems or Problems()
    if (model := draft(tables, {}, problems)) is not None:
        with problems.at():
            base_totals(model)
    problems.stop_if_any()
    assert model is not None
    return model


def _from_sheets(sheets: Sheets, name: str) -> Model:
    problems = Problems()
    blocks: dict[str, Block] = {}
    for table in (*REQUIRED_COLUMNS, *MATRICES):
        if table in sheets:
            with problems.at():
                sheet = sheets[table]()
                if (header := _header(table, sheet)) is not None:
                    blocks[table] = cut(sheet, header)
    looked_up = {
        (heading(found[0] or found[1]), heading(found[2] or found[3]))
        for table, block in blocks.items()
        for column, row in _formula_cells(table, block)
        if isinstance(cell := block.columns[column][row], str)
        for found in _LOOKUP.findall(cell)
    }
    for table in sorted({table for table, _ in looked_up} & sheets.keys() - blocks.keys()):
        with problems.at():
            sheet = sheets[table]()
            blocks[table] = cut(sheet, header_of_numbers(sheet))

    marks = _decimal_marks(blocks)
    unread = len(problems.errors)
    tables = {table: Table(table, (), ()) for table in sheets if table not in MATRICES}
    for table, block in blocks.items():
        in_use = {column for name, column in looked_up if name == table}
        tables[table] = _table(table, block, marks[table], in_use, problems)
    if "settings" in blocks:
        check_format(tables["settings"])
        tables["settings"] = _named(tables["settings"], name)
    if unread:
        problems.stop_if_any()
    return from_tables(tables, problems)


def _header(table: str, sheet: Sheet) -> int | None:
    if table in MATRICES:
        return find_header(sheet, lambda names: len(names) > 1)
    required = set(REQUIRED_COLUMNS[table])
    known = required | set(OPTIONAL_COLUMNS[table])
    # Failing a whole header, take the likeliest, so that the message names the missing column.
    for fits in (required.issubset, known.intersection, bool):
        if (row := find_header(sheet, lambda names: bool(fits(names)))) is not None:  # noqa: B023
            return row
    raise InputError(
        f"{sheet.place}: it is empty. Give it the columns {', '.join(sorted(required))}."
    )


def _formula_cells(table: str, block: Block) -> list[tuple[int, int]]:
    """The (column, row) of each cell that holds a number or a formula, and not just text."""
    names = [heading(name) for name in block.header]
    rows = list(range(len(block.lines)))
    if table in REQUIRED_COLUMNS:
        columns = [j for j, name in enumerate(names) if name and holds_formulas(table, name)]
    else:
        columns = [j for j, name in enumerate(names) if name not in REMARKS][table in MATRICES :]
    if table == "settings" and "setting" in names:
        settings = block.columns[names.index("setting")]
        rows = [i for i in rows if heading(text(settings[i])) in _FORMULA_SETTINGS]
    return [(j, i) for j in columns for i in rows]


def _decimal_marks(blocks: dict[str, Block]) -> dict[str, frozenset[str]]:
    """Each table's own numbers settle its mark; failing that, the tables saved with it do."""
    cells = {
        table: [block.columns[j][i] for j, i in _formula_cells(table, block)]
        for table, block in blocks.items()
    }
    own = {
        table: numbers.decimal_marks([cell] for cell in set(some)) for table, some in cells.items()
    }
    marks = {}
    for table, block in blocks.items():
        alike = [t for t, other in blocks.items() if other.sheet.delimiter == block.sheet.delimiter]
        marks[table] = own[table] or frozenset().union(*(own[t] for t in alike))
        pointed = (numbers.has_decimal_point(cell) for t in alike for cell in cells[t])
        if not marks[table] and block.sheet.delimiter != ";" and any(pointed):
            marks[table] = frozenset(".")
    return marks


def _table(
    name: str, block: Block, marks: frozenset[str], in_use: set[str], problems: Problems
) -> Table:
    is_lookup = name not in REQUIRED_COLUMNS and name not in MATRICES
    formulas = set(_formula_cells(name, block))
    # Whatever stands beside a table under no heading is the user's workings.
    keep = [
        j
        for j, title in enumerate(block.header)
        if title or (j == 0 and name not in REQUIRED_COLUMNS)
    ]

    def matters(j: int) -> bool:
        column = heading(block.header[j])
        if name in REQUIRED_COLUMNS:
            known = REQUIRED_COLUMNS[name] + OPTIONAL_COLUMNS[name]
            return column in known or holds_formulas(name, column)
        return j == 0 or (column in in_use if is_lookup else column not in REMARKS)

    def read(j: int, i: int, cell: Cell) -> str:
        try:
            if (j, i) in formulas:
                return numbers.formula(cell, marks, block.sheet.delimiter)
            refuse_unreadable(cell)
        except InputError as error:
            if matters(j):
                problems.error(block.where(j, i), str(error))
                return UNREAD
        return "#N/A" if isinstance(cell, Unreadable) else text(cell)

    columns = [[read(j, i, cell) for i, cell in enumerate(block.columns[j])] for j in keep]
    rows = [
        (line, row)
        for line, row in zip(block.lines, zip(*columns, strict=True), strict=False)
        if any(row)
    ]
    return Table(
        name,
        tuple(block.header[j] for j in keep),
        tuple(row for _, row in rows),
        tuple(line for line, _ in rows),
        tuple(block.letters[j] for j in keep),
    )


def _named(settings: Table, name: str) -> Table:
    """The settings with the file's name as the model's, unless they give one."""
    if not {"setting", "value"} <= settings.index.keys():
        return settings
    if any(heading(row["setting"]) == "name" and row["value"] for row in settings):
        return settings
    return settings.with_values("setting", {"name": name})
