"""A training's log, and the rules that read it to end the training."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from windkeep.compiling import working_seconds


@dataclass(frozen=True)
class Estimate:
    mean: float = np.nan
    standard_error: float = np.nan


@dataclass(frozen=True)
class Iteration:
    """One iteration's record. `seconds` is processor time, without gap checks and compiling."""

    seconds: float
    first_stage_value: float  # a lower bound, unless the cuts were sampled
    forward_cost: float
    gap: Estimate = field(default_factory=Estimate)
    solves: int = 0  # the LPs of all passes so far. Only SDDP counts them


FORWARD_WINDOW = 10  # iterations whose forward costs make one estimate of the upper bound

Log = list[Iteration]
Observe = Callable[[Log], None]  # called after each iteration


def seconds_spent(log: Log) -> float:
    return log[-1].seconds if log else 0.0


def solves_made(log: Log) -> int:
    return log[-1].solves if log else 0


def ignore(log: Log) -> None:
    pass


class Stopwatch:
    """Measures processor time, continuing from the end of a log."""

    def __init__(self, log: Log) -> None:
        self._zero = working_seconds() - seconds_spent(log)

    @property
    def seconds(self) -> float:
        return working_seconds() - self._zero


class StoppingRule(Protocol):
    """Training stops when any of its rules is met."""

    def is_met(self, log: Log) -> bool: ...

    def seconds_left(self, log: Log) -> float:
        """Return an estimate of the time until the rule is met; infinite if it cannot tell."""
        return np.inf


@dataclass(frozen=True)
class IterationLimit:
    iterations: int

    def is_met(self, log: Log) -> bool:
        return len(log) >= self.iterations

    def seconds_left(self, log: Log) -> float:
        recent = log[-10:]
        if len(recent) < 2:
            return np.inf
        pace = (recent[-1].seconds - recent[0].seconds) / (len(recent) - 1)
        return pace * (self.iterations - len(log))


@dataclass(frozen=True)
class TimeLimit:
    """Stop after `seconds` of processor time. That varies by machine, so a rerun may differ."""

    seconds: float

    def is_met(self, log: Log) -> bool:
        return self.seconds_left(log) <= 0

    def seconds_left(self, log: Log) -> float:
        return self.seconds - seconds_spent(log)


@dataclass(frozen=True)
class SolveLimit(StoppingRule):
    """Stop after the iteration that brings the LPs solved to this many."""

    solves: float

    def is_met(self, log: Log) -> bool:
        return solves_made(log) >= self.solves


@dataclass(frozen=True)
class ForwardGap(StoppingRule):
    """Stop once the latest forward passes cost at most `share` more than the first-stage value.

    This is the classical rule. The mean cost is noisy, so the rule may stop training too early.
    """

    share: float

    def is_met(self, log: Log) -> bool:
        if len(log) < FORWARD_WINDOW:
            return False
        upper = np.mean([entry.forward_cost for entry in log[-FORWARD_WINDOW:]])
        lower = log[-1].first_stage_value
        return bool(upper - lower <= self.share * abs(lower))


@dataclass(frozen=True)
class StalledBound(StoppingRule):
    """Stop once the bound rises by at most `rise` in `iterations`. This is a heuristic."""

    iterations: int
    rise: float

    def is_met(self, log: Log) -> bool:
        if len(log) <= self.iterations:
            return False
        return log[-1].first_stage_value - log[-1 - self.iterations].first_stage_value <= self.rise


@dataclass(frozen=True)
class GapTarget(StoppingRule):
    """Stop once the gap plus two standard errors is at most `share` of what the policy can save.

    The saving is `reference_cost` minus the bound. As a share of cost, a gap can look small while
    the policy still misses much of that saving. Without a reference, the
    share is of the bound itself.
    """

    share: float
    reference_cost: float | None = None

    def is_met(self, log: Log) -> bool:
        if not log:
            return False
        bound, gap = log[-1].first_stage_value, log[-1].gap
        at_stake = abs(bound) if self.reference_cost is None else self.reference_cost - bound
        return gap.mean + 2 * gap.standard_error <= self.share * at_stake


class OutOfTime(Exception):
    pass


@dataclass(frozen=True)
class Deadline:
    """A time limit that, unlike a stopping rule, can end training between two steps of a pass."""

    at_seconds: float = np.inf

    @classmethod
    def after(cls, seconds: float) -> "Deadline":
        return cls(working_seconds() + seconds)

    @property
    def seconds_left(self) -> float:
        return self.at_seconds - working_seconds()

    def check(self) -> None:
        if self.seconds_left <= 0:
            raise OutOfTime


NEVER = Deadline()
