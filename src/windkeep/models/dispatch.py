"""Real-time dispatch with storage, as the stages of a multistage problem."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from windkeep.arrays import Floats, Ints
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.lp.builder import StageBuilder
from windkeep.lp.named import NamedStage
from windkeep.lp.slices import Slices, State
from windkeep.lp.stage import Problem
from windkeep.models.components import COMPONENTS, cost_parts
from windkeep.models.components.component import Component, Step
from windkeep.models.components.network import OVERLOAD
from windkeep.models.components.storage import Storage
from windkeep.models.components.wind import WIND
from windkeep.models.timeline import Timeline
from windkeep.uncertainty.derived import Joint
from windkeep.uncertainty.process import Process
from windkeep.uncertainty.series import Paths, RandomSeries

# Saved policies hold these states in this order. Any others follow, in the components' order.
FIRST_STATES = ("energy", "shortage", "output", "delivered")

Kind = TypeVar("Kind", bound=Component)


@dataclass(frozen=True)
class DispatchModel:
    """Assembles the components' states and outcomes, and balances their injections."""

    system: System
    components: tuple[Component, ...]  # one of each kind in `COMPONENTS`
    timeline: Timeline

    @classmethod
    def of(cls, system: System, *given: Component) -> "DispatchModel":
        """Return the model of one horizon. A kind that is not given has its defaults."""
        by_kind = {type(component): component for component in given}
        components = tuple(by_kind.get(kind) or kind() for kind in COMPONENTS)
        has_root = any(component.has_root_decisions(system) for component in components)
        timeline = replace(Timeline.of_horizon(system), root_stages=int(has_root))
        return cls(system, components, timeline)

    def component(self, kind: type[Kind]) -> Kind:
        return next(one for one in self.components if isinstance(one, kind))

    def with_changed(self, kind: type[Component], **changes: object) -> "DispatchModel":
        """Return the model with some fields of one component changed."""
        components = [
            replace(one, **changes) if isinstance(one, kind) else one for one in self.components
        ]
        return replace(self, components=tuple(components))

    def during(self, steps: slice, timeline: Timeline) -> "DispatchModel":
        """Return the model for a window of its steps."""
        components = tuple(component.during(steps) for component in self.components)
        timeline = replace(timeline, root_stages=self.timeline.root_stages)
        return DispatchModel(self.system.during(steps), components, timeline)

    @property
    def batteries(self) -> Batteries:
        return self.component(Storage).batteries

    @cached_property
    def states(self) -> dict[str, State]:
        declared: dict[str, State] = {}
        for component in self.components:
            declared |= component.states(self.system)
        for name, levels in self.timeline.initial_state.items():
            declared[name] = replace(declared[name], initial=levels)
        return {name: declared[name] for name in [*FIRST_STATES, *declared]}

    @property
    def state_labels(self) -> list[str]:
        return [label for state in self.states.values() for label in state.labels]

    @property
    def state_range(self) -> tuple[Floats, Floats]:
        """The lowest and the highest state between which the cost-to-go can have breakpoints."""
        join, states = self.problem.states.join, self.states
        low = join({name: state.low for name, state in states.items()})
        return low, join({name: state.high for name, state in states.items()})

    @cached_property
    def series(self) -> dict[str, RandomSeries]:
        """The random series by name. The wind is first, as samplers rank outcomes by that."""
        declared: dict[str, RandomSeries] = {}
        for component in self.components:
            declared |= component.random_series(self.system)
        return {name: declared[name] for name in [WIND, *declared]}

    @cached_property
    def outcome_slices(self) -> Slices:
        return Slices.of(self._outcome_sizes)

    @cached_property
    def process_by_step(self) -> Process:
        """The joint process of all the series, which are taken as independent."""
        processes = [series.process for series in self.series.values()]
        return (
            Joint(processes, list(self._outcome_sizes.values())) if processes[1:] else processes[0]
        )

    @cached_property
    def process(self) -> Process:
        return self.timeline.process_by_stage(self.process_by_step)

    @cached_property
    def stages(self) -> list[NamedStage]:
        """The stages of the steps, without any root stage."""
        return [self.stage(step) for step in range(self.timeline.step_count)]

    @cached_property
    def problem(self) -> Problem:
        roots = [self._root_stage() for _ in range(self.timeline.root_stages)]
        return Problem.of([*roots, *self.stages], self.states)

    def stage(self, number: int) -> NamedStage:
        stage, flow = StageBuilder(self.states, self._outcome_sizes), self.system.power_flow
        step = Step(number, self.system, self.timeline, stage)
        for component in self.components:
            component.write(step)
        stage.require("balance", step.injection_mw.summed_at(flow.island, flow.island_count), 0, 0)
        for component in reversed(self.components):
            component.finish(step)
        return stage.build()

    def forecast_paths(self) -> dict[str, Floats]:
        return {name: series.forecast[None] for name, series in self.series.items()}

    def actual_paths(self, wind_mw: Floats) -> Paths:
        """Return the realized path, given its wind as (step, site)."""
        paths = self.forecast_paths()
        for name, series in self.series.items():
            if series.actual is not None:
                paths[name] = series.actual[None]
        return paths | {WIND: wind_mw[None]}

    def drawn_paths(self, wind_mw: Floats) -> Paths:
        """Complete paths of wind with draws of the other series.

        The wind seeds the draws, so policies tested on the same wind get the same paths.
        """
        rng = np.random.default_rng(zlib.crc32(wind_mw.tobytes()))
        others = {name: series for name, series in self.series.items() if name != WIND}
        return {WIND: wind_mw} | {
            name: one.sample(len(wind_mw), rng) for name, one in others.items()
        }

    def outcomes(self, paths: Paths) -> Floats:
        """Return what a policy sees of the paths, as (path, stage, outcome)."""
        by_name = {name: series.outcomes(paths[name]) for name, series in self.series.items()}
        return self.timeline.outcomes_by_stage(self.outcome_slices.join(by_name))

    def results(
        self, step: int, decisions: Floats, states: Floats, outcomes: Floats
    ) -> dict[str, Floats]:
        """Return a step's results by name, given its incoming states. Each has a row per path."""
        results = self.stages[step].read(decisions, states, outcomes)
        for component in self.components:
            results |= component.derived(results)
        return results

    def costs(
        self, step: int, decisions: Floats, states: Floats, outcomes: Floats
    ) -> dict[str, Floats]:
        """Return each declared part of a step's cost, by path."""
        costs = {part.name: np.zeros(len(decisions)) for part in cost_parts()}
        paid = self.stages[step].costs(decisions, states, outcomes)
        if undeclared := paid.keys() - costs.keys():
            raise ValueError(f"No component declares the cost part {undeclared.pop()}.")
        return costs | paid

    def prices(self, step: int, row_price: Floats, monitored_lines: Ints) -> Floats:
        """Return the nodal prices (LMPs) in $/MWh, from a solve's duals."""
        flow = self.system.power_flow
        duals = self.stages[step].row_prices(row_price, monitored_lines)
        congestion = duals[OVERLOAD.name] @ flow.shift_factors(monitored_lines)
        return (duals["balance"][..., flow.island] + congestion) / self.system.step_hours

    @cached_property
    def _outcome_sizes(self) -> dict[str, int]:
        return {name: series.forecast.shape[1] for name, series in self.series.items()}

    def _root_stage(self) -> NamedStage:
        stage = StageBuilder(self.states, self._outcome_sizes)
        for component in self.components:
            component.write_root(stage, self.system)
        return stage.build()
