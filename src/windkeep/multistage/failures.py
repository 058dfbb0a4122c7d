"""Say in the model's own names why a stage has no optimum."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from windkeep.errors import InputError
from windkeep.lp.highs import Infeasible, Unbounded
from windkeep.lp.sparse.backend import StageError
from windkeep.multistage.stages import Stages

MOST_NAMED = 12
RECOURSE = (
    "SDDP needs relatively complete recourse: a stage must have a solution for each of its "
    "outcomes, from every state that the stage before may leave. Add a variable that takes up the "
    "excess at a penalty, or bound that state in the stage before."
)


@contextmanager
def explained(stages: Stages) -> Iterator[None]:
    try:
        yield
    except StageError as error:
        step = stages.steps[error.step]
        node = step.node(error.outcome)
        name, own_inputs = step.step.names[node], step.layouts[node].program.inputs
        inputs = [pair for pair in zip(step.step.inputs, error.outcome) if pair[0] in own_inputs]
        stage = f"Stage {error.step} (node {name})" if name else f"Stage {error.step}"
        given = (
            f"from the state {_listed(zip(stages.graph.initial, error.state))}, "
            f"with the outcome {_listed(inputs)}"
        )
        if isinstance(error.cause, Infeasible):
            raise InputError(f"{stage} is infeasible {given}. {RECOURSE}") from None
        if isinstance(error.cause, Unbounded):
            raise InputError(
                f"{stage} is unbounded {given}: the objective can improve without end, in that "
                "stage or through the state that it leaves. Look for a missing bound or constraint."
            ) from None
        raise


def _listed(values: Iterable[tuple[str, float]]) -> str:
    parts = [f"{name} = {value:zg}" for name, value in values]
    if len(parts) > MOST_NAMED:
        parts[MOST_NAMED:] = [f"and {len(parts) - MOST_NAMED} more"]
    return "{" + ", ".join(parts) + "}"
