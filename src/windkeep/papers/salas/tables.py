"""The paper's tables, from our results."""

import numpy as np
import xarray as xr

from windkeep.evaluation.statistics import standard_error
from windkeep.papers.salas.results import MerchantResults, tunings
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
SHOWN_ITERATIONS = [0, 50, 250, 500, 1500, 3000]
LIMITS = (
    "The authors' data files are not public. Their problems are rebuilt from the paper's "
    "descriptions, so percentages of the optimum can be compared with theirs, and dollars cannot."
)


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
        rows.append([name, *shapes, number(results.run(name, "exact").value, 2), *percents])
    header = [
        "Problem",
        "Price",
        "Wind",
        "Demand",
        "Optimum ($)",
        "bptt (%)",
        "Paper (%)",
        "avi (%)",
    ]
    caption = f"As the paper's Table 3: the deterministic problems. {LIMITS}"
    return Table(caption, header, rows, 4, shares=(1,) * 8)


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
        optimum = number(results.run(name, "exact").value, 2)
        rows.append([name, optimum, *(number(percent, 2) for percent in curve), final, *others])
    header = [
        "Problem",
        "Optimum ($)",
        *(f"{count:,}" for count in SHOWN_ITERATIONS),
        "Final ± SE",
        "Paper",
        "avi",
    ]
    caption = (
        "As the paper's Table 5: percent of the optimum. The numbered columns are backpropagation "
        "after so many iterations, on validation paths. The final figures are from test paths, on "
        "which the exact policy is run too. Training sees neither."
    )
    return Table(caption, header, rows)


def _tunings(results: MerchantResults) -> Table:
    tuned, rows = tunings(results), []
    for name, benchmark in ({known: known for known in tuned.values()} | tuned).items():
        training = results.cases[name]["training"]
        rule = training["bptt"]
        step = f"harmonic, {rule['patience']:g}"
        step = f"BAKF, {rule['bakf_target']:g}" if rule["step_size"] == "bakf" else step
        curve = results.learning_percent(name, "bptt", benchmark).reindex(
            iteration=SHOWN_ITERATIONS[1:4]
        )
        loss = results.profits(benchmark, "exact") - results.profits(name, "bptt")
        loss *= 100 / float(results.run(benchmark, "exact").value)
        final = f"{number(100 - loss.mean(), 2)} ± {number(standard_error(loss), 2)}"
        points = f"{training['wind_points']} × {training['price_points']}"
        rows.append([name, step, points, *(number(percent, 2) for percent in curve), final])
    header = [
        "Case",
        "Step size",
        "Wind × price points",
        *map(str, SHOWN_ITERATIONS[1:4]),
        "Final ± SE",
    ]
    caption = (
        "As the paper's section 8.1: backpropagation with other step sizes and aggregations, in "
        "percent of the optimum after so many iterations."
    )
    return Table(caption, header, rows, 3, wide_column=2)
