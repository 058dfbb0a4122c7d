"""The paper's tables, from our results."""

import numpy as np
import xarray as xr

from windkeep.evaluation.statistics import mean_of, sd_of
from windkeep.papers.zephyr.claims import ITERATIONS, network_cases, sdp_pairs
from windkeep.report.document import Table, number
from windkeep.report.grid.cases import COST, Cases, Side

# The paper's Table 4: seconds by buses, for each of these batteries and farms.
PAPER_SIZES = [(1, 1), (5, 1), (5, 5), (10, 5), (20, 10)]
PAPER_SECONDS = {
    30: [1230, 1583, 1324],
    57: [1388, 1454, 1396, 1598],
    89: [1571, 1710, 1575, 1737],
    118: [2399, 2445, 2454, 2180, 2248],
    300: [4159, 4235, 4570, 4618, 5036],
}
# Its Tables 1 and 2, by SDDP's iterations: seconds, and the min, max, mean and SD of cost.
PAPER_RUNS = {
    4: {
        "sddp": (499, 78_622, 162_215, 126_873, 21_813),
        "sdp": (13_038, 75_393, 161_872, 125_968, 22_922),
    },
    10: {
        "sddp": (1_876, 88_691, 164_333, 134_267, 19_211),
        "sdp": (12_727, 85_882, 164_333, 133_981, 19_658),
    },
}
# Its Table 3, by buses: generators, lines, and the generators' capacity in MW.
PAPER_NETWORKS = {
    30: (6, 41, 335),
    57: (7, 80, 1_976),
    89: (12, 210, 9_921),
    118: (54, 186, 9_966),
    300: (69, 411, 32_678),
}


def against_sdp(cases: Cases) -> Table:
    rows, pairs = [], sdp_pairs(cases)
    for iterations in sorted({cases.get(name, ITERATIONS) for name, _ in pairs}):
        rows.append([f"SDDP after {iterations} iterations, against dynamic programming"])
        for policy, figures in PAPER_RUNS.get(iterations, {}).items():
            rows.append(
                ["the paper", policy, "", number(figures[0]), "", *map(number, figures[1:])]
            )
        for name, rival in pairs:
            if cases.get(name, ITERATIONS) == iterations:
                rows += [_costs(cases, side) for side in ((name, "sddp"), (rival, "sdp"))]
    header = [
        "Case",
        "Method",
        "Runs",
        "Time (s)",
        "LPs",
        "Min ($)",
        "Max ($)",
        "Mean ($)",
        "SD ($)",
    ]
    caption = (
        "The paper's Tables 1 and 2, with ours beside them: time, and cost on common test paths. "
        "Our figures are means over the runs."
    )
    return Table(caption, header, rows, text_columns=2)


def _costs(cases: Cases, side: Side) -> list[str]:
    costs_usd = [cases.each(side, COST, own).mean() for own in (np.min, np.max, mean_of, sd_of)]
    effort = [number(cases.mean(side, "train_seconds"), 1), number(cases.mean(side, "solves"))]
    return [*side, str(len(cases.each(side))), *effort, *map(number, costs_usd)]


def networks(cases: Cases) -> Table:
    rows = []
    for buses, name in {size[0]: name for size, name in network_cases(cases).items()}.items():
        names = ("generator_count", "line_count", "generator_capacity_mw")
        here = [cases.mean((name, "sddp"), one) for one in names]
        paper = PAPER_NETWORKS.get(buses, [np.nan] * len(names))
        rows.append([str(buses), *(number(value) for pair in zip(here, paper) for value in pair)])
    header = ["Buses", "Generators", "Paper", "Lines", "Paper", "Capacity (MW)", "Paper"]
    caption = (
        "The paper's Table 3, with PGLib's networks beside it. The generators include "
        "synchronous condensers, which give no real power."
    )
    return Table(caption, header, rows, text_columns=0, shares=(1,) * 7)


def by_network(cases: Cases) -> Table:
    rows = []
    for (buses, batteries, farms), name in network_cases(cases).items():
        run, paper = (
            cases.first_run(name, "sddp"),
            dict(zip(PAPER_SIZES, PAPER_SECONDS.get(buses, []))),
        )
        times = [number(run.train_seconds, 1), number(paper.get((batteries, farms), np.nan))]
        values = [number(run.lower_bound / 1e3, 1), number(100 * run.gap_share_of_cost, 2)]
        rows.append(
            [*map(str, (buses, batteries, farms)), *times, *values, number(run.cost_mean / 1e3, 1)]
        )
    header = ["Buses", "Batteries", "Farms", "Time (s)", "Paper (s)"]
    header += ["Bound ($k)", "Gap (% of cost)", "Test cost ($k)"]
    caption = (
        "The paper's Table 4, with ours beside it, for one day and seed. The bound and the gap are "
        "for the unclipped wind of training, and the test cost for clipped wind."
    )
    return Table(caption, header, rows, text_columns=0, shares=(1, 1.2, 1, 1.1, 1.2, 1.4, 1.8, 1.7))


def tables(summary: xr.Dataset) -> list[Table]:
    cases = Cases(summary)
    return [against_sdp(cases), networks(cases), by_network(cases)]
