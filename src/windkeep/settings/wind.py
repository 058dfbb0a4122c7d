"""Define the settings of the wind, and of the solar farms."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from windkeep import limits
from windkeep.settings.files import ForecastData, OutputData
from windkeep.settings.section import (
    Bus,
    Count,
    NotNegative,
    Section,
    Size,
    Whole,
    at_most,
    declared,
)

ProcessName = Annotated[str, declared("wind processes")]
Bins = Annotated[Count, Field(le=50)]
DEFAULT_FARM_COUNT = 8
RTS_GMLC_FARM_COUNT = 4


class Farm(Section):
    name: Annotated[str, Field(min_length=1)] | None = None
    """The farm's name. By default, `farm1`, `farm2` and so on."""
    bus: Bus
    """The bus's number or name in the network."""
    capacity_mw: Size
    """The farm's rated power."""


class FarmSettings(Section):
    capacity_mw: Annotated[NotNegative, at_most(limits.SIZE)] | None = None
    """The total wind capacity, or 0 for no wind. By default, the capacity of the listed farms, of
    the network's farms or of `wind.data`."""
    buses: Annotated[list[Bus], Field(min_length=1)] | None = None
    """Place farms of equal size at these buses."""
    count: Annotated[Count, Field(le=limits.FARMS)] | None = None
    """Place this many farms of equal size at the best-connected buses. By default, the network's
    own farms are used, or else 8 are placed."""
    listed: Annotated[list[Farm], Field(max_length=limits.FARMS)] = []
    """Individual farms, each with its own bus and capacity."""
    table: str | None = None
    """A table of additional farms, with the keys of `listed` as its columns."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = [way for way in (self.buses, self.count, self.listed or self.table) if way]
        if len(given) > 1:
            raise ValueError("give only one of buses, count, and listed farms or a table")
        return self

    @property
    def stated_mw(self) -> float:
        """Return the farms' total capacity, or zero if the settings leave it to the data."""
        return self.capacity_mw or sum(farm.capacity_mw for farm in self.listed)

    @property
    def are_placed(self) -> bool:
        """True if the settings place the farms. Otherwise the network's own farms are used."""
        return bool(self.buses or self.count or self.listed)

    def number(self, is_rts: bool) -> int:
        default = RTS_GMLC_FARM_COUNT if is_rts else DEFAULT_FARM_COUNT
        return len(self.buses or self.listed) or self.count or default


class HistorySettings(Section):
    held_out_every_weeks: Annotated[Whole, Field(ge=2, le=52)] = 2
    """One week in this many is held out of the fit, for the out-of-sample `historical` tests. If
    the horizon is longer than five days, blocks two days longer than the horizon replace the
    weeks."""


class LevelSettings(Section):
    """A wind process is given only the section that it declares."""

    levels: Annotated[Whole, Field(ge=2, le=2000)] = 200
    """The number of wind levels between zero and capacity."""


class CrossingSettings(LevelSettings):
    duration_bins: Bins = 3
    """The number of bins of crossing time (run length), on each side of the forecast."""
    error_bins: Bins = 4
    """The number of bins of forecast error in each crossing state."""


class RegimeSettings(LevelSettings):
    regimes: Bins = 8
    """The number of states of the `markov` process. Each is a bin of forecast error."""


class ConditionalSettings(Section):
    scores: Annotated[Whole, Field(ge=3, le=200)] = 21
    """The number of wind levels at each step of the `conditional` process. They are also its Markov
    states."""


class VarSettings(Section):
    order: Annotated[Whole, Field(ge=0, le=48)] = 1
    """The number of lags in the `var` process."""
    outcomes: Annotated[Whole, Field(ge=2, le=10_000)] = 25
    """The number of innovations per step that SDDP uses to train for the `var` process."""


class LatticeSettings(Section):
    lattice_levels: Count = 5
    """The number of forecast-error levels per farm in the `lattice` process."""


class WindModelSettings(
    LatticeSettings, VarSettings, ConditionalSettings, RegimeSettings, CrossingSettings
):
    pass


class WindSettings(Section):
    process: ProcessName = "crossing"
    """The stochastic model of the wind. It generates the `model` paths, and is the one that `sddp`,
    `adp`, `sdlp`, `sdp` and `no_storage` are trained with. The choices are listed
    [below](#wind-processes)."""
    farms: FarmSettings = FarmSettings()
    data: OutputData | None = None
    """Your own history of forecast and actual wind output. By default, that of RTS-GMLC."""
    forecast: ForecastData | None = None
    """A separate file with the forecast for the horizon, such as tomorrow's. It is scaled like
    `data`, and has the same `timezone` unless it gives its own. Without `data`, it is in MW of the
    study's farms."""
    history: HistorySettings = HistorySettings()
    model: WindModelSettings = WindModelSettings()


class SolarSettings(Section):
    data: OutputData
    """The solar output, its forecast, or both. All farms have the same capacity factor."""
    farms: Annotated[list[Farm], Field(max_length=limits.FARMS)] = []
    """The solar farms, each with its bus and capacity."""
    table: str | None = None
    """A table of additional farms, with the keys of `farms` as its columns."""

    @model_validator(mode="after")
    def _has_farms(self) -> Self:
        if not (self.farms or self.table):
            raise ValueError("give farms or a table")
        return self
