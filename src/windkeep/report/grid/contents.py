"""What the report of a grid study holds, in order."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from windkeep.report.backtest import figures as backtest_figures
from windkeep.report.backtest.contents import backtest_contents
from windkeep.report.checks import audit_verdict
from windkeep.report.document import Element, section, tables
from windkeep.report.exhibits import Exhibit, drawn
from windkeep.report.grid import tables as own
from windkeep.report.grid.figures import EXHIBITS
from windkeep.report.grid.findings import Findings
from windkeep.report.grid.headline import headline
from windkeep.report.grid.results import Results
from windkeep.report.market import REVENUE, market_contents, on_prices
from windkeep.report.ranking import RANKING, ranking_blocks
from windkeep.report.schedule import SCHEDULE, Planned, schedule_section
from windkeep.report.sizing import figures as sizing_figures
from windkeep.report.sizing.contents import sizing_contents, whose_batteries
from windkeep.study.grid.specs import POLICY_SPECS

LIMITS = (
    "Power flow is DC, and the commitment is made a day ahead without storage. Idle units start "
    "within the day, and ramps are limited, only in cases that ask for it. Costs include fuel and "
    "all penalties, but not the commitment's start costs, which every policy shares."
)
CREDITS = (
    "RTS-GMLC and its wind, where used: DOE/NREL/ALLIANCE. PGLib-OPF and PGLib-UC: the "
    "IEEE PES Task Force on Benchmarks and the sources that each case names, under CC BY 4.0."
)


def exhibits(findings: Findings) -> list[tuple[Sequence[Exhibit], Any]]:
    """The figures, each with what it is drawn from."""
    drawn_from: list[tuple[Sequence[Exhibit], Any]] = [
        (sizing_figures.EXHIBITS, findings.sizings),
        ([RANKING], findings.ranking),
    ]
    if findings.has_batteries:
        drawn_from.append(([SCHEDULE], Planned(findings.schedule, findings.currency)))
    if findings.has_batteries and findings.trading:
        drawn_from.append(([REVENUE], findings.trading))
    if findings.is_of_a_grid:
        drawn_from.append((backtest_figures.EXHIBITS, findings.backtests))
        drawn_from.append((list(chain(*EXHIBITS.values())), findings.results))
    return [(figures, source) for figures, source in drawn_from if source is not None]


def contents(findings: Findings, figures: Path, of_paper: list[Element]) -> list[Element]:
    """What to build comes first, or a paper's claims, or the ranking; and then the lead case."""
    blocks, lead, ranking = [], findings.trials[0], findings.ranking
    opens_with_paper = findings.is_of_paper and bool(of_paper) and not findings.sizings
    running = _running(findings, figures, [] if opens_with_paper else of_paper)
    in_detail = {"heading": f"The case {lead.case} in detail"}
    if sizings := findings.sizings:
        settings = {trial.case: trial.settings for trial in findings.trials}
        blocks += sizing_contents(sizings, settings, figures)
        if findings.has_batteries:
            heading = f"Running the batteries of the case {lead.case}"
            blocks += section(heading, {"text": whose_batteries(sizings.cases, lead.case)})
            # Their saving is not that of the choice, and must not look like the answer.
            running = [{"text": one["lead"]} if "lead" in one else one for one in running]
    elif opens_with_paper:
        blocks += [*of_paper, in_detail]
    elif ranking and ranking.is_the_answer:
        blocks += [*ranking_blocks(ranking, figures), in_detail]
    if ranking and not ranking.is_the_answer:
        running += section("The cases side by side", *ranking_blocks(ranking, figures))
    limits = [] if findings.trading and findings.trading.is_alone else [{"text": LIMITS}]
    return [*blocks, *running, *section("Limits and data", *limits, {"text": CREDITS})]


def _running(findings: Findings, figures: Path, of_paper: list[Element]) -> list[Element]:
    """The lead case's batteries at work."""
    if not findings.has_batteries:
        return [{"text": on_prices(findings.markets)}] if findings.markets else []
    if trading := findings.trading:
        return [
            *market_contents(trading, findings.markets, figures),
            {"text": audit_verdict(findings.summary, findings.currency)},
            *schedule_section(findings.schedule, figures),
        ]
    return _of_a_grid(findings, figures, of_paper)


def _of_a_grid(findings: Findings, figures: Path, of_paper: list[Element]) -> list[Element]:
    """Real days come first, if there are any; or else the schedule for a forecast of its own."""
    backtests, results, blocks = findings.backtests, findings.results, []
    if backtests:
        planned = schedule_section(findings.schedule, figures, advised=backtests.lead.lead_policy)
        blocks += [*backtest_contents(backtests, figures), *planned]
    if results and backtests:
        blocks += section("One day under many winds", *_opening(results, figures))
    elif results and results.settings["wind"].get("forecast"):
        blocks += schedule_section(findings.schedule, figures, is_the_answer=True)
        blocks += section("What storage saves on that day", *_opening(results, figures))
    elif results:
        blocks += [*_opening(results, figures), *schedule_section(findings.schedule, figures)]
    if results:
        blocks += _details(results, figures, of_paper)
    if findings.markets:
        text = on_prices(findings.markets)
        if findings.currency != "$":
            text += f" Every $ in this report stands for {findings.currency}."
        blocks.insert(1, {"text": text})
    return blocks


def _opening(results: Results, figures: Path) -> list[Element]:
    return [
        *headline(results),
        *tables(own.system(results)),
        {"text": results.commitment.verdict},
        *drawn(EXHIBITS["system"], figures),
    ]


def _details(results: Results, figures: Path, of_paper: list[Element]) -> list[Element]:
    cases, fit = results.cases, results.wind_fit
    shown = {part: drawn(exhibits, figures) for part, exhibits in EXHIBITS.items()}
    main_cases = list(dict.fromkeys([results.case, *cases.with_policies("no_storage")]))
    other_cases = [name for name in cases.names if name not in main_cases]
    policies = [[name, POLICY_SPECS[name].note] for name in results.summary.policy.values.tolist()]
    wind_tables = tables(own.wind_fit(fit)) if fit else []
    return [
        *section(
            "What each policy costs",
            {"terms": policies},
            *tables(*(own.performance(results, case) for case in main_cases)),
            {"text": _checks(results)},
            *shown["policies"],
        ),
        *of_paper,
        *section("Other cases", *tables(own.variants(results, other_cases)), *shown["risk"]),
        *section("Training", *tables(own.training(results)), *shown["training"]),
        *section("The wind models", *wind_tables, *shown["wind"]),
    ]


def _checks(results: Results) -> str:
    overload_mwh = float(results.summary.overload_mean.max())
    return (
        f"{audit_verdict(results.summary)} Per path, no policy averaged more than "
        f"{overload_mwh:,.1f} MWh of overload. {_overlap(results)}"
    )


def _overlap(results: Results) -> str:
    overlap_mwh = results.summary.overlap_mean
    is_relaxed = overlap_mwh.policy == "perfect_foresight"
    by_policies_mwh = float(overlap_mwh.where(~is_relaxed).fillna(0).max())
    by_foresight_mwh = float(overlap_mwh.where(is_relaxed).fillna(0).max())
    text = "No policy charged and discharged a battery at once."
    if by_policies_mwh:
        text = f"A policy charged and discharged at once, for {by_policies_mwh:.3g} MWh a path."
    if by_foresight_mwh >= 0.05:
        text += f" perfect_foresight may, and did for up to {by_foresight_mwh:,.1f} MWh a path."
    return text
