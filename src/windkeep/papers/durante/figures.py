"""The paper's Figures 2, 4 and 5, and the effects behind our verdicts."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windkeep import colours
from windkeep.algorithms.stopping import FORWARD_WINDOW
from windkeep.papers.durante.claims import COMPARISONS
from windkeep.papers.durante.measures import MEASURES, SHORTAGE, effect_of
from windkeep.papers.durante.published import (
    IMPORTANCE,
    NO_STORAGE,
    STANDARD,
    STOPPING_RULE,
    Sweeps,
    find_sweeps,
    is_trained_as_published,
)
from windkeep.report import style
from windkeep.report.exhibits import Exhibit
from windkeep.report.grid.cases import Cases
from windkeep.report.grid.figures.training import skip_the_start
from windkeep.report.grid.results import HorizonResults
from windkeep.report.money import Money
from windkeep.study.grid.specs import POLICY_SPECS


def effects(results: HorizonResults) -> Figure | None:
    cases = results.cases
    pairs = dict.fromkeys(one.policies for one in COMPARISONS if NO_STORAGE not in one.policies)
    rows = [(pair, name) for pair in pairs for name in cases.with_policies(*pair, STANDARD)]
    if not rows:
        return None
    places, labels = [], []
    for pair, name in rows:
        if (title := " vs ".join(policy.removeprefix("sddp_") for policy in pair)) not in labels:
            labels.append(title)
        places.append(len(labels))
        labels.append(name)
    figure, grid = style.panels(1, len(MEASURES), 0.8 + 0.155 * len(labels), sharey=True)
    for axes, measure in zip(grid, MEASURES):
        margin = measure.margin_percent
        axes.axvspan(-margin, margin, color=colours.LIGHT_GREY, alpha=0.5, linewidth=0)
        axes.axvline(0, color=colours.GREY, linewidth=0.6)
        for place, ((first, second), name) in zip(places, rows):
            effect = effect_of(cases, measure, (name, first), (name, second))
            mean, low, high = effect.percent
            colour = POLICY_SPECS[first].colour
            axes.plot([low, high], [place] * 2, color=colour)
            axes.plot(mean, place, "o", ms=3.5, color=colour)
            if len(effect.by_day) > 1:
                axes.plot(effect.by_day, [place] * len(effect.by_day), "|k", ms=3, mew=0.5)
        axes.set_title(measure.name.replace(" shortage", "\nshortage").replace(" cost", "\ncost"))
        axes.tick_params(axis="y", length=0)
    grid[0].set_yticks(range(len(labels)), labels)
    for place, label in enumerate(grid[0].get_yticklabels()):
        label.set_fontweight("normal" if place in places else "bold")
    grid[0].set_ylim(len(labels) - 0.5, -0.5)
    figure.supxlabel("Reduction under the first policy (%)", size=8)
    return figure


def sampling_distribution(results: HorizonResults) -> Figure | None:
    cases, system = results.cases, results.system
    names = list(filter(cases.has_files, cases.alike(results.case, ("training",), IMPORTANCE)))
    if not names:
        return None
    case = max(names, key=lambda name: is_trained_as_published(cases, name))
    trace = results.sampling_trace(case)
    last = len(trace.weights) - 1
    figure, (shapes, parts) = style.panels(2, 4, 3.3, sharex=True, sharey="row")
    possible = trace.bases[0] > 0
    error_mw = (
        trace.wind_mw[possible] - system.wind_forecast_mw[min(trace.step, len(system.time) - 1)]
    )
    errors, bases = error_mw / system.farms.capacity_mw.sum(), 100 * trace.bases[:, possible]
    for shape, part, visit in zip(shapes, parts, sorted([0, min(1, last), (last + 2) // 3, last])):
        shape.plot(errors, bases[0], color=colours.BLACK, linewidth=0.8, label="True distribution")
        learned = 100 * trace.distribution[visit, possible]
        shape.plot(errors, learned, color=colours.VERMILION, label=f"Proposal, in the case {case}")
        shape.set(title=f"Visits: {visit}")
        for basis, weight in zip(bases, trace.weights[visit]):
            part.plot(errors, basis, color=colours.GREY, linewidth=0.15 + 3 * weight)
    shapes[0].set(ylabel="Probability (%)")
    parts[0].set(ylabel="Bases (%)")
    figure.supxlabel("Forecast error (share of wind capacity)", size=8)
    style.legend_above(figure, shapes[0])
    return figure


def sweeps(results: HorizonResults) -> Figure | None:
    found = find_sweeps(results.cases)
    if found is None:
        return None
    has_thresholds, has_penalties = len(found.by_threshold) > 1, len(found.by_penalty) > 1
    widths = [3] * has_thresholds + [2, 2] * has_penalties
    figure, (row,) = style.panels(1, len(widths), 2.6, squeeze=False, width_ratios=widths)
    if has_thresholds:
        _draw_thresholds(row[0], results.cases, found)
        style.legend_above(figure, row[0])
    if has_penalties:
        _draw_penalties(row[-2], row[-1], results.cases, found)
    return figure


def _draw_thresholds(axes: Axes, cases: Cases, found: Sweeps) -> None:
    policy, by_threshold, _ = found
    for colour, (mwh, name) in zip(style.shades(len(by_threshold)), by_threshold.items()):
        runs = cases.summary.validation_shortage_mwh.sel(case=name, policy=policy)
        curve = runs.mean("seed").dropna("iteration")
        axes.plot(curve.iteration, curve, "o-", ms=2.5, color=colour, label=f"{mwh:,g} MWh")
        axes.axhline(mwh, color=colour, linestyle=":", linewidth=0.8)
        tested = [cases.mean((name, policy), variable) for variable in ("iterations", SHORTAGE)]
        axes.plot(*tested, "x", color=colour)
    axes.set(title=f"{policy}, by threshold", xlabel="Iteration", ylabel="Mean shortage (MWh)")
    style.log_above(axes.yaxis, 10)


def _draw_penalties(shortage: Axes, cost: Axes, cases: Cases, found: Sweeps) -> None:
    sides = [(name, found.policy) for name in found.by_penalty.values()]
    other_usd = [cases.each(one) - cases.each(one, "total_shortage_penalty_usd") for one in sides]
    _by_penalty(shortage, cases, found.by_penalty, [cases.each(one, SHORTAGE) for one in sides])
    _by_penalty(cost, cases, found.by_penalty, [(usd - other_usd[-1]) / 1e3 for usd in other_usd])
    shortage.set(title="Shortage, by penalty", ylabel="Mean shortage (MWh)")
    shortage.set_ylim(bottom=0)
    cost.set(title="Other costs", ylabel="Relative to the highest\npenalty ($ thousand)")


def _by_penalty(axes: Axes, cases: Cases, names: dict[float, str], runs: list[pd.Series]) -> None:
    mean, _, high = np.transpose([cases.pooled(own) for own in runs])
    reach = np.where(np.isfinite(high), high - mean, 0.0)
    axes.errorbar(range(len(runs)), mean, reach, fmt="o-", ms=3, color=colours.BLUE)
    axes.set_xticks(range(len(runs)), [f"{usd:,g}" for usd in names])
    axes.set_xlabel("Penalty ($/MWh)")


def convergence_by_method(results: HorizonResults) -> Figure | None:
    """Draw a row per sampler case with the paper's stopping rule, or for a validated lead case."""
    cases = results.cases
    names = [name for name in cases.with_policies(STANDARD) if cases.get(name, STOPPING_RULE)]
    if not names and cases.get(results.case, "training.validation_paths"):
        names = [results.case]
    policies = [name for name in POLICY_SPECS if POLICY_SPECS[name].is_sddp]
    logs = {
        name: {
            policy: cases.first_run(name, policy).dropna("iteration", subset=["forward_cost_usd"])
            for policy in policies
            if name in cases.with_policies(policy)
        }
        for name in names
    }
    if not any(logs.values()):
        return None
    scale, unit = Money.for_axis(float(results.summary.forward_cost_usd.max()))
    figure, grid = style.panels(len(names), 2, 0.7 + 2 * len(names), squeeze=False, sharey="row")
    for row, (name, own) in zip(grid, logs.items()):
        curves = []
        for policy, log in own.items():
            colour, lower = POLICY_SPECS[policy].colour, log.first_stage_value_usd / scale
            forward = log.forward_cost_usd.to_pandas().rolling(FORWARD_WINDOW, min_periods=1)
            upper = lower.copy(data=forward.mean().to_numpy() / scale)
            for axes, x in zip(row, (log.iteration, log.elapsed_seconds)):
                axes.plot(x, lower, color=colour, label=policy)
                axes.plot(x, upper, "--", color=colour, linewidth=0.8)
                axes.plot([x[-1]] * 2, [lower[-1], upper[-1]], "o-", color=colour, ms=3, lw=0.5)
                axes.plot(x, log.validation_cost_usd / scale, "x", color=colour, ms=3)
            curves += [lower, upper]
        row[0].set(title=name, xlabel="Iteration", ylabel=f"Cost ({unit})")
        row[1].set(xlabel="CPU time (s)")
        skip_the_start(row[0], curves)
    style.legend_above(figure, grid[0, 0])
    return figure


EXHIBITS = [
    Exhibit(
        effects,
        "The effects behind the verdicts, on each case's first test set. Lines are 95% confidence "
        "intervals, black ticks are single days, and the grey band is the measure's margin. Right "
        "of zero favours the first policy.",
    ),
    Exhibit(
        sampling_distribution,
        "As the paper's Figure 2: the importance-sampling proposal during training, for one "
        "storage bin at the step of highest net load, in the information state where it changed "
        "most. Below are its basis distributions, with line widths showing their weights.",
    ),
    Exhibit(
        sweeps,
        "As the paper's Figure 4, over all seeds. Left: shortage on the validation paths during "
        "training; crosses are test results, and dotted lines are thresholds. Right: shortage, and "
        "the cost without shortage penalties, on the test paths, with 95% confidence intervals.",
    ),
    Exhibit(
        convergence_by_method,
        "As the paper's Figure 5, for the first seed. Solid lines are the first-stage value, which "
        "is not a lower bound if the backward pass is sampled. Dashed lines estimate the upper "
        "bound from the last ten forward passes. Dots mark where training stops, which under the "
        "paper's rule is when the two are within 2%. Any crosses are costs on validation paths.",
    ),
]
