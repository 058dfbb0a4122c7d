"""The claims of Gangammanavar and Sen."""

from collections.abc import Iterator
from itertools import pairwise

import xarray as xr
from scipy import stats

from windkeep.evaluation.statistics import Interval, student_interval
from windkeep.papers.gangammanavar.scores import WITH_FORESIGHT
from windkeep.report.claims import NOT_CLAIMED, Claim, weakest, within
from windkeep.report.grid.cases import Cases

TRENDS = {"n": "falling", "z": "flat", "p": "rising"}
VALUE_PERCENT, GAP_PERCENT = 0.34, 0.5


def large_trends(cases: Cases) -> dict[str, str]:
    """Return the SDLP-only cases by wind trend. As in the paper, their names end in n, z or p."""
    alone = [
        name for name in cases.with_policies("sdlp") if "sddp" not in cases.get(name, "policies")
    ]
    return {
        trend: name for letter, trend in TRENDS.items() for name in alone if name.endswith(letter)
    }


def with_trends(cases: Cases, *wanted: str) -> list[str]:
    """Return the cases with these wind trends, or an empty list unless all were run."""
    found = large_trends(cases)
    return [found[trend] for trend in wanted] if found.keys() >= set(wanted) else []


def storage_sweep(cases: Cases, key: str) -> dict[float, str]:
    """Return the falling-wind case and those that differ in one battery setting, by its value."""
    base = large_trends(cases).get("falling")
    if not base or not cases.get(base, "storage.batteries"):
        return {}
    varied = (key, "power_mw") if key == "capacity_mwh" else (key,)

    def split(name: str) -> tuple[float, dict]:
        first = cases.get(name, "storage.batteries")[0]
        return first[key], {trait: value for trait, value in first.items() if trait not in varied}

    alike = [
        name
        for name in cases.alike(base, ("storage.batteries",), "sdlp")
        if cases.get(name, "storage.batteries")
    ]
    return dict(
        sorted((split(name)[0], name) for name in alike if split(name)[1] == split(base)[1])
    )


def sampled_value(cases: Cases, case: str) -> float:
    """Return SDLP's predicted value after its last new path, which is where the paper stops."""
    values = cases.run(case, "sdlp").first_stage_value_usd.dropna("iteration").to_numpy()
    return float(values[: cases.get(case, "training.stop.iterations")][-1])


def claims(summary: xr.Dataset) -> Iterator[Claim]:
    cases = Cases(summary)
    if small := cases.with_policies("sddp", "sdlp"):
        yield from _values(cases, small)
        yield from _effort(cases, sorted(small, key=lambda name: cases.count(name, "farm")))
        if WITH_FORESIGHT in summary:
            yield _same_slow_generation(cases, small)
    training_percent = max([0.0, *(loss.mean for loss in _losses(cases, small))])
    yield from _large(cases, training_percent)


def _losses(cases: Cases, small: list[str]) -> list[Interval]:
    """Return how much more SDLP's policy costs than SDDP's, in percent of the bound."""
    return [
        cases.excess((name, "sdlp"), (name, "sddp")).scaled(
            100 / float(cases.run(name, "sddp").first_stage_value)
        )
        for name in small
    ]


def _same_slow_generation(cases: Cases, small: list[str]) -> Claim:
    """Judge whether the paired difference between the two methods' scores is small.

    The paper's unpaired test finds no difference where sampling noise is large, whatever the truth.
    """
    percents = []
    for name in small:
        score = cases.costs(name, "sddp", WITH_FORESIGHT).mean()
        difference = cases.excess((name, "sdlp"), (name, "sddp"), WITH_FORESIGHT)
        percents.append(difference.scaled(100 / score))
    return Claim.judged(
        f"The two methods' slow generation scores the same, to within {VALUE_PERCENT}%, on every "
        "small instance",
        "least unpaired p 0.142",
        f"at most {max(abs(percent.mean) for percent in percents):.3f}% apart",
        weakest(within(percent, VALUE_PERCENT) for percent in percents),
        "%",
    )


def p_value(cases: Cases, case: str) -> float:
    """Return the p-value of the paper's test, which compares two means without pairing paths."""
    costs = (cases.costs(case, policy, WITH_FORESIGHT) for policy in ("sddp", "sdlp"))
    return float(stats.ttest_ind(*costs, equal_var=False).pvalue)


def _values(cases: Cases, small: list[str]) -> Iterator[Claim]:
    bounds = {name: float(cases.run(name, "sddp").first_stage_value) for name in small}
    gaps = [
        student_interval(cases.costs(name, "sddp")).scaled(100 / bound, -100)
        for name, bound in bounds.items()
    ]
    claim = (
        f"SDDP's simulated cost is at most {GAP_PERCENT}% above its bound on every small instance"
    )
    here = f"upper limit at most {max(gap.high for gap in gaps):.2f}%"
    yield Claim.judged(
        claim, "at most 0.26%", here, weakest(gap.scaled(-1, GAP_PERCENT) for gap in gaps), "%"
    )
    readings = {
        "when sampling ends": [sampled_value(cases, name) for name in small],
        "after settling": [float(cases.run(name, "sdlp").first_stage_value) for name in small],
    }
    for when, values in readings.items():
        worst = 100 * max(abs(value / bound - 1) for value, bound in zip(values, bounds.values()))
        claim = (
            f"SDLP's value is within {VALUE_PERCENT}% of SDDP's on every small instance ({when})"
        )
        yield Claim.judged(
            claim, f"at most {VALUE_PERCENT}%", f"at most {worst:.2f}%", VALUE_PERCENT - worst, "%"
        )
    losses = _losses(cases, small)
    claim = f"SDLP's policy costs at most {GAP_PERCENT}% more than SDDP's on every small instance"
    here = f"at most {max(loss.mean for loss in losses):z.2f}%"
    yield Claim.judged(
        claim, NOT_CLAIMED, here, weakest(loss.scaled(-1, GAP_PERCENT) for loss in losses), "%"
    )


def _effort(cases: Cases, by_size: list[str]) -> Iterator[Claim]:
    smallest, largest = cases.run(by_size[0], "sdlp"), cases.run(by_size[-1], "sdlp")
    few = float(smallest.solves / smallest.iterations)
    many = float(largest.solves / largest.iterations)
    claim = "SDLP's LPs per iteration do not grow with the outcomes, by as much as one"
    if len(by_size) > 1:
        yield Claim.judged(claim, "stated", f"{few:.1f} vs {many:.1f}", few + 1 - many, "LPs", 1)
    sdlp = 1e3 * cases.seconds_per_iteration(by_size[-1], "sdlp")
    sddp = 1e3 * cases.seconds_per_iteration(by_size[-1], "sddp")
    claim = "With the most outcomes, an iteration of SDLP is faster than one of SDDP"
    margin = cases.slowness((by_size[-1], "sddp"), (by_size[-1], "sdlp")).scaled(1, -1)
    yield Claim.judged(
        claim, "68 vs 641 ms", f"{sdlp:.0f} vs {sddp:.0f} ms", margin, "times", 1
    ).timed()


def _large(cases: Cases, training_percent: float) -> Iterator[Claim]:
    """Yield the claims about the large instances.

    A difference in cost decides nothing if SDLP's own distance from the optimum can explain it.
    That distance is known only on the small instances, as `training_percent`.
    """

    def ordering(
        claim: str, paper: str, names: list[str], quantity: str, unit: str
    ) -> Iterator[Claim]:
        """Judge the claim that a quantity falls from each case to the next."""
        if len(names) > 1:
            digits = 0 if unit == "$" else 1
            means = " vs ".join(
                f"{cases.costs(name, 'sdlp', quantity).mean():,.{digits}f}" for name in names
            )
            steps = (
                cases.excess((high, "sdlp"), (low, "sdlp"), quantity)
                for high, low in pairwise(names)
            )
            margin = weakest(steps)
            if quantity == cost:
                doubt_usd = training_percent / 100 * cases.costs(names[0], "sdlp").mean()
                margin = Interval(margin.mean, margin.low - doubt_usd, margin.high + doubt_usd)
            yield Claim.judged(claim, paper, f"{means} {unit}", margin, unit, 1)

    cost = "total_cost_usd"
    sizes = list(storage_sweep(cases, "capacity_mwh").values())
    leaks = list(storage_sweep(cases, "self_discharge_per_hour").values())
    yield from ordering(
        "Cost falls from falling to flat to rising wind",
        "1,946 vs 1,707 vs 1,620 $k",
        with_trends(cases, "falling", "flat", "rising"),
        cost,
        "$",
    )
    yield from ordering(
        "Falling wind uses more reserve than rising wind",
        "49% more",
        with_trends(cases, "falling", "rising"),
        "total_ramped_generation_mwh",
        "MWh",
    )
    yield from ordering(
        "Cost falls with each rise in storage capacity",
        "2,009 vs 1,950 vs 1,946 vs 1,941 $k",
        sizes,
        cost,
        "$",
    )
    yield from ordering(
        "Storage lowers the slow generation",
        "3,826 vs 3,798 MW",
        sizes[:2],
        "mean_slow_generation_mw",
        "MW",
    )
    yield from ordering(
        "Cost falls with each fall in dissipation", "Figure 5", leaks[::-1], cost, "$"
    )
