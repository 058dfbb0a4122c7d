"""One site at a market: its grid connection, its farm's output and its prices."""

from dataclasses import dataclass, field, fields, replace
from typing import Annotated, Any, ClassVar

import numpy as np

from windkeep.arrays import Bools, Floats, Ints, Names, Times
from windkeep.netcdf import Variable

DAY_AHEAD_ONLY, REAL_TIME, IMBALANCE = "day_ahead", "real_time", "imbalance"


@dataclass(frozen=True)
class Products:
    """The kinds of reserve. One that is both up and down is symmetric."""

    PREFIX: ClassVar[str] = "reserve_"

    reserve: Annotated[Names, Variable("reserve")]
    is_up: Annotated[Bools, Variable("reserve")]
    is_down: Annotated[Bools, Variable("reserve")]
    sustain_hours: Annotated[Floats, Variable("reserve", "h")]
    block_hours: Annotated[Ints, Variable("reserve", "h")]

    def __len__(self) -> int:
        return len(self.reserve)


@dataclass(frozen=True)
class Site:
    """A site's series include the history, and are NaN where data are missing.

    `short` and `long` are the prices of deviations below and above the position. They are equal
    unless the `settlement` is by imbalance prices. `at_gate` is the day-ahead price that is
    expected at gate closure.
    """

    products: Products
    time: Annotated[Times, Variable("time")]
    local_minute: Annotated[Ints, Variable("time", "min")]  # since 1970, by the site's clock
    day_ahead: Annotated[Floats, Variable("time", "USD/MWh")]
    at_gate: Annotated[Floats, Variable("time", "USD/MWh")]
    short: Annotated[Floats, Variable("time", "USD/MWh")]
    long: Annotated[Floats, Variable("time", "USD/MWh")]
    reserve_price: Annotated[Floats, Variable("time reserve", "USD/MWh")]
    output_mw: Annotated[Floats, Variable("time", "MW")]
    forecast_mw: Annotated[Floats, Variable("time", "MW")]
    farm_mw: Annotated[float, Variable("", "MW")]
    import_mw: Annotated[float, Variable("", "MW")]
    export_mw: Annotated[float, Variable("", "MW")]
    step_minutes: Annotated[int, Variable("", "min")]
    position_minutes: Annotated[int, Variable("", "min")]  # the period of a day-ahead product
    imbalance_minutes: Annotated[int, Variable("", "min")]  # the imbalance settlement period
    settlement: Annotated[str, Variable()]
    currency: Annotated[str, Variable()]
    note: Annotated[str, Variable()] = field(default_factory=str)  # on its data, for the report

    @property
    def step_hours(self) -> float:
        return self.step_minutes / 60

    @property
    def hour(self) -> Ints:
        return self.local_minute // 60 % 24

    @property
    def day(self) -> Ints:
        """Each step's local day, counted from 1970."""
        return self.local_minute // 1440

    @property
    def begins_day(self) -> Bools:
        return self.local_minute % 1440 < self.step_minutes

    @property
    def period(self) -> Ints:
        """A number for each step's day-ahead period, which rises with time."""
        begins = self.local_minute % self.position_minutes < self.step_minutes
        return np.cumsum(begins)

    @property
    def reserve_block(self) -> Ints:
        """A number for each step's block of each product, as (step, product)."""
        begins_hour = self.local_minute % 60 < self.step_minutes
        is_new_hour = begins_hour & (np.diff(self.hour, prepend=-1) != 0)
        return np.cumsum(
            is_new_hour[:, None] & (self.hour[:, None] % self.products.block_hours == 0), 0
        )

    @property
    def known_price(self) -> Floats:
        """The day-ahead price by which the batteries are run.

        With day-ahead settlement only, this is the price that was expected at gate closure.
        """
        return self.at_gate if self.settlement == DAY_AHEAD_ONLY else self.day_ahead

    @property
    def is_known(self) -> Bools:
        """Which steps have every price of energy, and the farm's output and its forecast."""
        prices = self.day_ahead + self.at_gate + self.short + self.long
        return np.isfinite(prices + self.output_mw + self.forecast_mw)

    def during(self, steps: slice | Ints) -> "Site":
        return replace(self, **{name: own[steps] for name, own in self._series.items()})

    def with_repeats(self, known: slice, more: int) -> tuple["Site", Ints]:
        """Return the known steps and `more` that repeat the last day, and all their numbers."""
        last_day = np.arange(max(known.stop - 1440 // self.step_minutes, 0), known.stop)
        last_day = last_day[np.isfinite(self.at_gate[last_day] + self.forecast_mw[last_day])]
        steps = np.append(np.arange(known.start, known.stop), np.resize(last_day, more))
        later = self.local_minute[known.stop - 1] + self.step_minutes * np.arange(1, more + 1)
        minutes = np.append(self.local_minute[known], later)
        return replace(self.during(steps), local_minute=minutes), steps

    def by_period(self) -> "Site":
        """Return the site with a step for each day-ahead period, which holds its means."""
        firsts = np.flatnonzero(np.diff(self.period, prepend=-1))
        counts = np.diff(firsts, append=len(self.time))
        means: dict[str, Any] = {
            name: (np.add.reduceat(own, firsts).T / counts).T
            for name, own in self._series.items()
            if own.dtype.kind == "f" and own.size
        }
        return replace(self.during(firsts), step_minutes=self.position_minutes, **means)

    @property
    def _series(self) -> dict[str, Any]:
        own = {one.name: getattr(self, one.name) for one in fields(self)}
        return {name: values for name, values in own.items() if isinstance(values, np.ndarray)}


@dataclass(frozen=True)
class Bids:
    """What is sold a day ahead, for each step of a site."""

    position_mw: Annotated[Floats, Variable("time", "MW")]
    offered_mw: Annotated[Floats, Variable("time reserve", "MW")]

    def during(self, steps: slice | Ints) -> "Bids":
        return Bids(self.position_mw[steps], self.offered_mw[steps])
