"""Reserve capacity that a site's batteries hold ready."""

from dataclasses import dataclass

import numpy as np

from windkeep.arrays import Floats, Names
from windkeep.grid.site import Products
from windkeep.grid.storage import Batteries
from windkeep.grid.system import System
from windkeep.lp.linear import Linear
from windkeep.models.components.component import Component, CostPart, Restated, Result, Step, Values
from windkeep.uncertainty.series import RandomSeries

RESERVE_PRICES, MOST_RESERVE = "reserve_prices", "most_reserve_mw"
RESERVE_SALES = CostPart("reserves", "Reserve capacity", "the reserves' prices")


@dataclass(frozen=True)
class Reserves(Component):
    """Reserve sales, if there are `products`. Capacity is paid for, and is never activated.

    Reserve must be backed by each battery's spare power, by its energy or room both before
    and after the step, and by the connection's `limits_mw` on imports and exports.
    """

    COST_PARTS = (RESERVE_SALES,)
    RESULTS = (Result("reserve_mw", by="reserve"),)

    products: Products | None = None
    batteries: Batteries | None = None
    limits_mw: tuple[float, float] = (0.0, 0.0)

    def random_series(self, system: System) -> dict[str, RandomSeries]:
        if not (self.products and self.batteries):
            return {}
        series = RandomSeries.given(len(system.time), len(self.products))
        return {RESERVE_PRICES: series, MOST_RESERVE: series}

    def coordinates(self, system: System) -> dict[str, Names]:
        return {"reserve": self.products.reserve} if self.products else {}

    def write(self, step: Step) -> None:
        stage, products, fleet = step.stage, self.products, self.batteries
        if not (products and fleet):
            return
        product, battery = np.indices((len(products), len(fleet))).reshape(2, -1)
        share_mw = stage.decide(fleet.power_mw[battery])
        reserve_mw = stage.decide(np.full(len(products), fleet.power_mw.sum()))
        stage.limit(reserve_mw, at_most=stage.outcome[MOST_RESERVE])
        stage.require("reserve", share_mw.summed_at(product, len(products)) - reserve_mw, 0.0, 0.0)
        stage.pay_random(
            RESERVE_SALES.name, stage.outcome[RESERVE_PRICES] * step.hours, -reserve_mw
        )
        stage.report(reserve_mw=reserve_mw, reserve_share_mw=share_mw)

        def by_battery(weight: Floats) -> Linear:
            return (share_mw * weight[product]).summed_at(battery, len(fleet))

        up, down = products.is_up.astype(float), products.is_down.astype(float)
        results = stage.results
        stage.require("reserve", by_battery(up) + results["discharge_mw"], at_most=fleet.power_mw)
        stage.require("reserve", by_battery(down) + results["charge_mw"], at_most=fleet.power_mw)
        needed_mwh = by_battery(up * products.sustain_hours) * (1 / fleet.discharge_efficiency)
        room_mwh = by_battery(down * products.sustain_hours) * fleet.charge_efficiency
        for energy_mwh in (stage.state["energy"], stage.next_state["energy"]):
            stage.require("reserve", energy_mwh - needed_mwh, at_least=fleet.min_mwh)
            stage.require("reserve", energy_mwh + room_mwh, at_most=fleet.capacity_mwh)
        import_mw, export_mw = self.limits_mw
        to_site = np.zeros(len(products), int)
        raised_mw = results["delivered_mw"] + (reserve_mw * up).summed_at(to_site, 1)
        lowered_mw = results["delivered_mw"] - (reserve_mw * down).summed_at(to_site, 1)
        stage.require("reserve", raised_mw, at_most=export_mw)
        stage.require("reserve", lowered_mw, at_least=-import_mw)

    def restate(self, system: System, step: int, values: Values) -> Restated:
        """Recompute the revenue, counting only reserve that was both sold and backed."""
        if not (self.products and self.batteries):
            return Restated()
        shape = (-1, len(self.products), len(self.batteries))
        share_mw = values["reserve_share_mw"].reshape(shape)
        paid_mw = np.minimum(share_mw.sum(axis=2), values[MOST_RESERVE])
        paid_mw *= self.backed_share(share_mw, values, system.step_hours)[:, None]
        return Restated(
            cost_usd=-system.step_hours * (paid_mw * values[RESERVE_PRICES]).sum(axis=1)
        )

    def backed_share(self, share_mw: Floats, values: Values, hours: float) -> Floats:
        """Return the share of some reserves, given as (row, product, battery), that is backed."""
        products, fleet = self.products, self.batteries
        assert products and fleet
        charge_mw, discharge_mw, after_mwh = (
            values[name] for name in ("charge_mw", "discharge_mw", "energy_mwh")
        )
        gain_mw = charge_mw * fleet.charge_efficiency - discharge_mw / fleet.discharge_efficiency
        before_mwh = (after_mwh - hours * gain_mw - fleet.min_mwh) / fleet.retention(hours)
        both_mwh = np.stack([before_mwh + fleet.min_mwh, after_mwh])
        up_mw, down_mw = products.is_up @ share_mw, products.is_down @ share_mw
        up_mwh = (products.is_up * products.sustain_hours) @ share_mw
        down_mwh = (products.is_down * products.sustain_hours) @ share_mw
        (import_mw, export_mw), delivered_mw = self.limits_mw, values["delivered_mw"]
        needed_and_spare = [
            (up_mw, fleet.power_mw - discharge_mw),
            (down_mw, fleet.power_mw - charge_mw),
            (up_mwh, (both_mwh.min(axis=0) - fleet.min_mwh) * fleet.discharge_efficiency),
            (down_mwh, (fleet.capacity_mwh - both_mwh.max(axis=0)) / fleet.charge_efficiency),
            (up_mw.sum(axis=1, keepdims=True), export_mw - delivered_mw),
            (down_mw.sum(axis=1, keepdims=True), import_mw + delivered_mw),
        ]
        shares = [
            np.divide(spare, needed, out=np.ones(needed.shape), where=needed > 1e-6).min(axis=1)
            for needed, spare in needed_and_spare
        ]
        return np.min(shares, axis=0).clip(0, 1)
