"""What the report of a grid study holds, in order."""

from pathlib import Path

from windkeep.evaluation.audit import TOLERANCES
from windkeep.report.document import Block, section, tables
from windkeep.report.exhibits import drawn
from windkeep.report.grid import tables as own
from windkeep.report.grid.figures import EXHIBITS
from windkeep.report.grid.headline import headline
from windkeep.report.grid.results import Results
from windkeep.study.grid.recipes import RECIPES

LIMITS = (
    "Power flow is DC, the commitment is fixed a day ahead, and ramps are limited only in cases "
    "that ask for it. Costs include fuel and all penalties, but not the start costs that every "
    "policy shares."
)
CREDITS = (
    "RTS-GMLC and its wind, where used: DOE/NREL/ALLIANCE. PGLib-OPF and PGLib-UC: the "
    "IEEE PES Task Force on Benchmarks and the sources that each case names, under CC BY 4.0."
)


def contents(results: Results, figures: Path, of_paper: list[Block]) -> list[Block]:
    cases, fit = results.cases, results.wind_fit
    shown = {part: drawn(exhibits, figures) for part, exhibits in EXHIBITS.items()}
    main_cases = list(dict.fromkeys([results.case, *cases.with_policies("no_storage")]))
    other_cases = [name for name in cases.names if name not in main_cases]
    policies = [[name, RECIPES[name].note] for name in results.summary.policy.values.tolist()]
    wind_tables = tables(own.wind_fit(fit)) if fit else []
    return [
        *headline(results),
        *tables(own.system(results)),
        {"text": f"{results.commitment.verdict} {LIMITS}"},
        *shown["system"],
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
        *section("Data", {"text": CREDITS}),
    ]


def _checks(results: Results) -> str:
    summary = results.summary
    worst = {name: float(summary[f"fault_{name}"].max()) for name in TOLERANCES}
    shown = {name: f"{error:.0e}" if error else "0" for name, error in worst.items()}
    verdict = "passed" if all(worst[name] <= TOLERANCES[name] for name in worst) else "FAILED"
    return (
        f"Every step of every test was checked again with bus angles, and {verdict}. The largest "
        f"errors were {shown['balance_mw']} MW in nodal balance, {shown['generator_mw']} "
        f"MW in generator limits, {shown['ramp_mw']} MW in ramp limits, "
        f"{shown['battery_mwh']} MWh in battery energy, and "
        f"${shown['cost_usd']} in a step's cost, which prices the flows on all lines. Per "
        f"path, no policy averaged more than {float(summary.overload_mean.max()):,.1f} MWh of "
        f"overload. {_overlap(results)}"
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
