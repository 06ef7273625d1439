"""A cohort moved cycle by cycle, along its edges alone.

A tunnel state is one row of the cohort like any other, and beside it a (slots, runs) array that
splits it by the time already spent there. Sums are taken strictly in order, so that a run's
result does not depend on which runs or cycles it is computed with.
"""

from collections.abc import Mapping

import numpy as np

from core.engine.arms import Edge
from core.engine.plan import Cohort, Plan
from core.model.functions import Array, Value
from core.model.graph import RUN, STAY, TIME

Values = Mapping[int, Value]


def _add_up(terms: Array, before: Value = None) -> Value:
    """`before` plus the sum over the first axis, in order. May overwrite `terms`."""
    if before is not None:
        terms[0] += before
    # NumPy adds a single column pairwise, but several columns row by row.
    return terms.cumsum(axis=0)[-1] if terms[0].size == 1 else terms.sum(axis=0)


class Stepper:
    def __init__(self, plan: Plan, cohort: Cohort, values: Values, runs: int) -> None:
        from scipy.sparse import csr_array  # slow to import, and many models never step

        self.plan, self.cohort = plan, cohort
        self.varies = varies = plan.graph.varies
        nodes = (*cohort.initial, *(edge.probability for edge in cohort.edges))
        self.width = runs if any(varies(node) & RUN for node in nodes) else 1
        self.mass = self._stacked([values[node] for node in cohort.initial])

        self.stays: dict[int, int] = {}
        self.tunnel_exits: list[Edge] = []
        steady: list[Edge] = []
        self.timed: list[Edge] = []
        for edge in cohort.edges:
            if edge.source == edge.target and edge.source in cohort.tunnels:
                self.stays[edge.source] = edge.probability
            elif varies(edge.probability) & STAY:
                self.tunnel_exits.append(edge)
            else:
                (self.timed if varies(edge.probability) & TIME else steady).append(edge)
        edges = steady + self.timed
        self.steady = self._stacked([values[edge.probability] for edge in steady])
        self.sources = np.array([edge.source for edge in edges], dtype=np.intp)
        self.arrivals = csr_array(
            (np.ones(len(edges)), ([edge.target for edge in edges], range(len(edges)))),
            shape=(len(cohort.states), len(edges)),
        )
        self.tunnels = {state: self.mass[state][None].copy() for state in cohort.tunnels}

        by_kind: dict[int, list[int]] = {0: [], TIME: [], STAY: []}
        for i, payoff in enumerate(cohort.payoffs):
            by_kind[varies(payoff.node) & STAY or varies(payoff.node) & TIME].append(i)
        self.by_time, self.by_stay = by_kind[TIME], by_kind[STAY]
        steady_weights = {cohort.payoffs[i].weights for i in by_kind[0]}
        self.occupancy = {weights: np.zeros_like(self.mass) for weights in steady_weights}
        self.sums: dict[int, Value] = dict.fromkeys(self.by_time + self.by_stay, 0.0)
        self.trace: list[Array] = []

    def _stacked(self, rows: list[Value]) -> Array:
        stacked = np.empty((len(rows), self.width))
        for i, row in enumerate(rows):
            stacked[i] = row
        return stacked

    def advance(self, first: int, points: int, values: Values) -> None:
        """Count `points` points from cycle `first`, and make the moves that start from them."""
        plan, payoffs = self.plan, self.cohort.payoffs
        timed = np.empty((points, len(self.timed), self.width))
        for i, edge in enumerate(self.timed):
            timed[:, i] = values[edge.probability]
        trace = np.empty((points, *self.mass.shape)) if self.by_time or plan.detailed else None
        for offset in range(points):
            cycle = first + offset
            if trace is not None:
                trace[offset] = self.mass
            for weights, occupancy in self.occupancy.items():
                if cycle < len(w := plan.weights[weights]):
                    occupancy += w[cycle] * self.mass
            self._count_tunnels(cycle, offset, values)
            if cycle < plan.model.settings.cycles:
                self._move(timed[offset], offset, values)
        if trace is None:
            return
        for i in self.by_time:
            state, node, weights = payoffs[i]
            if (w := plan.weights[weights][first : first + points, None]).size:
                terms = w * trace[: len(w), state] * values[node][: len(w)]
                self.sums[i] = _add_up(terms, self.sums[i])
        if plan.detailed:
            self.trace.append(trace[:, :, 0])

    def _in_tunnel(self, state: int, node: int, offset: int, values: Values) -> Value:
        """The node's value for each occupied slot of the state's tunnel."""
        varies = self.varies(node)
        if varies & STAY:
            return values[node][: len(self.tunnels[state])]
        return values[node][offset] if varies & TIME else values[node]

    def _count_tunnels(self, cycle: int, offset: int, values: Values) -> None:
        for i in self.by_stay:
            state, node, weights = self.cohort.payoffs[i]
            if cycle < len(w := self.plan.weights[weights]):
                amounts = self.tunnels[state] * self._in_tunnel(state, node, offset, values)
                self.sums[i] = self.sums[i] + w[cycle] * _add_up(amounts)

    def _move(self, timed: Array, offset: int, values: Values) -> None:
        flows = self.mass.take(self.sources, axis=0)
        flows[: len(self.steady)] *= self.steady
        flows[len(self.steady) :] *= timed
        mass = self.arrivals @ flows
        for source, target, node in self.tunnel_exits:
            mass[target] += _add_up(
                self.tunnels[source] * self._in_tunnel(source, node, offset, values)
            )
        for state, before in self.tunnels.items():
            after = np.empty((len(before) + 1, self.width))
            after[0] = mass[state]
            stay = self.stays.get(state)
            staying = 0.0 if stay is None else self._in_tunnel(state, stay, offset, values)
            np.multiply(before, staying, out=after[1:])
            if len(after) > self.plan.slots:
                after[-2] += after[-1]
                after = after[:-1]
            mass[state] = _add_up(after)
            self.tunnels[state] = after
        self.mass = mass

    def payoffs(self, values: Values) -> list[Value]:
        return [
            self.sums[i] if i in self.sums else self.occupancy[weights][state] * values[node]
            for i, (state, node, weights) in enumerate(self.cohort.payoffs)
        ]
