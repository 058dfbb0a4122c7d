"""What the report of a grid study holds, in order."""

from pathlib import Path

from windkeep.evaluation.schedule import BatterySchedule
from windkeep.report.backtest.contents import backtest_contents
from windkeep.report.backtest.results import Backtests
from windkeep.report.checks import audit_verdict
from windkeep.report.document import Block, section, tables
from windkeep.report.exhibits import drawn
from windkeep.report.grid import tables as own
from windkeep.report.grid.figures import EXHIBITS
from windkeep.report.grid.headline import headline
from windkeep.report.grid.results import Results
from windkeep.report.schedule import schedule_section
from windkeep.study.grid.recipes import RECIPES

LIMITS = (
    "Power flow is DC, and the commitment is made a day ahead without storage. Idle units start "
    "within the day, and ramps are limited, only in cases that ask for it. Costs include fuel and "
    "all penalties, but not the commitment's start costs, which every policy shares."
)
CREDITS = (
    "RTS-GMLC and its wind, where used: DOE/NREL/ALLIANCE. PGLib-OPF and PGLib-UC: the "
    "IEEE PES Task Force on Benchmarks and the sources that each case names, under CC BY 4.0."
)


def contents(
    backtests: Backtests | None,
    schedule: BatterySchedule,
    results: Results | None,
    figures: Path,
    of_paper: list[Block],
) -> list[Block]:
    """Real days come first, if there are any."""
    planned, blocks = schedule_section(schedule, figures), []
    if backtests:
        blocks += [*backtest_contents(backtests, figures), *planned]
    if results and backtests:
        blocks += section("One day under many winds", *_opening(results, figures))
    elif results:
        blocks += [*_opening(results, figures), *planned]
    if results:
        blocks += _details(results, figures, of_paper)
    return [*blocks, *section("Limits and data", {"text": LIMITS}, {"text": CREDITS})]


def _opening(results: Results, figures: Path) -> list[Block]:
    return [
        *headline(results),
        *tables(own.system(results)),
        {"text": results.commitment.verdict},
        *drawn(EXHIBITS["system"], figures),
    ]


def _details(results: Results, figures: Path, of_paper: list[Block]) -> list[Block]:
    cases, fit = results.cases, results.wind_fit
    shown = {part: drawn(exhibits, figures) for part, exhibits in EXHIBITS.items()}
    main_cases = list(dict.fromkeys([results.case, *cases.with_policies("no_storage")]))
    other_cases = [name for name in cases.names if name not in main_cases]
    policies = [[name, RECIPES[name].note] for name in results.summary.policy.values.tolist()]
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
    text += " The lower bounds and perfect_foresight are relaxations that may"
    if by_foresight_mwh >= 0.05:
        return f"{text}, and perfect_foresight did for up to {by_foresight_mwh:,.1f} MWh a path."
    return f"{text}."
