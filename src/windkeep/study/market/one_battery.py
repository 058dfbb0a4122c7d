"""State a window with one battery as a problem of dynamic programming on marginal values."""

import numpy as np

from windkeep.algorithms import marginal_values
from windkeep.arrays import Floats
from windkeep.models.components.reserves import Reserves
from windkeep.study.market.window import Controller, Window, decisions_of

MIN_CELLS, CELLS_PER_MINUTE = 96, 8  # of stored energy; longer steps can afford more


class OneBattery:
    """A window in the terms of `marginal_values`, whose amounts are MWh above the minimum."""

    def __init__(self, window: Window) -> None:
        self._window, site, own = window, window.site, window.model.batteries
        self._hours, self._min_mwh = site.step_hours, own.min_mwh.item()
        self._store = marginal_values.Store(
            capacity=max((own.capacity_mwh - own.min_mwh).item(), 1e-9),
            charge_efficiency=own.charge_efficiency.item(),
            discharge_efficiency=own.discharge_efficiency.item(),
            charge_cost=own.cycling_cost_usd_per_mwh.item(),
            discharge_cost=(own.cycling_cost_usd_per_mwh + own.discharge_cost_usd_per_mwh).item(),
            retention=own.retention(self._hours).item(),
        )
        self._limits = self._with_reserves()
        inflow, most_inflow = self._hours * site.forecast_mw, self._hours * site.farm_mw
        outlook = marginal_values.Outlook(
            site.known_price, window.scale, inflow, most_inflow, window.penalty
        )
        self.problem = self._store, self._limits, outlook

        cells, end = max(MIN_CELLS, CELLS_PER_MINUTE * site.step_minutes), window.at_end
        middles_mwh = self._min_mwh + (np.arange(cells) + 0.5) * self._store.capacity / cells
        is_short = middles_mwh < end.end_target_mwh
        self.at_end = end.end_value_usd_per_mwh + is_short * end.end_shortfall_usd_per_mwh

    def per_step(self, means: Floats) -> Floats:
        """Turn a chain's error of output from power into the energy of a step."""
        return means * [1.0, 1.0, self._hours]

    def controller(self, values: Floats) -> Controller:
        def decide(first: int, state: Floats, seen: Floats) -> tuple[Floats, Floats]:
            model, steps = self._window.model, slice(first, first + len(seen))
            limits = marginal_values.Limits(*(own[steps] for own in self._limits))
            level = model.energy_mwh(state).item() - self._min_mwh
            net, spill, levels = marginal_values.operate(
                self._store, limits, values[steps], self.per_step(seen), level
            )
            states = np.tile(state, (len(seen), 1))
            model.energy_mwh(states)[:, 0] = self._min_mwh + levels
            net_mw, curtailed_mw = net / self._hours, spill / self._hours
            results = {
                "charge_mw": (-net_mw).clip(0)[:, None],
                "discharge_mw": net_mw.clip(0)[:, None],
                "energy_mwh": model.energy_mwh(states),
                "delivered_mw": (seen[:, 2] - curtailed_mw + net_mw)[:, None],
            }
            held_mw = self._held_mw(self._window.bids.offered_mw[steps], results)
            decisions = decisions_of(
                model,
                self._window.bids.position_mw[steps],
                results["delivered_mw"][:, 0],
                charge_mw=results["charge_mw"],
                discharge_mw=results["discharge_mw"],
                curtailed_mw=curtailed_mw,
                reserve_mw=held_mw,
                reserve_share_mw=held_mw,
            )
            return decisions, states

        return decide

    def _held_mw(self, offered_mw: Floats, results: dict[str, Floats]) -> Floats:
        if not offered_mw.size:
            return offered_mw
        reserves = self._window.model.dispatch.component(Reserves)
        return (
            offered_mw
            * reserves.backed_share(offered_mw[:, :, None], results, self._hours)[:, None]
        )

    def _with_reserves(self) -> marginal_values.Limits:
        """Keep back what the reserves need. A level must also be able to reach the next bounds."""
        site, bids, store, hours = self._window.site, self._window.bids, self._store, self._hours
        products, power_mw = site.products, self._window.model.batteries.power_mw.item()
        up_mw, down_mw = bids.offered_mw @ products.is_up, bids.offered_mw @ products.is_down
        least = (
            bids.offered_mw @ (products.is_up * products.sustain_hours) / store.discharge_efficiency
        )
        room = (
            bids.offered_mw @ (products.is_down * products.sustain_hours) * store.charge_efficiency
        )
        charge, discharge = hours * (power_mw - down_mw).clip(0), hours * (power_mw - up_mw).clip(0)
        rise = np.minimum(charge, hours * (site.import_mw + site.forecast_mw - down_mw).clip(0))
        fall = np.minimum(discharge, hours * (site.export_mw - up_mw).clip(0))
        return marginal_values.Limits(
            position=hours * bids.position_mw,
            most_in=hours * (site.import_mw - down_mw),
            most_out=hours * (site.export_mw - up_mw),
            most_charge=charge,
            most_discharge=discharge,
            least=_needed_after(least, rise * store.charge_efficiency),
            most=store.capacity - _needed_after(room, fall / store.discharge_efficiency),
        )


def _needed_after(needed: Floats, gain: Floats) -> Floats:
    """Return the minimum level after each step, which `needed` bounds at both its ends.

    The level can rise by at most `gain` in a step.
    """
    at_boundary, gained = np.maximum(needed, np.append(needed[1:], 0.0)), np.cumsum(gain)
    return (np.maximum.accumulate((at_boundary - gained)[::-1])[::-1] + gained).clip(0)
