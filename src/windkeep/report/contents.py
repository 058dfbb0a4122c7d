"""Assemble the contents of a grid study's report, in order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from windkeep.evaluation.schedule import BatterySchedule
from windkeep.evaluation.sizing import Confirmation
from windkeep.grid.system import Markets
from windkeep.report import backtest, finance
from windkeep.report.audit import audit_verdict, on_overlap
from windkeep.report.case import CaseResult
from windkeep.report.document import Element, section, tables
from windkeep.report.exhibits import Exhibit, drawn
from windkeep.report.grid import tables as grid_tables
from windkeep.report.grid.figures import EXHIBITS
from windkeep.report.grid.results import HorizonResults
from windkeep.report.headline import headline, policy_elements
from windkeep.report.planning import planning_elements, yearly_gaps_usd
from windkeep.report.ranking import RANKING, Ranking, ranking_elements
from windkeep.report.schedule import SCHEDULE, Planned, schedule_section
from windkeep.report.sizing import figures as sizing_figures
from windkeep.report.sizing.contents import sizing_contents, whose_batteries
from windkeep.report.sizing.figures import Sizings
from windkeep.settings.system import CommitmentSettings
from windkeep.study.grid.specs import POLICY_SPECS
from windkeep.text import counted

START_RULES = {
    "cold": "all as cold starts",
    "by_downtime": "as hot, warm or cold starts by downtime, where the data give such costs",
    "hot": "all as hot starts, where the data give such costs",
}
CREDITS = (
    "RTS-GMLC and its wind, where used: DOE/NREL/ALLIANCE. PGLib-OPF and PGLib-UC: the "
    "IEEE PES Task Force on Benchmarks and the sources that each case names, under CC BY 4.0."
)
ACCOUNTS = (
    "State of charge and unit states carry over midnight, and are reset each week. Every day is "
    "out-of-sample for its wind model. End-of-horizon targets guide the policies but are not "
    "charged: each day instead pays for its net use of stored energy, at one price per week. The "
    "shortage threshold applies per day."
)


@dataclass(frozen=True)
class Findings:
    """The inputs of a grid study's report. Nothing here reads a user's file."""

    summary: xr.Dataset
    days: xr.Dataset | None
    cases: Sequence[CaseResult]  # each on its most realistic test, lead case first
    horizon: HorizonResults | None  # of the first case that is tested on paths
    schedule: BatterySchedule
    confirmations: Sequence[Confirmation]
    markets: Markets  # of the lead case
    is_of_paper: bool

    @property
    def backtests(self) -> list[CaseResult]:
        return [case for case in self.cases if case.is_yearly]

    @property
    def sizings(self) -> Sizings | None:
        return Sizings(self.confirmations, self.markets.currency) if self.confirmations else None

    @cached_property
    def ranking(self) -> Ranking | None:
        """The cases ranked by saving. Sized cases are not ranked, as savings exclude capex."""
        return None if self.sizings else Ranking.of(self.cases, self.is_of_paper)

    @property
    def has_batteries(self) -> bool:
        return bool(len(self.schedule.battery))

    @property
    def is_of_a_grid(self) -> bool:
        """True if the lead case gets the pages on a grid's costs, lines and training."""
        return self.has_batteries and not self.cases[0].is_merchant


def exhibits(findings: Findings, prices: pd.Series | None) -> list[tuple[Sequence[Exhibit], Any]]:
    """List the figures, each with what it is drawn from. `prices` are the lead backtest's."""
    drawn_from: list[tuple[Sequence[Exhibit], Any]] = [
        (sizing_figures.EXHIBITS, findings.sizings),
        ([RANKING], findings.ranking),
    ]
    if findings.has_batteries:
        drawn_from.append(([SCHEDULE], Planned(findings.schedule, findings.markets.currency)))
    if findings.is_of_a_grid:
        drawn_from.append(([backtest.OVER_TIME, backtest.SHARES], findings.backtests or None))
        drawn_from.append((list(chain(*EXHIBITS.values())), findings.horizon))
    elif findings.has_batteries and prices is not None:
        drawn_from.append(([backtest.REVENUE], backtest.PricedDays(findings.cases[0], prices)))
    return [(figures, source) for figures, source in drawn_from if source is not None]


def contents(findings: Findings, figures: Path, of_paper: list[Element]) -> list[Element]:
    """Return the report: the sizing, a paper's claims or the ranking, and then the lead case."""
    opening, lead, ranking = [], findings.cases[0], findings.ranking
    opens_with_paper = findings.is_of_paper and bool(of_paper) and not findings.sizings
    running = _running(findings, figures, [] if opens_with_paper else of_paper)
    in_detail = {"heading": f"The case {lead.name} in detail"}
    if sizings := findings.sizings:
        settings = {case.name: case.settings for case in findings.cases}
        opening += sizing_contents(sizings, settings, figures)
        if findings.has_batteries:
            heading = f"Running the batteries of the case {lead.name}"
            opening += section(heading, {"text": whose_batteries(sizings.cases, lead.name)})
            # Their saving differs from the sizing's, and must not look like the main result.
            running = [{"text": one["lead"]} if "lead" in one else one for one in running]
    elif opens_with_paper:
        opening += [*of_paper, in_detail]
    elif ranking and ranking.is_the_answer:
        opening += [*ranking_elements(ranking, figures), in_detail]
    if ranking and not ranking.is_the_answer:
        running += section("Comparison of the cases", *ranking_elements(ranking, figures))
    if by_npv := finance.ranked(finance.appraisals(findings.cases, findings.confirmations)):
        # A case that saves most need not be worth most, so only the NPV may give the answer.
        if ranking and ranking.is_the_answer and not opens_with_paper:
            opening = [{"text": one["lead"]} if "lead" in one else one for one in opening]
        opening = [{"lead": finance.verdict(by_npv)}, *finance.ranking_table(by_npv), *opening]
        running += section("The investment case", *finance.details(by_npv[0]))
    has_grid = not lead.is_merchant or findings.summary.bus_count.max() > 1
    notes = [_limits(lead), CREDITS] if has_grid else [CREDITS]
    small_print = [{"text": note, "is_small": True} for note in notes]
    return [*opening, *running, *section("Limits and data", *small_print)]


def _limits(case: CaseResult) -> str:
    return (
        f"Power flow is DC. In the case {case.name}, {_on_commitment(case.commitment)} Intraday "
        "starts of offline units and ramp limits apply only in cases that enable them. The cost of "
        "an intraday start is included in the unit's fuel cost."
    )


def _on_commitment(commitment: CommitmentSettings) -> str:
    if commitment.all_on:
        return "all units are on throughout."
    if commitment.schedule:
        text = "the unit commitment is fixed by a table."
    else:
        planned = "with" if commitment.with_storage else "without"
        text = f"the unit commitment is made a day ahead, {planned} the batteries."
    if hours := commitment.lookahead_hours:
        text += (
            f" It has a look-ahead of {counted(hours, 'hour')}, which repeats the load "
            "and solar output and uses the last wind forecast."
        )
    if commitment.pays_starts:
        return f"{text} Its start-up costs are included, {START_RULES[commitment.start_costs]}."
    return f"{text} Its start-up costs are the same for every policy, and are excluded."


def _running(findings: Findings, figures: Path, of_paper: list[Element]) -> list[Element]:
    """Return the sections on how the lead case's batteries are operated."""
    lead = findings.cases[0]
    if not findings.has_batteries:
        return [{"text": _on_prices(findings, lead)}] if lead.has_prices else []
    if findings.is_of_a_grid:
        return _of_a_grid(findings, figures, of_paper)
    checks = f"{audit_verdict(findings.summary, lead.currency)} {on_overlap(findings.summary)}"
    return [
        *_headline(findings, lead),
        *drawn([backtest.REVENUE], figures),
        *section("The policies", *policy_elements([lead]), {"text": checks}),
        *schedule_section(findings.schedule, figures),
    ]


def _of_a_grid(findings: Findings, figures: Path, of_paper: list[Element]) -> list[Element]:
    """Return a grid's sections. Any backtest leads, or else the schedule for a user's forecast."""
    horizon, schedule = findings.horizon, schedule_section(findings.schedule, figures)
    backtested = _backtest_sections(findings, figures) if findings.backtests else []
    if horizon is None:
        return [*backtested, *schedule]
    case = CaseResult.of(horizon.case, findings.summary, None, on_paths=True)
    whose = " This refers to the grid without batteries." if case.commitment.with_storage else ""
    one_day = [
        *_headline(findings, case),
        *planning_elements(case, (horizon.commitment.gap_usd, horizon.planned_gap_usd)),
        *tables(grid_tables.system(horizon)),
        {"text": horizon.commitment.verdict + whose},
        *drawn(EXHIBITS["system"], figures),
    ]
    if backtested:
        opening = [*backtested, *schedule, *section("One day under many wind scenarios", *one_day)]
    elif case.settings.get("schedule_first") or case.settings["wind"].get("forecast"):
        opening = schedule_section(findings.schedule, figures, is_the_answer=True)
        opening += section("What storage saves on that day", *one_day)
    else:
        opening = [*one_day, *schedule]
    return [*opening, *_details(horizon, case.currency, figures, of_paper)]


def _headline(findings: Findings, case: CaseResult) -> list[Element]:
    return headline(case, len(findings.cases) > 1, _on_prices(findings, case))


def _on_prices(findings: Findings, case: CaseResult) -> str:
    if not case.has_prices:
        return ""
    text = (
        "Prices are assumed to be known a day ahead and unaffected by these trades. For real-time "
        f"prices, this overstates what a battery can earn. {findings.markets.note}"
    )
    if case.runs.farm_count.max() and not case.settings["wind"]["data"]:
        text += (
            " The wind is RTS-GMLC's, shifted to the dates of the prices, so the two are unrelated."
        )
    if findings.is_of_paper and case.currency != "$":
        text += f" In the comparisons with the paper, $ stands for {case.currency}."
    return text


def _backtest_sections(findings: Findings, figures: Path) -> list[Element]:
    assert findings.days is not None
    case = findings.backtests[0]
    lines = tables(backtest.congested_lines(case)) or [{"text": "No line is congested."}]
    return [
        *_headline(findings, case),
        *planning_elements(case, yearly_gaps_usd(case)),
        *drawn([backtest.OVER_TIME], figures),
        *section(
            "The policies in the backtest",
            *policy_elements(findings.backtests),
            *drawn([backtest.SHARES], figures),
            *tables(backtest.worst_days(case)),
            {"text": f"{ACCOUNTS} {audit_verdict(findings.days, case.currency)}"},
        ),
        *section("The batteries and the lines", *tables(backtest.batteries(case)), *lines),
    ]


def _details(
    results: HorizonResults, currency: str, figures: Path, of_paper: list[Element]
) -> list[Element]:
    cases, fit, summary = results.cases, results.wind_fit, results.summary
    shown = {part: drawn(exhibits, figures) for part, exhibits in EXHIBITS.items()}
    main_cases = list(dict.fromkeys([results.case, *cases.with_policies("no_storage")]))
    variants = grid_tables.variants(
        results, [name for name in cases.names if name not in main_cases]
    )
    policies = [[name, POLICY_SPECS[name].note] for name in summary.policy.values.tolist()]
    wind_tables = tables(grid_tables.wind_fit(fit)) if fit else []
    checks = (
        f"{audit_verdict(summary, currency)} No policy averaged more than "
        f"{float(summary.overload_mean.max()):,.1f} MWh of line overload per path. "
        f"{on_overlap(summary)}"
    )
    if any(case["testing"].get("audited_paths") for case in cases.settings.values()):
        checks += " Cases that set testing.audited_paths were checked on those paths only."
    return [
        *section(
            "What each policy costs",
            {"terms": policies},
            *tables(*(grid_tables.performance(results, case) for case in main_cases)),
            {"text": checks},
            *shown["policies"],
        ),
        *of_paper,
        *section("Other cases", *tables(variants), *shown["risk"]),
        *section("Training", *tables(grid_tables.training(results)), *shown["training"]),
        *section("The wind models", *wind_tables, *shown["wind"]),
    ]
