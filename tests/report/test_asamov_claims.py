"""The claims of Asamov, Salas and Powell on made-up results."""

import pytest
from made_up_results import (
    Figures,
    changed,
    fleet,
    grid_summary,
    not_holding,
    of_the_paper,
    verdicts,
)

from windkeep.papers.asamov.claims import claims

SDDP_WITH_FEW = "With five batteries, SDDP is closer to the deterministic optimum than ADP"
ADP_WITH_MANY = "With 25 batteries or more, ADP is the closer (25 batteries)"
NEITHER = "Neither method always gives the cheaper policy"
AT_25 = "(independent wind, 25 batteries)"
GOOD_SOON = f"Regularized SDDP earns 90% of the best saving within 50 iterations {AT_25}"
ADP_EARLY = "ADP can be ahead early in training"
INTRACTABLE = f"Without regularization, SDDP earns under 90% of the best saving {AT_25}"
CLOSING = "Closing passes make SDDP cheaper on independent wind (25 batteries)"
NEITHER_FASTER = "Neither method always iterates faster"
EITHER_SIDE = "A sample's bound can lie on either side of the full model's"
SAMPLE_FASTER = "A smaller sample iterates faster (20 against 100 outcomes, 25 batteries)"


def case(process, batteries, outcomes=None, **regularization):
    training = {"outcome_sample": outcomes, "stop": {"iterations": 50}}
    training["regularization"] = {"closing_share": 0} | regularization
    return {"wind": {"process": process}, "storage": fleet(batteries), "training": training}


CASES = {
    "certain_5": case("forecast", 5),
    "certain_25": case("forecast", 25),
    "iid_25": case("iid", 25),
    "bare": case("iid", 25, weight_usd_per_mwh=0),
    "closed": case("iid", 25, closing_share=0.25),
    "sample_20": case("iid", 25, outcomes=20),
    "sample_100": case("iid", 25, outcomes=100),
}
CERTAIN = {
    ("certain_5", "sddp"): Figures(cost_usd=1000),
    ("certain_5", "adp"): Figures(cost_usd=1010),
    ("certain_25", "sddp"): Figures(cost_usd=1010),
    ("certain_25", "adp"): Figures(cost_usd=1000),
}
# The best policy saves $200, so SDDP is good within $20 of the optimum.
RANDOM = {
    ("iid_25", "myopic"): Figures(cost_usd=1200),
    ("iid_25", "sddp"): Figures(cost_usd=1010, gap_usd=19, validation_usd=[1100] * 4 + [1010]),
    ("iid_25", "adp"): Figures(
        cost_usd=1000, validation_usd=[1200, 1200, 1200, 1099, 1200], seconds_per_iteration=0.9
    ),
    ("bare", "sddp"): Figures(cost_usd=1021, gap_usd=50),
    ("closed", "sddp"): Figures(cost_usd=1009),
    ("sample_20", "sddp"): Figures(value_usd=999, seconds_per_iteration=0.5),
    ("sample_100", "sddp"): Figures(value_usd=1001, seconds_per_iteration=1),
}
# Each row is the results, a change to one run, and the verdicts that it changes.
CHANGES = [
    (CERTAIN, "certain_5", "adp", {"cost_usd": 999}, {SDDP_WITH_FEW: "fails", NEITHER: "fails"}),
    (CERTAIN, "certain_25", "sddp", {"cost_usd": 999}, {ADP_WITH_MANY: "fails", NEITHER: "fails"}),
    (RANDOM, "iid_25", "sddp", {"gap_usd": 21}, {GOOD_SOON: "inconclusive"}),
    (RANDOM, "iid_25", "sddp", {"cost_usd": 1021, "gap_usd": 30}, {GOOD_SOON: "fails"}),
    (RANDOM, "iid_25", "sddp", {"validation_usd": [1098] * 5}, {ADP_EARLY: "inconclusive"}),
    (RANDOM, "bare", "sddp", {"cost_usd": 1019}, {INTRACTABLE: "inconclusive"}),
    (RANDOM, "bare", "sddp", {"cost_usd": 1010, "gap_usd": 19}, {INTRACTABLE: "fails"}),
    (RANDOM, "closed", "sddp", {"cost_usd": 1011}, {CLOSING: "fails"}),
    (RANDOM, "iid_25", "adp", {"seconds_per_iteration": 1.1}, {NEITHER_FASTER: "fails"}),
    (RANDOM, "sample_20", "sddp", {"value_usd": 1001}, {EITHER_SIDE: "inconclusive"}),
    (RANDOM, "sample_100", "sddp", {"seconds_per_iteration": 0.4}, {SAMPLE_FASTER: "fails"}),
]


def judged(results, cases=CASES):
    return list(claims(grid_summary(cases, results)))


def test_every_claim_holds_on_results_that_bear_the_paper_out():
    expected = [SDDP_WITH_FEW, ADP_WITH_MANY, NEITHER, GOOD_SOON, ADP_EARLY, INTRACTABLE, CLOSING]
    expected += [NEITHER_FASTER, EITHER_SIDE, SAMPLE_FASTER]
    assert verdicts(judged(CERTAIN | RANDOM)) == [(claim, "holds") for claim in expected]


@pytest.mark.parametrize(("results", "case", "policy", "figures", "expected"), CHANGES)
def test_a_change_undoes_its_own_claim_and_no_other(results, case, policy, figures, expected):
    assert not_holding(judged(changed(results, case, policy, **figures))) == expected


def test_runs_with_closing_passes_give_no_verdict_on_the_paper():
    closed = {f"certain_{size}": case("forecast", size, closing_share=0.25) for size in (5, 25)}
    assert judged(CERTAIN, closed) and not of_the_paper(judged(CERTAIN, closed))


def test_a_share_of_the_saving_is_not_judged_where_nothing_is_saved():
    found = dict(verdicts(judged(changed(RANDOM, "iid_25", "myopic", cost_usd=1000))))
    assert found[GOOD_SOON] == found[INTRACTABLE] == "inconclusive"
