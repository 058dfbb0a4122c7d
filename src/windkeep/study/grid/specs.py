"""List the policies that a study can name. The jobs, the schema and the report read this table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from windkeep import colours
from windkeep.evaluation.summary import BACKTEST, BASELINE, FORESIGHT, saved_cases
from windkeep.settings.grid import Case
from windkeep.settings.training import (
    AdpTraining,
    OnlineSddpTraining,
    SampledSddpTraining,
    SddpTraining,
    SdlpTraining,
    SdpTraining,
    SolverTraining,
)
from windkeep.study.grid import algorithms
from windkeep.study.grid.context import Trained, TrainingContext
from windkeep.study.grid.wind import FORECAST

PREFERRED = ("sddp_online", "sddp_crossing", "sddp", "sddp_iid", "sdlp", "adp")


@dataclass(frozen=True)
class PolicySpec:
    """`train` takes a context and its section of `training`. Perfect foresight has none."""

    note: str  # it follows the name in a sentence
    colour: str
    train: Callable[[TrainingContext, Any], Trained] | None
    settings: type[SolverTraining] = SolverTraining
    wind: str | None = None  # the process that it is trained with; by default, the case's own
    has_storage: bool = True
    is_baseline: bool = False  # it is trained once, whatever the seeds
    needs_one_site: bool = False
    needs_history: bool = False

    @property
    def is_sddp(self) -> bool:
        return issubclass(self.settings, SddpTraining)

    @property
    def runs_batteries(self) -> bool:
        """True if the policy dispatches batteries, and does so without foresight."""
        return self.train is not None and self.has_storage


POLICY_SPECS = {
    BASELINE: PolicySpec(
        "is the same grid with no battery, and manages load shedding as well as it can",
        colours.GREY,
        algorithms.without_storage,
        has_storage=False,
        is_baseline=True,
    ),
    "myopic": PolicySpec(
        "minimizes each step's cost, and gives stored energy no value",
        colours.PURPLE,
        algorithms.myopic,
        wind=FORECAST,
        is_baseline=True,
    ),
    "forecast_only": PolicySpec(
        "plans for the forecast, and values stored energy as if the forecast were exact",
        colours.SKY,
        algorithms.for_the_forecast,
        wind=FORECAST,
        is_baseline=True,
    ),
    "rolling": PolicySpec(
        "re-optimizes the rest of the day at each step (rolling horizon), for the forecast plus "
        "the current error, which it expects to decay",
        colours.TEAL,
        algorithms.rolling,
        wind=FORECAST,
        is_baseline=True,
        needs_history=True,
    ),
    "sddp_iid": PolicySpec(
        "is trained on forecast errors that are independent from step to step",
        colours.ORANGE,
        algorithms.on_every_outcome,
        SddpTraining,
        wind="iid",
        needs_one_site=True,
    ),
    "sddp_crossing": PolicySpec(
        "is trained on the crossing-state model, whose errors come in runs",
        colours.BLUE,
        algorithms.on_every_outcome,
        SddpTraining,
        wind="crossing",
        needs_one_site=True,
    ),
    "sddp_standard": PolicySpec(
        "is sddp_crossing with a sample of the outcomes in each backward sweep",
        colours.GREEN,
        algorithms.by_standard_sampling,
        SampledSddpTraining,
        wind="crossing",
        needs_one_site=True,
    ),
    "sddp_importance": PolicySpec(
        "is sddp_crossing with importance sampling of the outcomes in each backward sweep",
        colours.VERMILION,
        algorithms.by_importance_sampling,
        SampledSddpTraining,
        wind="crossing",
        needs_one_site=True,
    ),
    "sddp_one_sided": PolicySpec(
        "is sddp_crossing with a sample that is shifted toward low wind by a fixed rule",
        colours.PURPLE,
        algorithms.by_one_sided_sampling,
        SampledSddpTraining,
        wind="crossing",
        needs_one_site=True,
    ),
    "sddp": PolicySpec(
        "is SDDP, trained on the case's own wind process",
        colours.BLUE,
        algorithms.on_every_outcome,
        SddpTraining,
    ),
    "sddp_online": PolicySpec(
        "is SDDP that retrains online before each decision, from the current state",
        colours.INDIGO,
        algorithms.ahead_and_online,
        OnlineSddpTraining,
    ),
    "adp": PolicySpec(
        "learns a separate value function for each battery, by backpropagation through time",
        colours.WINE,
        algorithms.by_adp,
        AdpTraining,
    ),
    "sdlp": PolicySpec(
        "learns its cuts from a growing sample of paths, without probabilities",
        colours.OLIVE,
        algorithms.by_sdlp,
        SdlpTraining,
    ),
    "sdp": PolicySpec(
        "is classical dynamic programming, on a grid of states",
        colours.SAND,
        algorithms.by_sdp,
        SdpTraining,
        needs_one_site=True,
    ),
    FORESIGHT: PolicySpec(
        "knows the actual wind in advance, so no policy can cost less",
        colours.BLACK,
        train=None,
        is_baseline=True,
    ),
}


def spec_of(policy: str) -> PolicySpec:
    """Look a policy up. Each wind process has a baseline too: `no_storage_iid` and so on."""
    if policy in POLICY_SPECS:
        return POLICY_SPECS[policy]
    return replace(POLICY_SPECS[BASELINE], wind=policy.removeprefix(f"{BASELINE}_"))


def processes_of(case: Case) -> list[str]:
    """Return the wind processes that the case fits."""
    own = case.wind.process
    return sorted({own, *(POLICY_SPECS[name].wind or own for name in case.policies)})


def lead_candidates(policies: Sequence[str], is_sized: bool = False) -> list[str]:
    """Return the policies that may lead a case, from the one that wins a tie.

    They are those that can run the batteries. Sizes are confirmed under a policy that is named
    before any result is known, so a sized case has only the first.
    """
    learned = [name for name in policies if not POLICY_SPECS[name].is_baseline]
    in_order = dict.fromkeys([*PREFERRED, *learned, "rolling", "forecast_only", *policies])
    names = [name for name in in_order if name in policies and POLICY_SPECS[name].runs_batteries]
    return names[:1] if is_sized else names


def has_real_days(settings: Mapping[str, Any]) -> bool:
    """True if a saved case was backtested. A site at a market always is, if only on its horizon."""
    return bool(settings["backtest"] or settings.get("market"))


def most_real_test(has_backtest: bool, test_sets: Sequence[str]) -> str:
    if has_backtest:
        return BACKTEST
    return "historical" if "historical" in test_sets else "model"


def lead_policy(summary: xr.Dataset, case: str) -> str:
    """Return the policy that a case's report recommends, and that its schedule follows.

    It is the cheapest candidate on the case's most realistic test.
    """
    settings = saved_cases(summary)[case]
    listed = settings["policies"]
    names = lead_candidates(listed, bool(settings["sizing"]))
    if not names:
        return FORESIGHT if FORESIGHT in listed else BASELINE
    test_set = most_real_test(has_real_days(settings), settings["testing"]["test_sets"])
    cost_usd = summary.cost_mean.sel(case=case, test_set=test_set).mean("seed")
    return min(names, key=lambda name: round(float(cost_usd.sel(policy=name)), 2))
