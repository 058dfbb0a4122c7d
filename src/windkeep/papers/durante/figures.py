"""The paper's figures of convergence and of a sampling distribution."""

from matplotlib.figure import Figure

from windkeep import colours
from windkeep.papers.durante.convergence import REFERENCE_POLICY
from windkeep.report import style
from windkeep.report.exhibits import Exhibit
from windkeep.report.grid.cases import HOW_TRAINED
from windkeep.report.grid.figures.training import sddp_logs, skip_the_start
from windkeep.report.grid.results import HorizonResults
from windkeep.report.money import Money
from windkeep.study.grid.specs import POLICY_SPECS


def convergence_by_method(results: HorizonResults) -> Figure | None:
    """Draw a row for the first case, and for each that differs only in start or regularization."""
    cases, rows = results.cases, {}
    for case in cases.alike(results.case, HOW_TRAINED, REFERENCE_POLICY):
        logs = sddp_logs(results, case)
        if any(log.validation_cost_usd.notnull().any() for log in logs.values()):
            rows[case] = logs
    if not rows:
        return None
    scale, unit = Money.for_axis(float(results.summary.validation_cost_usd.max()))
    figure, grid = style.panels(
        len(rows), 3, 0.6 + 1.55 * len(rows), squeeze=False, sharex="col", sharey="col"
    )
    for (by_iteration, by_time, values), (case, logs) in zip(grid, rows.items()):
        for name, log in logs.items():
            tests = log.dropna("iteration", subset=["validation_cost_usd"])
            look = {"color": POLICY_SPECS[name].colour, "marker": "o", "ms": 2}
            by_iteration.plot(
                tests.iteration, tests.validation_cost_usd / scale, label=name, **look
            )
            by_time.plot(tests.elapsed_seconds, tests.validation_cost_usd / scale, **look)
            values.plot(log.iteration, log.first_stage_value_usd / scale, color=look["color"])
        by_iteration.set(title=case, ylabel=f"Cost ({unit})")
        values.set(ylabel=f"First-stage value\n({unit})")
    for axes, label in zip(grid[-1], ("Iteration", "Training time (s)", "Iteration")):
        axes.set(xlabel=label, xscale="log")
        style.plain_log_scale(axes.xaxis)
    every_log = [log for logs in rows.values() for log in logs.values()]
    skip_the_start(grid[0, 2], [log.first_stage_value_usd / scale for log in every_log])
    style.legend_above(figure, grid[0, 0])
    return figure


def sampling_distribution(results: HorizonResults) -> Figure | None:
    trace = results.sampling_trace()
    if trace is None:
        return None
    last = len(trace.weights) - 1
    figure, (shapes, parts) = style.panels(2, 4, 3.2, sharex=True, sharey="row")
    possible = trace.bases[0] > 0
    wind_mw, bases = trace.wind_mw[possible] / 1e3, 100 * trace.bases[:, possible]
    for shape, part, visit in zip(shapes, parts, sorted([0, min(2, last), (last + 2) // 4, last])):
        shape.plot(wind_mw, bases[0], color=colours.BLACK, linewidth=0.8, label="True distribution")
        learned = 100 * trace.distribution[visit, possible]
        shape.plot(wind_mw, learned, color=colours.VERMILION, label="Sampling distribution")
        shape.set(title=f"After {visit} visits")
        for basis, weight in zip(bases, trace.weights[visit]):
            part.plot(wind_mw, basis, color=colours.GREY, linewidth=0.15 + 3 * weight)
        part.set(xlabel="Wind (GW)")
    shapes[0].set(ylabel="Probability (%)")
    parts[0].set(ylabel="Bases (%)")
    style.legend_above(figure, shapes[0])
    return figure


EXHIBITS = [
    Exhibit(
        convergence_by_method,
        "Cost on fixed validation paths, by iteration and by time, for the first seed. On the "
        "right is what the cuts promise, which for the sampled methods is no bound.",
    ),
    Exhibit(
        sampling_distribution,
        "A sampling distribution as it learns, at the step of highest net load, for the "
        "information state in which it moved most. Below are its bases, drawn as thick as "
        "their learned weights.",
    ),
]
