"""The paper's table with ours beside it, and what our samplers drew."""

import xarray as xr

from windkeep.papers.durante.claims import ROUNDING_MWH, percent_beyond
from windkeep.papers.durante.measures import MEASURES
from windkeep.papers.durante.published import CROSSING, IMPORTANCE, ONE_SIDED, STANDARD, TABLE
from windkeep.report.document import Table, number
from windkeep.report.grid.cases import COST, THRESHOLD, Cases, Side


def main_table(cases: Cases) -> Table:
    rows = []
    names = cases.with_policies(STANDARD) or cases.names[:1]
    for threshold_mwh in dict.fromkeys(cases.get(name, THRESHOLD) for name in names):
        own = [name for name in names if cases.get(name, THRESHOLD) == threshold_mwh]
        rows.append([f"A threshold of {threshold_mwh:,g} MWh"])
        published = {policy: row for (mwh, policy), row in TABLE.items() if mwh == threshold_mwh}
        for policy in [*published, ONE_SIDED] if published else cases.get(own[0], "policies"):
            block = (
                [["the paper", "", *map(number, published[policy])]] if policy in published else []
            )
            block += [
                _ours(cases, (name, policy)) for name in own if name in cases.with_policies(policy)
            ]
            rows += [["" if place else policy, *row] for place, row in enumerate(block)]
    header = ["Policy", "Case", "Itera-\ntions", "Time\n(s)"]
    for name, unit in (("Cost", "$k"), ("Shortage", "MWh")):
        header += [f"{title}\n({unit})" for title in (name, "SD", "Worst")]
    caption = (
        "The paper's table, with ours beside it. Our figures are means over all days and seeds, on "
        "each case's first test set. Worst is the expected maximum over 50 paths. The systems "
        "differ, so compare the order of the policies and not the levels."
    )
    return Table(caption, header, rows, text_columns=2, wide_column=1)


def _ours(cases: Cases, side: Side) -> list[str]:
    cells = [number(cases.mean(side, "iterations")), number(cases.mean(side, "train_seconds"), 1)]
    for measure in MEASURES:
        value = cases.each(side, measure.total, measure.statistic).mean()
        cells.append(number(value / 1e3) if measure.total == COST else number(value, 1))
    return [side[0], *cells]


def samplers(cases: Cases) -> Table:
    rows = []
    for name in cases.with_policies(CROSSING, STANDARD):
        bound_usd = cases.each((name, CROSSING), "first_stage_value")
        for policy in (CROSSING, STANDARD, IMPORTANCE, ONE_SIDED):
            if name in cases.with_policies(policy):
                side = name, policy
                drift = (cases.each(side, "first_stage_value") / bound_usd - 1).mean()
                numbers = [
                    number(cases.mean(side, "solves") / 1e3),
                    number(cases.mean(side, "proposal_distance"), 2),
                    number(cases.mean(side, "proposal_shift"), 2),
                    number(100 * drift, 1) if policy != CROSSING else "",
                    number(percent_beyond(cases, side, -ROUNDING_MWH).mean),
                ]
                rows.append([name if policy == CROSSING else "", policy, *numbers])
    header = ["Case", "Policy", "LPs\n(thousand)", "Proposal\ndistance", "Shift\n(SD)"]
    header += ["Drift\n(%)", "Paths that reach\nthe threshold (%)"]
    caption = (
        "Sampler diagnostics. The distance is the total variation from the true distribution, and "
        "a shift below zero is toward low wind. The drift is the first-stage value's excess over "
        "the unsampled bound, both at the end of training. LP counts include gap estimation."
    )
    return Table(caption, header, rows, text_columns=2, wide_column=1)


def tables(summary: xr.Dataset) -> list[Table]:
    cases = Cases(summary)
    return [main_table(cases), samplers(cases)]
