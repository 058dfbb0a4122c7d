"""The solvers of a user's stages, which presolve them and choose among a step's branches."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from windkeep import limits
from windkeep.arrays import Floats, Ints
from windkeep.errors import InputError
from windkeep.lp.future import Cuts, StatePenalty
from windkeep.lp.integer import IntegerSolver
from windkeep.lp.presolve import presolved
from windkeep.lp.solutions import EVERY, Solutions
from windkeep.lp.solver import Backend, SolveCount, StageSolver
from windkeep.lp.stage import Stage, stack_inputs


class PresolvedSolver(StageSolver):
    """Solves a stage in presolved form. Only `decide` maps back, as training does not need to."""

    def __init__(
        self, stage: Stage, outcome: Floats, backend: Backend, step: int, count: SolveCount
    ) -> None:
        """Presolve the stage, taking `outcome` as typical."""
        backend, self._restatements = presolved(stage, outcome, backend)
        stage = self._restatements[-1].stage
        if backend == "kernel":
            _check_fits_kernel(stage, step)
        super().__init__(stage, backend, step, count)

    def decide(
        self,
        states: Floats,
        outcomes: Floats,
        beliefs: Floats,
        cuts: Cuts,
        proximal: StatePenalty | None = None,
    ) -> Solutions:
        found = self.solve(states, outcomes, beliefs, cuts, proximal, cold_start=True)
        inputs = stack_inputs(states, outcomes)
        for restatement in reversed(self._restatements):
            found = restatement.restored(found, inputs)
        return found


class BranchSolver(StageSolver):
    """Passes each solve to its branch's solver. Decisions and prices are padded with zeros."""

    def __init__(
        self,
        first: Stage,
        branch_of: Callable[[Floats, Floats], Hashable],
        solver_for: Callable[[Floats, Floats], StageSolver | IntegerSolver],
        count: SolveCount,
    ) -> None:
        """Set up the solver. `branch_of` and `solver_for` each take an outcome and a belief."""
        # This back end is never used. Naming HiGHS keeps the compiled passes from taking the stage.
        super().__init__(first, "highs", count=count)
        self._branch_of, self._solver_for = branch_of, solver_for
        self._solvers: dict[Hashable, StageSolver | IntegerSolver] = {}

    def solve(
        self,
        states: Floats,
        outcomes: Floats,
        beliefs: Floats,
        cuts: Cuts,
        proximal: StatePenalty | None = None,
        checked: Ints | slice = EVERY,
        cold_start: bool = False,
    ) -> Solutions:
        """Solve each outcome. With `cold_start`, return decisions in the model's own variables."""
        method = "decide" if cold_start else "solve"
        return self._by_branch(method, states, outcomes, beliefs, cuts, proximal)

    def minorants(
        self, state: Floats, outcomes: Floats, beliefs: Floats, cuts: Cuts, checked: Ints | slice
    ) -> Solutions:
        return self._by_branch("minorants", state, outcomes, beliefs, cuts, EVERY)

    def _by_branch(
        self, method: str, states: Floats, outcomes: Floats, beliefs: Floats, *others: Any
    ) -> Solutions:
        places: dict[Hashable, list[int]] = {}
        for place, (outcome, belief) in enumerate(zip(outcomes, beliefs)):
            places.setdefault(self._branch_of(outcome, belief), []).append(place)
        batches = []
        for branch, own in places.items():
            if branch not in self._solvers:
                self._solvers[branch] = self._solver_for(outcomes[own[0]], beliefs[own[0]])
            solve = getattr(self._solvers[branch], method)
            starts = states[own] if states.ndim > 1 else states
            batches.append(solve(starts, outcomes[own], beliefs[own], *others))
        order = np.argsort(np.concatenate(list(places.values())))
        return Solutions._make(array[order] for array in Solutions.joined(batches))


def _check_fits_kernel(stage: Stage, step: int) -> None:
    rows, columns = len(stage.rows) + stage.state_count, len(stage.cost)
    if rows * columns > limits.STAGE_ENTRIES:
        raise InputError(
            f"Stage {step} has {rows:,} constraints and states, and {columns:,} variables. The "
            f"kernel's matrix is dense, and their product is limited to {limits.STAGE_ENTRIES:,}. "
            "Use the solver auto or highs."
        )
