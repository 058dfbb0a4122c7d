"""The paper's Tables II to IV, with our results beside them."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import stats

from windkeep.papers.gangammanavar.claims import (
    PAPER_COSTS,
    SLOW_GENERATION,
    settled_twins,
    value_error,
)
from windkeep.papers.gangammanavar.scores import WITH_FORESIGHT
from windkeep.report.document import Table, number, with_margin
from windkeep.report.grid.cases import Cases

POLICIES = ("sddp", "sdlp")


class Small(NamedTuple):
    """A small instance in Tables II and III. Each pair is of SDDP and of SDLP."""

    ms_per_iteration: tuple[float, float] = (np.nan, np.nan)
    value_usd: tuple[float, float] = (np.nan, np.nan)
    slow_mw: tuple[float, float] = (np.nan, np.nan)
    p_value: float = np.nan


SMALL = {
    "ieee14n": Small((1, 20), (6_534.47, 6_537.89), (289.0, 289.0), 1.0),
    "ieee14z": Small((1, 21), (6_353.72, 6_353.72), (271.74, 271.74), 1.0),
    "ieee14p": Small((1, 23), (5_991.30, 5_994.77), (267.85, 267.85), 1.0),
    "ieee30n": Small((70, 52), (8_489.47, 8_482.08), (255.0, 255.0), 1.0),
    "ieee30z": Small((25, 42), (7_804.19, 7_786.69), (249.0, 248.9), 0.999),
    "ieee30p": Small((21, 38), (7_334.09, 7_309.49), (243.22, 242.67), 0.92),
    "ieee57n": Small((1_023, 70), (24_684.45, 24_639.42), (1_149.2, 1_151.7), 0.142),
    "ieee57z": Small((793, 76), (24_279.30, 24_229.24), (1_068.5, 1_069.4), 0.77),
    "ieee57p": Small((641, 68), (22_850.14, 22_854.57), (1_064.2, 1_065.6), 0.977),
}
# Table IV: milliseconds per iteration, slow generation in MW, and the predicted value.
LARGE = {
    "ieee118n": (115, 3_800.2, PAPER_COSTS[50]),
    "ieee118z": (116, 3_820.2, 1_707_236),
    "ieee118p": (110, 3_780.3, 1_620_306),
    "ieee118n_size_0": (110, 3_826.1, PAPER_COSTS[0]),
    "ieee118n_size_25": (113, 3_798.1, PAPER_COSTS[25]),
    "ieee118n_size_100": (118, 3_798.7, PAPER_COSTS[100]),
}


def _both(pair: tuple[float, ...] | list[float], digits: int = 0) -> str:
    return " / ".join(number(value, digits) for value in pair) if np.isfinite(pair).all() else ""


def predictions(cases: Cases) -> Table:
    rows, settled = [], {twin: name for name, twin in settled_twins(cases).items()}
    for name in cases.with_policies(*POLICIES):
        paper, sides = SMALL.get(name, Small()), [(name, policy) for policy in POLICIES]
        bound_usd, value_usd = paper.value_usd
        ours = value_error(cases, settled[name], name) if name in settled else None
        rows.append(
            [
                name,
                _both([1e3 * cases.seconds_per_iteration(side).mean() for side in sides], 1),
                _both(paper.ms_per_iteration),
                number(cases.mean(sides[0], "first_stage_value")),
                number(bound_usd),
                with_margin(value_error(cases, name, name), 2),
                number(100 * (value_usd / bound_usd - 1), 2),
                with_margin(ours, 2) if ours else "",
            ]
        )
    header = ["Instance", "SDDP / SDLP\n(ms)", "Paper", "SDDP's\nbound ($)", "Paper"]
    header += ["SDLP above\nbound (%)", "Paper", "With our\nchanges"]
    caption = (
        "The paper's Table II, with ours beside it. Times are per iteration. The 95% confidence "
        "intervals are over the seeds. Our changes are sdlp.nested_fading and "
        "sdlp.settling_iterations."
    )
    return Table(caption, header, rows)


def p_value(cases: Cases, case: str) -> float:
    """Return the first seed's p-value by the paper's test, which does not pair the paths."""
    costs = (cases.first_run(case, policy)[WITH_FORESIGHT].dropna("path") for policy in POLICIES)
    return float(stats.ttest_ind(*costs, equal_var=False).pvalue)


def root_decisions(cases: Cases) -> Table:
    rows = []
    for name in cases.with_policies(*POLICIES):
        if cases.get(name, "generators.slow"):
            paper, (sddp, sdlp) = SMALL.get(name, Small()), [(name, policy) for policy in POLICIES]
            rows.append(
                [
                    name,
                    _both([cases.mean(side, SLOW_GENERATION) for side in (sddp, sdlp)], 1),
                    _both(paper.slow_mw, 1),
                    number(p_value(cases, name), 3),
                    number(paper.p_value, 3),
                    with_margin(cases.excess(sdlp, sddp, WITH_FORESIGHT), 2),
                    with_margin(cases.excess(sdlp, sddp), 2),
                ]
            )
    header = ["Instance", "Slow generation,\nSDDP / SDLP (MW)", "Paper", "p-value", "Paper"]
    header += ["Score, SDLP\n− SDDP ($)", "Test cost, SDLP\n− SDDP ($)"]
    caption = (
        "The paper's Table III, with ours beside it. A score is the cost with the slow generation "
        "fixed and perfect foresight afterwards. The p-value is from Welch's t-test of equal "
        "scores, on the first seed. The 95% confidence intervals are paired."
    )
    return Table(caption, header, rows)


def simulator_fed(cases: Cases) -> Table:
    rows = []
    for name in cases.with_policies("sdlp"):
        if name not in cases.with_policies("sddp") and name not in settled_twins(cases):
            side = name, "sdlp"
            here = [
                1e3 * cases.seconds_per_iteration(side).mean(),
                cases.mean(side, SLOW_GENERATION),
                cases.mean(side, "first_stage_value"),
            ]
            beside = zip(here, LARGE.get(name, [np.nan] * len(here)))
            cells = [number(value) for pair in beside for value in pair]
            storage_mwh = number(cases.mean(side, "storage_capacity_mwh"), 1)
            rows.append([name, storage_mwh, *cells, number(cases.mean(side))])
    header = ["Instance", "Storage\n(MWh)", "Iteration\n(ms)", "Paper", "Slow\n(MW)", "Paper"]
    header += ["Value\n($)", "Paper", "Test cost\n($)"]
    caption = (
        "The paper's Table IV, with ours beside it: SDLP trained on paths from a simulator. Our "
        "figures are means over the hours."
    )
    return Table(caption, header, rows)


def tables(summary: xr.Dataset) -> list[Table]:
    cases = Cases(summary)
    return [predictions(cases), root_decisions(cases), simulator_fed(cases)]
