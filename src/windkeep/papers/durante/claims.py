"""The lead paper's claims, and our findings beside them."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import pandas as pd
import xarray as xr

from windkeep.arrays import Floats
from windkeep.evaluation.statistics import Interval, mean_of
from windkeep.papers.durante.measures import (
    MEAN_COST,
    MEAN_SHORTAGE,
    MEASURES,
    OF_RISK,
    SHORTAGE,
    Measure,
    effect_of,
)
from windkeep.papers.durante.published import (
    CROSSING,
    IID,
    IMPORTANCE,
    LP_LIMIT,
    NO_STORAGE,
    ONE_SIDED,
    STANDARD,
    STOPPING_RULE,
    Sweeps,
    departure,
    effect_percent,
    figures_of,
    find_sweeps,
    is_trained_as_published,
)
from windkeep.report.claims import ALSO_SMALL, OURS, Claim, within
from windkeep.report.grid.cases import REGULARIZATION, THRESHOLD, Cases, Side

MIN_PROPOSAL_DISTANCE = 0.05  # in total variation
NEGLIGIBLE_SHIFT = 0.1  # in standard deviations
ITERATIONS = Measure("iterations", "", "iterations", mean_of, 25)
MAX_TIMES_IID = 2.0  # the paper's samplers take 1.3 to 1.9 times as long
ROUNDING_MWH = 0.01
RAISED_PENALTY = (120, 1200)  # $/MWh, in the paper's Figure 4


class Comparison(NamedTuple):
    """The claim that the first policy is lower than the second in some measures."""

    statement: str
    source: str
    policies: tuple[str, str]
    measures: list[Measure]


ON_MODELS, ON_SAMPLING = "section 4.1", "section 4.2"
COMPARISONS = [
    Comparison("Storage cuts shortage", ON_MODELS, (CROSSING, NO_STORAGE), [MEAN_SHORTAGE]),
    Comparison("The crossing-state model is safer than IID", ON_MODELS, (CROSSING, IID), OF_RISK),
    Comparison(
        "The crossing-state model is cheaper than IID", "Figure 7", (CROSSING, IID), [MEAN_COST]
    ),
    Comparison(
        "Standard sampling gives a worse policy than unsampled SDDP",
        ON_SAMPLING,
        (CROSSING, STANDARD),
        MEASURES,
    ),
    Comparison(
        "Importance sampling is safer than standard sampling",
        ON_SAMPLING,
        (IMPORTANCE, STANDARD),
        OF_RISK,
    ),
    Comparison(
        "Importance sampling is safer than unsampled SDDP",
        ON_SAMPLING,
        (IMPORTANCE, CROSSING),
        OF_RISK,
    ),
    Comparison(
        "A fixed proposal toward low wind is safer than standard sampling",
        OURS,
        (ONE_SIDED, STANDARD),
        OF_RISK,
    ),
]


def claims(summary: xr.Dataset, half: int | None = None) -> Iterator[Claim]:
    cases = Cases(summary, half)
    for case in cases.names:
        for test_set in cases.get(case, "testing.test_sets"):
            for claim in _on_policies(cases, case, test_set):
                yield claim.as_variant(departure(cases, case, test_set))
        for claim in _on_training(cases, case):
            yield claim.as_variant(departure(cases, case))
        yield from _on_our_changes(cases, case)
    if sweeps := find_sweeps(cases):
        case = next(iter(sweeps.by_threshold.values()))
        is_published = is_trained_as_published(cases, case) and sweeps.policy == IMPORTANCE
        for claim in (*_on_thresholds(cases, sweeps), *_on_penalties(cases, sweeps)):
            yield claim.as_variant(None if is_published else "With our training")


def _less(
    claim: Claim, cases: Cases, measure: Measure, sides: tuple[Side, Side], test_set: str = ""
) -> Claim:
    effect = effect_of(cases, measure, *sides, test_set)
    return claim.judged(effect.values, effect.percent, "%", 1, measure.margin_percent)


def _same(claim: Claim, cases: Cases, measure: Measure, sides: tuple[Side, Side]) -> Claim:
    effect = effect_of(cases, measure, *sides)
    return claim.judged(effect.values, within(effect.percent, measure.margin_percent), "%", 1)


def _on_policies(cases: Cases, case: str, test_set: str) -> Iterator[Claim]:
    """Compare the policies. Historical errors give few paths, so they test only the means."""
    setting = case if test_set == "model" else f"{case}, real errors"
    for statement, source, (first, second), measures in COMPARISONS:
        if case not in cases.with_policies(first, second):
            continue
        for measure in measures:
            if test_set != "model" and measure.statistic is not mean_of:
                continue
            paper = figures_of(cases, case, measure.column, measure.paper_unit, first, second)
            if effect_percent(cases, case, measure.column, first, second) < measure.margin_percent:
                paper += f" {ALSO_SMALL}"
            claim = Claim(f"{statement} ({measure.name}, {setting})", source, paper)
            if first == IMPORTANCE and (reason := _why_unmoved(cases, case)):
                yield claim.not_tested(reason)
            else:
                yield _less(claim, cases, measure, ((case, first), (case, second)), test_set)


def _why_unmoved(cases: Cases, case: str) -> str | None:
    distance = cases.mean((case, IMPORTANCE), "proposal_distance")
    if distance < MIN_PROPOSAL_DISTANCE:
        return f"the proposal moved by only {distance:.3f}"
    return None


def _on_training(cases: Cases, case: str) -> Iterator[Claim]:
    if case in cases.with_policies(IMPORTANCE, CROSSING):
        paper = figures_of(cases, case, "cost_mean", "$k", IMPORTANCE, CROSSING)
        statement = "Importance sampling costs within 1% of unsampled SDDP"
        claim = Claim(f"{statement} ({case})", ON_SAMPLING, paper)
        yield _same(claim, cases, MEAN_COST, ((case, IMPORTANCE), (case, CROSSING)))
        shift = cases.pooled(cases.each((case, IMPORTANCE), "proposal_shift"))
        claim = Claim(f"The learned proposal moves toward low wind ({case})", "Figure 2")
        here = f"by {-shift.mean:z.2f} SD"
        yield claim.judged(here, shift.scaled(-1), "SD", 2, NEGLIGIBLE_SHIFT)
    if cases.get(case, LP_LIMIT) and case in cases.with_policies(STANDARD, CROSSING):
        claim = Claim(f"At equal LPs, sampling gives a cheaper policy ({case})", OURS)
        yield _less(claim, cases, MEAN_COST, ((case, STANDARD), (case, CROSSING)))
    for policy in (STANDARD, IMPORTANCE):
        if case in cases.with_policies(policy, CROSSING) and not cases.get(case, LP_LIMIT):
            yield from _on_speed(cases, case, policy)
    if cases.get(case, STOPPING_RULE) and cases.get(case, REGULARIZATION):
        for bare in cases.alike(case, (REGULARIZATION,), CROSSING):
            if not cases.get(bare, REGULARIZATION) and case in cases.with_policies(CROSSING):
                claim = Claim(f"Regularization saves iterations ({case})", "section 3.2")
                yield _on_iterations(_less, claim, cases, ((case, CROSSING), (bare, CROSSING)))


def _on_iterations(judge: Callable, claim: Claim, cases: Cases, sides: tuple[Side, Side]) -> Claim:
    """Judge iteration counts, unless all are equal: the stopping rule needs ten forward passes."""
    counts = pd.concat([cases.each(side, ITERATIONS.total) for side in sides])
    if len(counts) > len(sides) and counts.nunique() == 1:
        return claim.not_tested(f"every run stops after {counts.iloc[0]:g} iterations")
    return judge(claim, cases, ITERATIONS, sides)


def _on_speed(cases: Cases, case: str, policy: str) -> Iterator[Claim]:
    def times_as_long(first: str, second: str) -> Interval:
        seconds = (cases.each((case, name), "train_seconds") for name in (first, second))
        return cases.replicates.pooled_ratio(*seconds)

    setting, ratio = f"{policy}, {case}", times_as_long(CROSSING, policy)
    paper = figures_of(cases, case, "seconds", "s", policy, CROSSING)
    claim = Claim(f"Sampling shortens training ({setting})", ON_SAMPLING, paper)
    yield claim.judged(f"{ratio.mean:.2f} times as fast", ratio.scaled(1, -1), "times").timed()
    if not cases.get(case, STOPPING_RULE):
        return
    claim = Claim(f"Sampling needs about as many iterations ({setting})", "Figure 5")
    yield _on_iterations(_same, claim, cases, ((case, policy), (case, CROSSING)))
    if case in cases.with_policies(IID):
        ratio, paper = (
            times_as_long(policy, IID),
            figures_of(cases, case, "seconds", "s", policy, IID),
        )
        claim = Claim(f"Sampling takes under twice the time of IID ({setting})", "Figure 5", paper)
        here = f"{ratio.mean:.2f} times as long"
        yield claim.judged(here, ratio.scaled(-1, MAX_TIMES_IID), "times").timed()


def _on_our_changes(cases: Cases, case: str) -> Iterator[Claim]:
    """Compare our training with the paper's, if possible under the same stopping rule."""
    if is_trained_as_published(cases, case) or case not in cases.with_policies(CROSSING, STANDARD):
        return
    twins = [
        name
        for name in cases.alike(case, ("training",), STANDARD)
        if is_trained_as_published(cases, name)
    ]
    twins.sort(key=lambda name: cases.get(name, LP_LIMIT) != cases.get(case, LP_LIMIT))
    for twin in twins[:1]:
        for policy in (CROSSING, STANDARD, IMPORTANCE):
            if {case, twin} <= set(cases.with_policies(policy)):
                sides, setting = ((case, policy), (twin, policy)), f"{policy}, {case} vs {twin}"
                for what, measure in (("cost", MEAN_COST), ("shortage", MEAN_SHORTAGE)):
                    claim = Claim(f"Our changes to training lower the {what} ({setting})", OURS)
                    yield _less(claim, cases, measure, sides)


def percent_beyond(cases: Cases, side: Side, by_mwh: float = ROUNDING_MWH) -> Interval:
    """Return the share of paths whose shortage exceeds the case's threshold by `by_mwh`."""

    def percent(shortage_mwh: Floats) -> Floats:
        return 100 * (shortage_mwh > cases.get(side[0], THRESHOLD) + by_mwh).mean()

    return cases.pooled(cases.each(side, SHORTAGE, percent))


def _on_thresholds(cases: Cases, sweeps: Sweeps) -> Iterator[Claim]:
    sides = {mwh: (name, sweeps.policy) for mwh, name in sweeps.by_threshold.items()}
    if len(sides) < 2:
        return
    for low, high in pairwise(sides):
        claim = Claim(f"The threshold controls shortage ({low:,g} vs {high:,g} MWh)", "Figure 4")
        yield _less(claim, cases, MEAN_SHORTAGE, (sides[low], sides[high]))
    for mwh, side in sides.items():
        beyond = percent_beyond(cases, side)
        claim = Claim(f"Most paths stay within the threshold ({mwh:,g} MWh)", "Figure 4")
        yield claim.judged(f"{100 - beyond.mean:.0f}% do", beyond.scaled(-1, 50), "%", 0)


def _on_penalties(cases: Cases, sweeps: Sweeps) -> Iterator[Claim]:
    sides = {usd: (name, sweeps.policy) for usd, name in sweeps.by_penalty.items()}
    low, high = RAISED_PENALTY
    if len(sides) > 1 and min(sides) < low:
        beyond = percent_beyond(cases, sides[min(sides)])
        claim = Claim(f"A small penalty is ignored on most paths (${min(sides):g}/MWh)", "Figure 4")
        yield claim.judged(f"{beyond.mean:.0f}% go beyond", beyond.scaled(1, -50), "%", 0)
    if low in sides and high in sides:
        claim = Claim("A tenfold penalty cuts shortage by under 20%", "Figure 4")
        yield _same(claim, cases, MEAN_SHORTAGE, (sides[high], sides[low]))
        raised_usd, usual_usd = (
            cases.each(sides[usd]) - cases.each(sides[usd], "total_shortage_penalty_usd")
            for usd in (high, low)
        )
        rise = cases.pooled(raised_usd - usual_usd).scaled(1e-3)
        claim = Claim("A tenfold penalty raises the other costs", "Figure 4")
        yield claim.judged(f"by {rise.mean:z,.0f} $k", rise, "$k", 0)
