"""Each policy that a study can name. The plan, the schema and the report read this table."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from windkeep import colours
from windkeep.evaluation.summary import BASELINE
from windkeep.lp.solver import SolveCount
from windkeep.settings.grid import Case
from windkeep.settings.training import (
    AdpTraining,
    IterativeTraining,
    OnlineSddpTraining,
    SampledSddpTraining,
    SddpTraining,
    SdlpTraining,
    SdpTraining,
    SolverTraining,
    TrainingSettings,
)
from windkeep.study.grid import sddp, train
from windkeep.study.grid.context import Trained, TrainingContext
from windkeep.study.grid.wind import FORECAST

BASELINE_SEED = 0

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class PolicySpec:
    """`train` takes a lesson and the section of `training`. Without it, the path is foreseen."""

    note: str  # it follows the name in a sentence
    colour: str
    train: Callable[[TrainingContext, Any], Trained] | None
    settings: type[SolverTraining] = SolverTraining
    wind: str | None = None  # the process that it learns; by default, the case's own
    has_storage: bool = True
    is_baseline: bool = False  # it is trained once, whatever the seeds
    needs_one_site: bool = False
    needs_history: bool = False

    @property
    def is_sddp(self) -> bool:
        return issubclass(self.settings, SddpTraining)

    @property
    def runs_batteries(self) -> bool:
        """As no baseline without storage does, and no foresight can."""
        return self.train is not None and self.has_storage


POLICY_SPECS = {
    BASELINE: PolicySpec(
        "is the same grid with no battery, and manages shortage as well as it can",
        colours.GREY,
        sddp.without_storage,
        has_storage=False,
        is_baseline=True,
    ),
    "myopic": PolicySpec(
        "minimizes each step's cost, and gives stored energy no value",
        colours.PURPLE,
        sddp.myopic,
        wind=FORECAST,
        is_baseline=True,
    ),
    "forecast_only": PolicySpec(
        "plans for the forecast, and values stored energy as if it will come true",
        colours.SKY,
        sddp.for_the_forecast,
        wind=FORECAST,
        is_baseline=True,
    ),
    "rolling": PolicySpec(
        "plans the rest of the day anew at each step, for the forecast plus the present error, "
        "which it expects to fade",
        colours.TEAL,
        sddp.rolling,
        wind=FORECAST,
        is_baseline=True,
        needs_history=True,
    ),
    "sddp_iid": PolicySpec(
        "is trained on forecast errors that are independent from step to step",
        colours.ORANGE,
        sddp.on_every_outcome,
        SddpTraining,
        wind="iid",
        needs_one_site=True,
    ),
    "sddp_crossing": PolicySpec(
        "is trained on the crossing-state model, whose errors come in runs",
        colours.BLUE,
        sddp.on_every_outcome,
        SddpTraining,
        wind="crossing",
        needs_one_site=True,
    ),
    "sddp_standard": PolicySpec(
        "is sddp_crossing with a sample of the outcomes in each backward sweep",
        colours.GREEN,
        sddp.by_standard_sampling,
        SampledSddpTraining,
        wind="crossing",
        needs_one_site=True,
    ),
    "sddp_importance": PolicySpec(
        "is sddp_crossing with a sample that is steered to the outcomes that matter",
        colours.VERMILION,
        sddp.by_importance_sampling,
        SampledSddpTraining,
        wind="crossing",
        needs_one_site=True,
    ),
    "sddp": PolicySpec(
        "is SDDP, trained on the case's own wind process",
        colours.BLUE,
        sddp.on_every_outcome,
        SddpTraining,
    ),
    "sddp_online": PolicySpec(
        "is SDDP that trains on before each decision, from the state that has really come about",
        colours.INDIGO,
        sddp.ahead_and_online,
        OnlineSddpTraining,
    ),
    "adp": PolicySpec(
        "values each battery apart, with slopes found by backpropagation through time",
        colours.WINE,
        train.by_adp,
        AdpTraining,
    ),
    "sdlp": PolicySpec(
        "learns its cuts from a growing sample of paths, without probabilities",
        colours.OLIVE,
        train.by_sdlp,
        SdlpTraining,
    ),
    "sdp": PolicySpec(
        "is classical dynamic programming, on a grid of states",
        colours.SAND,
        train.by_sdp,
        SdpTraining,
        needs_one_site=True,
    ),
    "perfect_foresight": PolicySpec(
        "knows all the wind beforehand, so no policy can cost less",
        colours.BLACK,
        train=None,
        is_baseline=True,
    ),
}


def spec_of(policy: str) -> PolicySpec:
    """Besides the table's, each wind process has a baseline: `no_storage_iid` and so on."""
    if policy in POLICY_SPECS:
        return POLICY_SPECS[policy]
    return replace(POLICY_SPECS[BASELINE], wind=policy.removeprefix(f"{BASELINE}_"))


class Needs(NamedTuple):
    """What one policy's training reads in one case, besides the grid."""

    settings: SolverTraining
    wind: str | None  # a fitted process; None for the bare forecast
    validation_wind: str | None
    history: bool
    twin: str | None  # the baseline against which storage's value is measured


def needs_of(policy: str, case: Case) -> Needs:
    spec, own_wind = spec_of(policy), case.wind.process
    settings, wind = case.training.part(spec.settings), spec.wind or own_wind
    is_validated = isinstance(settings, IterativeTraining) and settings.validation_paths > 0
    replays_history = isinstance(settings, SdlpTraining) and settings.sdlp.source == "history"
    twin = None
    if spec.is_sddp and (spec.wind or BASELINE in case.policies or case.training.stop.gap_share):
        twin = BASELINE if wind == own_wind else f"{BASELINE}_{wind}"
    return Needs(
        settings=settings,
        wind=None if wind == FORECAST else wind,
        validation_wind=own_wind if is_validated else None,
        history=spec.needs_history or replays_history,
        twin=twin,
    )


def processes_of(case: Case) -> list[str]:
    """The wind processes that the case fits."""
    own = case.wind.process
    return sorted({own, *(POLICY_SPECS[name].wind or own for name in case.policies)})


def lead_policy(policies: Sequence[str]) -> str:
    """The one that a report shows in detail."""
    first_choices = ["sddp_online", "sddp_crossing", "sddp", "sddp_iid", "sdlp", "adp"]
    learned = [name for name in policies if not POLICY_SPECS[name].is_baseline]
    others = ["rolling", "forecast_only", "myopic", "perfect_foresight", *policies]
    return next(name for name in [*first_choices, *learned, *others] if name in policies)


def train_policy(policy: str, context: TrainingContext, settings: TrainingSettings) -> Trained:
    spec = spec_of(policy)
    assert spec.train is not None
    trained = spec.train(context, settings.part(spec.settings))
    training = trained.training
    SolveCount(training.solves, training.fallbacks).warn_of_fallbacks(context.label)
    fallbacks = f"{training.fallbacks:,} of {training.solves:,} solves fell back on HiGHS"
    logger.info(
        "%s: done after %d iterations; %s", context.label, len(training.iteration), fallbacks
    )
    return trained
