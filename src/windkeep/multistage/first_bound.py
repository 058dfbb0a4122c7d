"""The first cut of a cycle: a constant lower bound on its cost-to-go.

No stage can cost less than its optimum over all the incoming states that a path can reach. The
discounted sum of those stage bounds is valid under any risk measure.
"""

import logging
from contextlib import suppress

import numpy as np

from windkeep.algorithms.policy import CutPolicy
from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.lp.highs import Infeasible, Unbounded, own_workers
from windkeep.lp.open_stage import Domain, OpenStage
from windkeep.multistage.stages import Stages

WIDENINGS = 6  # a bound on a state that still moves after this many laps is taken as infinite
ROUNDING = 1e-9  # of a state, or of a bound

logger = logging.getLogger(__name__)


def add_first_bound(stages: Stages, policy: CutPolicy, given: float | None) -> None:
    """Give the last step its first cut. `given` is the user's bound, in the problem's own sense."""
    if given is None:
        bounds = _derived_bound(stages)
    else:
        has_future = stages.chain.steps[stages.chain.cycle.start].arrays[3] > 0
        bounds = np.where(has_future, stages.graph.sign * given, 0.0)
    slopes = np.zeros((len(bounds), len(stages.state_unit)))
    policy.cuts[-1].add(slopes[0], bounds, slopes)


def warn_if_binding(stages: Stages, policy: CutPolicy, given: float, states: Floats) -> None:
    """Warn if no cut rose above the user's bound at one of a forward pass's `states`."""
    cuts, bound = policy.cuts[-1], stages.graph.sign * given
    has_future = stages.chain.steps[stages.chain.cycle.start].arrays[3] > 0
    for step, state in zip(stages.chain.route(len(states) - 1), states):
        is_binding = np.isclose(cuts.value(state), bound, rtol=ROUNDING, atol=0) & has_future
        if policy.cuts[step] is cuts and is_binding.any():
            logger.warning(
                "Warning: cost_to_go_bound still binds at a state that the policy visits. If the "
                "cost-to-go can be better than %g, the result is wrong. Try a looser bound.",
                given,
            )
            return


def _derived_bound(stages: Stages) -> Floats:
    """Return a bound for each node of the last step, or raise an error that asks for one."""
    chain = stages.chain
    with own_workers:
        floors = {step: _floors(stages, step, stages.domain(step)) for step in chain.cycle}
        if unbounded := [step for step in chain.cycle if np.isinf(floors[step]).any()]:
            reachable = _reachable(stages)
            floors |= {step: _floors(stages, step, reachable[step]) for step in unbounded}
    one_lap = np.zeros(len(chain.lap_transition))
    for step in reversed(chain.cycle):
        if np.isinf(floors[step]).any():
            side = "a lower" if stages.graph.sign > 0 else "an upper"
            raise InputError(
                "A cycle needs an initial bound on its cost-to-go, and none can be derived: stage "
                f"{stages.graph.stage_numbers[step]}'s objective is unbounded over the states that "
                "paths can reach. Give the states bounds, or give cost_to_go_bound "
                f"(--cost-to-go-bound), {side} bound on the discounted cost-to-go."
            )
        outcomes = chain.steps[step]
        totals = floors[step] + outcomes.posterior @ one_lap
        one_lap = outcomes.discount * (outcomes.probability @ totals)
    return np.linalg.solve(np.eye(len(one_lap)) - chain.lap_transition, one_lap).astype(float)


def _floors(stages: Stages, step: int, domain: Domain) -> Floats:
    """Return each outcome's minimum cost from any state of the domain."""
    floors = []
    for outcome in stages.chain.steps[step].values:
        stage = stages.stage(step, outcome)
        cost = stage.cost @ stage.at_outcome(outcome)
        cost[: stage.decision_count] = stage.decision_cost(outcome)
        lower = np.concatenate([stage.lower, domain.lower, [1.0]])
        upper = np.concatenate([stage.upper, domain.upper, [1.0]])
        floor = cost[cost > 0] @ lower[cost > 0] + cost[cost < 0] @ upper[cost < 0]
        if floor < 0:  # variable bounds alone can be far too weak, so solve the LP
            try:
                floor = OpenStage(stage, outcome, domain).priced(np.zeros(len(domain.unit))).bound
            except Unbounded:
                floor = -np.inf
            except Infeasible:
                floor = 0.0  # any number is below an infinite cost
        floors.append(floor)
    return np.array(floors)


def _reachable(stages: Stages) -> dict[int, Domain]:
    """Return for each step of the cycle a box that holds all its incoming states, on any lap."""
    cycle, entering = stages.chain.cycle, stages.domain(0)
    for step in range(cycle.start):
        entering = _image(stages, step, entering)
    declared, laps = stages.domain(cycle.start), 0
    while True:
        boxes = {cycle.start: entering}
        for step in cycle:
            boxes[step + 1] = _image(stages, step, boxes[step])
        returning, laps = boxes[cycle.stop], laps + 1
        slack = ROUNDING * stages.typical_state
        falls = returning.lower < entering.lower - slack
        rises = returning.upper > entering.upper + slack
        if not (falls | rises).any():
            return boxes
        margin = stages.typical_state * 4.0**laps if laps <= WIDENINGS else np.inf
        lower = np.where(
            falls, np.maximum(returning.lower - margin, declared.lower), entering.lower
        )
        upper = np.where(
            rises, np.minimum(returning.upper + margin, declared.upper), entering.upper
        )
        entering = entering._replace(lower=lower, upper=upper)


def _image(stages: Stages, step: int, incoming: Domain) -> Domain:
    """Return a box that holds all the possible outgoing states of a step."""
    count, ends = len(incoming.unit), []
    for outcome in stages.chain.steps[step].values:
        stage = OpenStage(stages.stage(step, outcome), outcome, incoming)
        with suppress(Infeasible):
            ends.append(
                [[_lowest(stage, state, sign) for state in range(count)] for sign in (1, -1)]
            )
    if not ends:
        return stages.domain(step + 1)  # no state is feasible, as training will report
    lower, negated_upper = np.min(ends, axis=0)
    return incoming._replace(lower=lower, upper=np.maximum(-negated_upper, lower))


def _lowest(stage: OpenStage, state: int, sign: float) -> float:
    try:
        return stage.lowest_outgoing(state, sign)
    except Unbounded:
        return -np.inf
