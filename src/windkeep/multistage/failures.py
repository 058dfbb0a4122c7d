"""Handle a stage that has no optimum: recover from it, or explain it in the model's own names.

Early cuts can make a stage unbounded along a state that has no bounds. A cut at a distant state in
that direction fixes this. The box that keeps such a pass finite only selects the trial point, so it
cannot change the answer.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.passes import Passes
from windkeep.algorithms.sddp.sampling import Sampler
from windkeep.algorithms.sddp.train import Sddp, SddpRun, cut_back
from windkeep.algorithms.stopping import Log, Observe
from windkeep.arrays import Floats
from windkeep.errors import InputError
from windkeep.lp.future import StatePenalty
from windkeep.lp.highs import Infeasible, Unbounded
from windkeep.lp.sparse.backend import StageError
from windkeep.multistage.recourse import (
    NewFeasibilityCut,
    NoFeasibleState,
    NoSeparatingCut,
    RecoursePolicy,
)
from windkeep.multistage.stages import Stages

DISTANCES = 10  # each is ten times the last
TRIES_PER_DISTANCE = 10
MAX_NAMED = 12
SOFTEN = "To make a constraint soft, add a slack variable with a penalty cost."


@contextmanager
def explained(stages: Stages, is_training: bool = False) -> Iterator[None]:
    try:
        yield
    except StageError as error:
        step = stages.steps[error.step]
        node = step.node(error.outcome)
        name, own_inputs = step.step.names[node], step.layouts[node].program.inputs
        inputs = [pair for pair in zip(step.step.inputs, error.outcome) if pair[0] in own_inputs]
        stage = f"Stage {stages.graph.stage_numbers[error.step]}"
        stage += f" (node {name})" if name else ""
        outcome = f"with the outcome {_listed(inputs)}"
        given = f"from the state {_listed(zip(stages.graph.initial, error.state))}, {outcome}"
        match error.cause:
            case NoFeasibleState():
                message = (
                    f"The problem is infeasible. {stage} has no decision {outcome} that meets its "
                    f"constraints and those of later stages, from any state. {SOFTEN}"
                )
            case NoSeparatingCut():
                message = (
                    f"{stage} is infeasible {given}, because of integrality. That state is "
                    f"between feasible ones, so no feasibility cut can exclude it. {SOFTEN}"
                )
            case Infeasible() if is_training:
                message = (
                    f"The problem is infeasible. {stage} has no decision {given} that meets its "
                    f"constraints and those of later stages. {SOFTEN}"
                )
            case Infeasible():
                message = (
                    f"{stage} is infeasible {given}: no decision meets its constraints and "
                    "feasibility cuts. If the policy reached that state on in-sample outcomes, "
                    f"train longer. {SOFTEN}"
                )
            case Unbounded():
                message = (
                    f"{stage} is unbounded {given}: the objective can improve without limit, in "
                    "that stage or through its outgoing state. Look for a missing bound or "
                    "constraint."
                )
            case _:
                raise
        raise InputError(message) from None


def _listed(values: Iterable[tuple[str, float]]) -> str:
    parts = [f"{name} = {value:zg}" for name, value in values]
    if len(parts) > MAX_NAMED:
        parts[MAX_NAMED:] = [f"and {len(parts) - MAX_NAMED} more"]
    return "{" + ", ".join(parts) + "}"


def train_with_recovery(
    sddp: Sddp, policy: RecoursePolicy, run: SddpRun, size: Floats, observe: Observe
) -> Log:
    """Train, adding feasibility cuts and cuts at distant states. Raise any failure that remains.

    `size` holds the typical size of each state.
    """
    failed_tries: Counter[int] = Counter()  # by step
    chain, unbounded = policy.process.chain, None
    while True:
        try:
            if unbounded:
                failure, unbounded = unbounded, None
                distance = size * 10.0 ** (1 + failed_tries[failure.step] // TRIES_PER_DISTANCE)
                if not _cut_far_out(sddp, policy, run, failure, distance):
                    failed_tries[failure.step] += 1
            return sddp.resume(policy, run, observe)
        except NewFeasibilityCut:
            continue
        except StageError as error:
            if (
                type(error.cause) is Infeasible and error.step > 0
            ):  # raised while estimating the gap
                policy.cut_off(error)
                continue
            has_cost_to_go = bool(chain.cycle) or error.step < len(chain.steps) - 1
            has_tries = failed_tries[error.step] < DISTANCES * TRIES_PER_DISTANCE
            if not (isinstance(error.cause, Unbounded) and has_cost_to_go and has_tries):
                raise
            unbounded = error


def _cut_far_out(
    sddp: Sddp, policy: CutPolicy, run: SddpRun, failure: StageError, distance: Floats
) -> bool:
    """Run a pass from the failed step to the end and back. True if that step gained a cut."""
    step, chain = failure.step, policy.process.chain
    far_state = _boxed_state(policy, failure, distance)
    if far_state is None:
        return False
    cuts_before, route = (
        policy.cuts[step].count.sum(),
        chain.route(len(chain.steps) + len(chain.cycle)),
    )
    states, (drawn,) = [far_state], chain.along(route).sample_numbers(1, run.rng)
    for later, seen in zip(route[step + 1 : -1].tolist(), drawn[step + 1 :, None]):
        belief, outcome = chain.steps[later].posterior[seen], chain.steps[later].values[seen]
        states.append(policy.explore(later, states[-1][0], belief, outcome, None).state)
    cut_back(Passes(policy, Sampler(), risk=sddp.risk), run.rng, route[step:], np.array(states))
    return bool(policy.cuts[step].count.sum() > cuts_before)


def _boxed_state(policy: CutPolicy, failure: StageError, distance: Floats) -> Floats | None:
    """Return the failed stage's outgoing state, when limited to `distance` from the incoming one.

    Return None if that box is too tight, or if the unbounded variable is not a state.
    """
    state, count = failure.state, len(failure.state)
    slope, penalty = np.zeros(count), np.full(count, np.inf)
    box = StatePenalty(slope, np.arange(count), state - distance, state + distance, penalty)
    belief, outcome = failure.belief[None], failure.outcome[None]
    try:
        return policy.explore(failure.step, state, belief, outcome, box).state
    except StageError as error:
        if isinstance(error.cause, Infeasible | Unbounded):
            return None
        raise
