"""Solve a stage's batches in a HiGHS model that stays alive."""

import struct
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from windkeep.arrays import Floats, for_compiled
from windkeep.errors import SolverError
from windkeep.lp.future import Cuts
from windkeep.lp.highs import LinearProgram, Unbounded, own_workers
from windkeep.lp.scaling import TYPICAL
from windkeep.lp.solutions import EVERY, Batch, Solutions
from windkeep.lp.sparse.answers import read_answers
from windkeep.lp.sparse.cuts import LoadedCuts
from windkeep.lp.sparse.program import Cases, Program, cases_of, program_of
from windkeep.lp.stage import Rows, Stage


class Attempt(NamedTuple):
    """Options for HiGHS, and the relative violation and duality gap that its answer may have."""

    options: dict
    tolerance: float


# A sweep is many short solves from a warm start. The stage is scaled already, and Devex weights
# cost nothing to set up. Without perturbation the simplex could cycle, hence the limit. A
# factorization that is reused for many solves drifts until solutions fail the check.
FAST = Attempt(
    {
        "simplex_scale_strategy": 0,
        "simplex_dual_edge_weight_strategy": 1,
        "dual_simplex_cost_perturbation_multiplier": 0.0,
        "simplex_iteration_limit": 500_000,
        "no_unnecessary_rebuild_refactor": False,
    },
    tolerance=1e-9,
)
STRICT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
FALLBACKS = (
    FAST,
    Attempt(STRICT, tolerance=1e-8),
    Attempt(STRICT | {"presolve": "on", "solver": "ipm"}, tolerance=1e-6),
)


@dataclass(eq=False)
class StageError(SolverError):
    """A failed solve, with the data needed to reproduce it."""

    cause: SolverError
    state: Floats
    outcome: Floats
    belief: Floats
    step: int = 0

    @classmethod
    def at(cls, cause: SolverError, stage: Stage, inputs: Floats, belief: Floats) -> "StageError":
        return cls(cause, inputs[: stage.state_count], inputs[stage.state_count : -1], belief)

    def __str__(self) -> str:
        return f"Step {self.step}, outcome {self.outcome.tolist()}: {self.cause}"


class HighsBackend:
    """Solves a stage in HiGHS, and leaves `solved` false wherever an answer fails its check.

    One model stays alive from batch to batch, with its basis and its cuts. A solve with a proximal
    term or a cold start gets a model of its own.
    """

    def __init__(self, stage: Stage, rows: Rows, attempt: Attempt = FAST) -> None:
        self._stage, self._rows, self._attempt = stage, rows, attempt
        self._warm: _Model | None = None

    def with_rows(self, rows: Rows) -> "HighsBackend":
        return HighsBackend(self._stage, rows)

    def with_bounds_of(self, stage: Stage) -> "HighsBackend":
        return HighsBackend(stage, self._rows)

    def solve(self, batch: Batch) -> Solutions:
        cuts, proximal = batch.cuts, batch.proximal
        program = self._plain if proximal is None else program_of(self._stage, self._rows, proximal)
        inputs, beliefs = for_compiled(batch.inputs), for_compiled(batch.beliefs * (cuts.count > 0))

        def new_model() -> _Model:
            return _Model(self._stage, program, cuts, self._attempt)

        with own_workers:
            if batch.cold_start:
                pairs = zip(inputs[:, None], beliefs[:, None])
                return Solutions.joined([new_model().solve(*pair) for pair in pairs])
            if proximal is not None:
                return new_model().solve(inputs, beliefs)
            if self._warm is None or self._warm.loaded.cuts is not cuts:
                self._warm = new_model()
            return self._warm.solve(inputs, beliefs)

    @cached_property
    def _plain(self) -> Program:
        return program_of(self._stage, self._rows, None)


class _Model:
    def __init__(self, stage: Stage, program: Program, cuts: Cuts, attempt: Attempt) -> None:
        self._stage, self._program, self._tolerance = stage, program, attempt.tolerance
        self._lp = lp = LinearProgram(stage.may_be_infeasible)
        lp.tune(attempt.options)
        self._columns = lp.add_columns(program.cost, program.lower, program.upper)
        matrix = program.matrix.as_sparse(len(program.cost))
        lp.add_hard_rows(matrix, program.row_lower, program.row_upper)
        self.loaded = LoadedCuts(lp, program, cuts)
        moves = np.diff(program.on_inputs.start) > 0
        moves[len(program.row_price_unit) :] = True  # a limit may be relaxed by LIMIT_TOLERANCE
        self._moving = np.flatnonzero(moves).astype(np.int32)
        self._belief = [0.0] * len(cuts.count)
        self._values = np.zeros(len(program.cost) + len(cuts.count))  # of the last solve

    def solve(self, inputs: Floats, beliefs: Floats) -> Solutions:
        program, loaded = self._program, self.loaded
        cases = cases_of(program, inputs)
        loaded.unload_stale()
        values, duals = np.empty((len(inputs), len(self._values))), []
        for index, belief in enumerate(beliefs):
            self._move_to(cases, index, belief)
            try:
                duals.append(self._optimize(belief, cases.carried[index], values[index]))
            except SolverError as error:
                raise StageError.at(error, self._stage, inputs[index], belief) from error
        # A cut that was loaded after a solve had no dual in it.
        padded = np.zeros((len(inputs), len(duals[-1])))
        for row, own in zip(padded, duals):
            row[: len(own)] = own
        found = Solutions.blank(len(inputs), self._stage, len(program.row_price_unit), EVERY)
        read_answers(program, loaded.rows, cases, beliefs, values, padded, self._tolerance, found)
        return found

    def _move_to(self, cases: Cases, index: int, belief: Floats) -> None:
        lp, moving, carried = self._lp, self._moving, cases.carried[index]
        lp.bound_rows(moving, cases.row_lower[index][moving], cases.row_upper[index][moving])
        self.loaded.shift(carried)
        if count := cases.random_cost.shape[1]:
            cost = self._program.cost[:count] + cases.random_cost[index]
            lp.set_cost(self._columns[:count], cost)
        is_new_belief = belief.tolist() != self._belief
        if is_new_belief:
            self._belief = belief.tolist()
            lp.set_cost(self.loaded.columns, TYPICAL * belief)
        if is_new_belief or not index:
            # The highest cut at the last decisions keeps the cost-to-go bounded, and often binds.
            self._values[len(self._columns) :] = -np.inf
            self.loaded.load_violated(self._values, belief, carried)

    def _optimize(self, belief: Floats, carried: Floats, values: Floats) -> Floats:
        """Solve until no cut is violated. This fills in `values`, and returns the rows' duals."""
        while True:
            try:
                solution = self._lp.solve()
            except Unbounded:
                # Where a state has no bounds, all the cuts may be needed to bound the LP.
                if self.loaded.load_all(belief, carried):
                    continue
                raise
            values[:] = self._values = _as_array(solution.col_value)
            if not self.loaded.load_violated(values, belief, carried):
                return _as_array(solution.row_dual)


def _as_array(numbers: list[float]) -> Floats:
    """Convert one of HiGHS's lists to an array, twice as fast as NumPy does."""
    array = np.empty(len(numbers))
    struct.pack_into(f"{len(numbers)}d", array.data, 0, *numbers)
    return array
