"""The saved results of a grid study, and which kinds of page they call for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import xarray as xr

from windkeep.evaluation.schedule import BatterySchedule
from windkeep.evaluation.sizing import Confirmation
from windkeep.report.backtest.results import Backtests
from windkeep.report.grid.results import Results
from windkeep.report.market import Trading
from windkeep.report.ranking import Ranking
from windkeep.report.sizing.figures import Sizings
from windkeep.report.trials import Trial, trials_of
from windkeep.study.grid.market import Market


@dataclass(frozen=True)
class Findings:
    """All that a grid study's report is made from."""

    summary: xr.Dataset
    schedule: BatterySchedule
    backtests: Backtests | None
    results: Results | None
    confirmations: Sequence[Confirmation]
    markets: list[Market]  # of the lead case
    is_of_paper: bool

    @cached_property
    def trials(self) -> list[Trial]:
        return trials_of(self.summary, self.backtests)

    @property
    def currency(self) -> str:
        return self.markets[0].currency if self.markets else "$"

    @property
    def sizings(self) -> Sizings | None:
        return Sizings(self.confirmations, self.currency) if self.confirmations else None

    @property
    def ranking(self) -> Ranking | None:
        """Sized cases are not ranked by their savings, which leave out their capital."""
        return None if self.sizings else Ranking.of(self.trials, self.currency, self.is_of_paper)

    @property
    def trading(self) -> Trading | None:
        """For a lone bus at a market, and for any grid that earns more than it spends."""
        trading = Trading(self.trials[0], self.markets[0]) if self.markets else None
        return trading if trading and (trading.is_alone or trading.earns) else None

    @property
    def has_batteries(self) -> bool:
        return bool(len(self.schedule.battery))

    @property
    def is_of_a_grid(self) -> bool:
        """Whether the lead case gets the pages on a grid's costs, lines and training."""
        return self.has_batteries and not self.trading
