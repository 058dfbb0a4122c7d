"""The settings of the grid, its load and its unit commitment, and of the days that it runs."""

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
    """Such as `Europe/Dublin`. It sets the clock of `start`, of a backtest's days and of the
    schedule; with your own wind, also that of the built-in load. By default, UTC."""
    start: datetime
    """When the first step starts. It picks the wind forecast and the load. The built-in data cover
    2020. With a `backtest` it may be left out, and the horizon is then its first 24 hours."""
    steps: Annotated[Whole, Field(ge=2, le=limits.STEPS)] = 288
    """The number of decisions."""
    step_minutes: Annotated[Whole, Field(ge=5, le=60)] = 5
    """The time between decisions."""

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
    """A MATPOWER case, a PyPSA network or pandapower's JSON. Or `rts_gmlc`,
    `wscc9`, or a PGLib name such as `pglib_opf_case118_ieee`. `single_bus` is bus 1 alone, with
    no load, no generators, and no wind unless it is given."""
    rating_scale: Positive = 1.0
    """Multiplies every line limit."""
    fleet: str | None = None
    """A PGLib-UC name such as `ferc/2015-01-01_lw`, or such a file, to replace the generators."""


class LoadSettings(Section):
    profile: Literal["rts_gmlc", "fleet", "constant"] | None = None
    """By default, a PyPSA network's own series, or else `rts_gmlc`.
    `rts_gmlc`: its load, or on another network its shape, peaking at the case's demand
    within the horizon, or with a `backtest`, within the year.
    `fleet`: the demand of `network.fleet`, from the hour of `horizon.start` on its first day; line
    limits grow with its peak over the case's demand.
    `constant`: the case's demand."""
    scale: Annotated[Positive, at_most(limits.LOAD_SCALE)] = 1.0
    """Multiplies the load."""
    keep_seasons: bool = False
    """Scale a shape by the peak of its whole series, as a `backtest` does, and not by the peak
    within the horizon."""
    data: LoadData | None = None
    """Your own load, in place of the profile."""

    @property
    def is_the_networks(self) -> bool:
        """True if a network that has a series of load gives the study's."""
        return self.profile is None and self.data is None


class Reserve(Section):
    bus: Bus
    """The bus's number or name in the network."""
    capacity_mw: Size
    """Its output lies between zero and this."""
    ramp_mw_per_hour: Positive
    """Up and down. It counts if `ramp_limits` is on."""
    cost_usd_per_mwh: Price
    """For what it produces."""


class Intertie(Section):
    bus: Bus
    """The bus's number or name in the network."""
    capacity_mw: Size
    """The grid connection: the limit on buying and on selling."""
    buy_usd_per_mwh: Price | None = None
    """Paid for what comes in. With `prices` it is added to them, as a fee."""
    sell_usd_per_mwh: Price | None = None
    """Earned for what goes out. With `prices` it is added to them."""
    prices: PriceData | None = None
    """A market's prices, which are taken as known a day ahead."""
    may_buy: bool = True
    """If not, it only sells, so that a battery behind it charges from its own farm."""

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
    """The two-scale model: the network's own units choose one output for the whole horizon,
    before any wind is seen."""
    reserves: list[Reserve] = []
    """Fast units, which are always on."""
    interties: list[Intertie] = []
    """Places to trade with other grids."""

    @property
    def price_files(self) -> list[PriceData]:
        return [tie.prices for tie in self.interties if tie.prices]


class FastStarts(Section):
    """Fast-start units change the dispatch, and not the unit commitment."""

    fast_start: bool = False
    """Fast units that the commitment leaves idle may start within the day. Each then offers up to
    its maximum, at its full-load cost plus its start cost spread over its minimum up time."""
    fast_units: Distinct[str] | None = None
    """Which units are fast, by name or by a pattern such as `*_CT_*`. By default, those whose
    minimum up and down times are at most 3 hours: in RTS-GMLC the combustion turbines, and in a
    MATPOWER file, which gives no such times, all."""


class GeneratorSettings(FastStarts, UnitSettings):
    pass


class CommitmentSettings(Section):
    reserve_mw: Annotated[NotNegative, at_most(limits.SIZE)] = 0.0
    """Spinning reserve, on top of each hour's highest forecast net load."""
    gap: Annotated[Number, Field(ge=0, lt=1)] = 0.005
    """The MIP gap: the MILP stops within this share of the least cost."""
    seconds: Positive = 1800.0
    """Or after this time, with the best schedule so far and a warning that gives its gap."""
    schedule: str | None = None
    """A table to use instead: a column of 0 and 1 per generator, a row per hour or per step."""
    all_on: bool = False
    """Keep every unit on throughout, instead."""
    with_storage: bool = False
    """Schedule the batteries in the MILP too, so that they can spare starts and hours at minimum
    load. `no_storage` then has a commitment of its own. This key, `lookahead_hours` and
    `start_costs` each make the starts a part of every cost."""
    lookahead_hours: Annotated[Whole, Field(ge=0, le=48)] = 0
    """The MILP plans so far past the day's end, for the same load and solar output again and for
    the last forecast of wind. Only the day itself is kept."""
    start_costs: StartCosts = "cold"
    """`by_downtime`: a start is hot, warm or cold by the time since the unit stopped, where the
    data give such costs. `hot`: every start is hot, which is the cautious end for storage."""
    storage_reserve_hours: Annotated[Positive, Field(le=24)] | None = None
    """Let the batteries hold spinning reserve, with the energy to sustain it for so long."""
    no_storage_reserve_mw: Annotated[NotNegative, at_most(limits.SIZE)] | None = None
    """The reserve of the commitment without batteries, so that each side can have its best. By
    default, `reserve_mw`."""

    @property
    def pays_starts(self) -> bool:
        return self.with_storage or self.lookahead_hours > 0 or self.start_costs != "cold"

    def without_storage(self) -> Self:
        """Return the settings of the commitment that knows of no battery."""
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
    """A default that a study's prices undercut is [raised](market.md#penalties-and-prices)."""

    shortage_usd_per_mwh: Penalty = 200.0
    """For load shedding: load that is not served. It is the value of lost load (VOLL)."""
    spill_usd_per_mwh: Penalty = 5.0
    """For curtailment: power that cannot be used."""
    dump_usd_per_mwh: Penalty = 0.0
    """For what of that comes from generators that cannot be turned down, if it is the higher price.
    With free curtailment, and on a PyPSA network or under `ramp_limits`, it is by default the
    price of shortage."""
    overload_usd_per_mwh: Annotated[Price, Field(gt=0)] = 500.0
    """For flow beyond a line's limit."""
    threshold_mwh: NotNegative = 10.0
    """The shortage (load shedding) that is tolerated over the horizon."""
    beyond_threshold_usd_per_mwh: Penalty = 960.0
    """Paid at the end, on top, for shortage beyond the threshold."""


Fit = Literal["other_weeks", "past"]
Uncertain = Literal["load", "solar"]


class Backtest(Section):
    start: Annotated[date, Field(gt=date(1901, 1, 1), lt=date(2100, 1, 1))]
    """The first day, by the clock of `horizon.timezone`."""
    days: Annotated[Count, Field(le=limits.DAYS)]
    """They run in blocks of a week, at steps of `horizon.step_minutes`."""
    every_weeks: Annotated[Count, Field(le=52)] = 1
    """Run only the first week of every so many, to cover the seasons in less time."""
    fit: Fit = "other_weeks"
    """What a block's wind model is fitted on. `other_weeks`: every second week of the data, before
    and after, without its own. `past`: all that came before it."""
    tomorrow_from_hour: Annotated[Whole, Field(ge=2, le=23)] | None = None
    """From this hour, such as 12, the policies know the next day's forecast, load and commitment,
    and plan to its end. By default each plans only to midnight, guided by its end targets."""
    uncertain: Annotated[list[Uncertain], AfterValidator(refuse_repeats)] = []
    """`load`, `solar` or both. Units are committed and policies trained on their forecasts, and
    each step then meets their actual values. By default they are known a day ahead."""
    settlement_usd_per_mwh: Price | None = None
    """The price of the energy that the batteries gain or lose over a block. By default, the block's
    mean marginal cost of meeting the forecast net load."""
