"""How to cut a plan's work into pieces, and about what it will take, before any is done."""

import math
from dataclasses import dataclass

from core.engine.plan import Plan
from core.model.graph import RUN, STAY, TIME

# Numbers that one chunk of runs may hold. More spill out of the processor's cache; with fewer,
# the time goes to Python and not to NumPy.
_CHUNK_NUMBERS = 2_000_000
_MOST_RUNS = 8_192
_LEAST_POINTS = 8
# A large model has few runs in a chunk, so it makes up the size of its arrays with more points.
_NUMBERS_PER_CALL, _BLOCK_NUMBERS = 16_000, 5_000_000

# Rough, from the benchmarks, and on the slow side.
_SECONDS_PER_NUMBER = 1.5e-9
_SECONDS_PER_CALL = 3e-6
_SECONDS_PER_DRAW = 5e-8


@dataclass(frozen=True)
class Workload:
    chunk: int  # runs computed together
    block: int  # points in time computed together
    seconds: float
    megabytes: float


def workload(plan: Plan, runs: int) -> Workload:
    varies, points = plan.graph.varies, plan.model.settings.cycles + 1

    def rows(node: int) -> int:
        return plan.slots if varies(node) & STAY else 1

    # For one run: the numbers held throughout, held for each point, and computed.
    held = sum(map(rows, plan.per_run)) + len(plan.totals)
    per_point = sum(map(rows, plan.per_cycle))
    computed: float = 2 * held + 2 * per_point * points
    calls_per_block = len(plan.per_cycle) + sum(varies(w.node) & TIME > 0 for w in plan.watches)
    calls_per_point = 0
    for cohort in plan.cohorts:
        states, edges = len(cohort.states), len(cohort.edges)
        if cohort.by_doubling:
            held += 5 * states**2 + len(cohort.payoffs)
            computed += states**2 * (states + 3) * points.bit_length()
            continue
        by_stay = sum(varies(edge.probability) & STAY > 0 for edge in cohort.edges)
        by_stay += sum(varies(payoff.node) & STAY > 0 for payoff in cohort.payoffs)
        by_time = sum(varies(edge.probability) & TIME > 0 for edge in cohort.edges)
        by_time += sum(varies(payoff.node) & TIME > 0 for payoff in cohort.payoffs)
        held += 6 * states + 2 * edges + len(cohort.payoffs) + 2 * plan.slots * len(cohort.tunnels)
        per_point += by_time + states * any(varies(p.node) & TIME for p in cohort.payoffs)
        tunnel_work = plan.slots * (len(cohort.tunnels) + by_stay)
        computed += (2 * edges + 3 * states + 2 * by_time + tunnel_work) * points
        calls_per_block += 2 * by_time + 10
        calls_per_point += 5 + 3 * (len(cohort.tunnels) + by_stay)

    # Time and the time in a state share an axis, so a node of both is taken point by point.
    pointwise = any(varies(node) & STAY for node in plan.per_cycle)
    least = 1 if pointwise else min(points, _LEAST_POINTS)
    most = min(_MOST_RUNS, max(1, _CHUNK_NUMBERS // (held + least * per_point)))
    chunks = math.ceil(runs / most)
    chunk = math.ceil(runs / chunks)
    wanted = min(_NUMBERS_PER_CALL, _BLOCK_NUMBERS // (per_point or 1)) // chunk
    block = 1 if pointwise else min(points, max(least, wanted))

    calls = len(plan.per_run) + calls_per_block * points / block + calls_per_point * points
    inputs = len(plan.model.uncertain)
    distinct = runs if any(node.varies & RUN for node in plan.graph.nodes) else chunks
    seconds = distinct * computed * _SECONDS_PER_NUMBER + chunks * calls * _SECONDS_PER_CALL
    seconds += runs * (inputs + len(plan.model.correlation.names) ** 2 / 20) * _SECONDS_PER_DRAW
    numbers = runs * (inputs + len(plan.totals) + 4) + 2 * chunk * (held + block * per_point)
    if plan.detailed:
        numbers += 3 * points * len(plan.model.states) * len(plan.arms)
    return Workload(chunk, block, seconds, numbers * 8 / 1e6)
