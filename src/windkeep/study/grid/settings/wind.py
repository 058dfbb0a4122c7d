"""The settings of the wind farms, their history and their models."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from windkeep.study.section import Count, Positive, Section, Whole

ProcessName = Literal["crossing", "markov", "iid", "var", "lattice", "forecast"]
DEFAULT_FARM_COUNT = 8
RTS_GMLC_FARM_COUNT = 4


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
    regimes: Count = 8
    """The `markov` process has this many bins of error as its states."""
    order: Annotated[Whole, Field(ge=0, le=48)] = 1
    """The number of lags in the `var` process."""
    outcomes: Annotated[Whole, Field(ge=2, le=10_000)] = 25
    """The innovations per step on which SDDP trains for the `var` process."""
    lattice_levels: Count = 5
    """The levels of error per farm in the `lattice` process."""


class WindSettings(Section):
    process: ProcessName = "crossing"
    """What makes the `model` paths, and what `sddp`, `adp`, `sdlp`, `sdp` and `no_storage` learn.
    `crossing`: the crossing-state model. `markov`: observed regimes. `iid`: independent steps.
    `forecast`: no error. In these all farms move together. Each has its own error in `var`, a
    vector autoregression, and in `lattice`, where farms and steps are independent."""
    farms: FarmSettings = FarmSettings()
    history: HistorySettings = HistorySettings()
    model: WindModelSettings = WindModelSettings()

    def sites(self, is_rts: bool) -> int:
        """How many random quantities the wind has."""
        if self.process not in ("var", "lattice"):
            return 1
        default = RTS_GMLC_FARM_COUNT if is_rts else DEFAULT_FARM_COUNT
        return len(self.farms.buses or []) or self.farms.count or default
