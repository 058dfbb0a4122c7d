"""The forward pass: follow one path, and estimate the cost-to-go's slopes by finite differences."""

from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from windkeep.algorithms.adp.policy import SeparablePolicy
from windkeep.algorithms.adp.values import Mesh, Reach, as_penalty, rise
from windkeep.arrays import Floats
from windkeep.compiling import cached, cached_with, list_of, put
from windkeep.lp.kernel.backend import KernelBackend, kernel_pointer
from windkeep.lp.kernel.data import Constraints, Future, Program, with_bands
from windkeep.lp.solutions import Solutions
from windkeep.lp.stage import stack_inputs

DOWN, UP = 0, 1  # the two probes of each state


class Walk(NamedTuple):
    """The results of a forward pass. A step solves the path, then nudges each state down and up."""

    incoming: Floats  # (step, state), of the path itself
    nudge: Floats  # (step, probe): signed, and zero where the state has no room
    cost: Floats  # (step, solve)
    outgoing: Floats  # (step, solve, state)
    decision: Floats  # (step, decision), of the path itself; padded to the largest step


class _Step(NamedTuple):
    program: Program
    constraints: Constraints
    reach: Reach


class Walker:
    """Runs whole passes in compiled code, and hands single steps to Python if the kernel fails.

    A compiled pass knows only the lazy rows monitored so far. Those that it turns out to violate
    are monitored from the next pass on. With `nudge` empty there are no probes. Each pass
    overwrites the last one's `Walk`.
    """

    def __init__(self, policy: SeparablePolicy, nudge: Floats) -> None:
        self._policy, self._nudge = policy, nudge
        stages, states = policy.problem.stages, len(policy.problem.initial_state)
        self._walk = Walk(
            incoming=np.empty((len(stages), states)),
            nudge=np.empty((len(stages), 2 * len(nudge))),
            cost=np.empty((len(stages), 1 + 2 * len(nudge))),
            outgoing=np.empty((len(stages), 1 + 2 * len(nudge), states)),
            decision=np.empty((len(stages), max(stage.decision_count for stage in stages))),
        )
        self._lazy_steps = [step for step, stage in enumerate(stages) if stage.lazy_rows]
        self._steps = None
        if isinstance(policy.solvers[0].backend, KernelBackend):
            self._steps = list_of(self._step(0), len(stages))
            for step, stage in enumerate(stages):
                if stage is not stages[0]:
                    put(self._steps, step, self._step(step))

    def follow(self, outcomes: Floats, beliefs: Floats) -> Walk:
        policy, walk, step = self._policy, self._walk, 0
        outcomes, beliefs = np.ascontiguousarray(outcomes), np.ascontiguousarray(beliefs)
        walk.incoming[0] = policy.problem.initial_state
        while step < len(outcomes):
            if self._steps is not None:
                started, first = perf_counter(), step
                table = policy.table.slope
                step = _follow(
                    kernel_pointer(),
                    self._steps,
                    first,
                    table,
                    policy.mesh,
                    self._nudge,
                    outcomes,
                    beliefs,
                    walk,
                )
                policy.count.solves += (step - first) * walk.cost.shape[1]
                policy.count.seconds += perf_counter() - started
            if step < len(outcomes):
                inputs = _probe_inputs(walk, step, policy.mesh, self._nudge, outcomes[step])
                states = inputs[:, : walk.incoming.shape[1]]
                _record(walk, step, policy.solve(step, states, beliefs[step], outcomes[step]))
                step += 1
        if self._steps is not None:
            self._monitor_violated_rows(outcomes)
        return walk

    def _monitor_violated_rows(self, outcomes: Floats) -> None:
        for step in self._lazy_steps:
            solver = self._policy.solvers[step]
            decisions = self._walk.decision[[step], : solver.stage.decision_count]
            inputs = stack_inputs(self._walk.incoming[step], outcomes[[step]])
            solver.monitor_violated(decisions, inputs)
            if _row_count(self._steps, step) < len(solver.stage.rows) + len(solver.monitored):
                put(self._steps, step, self._step(step))

    def _step(self, step: int) -> _Step:
        backend: Any = self._policy.solvers[step].backend
        return _Step(backend.program, backend.constraints, self._policy.reach(step))


@cached
def _row_count(steps: Any, index: int) -> int:
    return len(steps[index].constraints.row)


@cached
def _probe_inputs(walk: Walk, step: int, mesh: Mesh, nudge: Floats, outcome: Floats) -> Floats:
    """Return the inputs of a step's solves, and record its nudges, which stay on the mesh."""
    state = walk.incoming[step]
    inputs = np.ones((walk.cost.shape[1], len(state) + len(outcome) + 1))
    for row in inputs:
        for index, value in enumerate(state):
            row[index] = value
        for index, value in enumerate(outcome):
            row[len(state) + index] = value
    for probe in range(walk.nudge.shape[1]):
        index, is_up = probe // 2, probe % 2
        room = state[index] - mesh.lower[index]
        room = mesh.segments * mesh.width[index] - room if is_up else room
        size = min(nudge[index], room) if room > 1e-3 * nudge[index] else 0.0
        walk.nudge[step, probe] = size if is_up else -size
        inputs[1 + probe, index] += walk.nudge[step, probe]
    return inputs


@cached
def _record(walk: Walk, step: int, found: Solutions) -> None:
    for solve in range(len(found.cost)):
        walk.cost[step, solve] = found.cost[solve]
        for index, value in enumerate(found.state[solve]):
            walk.outgoing[step, solve, index] = value
    for index in range(min(found.decision.shape[1], walk.decision.shape[1])):
        walk.decision[step, index] = found.decision[0, index]
    if step + 1 < len(walk.incoming):
        for index, value in enumerate(found.state[0]):
            walk.incoming[step + 1, index] = value


@cached_with("lp/kernel", "lp/solutions.py", "algorithms/adp")
def _follow(
    solve: Any,
    steps: Any,
    first: int,
    table: Floats,
    mesh: Mesh,
    nudge: Floats,
    outcomes: Floats,
    beliefs: Floats,
    walk: Walk,
) -> int:
    """Follow a path. Return the first step that the kernel fails, or else the number of steps."""
    solves, states = walk.outgoing.shape[1:]
    no_cuts = np.empty((1, 0)), np.empty((1, states, 0)), np.zeros(1, np.int64)
    no_idle_counts = np.zeros((0, 0), np.int64)
    solved, has_decision = np.empty(solves, np.bool_), np.arange(solves) == 0
    value, cost = np.empty(solves), np.empty(solves)
    slope, state = np.empty((solves, states)), np.empty((solves, states))
    certain = np.ones((solves, 1))
    for step in range(first, len(outcomes)):
        program, own, reach = steps[step]
        inputs = _probe_inputs(walk, step, mesh, nudge, outcomes[step])
        kinks = as_penalty(table[step], beliefs[step], mesh, reach, inputs)
        found = Solutions(
            solved=solved,
            value=value,
            cost=cost,
            slope=slope,
            has_decision=has_decision,
            decision=np.empty((1, len(program.cost))),
            state=state,
            row_price=np.empty((solves, len(own.row))),
            state_price=np.empty((solves, states)),
        )
        future = Future(*no_cuts, no_idle_counts, kinks.slope)
        solve(program, with_bands(own, kinks, program.units), future, inputs, certain, found, False)
        if not solved.all():
            return step
        _record(walk, step, found)
    return len(outcomes)


def observe_slopes(
    walk: Walk, table: Floats, beliefs: Floats, mesh: Mesh, trace_decay: float
) -> Floats:
    """Return the slopes of all cost from each step on, as (step, incoming state, left or right).

    A nudge changes the step's cost and its outgoing state: the *marginal flow*. With `trace_decay`
    at 0 that flow is priced by the value functions, as in approximate value iteration. At 1 it is
    priced by the next step's observed slopes, which is backpropagation through time. A side with
    no room to nudge takes the other side's slope.
    """
    return _observe(walk, table, np.ascontiguousarray(beliefs), mesh, float(trace_decay))


@cached_with("algorithms/adp")
def _observe(walk: Walk, table: Floats, beliefs: Floats, mesh: Mesh, decay: float) -> Floats:
    steps, states = walk.incoming.shape
    slopes = np.zeros((steps + 1, states, 2))
    for step in range(steps - 1, -1, -1):
        belief, owners = beliefs[step], np.flatnonzero(beliefs[step])
        for probe, nudge in enumerate(walk.nudge[step]):
            change = walk.cost[step, 1 + probe] - walk.cost[step, 0]
            for state in range(states):
                start = walk.outgoing[step, 0, state]
                end = walk.outgoing[step, 1 + probe, state]
                way = UP if end > start else DOWN
                change += decay * (end - start) * slopes[step + 1, state, way]
                if decay < 1.0 and end != start:
                    predicted = rise(table[step], owners, belief, mesh, state, start, end)
                    change += (1.0 - decay) * predicted
            nudged, way = divmod(probe, 2)
            slopes[step, nudged, way] = change / nudge if nudge else 0.0
        for probe, nudge in enumerate(walk.nudge[step]):
            nudged, way = divmod(probe, 2)
            if not nudge:  # the state had no room this way
                other_way = DOWN if way == UP else UP
                slopes[step, nudged, way] = slopes[step, nudged, other_way]
    return slopes[:steps]
