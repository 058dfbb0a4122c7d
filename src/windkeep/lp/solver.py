"""Solve a stage exactly: add lazy rows as they are violated, and fall back on HiGHS."""

import logging
from copy import copy
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Literal

import numpy as np

from windkeep.arrays import Bools, Floats, Ints
from windkeep.errors import SolverError
from windkeep.lp.future import Cuts, StatePenalty
from windkeep.lp.kernel.backend import KernelBackend
from windkeep.lp.kernel.warm import WarmKernelBackend
from windkeep.lp.solutions import EVERY, Batch, Solutions
from windkeep.lp.sparse.backend import FALLBACKS, HighsBackend, StageError
from windkeep.lp.stage import Stage, stack_inputs

Backend = Literal["auto", "kernel", "highs"]
ROUNDING = 1e-7  # a decision this small counts as zero
# These count a stage's hard rows, most of which are tight. The kernel's pivots grow with their
# square. `make bench` shows where each back end is fastest.
MOST_COLD_START_ROWS = 45
MOST_KERNEL_ROWS = 110
MANY_FALLBACKS = 0.05  # of all solves
FEW_FALLBACKS = 100  # up to this many take too little time to warn about

logger = logging.getLogger(__name__)


@dataclass
class SolveCount:
    solves: int = 0
    fallbacks: int = 0
    seconds: float = 0.0

    def warn_of_fallbacks(self, label: str) -> None:
        if self.fallbacks > max(MANY_FALLBACKS * self.solves, FEW_FALLBACKS):
            logger.warning(
                "Warning: in %s, %s of %s solves failed their check and were repeated in HiGHS. "
                "That costs time, not accuracy. Look for numbers of very different sizes in one "
                "constraint or in the costs, or try another solver.",
                label,
                f"{self.fallbacks:,}",
                f"{self.solves:,}",
            )


def backend_for(stage: Stage, asked: Backend) -> Backend:
    """Resolve `auto` from the stage's structure alone, so that a rerun makes the same choice."""
    if asked != "auto":
        return asked
    return "kernel" if _hard_rows(stage) <= MOST_KERNEL_ROWS else "highs"


def _hard_rows(stage: Stage) -> int:
    return int(np.isinf(stage.rows.penalty).sum())


class StageSolver:
    """Solves one step's stage. `monitored` lists the lazy rows that were ever violated there."""

    backend: KernelBackend | WarmKernelBackend | HighsBackend

    def __init__(
        self,
        stage: Stage,
        backend: Backend = "auto",
        step: int = 0,
        count: SolveCount | None = None,
    ) -> None:
        self.stage = stage
        self.step = step
        self.count = count or SolveCount()
        self.backend_name = backend_for(stage, backend)
        self.monitored = np.zeros(0, np.int64)
        self._take(stage)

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
        """Solve once per outcome. Sort the outcomes, as each solve warm-starts the next.

        If there are several optimal decisions, the one found then depends on the previous solve.
        Solves with `cold_start` are slower, but independent of each other.

        Only the `checked` solves have their decisions returned and checked against all lazy rows.
        The others may solve a relaxation, which still gives a valid cut. `row_price` covers the
        stage's own rows and then the monitored ones.
        """
        started = perf_counter()
        inputs = stack_inputs(states, outcomes)
        batch = Batch(inputs, beliefs, cuts, proximal, checked, cold_start)
        while True:
            solutions = self._solve_monitored(batch)
            if not self.monitor_violated(solutions.decision[checked], inputs[checked]):
                break
        self.count.solves += len(inputs)
        self.count.seconds += perf_counter() - started
        return solutions

    def minorants(
        self, state: Floats, outcomes: Floats, beliefs: Floats, cuts: Cuts, checked: Ints | slice
    ) -> Solutions:
        """Return solutions whose `value` and `slope` make valid cuts, as an LP's own do."""
        return self.solve(state, outcomes, beliefs, cuts, checked=checked)

    def decide(
        self,
        states: Floats,
        outcomes: Floats,
        beliefs: Floats,
        cuts: Cuts,
        proximal: StatePenalty | None = None,
    ) -> Solutions:
        """Solve each row from a cold start, and never use both of two opposed decisions.

        If the LP uses both, it is solved again with the smaller of the two fixed at zero.
        """
        found = self.solve(states, outcomes, beliefs, cuts, proximal, cold_start=True)
        if not self._overlapping(found).any():
            return self._without_rounding(found)
        decided = []
        for index in range(len(outcomes)):
            one, closed = found.only(index), np.zeros(0, np.int64)
            while (overlapping := self._overlapping(one)).any():
                closed = np.append(closed, self.stage.lesser_opposed(one.decision)[overlapping])
                narrower = self._without(closed)
                one = narrower.solve(
                    states[index], outcomes[[index]], beliefs[[index]], cuts, proximal
                )
                one.decision[:, closed] = 0.0
                if len(narrower.monitored) > len(self.monitored):
                    self.monitor(narrower.monitored)
            decided.append(one)
        return self._without_rounding(Solutions.joined(decided))

    def monitor(self, numbers: Ints) -> None:
        self.monitored = numbers
        self.backend = self.backend.with_rows(self.stage.with_rows(numbers))

    def monitor_violated(self, decisions: Floats, inputs: Floats) -> bool:
        """True if these solutions violate lazy rows that were not yet monitored."""
        violated = self.stage.violated_rows(decisions, inputs, self.monitored)
        if len(violated):
            self.monitor(np.concatenate([self.monitored, violated]))
        return len(violated) > 0

    def _take(self, stage: Stage) -> None:
        self.stage, rows = stage, stage.with_rows(self.monitored)
        if self.backend_name == "highs":
            self.backend = HighsBackend(stage, rows)
        elif _hard_rows(stage) > MOST_COLD_START_ROWS:
            self.backend = WarmKernelBackend(stage, rows)
        else:
            self.backend = KernelBackend(stage, rows)

    def _overlapping(self, found: Solutions) -> Bools:
        """True for each solution and opposed pair in which both decisions are used."""
        opposed, stage = self.stage.opposed, self.stage
        unit = np.full(stage.decision_count, stage.units.decision)[opposed]
        return (found.decision[:, opposed] / unit).min(axis=2) > ROUNDING

    def _without_rounding(self, found: Solutions) -> Solutions:
        np.put_along_axis(found.decision, self.stage.lesser_opposed(found.decision), 0.0, axis=1)
        return found

    def _without(self, closed: Ints) -> "StageSolver":
        """Return a solver for the same stage, with some decisions held at zero."""
        upper = self.stage.upper.copy()
        upper[closed] = 0.0
        narrower = copy(self)
        narrower.stage = replace(self.stage, upper=upper)
        narrower.backend = self.backend.with_bounds_of(narrower.stage)
        return narrower

    def _solve_monitored(self, batch: Batch) -> Solutions:
        try:
            solutions = self.backend.solve(batch)
            if not solutions.solved.all():
                self._fall_back(solutions, batch)
        except StageError as error:
            error.step = self.step
            raise
        return solutions

    def _fall_back(self, solutions: Solutions, batch: Batch) -> None:
        """Repeat the failed solves in HiGHS, with each of the `FALLBACKS` in turn."""
        inputs, beliefs = batch.inputs, batch.beliefs
        failures = int((~solutions.solved).sum())
        for attempt in FALLBACKS:
            failed = np.flatnonzero(~solutions.solved)
            fallback = HighsBackend(self.stage, self.stage.with_rows(self.monitored), attempt)
            again = fallback.solve(batch._replace(inputs=inputs[failed], beliefs=beliefs[failed]))
            for whole, part in zip(solutions, again):
                whole[failed] = part
            self._widen_box(again.decision.max(axis=0))
            if again.solved.all():
                self.count.fallbacks += failures  # an infeasible stage does not get here
                return
        first = solutions.solved.argmin()
        cause = SolverError("no answer from HiGHS passed the check of its optimality.")
        raise StageError.at(cause, self.stage, inputs[first], beliefs[first])

    def _widen_box(self, largest: Floats) -> None:
        """Widen the box, so that the kernel can do the next such solve itself."""
        box = self.stage.box
        if box is not None and (2 * largest > box).any():
            self._take(replace(self.stage, box=np.maximum(box, 10 * largest)))
