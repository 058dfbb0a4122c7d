"""The lead paper's claims, judged on our results by paired 95% intervals."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from windkeep.evaluation.statistics import (
    Interval,
    by_seed_and_path,
    mean_interval,
    student_interval,
    tail_difference,
    tail_mean,
)
from windkeep.papers.durante.convergence import (
    LOOSE,
    TIGHT,
    Criterion,
    convergence,
    costs_at_equal_time,
)
from windkeep.report.claims import NOT_CLAIMED, Claim
from windkeep.report.grid.cases import REGULARIZATION, TEST_SET_NAMES, THRESHOLD, Cases
from windkeep.report.money import Money

SHORTAGE, COST = "total_shortage_mwh", "total_cost_usd"
# A policy can serve more load by overloading lines, so neither alone shows it to be safer.
UNMET = "shortage_and_overload_mwh"
# Each quantity's unit, its size, and the digits to show.
UNITS = {
    SHORTAGE: ("MWh", 1, 1),
    UNMET: ("MWh", 1, 1),
    COST: ("$k", 1e3, 0),
    "seconds": ("s", 1, 1),
    "iterations": ("its.", 1, 1),
}


class Comparison(NamedTuple):
    """The claim that one policy has less of something than another, on average or in the tail."""

    claim: str
    quantity: str
    better: str
    worse: str
    in_tail: bool = False


CROSSING, IID = "sddp_crossing", "sddp_iid"
STANDARD, IMPORTANCE = "sddp_standard", "sddp_importance"
COMPARISONS = [
    Comparison("Storage cuts shortages", SHORTAGE, CROSSING, "no_storage"),
    Comparison("Storage cuts shortage plus overload", UNMET, CROSSING, "no_storage"),
    Comparison("Crossing-state has less shortage than IID", SHORTAGE, CROSSING, IID),
    Comparison("Crossing-state has less shortage plus overload than IID", UNMET, CROSSING, IID),
    Comparison("Crossing-state costs less than IID", COST, CROSSING, IID),
    Comparison("Crossing-state is more robust than IID", COST, CROSSING, IID, True),
    Comparison(
        "Importance sampling has less shortage than standard", SHORTAGE, IMPORTANCE, STANDARD
    ),
    Comparison(
        "Importance sampling has less shortage plus overload than standard",
        UNMET,
        IMPORTANCE,
        STANDARD,
    ),
    Comparison(
        "Importance sampling is more robust than standard", COST, IMPORTANCE, STANDARD, True
    ),
    Comparison("No sampling costs less than standard sampling", COST, CROSSING, STANDARD),
    Comparison("Importance sampling has less shortage than none", SHORTAGE, IMPORTANCE, CROSSING),
    Comparison(
        "Importance sampling has less shortage plus overload than none", UNMET, IMPORTANCE, CROSSING
    ),
    Comparison("Importance sampling is more robust than none", COST, IMPORTANCE, CROSSING, True),
]
SAMPLING_CLAIMS = {
    STANDARD: "Standard sampling converges sooner than none",
    IMPORTANCE: "Importance sampling converges sooner than none",
}
EQUAL_TIME_CLAIMS = {
    (STANDARD, CROSSING): "At equal training time, standard sampling costs less than none",
    (IMPORTANCE, CROSSING): "At equal training time, importance sampling costs less than none",
    (IMPORTANCE, STANDARD): "At equal training time, importance sampling costs less than standard",
}
# The paper's table, by threshold and policy. Costs are in $k.
PAPER_COLUMNS = ["seconds", COST, "worst", SHORTAGE]
PAPER: dict[tuple[float, str], tuple[int, ...]] = {
    (10, "no_storage"): (0, 67_372, 69_713, 41_459),
    (10, IID): (4_491, 60_026, 61_380, 138),
    (10, CROSSING): (25_708, 59_896, 60_842, 43),
    (10, STANDARD): (8_385, 59_968, 60_939, 43),
    (10, IMPORTANCE): (5_938, 60_007, 60_669, 26),
    (500, "no_storage"): (0, 67_395, 69_765, 41_472),
    (500, IID): (5_216, 59_825, 60_614, 536),
    (500, CROSSING): (30_851, 59_750, 60_253, 508),
    (500, STANDARD): (9_602, 59_796, 60_257, 535),
    (500, IMPORTANCE): (7_246, 59_893, 60_219, 525),
}


def claims(summary: xr.Dataset) -> Iterator[Claim | None]:
    cases = Cases(summary)
    summary = summary.assign({UNMET: summary[SHORTAGE] + summary.total_overload_mwh})
    yield from _policy_claims(summary, cases)
    yield from _threshold_claims(summary, cases)
    yield from _sampling_claims(summary, cases)
    yield from _equal_time_claims(summary, cases)
    yield from _regularization_claims(summary, cases)


def _in_paper(column: str, *runs: tuple[float, str]) -> str:
    if column not in PAPER_COLUMNS:
        return NOT_CLAIMED
    if not all(run in PAPER for run in runs):
        return "no figure"
    figures = " vs ".join(f"{PAPER[run][PAPER_COLUMNS.index(column)]:,}" for run in runs)
    unit = "$k (worst)" if column == "worst" else UNITS[column][0]
    return f"{figures} {unit}"


def _policy_claims(summary: xr.Dataset, cases: Cases) -> Iterator[Claim]:
    for comparison in COMPARISONS:
        for case in cases.with_policies(comparison.better, comparison.worse):
            runs = summary[comparison.quantity].sel(case=case, drop=True)
            better = runs.sel(policy=comparison.better, drop=True)
            worse = runs.sel(policy=comparison.worse, drop=True)
            mwh = cases.get(case, THRESHOLD)
            setting = f"{case}, " if len(cases.names) > 1 else ""
            column = "worst" if comparison.in_tail else comparison.quantity
            paper = _in_paper(column, (mwh, comparison.better), (mwh, comparison.worse))
            yield from _on_each_test_set(comparison, better, worse, setting, paper)


def _threshold_claims(summary: xr.Dataset, cases: Cases) -> Iterator[Claim]:
    """Compare the first two cases that differ only in the shortage threshold."""
    by_threshold: dict[float, str] = {}
    for case in cases.alike(cases.names[0], (THRESHOLD,), CROSSING):
        by_threshold.setdefault(cases.get(case, THRESHOLD), case)
    if len(by_threshold) > 1:
        low, high = sorted(list(by_threshold)[:2])
        claim = f"The threshold controls shortage: {low:,g} MWh gives less than {high:,g}"
        comparison = Comparison(claim, SHORTAGE, CROSSING, CROSSING)
        paper = _in_paper(SHORTAGE, (low, CROSSING), (high, CROSSING))
        runs = summary[SHORTAGE].sel(policy=CROSSING, drop=True)
        better = runs.sel(case=by_threshold[low], drop=True)
        worse = runs.sel(case=by_threshold[high], drop=True)
        yield from _on_each_test_set(comparison, better, worse, "", paper)


def _sampling_claims(summary: xr.Dataset, cases: Cases) -> Iterator[Claim | None]:
    for policy, claim in SAMPLING_CLAIMS.items():
        for case in cases.with_policies(policy, CROSSING):
            mwh = cases.get(case, THRESHOLD)
            paper = _in_paper("seconds", (mwh, policy), (mwh, CROSSING))
            for criterion in (LOOSE, TIGHT):
                race = Race(f"{claim} ({case}, to {criterion.name})", paper, "seconds", criterion)
                judged = race.judge(summary, cases, (case, policy), (case, CROSSING))
                yield judged.timed() if judged else None


def _equal_time_claims(summary: xr.Dataset, cases: Cases) -> Iterator[Claim]:
    for (better, worse), claim in EQUAL_TIME_CLAIMS.items():
        for case in cases.with_policies(better, worse):
            by_seed = [
                costs_at_equal_time(summary, case, (better, worse), seed)
                for seed in cases.get(case, "seeds")
            ]
            better_usd, worse_usd = np.transpose(by_seed)
            if np.isfinite(by_seed).all():
                figures = [better_usd.mean(), worse_usd.mean()]
                margin = student_interval(worse_usd - better_usd)
                named = f"{claim} ({case}, validation paths)"
                yield _claim(named, "Figure 5", COST, figures, margin, ["", ""]).timed()


def _regularization_claims(summary: xr.Dataset, cases: Cases) -> Iterator[Claim | None]:
    for plain in cases.with_policies(CROSSING):
        for case in cases.alike(plain, (REGULARIZATION,), CROSSING):
            if cases.get(case, REGULARIZATION) and not cases.get(plain, REGULARIZATION):
                for criterion in (LOOSE, TIGHT):
                    claim = f"Regularization needs fewer iterations ({case}, to {criterion.name})"
                    race = Race(claim, "no figure", "iterations", criterion)
                    yield race.judge(summary, cases, (case, CROSSING), (plain, CROSSING))


class Race(NamedTuple):
    """The claim that one run converges before another, paired by seed."""

    claim: str
    paper: str
    quantity: str
    criterion: Criterion

    def judge(self, summary: xr.Dataset, cases: Cases, *runs: tuple[str, str]) -> Claim | None:
        seeds = [
            seed
            for seed in cases.get(runs[0][0], "seeds")
            if seed in cases.get(runs[1][0], "seeds")
        ]
        found = [
            [convergence(summary, cases, *run, seed, self.criterion) for seed in seeds]
            for run in runs
        ]
        if not seeds or any(None in side for side in found):
            return None
        sooner, later = (pd.DataFrame(side) for side in found)
        # A run that never converged would have taken an unknown time. So times count only as far
        # as such a run went, on both sides.
        least, most = f"least_{self.quantity}", self.quantity
        cap = np.minimum(*(side[most].where(~side.reached, np.inf) for side in (sooner, later)))
        # Convergence is only known to lie between two tests, so each end takes the cautious one.
        cautious = later[least].clip(upper=cap) - sooner[most].clip(upper=cap)
        generous = later[most].clip(upper=cap) - sooner[least].clip(upper=cap)
        margin = Interval(
            mean=(cautious + generous).mean() / 2,
            low=student_interval(cautious.to_numpy()).low,
            high=student_interval(generous.to_numpy()).high,
        )
        means = [side[most].mean() for side in (sooner, later)]
        marks = ["" if side.reached.all() else "over " for side in (sooner, later)]
        if all((side.reached & (side.iterations == 1)).all() for side in (sooner, later)):
            here = "both need one iteration"
            return Claim(self.claim, self.paper, here, "none: no race to judge", "inconclusive")
        return _claim(self.claim, self.paper, self.quantity, means, margin, marks)


def _on_each_test_set(
    comparison: Comparison, better: xr.DataArray, worse: xr.DataArray, setting: str, paper: str
) -> Iterator[Claim]:
    """Yield the comparison's claim for each test set, judged on the seeds that both sides have."""
    common = better.notnull() & worse.notnull()
    if not common.any():
        return
    for test_set, name in TEST_SET_NAMES.items():
        if test_set not in common.test_set or not common.sel(test_set=test_set).any():
            continue
        first = better.where(common).sel(test_set=test_set)
        second = worse.where(common).sel(test_set=test_set)
        if comparison.in_tail:
            figures = [float(tail_mean(by_seed_and_path(side)).mean()) for side in (first, second)]
            margin = tail_difference(second, first)
        else:
            figures = [float(first.mean()), float(second.mean())]
            margin = mean_interval(second - first)
        measure = ": its dearest tenth costs less" if comparison.in_tail else ""
        claim = f"{comparison.claim}{measure} ({setting}{name.lower()})"
        yield _claim(claim, paper, comparison.quantity, figures, margin, ["", ""])


def _claim(
    claim: str, paper: str, quantity: str, figures: list[float], margin: Interval, marks: list[str]
) -> Claim:
    unit, scale, digits = UNITS[quantity]
    if quantity == COST:
        scale, unit = Money.for_text(max(map(abs, figures)))
    here = " vs ".join(f"{mark}{value / scale:z,.{digits}f}" for mark, value in zip(marks, figures))
    return Claim.judged(claim, paper, f"{here} {unit}", margin.scaled(1 / scale), unit, digits)
