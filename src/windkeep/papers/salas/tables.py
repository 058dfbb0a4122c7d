"""The paper's tables, from our results."""

import numpy as np
import xarray as xr

from windkeep.evaluation.statistics import standard_error
from windkeep.papers.salas.results import MerchantResults, percent_scale, tunings
from windkeep.report.document import Table, number

# The percentages that backpropagation ends with in the paper's Tables 3 and 5.
PAPER_PERCENT = {
    f"{letter}{count}": float(percent)
    for letter, percents in {
        "D": "99.99 99.92 99.97 99.98 99.97 99.93 99.98 99.99 99.97 99.96",
        "S": """99.63 99.52 99.61 99.61 99.14 99.58 99.59 99.59 99.44 99.56 99.62 99.62 99.36 99.51
        99.58 99.78 99.81 99.80 99.50 99.67 99.58""",
    }.items()
    for count, percent in enumerate(percents.split(), 1)
}
# The optima in those tables, in dollars. The stochastic ones are means over 256 paths.
PAPER_OPTIMUM = {
    f"{letter}{count}": float(usd)
    for letter, optima in {
        "D": "2967.47 1233.02 1240.78 1419.04 2657.21 882.94 892.30 1029.29 3296.57 8104.44",
        "S": """19480.11 18915.05 19730.28 19831.66 16806.49 17089.29 18104.07 19011.24 17963.79
        19079.16 19396.01 19500.51 16547.09 17700.78 17972.71 14113.12 15115.53 15377.29 17467.27
        18601.82 18912.27""",
    }.items()
    for count, usd in enumerate(optima.split(), 1)
}
SHOWN_ITERATIONS = [50, 250, 500, 1500]


def tables(summary: xr.Dataset) -> list[Table]:
    results = MerchantResults(summary)
    return [_deterministic(results), _stochastic(results), _tunings(results)]


def _percent(results: MerchantResults, case: str, policy: str, digits: int) -> str:
    is_run = case in results.with_policies(policy)
    return number(results.run(case, policy).percent_of_optimal, digits) if is_run else ""


def _deterministic(results: MerchantResults) -> Table:
    rows = []
    for name in results.benchmarks(False):
        case = results.cases[name]
        curves = case["price"]["curve"], case["wind"]["curve"], case["demand"]
        shapes = [curve["shape"] if curve["amplitude"] else "constant" for curve in curves]
        percents = [
            _percent(results, name, "bptt", 3),
            number(PAPER_PERCENT.get(name, np.nan), 2),
            _percent(results, name, "avi", 2),
        ]
        optima = results.run(name, "exact").value, PAPER_OPTIMUM.get(name, np.nan)
        rows.append([name, *shapes, *map(number, optima), *percents])
    header = [
        "Problem",
        "Price",
        "Wind",
        "Demand",
        "Optimum\n($)",
        "Paper\n($)",
        "bptt\n(%)",
        "Paper\n(%)",
        "avi\n(%)",
    ]
    caption = (
        "The paper's Table 3, with ours beside it. We could not obtain the authors' series, so the "
        "amplitudes are ours, and only the percentages can be expected to agree."
    )
    return Table(caption, header, rows, 4, shares=(1, 1.2, 1.2, 1.2, 1.1, 1, 1, 1, 1))


def _stochastic(results: MerchantResults) -> Table:
    rows = []
    for name in results.benchmarks(True, "bptt"):
        curve = (
            results.learning_percent(name, "bptt").reindex(iteration=SHOWN_ITERATIONS).to_numpy()
        )
        final = (
            f"{_percent(results, name, 'bptt', 2)} ± "
            f"{number(results.run(name, 'bptt').percent_se, 2)}"
        )
        others = [number(PAPER_PERCENT.get(name, np.nan), 2), _percent(results, name, "avi", 2)]
        own_usd, paper_usd = results.run(name, "exact").value, PAPER_OPTIMUM.get(name, np.nan)
        optima = [number(own_usd), number(paper_usd), number(own_usd / paper_usd, 2)]
        rows.append([name, *optima, *(number(percent, 2) for percent in curve), final, *others])
    header = [
        "Problem",
        "Optimum ($)",
        "Paper",
        "Ratio",
        *(f"{count:,}" for count in SHOWN_ITERATIONS),
        "Final ± SE",
        "Paper",
        "avi",
    ]
    caption = (
        "The paper's Table 5, with ours beside it, for the first seed. The paper leaves out the "
        "starting values and the constants of the sinusoidal price in S1 to S4, so the optima "
        "differ. The other columns are percent of the optimum: backpropagation on validation "
        "paths after the stated number of iterations, and then the final policies on test paths."
    )
    return Table(caption, header, rows, shares=(1.2, 1.7, *[1] * 6, 1.7, 1, 1))


def _tunings(results: MerchantResults) -> Table:
    tuned, rows = tunings(results), []
    for name, benchmark in ({known: known for known in tuned.values()} | tuned).items():
        training = results.cases[name]["training"]
        rule = training["bptt"]
        step = f"harmonic, {rule['patience']:g}"
        step = f"BAKF, {rule['bakf_target']:g}" if rule["step_size"] == "bakf" else step
        curve = results.learning_percent(name, "bptt", benchmark).reindex(
            iteration=SHOWN_ITERATIONS[:3]
        )
        loss = results.profits(benchmark, "exact") - results.profits(name, "bptt")
        loss *= percent_scale(results.run(benchmark, "exact").value)
        final = f"{number(100 - loss.mean(), 2)} ± {number(standard_error(loss), 2)}"
        points = f"{training['wind_points']} × {training['price_points']}"
        points += ", interpolated" if training.get("interpolate", True) else ""
        rows.append([name, step, points, *(number(percent, 2) for percent in curve), final])
    header = [
        "Case",
        "Step size",
        "Wind × price points",
        *map(str, SHOWN_ITERATIONS[:3]),
        "Final ± SE",
    ]
    caption = (
        "As the paper's section 8.1: backpropagation with other step sizes and aggregations, in "
        "percent of the optimum after the stated number of iterations."
    )
    return Table(caption, header, rows, 3, wide_column=2)
