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
    """Its label. By default `farm1`, `farm2` and so on."""
    bus: Bus
    """The bus's number or name in the network."""
    capacity_mw: Size
    """Its rated power."""


class FarmSettings(Section):
    capacity_mw: Annotated[NotNegative, at_most(limits.SIZE)] | None = None
    """The farms' total, or 0 for no wind. By default that of the listed farms, the network's or
    `wind.data`."""
    buses: Annotated[list[Bus], Field(min_length=1)] | None = None
    """Equal farms at these buses."""
    count: Annotated[Count, Field(le=limits.FARMS)] | None = None
    """Equal farms at this many best-connected buses. By default the network's own, or 8."""
    listed: Annotated[list[Farm], Field(max_length=limits.FARMS)] = []
    """Farms of any sizes."""
    table: str | None = None
    """A file of more such farms, with their keys as its columns."""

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
    """One week in this many is kept from the fit, for the out-of-sample `historical` tests. For a
    horizon of over five days, the blocks are two days longer than it."""


class LevelSettings(Section):
    """A wind process is given only the section that it declares."""

    levels: Annotated[Whole, Field(ge=2, le=2000)] = 200
    """The number of wind levels between zero and capacity."""


class CrossingSettings(LevelSettings):
    duration_bins: Bins = 3
    """Bins of run length, on each side of the forecast."""
    error_bins: Bins = 4
    """Bins of error, in each crossing state."""


class RegimeSettings(LevelSettings):
    regimes: Bins = 8
    """The `markov` process has this many bins of error as its states."""


class ConditionalSettings(Section):
    scores: Annotated[Whole, Field(ge=3, le=200)] = 21
    """The levels of wind at each step in the `conditional` process, which are its states too."""


class VarSettings(Section):
    order: Annotated[Whole, Field(ge=0, le=48)] = 1
    """The number of lags in the `var` process."""
    outcomes: Annotated[Whole, Field(ge=2, le=10_000)] = 25
    """The innovations per step on which SDDP trains for the `var` process."""


class LatticeSettings(Section):
    lattice_levels: Count = 5
    """The levels of error per farm in the `lattice` process."""


class WindModelSettings(
    LatticeSettings, VarSettings, ConditionalSettings, RegimeSettings, CrossingSettings
):
    pass


class WindSettings(Section):
    process: ProcessName = "crossing"
    """What makes the `model` paths, and what `sddp`, `adp`, `sdlp`, `sdp` and `no_storage` learn.
    The choices are listed [below](#wind-processes)."""
    farms: FarmSettings = FarmSettings()
    data: OutputData | None = None
    """Your own forecast and actual output. By default, those of RTS-GMLC."""
    forecast: ForecastData | None = None
    """The horizon's forecast in a file of its own, such as tomorrow's. It is scaled as `data` are,
    and has their `timezone` unless it gives one. Without `data` it is in the farms' own MW."""
    history: HistorySettings = HistorySettings()
    model: WindModelSettings = WindModelSettings()


class SolarSettings(Section):
    data: OutputData
    """Their output, its forecast, or both. All farms produce the same share of their capacity."""
    farms: Annotated[list[Farm], Field(max_length=limits.FARMS)] = []
    """Where they are."""
    table: str | None = None
    """A file of more such farms, with their keys as its columns."""

    @model_validator(mode="after")
    def _has_farms(self) -> Self:
        if not (self.farms or self.table):
            raise ValueError("give farms or a table")
        return self
