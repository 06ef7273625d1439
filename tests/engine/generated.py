"""Random valid models, each both as tables and in the terms of `plain`.

Every formula is written twice, as text and as Python, so no parser stands on the plain side.
"""

import math
from dataclasses import dataclass

from hypothesis import strategies as st

from tests.engine import plain
from tests.support import as_csv, model


@dataclass(frozen=True, repr=False)
class F:
    text: str
    compute: object

    def __call__(self, names):
        return self.compute(names)

    def __repr__(self):
        return self.text


def number(value):
    return F(repr(value), lambda x: value)


def name(text):
    return F(text, lambda x: x[text])


def scaled(f, factor):
    return F(f"{factor!r} * ({f})", lambda x: factor * f(x))


BY_AGE = [(0, 0.05), (1, 0.3), (40.5, 0.15), (41, 0.6), (47, 0.9)]
UNCERTAIN = {
    "p": "beta(3, 5)",
    "q": "uniform(0.1, 0.9)",
    "hr": "lognormal(meanlog=0, sdlog=0.3)",
    "d1": "dirichlet(g, 2)",
    "d2": "dirichlet(g, 6)",
}
MEANS = {"p": 3 / 8, "q": 0.5, "hr": math.exp(0.3**2 / 2), "d1": 0.25, "d2": 0.75}

# Each of these lies from 0 to 1, and so does each way of combining them.
FIXED = [number(0.3), number(0.85), number(0), number(1), name("cycle_length")]
BY_RUN = [
    name("p"),
    name("q"),
    name("d1"),
    F("apply_hr(d2, hr)", lambda x: 1 - (1 - x["d2"]) ** x["hr"]),
    F("rate_to_prob(hr)", lambda x: 1 - math.exp(-x["hr"] * x["cycle_length"])),
]
BY_TIME = [
    F("1 / (1 + time)", lambda x: 1 / (1 + x["time"])),
    F("cycle / cycles", lambda x: x["cycle"] / x["cycles"]),
    F("mod(cycle, 2)", lambda x: x["cycle"] % 2),
    F("if(age >= 41, 0.8, 0.1)", lambda x: 0.8 if x["age"] >= 41 else 0.1),
    F("lookup(risk, level, age)", lambda x: plain.lookup(BY_AGE, x["age"])),
    F("lookup(risk, level, age * hr)", lambda x: plain.lookup(BY_AGE, x["age"] * x["hr"])),
    F("q ^ (1 + time)", lambda x: x["q"] ** (1 + x["time"])),
]
SATURATING = [
    F("min(state_cycle, 2) / 2", lambda x: min(x["state_cycle"], 2) / 2),
    F("(state_cycle = 0)", lambda x: x["state_cycle"] == 0),
    F("if(state_cycle = 3, p, 0.2)", lambda x: x["p"] if x["state_cycle"] == 3 else 0.2),
    F("if(state_time < 1, 0.7, q)", lambda x: 0.7 if x["state_time"] < 1 else x["q"]),
    F("lookup(risk, level, state_time)", lambda x: plain.lookup(BY_AGE, x["state_time"])),
]
UNBOUNDED = [
    F("1 / (1 + state_time)", lambda x: 1 / (1 + x["state_time"])),
    F("mod(state_cycle, 3) / 2", lambda x: x["state_cycle"] % 3 / 2),
    F("p ^ state_cycle", lambda x: x["p"] ** x["state_cycle"]),
    F("(state_cycle > 5 * q)", lambda x: x["state_cycle"] > 5 * x["q"]),
]
# At most 1 only because nobody has stayed for longer than the model has run.
BY_BOTH = [
    F("(state_cycle + 1) / (cycle + 1)", lambda x: (x["state_cycle"] + 1) / (x["cycle"] + 1))
]

ONE_OF_EACH = [BY_RUN[0], BY_TIME[0], BY_TIME[-1], SATURATING[0], UNBOUNDED[2], BY_BOTH[0]]
KINDS = {
    "steady": [],
    "time": BY_TIME,
    "short tunnels": SATURATING,
    "long tunnels": UNBOUNDED + SATURATING,
    "short tunnels and time": SATURATING + BY_TIME,
    "everything": BY_BOTH + UNBOUNDED + SATURATING + BY_TIME,
}
COMBINATIONS = [
    lambda a, b: a,
    lambda a, b: F(f"({a}) * ({b})", lambda x: a(x) * b(x)),
    lambda a, b: F(f"({a} + {b}) / 2", lambda x: (a(x) + b(x)) / 2),
    lambda a, b: F(f"max({a}, 1 - ({b}))", lambda x: max(a(x), 1 - b(x))),
]
COUNTING = [
    "half-cycle",
    "start",
    "end",
    "all",
    "simpson",
    F("1 + mod(cycle, 3) / 2", lambda x: 1 + x["cycle"] % 3 / 2),
    # Even in the middle, so that the sum by doubling has to get the ends right.
    F(
        "if(cycle = 0, 0.2, if(cycle = cycles, 3, 0.7))",
        lambda x: 0.2 if x["cycle"] == 0 else 3 if x["cycle"] == x["cycles"] else 0.7,
    ),
]


def fractions(atoms):
    atom = st.sampled_from(atoms)
    return st.builds(lambda combine, a, b: combine(a, b), st.sampled_from(COMBINATIONS), atom, atom)


def shares(parts, last):
    """Parts that add up to under 1, and what they leave: as `rest`, spelt out, or not at all."""
    parts = [scaled(part, 1 / (len(parts) + 0.25)) for part in parts]
    spelt = F(" - ".join(["1", *map(str, parts)]), lambda x: 1 - sum(p(x) for p in parts))
    return parts + {"rest": [plain.REST], "spelt": [spelt], "none": []}[last]


@st.composite
def models(draw, kind="everything"):
    def pick(*choices):
        return draw(st.sampled_from(choices))

    def amount(size):
        return scaled(draw(anything), size) if draw(st.booleans()) else number(0)

    atoms = KINDS[kind] + BY_RUN + FIXED
    anything = fractions([*atoms, name("v"), name("v"), name("w"), name("w")])
    at_start = fractions([*BY_RUN, *FIXED, *BY_TIME, name("dose")])
    strategies = {
        f"T{i}": {
            "v": draw(fractions(atoms)),
            "dose": pick(number(0.5), number(1), name("q")),
            "initial_cost": scaled(draw(at_start), pick(0, 700)),
        }
        for i in range(pick(2, 1, 3))
    }
    derived = {"w": pick(*COMBINATIONS[1:])(name("v"), pick(*atoms))}

    living = pick(2, 3, 1, 4)
    names = [f"S{i}" for i in range(living + pick(1, 0, 2))]
    starting = [draw(at_start) for _ in range(draw(st.integers(0, len(names) - 1)))]
    initial = shares(starting, pick("rest", "spelt"))[::-1] + [number(0)] * len(names)
    categories = pick(1, 2)
    states = [
        plain.State(
            state,
            initial[i],
            [scaled(draw(anything), 1000) if i < living else amount(50) for _ in range(categories)],
            amount(1),
            dead=i >= living,
        )
        for i, state in enumerate(names)
    ]
    moves = []
    for state in states:
        if state.dead:
            targets, last = [state.name] * pick(0, 1), "rest"
        else:
            targets = draw(st.permutations(names))[: pick(2, 3, 1, 5)]
            last = pick("rest", "spelt") if state.name in targets else pick("none", "rest", "spelt")
        given = [draw(anything) for _ in range(len(targets) - (last != "none"))]
        for target, probability in zip(targets, shares(given, last), strict=False):
            moves.append(plain.Move(state.name, target, probability, amount(300), amount(-0.1)))
    return plain.Model(
        states,
        moves,
        strategies,
        derived,
        cycles=pick(13, 16, 23, 1, 2, 3, 31) if kind == "steady" else pick(7, 1, 2, 3, 4, 10, 14),
        cycle_length=pick(1, 0.5, 1 / 12),
        start_age=pick(40, 0, 40.25),
        discount_costs=pick(0.035, 0, 0.2),
        discount_effects=pick(0.015, 0.035, 0),
        counting=pick(*COUNTING),
    )


def built(spec, arranged=list):
    """The model that core builds from the same formulas. `arranged` orders each table's rows."""

    def table(header, rows):
        return as_csv(header, *arranged(list(rows)))

    count = len(spec.states[0].costs)
    costs = ["cost"] if count == 1 else [f"cost_{i}" for i in range(count)]
    settings = ("cycle_length", "start_age", "discount_costs", "discount_effects", "counting")
    variables = ("v", "dose", "initial_cost")
    return model(
        settings=table(
            ("setting", "value"),
            [("horizon", spec.cycles * spec.cycle_length)]
            + [(setting, getattr(spec, setting)) for setting in settings],
        ),
        parameters=table(("name", "value"), (spec.derived | UNCERTAIN).items()),
        strategies=table(
            ("name", *variables),
            [(key, *(row[v] for v in variables)) for key, row in spec.strategies.items()],
        ),
        states=table(
            ("name", "initial", "effect", "dead", *costs),
            [(s.name, s.initial, s.effect, "yes" * s.dead, *s.costs) for s in spec.states],
        ),
        transitions=table(
            ("from", "to", "probability", "cost", "effect"),
            [(m.source, m.target, m.probability, m.cost, m.effect) for m in spec.moves],
        ),
        risk=table(("from_age", "level"), BY_AGE),
    )
