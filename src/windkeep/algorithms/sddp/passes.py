"""Run through many steps of a pass without a return to Python.

A pass stops at a step that needs more than the kernel: a lazy row to take in, or HiGHS. The loop in
`train` does that one step, and hands the rest back.
"""

from collections.abc import Iterator
from time import perf_counter
from typing import Any, NamedTuple

import numba
import numpy as np

from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.regularization import Chords, around
from windkeep.arrays import Floats, Ints
from windkeep.circuit import RowCheck, worst_excess
from windkeep.compiling import cached, cached_with, inner, list_of, put
from windkeep.lp.future import CutArrays, add_cuts
from windkeep.lp.kernel.backend import KernelBackend, kernel_pointer
from windkeep.lp.kernel.data import Constraints, Future, Program, with_bands
from windkeep.lp.solutions import Solutions
from windkeep.lp.stage import LAZY_ROW_TOLERANCE

SPOT_CHECKS = 8
# A long sweep is cut into pieces that each start afresh, so that threads can share it. Their number
# depends on the sweep alone, which keeps the results the same on any number of threads.
LEAST_PIECE = 60_000  # outcomes × decisions, against which a fresh start costs little
LEAST_OUTCOMES = 20
MOST_PIECES = 8
SOURCES = (
    "algorithms/sddp/regularization.py",
    "lp/kernel/data.py",
    "lp/future.py",
    "lp/solutions.py",
    "lp/stage.py",
    "circuit.py",
    "lanes.py",
)
NO_ROWS = RowCheck.none()


class Walk(NamedTuple):
    """A forward pass, which is filled in as it goes."""

    drawn: Ints  # the outcome at each step
    states: Floats  # before the first step, and after each
    costs: Floats


class Sweeps(NamedTuple):
    """A backward pass. Each sweep solves a step's outcomes, and cuts at the step before."""

    step: Ints
    state: Floats  # (sweep, state)
    shift: Floats  # of its spot checks


class _Step(NamedTuple):
    program: Program
    constraints: Constraints
    decision_count: int
    check: RowCheck
    watched: Ints
    values: Floats
    probability: Floats
    posterior: Floats
    discount: Floats
    cuts: CutArrays


class _Batch(NamedTuple):
    """The arguments of the kernel."""

    program: Program
    constraints: Constraints
    future: Future
    inputs: Floats
    beliefs: Floats
    found: Solutions


class Passes:
    """Each method runs a pass, and yields what it leaves to its caller. Without the kernel: all."""

    def __init__(self, policy: CutPolicy, threads: int = 1) -> None:
        self.policy, self._threads = policy, threads
        self.is_compiled = all(isinstance(one.backend, KernelBackend) for one in policy.solvers)
        self._steps: Any = None
        self._copied: list[tuple] = [(None, None)] * len(policy.solvers)  # what `_steps` holds
        self._outcome_counts = np.array([len(step.values) for step in policy.process.chain.steps])
        longest = int(self._outcome_counts.max())
        widest = max(solver.stage.decision_count for solver in policy.solvers)
        self._room = np.empty(longest * widest)  # for the decisions
        self._is_worth_threads = piece_count(longest, widest, 0) > 1

    def forward(self, walk: Walk, chords: Chords, incumbent: Floats) -> Iterator[int]:
        """Yields steps."""
        steps = np.arange(len(walk.drawn))
        return self._run(_forward, steps, np.ones_like(steps), walk, chords, incumbent)

    def backward(self, sweeps: Sweeps) -> Iterator[int]:
        """Yields the numbers of sweeps."""
        sweep_back = _sweep_back
        if self._threads > 1 and self._is_worth_threads:
            numba.set_num_threads(min(self._threads, numba.config.NUMBA_NUM_THREADS))
            sweep_back = _sweep_back_in_threads
        per_step = int(np.bincount(sweeps.step).max(initial=0))
        for cuts in self.policy.cuts:
            cuts.make_room(per_step)
        return self._run(sweep_back, sweeps.step, self._outcome_counts[sweeps.step], sweeps)

    def _run(self, compiled: Any, steps: Ints, solves: Ints, *given: Any) -> Iterator[int]:
        """`steps` and `solves` have an entry for each part of the pass."""
        if not self.is_compiled:
            yield from range(len(steps))
            return
        for step in range(len(self._copied)):
            self._refresh(step)
        first, count = 0, self.policy.count
        while first < len(steps):
            started = perf_counter()
            end = compiled(kernel_pointer(), self._steps, first, self._room, *given)
            count.solves += int(solves[first:end].sum())
            count.seconds += perf_counter() - started
            if end < len(steps):
                yield end
                self._refresh(steps[end])
            first = end + 1

    def _refresh(self, step: int) -> None:
        """Put a step into the compiled list anew, if its rows or its cuts have moved."""
        backend, intercept = self.policy.solvers[step].backend, self.policy.cuts[step].intercept
        if self._copied[step][0] is backend and self._copied[step][1] is intercept:
            return
        self._copied[step] = backend, intercept
        if self._steps is None:
            self._steps = list_of(self._step(step), len(self._copied))
        else:
            put(self._steps, int(step), self._step(step))

    def _step(self, step: int) -> _Step:
        solver, outcomes = self.policy.solvers[step], self.policy.process.chain.steps[step]
        backend, lazy_rows = solver.backend, solver.stage.lazy_rows
        assert isinstance(backend, KernelBackend)
        return _Step(
            backend.program,
            backend.constraints,
            solver.stage.decision_count,
            lazy_rows.check if lazy_rows else NO_ROWS,
            solver.watched,
            *outcomes.arrays,
            self.policy.cuts[step].arrays,
        )


@cached
def piece_count(outcomes: int, decisions: int, rows: int) -> int:
    least_outcomes = max(LEAST_OUTCOMES, rows // 2)  # a fresh start takes about a pivot per row
    most = min(outcomes * decisions // LEAST_PIECE, outcomes // least_outcomes, MOST_PIECES)
    pieces = 1
    while 2 * pieces <= most:
        pieces *= 2
    return pieces


@cached
def spot_checks(count: int, shift: float) -> Ints:
    """The solves of a sweep that are held to all lazy rows: both extremes, and a shifting comb.

    A row that is missed only weakens the cut, and a later sweep finds it. `shift` is from 0 to 1.
    """
    teeth, checked = SPOT_CHECKS - 2, np.empty(SPOT_CHECKS, np.int64)
    for tooth in range(-1, teeth + 1):  # with one beyond each end
        checked[tooth + 1] = min(max(int((tooth + shift) * count / teeth), 0), count - 1)
    return checked


@inner
def _batch(step: _Step, first: int, end: int, state: Floats, checked: Ints, room: Floats) -> _Batch:
    """For a range of the step's outcomes, with all cuts and no steering."""
    count, components = end - first, step.values.shape[1]
    inputs = np.empty((count, len(state) + components + 1))
    has_decision = np.empty(count, np.bool_)
    for solve in range(count):
        for index in range(len(state)):
            inputs[solve, index] = state[index]
        for index in range(components):
            inputs[solve, len(state) + index] = step.values[first + solve, index]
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
    )
    cuts = step.cuts
    future = Future(cuts.intercept, cuts.slope, cuts.total, cuts.idle, np.zeros(len(state)))
    return _Batch(step.program, step.constraints, future, inputs, step.posterior[first:end], found)


@inner
def _is_sound(step: _Step, batch: _Batch, checked: Ints) -> bool:
    """Whether all were solved, and the checked ones keep the rows that are not watched."""
    for solved in batch.found.solved:
        if not solved:
            return False
    if not len(step.check.weight):
        return True
    excess = worst_excess(step.check, batch.found.decision, batch.inputs, checked)
    for row in step.watched:
        excess[row] = 0.0
    for beyond in excess:  # noqa: SIM110, as numba has no generators
        if beyond > LAZY_ROW_TOLERANCE:
            return False
    return True


@cached_with(*SOURCES, nogil=True)
def _forward(
    solve: Any, steps: Any, first: int, room: Floats, walk: Walk, chords: Chords, incumbent: Floats
) -> int:
    only = np.zeros(1, np.int64)
    for number in range(first, len(steps)):
        step, state, drawn = steps[number], walk.states[number], walk.drawn[number]
        batch = _batch(step, drawn, drawn + 1, state, only, room)
        program, constraints, future, inputs, beliefs, found = batch
        if len(chords.dimension) and number < len(steps) - 1:
            steer = around(chords, state, incumbent[number])
            constraints = with_bands(constraints, steer)
            future = Future(
                future.intercept, future.slope, future.cut_count, future.idle, steer.slope
            )
        solve(program, constraints, future, inputs, beliefs, found, False)
        if not _is_sound(step, batch, only):
            return number
        walk.costs[number] = found.cost[0]
        for index in range(len(state)):
            walk.states[number + 1, index] = found.state[0, index]
    return len(steps)


@inner
def _solve_piece(solve: Any, batches: Any, active: Ints, turn: int, pieces: int) -> None:
    """The even pieces come first. A thread takes neighbouring turns, and one end is the harder."""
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
    )
    solve(program, constraints, future, inputs[own], beliefs[own], part, False)


@inner
def _cut(step: _Step, found: Solutions, before: CutArrays, state: Floats) -> None:
    owners = len(step.probability)
    values, slopes = np.zeros(owners), np.zeros((owners, len(state)))
    for owner in range(owners):
        for outcome in range(len(found.value)):
            weight = step.discount[owner] * step.probability[owner, outcome]
            if weight != 0.0:
                values[owner] += weight * found.value[outcome]
                for index in range(len(state)):
                    slopes[owner, index] += weight * found.slope[outcome, index]
    add_cuts(before, state, values, slopes)


def _compile_sweeps(in_threads: bool) -> Any:
    """Most users need no threads, and so need not wait for that version to compile."""

    @cached_with(*SOURCES, nogil=True, parallel=in_threads)
    def sweep_back(solve: Any, steps: Any, first: int, room: Floats, sweeps: Sweeps) -> int:
        for number in range(first, len(sweeps.step)):
            step, state = steps[sweeps.step[number]], sweeps.state[number]
            count, active = len(step.values), step.cuts.active
            pieces = piece_count(count, step.decision_count, len(step.constraints.row))
            checked = spot_checks(count, sweeps.shift[number])
            batch = _batch(step, np.int64(0), count, state, checked, room)
            batches = list_of(batch, np.int64(1))  # threads cannot be handed tuples
            for turn in numba.prange(pieces):
                _solve_piece(solve, batches, active, np.int64(turn), pieces)
            if not _is_sound(step, batch, checked):
                return number
            _cut(step, batch.found, steps[sweeps.step[number] - 1].cuts, state)
        return len(sweeps.step)

    return sweep_back


_sweep_back, _sweep_back_in_threads = _compile_sweeps(False), _compile_sweeps(True)
