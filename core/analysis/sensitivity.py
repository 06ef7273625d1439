"""Deterministic sensitivity analysis: the base case, with some inputs moved.

Cases run as batches through the engine. An input that shapes the model itself (its horizon,
discounting or distributions) takes one batch for each of its values.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from core.analysis.frontier import ROUNDING
from core.engine.batch import run_batch
from core.engine.plan import make_plan
from core.engine.run import base_values, refuse_if_too_large
from core.engine.workload import workload
from core.model import limits
from core.model.formula import parse
from core.model.functions import Array
from core.model.model import Model
from core.model.overrides import label, with_params, written
from core.model.problems import InputError

Case = Mapping[str, float]

# A discount rate that is a plain number has no range of its own, and every appraisal varies it.
_DISCOUNT_RATES, _USUAL_RATE, _HIGHEST_RATE = ("discount_costs", "discount_effects"), 0.06, 0.5


@dataclass(frozen=True)
class Variable:
    """An input that can be moved. `ranged` says whether the model gives it `low` to `high`."""

    name: str
    label: str
    base: float
    low: float
    high: float
    ranged: bool
    least: float
    most: float
    structural: bool


def variables(model: Model) -> dict[str, Variable]:
    """Every input with a single base value on which the results can depend."""
    groups = {model.parameters[name].group for name in model.order if name in model.uncertain}
    found = {}
    for name, p in model.parameters.items():
        in_use = name in model.order or name in model.structural or (p.group and p.group in groups)
        if p.base is None or not in_use:
            continue
        least, most = -math.inf if p.min is None else p.min, math.inf if p.max is None else p.max
        if p.distribution:
            start, low, high, end = p.distribution.quantile(np.array([0, 0.025, 0.975, 1]))
            if name not in model.draws:
                least, most = max(least, start), min(most, end)
        else:
            spread = abs(p.base) / 2 or 1.0
            low, high = max(p.base - spread, least), min(p.base + spread, most)
            if p.min is not None and p.max is not None:
                low, high = p.min, p.max
        ranged = bool(p.distribution) or p.low is not None or p.high is not None
        if ranged and not p.distribution:
            low = high = p.base
        # The range takes in the base value, which a user may have moved out of it.
        low = min(p.base, float(low) if p.low is None else p.low)
        high = max(p.base, float(high) if p.high is None else p.high)
        found[name] = Variable(
            name,
            p.label,
            p.base,
            low,
            high,
            ranged,
            min(least, low),
            max(most, high),
            name in model.structural,
        )
    for name in _DISCOUNT_RATES:
        if not parse(written(model, name) or "0").names:
            rate = getattr(model.settings, name)
            high, most = max(_USUAL_RATE, rate), max(_HIGHEST_RATE, rate)
            found[name] = Variable(name, label(model, name), rate, 0.0, high, True, 0.0, most, True)
    return found


def net_benefits(model: Model, cases: Sequence[Case], wtp: float) -> Array:
    costs, effects = run_cases(model, cases)
    return wtp * effects - costs


def run_cases(model: Model, cases: Sequence[Case]) -> tuple[Array, Array]:
    """Costs and effects as (strategies, cases), NaN where the model is impossible."""
    results = np.full((2, len(model.strategies), len(cases)), np.nan)
    alike: dict[tuple[tuple[str, float], ...], list[int]] = defaultdict(list)
    for i, case in enumerate(cases):
        shaping = [
            item
            for item in case.items()
            if item[0] in model.structural or item[0] not in model.parameters
        ]
        alike[tuple(shaping)].append(i)
    for values, positions in alike.items():
        rest = [{k: v for k, v in cases[i].items() if k not in dict(values)} for i in positions]
        try:
            results[:, :, positions] = _run_alike(with_params(model, dict(values)), rest)
        except InputError:
            continue
    return results[0], results[1]


def _run_alike(model: Model, cases: Sequence[Case]) -> Array:
    names = {*model.uncertain, *(name for case in cases for name in case)}
    inputs = {name: np.full(len(cases), model.parameters[name].base, float) for name in names}
    possible = np.ones(len(cases), bool)
    for i, case in enumerate(cases):
        for name, value in case.items():
            inputs[name][i] = value
        for group in {model.parameters[name].group for name in case} - {""}:
            possible[i] &= _rescale(model, group, case, inputs, i)
    # A fixed parameter that follows from a moved one keeps doing so where it is not moved itself.
    derived = [name for name in names if (f := model.parameters[name].formula) and f.names]
    if len(cases) > 1 and any(name not in case for name in derived for case in cases):
        return np.concatenate([_run_alike(model, [case]) for case in cases], axis=2)
    plan = make_plan(model, inputs)
    refuse_if_too_large(workload(plan, len(cases)), limits.RUN_SECONDS, "These cases")
    batch = run_batch(plan, inputs, len(cases))
    possible &= ~batch.impossible & (np.abs(batch.totals) <= limits.LARGEST_RESULT).all(axis=0)
    return np.where(possible, np.array([batch.costs, batch.effects]), np.nan)


def _rescale(model: Model, group: str, case: Case, inputs: dict[str, Array], i: int) -> bool:
    """Scale a Dirichlet group's other members to what is left. False if that cannot be done."""
    members = model.groups[group]
    left = next(iter(members.values())).total - sum(case[name] for name in members if name in case)
    others = [name for name in members if name not in case]
    theirs = sum(inputs[name][i] for name in others)
    for name in others:
        inputs[name][i] *= left / theirs if theirs else 0.0
    return bool(left > -1e-9 and (theirs > 0 or left < 1e-9))


def seconds_for(model: Model, cases: int, batches: int) -> float:
    """About how long so many cases take, in so many batches."""
    plan = make_plan(model, base_values(model))
    cells = sum(len(table.cells) for table in model.tables.values())
    building = 1e-4 * cells + 1e-5 * len(plan.graph.nodes)
    return batches * (building + workload(plan, math.ceil(cases / batches)).seconds)


def best_of(benefits: Array) -> Array:
    """Each case's best strategy, the earliest of any that tie, or -1 where it is impossible."""
    possible = np.isfinite(benefits).all(axis=0)
    benefits = np.where(possible, benefits, 0.0)
    near = benefits >= benefits.max(axis=0) - ROUNDING * np.abs(benefits).max(axis=0)
    return np.where(possible, near.argmax(axis=0), -1)


@dataclass(frozen=True)
class Switch:
    """The value at which the choice changes, and the choices below and above it."""

    value: float
    below: int
    above: int


def search_grid(variable: Variable, ends: tuple[float, float] | None = None) -> Array:
    """Values close together over the usual range, and ever further apart out to the bounds."""
    points = 21 if variable.structural else 201
    if ends:
        return np.linspace(*ends, points)
    reach = max(variable.high - variable.low, abs(variable.base)) or 1.0
    steps = reach * np.geomspace(0.02, 1000, points)
    # Without a stated bound, an input that is not negative is not searched below 0.
    least = 0.0 if variable.least == -math.inf and variable.low >= 0 else variable.least
    grid = [
        np.linspace(variable.low, variable.high, points),
        variable.low - steps,
        variable.high + steps,
    ]
    return np.unique(np.clip(np.concatenate([*grid, [variable.base]]), least, variable.most))


def find_switches(
    model: Model, variable: Variable, grid: Array, wtp: float
) -> tuple[list[Switch], Array]:
    """Where the choice changes along the grid, and the values at which the model is possible."""

    def choices(values: Array) -> Array:
        return best_of(net_benefits(model, [{variable.name: float(v)} for v in values], wtp))

    best = choices(grid)
    points, rounds = (1, 30) if variable.structural else (31, 7)
    # Each gap is narrowed to its first change; the rest of it may hold another.
    gaps = [(grid[i], best[i], grid[i + 1], best[i + 1]) for i in np.flatnonzero(np.diff(best))]
    switches, possible = [], list(grid[best >= 0])
    for left, below, end, last in gaps:
        right, above = end, last
        if min(below, last) < 0 and variable.structural:
            continue
        for _ in range(rounds):
            values = np.linspace(left, right, points + 2)
            found = np.concatenate([[below], choices(values[1:-1]), [above]])
            i = int(np.argmax(found != below))
            left, right, above = values[i - 1], values[i], found[i]
        if min(below, above) >= 0:
            switches.append(Switch(float(left + right) / 2, int(below), int(above)))
        else:
            possible.append(left if below >= 0 else right)
        if above != last and len(gaps) < 20:
            gaps.append((right, above, end, last))
        if len(switches) >= 10:
            break
    return sorted(switches, key=lambda switch: switch.value), np.sort(possible)
