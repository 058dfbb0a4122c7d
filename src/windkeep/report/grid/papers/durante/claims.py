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
from windkeep.report.claims import Claim
from windkeep.report.grid.cases import REGULARIZATION, TEST_SET_NAMES, THRESHOLD, Cases
from windkeep.report.grid.papers.durante.convergence import LOOSE, TIGHT, Criterion, convergence
from windkeep.report.money import Money

SHORTAGE, COST, STORED = "total_shortage_mwh", "total_cost_usd", "mean_stored_mwh"
# Each quantity's unit, its size, and the digits to show.
UNITS = {
    SHORTAGE: ("MWh", 1, 1),
    COST: ("$k", 1e3, 0),
    STORED: ("MWh", 1, 0),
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
    Comparison("Crossing-state has less shortage than IID", SHORTAGE, CROSSING, IID),
    Comparison("Crossing-state costs less than IID", COST, CROSSING, IID),
    Comparison("Crossing-state is more robust than IID", COST, CROSSING, IID, True),
    Comparison(
        "Importance sampling has less shortage than standard", SHORTAGE, IMPORTANCE, STANDARD
    ),
    Comparison(
        "Importance sampling is more robust than standard", COST, IMPORTANCE, STANDARD, True
    ),
    Comparison("No sampling costs less than standard sampling", COST, CROSSING, STANDARD),
    Comparison("Importance sampling has less shortage than none", SHORTAGE, IMPORTANCE, CROSSING),
    Comparison("Importance sampling is more robust than none", COST, IMPORTANCE, CROSSING, True),
    # Not the paper's: whether the drift of sampled cuts makes a policy hoard energy.
    Comparison("No sampling stores less than standard sampling", STORED, CROSSING, STANDARD),
    Comparison("No sampling stores less than importance sampling", STORED, CROSSING, IMPORTANCE),
]
SAMPLING_CLAIMS = {
    STANDARD: "Standard sampling converges sooner than none",
    IMPORTANCE: "Importance sampling converges sooner than none",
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


def claims(summary: xr.Dataset, cases: Cases) -> Iterator[Claim | None]:
    for judge in (_policy_claims, _threshold_claims, _sampling_claims, _regularization_claims):
        yield from judge(summary, cases)


def _in_paper(column: str, *runs: tuple[float, str]) -> str:
    if column not in PAPER_COLUMNS:
        return "not claimed"
    if not all(run in PAPER for run in runs):
        return "no figure"
    figures = " vs ".join(f"{PAPER[run][PAPER_COLUMNS.index(column)]:,}" for run in runs)
    return f"{figures} {'$k (worst)' if column == 'worst' else UNITS[column][0]}"


def _policy_claims(summary: xr.Dataset, cases: Cases) -> Iterator[Claim]:
    for comparison in COMPARISONS:
        for case in cases.with_policies(comparison.better, comparison.worse):
            runs = summary[comparison.quantity].sel(case=case, drop=True)
            better = runs.sel(policy=comparison.better, drop=True)
            worse = runs.sel(policy=comparison.worse, drop=True)
            mwh, setting = cases.get(case, THRESHOLD), f"{case}, " * (len(cases.names) > 1)
            column = "worst" if comparison.in_tail else comparison.quantity
            paper = _in_paper(column, (mwh, comparison.better), (mwh, comparison.worse))
            yield from _on_each_test_set(comparison, better, worse, setting, paper)


def _threshold_claims(summary: xr.Dataset, cases: Cases) -> Iterator[Claim]:
    """Between the first two cases that differ in the threshold alone."""
    by_threshold: dict[float, str] = {}
    for case in cases.alike(cases.names[0], (THRESHOLD,), CROSSING):
        by_threshold.setdefault(cases.get(case, THRESHOLD), case)
    if len(by_threshold) > 1:
        low, high = sorted(list(by_threshold)[:2])
        claim = f"The threshold controls shortage: {low:,g} MWh gives less than {high:,g}"
        comparison = Comparison(claim, SHORTAGE, CROSSING, CROSSING)
        paper = _in_paper(SHORTAGE, (low, CROSSING), (high, CROSSING))
        runs = summary[SHORTAGE].sel(policy=CROSSING, drop=True)
        better, worse = (runs.sel(case=by_threshold[mwh], drop=True) for mwh in (low, high))
        yield from _on_each_test_set(comparison, better, worse, "", paper)


def _sampling_claims(summary: xr.Dataset, cases: Cases) -> Iterator[Claim | None]:
    for policy, claim in SAMPLING_CLAIMS.items():
        for case in cases.with_policies(policy, CROSSING):
            mwh = cases.get(case, THRESHOLD)
            paper = _in_paper("seconds", (mwh, policy), (mwh, CROSSING))
            for criterion in (LOOSE, TIGHT):
                race = Race(f"{claim} ({case}, to {criterion.name})", paper, "seconds", criterion)
                yield race.judge(summary, cases, (case, policy), (case, CROSSING))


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
        if not seeds or not all(map(all, found)):
            return None
        sooner, later = (pd.DataFrame(side) for side in found)
        # Convergence is only known to lie between two tests, so each end takes the cautious one.
        least, most = f"least_{self.quantity}", self.quantity
        low = student_interval((later[least] - sooner[most]).to_numpy()).low
        high = student_interval((later[most] - sooner[least]).to_numpy()).high
        # A run that never converged would have taken longer still, which leaves the margin open.
        low = low if sooner.reached.all() else -np.inf
        high = high if later.reached.all() else np.inf
        means = [side[most].mean() for side in (sooner, later)]
        marks = ["" if side.reached.all() else "over " for side in (sooner, later)]
        at_once = all((side.reached & (side.iterations == 1)).all() for side in (sooner, later))
        claim = self.claim + "; both need one iteration" * at_once
        margin = Interval(means[1] - means[0], low, high)
        return _claim(claim, self.paper, self.quantity, means, margin, marks)


def _on_each_test_set(
    comparison: Comparison, better: xr.DataArray, worse: xr.DataArray, setting: str, paper: str
) -> Iterator[Claim]:
    """On the seeds that both sides have."""
    common = better.notnull() & worse.notnull()
    if not common.any():
        return
    for test_set, name in TEST_SET_NAMES.items():
        if test_set not in common.test_set or not common.sel(test_set=test_set).any():
            continue
        first, second = (runs.where(common).sel(test_set=test_set) for runs in (better, worse))
        if comparison.in_tail:
            figures = [float(tail_mean(by_seed_and_path(side)).mean()) for side in (first, second)]
            margin = tail_difference(second, first)
        else:
            figures = [float(first.mean()), float(second.mean())]
            margin = mean_interval(second - first)
        measure = ": its dearest tenth costs less" * comparison.in_tail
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
