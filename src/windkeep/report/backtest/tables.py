"""The tables of real days, as text."""

import numpy as np
import pandas as pd
import xarray as xr

from windkeep.evaluation.summary import BASELINE, COST_PARTS, PENALTIES
from windkeep.report.backtest.results import DAYS_PER_YEAR, FORESIGHT, Backtests, CaseDays
from windkeep.report.costs import part_labels
from windkeep.report.document import Table, number
from windkeep.report.money import Money

WORST_DAYS = 4
MOST_LINES = 10


def split(case: CaseDays) -> Table:
    policies = [BASELINE, case.lead_policy] if case.has_saving else [case.lead_policy]
    labels, money, rows = part_labels(case.settings["penalties"]), _yearly_money(case), []
    price = float(case.days.settlement_usd_per_mwh.mean())
    labels["fuel_mean"] = "Fuel and trade", f"cost curves; energy from store at ${price:z,.1f}/MWh"
    totals = {name: case.days[part] for name, part in COST_PARTS.items()}
    totals["fuel_mean"] = totals["fuel_mean"] + totals.pop("end_cost_mean")
    for name, by_day in (totals | {"cost_mean": case.days.total_cost_usd}).items():
        usd = [float(by_day.sel(policy=policy).mean()) * DAYS_PER_YEAR for policy in policies]
        if case.has_saving:
            usd.append(usd[0] - usd[1])
        rows.append([*labels[name], *map(money.shown, usd)])
    header = ["Part", "Priced at", *policies, *(["Saving"] if case.has_saving else [])]
    caption = f"What a year's cost is made of, in {money.symbol}. The threshold is for each day."
    return Table(caption, header, rows, text_columns=2, wide_column=1)


def policies(backtests: Backtests) -> Table:
    rows = []
    for case in backtests.cases:
        if len(backtests.cases) > 1:
            rows.append([f"Case {case.name}"])
        rows += [_policy_row(case, policy) for policy in case.policies]
    header = ["Policy", "Cost\n($)", "Saving\n($)", "Median\nsaving ($)", "Share of\nforesight (%)"]
    header += ["Median loss\nto foresight ($)", "Shortage\n(MWh)", "Cycles"]
    caption = (
        "The mean day under each policy. A saving is against no_storage on the same days, with its "
        "95% interval. A cycle is a discharge of the whole capacity."
    )
    return Table(caption, header, rows)


def _policy_row(case: CaseDays, policy: str) -> list[str]:
    own = case.of(policy)
    mean = median = share = loss = cycles = ""
    if policy != BASELINE:
        cycles = number((own.total_discharge_mwh / own.storage_capacity_mwh).mean(), 2)
    if policy != BASELINE and case.has_saving:
        saving = case.saving(policy)
        mean = Money(1.0, "$").shown(saving.mean, saving.high - saving.mean)
        median = number(own.saving_usd.median())
        share = number(100 * case.share_of_foresight(policy), 1)
    if FORESIGHT in case.policies and policy in case.ranking:
        loss = number((own.total_cost_usd - case.of(FORESIGHT).total_cost_usd).median())
    cost, shortage = number(own.total_cost_usd.mean()), number(own.total_shortage_mwh.mean(), 1)
    return [policy, cost, mean, median, share, loss, shortage, cycles]


def worst_days(case: CaseDays) -> Table:
    own = case.of(case.lead_policy)
    penalties_usd = own[[COST_PARTS[name] for name in PENALTIES]].to_dataarray().sum("variable")
    foreseen_usd = xr.full_like(own.saving_usd, np.nan)
    if FORESIGHT in case.policies:
        foreseen_usd = case.of(FORESIGHT).saving_usd
    columns = [
        own.total_cost_usd,
        penalties_usd,
        own.total_shortage_mwh,
        own.saving_usd,
        foreseen_usd,
    ]
    days = pd.DataFrame(np.transpose(columns), pd.DatetimeIndex(own.day))
    days.columns = pd.Index(["cost", "penalties", "shortage", "saving", "foreseen"])
    groups = {"The highest penalties": days[days.penalties >= 1].nlargest(WORST_DAYS, "penalties")}
    if case.makes_a_difference(case.lead_policy):
        groups["The least saving"] = days.nsmallest(WORST_DAYS, "saving")
    rows = []
    for heading, worst in groups.items():
        if len(worst):
            rows.append([heading])
            rows += [[f"{day:%a %Y-%m-%d}", *map(number, row)] for day, row in worst.iterrows()]
    header = [
        "Day",
        "Cost ($)",
        "Penalties ($)",
        "Shortage (MWh)",
        "Saving ($)",
        "With foresight ($)",
    ]
    return Table(f"The worst days under {case.lead_policy}.", header, rows)


def batteries(case: CaseDays) -> Table:
    fleet = case.fleet
    columns = [
        fleet.battery.values.tolist(),
        fleet.battery_bus.values.tolist(),
        [f"{mwh:,.4g}" if mwh < 1000 else number(mwh) for mwh in fleet.battery_capacity_mwh.values],
        [f"{mw:,.4g}" if mw < 1000 else number(mw) for mw in fleet.battery_power_mw.values],
        [number(share, 2) for share in fleet.battery_discharge_mwh / fleet.battery_capacity_mwh],
        [number(100 * share) for share in fleet.battery_mean_mwh / fleet.battery_capacity_mwh],
    ]
    header = ["Battery", "Bus", "Capacity (MWh)", "Power (MW)", "Cycles a day", "Mean charge (%)"]
    return Table(f"The batteries under {case.lead_policy}.", header, list(map(list, zip(*columns))))


def congested_lines(case: CaseDays) -> Table:
    shown = [BASELINE, case.lead_policy] if case.has_saving else [case.lead_policy]
    own = case.of(case.lead_policy)
    percent = (
        100 * case.days.congested_hours.sel(policy=shown).to_pandas().T / float(own.hours.sum())
    )
    most = percent.max(axis=1)
    names, rows = most[most >= 0.05].sort_values(ascending=False).index, []
    for name in names[:MOST_LINES]:
        line = own.sel(line=name)
        ends = f"{line.line_from_bus.item()} to {line.line_to_bus.item()}"
        rows.append([name, ends, *(number(share, 1) for share in percent.loc[name])])
    caption = "The congested lines: how much of the time each is at its limit, or over it."
    if len(names) > MOST_LINES:
        caption += f" These are the first {MOST_LINES} of {len(names)}."
    return Table(caption, ["Line", "Buses", *(f"{policy} (%)" for policy in shown)], rows, 2, 1)


def _yearly_money(case: CaseDays) -> Money:
    """Thousands, unless they would blur the saving."""
    policy = case.lead_policy
    if case.makes_a_difference(policy) and abs(case.saving(policy).mean) * DAYS_PER_YEAR < 1e6:
        return Money(1.0, "$")
    return Money.for_text(float(case.of(policy).total_cost_usd.mean()) * DAYS_PER_YEAR)
