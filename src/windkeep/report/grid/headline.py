"""The top of page 1: what storage saves, against what, on which days, and made of what."""

import pandas as pd
import xarray as xr

from windkeep.evaluation.summary import BASELINE, COST_PARTS, PENALTIES
from windkeep.report.costs import on_shortage, part_labels
from windkeep.report.document import Element, Table, number, tables
from windkeep.report.grid.cases import PROCESS
from windkeep.report.grid.results import Results
from windkeep.report.grid.tables import saving


def headline(results: Results) -> list[Element]:
    test_set = list(results.test_sets)[-1]
    runs = results.summary.sel(case=results.case, test_set=test_set)
    return [
        {"lead": _answer(results, runs, test_set)},
        {"text": _test_days(results, runs, test_set)},
        *tables(_split(results, runs)),
    ]


def _answer(results: Results, runs: xr.Dataset, test_set: str) -> str:
    policy = results.lead_policy
    own = runs.sel(policy=policy)
    text = f"In the case {results.case}, " if len(results.cases.study["cases"]) > 1 else ""
    text += f"{policy} costs {_outcome(own)}."
    saved = saving(results, results.case, policy, test_set)
    if not saved:
        return text
    baseline = runs.sel(policy=BASELINE)
    median_usd = float((baseline.total_cost_usd - own.total_cost_usd).median())
    text += (
        f" The same grid with no battery costs {_outcome(baseline)}. So storage "
        f"{_saves(saved.mean)} ± {saved.high - saved.mean:,.0f} on average, and "
        f"{_saves(median_usd)} at the median."
    )
    avoided_usd = sum(float((baseline[name] - own[name]).mean()) for name in PENALTIES)
    if saved.mean > 0 and avoided_usd > 0.1 * saved.mean:
        text += (
            f" Penalties avoided come to ${avoided_usd:,.0f} on average, and are worth only as "
            "much as the prices set for them."
        )
    shortage_usd = float((baseline.shortage_cost_mean - own.shortage_cost_mean).mean())
    return text + on_shortage(results.settings, saved.mean, shortage_usd)


def _saves(usd: float) -> str:
    return f"saves ${usd:z,.0f}" if round(usd) >= 0 else f"adds ${-usd:,.0f}"


def _outcome(run: xr.Dataset) -> str:
    cost_usd, shortage_mwh = float(run.cost_mean.mean()), float(run.shortage_mean.mean())
    return f"${cost_usd:z,.0f} on average, with {shortage_mwh:z,.1f} MWh of shortage"


def _test_days(results: Results, runs: xr.Dataset, test_set: str) -> str:
    system, count = results.system, int(runs.paths.max())
    horizon = (
        f"the same {len(system.time) * system.step_hours:g} hours from "
        f"{pd.Timestamp(system.time[0]):%Y-%m-%d %H:%M} UTC, with one forecast, load and commitment"
    )
    errors = "the real forecast errors of another day, which training never saw"
    if test_set == "model":
        errors = f"errors drawn from the wind process {results.cases.get(results.case, PROCESS)}"
    return (
        f"These figures are from {count:,} test paths, which are not {count:,} different days. "
        f"Each is {horizon}, under {errors}. They do not add up to a year. A ± spans a "
        "95% interval."
    )


def _split(results: Results, runs: xr.Dataset) -> Table:
    policies = [results.lead_policy]
    if BASELINE in results.policies and BASELINE not in policies:
        policies.insert(0, BASELINE)
    labels, rows = part_labels(results.settings["penalties"]), []
    for name in [*COST_PARTS, "cost_mean"]:
        usd = [float(runs[name].sel(policy=policy).mean()) for policy in policies]
        if len(usd) > 1:
            usd.append(usd[0] - usd[1])
        rows.append([*labels[name], *map(number, usd)])
    header = ["Part", "Priced at", *(f"{policy} ($)" for policy in policies)]
    if len(policies) > 1:
        header.append("Saving ($)")
    return Table("What the mean cost is made of.", header, rows, text_columns=2, wide_column=1)
