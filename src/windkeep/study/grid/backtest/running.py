"""Run a policy, or perfect foresight, through the days of a block."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from windkeep.algorithms.foresight import PerfectForesight
from windkeep.algorithms.policy import Trajectories
from windkeep.arrays import Floats
from windkeep.evaluation.days import block_record, settled
from windkeep.evaluation.operation import operate
from windkeep.grid.storage import Batteries
from windkeep.lp.stage import Problem, Stage
from windkeep.models.dispatch import DispatchModel
from windkeep.models.framing import Framing
from windkeep.models.midnight import FollowingDay, midnight
from windkeep.settings.training import TrainingSettings
from windkeep.study.grid.backtest.block import Block, RealDay
from windkeep.study.grid.lesson import Lesson, bare_forecast
from windkeep.study.grid.policies import DispatchRules
from windkeep.study.grid.recipes import train_policy
from windkeep.study.grid.testing import audited
from windkeep.study.grid.wind import FittedModel
from windkeep.uncertainty.history import WindHistory
from windkeep.uncertainty.process import Chain

State = Mapping[str, Floats]


@dataclass(frozen=True)
class DailyTraining:
    """How a policy is trained before each day. The wind and the history have not seen the block."""

    policy: str
    settings: TrainingSettings
    seed: int
    wind: FittedModel | None
    history: WindHistory | None

    def follow(self, model: DispatchModel, day: RealDay) -> Trajectories:
        lesson = Lesson(
            model=model,
            wind=self.wind or bare_forecast(model),
            seed=self.seed,
            label=f"{self.policy}, {day.day.astype('datetime64[D]')}",
            history=self.history,
            measures_gap=False,
        )
        return train_policy(self.policy, lesson, self.settings).policy.follow(day.wind_mw[None])


@dataclass(frozen=True)
class BlockRun:
    block: Block
    batteries: Batteries
    rules: DispatchRules
    settlement_usd_per_mwh: float

    def by_policy(self, follow: Callable[[DispatchModel, RealDay], Trajectories]) -> xr.Dataset:
        """Each day begins in the state that the policy left at midnight."""
        records, state = [], None
        for day in self.block.whole_days():
            fleet = (
                replace(self.batteries, initial_mwh=state["energy"]) if state else self.batteries
            )
            model = self._model(day, fleet, state)
            followed = follow(model, day)
            records.append(self._record(model, day, followed, state))
            state = self._at_midnight(followed)
        return self._joined(records)

    def by_foresight(self) -> xr.Dataset:
        """One LP over all the days, which pays the settlement and no end target."""
        days, records, state = list(self.block.whole_days()), [], None
        if not days:
            return self._joined([])
        free = np.zeros(len(self.batteries))
        unsteered = replace(
            self.batteries, end_shortfall_usd_per_mwh=free, end_value_usd_per_mwh=free
        )
        settling = replace(unsteered, end_value_usd_per_mwh=free + self.settlement_usd_per_mwh)
        models = [self._model(day, settling if day is days[-1] else unsteered) for day in days]
        for day, model, planned in zip(days, models, _plans(models, days)):
            records.append(self._record(model, day, planned, state))
            state = self._at_midnight(planned)
        return self._joined(records)

    def _model(self, day: RealDay, fleet: Batteries, state: State | None = None) -> DispatchModel:
        model = self.rules.model(day.system, fleet, day.is_on)
        if day.on_before is None:
            return model
        output_mw = state["output"] if state else model.states["output"].initial
        return FollowingDay.of(model, day.on_before, output_mw)

    def _at_midnight(self, followed: Trajectories) -> State:
        last = {name: levels[0, -1] for name, levels in followed.state.items()}
        energy_mwh = last["energy"].clip(self.batteries.min_mwh, self.batteries.capacity_mwh)
        return {"energy": energy_mwh, "shortage": np.zeros(1), "output": last["output"]}

    def _record(
        self, model: DispatchModel, day: RealDay, followed: Trajectories, start: State | None
    ) -> xr.Dataset:
        record = operate(model, lambda _: followed, day.wind_mw[None], start)
        checked = audited(record, str(day.day.astype("datetime64[D]")))
        start_mwh = start["energy"] if start else self.batteries.initial_mwh
        hours = day.system.step_hours
        return settled(checked, day.day, hours, start_mwh.sum(), self.settlement_usd_per_mwh)

    def _joined(self, records: list[xr.Dataset]) -> xr.Dataset:
        skipped = int(np.count_nonzero(~self.block.is_whole))
        lines = self.block.system.network.lines
        return block_record(records, skipped, self.settlement_usd_per_mwh, self.batteries, lines)


def _plans(models: list[DispatchModel], days: list[RealDay]) -> Iterator[Trajectories]:
    """Each day's part of the best plan for them all."""
    stages: list[Stage] = []
    outcomes, ends = [], []
    for model, day in zip(models, days):
        framing = Framing(model, Chain.certain(day.wind_mw))
        stages += framing.problem.stages
        ends.append(len(stages))
        stages.append(midnight(model))
        outcomes += [framing.outcomes(day.wind_mw[None])[0], np.zeros_like(day.wind_mw[:1])]
    foresight = PerfectForesight(Problem.of(stages, models[0].states))
    planned = foresight.plan(np.concatenate(outcomes)[None])
    for day, end in zip(days, ends):
        yield planned.from_step(end - len(day.wind_mw), end)
