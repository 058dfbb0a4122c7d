"""The claims of Durante, Nascimento and Powell on made-up results.

Standard sampling loses its race and its comparison at equal time in test_claims.py.
"""

import pytest
from made_up_results import Figures, changed, grid_summary, not_holding, verdicts

from windkeep.papers.durante.claims import claims

NO_STORAGE, IID, CROSSING = "no_storage", "sddp_iid", "sddp_crossing"
STANDARD, IMPORTANCE = "sddp_standard", "sddp_importance"


def figures(shortage_mwh, overload_mwh, usual_usd, dear_usd):
    """A quarter of the paths are dear, so the dearest tenth costs `dear_usd`."""
    cost_usd = [usual_usd] * 30 + [dear_usd] * 10
    return Figures(cost_usd=cost_usd, shortage_mwh=shortage_mwh, overload_mwh=overload_mwh)


RIVAL = figures(shortage_mwh=100, overload_mwh=100, usual_usd=1000, dear_usd=2000)
# Each of these beats the rival in the quantity that it names, and loses in the others.
SHORTAGE = [figures(shortage_mwh=90, overload_mwh=120, usual_usd=1010, dear_usd=2010)]
COST = [figures(shortage_mwh=110, overload_mwh=110, usual_usd=900, dear_usd=2100)]
TAIL = [figures(shortage_mwh=110, overload_mwh=110, usual_usd=1100, dear_usd=1900)]
# A sum can fall through either of its parts, and neither part alone may decide.
SHORTAGE_PLUS_OVERLOAD = [
    figures(shortage_mwh=110, overload_mwh=80, usual_usd=1010, dear_usd=2010),
    figures(shortage_mwh=80, overload_mwh=110, usual_usd=1010, dear_usd=2010),
]

ROBUST = "{} is more robust than {}: its dearest tenth costs less"
# Each claim has the policy that it favours, the other policy, and the figures that bear it out.
COMPARISONS = {
    "Storage cuts shortages": (CROSSING, NO_STORAGE, SHORTAGE),
    "Storage cuts shortage plus overload": (CROSSING, NO_STORAGE, SHORTAGE_PLUS_OVERLOAD),
    "Crossing-state has less shortage than IID": (CROSSING, IID, SHORTAGE),
    "Crossing-state has less shortage plus overload than IID": (
        CROSSING,
        IID,
        SHORTAGE_PLUS_OVERLOAD,
    ),
    "Crossing-state costs less than IID": (CROSSING, IID, COST),
    ROBUST.format("Crossing-state", "IID"): (CROSSING, IID, TAIL),
    "Importance sampling has less shortage than standard": (IMPORTANCE, STANDARD, SHORTAGE),
    "Importance sampling has less shortage plus overload than standard": (
        IMPORTANCE,
        STANDARD,
        SHORTAGE_PLUS_OVERLOAD,
    ),
    ROBUST.format("Importance sampling", "standard"): (IMPORTANCE, STANDARD, TAIL),
    "No sampling costs less than standard sampling": (CROSSING, STANDARD, COST),
    "Importance sampling has less shortage than none": (IMPORTANCE, CROSSING, SHORTAGE),
    "Importance sampling has less shortage plus overload than none": (
        IMPORTANCE,
        CROSSING,
        SHORTAGE_PLUS_OVERLOAD,
    ),
    ROBUST.format("Importance sampling", "none"): (IMPORTANCE, CROSSING, TAIL),
}


def races(claim):
    return [f"{claim} (base, to 2% of cost)", f"{claim} (base, to 10% of storage's value)"]


def at_equal_time(claim):
    return [f"At equal training time, {claim} (base, validation paths)"]


THRESHOLD = ["The threshold controls shortage: 10 MWh gives less than 500 (simulated paths)"]
STANDARD_SOONER = races("Standard sampling converges sooner than none")
IMPORTANCE_SOONER = races("Importance sampling converges sooner than none")
STANDARD_BELOW_NONE = at_equal_time("standard sampling costs less than none")
IMPORTANCE_BELOW_NONE = at_equal_time("importance sampling costs less than none")
IMPORTANCE_BELOW_STANDARD = at_equal_time("importance sampling costs less than standard")
REGULARIZATION = races("Regularization needs fewer iterations")

CASES = {
    "base": {"penalties": {"threshold_mwh": 10}},
    "lax": {"penalties": {"threshold_mwh": 500}},
    "plain": {
        "penalties": {"threshold_mwh": 10},
        "training": {"regularization": {"weight_usd_per_mwh": 0}},
    },
}
# The unsampled policy ends at $1,000 and storage is worth $100. So a run has converged once it
# stays below $1,020 by the loose criterion, and below $1,010 by the tight one.
SAMPLERS = {
    ("base", CROSSING): Figures(
        cost_usd=1000,
        shortage_mwh=20,
        seconds_per_iteration=10,
        validation_usd=[1080, 1040, 1005, 1000],
    ),
    ("base", STANDARD): Figures(
        cost_usd=1010,
        shortage_mwh=30,
        seconds_per_iteration=5,
        validation_usd=[1080, 1040, 1005, 1004],
    ),
    ("base", IMPORTANCE): Figures(
        cost_usd=990,
        shortage_mwh=10,
        seconds_per_iteration=4,
        validation_usd=[1080, 1040, 1005, 1002],
    ),
}
BASELINES = {
    ("base", NO_STORAGE): Figures(cost_usd=1100, shortage_mwh=50),
    ("base", IID): Figures(cost_usd=1020, shortage_mwh=40),
}
SETTINGS = {
    ("base", CROSSING): SAMPLERS["base", CROSSING],
    ("lax", CROSSING): Figures(shortage_mwh=21, overload_mwh=5),
    ("plain", CROSSING): Figures(seconds_per_iteration=1, validation_usd=[1080, 1060, 1040, 1001]),
}
REVERSALS = {
    "the higher threshold has less shortage": (
        changed(SETTINGS, "lax", CROSSING, shortage_mwh=19),
        THRESHOLD,
    ),
    "importance sampling settles after 40 s, and no sampling after 30 s": (
        changed(
            SAMPLERS,
            "base",
            IMPORTANCE,
            seconds_per_iteration=10,
            validation_usd=[1080, 1000, 1030, 990],
        ),
        IMPORTANCE_SOONER,
    ),
    "importance sampling stalls $3 above where no sampling ends": (
        changed(SAMPLERS, "base", IMPORTANCE, seconds_per_iteration=10, validation_usd=[1003] * 4),
        IMPORTANCE_BELOW_NONE,
    ),
    "importance sampling iterates more slowly than standard": (
        changed(SAMPLERS, "base", IMPORTANCE, seconds_per_iteration=7),
        IMPORTANCE_BELOW_STANDARD,
    ),
    "the run without regularization takes longer, but in two iterations": (
        changed(SETTINGS, "plain", CROSSING, seconds_per_iteration=50, validation_usd=[1080, 1001]),
        REGULARIZATION,
    ),
}


def judged(results):
    return claims(grid_summary(CASES, results, seeds=[1, 2]))


def test_every_claim_holds_on_results_that_bear_the_paper_out():
    expected = [
        *(f"{claim} (base, simulated paths)" for claim in COMPARISONS),
        *THRESHOLD,
        *STANDARD_SOONER,
        *IMPORTANCE_SOONER,
        *STANDARD_BELOW_NONE,
        *IMPORTANCE_BELOW_NONE,
        *IMPORTANCE_BELOW_STANDARD,
        *REGULARIZATION,
    ]
    results = SAMPLERS | BASELINES | SETTINGS
    assert verdicts(judged(results)) == [(claim, "holds") for claim in expected]


@pytest.mark.parametrize("change", REVERSALS)
def test_a_change_reverses_its_own_claim_and_no_other(change):
    results, reversed_claims = REVERSALS[change]
    assert not_holding(judged(results)) == dict.fromkeys(reversed_claims, "fails")


@pytest.mark.parametrize("verdict", ["holds", "fails"])
@pytest.mark.parametrize("claim", COMPARISONS)
def test_a_comparison_goes_to_the_policy_with_less_of_its_own_quantity(claim, verdict):
    favoured, other, winning_figures = COMPARISONS[claim]
    winner, loser = (favoured, other) if verdict == "holds" else (other, favoured)
    for winning in winning_figures:
        results = {("base", winner): winning, ("base", loser): RIVAL}
        summary = grid_summary({"base": {}}, results, test_sets=["historical"])
        found = dict(verdicts(filter(None, claims(summary))))
        assert found[f"{claim} (held-out real errors)"] == verdict
