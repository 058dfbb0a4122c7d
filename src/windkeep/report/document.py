"""The typeset report. All text reaches the template as data, so no name can act as markup."""

import json
from importlib.resources import files
from pathlib import Path
from typing import Any

import typst

from windkeep import __version__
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

    summary = results.summary
    overlap_mwh = float(summary.overlap_mean.max())
    return [
        {"lead": _headline(results)},
        *table(tables.system(results)),
        {"text": f"{results.commitment.verdict} {LIMITS}"},
        *section(
            "What each policy costs",
            {"terms": [[name, POLICY_NOTES[name]] for name in summary.policy.values.tolist()]},
            *(
                block
                for case in summary.case.values
                for block in table(tables.performance(results, case))
            ),
            {
                "text": "A linear model lets a battery charge and discharge at once. No policy "
                f"did so for more than {overlap_mwh:,.1f} MWh per path, on average."
            },
            *exhibits("policies"),
        ),
        *section("The paper's claims", *table(tables.claims(results))),
        *section("Training", *table(tables.training(results)), *exhibits("training")),
        *section("The wind models", *table(tables.wind_fit(results)), *exhibits("wind")),
        *section("Data", {"text": CREDITS}),
    ]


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
