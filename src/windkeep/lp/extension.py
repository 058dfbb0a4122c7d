"""Give a stage more state, without knowing what its own variables mean."""

from dataclasses import dataclass, replace

from scipy import sparse

from windkeep.arrays import Floats, Ints
from windkeep.lp.stage import LazyRows, Rows, Stage


def extended(stage: Stage, old_inputs: Floats, new_states: Floats | sparse.csr_array) -> Stage:
    """The stage on new inputs, from which `old_inputs @ inputs` gives those that it had.

    `new_states` acts on the new variables, and is added below the transition.
    """
    if stage.cost_by_outcome is not None:
        raise ValueError("A stage with random costs cannot be extended.")
    inputs = sparse.csr_array(old_inputs)
    variables = sparse.block_diag([sparse.eye_array(stage.decision_count), inputs], format="csr")
    return replace(
        stage,
        cost=stage.cost @ variables,
        rows=replace(stage.rows, matrix=stage.rows.matrix @ variables),
        limits=replace(stage.limits, matrix=stage.limits.matrix @ inputs),
        transition=sparse.vstack(
            [stage.transition @ variables, sparse.csr_array(new_states)], "csr"
        ),
        lazy_rows=stage.lazy_rows and _OnNewInputs(stage.lazy_rows, variables, inputs),
    )


@dataclass(frozen=True)
class _OnNewInputs:
    old: LazyRows
    variables: sparse.csr_array
    inputs: sparse.csr_array

    def rows(self, numbers: Ints) -> Rows:
        rows = self.old.rows(numbers)
        return replace(rows, matrix=rows.matrix @ self.variables)

    def worst_violation(self, decisions: Floats, inputs: Floats) -> Floats:
        return self.old.worst_violation(decisions, (self.inputs @ inputs.T).T)
