"""Where a model's steps lie: its day boundaries, its initial state, and any stage before them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from windkeep.arrays import Floats
from windkeep.grid.system import System
from windkeep.uncertainty.derived import Delayed
from windkeep.uncertainty.process import Process

MINUTES_PER_DAY = 24 * 60


@dataclass(frozen=True)
class Timeline:
    """A *step* is an interval of time, and a *stage* is a decision of the multistage problem.

    Each step has its stage. A *root stage* comes before them all, for what must be decided before
    any outcome is seen. An *account* is the period over which shortage counts toward its
    threshold: the whole horizon or, if `has_daily_accounts`, each day.
    """

    step_count: int
    day_starts: Collection[int]  # steps
    has_daily_accounts: bool = False
    initial_state: Mapping[str, Floats] = field(default_factory=dict)  # overrides the defaults
    root_stages: int = 0

    @classmethod
    def of_horizon(cls, system: System) -> "Timeline":
        """Return the timeline of one horizon, in which a day begins every 24 hours."""
        count, minutes = len(system.time), system.step_minutes
        starts = [step for step in range(1, count) if step * minutes % MINUTES_PER_DAY < minutes]
        return cls(count, frozenset(starts))

    def begins_day(self, step: int) -> bool:
        return step in self.day_starts

    def begins_account(self, step: int) -> bool:
        return self.has_daily_accounts and self.begins_day(step)

    def ends_account(self, step: int) -> bool:
        return self.is_last(step) or self.begins_account(step + 1)

    def is_last(self, step: int) -> bool:
        return step == self.step_count - 1

    def stage_of(self, step: int) -> int:
        return self.root_stages + step

    @property
    def stages_of_steps(self) -> slice:
        return slice(self.root_stages, None)

    def outcomes_by_stage(self, by_step: Floats) -> Floats:
        """Give paths of outcomes an entry for the root stage, in which nothing is seen."""
        return Delayed.padded(by_step) if self.root_stages else by_step

    def process_by_stage(self, by_step: Process) -> Process:
        return Delayed(by_step) if self.root_stages else by_step
