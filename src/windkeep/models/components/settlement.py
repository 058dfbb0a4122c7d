"""A site's day-ahead position, and the settlement of its deviations from it."""

from dataclasses import dataclass

import numpy as np

from windkeep.grid.system import System
from windkeep.models.components.component import Component, CostPart, Restated, Result, Step, Values
from windkeep.uncertainty.series import RandomSeries

PRICES, POSITION_RANGE = "prices", "position_range_mw"
DAY_AHEAD = CostPart("day_ahead", "Day-ahead market", "the day-ahead price")
DEVIATIONS = CostPart("deviations", "Deviations", "the real-time or imbalance prices")


@dataclass(frozen=True)
class Settlement(Component):
    """Market settlement, which applies only if the import and export `limits_mw` are given.

    Its outcomes are the day-ahead, short and long `prices`, and the range of the position. That
    range is wide while bids are chosen, and one point once they are fixed.
    """

    COST_PARTS = (DAY_AHEAD, DEVIATIONS)
    RESULTS = (
        Result("position_mw"),
        Result("short_mw", label="Delivered below the position"),
        Result("long_mw", label="Delivered above the position"),
    )

    limits_mw: tuple[float, float] | None = None

    def random_series(self, system: System) -> dict[str, RandomSeries]:
        if self.limits_mw is None:
            return {}
        steps = len(system.time)
        return {PRICES: RandomSeries.given(steps, 3), POSITION_RANGE: RandomSeries.given(steps, 2)}

    def write(self, step: Step) -> None:
        if self.limits_mw is None:
            return
        stage, (import_mw, export_mw) = step.stage, self.limits_mw
        position_mw = stage.decide(np.array([export_mw]), lower=-import_mw)
        stage.floor(position_mw, at_least=stage.outcome[POSITION_RANGE][:1])
        stage.limit(position_mw, at_most=stage.outcome[POSITION_RANGE][1:])
        short_mw, long_mw = (stage.decide(np.array([import_mw + export_mw])) for _ in range(2))
        delivered_mw = position_mw + long_mw - short_mw
        stage.require("connection", delivered_mw, -import_mw, export_mw)
        step.inject(-delivered_mw)

        price = stage.outcome[PRICES] * step.hours
        stage.pay_random(DAY_AHEAD.name, price[:1], -position_mw)
        stage.pay_random(DEVIATIONS.name, price[1:2], short_mw)
        stage.pay_random(DEVIATIONS.name, price[2:], -long_mw)
        stage.report(position_mw=position_mw, short_mw=short_mw, long_mw=long_mw)
        stage.report(delivered_mw=delivered_mw)

    def restate(self, system: System, step: int, values: Values) -> Restated:
        """Settle what the meter shows against the position that was sold."""
        if self.limits_mw is None:
            return Restated()
        import_mw, export_mw = self.limits_mw
        metered_mw = values["delivered_mw"][:, 0].clip(-import_mw, export_mw)
        sold_mw = values["position_mw"][:, 0].clip(*values[POSITION_RANGE].T)
        day_ahead, short, long = values[PRICES].T
        deviation_mw = metered_mw - sold_mw
        usd_per_hour = day_ahead * sold_mw + np.where(deviation_mw < 0, short, long) * deviation_mw
        return Restated(-metered_mw[:, None], -system.step_hours * usd_per_hour)
