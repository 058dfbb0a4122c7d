"""The investment case of each case and policy, ranked by NPV."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from windkeep.evaluation.finance import Investment
from windkeep.evaluation.sizing import CHOSEN, HOURS_PER_YEAR, Confirmation
from windkeep.evaluation.summary import BASELINE
from windkeep.report.case import DAYS_PER_YEAR, PAID, CaseResult
from windkeep.report.document import Element, Table, number, tables
from windkeep.report.money import Money, in_words
from windkeep.settings.finance import Finance
from windkeep.settings.storage import StorageSettings
from windkeep.text import counted

CAPEX_FACTORS, UPLIFT_FACTORS = (0.6, 0.8, 1.0, 1.2), (0.5, 0.75, 1.0, 1.25, 1.5)


@dataclass(frozen=True)
class Appraisal:
    """One case's batteries under one policy. In a sized case they are the new ones alone."""

    case: CaseResult
    policy: str
    capacity_mwh: float
    power_mw: float
    investment: Investment

    @property
    def on_scaling(self) -> str:
        """A caveat with a leading space, if the annual figures are from less than a year."""
        if self.case.covers_a_year:
            return ""
        days = self.case.hours / 24
        span = counted(round(days), "day") if days >= 1 else f"{self.case.hours:g} hours"
        return f" This estimate scales {span} up to a year, and other seasons may differ."


def appraisals(
    cases: Sequence[CaseResult], confirmations: Sequence[Confirmation] = ()
) -> list[Appraisal]:
    """Appraise every policy that runs batteries, in the cases that have `finance`."""
    found, sized = [], {one.case: one for one in confirmations}
    for case in [case for case in cases if case.settings.get("finance")]:
        if confirmed := sized.get(case.name):
            choice = confirmed.choice
            sizes = choice.capacity_mwh[CHOSEN].sum(), choice.power_mw[CHOSEN].sum()
            paid_usd = confirmed.saving_usd[CHOSEN].mean() - confirmed.of_penalties_usd[CHOSEN]
            found.append(_appraisal(case, confirmed.policy, *sizes, paid_usd))
            continue
        sizes = StorageSettings.model_validate(case.settings["storage"]).total_size
        for policy in [name for name in case.policies if name != BASELINE]:
            saved_usd = float(case.saved(policy, PAID).mean()) / case.samples_per_period
            found.append(_appraisal(case, policy, *sizes, saved_usd * _samples_per_year(case)))
    return found


def _samples_per_year(case: CaseResult) -> float:
    return DAYS_PER_YEAR if case.settings["backtest"] else HOURS_PER_YEAR / case.hours


def _appraisal(
    case: CaseResult, policy: str, capacity_mwh: float, power_mw: float, uplift_usd: float
) -> Appraisal:
    own, run = Finance.model_validate(case.settings["finance"]), case.of_policy(policy)
    cycles = float((run.total_discharge_mwh / run.storage_capacity_mwh).fillna(0).mean())
    investment = Investment(
        capex_usd=1000 * (own.energy_usd_per_kwh * capacity_mwh + own.power_usd_per_kw * power_mw),
        uplift_usd=float(uplift_usd),
        cycles=cycles * _samples_per_year(case),
        opex_usd=1000 * own.opex_usd_per_kw_year * power_mw,
        **own.model_dump(
            include={"life_years", "discount_rate", "fade_per_year", "fade_per_cycle"}
        ),
    )
    return Appraisal(case, policy, float(capacity_mwh), float(power_mw), investment)


def finance_tables(appraised: Sequence[Appraisal]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return `finance.csv` and `cash_flows.csv`."""
    rows, flows = [], []
    for one in appraised:
        labels, own = {"case": one.case.name, "policy": one.policy}, one.investment
        figures = {"capex": own.capex_usd, "npv": own.npv_usd, "irr": own.irr}
        figures |= {"payback_years": own.payback_years, "uplift_per_year": own.uplift_usd}
        figures |= {"opex_per_year": own.opex_usd, "cycles_per_year": own.cycles}
        sizes = {"capacity_mwh": one.capacity_mwh, "power_mw": one.power_mw}
        rows.append(labels | figures | sizes | {"days": one.case.hours / 24})
        flows.append(pd.DataFrame(labels | dict(own.cash_flows())))
    return pd.DataFrame(rows), pd.concat(flows)


def ranked(appraised: Sequence[Appraisal]) -> list[Appraisal]:
    """Return each case under its lead policy, from the highest NPV."""
    leading = [one for one in appraised if one.policy == one.case.lead_policy]
    return sorted(leading, key=lambda one: -one.investment.npv_usd)


def verdict(cases: Sequence[Appraisal]) -> str:
    """Say whether the best of the ranked cases is profitable, and give its break-even capex."""
    best, own = cases[0], cases[0].investment
    currency = best.case.currency
    if not best.capacity_mwh:
        return f"The best case, {best.case.name}, builds no battery."
    npv = f"{in_words(own.npv_usd, currency)} at {100 * own.discount_rate:g}%"
    what = f"{best.power_mw:,.4g} MW and {best.capacity_mwh:,.5g} MWh"
    verb = "are profitable" if own.npv_usd > 0 else "are not profitable"
    text = f"The batteries ({what}) {verb}: their NPV is {npv}"
    if len(cases) > 1:
        opening = "" if own.npv_usd > 0 else "No case is profitable. "
        text = (
            f"{opening}Of {len(cases)} cases, {best.case.name} ({what}) has the highest NPV: {npv}"
        )
    text += f", on a capex of {in_words(own.capex_usd, currency)}."
    if not best.case.settings.get("market"):
        text += " Only cash flows are counted, not avoided penalties."
    if np.isfinite(own.irr):
        text += f" The IRR is {own.irr:.1%}".replace("-", "−")
        is_repaid = np.isfinite(own.payback_years)
        text += f", and payback takes {own.payback_years:.1f} years." if is_repaid else "."
    if not np.isfinite(own.payback_years):
        text += f" The capex is not paid back in {counted(own.life_years, 'year')}."
    if own.break_even_capex_usd > 0:
        per_kwh = in_words(own.break_even_capex_usd / best.capacity_mwh / 1000, currency)
        text += f" The break-even capex is {per_kwh}/kWh in total."
    return text + best.on_scaling


def ranking_table(cases: Sequence[Appraisal]) -> list[Element]:
    money, currency = _money(cases[0]), cases[0].case.currency
    rows = [
        [
            one.case.name,
            one.policy,
            f"{one.power_mw:,.4g}",
            f"{one.capacity_mwh:,.5g}",
            money.shown(one.investment.capex_usd),
            money.shown(one.investment.uplift_usd),
            number(one.investment.uplift_usd / one.power_mw / 1000, 1) if one.power_mw else "",
            money.shown(one.investment.npv_usd),
            number(100 * one.investment.irr, 1),
            number(one.investment.payback_years, 1) or "never",
        ]
        for one in cases
    ]
    header = ["Case", "Policy", "MW", "MWh", f"Capex\n({money.symbol})"]
    header += [f"Annual uplift\n({money.symbol})", f"Per kW-year\n({currency})"]
    header += [f"NPV\n({money.symbol})", "IRR\n(%)", "Payback\n(years)"]
    caption = (
        "The investment case, ranked by NPV. Uplift is what the batteries add in their first year, "
        f"after degradation costs and excluding penalties.{cases[0].on_scaling}"
    )
    return tables(Table(caption, header, rows, text_columns=2))


def details(best: Appraisal) -> list[Element]:
    """Tabulate the NPV's sensitivity to capex and uplift, and each year's cash flow."""
    own, money = best.investment, _money(best)
    if not best.capacity_mwh:
        return []
    npv = {pair: own.scaled(*pair).npv_usd for pair in product(CAPEX_FACTORS, UPLIFT_FACTORS)}
    sensitivity = Table(
        f"Sensitivity of the NPV of the case {best.case.name}, in {money.symbol}, to capex and "
        "uplift as shares of their assumed values.",
        ["Capex", *(f"Uplift {share:.0%}" for share in UPLIFT_FACTORS)],
        [
            [f"{capex:.0%}", *(money.shown(npv[capex, uplift]) for uplift in UPLIFT_FACTORS)]
            for capex in CAPEX_FACTORS
        ],
    )
    sums = ["uplift", "opex", "cash_flow", "discounted", "cumulative"]
    flows = Table(
        f"Cash flows in {money.symbol}, before tax and in real terms. Capex is paid in year 0. "
        "Each year's uplift is proportional to the capacity at the start of that year.",
        ["Year", "Capacity (%)", "Uplift", "Opex", "Cash flow", "Discounted", "Cumulative"],
        [
            [f"{row.year:.0f}", number(100 * row.capacity_share), *map(money.shown, row[sums])]
            for _, row in own.cash_flows().iterrows()
        ],
    )
    return tables(sensitivity, flows)


def _money(one: Appraisal) -> Money:
    return Money.for_text(10 * one.investment.capex_usd, one.case.currency)
