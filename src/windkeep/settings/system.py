"""Define the settings of the grid, its load, its unit commitment and the days to run."""

from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from windkeep import limits
from windkeep.grid.generators import StartCosts
from windkeep.settings.files import LoadData, PriceData, ZoneName, zone_of
from windkeep.settings.section import (
    Bus,
    Count,
    Distinct,
    NotNegative,
    Number,
    Penalty,
    Positive,
    Price,
    Section,
    Size,
    Whole,
    at_most,
    in_utc,
    refuse_repeats,
)

RTS_GMLC, SINGLE_BUS = "rts_gmlc", "single_bus"


class Horizon(Section):
    timezone: ZoneName | None = None
    """The local time zone, such as `Europe/Dublin`. It applies to `start`, to a backtest's days and
    to the schedule. With your own wind data, it also applies to the built-in load. By default,
    UTC."""
    start: datetime
    """The start of the first step, which selects the wind forecast and the load. The built-in data
    cover 2020. With a `backtest` it may be left out, and the horizon is then the backtest's first
    24 hours."""
    steps: Annotated[Whole, Field(ge=2, le=limits.STEPS)] = 288
    """The number of time steps. There is one dispatch decision in each."""
    step_minutes: Annotated[Whole, Field(ge=5, le=60)] = 5
    """The length of a time step."""

    @field_validator("start", mode="before")
    @classmethod
    def _no_bare_date(cls, start: object) -> object:
        """Refuse a date such as 20200825, which would be read as Unix time in 1970."""
        if len(str(start)) == 8 and str(start).isdecimal():
            raise ValueError("must be written as 2020-08-25, or 2020-08-25 16:30")
        return start

    @field_validator("start")
    @classmethod
    def _in_utc(cls, start: datetime, info: ValidationInfo) -> datetime:
        return in_utc(start.replace(tzinfo=start.tzinfo or zone_of(info.data.get("timezone"))))

    @field_serializer("start")
    def _with_offset(self, start: datetime) -> datetime:
        return self.local_start if self.timezone else start

    @property
    def duration(self) -> timedelta:
        return timedelta(minutes=self.steps * self.step_minutes)

    @property
    def local_start(self) -> datetime:
        return self.start.replace(tzinfo=UTC).astimezone(zone_of(self.timezone))

    @property
    def start_hour(self) -> float:
        """Return the start in hours since local midnight."""
        return self.local_start.hour + self.local_start.minute / 60


class NetworkSettings(Section):
    case: str = RTS_GMLC
    """A MATPOWER case, a PyPSA network or a pandapower JSON file. It can also be `rts_gmlc`,
    `wscc9`, or a PGLib name such as `pglib_opf_case118_ieee`. `single_bus` is just bus 1, with no
    load, generators or wind unless the study adds them."""
    rating_scale: Positive = 1.0
    """A factor applied to every line rating."""
    fleet: str | None = None
    """A PGLib-UC file, or a name such as `ferc/2015-01-01_lw`, whose units replace the network's
    generators."""


class LoadSettings(Section):
    profile: Literal["rts_gmlc", "fleet", "constant"] | None = None
    """The load profile. By default, a PyPSA network's own series, or else `rts_gmlc`. `rts_gmlc` is
    the RTS-GMLC load. On another network it is scaled so that its peak over the horizon (with a
    `backtest`, over the year) equals the network's demand. `fleet` is the demand of
    `network.fleet`, from the hour of `horizon.start` on its first day; line ratings are scaled by
    the ratio of its peak to the network's demand. `constant` is the network's demand at every
    step."""
    scale: Annotated[Positive, at_most(limits.LOAD_SCALE)] = 1.0
    """A factor applied to the load."""
    keep_seasons: bool = False
    """Scale a load profile by the peak of its whole series, as a `backtest` does, instead of by its
    peak within the horizon."""
    data: LoadData | None = None
    """Your own load data, used instead of `profile`."""

    @property
    def is_the_networks(self) -> bool:
        """True if the study uses the network's own load series, where it has one."""
        return self.profile is None and self.data is None


class Reserve(Section):
    bus: Bus
    """The bus's number or name in the network."""
    capacity_mw: Size
    """The unit's maximum output. Its minimum is zero."""
    ramp_mw_per_hour: Positive
    """The ramp rate, up and down. It applies if `ramp_limits` is on."""
    cost_usd_per_mwh: Price
    """The unit's marginal cost."""


class Intertie(Section):
    bus: Bus
    """The bus's number or name in the network."""
    capacity_mw: Size
    """The capacity of the grid connection, for both imports and exports."""
    buy_usd_per_mwh: Price | None = None
    """The price paid for imports. With `prices`, it is a fee that is added to them."""
    sell_usd_per_mwh: Price | None = None
    """The price earned for exports. With `prices`, it is added to them."""
    prices: PriceData | None = None
    """A series of market prices, which are assumed to be known a day ahead."""
    may_buy: bool = True
    """If false, the intertie only exports, so a battery behind it charges only from its own
    farm."""

    @model_validator(mode="after")
    def _has_valid_prices(self) -> Self:
        if not self.prices and None in (self.buy_usd_per_mwh, self.sell_usd_per_mwh):
            raise ValueError("give prices, or both buy_usd_per_mwh and sell_usd_per_mwh")
        if (self.sell_usd_per_mwh or 0) > (self.buy_usd_per_mwh or 0):
            raise ValueError("sell_usd_per_mwh is above buy_usd_per_mwh")
        return self


class UnitSettings(Section):
    ramp_share_per_hour: Positive | None = None
    """The ramp rate of units whose data give none, as a share of their capacity."""
    slow: bool = False
    """Use the two-scale model, in which each of the network's own units chooses one output for the
    whole horizon, before any wind is observed."""
    reserves: list[Reserve] = []
    """Additional fast-ramping units, which are always committed."""
    interties: list[Intertie] = []
    """Connections for trading with other grids."""

    @property
    def price_files(self) -> list[PriceData]:
        return [tie.prices for tie in self.interties if tie.prices]


class FastStarts(Section):
    """Fast-start units change the dispatch, and not the unit commitment."""

    fast_start: bool = False
    """Allow fast-start units that are not committed to start within the day. Each offers up to its
    maximum output, at its full-load average cost plus its start-up cost spread over its minimum up
    time."""
    fast_units: Distinct[str] | None = None
    """The fast-start units, by name or by a pattern such as `*_CT_*`. By default, those whose
    minimum up and down times are at most 3 hours. In RTS-GMLC these are the combustion turbines. A
    MATPOWER file gives no such times, so all its units qualify."""


class GeneratorSettings(FastStarts, UnitSettings):
    pass


class CommitmentSettings(Section):
    reserve_mw: Annotated[NotNegative, at_most(limits.SIZE)] = 0.0
    """The spinning reserve requirement, above each hour's highest forecast net load."""
    gap: Annotated[Number, Field(ge=0, lt=1)] = 0.005
    """The relative MIP gap at which the unit commitment stops."""
    seconds: Positive = 1800.0
    """The time limit of the MILP. If it is reached, the best schedule found is used, and a warning
    gives its gap."""
    schedule: str | None = None
    """A table with a fixed commitment, used instead of solving the MILP. It has a column of 0s and
    1s for each generator, and a row for each hour or step."""
    all_on: bool = False
    """Keep every unit on at all times, instead of solving the MILP."""
    with_storage: bool = False
    """Co-optimize the batteries in the unit commitment, so that they can avoid start-ups and hours
    at minimum load. `no_storage` then has its own commitment. Setting this key, `lookahead_hours`
    or `start_costs` includes start-up costs in every reported cost."""
    lookahead_hours: Annotated[Whole, Field(ge=0, le=48)] = 0
    """The hours by which the MILP looks past the end of the day. They repeat the day's load and
    solar output, and hold the last wind forecast. Only the day itself is kept."""
    start_costs: StartCosts = "cold"
    """Which start-up costs apply. With `cold`, every start is cold. With `by_downtime`, a start is
    hot, warm or cold depending on how long the unit has been off, where the data give such costs.
    With `hot`, every start is hot, which values storage most conservatively."""
    storage_reserve_hours: Annotated[Positive, Field(le=24)] | None = None
    """Allow the batteries to provide spinning reserve, if they hold the energy to sustain it for
    this long."""
    no_storage_reserve_mw: Annotated[NotNegative, at_most(limits.SIZE)] | None = None
    """The reserve requirement of the commitment without batteries, so that each side of the
    comparison can use its best level. By default, `reserve_mw`."""

    @property
    def pays_starts(self) -> bool:
        return self.with_storage or self.lookahead_hours > 0 or self.start_costs != "cold"

    def without_storage(self) -> Self:
        """Return the settings of the commitment that ignores the batteries."""
        own_mw = self.no_storage_reserve_mw
        reserve_mw = self.reserve_mw if own_mw is None else own_mw
        unset = {
            "with_storage": False,
            "storage_reserve_hours": None,
            "no_storage_reserve_mw": None,
        }
        return self.model_copy(update=unset | {"reserve_mw": reserve_mw})

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.schedule and self.all_on:
            raise ValueError("give schedule or all_on, not both")
        if self.with_storage and (self.schedule or self.all_on):
            fixed_by = "schedule" if self.schedule else "all_on"
            raise ValueError(f"{fixed_by} leaves no unit to commit, so set with_storage to false")
        for key in ("storage_reserve_hours", "no_storage_reserve_mw"):
            if getattr(self, key) is not None and not self.with_storage:
                raise ValueError(f"{key} needs with_storage. Set that to true, or this to null")
        return self


def unplanned_twin(case: str) -> str:
    """Return the name under which a case is also committed without its batteries."""
    return f"{case}-unplanned"


class PenaltySettings(Section):
    """A default penalty is [raised](market.md#penalties-and-prices) if prices exceed it."""

    shortage_usd_per_mwh: Penalty = 200.0
    """The penalty for load shedding, that is, the value of lost load (VOLL)."""
    spill_usd_per_mwh: Penalty = 5.0
    """The penalty for curtailment, that is, for power that cannot be used."""
    dump_usd_per_mwh: Penalty = 0.0
    """The penalty for overgeneration: surplus from generators that cannot be turned down. It
    applies if it is higher than `spill_usd_per_mwh`. If curtailment is free, then on a PyPSA
    network or with `ramp_limits` it defaults to `shortage_usd_per_mwh`."""
    overload_usd_per_mwh: Annotated[Price, Field(gt=0)] = 500.0
    """The penalty for flow above a line's rating."""
    threshold_mwh: NotNegative = 10.0
    """The total load shedding over the horizon that is tolerated without the additional penalty."""
    beyond_threshold_usd_per_mwh: Penalty = 960.0
    """The additional penalty, paid at the end of the horizon, for load shedding above
    `threshold_mwh`."""


Fit = Literal["other_weeks", "past"]
Uncertain = Literal["load", "solar"]


class Backtest(Section):
    start: Annotated[date, Field(gt=date(1901, 1, 1), lt=date(2100, 1, 1))]
    """The first day, in the time zone of `horizon.timezone`."""
    days: Annotated[Count, Field(le=limits.DAYS)]
    """The number of days. They run in blocks of one week, at steps of `horizon.step_minutes`."""
    every_weeks: Annotated[Count, Field(le=52)] = 1
    """Run only the first week of each period of this many weeks, to cover all seasons in less
    time."""
    fit: Fit = "other_weeks"
    """The data on which each week's wind model is fitted. `other_weeks` uses every second week of
    the data, earlier and later, excluding the week itself. `past` uses all earlier data."""
    tomorrow_from_hour: Annotated[Whole, Field(ge=2, le=23)] | None = None
    """The hour of the day, such as 12, from which the policies know the next day's forecast, load
    and commitment, and plan to the end of that day. By default, they plan only to midnight, guided
    by the batteries' end targets."""
    uncertain: Annotated[list[Uncertain], AfterValidator(refuse_repeats)] = []
    """The series that are uncertain besides the wind: `load`, `solar` or both. The unit commitment
    and the training use their forecasts, and each step is dispatched against their actual values.
    By default, they are known a day ahead."""
    settlement_usd_per_mwh: Price | None = None
    """The price at which the net change in stored energy over a weekly block is valued. By default,
    the block's mean marginal cost of serving the forecast net load."""
