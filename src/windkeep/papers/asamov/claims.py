"""The claims of Asamov, Salas and Powell. Most of their results are figures without numbers."""

from collections.abc import Iterator

import xarray as xr

from windkeep.report.claims import Claim, strongest, weakest
from windkeep.report.grid.cases import PROCESS, SAMPLE, Cases

WINDS = {"forecast": "Deterministic", "iid": "Independent", "markov": "Markov"}
EARLY_ITERATION, LATE_ITERATION = 4, 48
GOOD_SHARE = 0.1  # of what the better policy saves against the myopic one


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


def claims(summary: xr.Dataset) -> Iterator[Claim]:
    cases = Cases(summary)
    compared = sddp_adp_cases(cases)
    leads = {
        key: cases.excess((name, "adp"), (name, "sddp")).scaled(1e-3)
        for key, name in compared.items()
    }
    for (wind, size), name in compared.items():
        if wind == "forecast":
            yield from _deterministic(cases, name, size)
    if len(leads) > 1:
        sddp_wins = [lead for lead in leads.values() if lead.low > 0]
        adp_wins = [lead for lead in leads.values() if lead.high < 0]
        sddp_s_best = strongest(leads.values())
        adp_s_best = strongest(lead.scaled(-1) for lead in leads.values())
        best = [sddp_s_best, adp_s_best]
        here = f"SDDP wins {len(sddp_wins)} and ADP {len(adp_wins)} of {len(leads)} cases"
        yield Claim.judged(
            "Neither algorithm is best everywhere", "stated", here, weakest(best), "$k", 1
        )
    yield from _convergence(
        cases, {key: name for key, name in compared.items() if key[0] != "forecast"}
    )
    yield from _sampling(cases)


def _deterministic(cases: Cases, case: str, size: int) -> Iterator[Claim]:
    sddp_lead = float(cases.run(case, "adp").cost_mean - cases.run(case, "sddp").cost_mean) / 1e3
    winner, margin = ("SDDP", sddp_lead) if size <= 5 else ("ADP", -sddp_lead)
    claim = f"On deterministic wind with {size} batteries, {winner} is closer to the optimum"
    side = "more" if sddp_lead > 0 else "less"
    here = f"ADP costs {abs(sddp_lead):,.1f} $k {side}"
    yield Claim.judged(claim, "stated", here, margin, "$k", 1)


def _convergence(cases: Cases, compared: dict[tuple[str, int], str]) -> Iterator[Claim]:
    early, late = [], []
    for name in set(compared.values()) & set(cases.with_policies("myopic")):
        sddp = cases.run(name, "sddp").validation_cost_usd.dropna("iteration")
        adp = cases.run(name, "adp").validation_cost_usd.dropna("iteration")
        if LATE_ITERATION in sddp.iteration and LATE_ITERATION in adp.iteration:
            saving = max(
                cases.excess((name, "myopic"), (name, policy)).mean for policy in ("sddp", "adp")
            )
            if saving <= 0:
                continue  # the claims are stated as shares of the saving
            early.append(100 * float((sddp - adp).sel(iteration=EARLY_ITERATION)) / saving)
            best_usd = float(min(sddp.min(), adp.min()))
            late.append(100 * (float(sddp.sel(iteration=LATE_ITERATION)) - best_usd) / saving)
    if late:
        claim = (
            "Regularized SDDP is good within 50 iterations at every size: within "
            f"{GOOD_SHARE:.0%} of the saving"
        )
        yield Claim.judged(
            claim, "stated", f"at worst {max(late):.1f}%", 100 * GOOD_SHARE - max(late), "%", 1
        )
        claim = f"ADP can be ahead of SDDP early on (iteration {EARLY_ITERATION})"
        ahead = len([lead for lead in early if lead > 0])
        here = f"ahead in {ahead} of {len(early)}, by at most {max(early):.1f}% of the saving"
        if not ahead:
            here = f"ahead in none of {len(early)}"
        yield Claim.possible(claim, "stated", here, ahead > 0)


def _sampling(cases: Cases) -> Iterator[Claim]:
    samples = sampled_cases(cases)
    if not samples:
        return
    errors = [
        float(cases.run(name, "sddp").first_stage_value - cases.run(full, "sddp").first_stage_value)
        / 1e3
        for name, full in samples.values()
    ]
    here = f"errors from {min(errors):z,.0f} to {max(errors):z,.0f} $k"
    claim = "A sampled model's bound can lie above or below the full model's"
    yield Claim.possible(claim, "stated", here, min(errors) < 0 < max(errors))
    for size in sorted({size for size, _ in samples}):
        counts = [count for batteries, count in samples if batteries == size]
        few, many = min(counts), max(counts)
        small, full = samples[size, few]
        loss = cases.excess((small, "sddp"), (full, "sddp")).scaled(1e-3)
        claim = f"A sample of {few} gives a worse policy than the full model ({size} batteries)"
        yield Claim.judged(claim, "left open", f"{loss.mean:z,.1f} $k more", loss, "$k", 1)
        if many > few:
            large, _ = samples[size, many]
            ratio = cases.slowness((large, "sddp"), (small, "sddp"))
            yield Claim.judged(
                f"A sample of {few} iterates faster than one of {many} ({size} batteries)",
                "4.3 to 4.7 times (100 batteries)",
                f"{ratio.mean:.1f} times",
                ratio.scaled(1, -1),
                "times",
            ).timed()
