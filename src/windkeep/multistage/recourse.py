"""The cut policy of a user's problem, with feasibility cuts for states that have no recourse.

A feasibility cut is a plane that must be at most zero at a node's outgoing state. It becomes a
row of that node's stage.
"""

from contextlib import suppress
from dataclasses import astuple, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from windkeep import limits
from windkeep.algorithms.policy import CutList, CutPolicy, Measure, closing_cycle, no_cuts
from windkeep.arrays import Bools, Floats, Ints
from windkeep.lp.future import StatePenalty
from windkeep.lp.highs import Infeasible
from windkeep.lp.integer import Duality, IntegerSolver
from windkeep.lp.lagrangian import Plane, lagrangian
from windkeep.lp.open_stage import OpenStage
from windkeep.lp.points import PointCuts
from windkeep.lp.scaling import TYPICAL
from windkeep.lp.solutions import EVERY, Solutions
from windkeep.lp.solver import Backend, SolveCount, StageSolver
from windkeep.lp.sparse.backend import StageError
from windkeep.lp.stage import Rows, Stage
from windkeep.multistage.solvers import BranchSolver, PresolvedSolver
from windkeep.multistage.stages import Stages

MIN_DEPTH = 1e-6  # in the states' units. A smaller violation of a cut is rounding error
ELASTIC_PRICE = 1e4 * TYPICAL  # in the stage's units
KINDS = ["optimality", "feasibility", "point"]


class NewFeasibilityCut(Exception):
    """A stage has gained a row, so the pass must start again."""


class NoFeasibleState(Infeasible):
    """A stage is infeasible from every incoming state."""


class NoSeparatingCut(Infeasible):
    """A MILP is infeasible from a state that is between feasible ones."""


class RecoursePolicy(CutPolicy):
    """A cut policy with `feasibility` cuts and `points`, which are kept by step as `cuts` are.

    A sweep solves the outcomes of all nodes, and some may be infeasible from a state that only
    another node leaves. Those are solved from a nearby state instead, which gives valid cuts too.
    """

    def __init__(
        self, stages: Stages, backend: Backend = "auto", duality: Duality = "auto"
    ) -> None:
        self._stages, self._backend, self._duality = stages, backend, duality
        self.feasibility = no_cuts(stages.chain, len(stages.state_unit))
        self.points = closing_cycle([PointCuts() for _ in stages.steps], stages.chain)
        self.count = SolveCount()
        super().__init__(stages.problem, stages.chain, self._new_solvers())

    def use(self, backend: Backend, duality: Duality) -> None:
        if (backend, duality) != (self._backend, self._duality):
            self._backend, self._duality = backend, duality
            self.solvers = self._new_solvers()

    def cut_lists(self) -> list[CutList]:
        """Return the cuts of each of the `KINDS`. A point cut has its state in place of a slope."""
        count, width = self._stages.graph.stage_count, len(self._stages.state_unit)
        rows = [
            (step, node, value, *state)
            for step, points in enumerate(self.points[:count])
            for state, values in points.values.items()
            for node, value in enumerate(values)
        ]
        table = np.reshape(rows, (-1, 3 + width))
        points = CutList(
            table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2], table[:, 3:]
        )
        return [CutList.of(self.cuts[:count]), CutList.of(self.feasibility[:count]), points]

    def restore(self, optimality: CutList, feasibility: CutList, points: CutList) -> None:
        chain = self._stages.chain
        self.cuts, self.feasibility = optimality.by_step(chain), feasibility.by_step(chain)
        for step, cuts in enumerate(self.feasibility):
            if cuts.count.any():
                self.solvers[step] = self._new_solver(step)
        for step, node, value, state in zip(*astuple(points)):
            values = np.full(len(self.cuts[step].count), -np.inf)
            self.points[step].values.setdefault(tuple(state), values)[node] = value

    def excludes(self, step: int, state: Floats) -> Bools:
        """True for each node whose feasibility cuts exclude this outgoing state."""
        return self.feasibility[step].value(state) > MIN_DEPTH / 2

    def cut_off(self, failure: StageError) -> bool:
        """Add a feasibility cut to the nodes before an infeasible solve. True if one was added."""
        step, state, cuts = failure.step, failure.state, self.feasibility[failure.step - 1]
        concerned = self._leads_to(failure) & ~self.excludes(step - 1, state)
        plane = self._separating_plane(failure) if concerned.any() else None
        if plane is None:
            return False
        values = np.where(concerned, plane.value, np.nan)
        cuts.add(state, values, np.tile(plane.slope, (len(values), 1)))
        for sharing, own in enumerate(self.feasibility):
            if own is cuts:
                self.solvers[sharing] = self._new_solver(sharing)
        return True

    def explore(
        self,
        step: int,
        state: Floats,
        beliefs: Floats,
        outcomes: Floats,
        proximal: StatePenalty | None,
    ) -> Solutions:
        try:
            return super().explore(step, state, beliefs, outcomes, proximal)
        except StageError as error:
            if proximal is not None and np.isinf(proximal.penalty).any():
                raise  # the box may have caused the failure
            return self._from_nearby(error, is_relaxed=False)

    def minorants(self, step: int, state: Floats, chosen: Ints | slice, checked: Ints) -> Solutions:
        numbers = np.arange(len(self.process.chain.steps[step].values))[chosen]
        try:
            return super().minorants(step, state, chosen, checked)
        except StageError as error:
            if len(numbers) == 1:
                return self._from_nearby(error, is_relaxed=True)
        one_by_one = [
            self.minorants(step, state, one, np.zeros(1, int)) for one in numbers[:, None]
        ]
        return Solutions.joined(one_by_one)

    def cut_at_point(self, step: int, state: Floats, measure: Measure) -> None:
        if step in self._steps_with_points and self._duality in ("auto", "lagrangian"):
            with suppress(StageError):  # another node's outcome may be infeasible from here
                values = measure(self.process.chain.steps[step], self.sweep(step, state).value)
                self.points[step - 1].add(state, values, self.cuts[step - 1])

    @cached_property
    def _steps_with_points(self) -> set[int]:
        """The steps with integers, whose incoming states are few, discrete and not all binary."""
        steps = [step for step, own in enumerate(self._stages.steps) if own.has_integers]
        domains = {step: self._stages.domain(step) for step in steps}
        return {
            step
            for step, domain in domains.items()
            if domain.is_discrete
            and (domain.sizes > 2).any()
            and np.log(domain.sizes).sum() <= np.log(limits.POINT_CUT_STATES)
        }

    def _from_nearby(self, failure: StageError, is_relaxed: bool) -> Solutions:
        """Solve from the nearest feasible state, unless the failure yields a new cut."""
        if not isinstance(failure.cause, Infeasible) or failure.step == 0:
            raise failure
        if self.cut_off(failure):
            raise NewFeasibilityCut
        stage = self._opened(failure, is_relaxed)
        stage.add_cost_to_go(self.cuts[failure.step], failure.belief)
        price = ELASTIC_PRICE * stage.money / stage.domain.unit
        try:
            optimum, slope = stage.near(failure.state, price)
        except Infeasible:
            raise replace(failure, cause=NoFeasibleState()) from None
        found = Solutions.blank(1, self.problem.stages[failure.step], 0, EVERY)
        found.value[0], found.cost[0], found.state[0] = (
            optimum.bound,
            optimum.cost,
            optimum.outgoing,
        )
        found.slope[0] = slope
        return found

    def _leads_to(self, failure: StageError) -> Bools:
        """True for each node of the step before after which the failed outcome can come."""
        outcomes = self.process.chain.steps[failure.step]
        is_same = (outcomes.values == failure.outcome).all(axis=1)
        return outcomes.probability @ is_same * outcomes.discount > 0

    def _separating_plane(self, failure: StageError) -> Plane | None:
        """Return a cut that the failure's state violates, or None if the cause was rounding."""
        state, unit = failure.state, self._stages.state_unit
        try:
            for is_relaxed in (True, False):
                stage = self._opened(failure, is_relaxed)
                stage.drop_cost()
                nearest, slope = stage.near(state, stage.money / unit)
                if nearest.bound > MIN_DEPTH * stage.money:
                    break
            else:
                return None
        except Infeasible:
            raise replace(failure, cause=NoFeasibleState()) from None
        plane = Plane(nearest.bound, slope)
        if not is_relaxed:
            stage = self._opened(failure, is_relaxed)
            stage.drop_cost()
            plane = lagrangian(stage, state, Plane(0.0, np.zeros(len(state))), nearest.bound)
        steepest = np.abs(plane.slope * unit).max()
        if plane.value <= MIN_DEPTH * steepest or not steepest:
            raise replace(failure, cause=NoSeparatingCut())
        return Plane(plane.value / steepest, plane.slope / steepest)

    def _opened(self, failure: StageError, is_relaxed: bool) -> OpenStage:
        step, outcome = failure.step, failure.outcome
        integers = None if is_relaxed else self._stages.steps[step].layout(outcome).integers
        stage = self._restricted_stage(step, outcome, failure.belief)
        return OpenStage(stage, outcome, self._stages.domain(step), integers)

    def _restricted_stage(self, step: int, outcome: Floats, belief: Floats) -> Stage:
        """Return a stage with the feasibility cuts of the believed nodes as its last rows."""
        stage, cuts = self._stages.stage(step, outcome), self.feasibility[step]
        owner, number = np.nonzero(cuts.is_used & (belief > 0)[:, None])
        if not len(owner):
            return stage
        matrix = sparse.csr_array(cuts.slope[owner, :, number]) @ stage.transition
        infinite = np.full(len(owner), np.inf)
        rows = Rows(matrix, -infinite, -cuts.intercept[owner, number], infinite)
        units = replace(stage.units, row=np.append(stage.units.row, np.ones(len(owner))))
        return replace(stage, rows=stage.rows + rows, units=units)

    def _new_solvers(self) -> list[StageSolver]:
        return [self._new_solver(step) for step in range(len(self._stages.steps))]

    def _new_solver(self, step: int) -> StageSolver:
        own, counts = self._stages.steps[step], self.feasibility[step].count
        if not (own.has_branches or own.has_integers or (len(counts) > 1 and counts.any())):
            return self._lp_solver(step, own.in_sample.values[0], own.in_sample.posterior[0])

        def branch_of(outcome: Floats, belief: Floats) -> tuple:
            return own.branch(outcome), (belief * counts > 0).tobytes()

        solver_for = partial(self._branch_solver, step)
        return BranchSolver(self._stages.problem.stages[step], branch_of, solver_for, self.count)

    def _lp_solver(self, step: int, outcome: Floats, belief: Floats) -> StageSolver:
        stage = self._restricted_stage(step, outcome, belief)
        return PresolvedSolver(stage, outcome, self._backend, step, self.count)

    def _branch_solver(
        self, step: int, outcome: Floats, belief: Floats
    ) -> StageSolver | IntegerSolver:
        relaxation = self._lp_solver(step, outcome, belief)
        integers = self._stages.steps[step].layout(outcome).integers
        if not len(integers):
            return relaxation
        stage = self._restricted_stage(step, outcome, belief)
        domains = self._stages.domain(step), self._stages.domain(step + 1)
        return IntegerSolver(stage, integers, domains, self.points[step], relaxation, self._duality)
