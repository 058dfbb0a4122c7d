"""The typeset report. All text reaches the template as data, so no name can act as markup."""

import json
from importlib.resources import files
from pathlib import Path
from typing import Any

import typst

from windkeep import __version__
from windkeep.evaluation.audit import TOLERANCES
from windkeep.report import tables
from windkeep.report.figures import EXHIBITS
from windkeep.report.results import Results
from windkeep.report.tables import Table

POLICY_NOTES = {
    "no_storage": "leaves the batteries idle, and manages shortage as well as it can without them",
    "myopic": "minimizes each step's cost, and gives stored energy no value",
    "forecast_only": "values stored energy as if the forecast were certain",
    "sddp_iid": "is trained on forecast errors that are independent from step to step",
    "sddp_crossing": "is trained on the crossing-state model, whose errors come in runs",
    "sddp_standard": "is sddp_crossing with a sample of the outcomes in each backward sweep",
    "sddp_importance": "is the same, with the sample steered to the dear outcomes",
    "perfect_foresight": "knows the whole day's wind, so no policy can cost less",
}
LIMITS = (
    "The papers' PJM grid and wind data are not public. These results use public stand-ins, so "
    "they test the papers' claims and not their dollar figures. Power flow is DC, the commitment "
    "is fixed a day ahead, and generators have no ramp limits in real time. Costs include fuel "
    "and all penalties, but not the start costs that every policy shares."
)
CREDITS = (
    "Wind, and the RTS-GMLC system: DOE/NREL/ALLIANCE. PGLib-OPF and PGLib-UC, where used: the "
    "IEEE PES Task Force on Benchmarks and the sources that each case names, under CC BY 4.0."
)

Block = dict[str, Any]


def typeset(title: str, results: Results, figures: Path, out: Path) -> None:
    content = {"title": title, "version": __version__, "blocks": _blocks(results, figures)}
    template: Any = files("windkeep.report").joinpath("report.typ").read_bytes()
    pdf = typst.compile(
        template,
        root=str(figures),
        sys_inputs={"content": json.dumps(content)},
        ignore_system_fonts=True,
    )
    out.write_bytes(pdf)


def _blocks(results: Results, figures: Path) -> list[Block]:
    def exhibits(section: str) -> list[Block]:
        return [
            {"figure": exhibit.file_name, "caption": exhibit.caption}
            for exhibit in EXHIBITS[section]
            if (figures / exhibit.file_name).exists()
        ]

    def table(content: Table) -> list[Block]:
        return [{"table": content._asdict()}] if content.rows else []

    def section(heading: str, *blocks: Block) -> list[Block]:
        return [{"heading": heading}, *blocks] if blocks else []

    cases = results.cases
    main_cases = cases.with_policies("no_storage") or cases.names[:1]
    other_cases = [name for name in cases.names if name not in main_cases]
    return [
        {"lead": _headline(results)},
        *table(tables.system(results)),
        {"text": f"{results.commitment.verdict} {LIMITS}"},
        *exhibits("system"),
        *section(
            "What each policy costs",
            {
                "terms": [
                    [name, POLICY_NOTES[name]] for name in results.summary.policy.values.tolist()
                ]
            },
            *(block for case in main_cases for block in table(tables.performance(results, case))),
            {"text": _checks(results)},
            *exhibits("policies"),
        ),
        *section("The paper's claims", *table(tables.claims(results))),
        *section("Other cases", *table(tables.variants(results, other_cases)), *exhibits("risk")),
        *section("Training", *table(tables.training(results)), *exhibits("training")),
        *section("The wind models", *table(tables.wind_fit(results)), *exhibits("wind")),
        *section("Data", {"text": CREDITS}),
    ]


def _checks(results: Results) -> str:
    summary = results.summary
    worst = {name: float(summary[f"fault_{name}"].max()) for name in TOLERANCES}
    verdict = "passed" if all(worst[name] <= TOLERANCES[name] for name in worst) else "FAILED"
    return (
        f"Every step of every test was checked again with bus angles, and {verdict}. The largest "
        f"errors were {worst['balance_mw']:.0e} MW in nodal balance, {worst['generator_mw']:.0e} "
        f"MW in generator limits, {worst['battery_mwh']:.0e} MWh in battery energy, and "
        f"${worst['cost_usd']:.0e} in a step's cost, which prices the flows on all lines. Per "
        f"path, no policy averaged more than {float(summary.overload_mean.max()):,.1f} MWh of "
        f"overload, or {float(summary.overlap_mean.max()):,.1f} MWh of charging and discharging "
        "at once."
    )


def _headline(results: Results) -> str:
    policy = results.lead_policy
    days = results.summary.sel(case=results.case, test_set="historical").mean("seed")
    cost, shortage = (
        float(days[name].sel(policy=policy)) for name in ("cost_mean", "shortage_mean")
    )
    text = (
        f"On {float(days.paths.max()):.0f} held-out days of real forecast errors, {policy} costs "
        f"${cost:,.0f} on average, with {shortage:,.1f} MWh of shortage."
    )
    if saved := tables.saving(results, results.case, policy, "historical"):
        text += (
            f" That is ${abs(saved.mean):,.0f} ± {saved.high - saved.mean:,.0f} "
            f"{'less' if saved.mean >= 0 else 'more'} than without storage, where the shortage is "
            f"{float(days.shortage_mean.sel(policy='no_storage')):,.1f} MWh."
        )
    return text
