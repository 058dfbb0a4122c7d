"""Train a policy from a case's settings.

A notebook, the workflow and a backtest all make a `TrainingTask`, and hand it to `train_policy`.
"""

import logging

import numpy as np

from windkeep.evaluation.summary import BASELINE
from windkeep.lp.solver import SolveCount
from windkeep.models.dispatch import DispatchModel
from windkeep.settings.grid import Case
from windkeep.settings.section import Section
from windkeep.settings.training import IterativeTraining, SdlpTraining, TrainingSettings
from windkeep.study.grid.context import Trained, TrainingContext, WithWind, bare_forecast
from windkeep.study.grid.model import with_wind
from windkeep.study.grid.specs import spec_of
from windkeep.study.grid.wind import FORECAST, WindModels
from windkeep.study.training import Checkpointer

BASELINE_SEED = 0

logger = logging.getLogger(__name__)


class TrainingTask(Section):
    """One policy's training, and what it reads besides the dispatch model."""

    policy: str
    seed: int
    settings: TrainingSettings  # those that the policy does not declare are at their defaults
    wind: str | None  # the process that it is trained with; None for the forecast alone
    validation_wind: str | None
    reads_history: bool
    baseline: str | None  # the policy against which storage's value is measured
    measures_gap: bool = True

    @classmethod
    def of(cls, case: Case, policy: str, seed: int) -> "TrainingTask":
        spec, own_wind = spec_of(policy), case.wind.process
        settings, wind = case.training.part(spec.settings), spec.wind or own_wind
        is_validated = isinstance(settings, IterativeTraining) and settings.validation_paths > 0
        replays_history = isinstance(settings, SdlpTraining) and settings.sdlp.source == "history"
        needs_value = spec.wind or BASELINE in case.policies or case.training.stop.gap_share
        baseline = BASELINE if wind == own_wind else f"{BASELINE}_{wind}"
        return cls(
            policy=policy,
            seed=BASELINE_SEED if spec.is_baseline else seed,
            settings=TrainingSettings(**dict(settings)),
            wind=None if wind == FORECAST else wind,
            validation_wind=own_wind if is_validated else None,
            reads_history=spec.needs_history or replays_history,
            baseline=baseline if spec.is_sddp and needs_value else None,
        )

    @property
    def processes(self) -> list[str]:
        """The fitted wind processes that it reads."""
        return list(dict.fromkeys(filter(None, [self.wind, self.validation_wind])))

    def unmeasured(self) -> "TrainingTask":
        """Return the task without validation, gap and baseline, as a backtest trains each day."""
        changes = {"validation_wind": None, "baseline": None, "measures_gap": False}
        return self.model_copy(update=changes)


def train_policy(
    task: TrainingTask,
    model: DispatchModel,
    winds: WindModels,
    label: str,
    no_storage_cost_usd: float = np.nan,
    checkpointer: Checkpointer | None = None,
    threads: int = 1,
    with_wind: WithWind = with_wind,
) -> Trained:
    """Train a policy. `no_storage_cost_usd` is its baseline's first-stage value, if it has one."""
    context = TrainingContext(
        model=model,
        wind=winds.model(task.wind) if task.wind else bare_forecast(model),
        seed=task.seed,
        label=label,
        validation_wind=winds.model(task.validation_wind) if task.validation_wind else None,
        history=winds.history if task.reads_history else None,
        no_storage_cost_usd=no_storage_cost_usd,
        measures_gap=task.measures_gap,
        checkpointer=checkpointer or Checkpointer(),
        threads=threads,
        with_wind=with_wind,
    )
    spec = spec_of(task.policy)
    assert spec.train is not None
    trained = spec.train(context, task.settings.part(spec.settings))
    training = trained.training
    SolveCount(training.solves, training.fallbacks).warn_of_fallbacks(label)
    fallbacks = f"{training.fallbacks:,} of {training.solves:,} solves fell back on HiGHS"
    logger.info("%s: done after %d iterations; %s", label, len(training.iteration), fallbacks)
    return trained
