"""Restate a stage so that it solves faster, and translate its solutions back.

These stages have hard rows alone, and no limits, lazy rows or opposed decisions.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import sparse

from windkeep.arrays import Bools, Floats, Ints
from windkeep.lp.scaling import TYPICAL, in_units
from windkeep.lp.solutions import Solutions
from windkeep.lp.solver import Backend, backend_for
from windkeep.lp.stage import Rows, Stage

# These are in the stage's units. The kernel moves decisions from bound to bound, and would lose
# precision on a longer move than WIDEST_BOUND.
WIDEST_BOUND = 1e7
FIRST_BOX = 100 * TYPICAL
# Below the kernel's default, as an error in a slope grows with the distance from its cut's state.
PERTURBATION = 1e-12
# A cost perturbation that was scaled to a large penalty would swamp the small costs.
TYPICAL_TO_LEAST_COST = 10.0
# A substitution divides by the slack's weight, and adds its price to other decisions' costs.
LEAST_SLACK_WEIGHT = 1 / 16
MOST_SLACK_PRICE = 1e4 * TYPICAL


class Restatement(Protocol):
    @property
    def stage(self) -> Stage:
        """The stage as it is solved."""

    def restored(self, found: Solutions, inputs: Floats) -> Solutions:
        """Return the solutions with the decisions and row prices of the stage before this step."""


@dataclass(frozen=True)
class Substitution:
    """Eliminates decisions, each through an equality that defines it.

    What is left of the equality is the decision's own value. It stays as a row to keep that
    decision's bounds, if there are any.
    """

    before: Stage
    stage: Stage
    variables: sparse.csr_array  # maps the new variables to the original ones
    columns: Ints
    rows: Ints  # that define them
    kept_rows: Ints
    is_bounded: Bools  # by substituted column

    @classmethod
    def of(cls, before: Stage, rows: Ints, columns: Ints) -> "Substitution":
        count, old = before.decision_count, before.rows
        kept = np.setdiff1d(np.arange(count), columns)
        variables = _in_terms_of_the_rest(before, rows, columns, kept)
        is_other = np.isin(np.arange(len(old)), rows, invert=True)
        is_bounded = np.isfinite(before.lower[columns]) | np.isfinite(before.upper[columns])
        bounded = columns[is_bounded]
        others = replace(old, matrix=old.matrix @ variables)[is_other]
        hard = np.full(len(bounded), np.inf)
        checks = Rows(variables[bounded], before.lower[bounded], before.upper[bounded], hard)
        decision_unit = np.full(count, before.units.decision)
        row_unit = np.full(len(old), before.units.row)
        row_unit = np.append(row_unit[is_other], decision_unit[bounded])
        by_outcome = before.cost_by_outcome
        stage = replace(
            before,
            cost=before.cost @ variables,
            lower=before.lower[kept],
            upper=before.upper[kept],
            rows=others + checks,
            transition=before.transition @ variables,
            cost_by_outcome=None if by_outcome is None else by_outcome[kept],
            units=replace(before.units, decision=decision_unit[kept], row=row_unit),
        )
        return cls(before, stage, variables, columns, rows, np.flatnonzero(is_other), is_bounded)

    def restored(self, found: Solutions, inputs: Floats) -> Solutions:
        before, columns = self.before, self.columns
        variables = np.hstack([found.decision, before.with_products(inputs)]) @ self.variables.T
        price = np.zeros((len(inputs), len(before.rows)))
        price[:, self.kept_rows] = found.row_price[:, : len(self.kept_rows)]
        # A defining row's dual makes its decision's reduced cost equal the dual of its bounds.
        reduced_cost = before.cost[columns] - price @ before.rows.matrix[:, columns]
        reduced_cost += found.state_price @ before.transition[:, columns]
        reduced_cost[:, self.is_bounded] -= found.row_price[:, len(self.kept_rows) :]
        price[:, self.rows] = reduced_cost / _entries(before.rows.matrix, self.rows, columns)
        decisions = variables[:, : before.decision_count].clip(before.lower, before.upper)
        return found._replace(decision=decisions, row_price=price)


@dataclass(frozen=True)
class Boxing:
    """Gives the kernel its finite bounds.

    A decision that has no lower bound becomes the difference of two, and `Stage.box` stands in for
    the upper bounds that are missing.
    """

    stage: Stage
    variables: sparse.csr_array  # maps the new variables to the original ones

    @classmethod
    def of(cls, before: Stage, outcome: Floats) -> "Boxing":
        """Box a stage. The cost perturbation is scaled to the costs at a typical `outcome`."""
        count, unit = before.decision_count, np.full(before.decision_count, before.units.decision)
        is_split = before.lower < -WIDEST_BOUND * unit
        source = np.repeat(np.arange(count), 1 + is_split)
        is_negative_part = np.diff(source, prepend=-1) == 0
        sign, unit = np.where(is_negative_part, -1.0, 1.0), unit[source]
        lower = np.where(is_split, 0.0, before.lower)[source]
        lower[is_negative_part] = np.maximum(-before.upper[is_split], 0.0)
        upper = np.where(is_negative_part, -before.lower[source], before.upper[source])
        parts = sparse.csr_array((sign, (source, np.arange(len(source)))), (count, len(source)))
        variables = sparse.block_diag([parts, sparse.eye_array(before.input_count)], "csr")
        by_outcome = before.cost_by_outcome
        stage = replace(
            before,
            cost=before.cost @ variables,
            lower=lower,
            upper=np.maximum(upper, lower),
            rows=replace(before.rows, matrix=before.rows.matrix @ variables),
            transition=before.transition @ variables,
            cost_by_outcome=None if by_outcome is None else (parts.T @ by_outcome).tocsr(),
            box=np.where(
                upper > WIDEST_BOUND * unit, np.maximum(lower, 0) + FIRST_BOX * unit, np.inf
            ),
            perturbation=_perturbation(
                before.decision_cost(outcome)[source] * unit, before.units.money
            )
            / unit,
            units=replace(before.units, decision=unit),
        )
        return cls(stage, variables)

    def restored(self, found: Solutions, inputs: Floats) -> Solutions:
        variables = np.hstack([found.decision, inputs]) @ self.variables.T
        return found._replace(decision=variables[:, : -inputs.shape[1]])


def presolved(stage: Stage, outcome: Floats, asked: Backend) -> tuple[Backend, list[Restatement]]:
    """Return the back end, and the steps that restate the stage for it. `outcome` is typical."""
    steps: list[Restatement] = []
    # One definition may depend on another.
    while len((definitions := _fixed_by_inputs(stage))[0]):
        steps.append(Substitution.of(stage, *definitions))
        stage = steps[-1].stage
    backend = backend_for(stage, asked)
    if backend == "kernel":
        return backend, [*steps, Boxing.of(stage, outcome)]
    return backend, [*steps, Substitution.of(stage, *_slacks(stage))]


def _in_equalities(stage: Stage) -> tuple[Ints, Ints, Bools]:
    """Return the row and column of each decision's coefficients, and if the row can define it.

    A decision with a random cost cannot be substituted, as that would multiply two inputs.
    """
    row, column = stage.rows.matrix.nonzero()
    row, column = row[column < stage.decision_count], column[column < stage.decision_count]
    could_define = (stage.rows.lower == stage.rows.upper)[row]
    if stage.cost_by_outcome is not None:
        could_define &= np.isin(column, stage.cost_by_outcome.nonzero()[0], invert=True)
    return row, column, could_define


def _fixed_by_inputs(stage: Stage) -> tuple[Ints, Ints]:
    """Return the equalities that hold a single decision, and those decisions, each once.

    An autoregressive inflow is one, and so is each of its lags. They leave the cuts too, which then
    only shift with them.
    """
    row, column, could_define = _in_equalities(stage)
    defines = could_define & (np.bincount(row)[row] == 1)
    columns, first = np.unique(column[defines], return_index=True)
    return row[defines][first], columns


def _slacks(stage: Stage) -> tuple[Ints, Ints]:
    """Return equalities, and for each a decision that appears in no other row.

    HiGHS has a slack for every row anyway, which can replace that decision. A state is the
    first choice, and then the cheapest decision.
    """
    row, column, could_define = _in_equalities(stage)
    scaled, rows = in_units(stage, stage.rows)
    weight, price = np.abs(_entries(rows.matrix, row, column)), np.abs(scaled.cost[column])
    is_safe = (weight >= LEAST_SLACK_WEIGHT) & (price <= MOST_SLACK_PRICE)
    (entries,) = np.nonzero(could_define & is_safe & (np.bincount(column)[column] == 1))
    is_state = np.isin(column[entries], stage.transition.indices)
    entries = entries[np.lexsort((price[entries], ~is_state))]
    defining, first = np.unique(row[entries], return_index=True)
    return defining, column[entries[first]]


def _in_terms_of_the_rest(stage: Stage, rows: Ints, columns: Ints, kept: Ints) -> sparse.csr_array:
    """Return all the variables, as a matrix on the kept decisions and the inputs."""
    width, matrix = len(stage.cost), stage.rows.matrix
    staying = np.append(kept, np.arange(stage.decision_count, width))
    identity = sparse.eye_array(width, format="csr")
    constant = sparse.csr_array(stage.rows.lower[rows, None]) @ identity[[width - 1]]
    per_weight = sparse.diags_array(1 / _entries(matrix, rows, columns))
    defined = identity[:, columns] @ per_weight @ (constant - matrix[rows])
    return (identity + defined)[:, staying].tocsr()


def _entries(matrix: sparse.csr_array, rows: Ints, columns: Ints) -> Floats:
    return matrix[rows, columns] if len(rows) else np.zeros(0)


def _perturbation(costs: Floats, money: float) -> Floats:
    sizes = np.abs(costs[costs != 0]) if costs.any() else np.array([money])
    typical = min(np.median(sizes), TYPICAL_TO_LEAST_COST * sizes.min())
    return PERTURBATION * (np.abs(costs) + typical)
