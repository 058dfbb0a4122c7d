"""The papers' own tables, from our results."""

from collections.abc import Callable

from windkeep.evaluation.statistics import Interval, student_interval
from windkeep.report.document import Table, number
from windkeep.report.grid import experiments
from windkeep.report.grid.cases import Cases
from windkeep.report.grid.claims.gangammanavar import WITH_FORESIGHT, p_value
from windkeep.report.grid.experiments import WINDS, excess, seconds_per_iteration

# Zéphyr and Anderson's Table 4: seconds by buses, for each of these batteries and farms.
ZEPHYR_SIZES = [(1, 1), (5, 1), (5, 5), (10, 5), (20, 10)]
ZEPHYR_SECONDS = {
    30: [1230, 1583, 1324],
    57: [1388, 1454, 1396, 1598],
    89: [1571, 1710, 1575, 1737],
    118: [2399, 2445, 2454, 2180, 2248],
    300: [4159, 4235, 4570, 4618, 5036],
}


def savings(cases: Cases) -> Table:
    rows = []
    for (wind, size), name in experiments.duels(cases).items():
        if name in cases.with_policies("myopic"):
            saved = [
                excess(cases, (name, "myopic"), (name, policy)).mean for policy in ("sddp", "adp")
            ]
            optimum = float("nan")
            if wind == "forecast" and name in cases.with_policies("perfect_foresight"):
                optimum = excess(cases, (name, "myopic"), (name, "perfect_foresight")).mean
            lead = _margin(excess(cases, (name, "adp"), (name, "sddp")).scaled(1e-3), 1)
            thousands = [number(usd / 1e3, 1) for usd in (*saved, optimum)]
            rows.append(
                [
                    WINDS[wind],
                    str(size),
                    *thousands,
                    *(number(100 * usd / optimum, 1) for usd in saved),
                    lead,
                ]
            )
    header = [
        "Wind",
        "Batteries",
        "SDDP\n($k)",
        "ADP\n($k)",
        "LP optimum\n($k)",
        "SDDP\n(% of LP)",
        "ADP\n(% of LP)",
        "SDDP's lead\n($k)",
    ]
    return Table(
        "What each method saves against the myopic policy, on common paths. The lead has its 95% "
        "interval.",
        header,
        rows,
    )


def iteration_times(cases: Cases) -> Table:
    runs = [
        (size, str(count), name, "sddp")
        for (size, count), (name, _) in experiments.samples(cases).items()
    ]
    for (wind, size), name in experiments.duels(cases).items():
        runs += [(size, "all", name, policy) for policy in ("sddp", "adp") if wind == "iid"]
    rows = [
        [
            policy,
            str(size),
            sample,
            *(
                number(seconds_per_iteration(cases, name, policy, up_to), 2)
                for up_to in (1, 50, 100)
            ),
        ]
        for size, sample, name, policy in sorted(runs, key=lambda run: run[0])
    ]
    caption = (
        "As the paper's Table 1: mean seconds per iteration on independent wind, over the first "
        "1, 50 and 100. The first also finds the congested lines. Outcomes that are drawn twice "
        "are solved once. The paper's iterations take 116 to 3,167 s."
    )
    return Table(
        caption, ["Method", "Batteries", "Outcomes", "1", "50", "100"], rows, shares=(1,) * 6
    )


def against_sdp(cases: Cases) -> Table:
    duels = experiments.sdp_duels(cases)
    rows = []
    for name, policy in dict.fromkeys(
        [*((name, "sddp") for name, _ in duels), *((rival, "sdp") for _, rival in duels)]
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
    for (buses, *size), name in experiments.networks(cases).items():
        run, paper = cases.run(name, "sddp"), dict(zip(ZEPHYR_SIZES, ZEPHYR_SECONDS.get(buses, [])))
        times = [number(run.train_seconds, 1), number(paper.get((size[0], size[1]), float("nan")))]
        values = [number(run.lower_bound / 1e3, 1), number(100 * run.gap_share_of_cost, 2)]
        rows.append([*map(str, (buses, *size)), *times, *values, number(run.cost_mean / 1e3, 1)])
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


def predictions(cases: Cases) -> Table:
    rows = []
    for name in cases.with_policies("sddp", "sdlp"):
        runs = [cases.run(name, policy) for policy in ("sddp", "sdlp")]
        bound = float(runs[0].first_stage_value)
        values = [experiments.sampled_value(cases, name), float(runs[1].first_stage_value)]
        effort = [
            f"{number(1e3 * run.train_seconds / run.iterations)} / "
            f"{number(run.solves / run.iterations)}"
            for run in runs
        ]
        cost = _margin(student_interval(cases.costs(name, "sddp")), 1)
        rows.append(
            [
                name,
                effort[0],
                number(bound, 1),
                cost,
                effort[1],
                number(values[1], 1),
                *(number(100 * (value / bound - 1), 2) for value in values),
            ]
        )
    header = [
        "Instance",
        "SDDP\nms / LPs",
        "SDDP\nbound ($)",
        "SDDP\ncost ($)",
        "SDLP\nms / LPs",
        "SDLP\nvalue ($)",
        "Off when\nsampled (%)",
        "Off when\nsettled (%)",
    ]
    return Table(
        "As the paper's Table II. Time and LPs are per iteration, and the simulated cost has its "
        "95% interval.",
        header,
        rows,
    )


def root_decisions(cases: Cases) -> Table:
    rows, policies = [], ("sddp", "sdlp")
    for name in cases.with_policies(*policies):
        if cases.get(name, "generators.slow"):
            slow = [
                number(cases.costs(name, policy, "mean_slow_generation_mw")[0], 1)
                for policy in policies
            ]
            scores = [
                _margin(student_interval(cases.costs(name, policy, WITH_FORESIGHT)), 1)
                for policy in policies
            ]
            real = _margin(excess(cases, (name, "sdlp"), (name, "sddp")), 2)
            rows.append(
                [
                    name,
                    slow[0],
                    scores[0],
                    slow[1],
                    scores[1],
                    number(p_value(cases, name), 3),
                    real,
                ]
            )
    header = [
        "Instance",
        "SDDP slow\n(MW)",
        "SDDP score\n($)",
        "SDLP slow\n(MW)",
        "SDLP score\n($)",
        "p-value",
        "Real cost, SDLP\nless SDDP ($)",
    ]
    caption = (
        "As the paper's Table III. A score is the cost with the slow generation fixed and perfect "
        "foresight afterwards. The p-value is Welch's, for equal scores. Intervals are at 95%."
    )
    return Table(caption, header, rows)


def simulator_fed(cases: Cases) -> Table:
    rows = []
    for name in cases.with_policies("sdlp"):
        if name not in cases.with_policies("sddp"):
            run = cases.run(name, "sdlp")
            numbers = [
                run.storage_capacity_mwh,
                1e3 * run.train_seconds / run.iterations,
                run.mean_slow_generation_mw.mean(),
                run.first_stage_value,
            ]
            rows.append(
                [
                    name,
                    *(number(value, 1) for value in numbers),
                    _margin(student_interval(cases.costs(name, "sdlp")), 1),
                ]
            )
    header = [
        "Instance",
        "Storage (MWh)",
        "Iteration (ms)",
        "Slow (MW)",
        "Value ($)",
        "Real cost ($)",
    ]
    return Table("As the paper's Table IV: SDLP, fed by a simulator.", header, rows)


def _margin(interval: Interval, digits: int) -> str:
    return f"{number(interval.mean, digits)} ± {number(interval.high - interval.mean, digits)}"


TABLES: dict[str, list[Callable[[Cases], Table]]] = {
    "durante": [],  # its table is the one that every report has
    "asamov": [savings, iteration_times],
    "zephyr": [against_sdp, by_network],
    "gangammanavar": [predictions, root_decisions, simulator_fed],
}
