"""The six measures of a policy, their margins, and the effect of one policy against another."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from windkeep.evaluation.statistics import (
    Interval,
    Statistic,
    difference_interval,
    mean_of,
    sd_of,
    worst_of_50,
)
from windkeep.report.grid.cases import COST, Cases, Side
from windkeep.report.money import Money

SHORTAGE = "total_shortage_mwh"
MIN_SCALE = 1.0  # MWh or dollars, so that two values near zero do not differ by 100%


class Measure(NamedTuple):
    """A measure of a policy's performance. docs/methods.md explains the margins."""

    name: str
    column: str  # of the paper's table
    total: str
    statistic: Statistic
    margin_percent: float

    @property
    def paper_unit(self) -> str:
        return "$k" if self.total == COST else "MWh"


MEAN_COST = Measure("mean cost", "cost_mean", COST, mean_of, 1)
MEAN_SHORTAGE = Measure("mean shortage", "shortage_mean", SHORTAGE, mean_of, 20)
MEASURES = [
    MEAN_COST,
    Measure("SD of cost", "cost_sd", COST, sd_of, 10),
    Measure("worst cost", "cost_worst", COST, worst_of_50, 2),
    MEAN_SHORTAGE,
    Measure("SD of shortage", "shortage_sd", SHORTAGE, sd_of, 25),
    Measure("worst shortage", "shortage_worst", SHORTAGE, worst_of_50, 25),
]
OF_RISK = MEASURES[1:]


class Effect(NamedTuple):
    """The first side's reduction in a measure, in percent of the larger side on each day."""

    percent: Interval
    by_day: pd.Series
    values: str


def effect_of(
    cases: Cases, measure: Measure, first: Side, second: Side, test_set: str = ""
) -> Effect:
    test_set = test_set or cases.get(first[0], "testing.test_sets")[0]
    both = pd.concat(
        [cases.each(side, measure.total, measure.statistic, test_set) for side in (first, second)],
        axis=1,
    ).dropna()
    scale = both.groupby("day").transform("mean").abs().max(axis=1).clip(lower=MIN_SCALE)
    percents = 100 * (both[1] - both[0]) / scale
    percent = cases.pooled(percents)
    # With one day and one commitment, the paths' sampling error may have to be added.
    is_by_path = "path" in cases.summary[measure.total].dims
    if is_by_path and len(both) and not any(both.index.get_level_values("number")):
        runs = cases.summary[measure.total].sel(test_set=test_set, seed=both.index.unique("seed"))
        runs = runs.isel(path=cases.replicates.paths_of(first[0]))
        own, other = (runs.sel(case=case, policy=policy) for case, policy in (first, second))
        own, other = own.where(other.notnull()), other.where(own.notnull())
        percent = difference_interval(other, own, measure.statistic).scaled(100 / scale.iloc[0])
    return Effect(percent, percents.groupby("day").mean(), _in_words(measure, both.mean()))


def _in_words(measure: Measure, values: pd.Series) -> str:
    if measure.total == COST:
        money = Money.for_text(100 * float(np.abs(values).max()))
        return " vs ".join(money.shown(usd) for usd in values) + f" {money.symbol}"
    return " vs ".join(f"{value:z,.1f}" for value in values) + (
        " MWh" if measure.total == SHORTAGE else ""
    )
