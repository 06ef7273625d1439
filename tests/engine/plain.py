"""The format's "Totals", one run and one strategy at a time, in plain Python.

This is what the engine is held against, so it was written from the format's text and imports
nothing from core. A formula here is a function of one argument, which maps names to numbers.
"""

from collections import defaultdict
from dataclasses import dataclass, field

REST = "rest"


@dataclass
class State:
    name: str
    initial: object  # a formula, or REST
    costs: list  # a formula for each category
    effect: object
    dead: bool = False


@dataclass
class Move:
    source: str
    target: str
    probability: object  # a formula, or REST
    cost: object
    effect: object


@dataclass
class Model:
    states: list
    moves: list
    strategies: dict  # name -> {variable or "initial_cost": formula}
    derived: dict = field(default_factory=dict)
    cycles: int = 1
    cycle_length: float = 1.0
    start_age: float = 0.0
    discount_costs: float = 0.0
    discount_effects: float = 0.0
    counting: object = "half-cycle"  # a method's name, or a formula


@dataclass
class Totals:
    cost: float
    effect: float
    life_years: float  # undiscounted
    trace: list  # [point][state]


class Names(dict):
    """Numbers by name; a name with a formula is worked out when first asked for."""

    def __init__(self, formulas, numbers):
        super().__init__(numbers)
        self.formulas = formulas

    def __missing__(self, name):
        self[name] = self.formulas[name](self)
        return self[name]


def lookup(rows, key):
    """The value of the last (key, value) row whose key is at or below `key`."""
    return [value for start, value in rows if start <= key][-1]


def weights(counting, n):
    if callable(counting):
        return [counting({"cycle": t, "cycles": n}) for t in range(n + 1)]
    if counting == "all":
        return [1] * (n + 1)
    if counting == "start":
        return [1] * n + [0]
    if counting == "end":
        return [0] + [1] * n
    if counting == "half-cycle" or n == 1:
        return [1 / 2] + [1] * (n - 1) + [1 / 2]
    assert counting == "simpson"
    w = [0] * (n + 1)
    paired = n - 3 if n % 2 else n
    panels = [(t, (1 / 3, 4 / 3, 1 / 3)) for t in range(0, paired, 2)]
    if n % 2:
        panels.append((paired, (3 / 8, 9 / 8, 9 / 8, 3 / 8)))
    for first, panel in panels:
        for t, weight in enumerate(panel, first):
            w[t] += weight
    return w


def with_rest(formulas, names):
    values = [0 if formula == REST else formula(names) for formula in formulas]
    left = 1 - sum(values)
    return [left if f == REST else value for f, value in zip(formulas, values, strict=True)]


def totals(model, strategy, inputs):
    formulas = model.derived | model.strategies[strategy]
    states = {state.name: state for state in model.states}
    length = model.cycle_length

    def names_at(t, spent):
        clock = {
            "cycle": t,
            "time": round(t * length, 12),
            "age": round(model.start_age + t * length, 12),
            "state_cycle": spent,
            "state_time": round(spent * length, 12),
            "cycles": model.cycles,
            "cycle_length": length,
        }
        return Names(formulas, inputs | clock)

    def discount(rate, t):
        return (1 + rate) ** -(t * length)

    start = names_at(0, 0)
    shares = with_rest([state.initial for state in model.states], start)
    # Everyone is followed by state and by cycles spent there, whether or not the model asks.
    cohort = {(name, 0): share for name, share in zip(states, shares, strict=True)}
    result = Totals(start["initial_cost"] if "initial_cost" in formulas else 0, 0, 0, [])

    for t, weight in enumerate(weights(model.counting, model.cycles)):
        result.trace.append([sum(m for (s, _), m in cohort.items() if s == n) for n in states])
        following = defaultdict(float)
        for (name, spent), share in cohort.items():
            state, names = states[name], names_at(t, spent)
            years = weight * length * share
            cost = sum(category(names) for category in state.costs)
            result.cost += years * discount(model.discount_costs, t) * cost
            result.effect += years * discount(model.discount_effects, t) * state.effect(names)
            result.life_years += 0 if state.dead else years
            if t == model.cycles:
                continue
            moves = [move for move in model.moves if move.source == name]
            chances = with_rest([move.probability for move in moves], names)
            for move, chance in zip(moves, chances, strict=True):
                assert -1e-9 <= chance <= 1 + 1e-9
                flow = share * chance
                following[move.target, spent + 1 if move.target == name else 0] += flow
                result.cost += flow * discount(model.discount_costs, t + 1) * move.cost(names)
                result.effect += flow * discount(model.discount_effects, t + 1) * move.effect(names)
            if not any(move.probability == REST or move.target == name for move in moves):
                following[name, spent + 1] += share * (1 - sum(chances))
        cohort = following
    return result
