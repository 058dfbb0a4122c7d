"""Define the settings of a grid study as a whole, and of its cases."""

from datetime import date, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from windkeep.settings.finance import SHARED_WITH_SIZING, Finance
from windkeep.settings.market import MarketSettings, with_market_defaults
from windkeep.settings.replicates import Replicated, check_replicates, with_replicates
from windkeep.settings.section import (
    Count,
    Distinct,
    Name,
    PaperName,
    Paths,
    Section,
    Seed,
    Whole,
    declared,
    in_natural_order,
    merged,
    refuse_repeats,
)
from windkeep.settings.sizing import Sizing
from windkeep.settings.storage import StorageSettings
from windkeep.settings.system import (
    RTS_GMLC,
    Backtest,
    CommitmentSettings,
    GeneratorSettings,
    Horizon,
    LoadSettings,
    NetworkSettings,
    PenaltySettings,
)
from windkeep.settings.training import TrainingSettings
from windkeep.settings.wind import SolarSettings, WindSettings

PolicyName = Annotated[str, declared("policies")]
TestSet = Literal["model", "historical", "backtest"]
MINUTES_PER_DAY = 24 * 60
SHARED = "shared"  # stands for the study's own settings, where files are named by case


class TestingSettings(Section):
    __test__ = False  # not for pytest to collect

    test_sets: Annotated[list[TestSet], AfterValidator(refuse_repeats)] = ["model", "historical"]
    """The out-of-sample tests. `model` uses simulated wind paths and `historical` uses held-out
    historical forecast errors, both over the horizon. A `backtest` runs whether or not it is
    listed, and is by default the only test if `horizon.start` is left out."""
    model_paths: Paths = 100
    """The number of paths sampled from `wind.process` for each seed."""
    historical_days: Annotated[Whole, Field(ge=2)] | None = None
    """The number of held-out periods of historical forecast errors, spread evenly over the year. By
    default, all of them."""
    foresight_seeds: Count | None = None
    """Solve `perfect_foresight` on the `model` paths for only this many seeds, starting with the
    first. By default, for all seeds."""
    seeds_with_files: Annotated[Whole, Field(ge=0)] | None = None
    """Save policy and simulation files for only this many seeds, starting with the first. The other
    seeds are trained and tested in one job, which saves only each path's totals. The lead case
    needs at least one seed with files."""
    audited_paths: Paths | None = None
    """In the job for the seeds without files, audit only this many paths of the first seed. The job
    is then about three times as fast, and saves only each path's cost and load shedding."""

    @property
    def path_sets(self) -> list[str]:
        return [name for name in self.test_sets if name != "backtest"]


class Case(Replicated):
    """A case holds the settings that may differ within one study."""

    backtest: Backtest | None = None
    """Run the policies over consecutive historical days, each with its own forecast, load, unit
    commitment and actual wind."""
    horizon: Horizon
    network: NetworkSettings = NetworkSettings()
    generators: GeneratorSettings = GeneratorSettings()
    load: LoadSettings = LoadSettings()
    wind: WindSettings = WindSettings()
    solar: SolarSettings | None = None
    """Solar farms. Their output is known a day ahead, unless `backtest.uncertain` lists `solar`."""
    storage: StorageSettings = StorageSettings()
    sizing: Sizing | None = None
    """Choose the sizes and sites of new batteries, in addition to any in `storage`. The case is
    then run with them."""
    market: MarketSettings | None = None
    """Trade one site's batteries and farms at market prices, instead of dispatching a network."""
    finance: Finance | None = None
    """Compute the batteries' NPV, IRR and payback time."""
    commitment: CommitmentSettings = CommitmentSettings()
    penalties: PenaltySettings = PenaltySettings()
    training: TrainingSettings = TrainingSettings()
    testing: TestingSettings = TestingSettings()
    ramp_limits: bool = False
    """Enforce the generators' ramp rates between steps. Each unit whose ramp limit can bind adds a
    state variable."""
    policies: Distinct[PolicyName] = [
        "no_storage",
        "myopic",
        "forecast_only",
        "sddp_iid",
        "sddp_crossing",
        "perfect_foresight",
    ]
    """The policies to train and test. They are listed [below](#policies)."""
    seeds: Distinct[Seed] = [1]
    """The random seeds. Each one trains its own policies and samples its own `model` paths."""
    schedule_first: bool = False
    """Open the report with the horizon's schedule or, in a market study, with its bids. In a grid
    study, `wind.forecast` implies this, and a backtest always comes first."""

    @property
    def seeds_with_files(self) -> list[int]:
        return self.seeds[: self.testing.seeds_with_files]

    @property
    def wind_start(self) -> date | None:
        """Return the start of the year that the built-in wind is moved to, to match market prices.

        It is 1 January, or later if the study would run past that year's end. It is None without
        prices, or with the user's own wind.
        """
        if self.wind.data or not (self.generators.price_files or self.market):
            return None
        first, length = self.horizon.start.date(), self.horizon.duration
        if self.backtest:
            first, length = self.backtest.start, timedelta(days=self.backtest.days)
        earliest = first + length - timedelta(days=365)
        return max(date(first.year, 1, 1), min(first, earliest))

    @property
    def keeps_seasons(self) -> bool:
        """True if the load profile has the same scale on every day, including the horizon."""
        is_as_given = self.network.case == RTS_GMLC and not self.load.data
        return (self.load.keep_seasons or self.backtest is not None) and not is_as_given

    @model_validator(mode="before")
    @classmethod
    def _sections_imply_defaults(cls, given: Any) -> Any:
        match given:
            case {"finance": dict(finance), "sizing": dict()}:
                costs = {key: finance[key] for key in SHARED_WITH_SIZING if key in finance}
                given = merged({"sizing": costs}, given)
        match given:
            case {"market": dict()}:
                return with_market_defaults(given)
        return given

    @model_validator(mode="before")
    @classmethod
    def _horizon_follows_backtest(cls, given: Any) -> Any:
        """Default the horizon to a backtest's first day. The fields reject malformed input."""
        match given:
            case {"horizon": {"start": _}}:
                return given
            case {"backtest": {"start": first_day}}:
                horizon = {"start": first_day, "steps": _steps_per_day(given.get("horizon"))}
                return merged({"horizon": horizon, "testing": {"test_sets": ["backtest"]}}, given)
        return given


class Study(Case):
    kind: Literal["grid"] = "grid"
    """The kind of study. `grid` is batteries on a network, and the other kind is `merchant`."""
    title: str | None = None
    """The report's title. By default, the file's name."""
    paper: PaperName | None = None
    """The [paper](#papers) whose tables and claims the report reproduces, as far as the cases
    allow."""
    cases: Annotated[dict[Name, Case], Field(min_length=1)] = {}
    """Named variants of the study, each of which can override any other setting. Sections are
    merged, and lists are replaced. By default there is one case, `base`."""
    lead_case: Name | None = None
    """The case that the report shows in detail. By default, the first by name. If it has no test of
    some kind, such as a backtest, that test is shown for the first case that has one."""

    @model_validator(mode="before")
    @classmethod
    def _cases_inherit(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("cases", {}), dict):
            return given
        shared = {key: given[key] for key in Case.model_fields if key in given}
        named = given.get("cases", {"base": {}})
        cases = with_replicates({name: merged(shared, case or {}) for name, case in named.items()})
        cases = in_natural_order(cases, first=given.get("lead_case"))
        return given | {"cases": cases, "replicates": []}

    @model_validator(mode="after")
    def _names_fit(self) -> Self:
        if SHARED in self.cases:
            raise ValueError(f"no case may be named {SHARED}")
        if self.lead_case and self.lead_case not in self.cases:
            raise ValueError(f"lead_case is {self.lead_case}, which is not one of the cases")
        if self.lead_case and self.cases[self.lead_case].replicate_of:
            raise ValueError(f"lead_case is {self.lead_case}, which is a replicate")
        if len({case.market is None for case in self.cases.values()}) > 1:
            raise ValueError("either every case must have a market, or none")
        check_replicates(self.cases)
        tested = [name for name, case in self.cases.items() if case.testing.path_sets]
        if tested and not self.cases[tested[0]].seeds_with_files:
            raise ValueError(
                f"the report shows the case {tested[0]} in detail, so its testing.seeds_with_files "
                "must be at least 1"
            )
        return self


def _steps_per_day(horizon: Any) -> int:
    match horizon:
        case {"step_minutes": int(minutes) | float(minutes)} if 5 <= minutes <= 60:
            return int(MINUTES_PER_DAY // minutes)
    return Horizon.model_fields["steps"].default
