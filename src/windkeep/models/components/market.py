"""Purchases and sales at the markets."""

from dataclasses import dataclass

import numpy as np

from windkeep.arrays import Names
from windkeep.grid.system import System
from windkeep.lp.linear import Linear
from windkeep.models.components.component import (
    Component,
    CostPart,
    Restated,
    Result,
    Step,
    Values,
)
from windkeep.models.components.generators import FUEL
from windkeep.uncertainty.process import Process
from windkeep.uncertainty.series import RandomSeries

PRICE = "price_usd_per_mwh"


@dataclass(frozen=True)
class Trade(Component):
    """Prices are known a day ahead, unless they have a `price_process`.

    Saved results count trade within fuel, and net imports within generation.
    """

    COST_PARTS = (CostPart("trade", "Market trade", "the markets' prices", saved_within=FUEL),)
    RESULTS = (
        Result("import_mw", label="Purchases"),
        Result("export_mw", label="Sales"),
        Result(PRICE, "USD/MWh", by="market"),
    )

    price_process: Process | None = None

    def random_series(self, system: System) -> dict[str, RandomSeries]:
        if self.price_process is None:
            return {}
        return {PRICE: RandomSeries(system.markets.price_usd_per_mwh, self.price_process)}

    def coordinates(self, system: System) -> dict[str, Names]:
        return {"market": system.markets.market}

    def write(self, step: Step) -> None:
        stage, markets = step.stage, step.system.markets
        if not len(markets):
            return
        known_price = Linear.constants(markets.price_usd_per_mwh[step.number])
        price = stage.outcome.get(PRICE, known_price)
        sold_mw = stage.decide(markets.export_limit_mw)
        bought_mw = stage.decide(markets.import_limit_mw)
        stage.pay_random("trade", (price + markets.buy_usd_per_mwh) * step.hours, bought_mw)
        stage.pay_random("trade", (price + markets.sell_usd_per_mwh) * step.hours, -sold_mw)
        step.inject(bought_mw - sold_mw, at=markets.bus)
        # Where both earn the same, the LP may buy and sell at once. Only the difference is real.
        stage.report(net_import_mw=bought_mw - sold_mw, generation_mw=bought_mw - sold_mw)
        stage.report(price_usd_per_mwh=price)

    def derived(self, results: Values) -> Values:
        if "net_import_mw" not in results:
            return {}
        net_mw = results["net_import_mw"]
        return {"import_mw": np.maximum(net_mw, 0.0), "export_mw": np.maximum(-net_mw, 0.0)}

    def restate(self, system: System, step: int, values: Values) -> Restated:
        markets = system.markets
        if not len(markets):
            return Restated()
        net_mw = values["net_import_mw"].clip(-markets.export_limit_mw, markets.import_limit_mw)
        fee = np.where(net_mw > 0, markets.buy_usd_per_mwh, markets.sell_usd_per_mwh)
        price = markets.price_usd_per_mwh[step] if self.price_process is None else values[PRICE]
        cost_usd = system.step_hours * (net_mw * (price + fee)).sum(axis=1)
        return Restated(net_mw @ system.network.placement(markets.bus).T, cost_usd)
