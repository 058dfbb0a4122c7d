"""The claims of Durante, Nascimento and Powell on made-up results."""

import numpy as np
import pytest
from made_up_results import Figures, changed, grid_summary, not_holding, of_the_paper, verdicts

from windkeep.papers.durante.claims import claims
from windkeep.papers.durante.measures import MEASURES, effect_of
from windkeep.report.grid.cases import Cases

NO_STORAGE, IID, CROSSING = "no_storage", "sddp_iid", "sddp_crossing"
STANDARD, IMPORTANCE = "sddp_standard", "sddp_importance"
PAPER = {
    "survey_levels": 0,
    "stress_paths": 1,
    "regularization": {"closing_share": 0},
    "sampling": {"control_variate": False, "damped": False, "nominal_share": 0},
}
STOPPED = PAPER | {"stop": {"forward_gap_share": 0.02}}
BARE = {"regularization": {"closing_share": 0, "weight_usd_per_mwh": 0}}


def swept(threshold_mwh, usd_per_mwh):
    penalties = {"threshold_mwh": threshold_mwh, "beyond_threshold_usd_per_mwh": usd_per_mwh}
    return {"training": PAPER, "penalties": penalties}


CASES = {
    "paper": {"training": STOPPED},
    "bare": {"training": STOPPED | BARE},
    "ours": {},
    "strict": swept(10, 1200),
    "lax": swept(500, 1200),
    "mild": swept(500, 120),
    "slight": swept(500, 12),
}


def with_risk(risk, **more):
    """One path in forty is bad, and `risk` scales what it loses."""
    is_bad = np.arange(40) == 0
    return Figures(1000 + 100 * risk * is_bad + 0.0, shortage_mwh=100 * risk * is_bad, **more)


MAIN = {
    ("paper", NO_STORAGE): with_risk(40),
    ("paper", IID): with_risk(12, seconds_per_iteration=1),
    ("paper", CROSSING): with_risk(2, seconds_per_iteration=5, iterations=11),
    ("paper", STANDARD): with_risk(8, seconds_per_iteration=1.5),
    ("paper", IMPORTANCE): with_risk(1, seconds_per_iteration=1.5),
    ("bare", CROSSING): Figures(iterations=20),
}
PENALTY = "total_shortage_penalty_usd"
SWEEPS = {
    ("strict", IMPORTANCE): Figures(shortage_mwh=10, scores={PENALTY: 0}),
    ("lax", IMPORTANCE): Figures(2000, shortage_mwh=500, scores={PENALTY: 10}),
    ("mild", IMPORTANCE): Figures(2000, shortage_mwh=550, scores={PENALTY: 900}),
    ("slight", IMPORTANCE): Figures(shortage_mwh=5000, scores={PENALTY: 0}),
}
RISKS = ["SD of cost", "worst cost", "mean shortage", "SD of shortage", "worst shortage"]


def safer(first, second):
    return [f"{first} is safer than {second} ({risk}, paper)" for risk in RISKS]


def judged(results, **options):
    return list(claims(grid_summary(CASES, results, **options)))


@pytest.mark.parametrize(("results", "count"), [(MAIN, 32), (SWEEPS, 6)])
def test_every_claim_holds_on_results_that_bear_the_paper_out(results, count):
    found = judged(results)
    assert len(of_the_paper(found)) == len(found) == count and not_holding(found) == {}


REVERSALS = [
    (
        changed(MAIN, "paper", STANDARD, seconds_per_iteration=6),
        [
            "Sampling shortens training (sddp_standard, paper)",
            "Sampling takes under twice the time of IID (sddp_standard, paper)",
        ],
    ),
    (
        changed(MAIN, "paper", STANDARD, iterations=7),
        ["Sampling needs about as many iterations (sddp_standard, paper)"],
    ),
    (
        changed(MAIN, "paper", IMPORTANCE, proposal_shift=0.2),
        ["The learned proposal moves toward low wind (paper)"],
    ),
    (changed(MAIN, "bare", CROSSING, iterations=7), ["Regularization saves iterations (paper)"]),
    (
        MAIN | {("paper", IMPORTANCE): with_risk(4, seconds_per_iteration=1.5)},
        safer("Importance sampling", "unsampled SDDP"),
    ),
    (
        changed(SWEEPS, "strict", IMPORTANCE, shortage_mwh=700),
        [
            "The threshold controls shortage (10 vs 500 MWh)",
            "Most paths stay within the threshold (10 MWh)",
        ],
    ),
    (
        changed(SWEEPS, "slight", IMPORTANCE, shortage_mwh=500),
        ["A small penalty is ignored on most paths ($12/MWh)"],
    ),
    (
        changed(SWEEPS, "mild", IMPORTANCE, shortage_mwh=700),
        ["A tenfold penalty cuts shortage by under 20%"],
    ),
    (
        changed(SWEEPS, "mild", IMPORTANCE, cost_usd=3000),
        ["A tenfold penalty raises the other costs"],
    ),
]


@pytest.mark.parametrize(("results", "reversed_claims"), REVERSALS)
def test_a_change_reverses_its_own_claims_and_no_other(results, reversed_claims):
    assert not_holding(judged(results)) == dict.fromkeys(reversed_claims, "fails")


def test_a_gain_that_is_certain_but_small_is_within_its_margin():
    found = dict(verdicts(judged(MAIN | {("paper", IMPORTANCE): with_risk(1.9)})))
    assert {found[claim] for claim in safer("Importance sampling", "unsampled SDDP")} == {
        "within margin"
    }


def test_a_rule_that_stops_every_run_alike_tests_no_claim_on_iterations():
    found = not_holding(judged(changed(MAIN, "bare", CROSSING, iterations=11)))
    assert found == {"Regularization saves iterations (paper)": "not tested"}


def test_an_effect_of_the_paper_that_is_below_the_margin_is_marked():
    papers = {one.claim: one.paper for one in judged(MAIN)}
    assert papers["The crossing-state model is cheaper than IID (mean cost, paper)"].endswith("†")
    assert papers["Storage cuts shortage (mean shortage, paper)"] == "43 vs 41,459 MWh"


def test_a_proposal_that_did_not_move_leaves_its_claims_untested():
    found = not_holding(judged(changed(MAIN, "paper", IMPORTANCE, proposal_distance=0.04)))
    expected = [
        *safer("Importance sampling", "standard sampling"),
        *safer("Importance sampling", "unsampled SDDP"),
    ]
    assert found == dict.fromkeys(expected, "not tested")


def test_our_training_and_real_errors_give_no_verdict_on_the_paper():
    ours = {
        ("ours", policy): figures for (case, policy), figures in MAIN.items() if case == "paper"
    }
    ours = changed(ours, "ours", CROSSING, cost_usd=900)
    found = judged(MAIN | ours, test_sets=["model", "historical"])
    assert verdicts(of_the_paper(found)) == verdicts(judged(MAIN))
    gain = "Our changes to training lower the cost (sddp_crossing, ours vs paper)"
    assert dict(verdicts(found))[gain] == "holds"
    assert "On real errors, storage cuts shortage (mean shortage, paper, real errors)" in dict(
        verdicts(found)
    )


def test_each_measure_is_its_own_statistic_in_percent_of_the_larger_side():
    results = {("paper", IMPORTANCE): with_risk(1), ("paper", STANDARD): with_risk(2)}
    cases = Cases(grid_summary(CASES, results))
    percents = [effect_of(cases, measure, *results).percent.mean for measure in MEASURES]
    assert percents == pytest.approx([100 * 2.5 / 1005, 50, 100 * 100 / 1200, 50, 50, 50])
