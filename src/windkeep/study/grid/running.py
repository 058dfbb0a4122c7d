"""Run a policy or perfect foresight on paths over one horizon, or through a backtest block."""

from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkeep.algorithms.foresight import PerfectForesight
from windkeep.algorithms.policy import Trajectories
from windkeep.arrays import Floats
from windkeep.evaluation.days import COMMITMENT_GAP, block_record, settled
from windkeep.evaluation.operation import follow, operate, record
from windkeep.evaluation.summary import BASELINE
from windkeep.grid.storage import Batteries
from windkeep.lp.stage import Problem
from windkeep.models.components.generators import Generation
from windkeep.models.components.load import LoadAndRenewables
from windkeep.models.components.storage import Storage
from windkeep.models.dispatch import DispatchModel
from windkeep.models.timeline import Timeline
from windkeep.settings.grid import Case
from windkeep.settings.section import Section
from windkeep.settings.system import Fit
from windkeep.settings.wind import WindModelSettings
from windkeep.study.grid.backtest.block import Block
from windkeep.study.grid.backtest.calendar import Dates
from windkeep.study.grid.model import DispatchRules
from windkeep.study.grid.policies import GridPolicy
from windkeep.study.grid.specs import spec_of
from windkeep.study.grid.wind import WindModels, settings_of_process
from windkeep.study.grid.wiring import TrainingTask, train_policy
from windkeep.uncertainty.history import WindHistory


def run_policy(policy: GridPolicy, wind_mw: Floats, label: str) -> xr.Dataset:
    """Test a policy on paths of wind, given as (path, step, site)."""
    return operate(policy.model, policy.decide, policy.model.drawn_paths(wind_mw), label)


def run_foresight(model: DispatchModel, wind_mw: Floats, label: str) -> xr.Dataset:
    return operate(model, PerfectForesight(model.problem).plan, model.drawn_paths(wind_mw), label)


class DailyTraining(Section):
    """These settings train a policy for each window of a block, with the block held out."""

    task: TrainingTask
    dates: Dates
    fit: Fit
    tomorrow_from_hour: int | None
    wind_settings: WindModelSettings

    @property
    def reads_history(self) -> bool:
        return bool(self.task.wind or self.task.reads_history)


class BacktestTask(Section):
    """One policy's run through one block. Perfect foresight has no `training`."""

    rules: DispatchRules
    settlement_usd_per_mwh: float | None
    training: DailyTraining | None

    @classmethod
    def of(cls, case: Case, dates: Dates, policy: str, seed: int) -> "BacktestTask":
        assert case.backtest is not None
        training = None
        if spec_of(policy).train:
            task = TrainingTask.of(case, policy, seed).unmeasured()
            training = DailyTraining(
                task=task,
                dates=dates,
                fit=case.backtest.fit,
                tomorrow_from_hour=case.backtest.tomorrow_from_hour,
                wind_settings=settings_of_process(task.wind, case.wind.model),
            )
        return cls(
            rules=DispatchRules.of(case),
            settlement_usd_per_mwh=case.backtest.settlement_usd_per_mwh,
            training=training,
        )


def run_block(
    task: BacktestTask, block: Block, batteries: Batteries, history: WindHistory | None
) -> xr.Dataset:
    """Return the record of a block's days. Pass the full `history`: the block is held out here."""
    load = LoadAndRenewables.uncertain(
        block.system, block.actual_load_mw, block.actual_renewable_mw
    )
    model = task.rules.model(block.system, batteries, block.is_on, load)
    price = task.settlement_usd_per_mwh
    run = _BlockRun(block, model, block.marginal_cost_usd_per_mwh if price is None else price)
    if task.training is None:
        return run.recorded(run.by_foresight())
    unseen = history and task.training.dates.unseen(history, task.training.fit)
    winds = WindModels(unseen, task.training.wind_settings)
    return run.recorded(run.by_policy(task.training, winds))


class _Decided(NamedTuple):
    """One step of the one path."""

    decision: Floats
    state: dict[str, Floats]  # after it


@dataclass(frozen=True)
class _BlockRun:
    block: Block
    model: DispatchModel  # of all the block's steps. Only windows of it are solved
    settlement_usd_per_mwh: float

    def by_policy(self, training: DailyTraining, winds: WindModels) -> list[_Decided]:
        """Retrain for each window, from the state in which the previous one ended."""
        task, decided = training.task, list[_Decided]()
        if not len(self.model.batteries):  # a sizing may build nothing
            task = task.model_copy(update={"policy": BASELINE})
        windows = self.block.windows(training.tomorrow_from_hour)
        for window in windows:
            model = self._window(slice(window.first, window.planned_end), decided)
            # A policy that looks past each midnight sees the settlement coming, too.
            if training.tomorrow_from_hour is not None and window == windows[-1]:
                model = _without_targets(model, self.settlement_usd_per_mwh)
            label = f"{training.task.policy} from {model.system.time[0].astype('datetime64[m]')}"
            policy = train_policy(task, model, winds, label).policy
            actual = model.actual_paths(self.block.wind_mw[window.first : window.planned_end])
            run = {name: path[:, : window.end - window.first] for name, path in actual.items()}
            decided += self._steps(follow(policy.model, policy.decide, run))
        return decided

    def by_foresight(self) -> list[_Decided]:
        """Solve one LP over all the days, which pays the settlement and no end target."""
        days, models, outcomes = self.block.whole_days, [], []
        for day in days:
            price = self.settlement_usd_per_mwh if day == days[-1] else 0.0
            models.append(model := _without_targets(self._window(day, []), price))
            outcomes.append(model.outcomes(model.actual_paths(self.block.wind_mw[day])))
        if not days:
            return []
        stages = [stage for model in models for stage in model.problem.stages]
        plan = PerfectForesight(Problem.of(stages, models[0].states)).plan(np.hstack(outcomes))
        decided, end = [], 0
        for model in models:
            first, end = end + model.timeline.stage_of(0), end + len(model.problem.stages)
            decided += self._steps(plan.from_step(first, end))
        return decided

    def recorded(self, decided: list[_Decided]) -> xr.Dataset:
        """Price and audit every policy's days by the same models, which have no end targets."""
        block, price, remaining = self.block, self.settlement_usd_per_mwh, iter(decided)
        days, own = [], list[_Decided]()
        dates, gaps_usd = block.day[block.is_whole], block.gap_usd[block.is_whole]
        for date, gap_usd, day in zip(dates, gaps_usd, block.whole_days):
            model = _without_targets(self._window(day, own), 0.0)
            paths = model.actual_paths(block.wind_mw[day])
            own = list(islice(remaining, model.timeline.step_count))
            followed = _priced(model, own, model.outcomes(paths))
            operation = record(model, paths, followed, str(date.astype("datetime64[D]")))
            operation[COMMITMENT_GAP] = (), gap_usd, {"units": "USD"}
            days.append(settled(operation, date, model, price))
        return block_record(days, int(np.count_nonzero(~block.is_whole)), price, self.model)

    def _window(self, steps: slice, earlier: list[_Decided]) -> DispatchModel:
        """Return the model of some steps, which goes on from those that were decided `earlier`."""
        timeline = Timeline(
            step_count=steps.stop - steps.start,
            day_starts={day.start - steps.start for day in self.block.whole_days},
            has_daily_accounts=True,
            initial_state=earlier[-1].state if earlier else {},
        )
        earlier_on = self.block.on_before(steps.start)
        return self.model.during(steps, timeline).with_changed(Generation, earlier=earlier_on)

    def _steps(self, followed: Trajectories) -> list[_Decided]:
        """Keep the block's own states, without any that a policy added, such as the wind's lags."""
        fleet = self.model.batteries
        states = {name: followed.state[name][0] for name in self.model.states}
        # Rounding must not leave the next window outside its bounds.
        states["energy"] = states["energy"].clip(fleet.min_mwh, fleet.capacity_mwh)
        return [
            _Decided(decision, {name: levels[step] for name, levels in states.items()})
            for step, decision in enumerate(followed.decisions)
        ]


def _without_targets(model: DispatchModel, usd_per_mwh: float) -> DispatchModel:
    return model.with_changed(Storage, batteries=model.batteries.valued_at(usd_per_mwh))


def _priced(model: DispatchModel, decided: list[_Decided], outcomes: Floats) -> Trajectories:
    slices, seen, costs = model.problem.states, outcomes[:, model.timeline.stages_of_steps], []
    states = np.array([model.problem.initial_state, *(slices.join(one.state) for one in decided)])
    for step, one in enumerate(decided):
        costs.append(sum(model.costs(step, one.decision, states[step], seen[:, step]).values()))
    decisions = [one.decision for one in decided]
    return Trajectories(decisions, states[None, 1:], np.column_stack(costs), slices)
