"""The claims of Salas and Powell."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkeep.arrays import Floats
from windkeep.evaluation.statistics import Interval, student_interval
from windkeep.papers.salas.results import MerchantResults, largest_portfolio, second_devices
from windkeep.report.claims import Claim, weakest


class Published(NamedTuple):
    """The paper's percentages of the optimum."""

    kind: str
    is_random: bool
    worst: float
    mean: float
    digits: int


PUBLISHED = [
    Published("deterministic", False, worst=99.92, mean=99.97, digits=3),
    Published("stochastic", True, worst=99.14, mean=99.58, digits=2),
]
EARLY_ITERATION = 250


def claims(summary: xr.Dataset) -> Iterator[Claim]:
    results = MerchantResults(summary)
    yield from _optimality(results)
    yield from _against_avi(results)
    yield from _portfolios(results)


def _percent_lead(results: MerchantResults, case: str, first: str, second: str) -> Interval:
    lead = 100 * (results.profits(case, first) - results.profits(case, second))
    lead /= float(results.run(case, "exact").value)
    return student_interval(lead) if len(lead) > 1 else Interval(lead[0], lead[0], lead[0])


def _optimality(results: MerchantResults) -> Iterator[Claim]:
    for kind, is_random, worst, mean, digits in PUBLISHED:
        if names := results.benchmarks(is_random, "bptt"):
            percents = [
                _percent_lead(results, name, "bptt", "exact").scaled(1, 100) for name in names
            ]
            means = [percent.mean for percent in percents]
            claim = f"Backpropagation reaches {worst}% of the optimum on every {kind} problem"
            paper = f"worst {worst}%, mean {mean}%"
            here = f"worst {min(means):.{digits}f}%, mean {np.mean(means):.{digits}f}%"
            yield Claim.judged(claim, paper, here, weakest(percents).scaled(1, -worst), "%")


def _against_avi(results: MerchantResults) -> Iterator[Claim]:
    names = results.benchmarks(True, "bptt", "avi")
    fine = results.benchmarks(False, "bptt", "avi")
    if not names:
        return
    leads = [_percent_lead(results, name, "bptt", "avi") for name in names]
    means = [lead.mean for lead in leads]
    wins = [lead for lead in means if lead > 0]
    claim = "Backpropagation beats value iteration on every stochastic problem"
    yield Claim.judged(claim, "stated", f"{len(wins)} of {len(names)}", weakest(leads), "%")
    curves = [
        results.learning_percent(name, "bptt") - results.learning_percent(name, "avi")
        for name in names
    ]
    early = [
        float(curve.sel(iteration=EARLY_ITERATION))
        for curve in curves
        if EARLY_ITERATION in curve.iteration
    ]
    if early:
        claim = f"And it converges faster: it is ahead on every one at iteration {EARLY_ITERATION}"
        yield Claim.judged(
            claim, "Figure 5", f"by {np.mean(early):.1f}% on average", min(early), "%"
        )
    if fine:
        lead = np.mean([_percent_lead(results, name, "bptt", "avi").mean for name in fine])
        claim = "Its lead is greater where time is finer, as in the deterministic problems"
        here = f"{lead:.2f}% vs {np.mean(means):.2f}%"
        yield Claim.judged(claim, "conjectured", here, float(lead - np.mean(means)), "%")


def _portfolios(results: MerchantResults) -> Iterator[Claim]:
    def holding(case: str, device: int, name: str = "mean_holding_periods") -> Floats:
        return results.run(case, "bptt")[name].sel(device=device).dropna("path").to_numpy()

    if cases := second_devices(results):
        base, largest = cases.pop(0.0), cases[max(cases)]
        alone = results.profits(base, "bptt")
        gains = {
            share: student_interval(100 * (results.profits(name, "bptt") - alone) / alone.mean())
            for share, name in cases.items()
        }
        claim = "A small, efficient second device adds more value than its share of capacity"
        here = (
            f"{gains[min(gains)].mean:.1f}% for {min(gains):.1%}, {gains[max(gains)].mean:.1f}% "
            f"for {max(gains):.0%}"
        )
        margin = weakest(gain.scaled(1, -100 * share) for share, gain in gains.items())
        yield Claim.judged(claim, "not due to capacity alone", here, margin, "%", 1)
        margin = weakest(
            student_interval(holding(name, 1, "cycles") - holding(name, 0, "cycles"))
            for name in cases.values()
        )
        first, second = holding(largest, 0, "cycles").mean(), holding(largest, 1, "cycles").mean()
        here = f"{second:.1f} vs {first:.1f} cycles"
        claim = "At every size the second device cycles more often than the first"
        yield Claim.judged(claim, "Figure 6", here, margin, "cycles", 1)
        claim = "At every size the second device holds energy for shorter times than the first"
        margin = weakest(
            student_interval(holding(name, 0) - holding(name, 1)) for name in cases.values()
        )
        here = f"{holding(largest, 1).mean():.0f} vs {holding(largest, 0).mean():.0f} periods"
        yield Claim.judged(claim, "Figure 7", here, margin, "periods", 1)
        claim = "With a second device, the first holds energy for longer"
        here = f"{holding(largest, 0).mean():.0f} vs {holding(base, 0).mean():.0f} periods"
        margin = student_interval(holding(largest, 0) - holding(base, 0))
        yield Claim.judged(claim, "Figure 7", here, margin, "periods", 1)
    if name := largest_portfolio(results):
        by_size = np.argsort(-results.run(name, "bptt").capacity_mwh.dropna("device").to_numpy())
        times = [holding(name, device) for device in by_size]
        here = " vs ".join(f"{time.mean():.0f}" for time in times) + " periods"
        margin = weakest(student_interval(long - short) for long, short in pairwise(times))
        claim = f"Of {len(times)} devices, the larger hold energy for longer"
        yield Claim.judged(claim, "Figure 8", here, margin, "periods", 1)
