"""The claims of Asamov, Salas and Powell. Most of their results are figures without numbers."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from windkeep.arrays import Floats
from windkeep.evaluation.statistics import Interval
from windkeep.report.claims import OURS, Claim, strongest, weakest
from windkeep.report.grid.cases import PROCESS, REGULARIZATION, SAMPLE, Cases

WINDS = {"forecast": "Deterministic", "iid": "Independent", "markov": "Markov"}
CLOSING_SHARE = "training.regularization.closing_share"
EARLY_ITERATION, MAX_ITERATIONS = 4, 50
GOOD_PERCENT = 10.0  # of the saving, which is our reading of "high quality"


def sddp_adp_cases(cases: Cases) -> dict[tuple[str, int], str]:
    """Return the cases that run both SDDP and ADP, by wind process and number of batteries."""
    found = {
        (cases.get(name, PROCESS), cases.count(name, "battery")): name
        for name in cases.with_policies("sddp", "adp")
    }
    return {key: found[key] for wind in WINDS for key in sorted(found) if key[0] == wind}


def sampled_cases(cases: Cases) -> dict[tuple[int, int], tuple[str, str]]:
    """Return each sampled SDDP case and its full-model twin, by batteries and sample size."""
    found = {}
    for name in cases.with_policies("sddp"):
        twins = [
            twin for twin in cases.alike(name, (SAMPLE,), "sddp") if not cases.get(twin, SAMPLE)
        ]
        if cases.get(name, SAMPLE) and twins:
            found[cases.count(name, "battery"), cases.get(name, SAMPLE)] = name, twins[0]
    return dict(sorted(found.items()))


def claims(summary: xr.Dataset, half: int | None = None) -> Iterator[Claim]:
    """Yield the claims. If some cases are replicated, the claims on cost use only those."""
    cases = Cases(summary, half)
    every = sddp_adp_cases(cases)
    repeated = cases.replicates.most_repeated(every.values())
    compared = {key: name for key, name in every.items() if name in repeated}
    is_published = all(cases.get(name, CLOSING_SHARE) == 0 for name in every.values())
    for claim in (
        *_on_winners(cases, compared),
        *_on_convergence(cases, compared),
        *_on_regularization(cases, compared),
        *_on_speed(cases, [name for (wind, _), name in every.items() if wind == "iid"]),
        *_on_samples(cases),
    ):
        yield claim.as_variant(None if is_published else "With our closing passes")


def _setting(wind: str, size: int) -> str:
    return f"{WINDS[wind].lower()} wind, {size} batteries"


def _on_winners(cases: Cases, compared: dict[tuple[str, int], str]) -> Iterator[Claim]:
    leads = {
        key: cases.excess((name, "adp"), (name, "sddp")).scaled(1e-3)
        for key, name in compared.items()
    }
    for (wind, size), lead in leads.items():
        if wind == "forecast":
            statement = "With five batteries, SDDP is closer to the deterministic optimum than ADP"
            if size > 5:
                statement = f"With 25 batteries or more, ADP is the closer ({size} batteries)"
            here = f"ADP costs {abs(lead.mean):,.1f} $k {'more' if lead.mean > 0 else 'less'}"
            margin = lead if size <= 5 else lead.scaled(-1)
            yield Claim(statement, "section 4.3").judged(here, margin, "$k", 1)
    if len(leads) > 1:
        wins = [sum(lead.low > 0 for lead in leads.values())]
        wins.append(sum(lead.high < 0 for lead in leads.values()))
        here = f"SDDP wins {wins[0]} and ADP {wins[1]} of {len(leads)} cases"
        claim = Claim("Neither method always gives the cheaper policy", "section 5")
        yield claim.judged(here, _on_both_sides(list(leads.values())), "$k", 1)


def _on_both_sides(leads: list[Interval]) -> Interval:
    """Return the margin of the claim that one lead lies above zero, and another below."""
    return weakest([strongest(leads), strongest(lead.scaled(-1) for lead in leads)])


def _shortfall(cases: Cases, name: str, rivals: str) -> Interval:
    """Return how far a case's SDDP is from the optimum, in percent of the saving against myopic.

    The distance is at least its loss to the best policy of the case `rivals`, and at most its gap.
    """
    myopic_usd, own_usd = cases.each((rivals, "myopic")), cases.each((name, "sddp"))
    known_usd = [own_usd, cases.each((rivals, "sddp")), cases.each((rivals, "adp"))]
    best_usd = pd.concat(known_usd, axis=1).min(axis=1)
    saving_usd = (myopic_usd - best_usd).where(myopic_usd > best_usd)
    loss = cases.pooled(100 * (own_usd - best_usd) / saving_usd)
    gap = cases.pooled(100 * cases.each((name, "sddp"), "gap") / saving_usd)
    return Interval(loss.mean, loss.low, max(gap.high, loss.high))


def _on_convergence(cases: Cases, compared: dict[tuple[str, int], str]) -> Iterator[Claim]:
    leads = []
    for (wind, size), name in compared.items():
        if wind == "forecast" or name not in cases.with_policies("myopic"):
            continue
        if cases.get(name, "training.stop.iterations") <= MAX_ITERATIONS:
            shortfall = _shortfall(cases, name, name)
            statement = "Regularized SDDP earns 90% of the best saving within 50 iterations"
            claim = Claim(f"{statement} ({_setting(wind, size)})", "section 4.4, Figures 1 to 3")
            yield claim.judged(_behind(shortfall), shortfall.scaled(-1, GOOD_PERCENT), "%", 1)
        sddp_usd, adp_usd = (
            cases.each((name, policy), "validation_cost_usd", _early) for policy in ("sddp", "adp")
        )
        if (sddp_usd - adp_usd).count():
            leads.append(cases.pooled(sddp_usd - adp_usd))
    if leads:
        ahead = sum(lead.low > 0 for lead in leads)
        claim = Claim("ADP can be ahead early in training", "section 4.4, Figures 1 to 3")
        here = f"ahead in {ahead} of {len(leads)} cases, after {EARLY_ITERATION} iterations"
        yield claim.possible(here, ahead > 0)


def _early(validations_usd: Floats) -> Floats:
    """Return the validation cost at `EARLY_ITERATION`. Every iteration up to it is validated."""
    return validations_usd[:EARLY_ITERATION][-1]


def _behind(shortfall: Interval) -> str:
    return f"{shortfall.mean:.1f}% behind the best policy"


def _on_regularization(cases: Cases, compared: dict[tuple[str, int], str]) -> Iterator[Claim]:
    for (wind, size), name in compared.items():
        for twin in cases.alike(name, ("training.regularization",), "sddp"):
            if twin == name or name not in cases.with_policies("myopic"):
                continue
            if not cases.get(twin, REGULARIZATION):
                shortfall = _shortfall(cases, twin, name)
                statement = "Without regularization, SDDP earns under 90% of the best saving"
                claim = Claim(f"{statement} ({_setting(wind, size)})", "section 4.4")
                yield claim.judged(_behind(shortfall), shortfall.scaled(1, -GOOD_PERCENT), "%", 1)
            elif cases.get(twin, CLOSING_SHARE):
                gain = cases.excess((name, "sddp"), (twin, "sddp")).scaled(1e-3)
                statement = f"Closing passes make SDDP cheaper on {WINDS[wind].lower()} wind"
                claim = Claim(f"{statement} ({size} batteries)", OURS)
                yield claim.judged(f"by {gain.mean:z,.1f} $k", gain, "$k", 1)


def _on_speed(cases: Cases, names: list[str]) -> Iterator[Claim]:
    """Time each sampled SDDP against ADP on its full model, as in the paper's Table 1."""
    pairs = [*((name, name) for name in names), *sampled_cases(cases).values()]
    ratios = [
        cases.slowness((name, "sddp"), (full, "adp"))
        for name, full in pairs
        if full in cases.with_policies("adp")
    ]
    if len(ratios) > 1:
        means = [ratio.mean for ratio in ratios]
        claim = Claim("Neither method always iterates faster", "Table 1", "SDDP: 0.2 to 2.6 times")
        margin = _on_both_sides([ratio.scaled(1, -1) for ratio in ratios])
        yield claim.judged(f"{min(means):.1f} to {max(means):.1f} times", margin, "times").timed()


def _on_samples(cases: Cases) -> Iterator[Claim]:
    samples = sampled_cases(cases)
    if not samples:
        return
    errors_usd = [bound_error_usd(cases, name, full).mean() for name, full in samples.values()]
    here = f"errors from {min(errors_usd) / 1e3:z,.0f} to {max(errors_usd) / 1e3:z,.0f} $k"
    claim = Claim("A sample's bound can lie on either side of the full model's", "Figures 4 to 6")
    yield claim.possible(here, min(errors_usd) < 0 < max(errors_usd))
    for size in sorted({size for size, _ in samples}):
        counts = [count for batteries, count in samples if batteries == size]
        few, many = min(counts), max(counts)
        if many > few:
            ratio = cases.slowness(
                (samples[size, many][0], "sddp"), (samples[size, few][0], "sddp")
            )
            setting = f"{few} against {many} outcomes, {size} batteries"
            paper = "4.3 times" if size == 100 else ""
            claim = Claim(f"A smaller sample iterates faster ({setting})", "Table 1", paper)
            yield claim.judged(f"{ratio.mean:.1f} times", ratio.scaled(1, -1), "times").timed()


def bound_error_usd(cases: Cases, sampled: str, full: str) -> pd.Series:
    bounds_usd = [cases.each((name, "sddp"), "first_stage_value") for name in (sampled, full)]
    return bounds_usd[0] - bounds_usd[1]
