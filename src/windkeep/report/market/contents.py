"""Assemble the contents of a market study's report, in order."""

from pathlib import Path

import numpy as np
import pandas as pd

from windkeep.evaluation.summary import BASELINE, FORESIGHT
from windkeep.grid.site import IMBALANCE
from windkeep.report import finance
from windkeep.report.case import COST, DAYS_PER_YEAR, CaseResult
from windkeep.report.document import Element, Table, number, section, tables
from windkeep.report.exhibits import drawn
from windkeep.report.market.assumptions import assumptions, inputs
from windkeep.report.market.figures import BIDS, UPLIFT
from windkeep.report.market.findings import Findings, by_day, uplift_by_day
from windkeep.report.money import Money, in_words
from windkeep.text import in_front

POLICY_NOTES = {
    BASELINE: "is the site without batteries",
    "forecast_only": "runs the batteries as if all price and output forecasts were exact",
    "rolling": "re-optimizes at each step (rolling horizon), for the expected prices and output",
    "sdp": "is stochastic dynamic programming, which optimizes over price and output scenarios",
    "sddp": "is stochastic dual dynamic programming over price and output scenarios",
    FORESIGHT: "is a benchmark that knows all prices and output before it bids",
}
MIN_WEEKS_TO_COMPARE = 3


def contents(findings: Findings, figures: Path) -> list[Element]:
    case, by_npv = findings.case, findings.by_npv
    opening: list[Element] = [{"lead": _answer(findings)}]
    if by_npv:
        opening = [{"lead": finance.verdict(by_npv)}, *opening, *finance.ranking_table(by_npv)]
    else:
        opening += [{"text": "Capex is not included. For the NPV and IRR, add a finance section."}]
        opening += tables(_cases(findings)) if len(findings.cases) > 1 else []
    results = [
        *opening,
        *drawn([UPLIFT], figures),
        *section("Where the revenue comes from", *tables(_revenue(findings), _years(case))),
        *section("The investment case", *(finance.details(by_npv[0]) if by_npv else [])),
        *section("How the batteries are run", *_policies(findings)),
    ]
    if findings.cases[0].settings.get("schedule_first"):
        bids = _bids(findings, figures, is_the_answer=True)
        body = [*bids, *section("What the batteries earn", *results)]
    else:
        body = [*results, *_bids(findings, figures)]
    return [*body, *section("Inputs and assumptions", *inputs(findings), *assumptions(findings))]


def _bids(findings: Findings, figures: Path, is_the_answer: bool = False) -> list[Element]:
    lead_case = findings.cases[0]
    first = pd.Timestamp(lead_case.settings["horizon"]["start"])
    whose = f" of the case {lead_case.name}" if len(findings.cases) > 1 else ""
    text = (
        f"bids.csv lists the day-ahead position and the reserve offers{whose}, and policy.nc gives "
        "each step's price-quantity curve."
    )
    if is_the_answer:
        text += (
            " Where actual prices or output are not yet known, the earnings below use forecasts."
        )
    said: Element = {"lead": text} if is_the_answer else {"text": text, "sticks": True}
    return section(f"Bids from {first:%Y-%m-%d %H:%M}", said, *drawn([BIDS], figures))


def _answer(findings: Findings) -> str:
    """State what happened on the days that were traded. Only a whole year gives yearly figures."""
    case, policy, currency = findings.case, findings.case.lead_policy, findings.case.currency
    revenue_usd = -by_day(case, policy).sum()
    whose = f"in the case {case.name} " if len(findings.cases) > 1 else ""
    if not case.has_saving:
        return (
            f"Over {findings.span}, the site {whose}earns {in_words(revenue_usd, currency)} under "
            f"{policy}. To see what batteries add, list both {BASELINE} and another policy."
        )
    uplift_usd = uplift_by_day(case, policy).sum()
    verb = "add" if round(uplift_usd) >= 0 else "lose"
    text = (
        f"Over {findings.span}, the batteries {whose}{verb} {in_words(abs(uplift_usd), currency)}"
    )
    per_kw = abs(uplift_usd) / (1000 * float(case.of_policy(policy).battery_power_mw.sum()))
    if case.covers_a_year:
        text += f", or {in_front(currency)}{per_kw * DAYS_PER_YEAR / len(case.days):,.1f}/kW-year"
    else:
        text += f", or {in_front(currency)}{per_kw:,.2f}/kW in that period alone"
    text += f", under the policy {policy}."
    if findings.site.farm_mw:
        text += f" The farm alone earns {in_words(revenue_usd - uplift_usd, currency)}."
    if np.isfinite(share := case.share_of_foresight(policy)):
        text += f" The uplift is {share:.0%} of that with perfect foresight of all prices"
        text += " and of the farm's output." if findings.site.farm_mw else "."
    if skipped := int(case.runs.skipped_days.max()):
        text += f" Days with a gap in the data are left out: {skipped:,}."
    return text


def _cases(findings: Findings) -> Table:
    uplift_usd = {case.name: uplift_by_day(case, case.lead_policy).sum() for case in findings.cases}
    money, rows = _money(findings.case), []
    for case in sorted(findings.cases, key=lambda case: -uplift_usd[case.name]):
        own = case.of_policy(case.lead_policy)
        sizes = (
            f"{float(own[name].sum()):,g}" for name in ("battery_power_mw", "battery_capacity_mwh")
        )
        rows.append(
            [
                case.name,
                case.lead_policy,
                *sizes,
                f"{len(case.days):,}",
                money.shown(uplift_usd[case.name]),
            ]
        )
    caption = (
        "The cases by their uplift. This is not an investment ranking, as a larger battery also "
        "costs more."
    )
    return Table(
        caption, ["Case", "Policy", "MW", "MWh", "Days", f"Uplift ({money.symbol})"], rows, 2
    )


def _revenue(findings: Findings) -> Table:
    case, money = findings.case, _money(findings.case)
    policies = case.compared if findings.site.farm_mw else [case.lead_policy]

    def row(label: str, total: str, sign: int, unit: Money) -> list[str]:
        sums = [sign * by_day(case, policy, total).sum() for policy in policies]
        return [label, *map(unit.shown, [*sums, *np.diff(sums)])]

    rows = [row(label, total, -1, money) for total, label in findings.parts.items()]
    rows += [row("Net revenue", COST, -1, money), ["Energy (MWh)"]]
    energies = {
        "total_export_mwh": "Exports",
        "total_import_mwh": "Imports",
        "total_spill_mwh": "Curtailment",
    }
    energies["total_discharge_mwh"] = "Discharge"
    if findings.site.settlement == IMBALANCE:
        energies |= {"total_short_mwh": "Delivered below the position"}
        energies |= {"total_long_mwh": "Delivered above the position"}
    energies["total_reserve_mwh"] = "Reserve held (MW-hours)"
    rows += [
        row(label, total, 1, Money(1.0, ""))
        for total, label in energies.items()
        if case.runs[total].max() > 0
    ]
    header = (
        ["", "Without batteries", "With batteries", "Change"] if policies[1:] else ["", policies[0]]
    )
    caption = f"Revenue by market in {money.symbol}, over {findings.span}."
    if (
        policies[1:]
        and (avoided_mwh := uplift_by_day(case, policies[1], "total_spill_mwh").sum()) > 0.5
    ):
        caption += f" The batteries avoid {avoided_mwh:,.0f} MWh of curtailment."
    return Table(caption, header, rows if rows[-1][1:] else rows[:-1])


def _years(case: CaseResult) -> Table:
    """Show each calendar year, if the days cover more than one year's worth."""
    money, policy = _money(case), case.lead_policy
    power_kw = 1000 * float(case.of_policy(policy).battery_power_mw.sum())
    rows = []
    if case.has_saving and (case.days[-1] - case.days[0]).days > 366:
        price = by_day(case, policy, "mean_day_ahead_usd_per_mwh")
        for year, usd in uplift_by_day(case, policy).groupby(case.days.year):
            figures = (
                number(price[usd.index].mean(), 1),
                money.shown(usd.sum()),
                number(usd.sum() / power_kw, 1),
            )
            rows.append([str(year), str(len(usd)), *figures])
    header = [
        "Year",
        "Days",
        f"Mean day-ahead price\n({case.currency}/MWh)",
        f"Uplift\n({money.symbol})",
    ]
    return Table(
        "Results by calendar year, for the days traded in each.",
        [*header, f"Per kW\n({case.currency})"],
        rows,
    )


def _policies(findings: Findings) -> list[Element]:
    money, rows = _money(findings.case), []
    for case in findings.cases:
        rows += [[f"Case {case.name}"]] * (len(findings.cases) > 1)
        rows += [_policy_row(case, policy, money) for policy in case.policies if policy != BASELINE]
    header = ["Policy", f"Uplift\n({money.symbol})", "Share of\nforesight (%)"]
    header += [f"Gain over rolling\n({money.symbol})", "Weeks ahead\nof rolling", "Cycles\nper day"]
    caption = (
        "Each policy's uplift on the days that were traded. Cycles are equivalent full cycles."
    )
    if findings.case.block_count >= MIN_WEEKS_TO_COMPARE:
        caption += " The gain over rolling is paired by week, with a 95% confidence interval."
    if findings.site.settlement == IMBALANCE and findings.site.farm_mw:
        caption += " Perfect foresight also avoids all of the farm's imbalance costs."
    names = dict.fromkeys(name for case in findings.cases for name in case.policies)
    return [
        {"terms": [[name, POLICY_NOTES[name]] for name in names]},
        *tables(Table(caption, header, rows)),
    ]


def _policy_row(case: CaseResult, policy: str, money: Money) -> list[str]:
    own, against, weeks = case.of_policy(policy), "", ""
    if "rolling" in case.policies and policy not in ("rolling", FORESIGHT):
        gain_usd = case.of_policy("rolling")[COST] - own[COST]
        yearly = case.interval(case.by_seed("rolling") - case.by_seed(policy))
        total = yearly.scaled(gain_usd.size / case.samples_per_period)
        by_week = gain_usd.groupby(own.block).sum()
        is_enough = case.block_count >= MIN_WEEKS_TO_COMPARE
        against = money.shown(total.mean, total.high - total.mean if is_enough else None)
        weeks = f"{int((by_week > 0).sum())} of {by_week.size}" if is_enough else ""
    cycles = float((own.total_discharge_mwh / own.storage_capacity_mwh).sum()) * 24 / case.hours
    share = number(100 * case.share_of_foresight(policy), 1)
    return [
        policy,
        money.shown(uplift_by_day(case, policy).sum()),
        share,
        against,
        weeks,
        number(cycles, 2),
    ]


def _money(case: CaseResult) -> Money:
    """Choose thousands as the unit only if the uplift is large enough."""
    return Money.for_text(30 * uplift_by_day(case, case.lead_policy).sum(), case.currency)
