"""What a component of the dispatch model declares, and the step that it writes its equations on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from windkeep.arrays import Buses, Floats, Names
from windkeep.grid.system import System
from windkeep.lp.builder import StageBuilder
from windkeep.lp.linear import Linear
from windkeep.lp.slices import State
from windkeep.models.timeline import Timeline
from windkeep.uncertainty.series import RandomSeries

Values = Mapping[str, Floats]  # of one step, by name, with a row for each path


@dataclass(frozen=True)
class CostPart:
    """A part of the cost. It is saved as `total_NAME_usd`, and summarized as `COLUMN_mean`."""

    name: str  # under which the stage pays it
    label: str  # in reports
    priced_at: str | Callable[[Mapping[str, float]], str] = ""  # or from the case's `penalties`
    column: str = ""  # by default, its name
    is_penalty: bool = False  # nobody pays it in money
    saved_within: "CostPart | None" = None  # a part whose saved total includes this one's

    @property
    def total(self) -> str:
        return f"total_{self.name}_usd"

    @property
    def daily_column(self) -> str:
        return self.column or self.name

    @property
    def mean_column(self) -> str:
        return f"{self.daily_column}_mean"

    def price_in_words(self, penalties: Mapping[str, float]) -> str:
        return self.priced_at if isinstance(self.priced_at, str) else self.priced_at(penalties)


class Result(NamedTuple):
    """A series that the stage reports, and that is saved by path and time.

    Its entries are summed unless it is saved `by` a dimension. A power `NAME_mw` that has a label
    also gets its energy saved as `total_NAME_mwh`, summarized as `NAME_mean`, and reported.
    """

    name: str
    units: str = "MW"
    by: str = ""
    label: str = ""

    @property
    def total(self) -> str:
        return f"total_{self.name.removesuffix('_mw')}_mwh"

    @property
    def mean_column(self) -> str:
        return f"{self.name.removesuffix('_mw')}_mean"


class Inflexible:
    """The power by bus that no decision can turn down, and the most that it can be."""

    def __init__(self, bus_count: int) -> None:
        self.mw, self.highest_mw = Linear.constants(np.zeros(bus_count)), np.zeros(bus_count)

    def add(self, known_mw: Floats) -> None:
        self.mw += known_mw
        self.highest_mw += known_mw

    def add_random(self, mw: Linear, highest_mw: Floats) -> None:
        self.mw += mw
        self.highest_mw += highest_mw


class Step:
    """One step of the dispatch, while the components write it. Decisions are in MW.

    A bus may curtail its `supply` and shed its `demand`, and no more. So a step is never
    infeasible, and no bus can create or absorb unlimited power.
    """

    def __init__(
        self, number: int, system: System, timeline: Timeline, stage: StageBuilder
    ) -> None:
        self.number, self.system, self.timeline, self.stage = number, system, timeline, stage
        self.hours, self.bus_count = system.step_hours, len(system.network.bus)
        self.injection_mw = Linear.constants(np.zeros(self.bus_count))
        self.supply, self.demand = Inflexible(self.bus_count), Inflexible(self.bus_count)
        self.forced_mw = np.zeros(self.bus_count)  # the generators' part of the supply

    def inject(self, mw: Linear | Floats, at: Buses | None = None) -> None:
        """Put power into the buses `at`, or by default, one entry into each bus."""
        if at is not None:
            assert isinstance(mw, Linear)
            mw = mw.summed_at(self.system.network.position(at), self.bus_count)
        self.injection_mw = self.injection_mw + mw


class Restated(NamedTuple):
    """A component's part in a step, recomputed independently for the audit."""

    injection_mw: Floats | float = 0.0  # (path, bus)
    cost_usd: Floats | float = 0.0  # by path


@dataclass(frozen=True)
class Component:
    """A part of the dispatch model. Only `write` must be defined.

    Fields that are annotated with a `Variable` are saved with a policy. `COMPONENTS` lists the
    kinds of component, and the results, the summary and the report take whatever those declare.
    """

    COST_PARTS: ClassVar[tuple[CostPart, ...]] = ()
    RESULTS: ClassVar[tuple[Result, ...]] = ()

    def states(self, system: System) -> dict[str, State]:
        """Declare the component's state variables."""
        return {}

    def random_series(self, system: System) -> dict[str, RandomSeries]:
        """Declare the stage's outcomes."""
        return {}

    def coordinates(self, system: System) -> dict[str, Names]:
        """Label the dimensions by which its results are saved."""
        return {}

    def write(self, step: Step) -> None:
        """Write its decisions, its injections, its costs and its results."""
        raise NotImplementedError

    def finish(self, step: Step) -> None:
        """Write the rest, once all components have been written and the buses are balanced."""

    def has_root_decisions(self, system: System) -> bool:
        return False

    def write_root(self, stage: StageBuilder, system: System) -> None:
        """Write what it decides before any outcome is seen."""

    def during(self, steps: slice) -> Self:
        """Return the component for a window of the steps, if it holds data by step."""
        return self

    def derived(self, results: Values) -> Values:
        """Return those of its results that are not linear, from the ones that the stage reports."""
        return {}

    def restate(self, system: System, step: int, values: Values) -> Restated:
        """Give its injection and its cost from its results and series, without the stage.

        The audit has equations of its own for the grid and the batteries. Any other component that
        injects or pays must define this, or the audit fails.
        """
        return Restated()
