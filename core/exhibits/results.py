"""The verdict and the tables of results."""

from collections import defaultdict

import numpy as np

from core.analysis.acceptability import net_benefit, outcomes
from core.analysis.frontier import FRONTIER, difference
from core.engine.run import base_totals
from core.exhibits import charts
from core.exhibits.exhibit import NOTHING, Cell, Exhibit, Spec
from core.exhibits.study import Sample, Study
from core.exhibits.units import percent
from core.model.problems import InputError
from core.model.text import counted, listed


def verdict(study: Study) -> str:
    """Which option, at what willingness to pay, and how likely it is to be the right one."""
    units, names = study.units, [study.labels[i] for i in study.tied]
    if len(study.labels) == 1:
        cost, effect = (float(x[0]) for x in study.means)
        return (
            f"{names[0]} is the only option: it costs {units.money(cost).text} and gives "
            f"{units.health(effect).text} {units.effects}."
        )
    start = f"At a willingness to pay of {study.at_wtp}, {listed(names)}"
    choice = (
        "is the cost-effective option"
        if len(names) == 1
        else "are equivalent, and equally good choices"
    )
    if not study.varies:
        why = (
            "one run cannot say how sure that is"
            if study.runs == 1
            else "no uncertainty in the inputs affects that"
        )
        return f"{start} {choice}; {why}."
    chance = percent(float(study.now.probability[0, study.tied].sum())).text
    together = " between them" * (len(names) > 1)
    return (
        f"{start} {choice}, with a probability of {chance}{together} over"
        f" {counted(study.runs, 'run')}."
    )


def _against_comparator(study: Study, strategy: int) -> str:
    units, (cost, effect) = study.units, study.mean_increments(strategy)
    name, comparator = study.labels[strategy], study.labels[study.view.comparator]
    if cost == effect == 0:
        return f"{name} and {comparator} are equivalent."
    gives = f"{units.health(abs(effect)).text} {'more' if effect > 0 else 'fewer'} {units.effects}"
    costs = f"{units.money(abs(cost)).text} {'more' if cost > 0 else 'less'}"
    text = (
        f"Per person, {name} gives {gives if effect else 'the same health'} and costs "
        f"{costs if cost else 'the same'}, compared with {comparator}."
    )
    if cost * effect <= 0:
        return (
            f"{text} So it is the {'better' if effect > cost else 'worse'} of the two at any"
            " willingness to pay."
        )
    ratio = units.money(cost / effect).text
    what = (
        f"for each {units.effect} gained" if effect > 0 else f"saved for each {units.effect} lost"
    )
    return f"{text} That is {ratio} {what} (the ICER)."


def focus(study: Study) -> int:
    """The strategy to set against the comparator: the reader's, or else the best of the rest."""
    if study.view.focus in study.others:
        return study.view.focus or 0
    return max(study.others, key=lambda i: study.benefit[i])


def results(study: Study) -> Exhibit:
    units, (costs, effects) = study.units, study.means
    rows = []
    for i, label in enumerate(study.labels):
        extra: list[Cell] = [NOTHING] * 3
        if i != study.view.comparator:
            cost, effect = study.mean_increments(i)
            extra = [units.health(effect), units.money(cost), units.icer(cost, effect)]
        rows.append([label, units.health(effects[i]), units.money(costs[i]), *extra])
    note = f"Means of {counted(study.runs, 'run')}."
    if study.others:
        note += (
            f" Increments are over {study.labels[study.view.comparator]}. The ICER is the mean "
            f"incremental cost over the mean incremental {units.effects}."
        )
    if len(study.others) > 1:
        note += " To choose among all the options, use the fully incremental analysis."
    if study.is_tutorial():
        extra_costs, extra_effects = study.increments(study.others[0])
        if extra_effects.all():
            note += (
                " The tutorial prints the mean of the runs' own ICERs instead, which here is "
                f"{units.money(float(np.mean(extra_costs / extra_effects))).text}."
            )
    return Exhibit(
        "Results",
        (
            _against_comparator(study, focus(study))
            if study.others
            else "Costs and health are per person."
        ),
        ("Option", units.effects, "Costs", f"Inc. {units.effects}", "Inc. Costs", "ICER"),
        rows,
        note=note,
    )


def fully_incremental(study: Study) -> Exhibit:
    study.need_choice()
    units, rows = study.units, []
    twins = {
        name: c.strategies for c in study.choices for name in c.strategies if len(c.strategies) > 1
    }
    by_status = defaultdict(list)
    for name, (cost, effect, inc_cost, inc_effect, icer, status) in zip(
        study.table.index, study.table.to_numpy(), strict=True
    ):
        steps: list[Cell] = [NOTHING] * 3
        if not np.isnan(icer):
            steps = [units.health(inc_effect), units.money(inc_cost), units.money(icer)]
        shown = "On the frontier" if status == FRONTIER else status.capitalize()
        if name in twins:
            shown = f"Equivalent to {listed([study.label(n) for n in twins[name] if n != name])}"
        rows.append([study.label(name), units.health(effect), units.money(cost), *steps, shown])
        by_status[status].append(study.label(name))
    reasons = {
        "dominated": "another option gives at least as much health for no more money",
        "extendedly dominated": "a mix of two others gives more health for the money",
    }
    text = [
        f"Depending on the willingness to pay, the choice is {listed(by_status[FRONTIER], 'or')}."
    ]
    if len(study.choices) == 1:
        text = [f"At any willingness to pay, the choice is {listed(by_status[FRONTIER], 'or')}."]
    text += [
        f"{listed(by_status[status])} {'is' if len(by_status[status]) == 1 else 'are'} {status}:"
        f" {why}."
        for status, why in reasons.items()
        if by_status[status]
    ]
    return Exhibit(
        "Fully incremental analysis",
        " ".join(text),
        ("Option", units.effects, "Costs", f"Inc. {units.effects}", "Inc. Costs", "ICER", "Status"),
        rows,
        note="Cheapest first. Increments are over the previous option on the frontier.",
    )


def frontier(study: Study) -> Exhibit:
    study.need_choice()
    units, table = study.units, study.table
    on = (table["status"] == FRONTIER).to_numpy()
    points = table[["cost", "effect", "status"]].assign(
        option=[study.label(n) for n in table.index]
    )
    across = charts.x(
        "effect",
        f"Mean {units.effects} per person",
        charts.padded(table["effect"].min(), table["effect"].max(), 0.1),
    )
    up = charts.y(
        "cost",
        f"Mean cost per person ({units.of_money})",
        charts.padded(table["cost"].min(), table["cost"].max(), 0.1),
    )
    tips = [
        charts.tip("option", "Option"),
        charts.tip("effect", units.effects, ",.4~f"),
        charts.tip("cost", "Cost", ",.2~f"),
        charts.tip("status", "Status"),
    ]
    figure: Spec = charts.figure(
        [
            charts.source("line").mark_line(color=charts.INK).encode(across, up),
            charts.source("points")
            .mark_circle(size=170, opacity=1)
            .encode(across, up, charts.colour(study.labels, symbol="circle"), tooltip=tips),
        ],
        300 + charts.legend_height(study.labels),
        points=points.reset_index(drop=True),
        line=points[on].reset_index(drop=True),
    )
    off = list(points["option"][~on])
    text = (
        "The line joins the options that give the most health for their cost; the steeper it is,"
        " the dearer the extra health."
    )
    text += (
        f" Off it, and so never the best buy: {listed(off)}." if off else " Every option is on it."
    )
    rows = [
        [option, units.health(effect), units.money(cost), status]
        for cost, effect, status, option in points.to_numpy()
    ]
    return Exhibit(
        "Efficiency frontier",
        text,
        ("Option", units.effects, "Costs", "Status"),
        rows,
        figure,
        is_data=True,
    )


def net_benefits(study: Study) -> Exhibit:
    study.need_choice()
    units, wtp, benefit = study.units, study.view.wtp, study.benefit
    rows: list[list[Cell]] = [
        [
            label,
            units.money(benefit[i]),
            (
                units.money(float(difference(benefit[i], benefit[study.view.comparator])))
                if i in study.others
                else NOTHING
            ),
            units.health(benefit[i] / wtp) if wtp else NOTHING,
            percent(study.now.probability[0, i]),
        ]
        for i, label in enumerate(study.labels)
    ]
    text = f"Net benefit values health at {study.at_wtp} and takes off the costs."
    if rest := [i for i in range(len(benefit)) if i not in study.tied]:
        second = max(rest, key=lambda i: benefit[i])
        lead = units.money(benefit[study.best] - benefit[second]).text
        text += (
            f" {study.labels[study.best]} has the most: {lead} per person more than"
            f" {study.labels[second]}."
        )
    else:
        text += " It is the same for every option."
    columns = (
        "Option",
        "Net monetary benefit",
        "Inc. net monetary benefit",
        f"Net health benefit ({units.effects})",
        "Probability best",
    )
    return Exhibit("Net benefit", text, columns, rows)


def intervals(study: Study) -> Exhibit:
    units, wtp, comparator = study.units, study.view.wtp, study.view.comparator
    try:
        base = None if isinstance(study.origin, Sample) else base_totals(study.model)
    except InputError:
        base = None  # the Model tab says why
    measures = [
        (units.effects, units.health),
        ("Costs", units.money),
        ("Net monetary benefit", units.money),
    ]
    costs, effects = outcomes(study.psa)
    draws = effects, costs, net_benefit(study.psa, wtp)
    bases = None if base is None else (base[1], base[0], wtp * base[1] - base[0])
    rows, text = [], ""
    for i, label in enumerate(study.labels):
        for extra in (False, True)[: 1 + (i in study.others)]:
            for m, (measure, unit) in enumerate(measures):
                if m == 2 and not extra:
                    continue
                values = difference(draws[m][i], draws[m][comparator]) if extra else draws[m][i]
                low, high = (unit(end) for end in np.quantile(values, [0.025, 0.975]))
                row: list[Cell] = [
                    label,
                    f"Inc. {measure.lower() if m == 2 else measure}" if extra else measure,
                ]
                if bases:
                    row.append(unit(bases[m][i] - extra * bases[m][comparator]))
                rows.append([*row, unit(values.mean()), low, high])
                if m == 2 and i == focus(study) and study.varies:
                    text = (
                        f"In 95% of runs, the net benefit of {label} over"
                        f" {study.labels[comparator]} lies between {low.text} and {high.text} per"
                        " person. "
                    )
    if bases:
        text += (
            "The base case is one run with every input at its base value. Decisions rest on the PSA"
            " means, which allow for uncertainty."
        )
    return Exhibit(
        "Base case, means and 95% intervals" if bases else "Means and 95% intervals",
        text.strip() or "The intervals hold the middle 95% of the runs.",
        ("Option", "Measure", *["Base case"] * bool(bases), "PSA mean", "2.5%", "97.5%"),
        rows,
    )
