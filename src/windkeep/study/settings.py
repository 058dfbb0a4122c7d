"""The study file. `docs/settings.md` is generated from these descriptions."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator


def _refuse_truth_values(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not yes or no")
    return value


Number = Annotated[float, BeforeValidator(_refuse_truth_values)]
Whole = Annotated[int, BeforeValidator(_refuse_truth_values)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Efficiency = Annotated[Number, Field(gt=0, le=1)]
Count = Annotated[Whole, Field(ge=1)]
Seed = Annotated[Whole, Field(ge=0)]

NAME_PATTERN = r"[A-Za-z0-9][A-Za-z0-9_\-]*"
Name = Annotated[str, Field(pattern=f"^{NAME_PATTERN}$")]

PolicyName = Literal[
    "no_storage",
    "myopic",
    "forecast_only",
    "sddp_iid",
    "sddp_crossing",
    "sddp_standard",
    "sddp_importance",
    "perfect_foresight",
]
RTS_GMLC = "rts_gmlc"


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    @staticmethod
    def inside(annotation: Any) -> "type[Section] | None":
        """The section that a field holds, alone or in a list, a mapping or an option."""
        if isinstance(annotation, type) and issubclass(annotation, Section):
            return annotation
        return next(filter(None, map(Section.inside, get_args(annotation))), None)


class Horizon(Section):
    start: datetime
    """When the first step starts, in UTC. It picks the wind forecast and the load, from 2020."""
    steps: Annotated[Whole, Field(ge=2)] = 288
    """The number of decisions."""
    step_minutes: Literal[5, 10, 15, 20, 30, 60] = 5
    """The time between decisions."""

    @field_validator("start")
    @classmethod
    def _in_utc(cls, start: datetime) -> datetime:
        return start.astimezone(UTC).replace(tzinfo=None) if start.tzinfo else start


class NetworkSettings(Section):
    case: str = RTS_GMLC
    """`rts_gmlc`, a PGLib-OPF name such as `pglib_opf_case118_ieee`, or a MATPOWER file."""
    rating_scale: Positive = 1.0
    """Multiplies every line limit."""
    fleet: str | None = None
    """A PGLib-UC name such as `ferc/2015-01-01_lw`, or such a file, to replace the generators."""


class LoadSettings(Section):
    profile: Literal["rts_gmlc", "fleet", "constant"] = "rts_gmlc"
    """`rts_gmlc`: its load, or on another network its shape, peaking at the case's demand.
    `fleet`: the demand of `network.fleet`; line limits grow with its peak over the case's demand.
    `constant`: the case's demand."""
    scale: Positive = 1.0
    """Multiplies the load."""


class FarmSettings(Section):
    capacity_mw: Positive | None = None
    """The farms' total. RTS-GMLC has its own; any other network needs it."""
    buses: Annotated[list[Whole], Field(min_length=1)] | None = None
    """Equal farms at these buses."""
    count: Count | None = None
    """Equal farms at this many best-connected buses. With neither: RTS-GMLC's own, or 8."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.buses and self.count:
            raise ValueError("give buses or count, not both")
        return self


class HistorySettings(Section):
    held_out_every_weeks: Annotated[Whole, Field(ge=2, le=52)] = 2
    """One week in this many is kept from the fit, for the `historical` tests."""


class WindModelSettings(Section):
    levels: Annotated[Whole, Field(ge=2, le=2000)] = 200
    """The number of wind levels between zero and capacity."""
    duration_bins: Count = 3
    """Bins of run length, on each side of the forecast."""
    error_bins: Count = 4
    """Bins of error, in each crossing state."""


class WindSettings(Section):
    farms: FarmSettings = FarmSettings()
    history: HistorySettings = HistorySettings()
    model: WindModelSettings = WindModelSettings()


class BatteryTraits(Section):
    charge_efficiency: Efficiency = 0.92
    """The share of what is drawn that gets stored."""
    discharge_efficiency: Efficiency = 0.92
    """The share of what is released that reaches the grid."""
    cycling_cost_usd_per_mwh: NotNegative = 1.0
    """Paid on charging and on discharging."""
    min_share: Share = 0.0
    """The least energy, as a share of capacity."""
    initial_share: Share = 0.5
    """The energy at the start, as a share of capacity."""
    end_target_share: Share | None = None
    """The energy wanted at the end, as a share of capacity. By default, the initial share."""
    end_shortfall_usd_per_mwh: NotNegative = 100.0
    """Paid for each MWh missing from the target. Zero removes the target."""
    end_value_usd_per_mwh: Number = 0.0
    """Earned for each MWh gained between start and end, and paid for each lost."""

    @model_validator(mode="after")
    def _starts_in_range(self) -> Self:
        if self.initial_share < self.min_share:
            raise ValueError("initial_share is below min_share")
        return self


class Battery(BatteryTraits):
    name: Annotated[str, Field(min_length=1)] | None = None
    """Its label in the results. By default `battery1`, `battery2` and so on."""
    bus: Whole
    """The bus's number in the network."""
    capacity_mwh: Positive
    """The most that it can hold."""
    power_mw: Positive
    """The limit on charging and on discharging."""


class Placement(BatteryTraits):
    count: Count
    """This many batteries go to the wind buses, and then to the largest loads."""
    capacity_mwh: tuple[Positive, Positive]
    """The smallest and the largest. The others are spaced evenly between, largest first."""
    hours: Positive = 4.0
    """Capacity over power."""


class StorageSettings(Section):
    batteries: list[Battery] = []
    """Batteries at buses of your choice."""
    placement: Placement | None = None
    """Batteries placed by rule, besides those listed."""

    @model_validator(mode="after")
    def _has_distinct_batteries(self) -> Self:
        if not self.names:
            raise ValueError("give batteries or a placement")
        if twice := [name for name in self.names if self.names.count(name) > 1]:
            raise ValueError(f"two of the batteries have the name {twice[0]}")
        return self

    @property
    def names(self) -> list[str]:
        given = [battery.name for battery in self.batteries]
        given += [None] * (self.placement.count if self.placement else 0)
        return [name or f"battery{number}" for number, name in enumerate(given, 1)]


class CommitmentSettings(Section):
    reserve_mw: NotNegative = 0.0
    """Spinning headroom, on top of each hour's highest forecast net load."""
    gap: Annotated[Number, Field(ge=0, lt=1)] = 0.005
    """The MILP stops within this share of the least cost."""
    schedule: str | None = None
    """A CSV file to use instead: a column of 0 and 1 per generator, a row per hour or per step."""


class PenaltySettings(Section):
    shortage_usd_per_mwh: NotNegative = 200.0
    """For load that is not served."""
    spill_usd_per_mwh: NotNegative = 5.0
    """For power that cannot be used."""
    overload_usd_per_mwh: Positive = 500.0
    """For flow beyond a line's limit."""
    threshold_mwh: NotNegative = 10.0
    """The shortage that is tolerated over the horizon."""
    beyond_threshold_usd_per_mwh: NotNegative = 960.0
    """Paid at the end, on top, for shortage beyond the threshold."""


class Stall(Section):
    iterations: Count = 20
    """The length of the window."""
    rise_usd: NotNegative
    """Stop when the bound rises by no more than this within the window. Sampled policies have no
    bound, and ignore it."""


class Stop(Section):
    iterations: Count = 100
    """Stop after this many iterations."""
    seconds: Positive | None = None
    """Stop after this much training time. The policy then depends on the machine."""
    stall: Stall | None = None
    gap_share: Annotated[Number, Field(gt=0, le=1)] | None = None
    """Stop when the gap, plus two standard errors, is within this share of storage's value.
    Sampled and risk-averse policies have no gap, and ignore it."""


class GapSettings(Section):
    every: Count = 25
    """Iterations between estimates of the gap."""
    paths: Annotated[Whole, Field(ge=2)] = 6
    """Paths for each estimate. A path costs up to one iteration."""
    final_paths: Annotated[Whole, Field(ge=2)] = 30
    """Fresh paths for the estimate that is reported."""


class Regularization(Section):
    weight_usd_per_mwh: NotNegative = 10.0
    """The marginal penalty at a distance of a battery's whole capacity. Zero turns it off."""
    decay: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    """Multiplies the weight at each iteration."""


class SamplingSettings(Section):
    draws_per_state: Count = 1
    """Outcomes that `sddp_standard` and `sddp_importance` draw per information state and step."""
    storage_bins: Count = 4
    """Importance sampling learns apart for this many ranges of the total energy in store."""
    nominal_share: Annotated[Number, Field(gt=0, le=1)] = 0.2
    """The share of the true distribution that stays in its mixture."""
    patience: Positive = 20.0
    """Its step size is patience / (patience + visits)."""


class RiskSettings(Section):
    cvar_weight: Share = 0.0
    """The weight of CVaR against the mean, at every step. Zero is risk-neutral."""
    cvar_tail: Annotated[Number, Field(gt=0, le=1)] = 0.1
    """The share of dearest outcomes over which CVaR averages."""


class TrainingSettings(Section):
    stop: Stop = Stop()
    gap: GapSettings = GapSettings()
    regularization: Regularization = Regularization()
    sampling: SamplingSettings = SamplingSettings()
    risk: RiskSettings = RiskSettings()
    validation_paths: Annotated[Whole, Field(ge=0)] = 0
    """Test the policy on this many fixed paths as it trains, to measure its convergence."""
    survey_levels: Annotated[Whole, Field(ge=0)] = 6
    """Before the first iteration, make cuts at this many states of charge. Each costs about two
    iterations. Zero starts from a myopic policy, as the paper does."""
    stress_paths: Count = 40
    """Two forward passes in three follow the worst wind among up to this many paths. With 1 they
    all follow typical paths, as in the paper."""
    solver: Literal["kernel", "highs"] = "kernel"
    """What solves the stages, in training and in tests. Both are exact."""


class TestingSettings(Section):
    __test__ = False  # not for pytest to collect

    model_paths: Annotated[Whole, Field(ge=2)] = 100
    """Paths drawn from the crossing-state model, for each seed."""
    historical_days: Annotated[Whole, Field(ge=2)] | None = None
    """Held-out stretches of real errors, spread over the year. By default, all of them."""
    foresight_seeds: Count | None = None
    """Solve `perfect_foresight` on the `model` paths of only the first so many seeds."""


Policies = Annotated[list[PolicyName], Field(min_length=1)]
Seeds = Annotated[list[Seed], Field(min_length=1)]


class Case(Section):
    """What may differ between the cases of one study."""

    penalties: PenaltySettings = PenaltySettings()
    training: TrainingSettings = TrainingSettings()
    policies: Policies = [
        "no_storage",
        "myopic",
        "forecast_only",
        "sddp_iid",
        "sddp_crossing",
        "perfect_foresight",
    ]
    """The policies to train and test. Besides these there are `sddp_standard` and
    `sddp_importance`, which sample in the backward pass."""
    seeds: Seeds = [1]
    """Each seed trains anew, and draws its own `model` paths."""

    @field_validator("policies", "seeds")
    @classmethod
    def _no_repeats(cls, entries: list) -> list:
        if len(set(entries)) < len(entries):
            raise ValueError("lists an entry twice")
        return entries


class Study(Case):
    title: str | None = None
    """The report's title. By default, the file's name."""
    horizon: Horizon
    network: NetworkSettings = NetworkSettings()
    load: LoadSettings = LoadSettings()
    wind: WindSettings = WindSettings()
    storage: StorageSettings
    commitment: CommitmentSettings = CommitmentSettings()
    testing: TestingSettings = TestingSettings()
    cases: Annotated[dict[Name, Case], Field(min_length=1)] = {"base": Case()}
    """Named variants, each of which overrides some of `penalties`, `training`, `policies` and
    `seeds`. By default there is one, `base`."""

    @model_validator(mode="before")
    @classmethod
    def _cases_inherit(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("cases", {}), dict):
            return given
        shared = {key: given[key] for key in Case.model_fields if key in given}
        cases = given.get("cases", {"base": {}})
        return given | {"cases": {name: _merge(shared, case or {}) for name, case in cases.items()}}


def _merge(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _merge(base.get(key), change) for key, change in changes.items()}
