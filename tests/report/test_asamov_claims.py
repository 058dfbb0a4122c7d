"""The claims of Asamov, Salas and Powell on made-up results."""

import pytest
from made_up_results import Figures, changed, fleet, grid_summary, not_holding, verdicts

from windkeep.papers.asamov.claims import claims

SDDP_WITH_FEW = "On deterministic wind with 5 batteries, SDDP is closer to the optimum"
ADP_WITH_MANY = "On deterministic wind with 25 batteries, ADP is closer to the optimum"
NEITHER = "Neither algorithm is best everywhere"
GOOD_SOON = "Regularized SDDP is good within 50 iterations at every size: within 10% of the saving"
ADP_EARLY = "ADP can be ahead of SDDP early on (iteration 4)"
EITHER_SIDE = "A sampled model's bound can lie above or below the full model's"
SAMPLE_WORSE = "A sample of 20 gives a worse policy than the full model (25 batteries)"
SAMPLE_FASTER = "A sample of 20 iterates faster than one of 100 (25 batteries)"


def case(process, batteries, outcomes=None):
    training = {"outcome_sample": outcomes}
    return {"wind": {"process": process}, "storage": fleet(batteries), "training": training}


def curve(to_4th_usd, to_50th_usd, later_usd):
    return [to_4th_usd] * 4 + [to_50th_usd] * 46 + [later_usd] * 10


CASES = {
    "certain_5": case("forecast", 5),
    "certain_25": case("forecast", 25),
    "iid_5": case("iid", 5),
    "iid_25": case("iid", 25),
    "sample_20": case("iid", 25, outcomes=20),
    "sample_100": case("iid", 25, outcomes=100),
}
CERTAIN = {
    ("certain_5", "sddp"): Figures(cost_usd=1000),
    ("certain_5", "adp"): Figures(cost_usd=1010),
    ("certain_25", "sddp"): Figures(cost_usd=1010),
    ("certain_25", "adp"): Figures(cost_usd=1000),
}
# The better policy saves $200, so SDDP is good within $20 of the best cost, which is $1,000.
RANDOM = {
    ("iid_5", "myopic"): Figures(cost_usd=1200),
    ("iid_5", "sddp"): Figures(cost_usd=1000, validation_usd=curve(1100, 1019, 1000)),
    ("iid_5", "adp"): Figures(cost_usd=1050, validation_usd=curve(1099, 1060, 1050)),
    ("iid_25", "myopic"): Figures(cost_usd=1200),
    ("iid_25", "sddp"): Figures(
        cost_usd=1010, value_usd=1000, validation_usd=curve(1100, 1019, 1010)
    ),
    ("iid_25", "adp"): Figures(cost_usd=1000, validation_usd=curve(1150, 1060, 1000)),
}
SAMPLES = {
    ("iid_25", "sddp"): RANDOM["iid_25", "sddp"],
    ("sample_20", "sddp"): Figures(cost_usd=1011, value_usd=999, seconds_per_iteration=1),
    ("sample_100", "sddp"): Figures(cost_usd=1010, value_usd=1001, seconds_per_iteration=1.25),
}
REVERSALS = {
    "ADP wins with few batteries too": (
        changed(CERTAIN, "certain_5", "adp", cost_usd=999),
        {SDDP_WITH_FEW: "fails", NEITHER: "fails"},
    ),
    "SDDP wins with many batteries too": (
        changed(CERTAIN, "certain_25", "sddp", cost_usd=999),
        {ADP_WITH_MANY: "fails", NEITHER: "fails"},
    ),
    "SDDP wins both cases of random wind": (
        changed(RANDOM, "iid_25", "sddp", cost_usd=999),
        {NEITHER: "fails"},
    ),
    "SDDP is 10.5% of the saving above its own end": (
        changed(RANDOM, "iid_5", "sddp", validation_usd=curve(1100, 1021, 1000)),
        {GOOD_SOON: "fails"},
    ),
    "SDDP is 10.5% of the saving above ADP's end": (
        changed(RANDOM, "iid_25", "sddp", validation_usd=curve(1100, 1021, 1010)),
        {GOOD_SOON: "fails"},
    ),
    "ADP starts behind at every size": (
        changed(RANDOM, "iid_5", "adp", validation_usd=curve(1101, 1060, 1050)),
        {ADP_EARLY: "inconclusive"},
    ),
    "both sampled bounds lie above": (
        changed(SAMPLES, "sample_20", "sddp", value_usd=1001),
        {EITHER_SIDE: "inconclusive"},
    ),
    "both sampled bounds lie below": (
        changed(SAMPLES, "sample_100", "sddp", value_usd=999),
        {EITHER_SIDE: "inconclusive"},
    ),
    "the small sample's policy is cheaper": (
        changed(SAMPLES, "sample_20", "sddp", cost_usd=1009),
        {SAMPLE_WORSE: "fails"},
    ),
    "the large sample is faster by more than the machine's drift": (
        changed(SAMPLES, "sample_100", "sddp", seconds_per_iteration=0.8),
        {SAMPLE_FASTER: "fails"},
    ),
}


def test_every_claim_holds_on_results_that_bear_the_paper_out():
    expected = [
        SDDP_WITH_FEW,
        ADP_WITH_MANY,
        NEITHER,
        GOOD_SOON,
        ADP_EARLY,
        EITHER_SIDE,
        SAMPLE_WORSE,
        SAMPLE_FASTER,
    ]
    summary = grid_summary(CASES, CERTAIN | RANDOM | SAMPLES)
    assert verdicts(claims(summary)) == [(claim, "holds") for claim in expected]


@pytest.mark.parametrize("change", REVERSALS)
def test_a_change_reverses_its_own_claim_and_no_other(change):
    results, expected = REVERSALS[change]
    assert not_holding(claims(grid_summary(CASES, results))) == expected


@pytest.mark.parametrize("myopic_usd", [900, 1000])
def test_shares_of_a_saving_are_not_judged_where_nothing_is_saved(myopic_usd):
    results = {run: figures for run, figures in RANDOM.items() if run[0] == "iid_5"}
    results = changed(results, "iid_5", "myopic", cost_usd=myopic_usd)
    assert verdicts(claims(grid_summary(CASES, results))) == []
