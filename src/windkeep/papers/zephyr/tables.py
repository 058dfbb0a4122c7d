"""The paper's tables, from our results."""

import xarray as xr

from windkeep.papers.zephyr.claims import network_cases, sdp_pairs
from windkeep.report.document import Table, number
from windkeep.report.grid.cases import Cases

# The paper's Table 4: seconds by buses, for each of these batteries and farms.
PAPER_SIZES = [(1, 1), (5, 1), (5, 5), (10, 5), (20, 10)]
PAPER_SECONDS = {
    30: [1230, 1583, 1324],
    57: [1388, 1454, 1396, 1598],
    89: [1571, 1710, 1575, 1737],
    118: [2399, 2445, 2454, 2180, 2248],
    300: [4159, 4235, 4570, 4618, 5036],
}


def against_sdp(cases: Cases) -> Table:
    pairs = sdp_pairs(cases)
    rows = []
    for name, policy in dict.fromkeys(
        [*((name, "sddp") for name, _ in pairs), *((rival, "sdp") for _, rival in pairs)]
    ):
        run, costs = cases.run(name, policy), cases.costs(name, policy)
        label = (
            f"SDDP, {int(run.iterations)} iterations"
            if policy == "sddp"
            else "Classical dynamic programming"
        )
        statistics = map(number, (costs.min(), costs.max(), costs.mean(), costs.std(ddof=1)))
        rows.append([label, number(run.train_seconds, 1), number(run.solves), *statistics])
    header = ["Method", "Time (s)", "LPs", "Least ($)", "Most ($)", "Mean ($)", "SD ($)"]
    return Table(
        "As the paper's Tables 1 and 2: time, and cost on common test paths.", header, rows
    )


def by_network(cases: Cases) -> Table:
    rows = []
    for (buses, batteries, farms), name in network_cases(cases).items():
        run, paper = cases.run(name, "sddp"), dict(zip(PAPER_SIZES, PAPER_SECONDS.get(buses, [])))
        times = [number(run.train_seconds, 1), number(paper.get((batteries, farms), float("nan")))]
        values = [number(run.lower_bound / 1e3, 1), number(100 * run.gap_share_of_cost, 2)]
        rows.append(
            [*map(str, (buses, batteries, farms)), *times, *values, number(run.cost_mean / 1e3, 1)]
        )
    header = [
        "Buses",
        "Batteries",
        "Farms",
        "Time (s)",
        "Paper (s)",
        "Bound ($k)",
        "Gap (% of cost)",
        "Test cost ($k)",
    ]
    caption = (
        "As the paper's Table 4. The bound and the gap are for the unclipped wind of training, "
        "and the test cost for clipped wind."
    )
    return Table(caption, header, rows, text_columns=0, shares=(1, 1.2, 1, 1.1, 1.2, 1.4, 1.8, 1.7))


def tables(summary: xr.Dataset) -> list[Table]:
    cases = Cases(summary)
    return [against_sdp(cases), by_network(cases)]
