"""The claims of Gangammanavar and Sen."""

from collections.abc import Iterator
from itertools import pairwise

import xarray as xr

from windkeep.evaluation.statistics import Interval
from windkeep.papers.gangammanavar.scores import RESERVE_RISE, WITH_FORESIGHT
from windkeep.report.claims import OURS, Claim, weakest, within
from windkeep.report.grid.cases import COST, Cases

TRENDS = {"n": "falling", "z": "flat", "p": "rising"}
NESTED_FADING, SETTLING = "training.sdlp.nested_fading", "training.sdlp.settling_iterations"
RESERVE, SLOW_GENERATION = "total_ramped_generation_mwh", "mean_slow_generation_mw"
UNITS = {COST: ("$", 0), RESERVE: ("MWh", 1), SLOW_GENERATION: ("MW", 1)}  # and their digits
# The paper's text says 0.2%, and its Table II has up to 0.34%.
VALUE_PERCENT, GAP_PERCENT = 0.34, 0.5
NEGLIGIBLE_PERCENT = 0.1  # about half of the smallest step in cost in its Table IV
# That table's values under falling wind, by each battery's MW.
PAPER_COSTS = {0: 2_008_873, 25: 1_950_388, 50: 1_945_692, 100: 1_941_083}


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


def departure(cases: Cases, case: str) -> str | None:
    is_ours = cases.get(case, NESTED_FADING) is not False or cases.get(case, SETTLING)
    return "With our fading and settling" if is_ours else None


def settled_twins(cases: Cases) -> dict[str, str]:
    """Map each case that runs our SDLP alone to the case of the same problem that runs SDDP."""
    return {
        name: twin
        for name in cases.with_policies("sdlp")
        for twin in cases.alike(name, ("training.sdlp",), "sddp")
        if departure(cases, name) and name not in cases.with_policies("sddp")
    }


def value_error(cases: Cases, name: str, reference: str) -> Interval:
    """Return SDLP's value minus the bound of SDDP in the case `reference`, in percent."""
    value_usd = cases.each((name, "sdlp"), "first_stage_value")
    return cases.pooled(
        100 * (value_usd / cases.each((reference, "sddp"), "first_stage_value") - 1)
    )


def claims(summary: xr.Dataset, half: int | None = None) -> Iterator[Claim]:
    cases = Cases(summary, half)
    if small := cases.with_policies("sddp", "sdlp"):
        by_size = sorted(small, key=lambda name: cases.count(name, "farm"))
        for claim in (*_on_values(cases, by_size), *_on_effort(cases, by_size)):
            yield claim.as_variant(departure(cases, small[0]))
    yield from _on_settling(cases)
    for name in with_trends(cases, "falling"):
        for claim in (*_on_trends(cases), *_on_storage(cases)):
            yield claim.as_variant(departure(cases, name))


def _on_values(cases: Cases, small: list[str]) -> Iterator[Claim]:
    """Yield the claims on values. Each network is judged on the weakest of its wind trends."""
    gaps = [cases.pooled(100 * cases.each((name, "sddp"), "gap_share_of_cost")) for name in small]
    claim = Claim("SDDP solves each small instance to 0.5%", "Table II", "at most 0.26%")
    here = f"at most {max(gap.mean for gap in gaps):.3f}%"
    yield claim.judged(here, weakest(gap.scaled(-1, GAP_PERCENT) for gap in gaps), "%")
    for buses in dict.fromkeys(cases.count(name, "bus") for name in small):
        names = [name for name in small if cases.count(name, "bus") == buses]
        errors = [value_error(cases, name, name) for name in names]
        claim = Claim(
            f"SDLP's value is within 0.34% of SDDP's ({buses} buses)", "Table II", "at most 0.34%"
        )
        yield _all_within(claim, errors)
    # The paper's unpaired test cannot detect a real difference when the paths vary widely.
    if WITH_FORESIGHT in cases.summary:
        differences = [_percent_more(cases, name, WITH_FORESIGHT) for name in small]
        statement = "The two methods' slow generation scores the same, to 0.34%"
        yield _all_within(Claim(statement, "Table III", "least p-value 0.142"), differences)
    statement = "SDLP's policy costs within 0.34% of SDDP's, also without foresight"
    yield _all_within(Claim(statement, OURS), [_percent_more(cases, name, COST) for name in small])


def _percent_more(cases: Cases, name: str, total: str) -> Interval:
    sddp = name, "sddp"
    return cases.excess((name, "sdlp"), sddp, total).scaled(100 / cases.mean(sddp, total))


def _all_within(claim: Claim, percents: list[Interval]) -> Claim:
    here = f"at most {max(abs(percent.mean) for percent in percents):.3f}% apart"
    return claim.judged(here, weakest(within(percent, VALUE_PERCENT) for percent in percents), "%")


def _on_settling(cases: Cases) -> Iterator[Claim]:
    if twins := settled_twins(cases):
        claim = Claim("With our fading and settling, SDLP's value is within 0.34% of SDDP's", OURS)
        yield _all_within(claim, [value_error(cases, name, twin) for name, twin in twins.items()])


def _on_effort(cases: Cases, by_size: list[str]) -> Iterator[Claim]:
    sides = [(name, "sdlp") for name in (by_size[0], by_size[-1])]
    few, many = (cases.mean(side, "solves") / cases.mean(side, "iterations") for side in sides)
    if len(by_size) > 1:
        claim = Claim("SDLP's LPs per iteration do not grow with the outcomes", "section IV.1")
        yield claim.exact(f"{few:.1f} vs {many:.1f}", few + 1 - many, "LPs", 1)
    sdlp, sddp = (by_size[-1], "sdlp"), (by_size[-1], "sddp")
    here = " vs ".join(
        f"{1e3 * cases.seconds_per_iteration(one).mean():.0f}" for one in (sdlp, sddp)
    )
    claim = Claim("With many outcomes, SDLP iterates faster than SDDP", "Table II", "68 vs 641 ms")
    yield claim.judged(f"{here} ms", cases.slowness(sddp, sdlp).scaled(1, -1), "times", 1).timed()


def _more(claim: Claim, cases: Cases, high: str, low: str, total: str = COST) -> Claim:
    """Judge the claim that the first case has more of a total than the second."""
    (unit, digits), sides = UNITS[total], ((high, "sdlp"), (low, "sdlp"))
    here = " vs ".join(f"{cases.mean(side, total):,.{digits}f}" for side in sides)
    margin = cases.excess(*sides, total)
    if total != COST:
        return claim.judged(f"{here} {unit}", margin, unit, digits)
    percent = margin.scaled(100 / cases.mean(sides[0]))
    return claim.judged(f"{here} {unit}", percent, "%", 2, NEGLIGIBLE_PERCENT)


def _on_trends(cases: Cases) -> Iterator[Claim]:
    names = large_trends(cases)
    for high, low, paper in (
        ("falling", "flat", "1,946 vs 1,707 $k"),
        ("flat", "rising", "1,707 vs 1,620 $k"),
    ):
        if high in names and low in names:
            claim = Claim(
                f"Cost falls as the wind's trend rises ({high} vs {low})", "Table IV", paper
            )
            yield _more(claim, cases, names[high], names[low])
    if "rising" in names:
        claim = Claim("Falling wind uses more reserve than rising wind", "Figure 3a", "49% more")
        yield _more(claim, cases, names["falling"], names["rising"], RESERVE)
    for trend, sign in (("falling", 1), ("rising", -1)):
        if trend in names and RESERVE_RISE in cases.summary:
            rise = cases.pooled(cases.each((names[trend], "sdlp"), RESERVE_RISE))
            claim = Claim(f"Reserves move against the wind's trend ({trend} wind)", "Figure 3a")
            yield claim.judged(f"by {rise.mean:+,.1f} MW", rise.scaled(sign), "MW", 1)


def _on_storage(cases: Cases) -> Iterator[Claim]:
    """Yield the claims on storage. As in the paper, a size is the MW that fills it in 10 min."""
    by_mw = {round(6 * mwh): name for mwh, name in storage_sweep(cases, "capacity_mwh").items()}
    sizes = {mw: name for mw, name in by_mw.items() if mw in PAPER_COSTS}
    for small, large in pairwise(sizes):
        paper = f"{PAPER_COSTS[small] / 1e3:,.0f} vs {PAPER_COSTS[large] / 1e3:,.0f} $k"
        claim = Claim(f"More storage lowers the cost ({small} vs {large} MW)", "Table IV", paper)
        yield _more(claim, cases, sizes[small], sizes[large])
    if {0, 25} <= sizes.keys():
        claim = Claim("Storage lowers the slow generation", "Table IV", "3,826 vs 3,798 MW")
        yield _more(claim, cases, sizes[0], sizes[25], SLOW_GENERATION)
    if {25, 100} <= sizes.keys():
        claim = Claim("More storage lowers the use of reserves", "section IV.3")
        yield _more(claim, cases, sizes[25], sizes[100], RESERVE)
    for low, high in pairwise(storage_sweep(cases, "self_discharge_per_hour").values()):
        claim = Claim(f"Dissipation raises the cost ({high} vs {low})", "Figure 5")
        yield _more(claim, cases, high, low)
