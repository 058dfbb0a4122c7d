"""Run through many steps of a pass without a return to Python.

A pass stops at a step that needs more than the kernel. If that is a lazy row, the row is added and
the pass resumes from the same step. Otherwise the loop in `train` does that one step.
"""

from collections.abc import Iterable, Iterator
from time import perf_counter
from typing import Any, NamedTuple

import numba
import numpy as np

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp import cutting
from windkeep.algorithms.sddp.cutting import Backward, cut
from windkeep.algorithms.sddp.regularization import Chords, around
from windkeep.algorithms.sddp.risk import EXPECTATION, RiskMeasure
from windkeep.algorithms.sddp.sampling import Sampler, Sampling, draw
from windkeep.algorithms.stopping import NEVER, Deadline
from windkeep.arrays import Floats, Ints
from windkeep.compiling import cached, cached_with, inner, lend, list_of
from windkeep.lp.kernel.backend import KernelBackend, kernel_pointer
from windkeep.lp.kernel.data import Constraints, Future, Program, with_bands
from windkeep.lp.row_check import RowCheck, worst_excess
from windkeep.lp.solutions import Solutions
from windkeep.lp.stage import LAZY_ROW_TOLERANCE, most_violated

SPOT_CHECKS = 8
# A long sweep is cut into pieces that each start cold, so that threads can share it. Their number
# depends on the sweep alone, which keeps the results the same on any number of threads.
LEAST_PIECE = 60_000  # outcomes × decisions, against which a cold start costs little
LEAST_OUTCOMES = 20
MOST_PIECES = 8
# Near its deadline, a pass returns to Python after each step. This is how near, in passes.
DEADLINE_MARGIN = 5
SOURCES = (
    *cutting.SOURCES,
    "algorithms/sddp/cutting.py",
    "algorithms/sddp/regularization.py",
    "lp/kernel/data.py",
    "lp/solutions.py",
    "lp/stage.py",
    "lp/row_check.py",
)
NO_ROWS = RowCheck.none()


class Walk(NamedTuple):
    """A forward pass, which is filled in as it goes."""

    steps: Ints  # in the order of their visits
    drawn: Ints  # the outcome at each
    states: Floats  # before the first step, and after each
    costs: Floats


class Sweeps(NamedTuple):
    """A backward pass. Each sweep solves a step's outcomes, and cuts at the step before."""

    step: Ints
    state: Floats  # (sweep, state)
    shift: Floats  # of its spot checks
    uniforms: Floats  # (sweep, draw): the random numbers by which it samples
    sampling: Sampling


class _Step(NamedTuple):
    program: Program
    constraints: Constraints
    decision_count: int
    check: RowCheck
    monitored: Ints
    values: Floats
    backward: Backward
    is_compiled: bool
    is_traced: bool


class _Batch(NamedTuple):
    """The arguments of the kernel."""

    program: Program
    constraints: Constraints
    future: Future
    inputs: Floats
    beliefs: Floats
    found: Solutions


class Passes:
    """Runs compiled passes, and yields the steps left to Python, such as those in HiGHS."""

    def __init__(
        self,
        policy: CutPolicy,
        sampler: Sampler,
        threads: int = 1,
        deadline: Deadline = NEVER,
        risk: RiskMeasure | list[RiskMeasure] = EXPECTATION,
    ) -> None:
        """`risk` is one measure for all steps, or a list with one for each."""
        self.risks = risk if isinstance(risk, list) else [risk] * len(policy.solvers)
        self.policy, self.sampler, self.sampling = policy, sampler, sampler.sampling(policy)
        self._threads, self._deadline = threads, deadline
        self._last_seconds: dict[Any, float] = {}  # by kind of pass
        self.compiled_steps = [
            step
            for step, solver in enumerate(policy.solvers)
            if isinstance(solver.backend, KernelBackend)
        ]
        self._steps: Any = None
        self._lent: list[tuple] = [(None, None, None)] * len(policy.solvers)  # what `_steps` holds
        longest = max(len(step.values) for step in policy.process.chain.steps)
        widest = max(solver.stage.decision_count for solver in policy.solvers)
        self._room = np.empty(longest * widest)  # for the decisions
        self._is_worth_threads = piece_count(longest, widest, 0) > 1

    def forward(self, walk: Walk, chords: Chords, incumbent: Floats) -> Iterator[int]:
        """Run a forward pass, and yield the numbers of the visits that the caller must solve."""
        return self._run(_forward, walk.steps, walk, chords, incumbent)

    def backward(self, sweeps: Sweeps) -> Iterator[int]:
        """Run a backward pass, and yield the numbers of the sweeps that the caller must do."""
        sweep_back = _sweep_back
        if self._threads > 1 and self._is_worth_threads:
            numba.set_num_threads(min(self._threads, numba.config.NUMBA_NUM_THREADS))
            sweep_back = _sweep_back_in_threads
        per_step = int(np.bincount(sweeps.step).max(initial=0))
        for cuts in self.policy.cuts:
            cuts.make_room(per_step)
        return self._run(sweep_back, sweeps.step, sweeps)

    def backward_part(self, step: int) -> Backward:
        outcomes = self.policy.process.chain.steps[step]
        _, probability, posterior, discount = outcomes.arrays
        mixtures, cuts = self.sampler.mixtures(self.policy, step), self.policy.cuts[step].arrays
        belief, risk = outcomes.mean_belief, self.risks[step]
        return Backward(probability, posterior, discount, belief, mixtures, cuts, risk)

    def _run(self, compiled: Any, steps: Ints, *given: Any) -> Iterator[int]:
        """Run `compiled` over the parts of a pass, one per entry of `steps`, and yield the rest."""
        if not self.compiled_steps:
            for number in range(len(steps)):
                self._deadline.check()
                yield number
            return
        self._refresh(range(len(self._lent)))
        first, count, seconds_before = 0, self.policy.count, self.policy.count.seconds
        needed = DEADLINE_MARGIN * self._last_seconds.get(compiled, np.inf)
        stride = len(steps) if self._deadline.seconds_left >= needed else 1
        while first < len(steps):
            self._deadline.check()
            started, end = perf_counter(), min(first + stride, len(steps))
            stop, solves, excess = compiled(
                kernel_pointer(), self._steps, first, end, self._room, *given
            )
            if len(excess):
                solver = self.policy.solvers[steps[stop]]
                solver.monitor(np.append(solver.monitored, most_violated(excess, solver.monitored)))
            count.solves += solves
            count.seconds += perf_counter() - started
            first = stop
            if stop < end:
                if not len(excess):
                    yield stop
                    first += 1
                self._refresh([int(steps[stop])])
        self._last_seconds[compiled] = count.seconds - seconds_before

    def _refresh(self, steps: Iterable[int]) -> None:
        """Update the compiled list for the steps whose rows or cut arrays have been replaced."""
        solvers, cuts = self.policy.solvers, self.policy.cuts
        for step in steps:
            backend, intercept, _ = self._lent[step]
            if backend is solvers[step].backend and intercept is cuts[step].intercept:
                continue
            entry = self._step(step)
            self._lent[step] = solvers[step].backend, cuts[step].intercept, entry
            if self._steps is None:
                self._steps = list_of(entry, len(self._lent))
            lend(self._steps, step, entry)

    def _step(self, step: int) -> _Step:
        solver, outcomes = self.policy.solvers[step], self.policy.process.chain.steps[step]
        is_compiled, lazy_rows = isinstance(solver.backend, KernelBackend), solver.stage.lazy_rows
        # All entries must have one type, so a step that is left to Python borrows another's LP.
        backend = self.policy.solvers[step if is_compiled else self.compiled_steps[0]].backend
        assert isinstance(backend, KernelBackend)
        return _Step(
            backend.program,
            backend.constraints,
            solver.stage.decision_count,
            lazy_rows.check if lazy_rows else NO_ROWS,
            solver.monitored,
            outcomes.arrays[0],
            self.backward_part(step),
            is_compiled,
            self.sampler.is_traced(step),
        )


@cached
def piece_count(outcomes: int, decisions: int, rows: int) -> int:
    least_outcomes = max(LEAST_OUTCOMES, rows // 2)  # a cold start takes about a pivot per row
    most = min(outcomes * decisions // LEAST_PIECE, outcomes // least_outcomes, MOST_PIECES)
    pieces = 1
    while 2 * pieces <= most:
        pieces *= 2
    return pieces


@cached
def spot_checks(count: int, shift: float) -> Ints:
    """Return the solves of a sweep to check on all lazy rows: both ends, and evenly spaced ones.

    `shift`, from 0 to 1, moves them. A missed row only weakens the cut, and a later sweep finds it.
    """
    teeth, checked = SPOT_CHECKS - 2, np.empty(SPOT_CHECKS, np.int64)
    for tooth in range(-1, teeth + 1):  # with one beyond each end
        checked[tooth + 1] = min(max(int((tooth + shift) * count / teeth), 0), count - 1)
    return checked


@inner
def _batch(step: _Step, chosen: Ints, state: Floats, checked: Ints, room: Floats) -> _Batch:
    """Return the kernel's arguments for some outcomes, with all cuts and no proximal term."""
    count, components, posterior = len(chosen), step.values.shape[1], step.backward.posterior
    inputs = np.empty((count, len(state) + components + 1))
    beliefs = np.empty((count, posterior.shape[1]))
    has_decision = np.empty(count, np.bool_)
    for solve, outcome in enumerate(chosen):
        for owner in range(posterior.shape[1]):
            beliefs[solve, owner] = posterior[outcome, owner]
        for index in range(len(state)):
            inputs[solve, index] = state[index]
        for index in range(components):
            inputs[solve, len(state) + index] = step.values[outcome, index]
        inputs[solve, -1], has_decision[solve] = 1.0, False
    for solve in checked:
        has_decision[solve] = len(step.check.weight) > 0
    found = Solutions(
        solved=np.empty(count, np.bool_),
        value=np.empty(count),
        cost=np.empty(count),
        slope=np.empty((count, len(state))),
        has_decision=has_decision,
        decision=room[: count * step.decision_count].reshape((count, step.decision_count)),
        state=np.empty((count, len(state))),
        row_price=np.empty((count, len(step.constraints.row))),
        state_price=np.empty((count, len(state))),
    )
    cuts = step.backward.cuts
    future = Future(cuts.intercept, cuts.slope, cuts.total, cuts.idle, np.zeros(len(state)))
    return _Batch(step.program, step.constraints, future, inputs, beliefs, found)


@inner
def _verdict(step: _Step, batch: _Batch, checked: Ints) -> tuple[bool, Floats]:
    """Return whether the solves are valid, and each lazy row's excess unless a solve failed."""
    for solved in batch.found.solved:
        if not solved:
            return False, np.zeros(0)
    if not len(step.check.weight):
        return True, np.zeros(0)
    excess = worst_excess(step.check, batch.found.decision, batch.inputs, checked)
    for row in step.monitored:
        excess[row] = 0.0
    for beyond in excess:
        if beyond > LAZY_ROW_TOLERANCE:
            return False, excess
    return True, excess


@cached_with(*SOURCES, nogil=True)
def _forward(
    solve: Any,
    steps: Any,
    first: int,
    end: int,
    room: Floats,
    walk: Walk,
    chords: Chords,
    incumbent: Floats,
) -> tuple[int, int, Floats]:
    """Run forward steps. Return the first left to do, the solves, and its lazy rows' excess."""
    only = np.zeros(1, np.int64)
    for number in range(first, end):
        step, state = steps[walk.steps[number]], walk.states[number]
        if not step.is_compiled:
            return number, number - first, np.zeros(0)
        batch = _batch(step, walk.drawn[number : number + 1], state, only, room)
        program, constraints, future, inputs, beliefs, found = batch
        if len(chords.dimension) and number < len(steps) - 1:
            proximal = around(chords, state, incumbent[number])
            constraints = with_bands(constraints, proximal, program.units)
            future = Future(
                future.intercept, future.slope, future.cut_count, future.idle, proximal.slope
            )
        solve(program, constraints, future, inputs, beliefs, found, False)
        is_sound, excess = _verdict(step, batch, only)
        if not is_sound:
            return number, number - first, excess
        walk.costs[number] = found.cost[0]
        for index in range(len(state)):
            walk.states[number + 1, index] = found.state[0, index]
    return end, end - first, np.zeros(0)


@inner
def _solve_piece(solve: Any, batches: Any, active: Ints, turn: int, pieces: int) -> None:
    """Solve the piece of a sweep that is assigned to this `turn` of the parallel loop."""
    # Even pieces come first, as a thread takes neighbouring turns and one end is the harder.
    piece = 2 * turn if 2 * turn < pieces else 2 * turn - pieces + 1
    program, constraints, every, inputs, beliefs, found = batches[0]
    future = Future(every.intercept, every.slope, active, every.idle, every.state_cost)
    own = slice(len(inputs) * piece // pieces, len(inputs) * (piece + 1) // pieces)
    part = Solutions(
        found.solved[own],
        found.value[own],
        found.cost[own],
        found.slope[own],
        found.has_decision[own],
        found.decision[own],
        found.state[own],
        found.row_price[own],
        found.state_price[own],
    )
    solve(program, constraints, future, inputs[own], beliefs[own], part, False)


def _compile_sweeps(in_threads: bool) -> Any:
    """Return the backward pass, with or without threads. Only the version in use is compiled."""

    @cached_with(*SOURCES, nogil=True, parallel=in_threads)
    def sweep_back(
        solve: Any, steps: Any, first: int, end: int, room: Floats, sweeps: Sweeps
    ) -> tuple[int, int, Floats]:
        solves = 0
        for number in range(first, end):
            step, state = steps[sweeps.step[number]], sweeps.state[number]
            if step.is_traced or not step.is_compiled:
                return number, solves, np.zeros(0)
            own, before = step.backward, steps[sweeps.step[number] - 1].backward.cuts
            uniforms = sweeps.uniforms[number]
            sample = draw(sweeps.sampling, own.mixtures, own.probability, state, uniforms)
            count, active = len(sample.chosen), own.cuts.active
            pieces = piece_count(count, step.decision_count, len(step.constraints.row))
            checked = spot_checks(count, sweeps.shift[number])
            batch = _batch(step, sample.chosen, state, checked, room)
            batches = list_of(batch, np.int64(1))  # threads cannot be handed tuples
            for turn in numba.prange(pieces):
                _solve_piece(solve, batches, active, np.int64(turn), pieces)
            is_sound, excess = _verdict(step, batch, checked)
            if not is_sound:
                return number, solves, excess
            values, slopes = batch.found.value, batch.found.slope
            cut(own, sweeps.sampling, state, sample, values, slopes, before)
            solves += count
        return end, solves, np.zeros(0)

    return sweep_back


_sweep_back, _sweep_back_in_threads = _compile_sweeps(False), _compile_sweeps(True)
