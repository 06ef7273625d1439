"""Parameter files: a `name,value` table, or a table of draws with a column for each parameter."""

from typing import Any

from core.files import numbers
from core.files.reader import File, Source, open_file, read_sheets
from core.files.samples import own_columns, pick_sheet, read_runs
from core.files.sheets import Block, cut, find_header, refuse_unreadable, text
from core.files.writing import csv_bytes
from core.model import limits
from core.model.formula import plain_number
from core.model.overrides import label, written
from core.model.problems import InputError, Problems, quoted
from core.model.scenario import Scenario
from core.model.settings import LABELS, NUMERIC
from core.model.text import heading

_NAME_COLUMNS = ("name", "parameter", "setting")


def read_params(file: Source) -> dict[str, Any]:
    """`params` from a path or an open file: numbers and texts, or else arrays of draws."""
    return params_in(open_file(file, limits.SAMPLE_MEGABYTES), limits.SAMPLE_MEGABYTES)


def _has_values(names: list[str]) -> bool:
    return "value" in names and any(name in names for name in _NAME_COLUMNS)


def params_in(file: File, megabytes: float) -> dict[str, Any]:
    sheets = read_sheets(file, megabytes)
    if len(sheets) > 1:
        with_values = [
            name for name, read in sheets.items() if find_header(read(), _has_values) is not None
        ]
        wanted = ["parameters", *(with_values if len(with_values) == 1 else []), "draws"]
    else:
        wanted = list(sheets)
    sheet = pick_sheet(sheets, wanted, file.name)
    if (header := find_header(sheet, _has_values)) is not None:
        return _values(cut(sheet, header))
    notes: list[str] = []
    try:
        draws = read_runs(sheet, notes)
    except InputError as error:
        mend = 'For one value each, head the columns "name" and "value".'
        raise InputError(*error.problems, mend) from None
    if (
        any("holds no numbers" in note and "column A" in note for note in notes)
        and draws.shape[1] < 3
    ):
        raise InputError(
            f'{sheet.place}: it seems to list names and values. Head them "name" and "value".'
        )
    if results := own_columns(list(draws.columns)):
        draws = draws.drop(columns=[*results.costs, *results.effects])
    return {str(name): column.to_numpy() for name, column in draws.items()}


def _values(block: Block) -> dict[str, Any]:
    header, problems = [heading(name) for name in block.header], Problems()
    if header.count("value") > 1:
        raise InputError(f'{block.sheet.place}: there are two "value" columns. Keep one.')
    names = next(header.index(name) for name in _NAME_COLUMNS if name in header)
    values = header.index("value")
    marks, delimiter = (
        numbers.decimal_marks([cell] for cell in block.columns[values]),
        block.sheet.delimiter,
    )
    if (
        not marks
        and delimiter != ";"
        and any(map(numbers.has_decimal_point, block.columns[values]))
    ):
        marks = frozenset(".")
    params: dict[str, Any] = {}
    seen: set[str] = set()
    for row, (cell, value) in enumerate(
        zip(block.columns[names], block.columns[values], strict=True)
    ):
        name = text(cell)
        if not name and not text(value):
            continue
        with problems.at(block.where(names, row)):
            refuse_unreadable(cell)
            if not name:
                raise InputError("it is empty. Give the parameter's name.")
            if heading(name) in seen:
                raise InputError(f"{quoted(name)} is there twice. Keep one row.")
            seen.add(heading(name))
        with problems.at(block.where(values, row)):
            refuse_unreadable(value)
            if not text(value):
                raise InputError(f"{quoted(name)} has no value. Give one, or delete the row.")
            if heading(name) in LABELS.keys() - {*NUMERIC, "counting"}:
                params[name] = text(value)
            else:
                formula = numbers.formula(value, marks, delimiter)
                params[name] = formula if (number := plain_number(formula)) is None else number
    problems.stop_if_any()
    if not params:
        raise InputError(f"{block.sheet.place}: there is a header but no rows. Add a parameter.")
    return params


def params_csv(scenario: Scenario) -> bytes:
    """Every parameter but those with uploaded draws, and the settings that were changed."""
    model = scenario.model
    names = [name for name in model.parameters if name not in model.draws]
    names += [heading(name) for name in scenario.params if heading(name) in LABELS]
    rows = [
        (
            model.parameters[n].name if n in model.parameters else n,
            written(model, n),
            label(model, n),
        )
        for n in names
    ]
    return csv_bytes([("name", "value", "label"), *rows])
