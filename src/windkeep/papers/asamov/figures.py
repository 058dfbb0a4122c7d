"""Figures of SDDP against ADP, as the batteries and the outcomes grow in number."""

import numpy as np
from matplotlib.figure import Figure

from windkeep import colours
from windkeep.papers.asamov.claims import WINDS, bound_error_usd, sampled_cases, sddp_adp_cases
from windkeep.report import style
from windkeep.report.exhibits import Exhibit
from windkeep.report.grid.results import HorizonResults
from windkeep.study.grid.specs import POLICY_SPECS


def cost_by_iteration(results: HorizonResults) -> Figure | None:
    return _validation_costs(results, "iteration", "Iteration")


def cost_by_time(results: HorizonResults) -> Figure | None:
    return _validation_costs(results, "elapsed_seconds", "Training time (s)")


def sampling_error(results: HorizonResults) -> Figure | None:
    cases, samples = results.cases, sampled_cases(results.cases)
    if not samples:
        return None

    figure, (predicted, simulated) = style.panels(1, 2, 2.5)
    sizes, counts = sorted({size for size, _ in samples}), sorted({count for _, count in samples})
    for number, (size, colour) in enumerate(zip(sizes, style.shades(len(sizes)))):
        own = {count: pair for (batteries, count), pair in samples.items() if batteries == size}
        places = [counts.index(count) + 0.08 * (number - (len(sizes) - 1) / 2) for count in own]
        errors = [bound_error_usd(cases, *pair).mean() / 1e3 for pair in own.values()]
        predicted.plot(places, errors, "o-", ms=3, color=colour, label=f"{size} batteries")
        losses = [cases.excess((name, "sddp"), (full, "sddp")) for name, full in own.values()]
        mean, _, high = np.array(losses).T / 1e3
        simulated.errorbar(places, mean, high - mean, fmt="o-", ms=3, color=colour)
    for axes, label in ((predicted, "First-stage value"), (simulated, "Test cost")):
        axes.axhline(0, color=colours.LIGHT_GREY, zorder=0)
        axes.set(
            xlabel="Outcomes per step", ylabel=f"{label}, above the\nfull model's ($ thousand)"
        )
        axes.set_xticks(range(len(counts)), map(str, counts))
    style.legend_above(figure, predicted)
    return figure


def _validation_costs(results: HorizonResults, against: str, label: str) -> Figure | None:
    cases = results.cases
    compared = {
        key: name
        for key, name in sddp_adp_cases(cases).items()
        if cases.get(name, "training.validation_paths")
    }
    if not compared:
        return None
    winds = list(dict.fromkeys(wind for wind, _ in compared))
    sizes = sorted({size for _, size in compared})
    figure, grid = style.panels(
        len(winds), len(sizes), 0.6 + 1.4 * len(winds), squeeze=False, sharex=True, sharey=True
    )
    for (wind, size), name in compared.items():
        axes = grid[winds.index(wind), sizes.index(size)]
        runs = {
            policy: cases.first_run(name, policy).dropna(
                "iteration", subset=["validation_cost_usd"]
            )
            for policy in ("sddp", "adp")
        }
        best = min(float(run.validation_cost_usd.min()) for run in runs.values())
        for policy, run in runs.items():
            excess, colour = (run.validation_cost_usd - best) / 1e3, POLICY_SPECS[policy].colour
            axes.plot(run[against], excess, "o-", ms=2, color=colour, label=policy)
        axes.set(title=f"{WINDS[wind]}, {size} batt.", xscale="log")
    style.log_above(axes.yaxis, 1)
    style.plain_log_scale(axes.xaxis)
    figure.supxlabel(label, size=8)
    figure.supylabel("Cost above the best ($ thousand; logarithmic above 1)", size=8)
    style.legend_above(figure, axes)
    return figure


EXHIBITS = [
    Exhibit(
        cost_by_iteration,
        "As the paper's Figures 1 to 3, for the first day and seed: the cost on fixed validation "
        "paths, above the lowest that either method reaches.",
    ),
    Exhibit(cost_by_time, "The same, against training time."),
    Exhibit(
        sampling_error,
        "As the paper's Figures 4 to 6: SDDP on a sample of the outcomes, relative to SDDP on all "
        "of them. Left: the sampled model's predicted cost. Right: its policy's cost on the full "
        "model, with 95% confidence intervals.",
    ),
]
