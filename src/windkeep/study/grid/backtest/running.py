"""Run a policy, or perfect foresight, through the days of a block."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkeep.algorithms.foresight import PerfectForesight
from windkeep.algorithms.policy import Trajectories
from windkeep.arrays import Floats
from windkeep.evaluation.days import block_record, settled
from windkeep.evaluation.operation import operate
from windkeep.evaluation.summary import BASELINE
from windkeep.grid.storage import Batteries
from windkeep.lp.stage import Problem
from windkeep.models.dispatch import DispatchModel
from windkeep.models.framing import Framing
from windkeep.models.stretch import Stretch
from windkeep.settings.training import TrainingSettings
from windkeep.study.grid.backtest.block import Block
from windkeep.study.grid.context import TrainingContext, bare_forecast
from windkeep.study.grid.policies import DispatchRules
from windkeep.study.grid.specs import train_policy
from windkeep.study.grid.testing import audited
from windkeep.study.grid.wind import WindModel
from windkeep.uncertainty.history import WindHistory
from windkeep.uncertainty.process import Chain

State = Mapping[str, Floats]


@dataclass(frozen=True)
class DailyTraining:
    """How a policy is trained for each shift. The wind and the history have not seen the block."""

    policy: str
    settings: TrainingSettings
    seed: int
    wind: WindModel | None
    history: WindHistory | None

    def follow(self, model: DispatchModel, actual: DispatchModel, wind_mw: Floats) -> Trajectories:
        """It is trained for `model`, and meets each step of `actual` when that comes."""
        context = TrainingContext(
            model=model,
            wind=self.wind or bare_forecast(model),
            seed=self.seed,
            label=f"{self.policy} from {model.system.time[0].astype('datetime64[m]')}",
            history=self.history,
            measures_gap=False,
        )
        policy = self.policy if len(model.batteries) else BASELINE  # a sizing may build nothing
        trained = train_policy(policy, context, self.settings).policy
        return trained.follow(wind_mw[None]) if actual is model else trained.meet(actual, wind_mw)


class _Step(NamedTuple):
    decision: Floats
    state: State  # after it


@dataclass(frozen=True)
class BlockRun:
    block: Block
    batteries: Batteries
    rules: DispatchRules
    settlement_usd_per_mwh: float

    def by_policy(
        self,
        follow: Callable[[DispatchModel, DispatchModel, Floats], Trajectories],
        tomorrow_from_hour: int | None = None,
    ) -> xr.Dataset:
        """Each shift begins in the state that the last one left, and meets only its own wind."""
        steps: list[_Step] = []
        shifts = self.block.shifts(tomorrow_from_hour)
        for shift in shifts:
            # A policy that looks past each midnight sees the settlement coming, too.
            sees_settlement = tomorrow_from_hour is not None and shift == shifts[-1]
            fleet = self._paid(self.settlement_usd_per_mwh) if sees_settlement else self.batteries
            planned = slice(shift.first, shift.planned_end)
            model = actual = self._model(planned, fleet, steps[-1].state if steps else {})
            if self.block.actual is not self.block.system:
                model = replace(actual, system=self.block.system.during(planned))
            steps += self._steps(follow(model, actual, self.block.wind_mw[shift.first : shift.end]))
        return self._record(steps)

    def by_foresight(self) -> xr.Dataset:
        """One LP over all the days, which pays the settlement and no end target."""
        days, framings = self.block.whole_days, []
        if not days:
            return self._record([])
        for day in days:
            fleet = self._paid(self.settlement_usd_per_mwh if day == days[-1] else 0.0)
            framings.append(
                Framing(self._model(day, fleet, {}), Chain.certain(self.block.wind_mw[day]))
            )
        stages = [stage for framing in framings for stage in framing.problem.stages]
        paths = [each.outcomes(self.block.wind_mw[None, day]) for each, day in zip(framings, days)]
        plan = PerfectForesight(Problem.of(stages, framings[0].states)).plan(np.hstack(paths))
        steps, end = [], 0
        for framing in framings:
            first = end + framing.root_stages
            end += len(framing.problem.stages)
            steps += self._steps(plan.from_step(first, end))
        return self._record(steps)

    def _paid(self, usd_per_mwh: float) -> Batteries:
        """The batteries with a price for what they hold at the end, in place of their targets."""
        each = np.ones(len(self.batteries))
        return replace(
            self.batteries,
            end_shortfall_usd_per_mwh=0 * each,
            end_value_usd_per_mwh=usd_per_mwh * each,
        )

    def _model(self, steps: slice, fleet: Batteries, start: State) -> Stretch:
        block = self.block
        alone = self.rules.model(block.actual.during(steps), fleet, block.is_on[steps])
        return Stretch(
            **{field.name: getattr(alone, field.name) for field in fields(alone)},
            start=start,
            on_before=block.on_before(steps.start),
            first_steps_of_days={day.start - steps.start for day in block.whole_days},
        )

    def _steps(self, followed: Trajectories) -> list[_Step]:
        states = {name: levels[0] for name, levels in followed.state.items() if name != "lags"}
        # Rounding must not leave the next shift outside its bounds.
        states["energy"] = states["energy"].clip(
            self.batteries.min_mwh, self.batteries.capacity_mwh
        )
        return [
            _Step(decision, {name: levels[step] for name, levels in states.items()})
            for step, decision in enumerate(followed.decisions)
        ]

    def _record(self, steps: list[_Step]) -> xr.Dataset:
        """Every policy's days are priced and audited by the same models, which have no targets."""
        block, records, remaining = self.block, [], iter(steps)
        start: State = {}
        for date, day in zip(block.day[block.is_whole], block.whole_days):
            model, wind_mw = self._model(day, self._paid(0.0), start), block.wind_mw[day]
            own = list(islice(remaining, len(wind_mw)))
            operation = operate(model, partial(_priced, model, own), wind_mw[None])
            checked = audited(operation, str(date.astype("datetime64[D]")))
            records.append(settled(checked, date, model, self.settlement_usd_per_mwh))
            start = {**own[-1].state, "shortage": np.zeros(1)}
        skipped, lines = int(np.count_nonzero(~block.is_whole)), block.system.network.lines
        return block_record(records, skipped, self.settlement_usd_per_mwh, self.batteries, lines)


def _priced(model: DispatchModel, steps: list[_Step], wind_mw: Floats) -> Trajectories:
    blocks, costs = model.problem.states, []
    states = np.array([model.problem.initial_state, *(blocks.join(step.state) for step in steps)])
    for number, step in enumerate(steps):
        before = blocks.split(states[[number]])
        costs.append(sum(model.costs(number, step.decision, before, wind_mw[:, number]).values()))
    return Trajectories(
        [step.decision for step in steps], states[None, 1:], np.column_stack(costs), blocks
    )
