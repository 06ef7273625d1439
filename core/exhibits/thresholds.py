"""Where the decision changes: along one input, and over a map of two."""

import re
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from core.analysis.sensitivity import (
    Variable,
    best_of,
    find_switches,
    net_benefits,
    search_grid,
    seconds_for,
    variables,
)
from core.exhibits import charts
from core.exhibits.exhibit import Cell, DoesNotApplyError, Exhibit
from core.exhibits.study import Study
from core.exhibits.tornado import need_time
from core.exhibits.units import percent, plain
from core.model.model import Model
from core.model.problems import InputError
from core.model.text import listed

IMPOSSIBLE = "(impossible)"

_offered: WeakKeyDictionary[Model, dict[str, Variable]] = WeakKeyDictionary()


def movable(model: Model) -> dict[str, Variable]:
    """The inputs to offer: first a price in the sidebar, then the uncertain ones by weight."""
    if model not in _offered:
        found = {name: v for name, v in variables(model).items() if v.low < v.high}
        price = [n for n, p in model.parameters.items() if p.sidebar == "number" and n in found][:1]
        swing = {name: 1.0 for name in found if name in model.uncertain}
        if swing and seconds_for(model, 2 * len(swing), 1) < 0.2:
            cases = [{name: end} for name in swing for end in (found[name].low, found[name].high)]
            benefit = net_benefits(model, cases, model.settings.wtp)
            change = np.nan_to_num(np.ptp(benefit[:, ::2] - benefit[:, 1::2], axis=0))
            swing = dict(zip(swing, change, strict=True))
        order = sorted(found, key=lambda name: (name not in price, -swing.get(name, -1)))
        _offered[model] = {name: found[name] for name in order}
    return _offered[model]


def _axis_title(study: Study, variable: Variable) -> str:
    """The format has no units, but a label that speaks of a cost implies the currency."""
    is_money = re.search(r"\b(cost|price)\b", variable.label, re.IGNORECASE)
    is_ratio = re.search(r"rate|ratio|share|factor|multipl|[%(]", variable.label, re.IGNORECASE)
    currency = study.units.currency
    return (
        f"{variable.label} ({currency})"
        if currency and is_money and not is_ratio
        else variable.label
    )


def chosen_variables(model: Model, names: tuple[str, ...]) -> list[Variable]:
    """The named inputs, with the likeliest other in place of each name that is blank."""
    offered = movable(model)
    if len(offered) < len(names):
        raise DoesNotApplyError("The model has too few parameters to vary.")
    spare = (name for name in offered if name not in names)
    return [offered[name if name in offered else next(spare)] for name in names]


def _chosen(study: Study, names: tuple[str, ...]) -> list[Variable]:
    study.need_choice()
    chosen = chosen_variables(study.model, names)
    if len(set(chosen)) < len(names):
        raise DoesNotApplyError("Pick two different inputs.")
    return chosen


def _ends(study: Study, variable: Variable) -> tuple[float, float] | None:
    """The reader's range to search, if there is one."""
    low, high = study.view.search_from, study.view.search_to
    if low is None and high is None:
        return None
    widest = search_grid(variable)
    low, high = widest[0] if low is None else low, widest[-1] if high is None else high
    if not variable.least <= low < high <= variable.most:
        bounds = [f"be at least {plain(variable.least).text}"] * bool(np.isfinite(variable.least))
        bounds += [f"be at most {plain(variable.most).text}"] * bool(np.isfinite(variable.most))
        raise InputError(f"“Search from” and “Search to” must {listed(['rise', *bounds])}.")
    return low, high


def threshold(study: Study) -> Exhibit:
    [variable] = _chosen(study, (study.view.threshold,))
    model, wtp, labels, ends = study.model, study.view.wtp, study.labels, _ends(study, variable)
    grid = search_grid(variable, ends)
    need_time(study, len(grid) + 300, 150 if variable.structural else 10)
    switches, possible = find_switches(model, variable, grid, wtp)
    if len(possible) < 2:
        raise DoesNotApplyError(f"The model is impossible over this range of “{variable.label}”.")

    now = f"“{variable.label}” is {plain(variable.base, 6).text} in the base case."
    rows: list[list[Cell]] = [
        [variable.label, plain(s.value, 6), labels[s.below], labels[s.above]] for s in switches
    ]
    if switches:
        changes = [
            f"from {labels[s.below]} to {labels[s.above]} at {plain(s.value, 6).text}"
            for s in switches
        ]
        text = f"{now} As it rises, the choice changes {listed(changes)}."
    else:
        stays = labels[int(best_of(net_benefits(model, [{variable.name: possible[0]}], wtp))[0])]
        searched = f"from {plain(possible[0]).text} to {plain(possible[-1]).text}"
        text = (
            f"{now} There is no threshold in range: {stays} is the choice at every value"
            f" {searched}."
        )
        rows = [[variable.label, f"None {searched}", stays, stays]]

    low, high = ends or (variable.low, variable.high)
    if switches and not ends:
        low, high = charts.padded(min(low, switches[0].value), max(high, switches[-1].value), 0.15)
    along = np.linspace(
        max(low, possible[0]), min(high, possible[-1]), 21 if variable.structural else 61
    )
    benefit = net_benefits(model, [{variable.name: value} for value in along], wtp)
    lines = charts.long_form(along, (benefit - benefit[study.view.comparator]).T, labels).dropna()
    title = f"Incremental net benefit ({study.units.of_money})"
    tips = [
        charts.tip("option", "Option"),
        charts.tip("x", "Value", ",.4~r"),
        charts.tip("y", title, ",.2~f"),
    ]
    layers = [
        charts.source("lines")
        .mark_line(strokeWidth=2)
        .encode(
            charts.x("x", _axis_title(study, variable), (along[0], along[-1])),
            charts.y("y", title, charts.padded(lines["y"].min(), lines["y"].max())),
            charts.colour(labels),
            tooltip=tips,
        ),
        charts.marker(variable.base),
        *(charts.rule(x=switch.value) for switch in switches),
    ]
    return Exhibit(
        "Threshold analysis",
        text,
        ("Input", "Threshold", "Choice below", "Choice above"),
        rows,
        (
            charts.figure(layers, 360 + charts.legend_height(labels), lines=lines)
            if len(lines)
            else None
        ),
        f"Base case, at {study.at_wtp}, against {labels[study.view.comparator]}. The highest line"
        " is the choice. Dashed: the base value." + " Solid grey: a threshold." * bool(switches),
    )


def two_way(study: Study) -> Exhibit:
    chosen = _chosen(study, (study.view.across, study.view.up))
    shaping = sum(variable.structural for variable in chosen)
    steps = [(21, 11)[shaping - 1] if variable.structural else 41 for variable in chosen]
    need_time(study, steps[0] * steps[1], (1, 21, 121)[shaping])
    axes = [
        np.linspace(*_span(study, variable), n) for variable, n in zip(chosen, steps, strict=True)
    ]
    xs, ys = (grid.ravel() for grid in np.meshgrid(*axes))
    across, up = chosen
    cases = [{across.name: x, up.name: y} for x, y in zip(xs.tolist(), ys.tolist(), strict=True)]
    best = best_of(net_benefits(study.model, cases, study.view.wtp)).astype(int)
    labels, shades = [*study.labels, IMPOSSIBLE], [*charts.colours(len(study.labels)), charts.INK]
    present = sorted(set(best.tolist()), key=lambda i: -np.count_nonzero(best == i))
    shares = [
        f"{'none, as the model is impossible,' if i < 0 else labels[i]} over"
        f" {percent(float(np.mean(best == i))).text}"
        for i in present
    ]
    text = (
        f"Each colour is the best option for that pair of values of “{across.label}” and"
        f" “{up.label}”. "
    )
    text += (
        f"The choice is {listed(shares)} of the map."
        if len(present) > 1 or present[0] < 0
        else f"It is {labels[present[0]]} all over the map."
    )

    dx, dy = ((axis[1] - axis[0]) / 2 for axis in axes)
    # One rectangle for each stretch of a row that has one choice.
    starts = np.flatnonzero((np.diff(best, prepend=-2) != 0) | (xs == xs[0]))
    stops = np.append(starts[1:], len(best)) - 1
    cells = pd.DataFrame(
        {
            "x": xs[starts] - dx,
            "x2": xs[stops] + dx,
            "y": ys[starts] - dy,
            "y2": ys[starts] + dy,
            "option": [labels[i] for i in best[starts]],
        }
    )
    x, y = (
        charts.x("x", _axis_title(study, across), axes[0][[0, -1]]),
        charts.y("y", _axis_title(study, up), axes[1][[0, -1]]),
    )
    names = [labels[i] for i in sorted(present)]
    colour = charts.colour(names, [shades[i] for i in sorted(present)], "square")
    return Exhibit(
        "Two-way map",
        text,
        (f"Across: {across.label}", f"Up: {up.label}", "Best option"),
        [[a, b, labels[i]] for a, b, i in zip(xs.tolist(), ys.tolist(), best, strict=True)],
        charts.figure(
            [
                charts.source("cells")
                .mark_rect(clip=True, strokeWidth=0.7)
                .encode(
                    x,
                    y,
                    colour,
                    x2="x2:Q",
                    y2="y2:Q",
                    stroke=charts.outline(colour),
                    tooltip=[charts.tip("option", "Best option")],
                ),
                charts.diamond("base").encode(x, y),
            ],
            charts.HEIGHT + charts.legend_height(names),
            cells=cells,
            base=pd.DataFrame({"x": [across.base], "y": [up.base]}),
        ),
        f"Base case, at {study.at_wtp}. Diamond: the base values.",
        is_data=True,
    )


def _span(study: Study, variable: Variable) -> tuple[float, float]:
    """The input's range; for a fixed one such as a price, stretched to where the choice changes."""
    low, high = variable.low, variable.high
    if variable.structural or variable.name in study.model.uncertain:
        return low, high
    switches, _ = find_switches(study.model, variable, search_grid(variable), study.view.wtp)
    if not switches:
        return low, high
    nearest = min(
        (switch.value for switch in switches), key=lambda value: abs(value - variable.base)
    )
    beyond = nearest + (nearest - variable.base) / 2
    least = max(variable.least, 0) if nearest >= 0 <= low else variable.least
    return max(least, min(low, beyond)), min(variable.most, max(high, beyond))
