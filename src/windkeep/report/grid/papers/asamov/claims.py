"""The claims of Asamov, Salas and Powell. Most of their results are figures without numbers."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from windkeep.evaluation.statistics import Interval, student_interval
from windkeep.report.claims import Claim, weakest
from windkeep.report.grid.cases import Cases
from windkeep.report.grid.papers.asamov import experiments

EARLY_ITERATION, LATE_ITERATION = 4, 48
GOOD_SHARE = 0.1  # of what the better policy saves against the myopic one


def claims(summary: xr.Dataset, cases: Cases) -> Iterator[Claim]:
    duels = experiments.duels(cases)
    leads = {
        key: cases.excess((name, "adp"), (name, "sddp")).scaled(1e-3) for key, name in duels.items()
    }
    for (wind, size), name in duels.items():
        if wind == "forecast":
            yield from _deterministic(cases, name, size)
    if leads:
        wins = (
            sum(lead.low > 0 for lead in leads.values()),
            sum(lead.high < 0 for lead in leads.values()),
        )
        best = [
            weakest(lead.scaled(sign) for lead in leads.values()).scaled(-1) for sign in (1, -1)
        ]
        here = f"SDDP wins {wins[0]} and ADP {wins[1]} of {len(leads)} cases"
        yield Claim.judged(
            "Neither algorithm is best everywhere", "stated", here, weakest(best), "$k", 1
        )
    yield from _convergence(
        cases, {key: name for key, name in duels.items() if key[0] != "forecast"}
    )
    yield from _sampling(cases)


def _deterministic(cases: Cases, case: str, size: int) -> Iterator[Claim]:
    """Without its regularizer, SDDP can stray from the one path that it knows. So both count."""
    sddp, adp = (cases.run(case, policy) for policy in ("sddp", "adp"))
    readings = {
        "its policy": sddp.cost_mean,
        "its last regularized pass": sddp.forward_cost_usd.dropna("iteration")[-1],
    }
    winner, sign = ("SDDP", 1) if size <= 5 else ("ADP", -1)
    for reading, cost in readings.items():
        lead = float(adp.cost_mean - cost) / 1e3
        claim = f"On deterministic wind with {size} batteries, {winner} is closer to the optimum"
        here = f"ADP costs {abs(lead):,.1f} $k {'more' if lead > 0 else 'less'}"
        yield Claim.judged(f"{claim} (SDDP by {reading})", "stated", here, sign * lead, "$k", 1)


def _convergence(cases: Cases, duels: dict[tuple[str, int], str]) -> Iterator[Claim]:
    early, late = [], []
    for name in set(duels.values()) & set(cases.with_policies("myopic")):
        sddp, adp = (
            cases.run(name, policy).validation_cost_usd.dropna("iteration")
            for policy in ("sddp", "adp")
        )
        if LATE_ITERATION in sddp.iteration and LATE_ITERATION in adp.iteration:
            saving = max(
                cases.excess((name, "myopic"), (name, policy)).mean for policy in ("sddp", "adp")
            )
            early.append(100 * float((sddp - adp).sel(iteration=EARLY_ITERATION)) / saving)
            late.append(
                100
                * (float(sddp.sel(iteration=LATE_ITERATION)) - float(min(sddp.min(), adp.min())))
                / saving
            )
    if late:
        claim = (
            "Regularized SDDP is good within 50 iterations at every size: within "
            f"{GOOD_SHARE:.0%} of the saving"
        )
        yield Claim.judged(
            claim, "stated", f"at worst {max(late):.1f}%", 100 * GOOD_SHARE - max(late), "%", 1
        )
        claim = (
            f"ADP is ahead of SDDP early on (iteration {EARLY_ITERATION}, on average over the "
            "stochastic cases)"
        )
        here = f"ahead in {sum(lead > 0 for lead in early)} of {len(early)}"
        yield Claim.judged(
            claim, "that it can be", here, student_interval(np.sort(early)), "% of the saving", 1
        )


def _sampling(cases: Cases) -> Iterator[Claim]:
    samples = experiments.samples(cases)
    if not samples:
        return
    errors = [
        float(cases.run(name, "sddp").first_stage_value - cases.run(full, "sddp").first_stage_value)
        / 1e3
        for name, full in samples.values()
    ]
    here = f"errors from {min(errors):z,.0f} to {max(errors):z,.0f} $k"
    both_ways = min(-min(errors), max(errors))
    yield Claim.judged(
        "A sampled model's bound can lie above or below the full model's",
        "stated",
        here,
        Interval(both_ways, both_ways, np.inf),  # a few samples cannot refute a "can"
        "$k",
        0,
    )
    for size in sorted({size for size, _ in samples}):
        (few, (small, full)), *_, (many, (large, _)) = [
            (key[1], pair) for key, pair in samples.items() if key[0] == size
        ] * 2
        loss = cases.excess((small, "sddp"), (full, "sddp")).scaled(1e-3)
        claim = f"A sample of {few} gives a worse policy than the full model ({size} batteries)"
        yield Claim.judged(claim, "left open", f"{loss.mean:z,.1f} $k more", loss, "$k", 1)
        if many > few:
            fast, slow = (cases.seconds_per_iteration(name, "sddp") for name in (small, large))
            claim = f"A sample of {few} iterates faster than one of {many} ({size} batteries)"
            yield Claim.judged(
                claim,
                "4.3 to 4.7 times (100 batteries)",
                f"{slow / fast:.1f} times",
                slow - fast,
                "s",
            )
