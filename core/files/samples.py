"""Tables with one row for each run: PSA results made elsewhere, and draws of parameters."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from core.engine.results import PSA
from core.files.numbers import decimal_marks, numbers_in
from core.files.reader import File, Sheets, Source, open_file, read_sheets
from core.files.sheets import (
    Sheet,
    Unreadable,
    cut,
    header_of_numbers,
    is_row_numbers,
    looks_numeric,
    text,
)
from core.model import limits
from core.model.problems import InputError, Problems, quoted, within_limit
from core.model.text import heading, key, listed

ROLES = ("results", "costs", "effects", "inputs")

_COST = r"costs?|c"
_EFFECT = r"effects?|effectiveness|eff|qalys?|lys?|lyg|benefits?|e"
_INCREMENT = re.compile(r"(inc|incr|incremental|diff|difference|delta)(?![a-z])")
_NO_NUMBER = ("", "na", "n/a", "nan", "null", "inf", "-inf", "-", ".")


@dataclass(frozen=True)
class Columns:
    """Which columns of one file hold each strategy's cost and effect."""

    strategies: tuple[str, ...]
    costs: tuple[str, ...]
    effects: tuple[str, ...]
    effect: str = "QALY"


class UnclearColumnsError(InputError):
    """Costs cannot be told from effects. The page asks; a program is told how to name them."""

    header: tuple[str, ...] = ()


def pick_sheet(sheets: Sheets, wanted: Sequence[str], file: str) -> Sheet:
    """The sheet with one of the wanted names, or else the only one that holds a table of numbers."""
    if name := next((name for name in wanted if name in sheets), None):
        return sheets[name]()
    read = {name: sheet() for name, sheet in sheets.items()}
    tables = {
        name: sheet
        for name, sheet in read.items()
        if sum(any(map(looks_numeric, row)) for row in sheet.rows[:200]) > 1
    }
    if len(tables) > 1 or not read:
        raise InputError(
            f"{file}: the table could be in {listed([quoted(name) for name in tables], 'or')}. "
            f"Call the right one {quoted(wanted[0])}, or delete the others."
        )
    return next(iter((tables or read).values()))


def read_runs(sheet: Sheet, notes: list[str]) -> pd.DataFrame:
    """A header and a row of numbers for each run. What is left out is added to `notes`."""
    block, problems = cut(sheet, header_of_numbers(sheet)), Problems()
    if not block.lines:
        raise InputError(f"{sheet.place}: there is a header but no rows. Add a row for each run.")
    marks = decimal_marks(block.columns)
    columns: dict[str, tuple[str, np.ndarray]] = {}
    for j, (name, cells) in enumerate(zip(block.header, block.columns, strict=True)):
        where = f"{sheet.place}, column {block.letters[j]}"
        if j == 0 and len(block.header) > 1 and is_row_numbers(name, cells):
            notes.append(f"{where} numbers the runs, and was left out.")
        elif name == "ICER":
            continue  # it follows from the rest, and is blank where the effects are equal
        elif _is_remarks(cells):
            notes.append(f"{where} ({quoted(name)}) holds no numbers, and was left out.")
        elif not name:
            problems.error(where, "it has numbers but no heading. Name it, or delete it.")
        else:
            values = numbers_in(block, j, marks, problems)
            first = columns.setdefault(key(name), (name, values))[1]
            if not np.array_equal(first, values):
                problems.error(where, f"{quoted(name)} heads another column too. Rename one.")
            elif first is not values:
                notes.append(f"{where} repeats {quoted(name)}, and was left out.")
    problems.stop_if_any()
    if not columns:
        raise InputError(
            f"{sheet.place}: no column holds numbers. Give a row of them for each run."
        )
    return pd.DataFrame(dict(columns.values()))


def _is_remarks(cells: Sequence[str | float]) -> bool:
    """Words throughout. A column of errors or missing values was meant to hold numbers."""
    return not any(
        looks_numeric(cell)
        or isinstance(cell, Unreadable)
        or re.match(r"[#\d]|[-+.,]\d", text(cell))
        for cell in cells
    ) and not all(text(cell).lower() in _NO_NUMBER[1:] for cell in cells)


def own_columns(header: Sequence[str]) -> Columns | None:
    """The layout of `PSA.to_frame`, in which any name may stand for the effect."""
    count = next((i for i, name in enumerate(header) if not key(name).startswith("cost_")), 0)
    names = [name[len("cost_") :] for name in header[:count]]
    effects = header[count : 2 * count]
    if not count or len(effects) < count:
        return None
    effect = effects[0][: -len(names[0]) - 1]
    if [key(name) for name in effects] != [key(f"{effect}_{name}") for name in names]:
        return None
    return Columns(tuple(names), tuple(header[:count]), tuple(effects), effect)


def _split(name: str, word: str) -> tuple[str, str] | None:
    """The word for cost or effect in a heading, and the strategy's name that is left."""
    for pattern in (
        rf"(?P<word>{word})(?:[._ :-]+|(?=\d))(?P<rest>.+)",
        rf"(?P<rest>.+?)[._ :-]+(?P<word>{word})",
    ):
        if found := re.fullmatch(pattern, name, re.IGNORECASE):
            return found["word"], found["rest"]
    return None


def _effect_name(word: str) -> str:
    return {"qaly": "QALY", "ly": "LY", "lyg": "LY"}.get(word.lower().removesuffix("s"), "QALY")


def _guess_columns(header: Sequence[str]) -> Columns | None:
    if own := own_columns(header):
        return own
    # Whole words first, since inputs are often called c_this and c_that.
    for cost_word in ("costs?", _COST):
        costs = [(name, part[1]) for name in header if (part := _split(name, cost_word))]
        effects = [(name, *part) for name in header if (part := _split(name, _EFFECT))]
        by_strategy = {key(rest): name for name, _, rest in effects}
        strategies = [key(rest) for _, rest in costs]
        if costs and len(effects) == len(costs) and sorted(by_strategy) == sorted(strategies):
            return Columns(
                tuple(rest for _, rest in costs),
                tuple(name for name, _ in costs),
                tuple(by_strategy[strategy] for strategy in strategies),
                _effect_name(effects[0][1]),
            )
    return None


def _paired(costs: Sequence[str], effects: Sequence[str], notes: list[str]) -> Columns:
    """Cost and effect columns, matched by the strategies' names, or else in order."""
    if len(costs) != len(effects) or not costs:
        raise InputError(
            f"There are {len(costs)} columns of costs and {len(effects)} of effects. "
            "Give one of each for every strategy."
        )
    names = [(_split(name, _COST) or ("", name))[1] for name in costs]
    names = names if len({*map(key, names)}) == len(names) else list(costs)
    parts = [_split(name, _EFFECT) or ("", name) for name in effects]
    for theirs, ours in (([rest for _, rest in parts], names), (list(effects), list(costs))):
        by_name = dict(zip(map(key, theirs), effects, strict=True))
        if by_name.keys() == {*map(key, ours)}:
            matched = [by_name[key(name)] for name in ours]
            return Columns(tuple(ours), tuple(costs), tuple(matched), _effect_name(parts[0][0]))
    if any(
        key(rest) in {*map(key, names)} - {key(name)}
        for (_, rest), name in zip(parts, names, strict=True)
    ):
        raise InputError(
            f"The costs are for {listed(names)}, but the effects for {listed(effects)}. "
            "Name the same strategies in both."
        )
    notes.append("The costs and effects name different strategies, so they were paired in order.")
    return Columns(tuple(names), tuple(costs), tuple(effects), _effect_name(parts[0][0]))


def read_sample(
    files: dict[str, File],
    megabytes: float,
    chosen: tuple[Sequence[str], Sequence[str]] | None = None,
) -> tuple[PSA, list[str]]:
    """The PSA in files by role, and how they were read.

    `chosen` has the cost and the effect columns of the results, where the user had to say.
    """
    if files.keys() - {"inputs"} not in ({"results"}, {"costs", "effects"}):
        raise InputError(
            "Give either one file of results, or one of costs and one of effects. "
            "A file of inputs may go with either."
        )
    notes: list[str] = []
    frames: dict[str, pd.DataFrame] = {}
    problems = Problems()
    for role, file in files.items():
        with problems.at():
            wanted = (role, "parameters") if role == "inputs" else (role, "draws")
            frames[role] = read_runs(
                pick_sheet(read_sheets(file, megabytes), wanted, file.name), notes
            )
    problems.stop_if_any()
    if len({len(frame) for frame in frames.values()}) > 1:
        counts = listed(
            [f"{len(frames[role]):,} rows of {role} in {files[role].name}" for role in files]
        )
        raise InputError(f"There are {counts}. Give each one row for every run.")

    inputs = frames.get("inputs")
    if "results" in frames:
        costs = effects = frames["results"]
        columns = _columns_of_results(list(costs.columns), files["results"].name, chosen, notes)
        rest = costs.drop(columns=[*columns.costs, *columns.effects])
        if inputs is None:
            inputs = rest
        elif len(rest.columns):
            notes.append(f"Left out of the results: {listed(list(rest.columns[:20]))}.")
    else:
        costs, effects = frames["costs"], frames["effects"]
        columns = _paired(list(costs.columns), list(effects.columns), notes)
        if _split(columns.costs[0], _EFFECT) and _split(columns.effects[0], _COST):
            raise InputError(
                "By their headings, the costs and effects are swapped. Exchange the files."
            )
    within_limit(len(columns.costs), limits.STRATEGIES, "strategies", "Check which file is which.")
    names = [
        f"Strategy {name}"
        if re.fullmatch(r"\d\d?", name)
        and name not in columns.costs
        and not own_columns([*columns.costs, *columns.effects])
        else name
        for name in columns.strategies
    ]
    costs = costs[list(columns.costs)].set_axis(names, axis=1)
    effects = effects[list(columns.effects)].set_axis(names, axis=1)
    reading = [
        f"{name}: costs from {quoted(cost)}, effects from {quoted(effect)}."
        for name, cost, effect in zip(names, columns.costs, columns.effects, strict=True)
    ]
    if len(names) == 1 and _INCREMENT.match(key(columns.costs[0])):
        costs, effects = (
            pd.DataFrame({"Comparator": 0.0, "Intervention": frame.iloc[:, 0]})
            for frame in (costs, effects)
        )
        reading = [
            f"{quoted(columns.costs[0])} and {quoted(columns.effects[0])} were read as increments over a comparator at 0."
        ]
    if inputs is not None and len(inputs.columns):
        reading.append(
            f"Inputs ({len(inputs.columns):,}): {', '.join(inputs.columns[:30])}{', …' * (len(inputs.columns) > 30)}."
        )
    else:
        inputs = None
    doubts = [
        f"{quoted(name)} was read as a gain, so more counts as better. Give DALYs a minus sign."
        for name in columns.effects[:1]
        if "daly" in heading(name) and "avert" not in heading(name)
    ]
    return PSA(
        costs, effects, inputs, effect=columns.effect, warnings=tuple(doubts)
    ), reading + notes[:20]


def _columns_of_results(
    header: list[str],
    file: str,
    chosen: tuple[Sequence[str], Sequence[str]] | None,
    notes: list[str],
) -> Columns:
    if chosen:
        if both := set(chosen[0]) & set(chosen[1]):
            raise InputError(f"{quoted(min(both))} is both a cost and an effect. Choose one.")
        return _paired(*chosen, notes)
    if columns := _guess_columns(header):
        return columns
    error = UnclearColumnsError(
        f"{file}: cannot tell costs from effects among {listed([quoted(n) for n in header[:8]])}. "
        "Head them Cost_<strategy> and QALY_<strategy>, or give costs and effects as two files."
    )
    error.header = tuple(header)
    raise error


def guess_role(file_name: str) -> str:
    """What a file holds, going by its name."""
    name = file_name.lower()
    found = [
        role
        for role, words in (
            ("inputs", "param|input|theta"),
            ("costs", "cost"),
            ("effects", "effect|qaly|benefit"),
        )
        if re.search(words, name)
    ]
    return found[0] if len(found) == 1 and not re.search("result|draws", name) else "results"


def read_psa(
    results: Source | None = None,
    *,
    costs: Source | None = None,
    effects: Source | None = None,
    inputs: Source | None = None,
) -> PSA:
    """PSA results made elsewhere, from paths or open files.

    Give `results` for our own CSV of the draws or BCEAweb's results, or `costs` and `effects` for
    SAVI's. `inputs`, the parameters' draws, may go with either.
    """
    given = dict(zip(ROLES, (results, costs, effects, inputs), strict=True))
    files = {r: open_file(s, limits.SAMPLE_MEGABYTES) for r, s in given.items() if s is not None}
    return read_sample(files, limits.SAMPLE_MEGABYTES)[0]
