"""The paper's tables, from our results."""

import xarray as xr

from windkeep.evaluation.statistics import student_interval
from windkeep.papers.gangammanavar.claims import p_value, sampled_value
from windkeep.papers.gangammanavar.scores import WITH_FORESIGHT
from windkeep.report.document import Table, number, with_margin
from windkeep.report.grid.cases import Cases


def predictions(cases: Cases) -> Table:
    rows = []
    for name in cases.with_policies("sddp", "sdlp"):
        runs = [cases.run(name, policy) for policy in ("sddp", "sdlp")]
        bound = float(runs[0].first_stage_value)
        values = [sampled_value(cases, name), float(runs[1].first_stage_value)]
        effort = [
            f"{number(1e3 * run.train_seconds / run.iterations)} / "
            f"{number(run.solves / run.iterations)}"
            for run in runs
        ]
        cost = with_margin(student_interval(cases.costs(name, "sddp")), 1)
        errors = [number(100 * (value / bound - 1), 2) for value in values]
        sddp, sdlp = [effort[0], number(bound, 1), cost], [effort[1], number(values[1], 1)]
        rows.append([name, *sddp, *sdlp, *errors])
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
                with_margin(student_interval(cases.costs(name, policy, WITH_FORESIGHT)), 1)
                for policy in policies
            ]
            real = with_margin(cases.excess((name, "sdlp"), (name, "sddp")), 2)
            significance = number(p_value(cases, name), 3)
            rows.append([name, slow[0], scores[0], slow[1], scores[1], significance, real])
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
            cost = with_margin(student_interval(cases.costs(name, "sdlp")), 1)
            rows.append([name, *(number(value, 1) for value in numbers), cost])
    header = [
        "Instance",
        "Storage (MWh)",
        "Iteration (ms)",
        "Slow (MW)",
        "Value ($)",
        "Real cost ($)",
    ]
    return Table("As the paper's Table IV: SDLP, fed by a simulator.", header, rows)


def tables(summary: xr.Dataset) -> list[Table]:
    cases = Cases(summary)
    return [predictions(cases), root_decisions(cases), simulator_fed(cases)]
