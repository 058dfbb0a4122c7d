"""The runs that repeat a case on other days, commitments and seeds, and intervals over them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from windkeep.evaluation.statistics import Interval, student_interval

Settings = Mapping[str, Any]


class Replicate(NamedTuple):
    """One run of a case. The first three fields pair it with a run of another case."""

    day: int  # counted from zero, in the order of the case's replicates
    number: int  # zero for the case itself
    seed: int
    case: str


@dataclass(frozen=True)
class Replicates:
    """The *unit* of a case is its day if it has several, and otherwise each of its runs.

    With `half` at 0 or 1, only every other unit counts.
    """

    cases: Mapping[str, Settings]
    seeds_of: Callable[[Settings], list[int]]
    half: int | None = None

    @property
    def originals(self) -> list[str]:
        return [name for name, case in self.cases.items() if not case.get("replicate_of")]

    def all_of(self, case: str) -> list[Replicate]:
        names = [name for name, own in self.cases.items() if own.get("replicate_of") == case]
        days: dict[Any, int] = {}
        runs = []
        for number, name in enumerate([case, *names]):
            day = days.setdefault(self.cases[name].get("horizon", {}).get("start"), len(days))
            runs += [Replicate(day, number, seed, name) for seed in self.seeds_of(self.cases[name])]
        return runs

    def of(self, case: str) -> list[Replicate]:
        runs = self.all_of(case)
        if self.half is None or len(runs) == 1:
            return runs
        if any(run.day for run in runs):
            return [run for run in runs if run.day % 2 == self.half]
        return runs[self.half :: 2]

    def paths_of(self, case: str) -> slice:
        """Return the paths that count. A case with a single run is halved by its paths."""
        if self.half is None or self.cases[case].get("replicate_of") or self.all_of(case)[1:]:
            return slice(None)
        return slice(self.half, None, 2)

    def most_repeated(self, cases: Iterable[str]) -> list[str]:
        """Return the cases that have several runs or, if none has, all of them."""
        cases = list(cases)
        return [name for name in cases if len(self.all_of(name)) > 1] or cases

    def each(self, case: str, value: Callable[[Replicate], float]) -> pd.Series:
        """Return a value for each run. Such series of different cases align where they pair."""
        runs = self.of(case)
        index = pd.MultiIndex.from_tuples([run[:3] for run in runs], names=Replicate._fields[:3])
        return pd.Series(map(value, runs), index, float)

    def pooled(self, values: pd.Series) -> Interval:
        """Return the Student's t confidence interval over the units.

        A single value has no known error. In a half it is treated as exact, so that it can
        contradict the other half.
        """
        values = values.dropna()
        if values.index.unique("day").size > 1:
            values = values.groupby("day").mean()
        if values.empty:
            return Interval(np.nan, np.nan, np.nan)
        if len(values) == 1 and self.half is not None:
            return Interval(*[float(values.iloc[0])] * 3)
        return student_interval(values.to_numpy())

    def pooled_ratio(self, first: pd.Series, second: pd.Series) -> Interval:
        """Return the geometric mean of paired ratios, such as those of training times."""
        return Interval(*np.exp(self.pooled(np.log(first / second))).tolist())
