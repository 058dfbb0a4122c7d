import numpy as np
import pytest
from made_up_results import Figures, grid_summary

from windkeep.evaluation.statistics import Interval
from windkeep.evaluation.summary import summary_table
from windkeep.papers.durante.claims import claims as lead_paper_s_claims
from windkeep.papers.gangammanavar.claims import (
    WITH_FORESIGHT,
    _same_slow_generation,
    p_value,
)
from windkeep.report.claims import Claim, as_table, claim_tables
from windkeep.report.grid.cases import Cases

LUCK = np.random.default_rng(0).uniform(0, 1000, 40)
NOISE = np.resize([0.5, -0.5], 40)
SEEDS = [3, 2, 1]


def summary_of(outcomes, cases=None, curves=None):
    """`outcomes` gives each (case, policy) its totals; `curves` its pace and validation costs."""
    results = {}
    for run, totals in outcomes.items():
        pace, costs = (curves or {}).get(run, (1.0, [np.nan]))
        results[run] = Figures(
            cost_usd=totals,
            shortage_mwh=totals,
            overload_mwh=totals,
            seconds_per_iteration=pace,
            validation_usd=costs,
        )
    return grid_summary(cases or {"base": {}}, results, SEEDS, ["model", "historical"])


def judge_claims(summary):
    return as_table(lead_paper_s_claims(summary))


def verdicts(summary, words):
    claims = judge_claims(summary)
    return claims.verdict[claims.claim.str.contains(words)].tolist()


@pytest.mark.parametrize(("change", "verdict"), [(-1, "holds"), (1, "fails"), (0, "inconclusive")])
def test_pairing_finds_a_small_difference_under_large_luck(change, verdict):
    outcomes = {("base", "no_storage"): LUCK, ("base", "sddp_crossing"): LUCK + change + NOISE}
    assert verdicts(summary_of(outcomes), "Storage cuts shortages") == [verdict] * 2


def test_the_threshold_claim_compares_the_lower_threshold_with_the_higher():
    cases = {name: {"penalties": {"threshold_mwh": mwh}} for name, mwh in (("a", 500), ("b", 10))}
    outcomes = {("a", "sddp_crossing"): LUCK + 5 + NOISE, ("b", "sddp_crossing"): LUCK}
    assert verdicts(summary_of(outcomes, cases), "10 MWh gives less than 500") == ["holds"] * 2


@pytest.mark.parametrize(
    ("pace", "costs", "expected"),
    [
        (0.2, [1050, 1030, 1005, 1005], ["holds", "holds"]),
        (3.0, [1050, 1005, 1005, 1005], ["fails", "fails"]),
        # It is soon within 2% of cost, but never within a tenth of storage's value of 100.
        (0.2, [1050, 1015, 1015, 1015], ["holds", "inconclusive"]),
        (0.2, [1000, 1000, 1000, 1090], ["inconclusive", "inconclusive"]),
    ],
)
def test_a_run_must_reach_the_target_and_stay_there_to_win_the_race(pace, costs, expected):
    curves = {
        ("base", "sddp_crossing"): (1.0, [1080, 1040, 1008, 1000]),
        ("base", "sddp_standard"): (pace, costs),
    }
    assert verdicts(summary_of(dict.fromkeys(curves, LUCK), None, curves), "sooner") == expected


def test_regularization_is_judged_in_iterations():
    cases = {"on": {}, "off": {"training": {"regularization": {"weight_usd_per_mwh": 0}}}}
    curves = {
        ("on", "sddp_crossing"): (9.0, [1080, 1000, 1000]),
        ("off", "sddp_crossing"): (1.0, [1080, 1060, 1001]),
    }
    summary = summary_of(dict.fromkeys(curves, LUCK), cases, curves)
    assert verdicts(summary, "Regularization") == ["holds"] * 2


def test_the_table_keeps_the_study_s_order_and_each_run_s_own_paths():
    table = summary_table(summary_of({("base", "no_storage"): LUCK, ("base", "myopic"): LUCK[:10]}))
    assert table.policy.tolist() == ["no_storage"] * 6 + ["myopic"] * 6
    assert table.cost_worst.tolist() == [LUCK.max()] * 6 + [LUCK[:10].max()] * 6


def test_a_race_that_the_sampled_run_never_finishes_has_a_finite_interval_and_is_lost():
    curves = {
        ("base", "sddp_crossing"): (1.0, [1080, 1000, 1000, 1000]),
        ("base", "sddp_standard"): (2.0, [1090, 1090, 1090, 1090]),
    }
    claims = judge_claims(summary_of(dict.fromkeys(curves, LUCK), None, curves))
    races = claims[claims.claim.str.contains("sooner")]
    assert races.verdict.tolist() == ["fails"] * 2
    assert all(np.isfinite(float(text.split()[0])) for text in races.interval)


@pytest.mark.parametrize(("pace", "verdict"), [(0.25, "holds"), (1.0, "fails")])
def test_samplers_are_compared_at_equal_time(pace, verdict):
    curves = {
        ("base", "sddp_crossing"): (1.0, [1080, 1040, 1008, 1000]),
        ("base", "sddp_standard"): (pace, [1090, 1050, 1030, 1020]),
    }
    summary = summary_of(dict.fromkeys(curves, LUCK), None, curves)
    assert verdicts(summary, "equal training time") == [verdict]


def test_shortage_that_is_traded_for_overload_is_no_gain():
    outcomes = {("base", "sddp_standard"): LUCK + 5 + NOISE, ("base", "sddp_importance"): LUCK}
    summary = summary_of(outcomes)
    summary.total_overload_mwh.loc[{"policy": "sddp_importance"}] += 50
    assert verdicts(summary, "less shortage than standard") == ["holds"] * 2
    assert verdicts(summary, "shortage plus overload than standard") == ["fails"] * 2


@pytest.mark.parametrize(
    ("change", "noise", "verdict"), [(1, 1, "holds"), (10, 1, "fails"), (0, 100, "inconclusive")]
)
def test_sameness_must_be_shown_and_not_only_go_unrefuted(change, noise, verdict):
    """The margin is 0.34% of about 1,500. An unpaired test finds none of these different."""
    outcomes = {
        ("base", "sddp"): 1000 + LUCK,
        ("base", "sdlp"): 1000 + LUCK + change + noise * NOISE,
    }
    summary = summary_of(outcomes)
    cases = Cases(summary.assign({WITH_FORESIGHT: summary.total_cost_usd}))
    assert p_value(cases, "base") > 0.5
    assert _same_slow_generation(cases, ["base"]).verdict == verdict


def test_a_claim_that_cannot_be_refuted_says_so():
    seen, unseen = (Claim.possible("It can", "stated", "", is_seen) for is_seen in (True, False))
    assert (seen.verdict, unseen.verdict) == ("holds", "inconclusive")
    assert "cannot be refuted" in seen.interval
    assert Claim.judged("", "", "", Interval(1, 1, np.inf), "s").verdict == "inconclusive"


@pytest.mark.parametrize(
    ("pace", "iterations", "verdict"),
    [(2.0, 9, "holds"), (1.1, 9, "inconclusive"), (0.5, 9, "fails"), (2.0, 1, "inconclusive")],
)
def test_a_verdict_on_time_needs_several_timings_and_more_than_drift(pace, iterations, verdict):
    curves = {
        ("base", "sddp"): (pace, [np.nan] * iterations),
        ("base", "sdlp"): (1.0, [np.nan] * iterations),
    }
    cases = Cases(summary_of(dict.fromkeys(curves, LUCK), None, curves))
    margin = cases.slowness(*curves).scaled(1, -1)
    assert Claim.judged("", "", "", margin, "times").verdict == verdict


def test_many_tests_are_counted_by_claim_and_then_listed_under_it():
    tests = [
        Claim.judged("A is cheaper (case (1), real errors)", "1 vs 2", "", 1.0, "$"),
        *[Claim.judged("A is safer (plain)", "not claimed", "", 0.0, "MWh")] * 20,
        Claim.judged("A is cheaper (plain)", "1 vs 2", "", -1.0, "$"),
    ]
    by_claim, by_test = claim_tables(as_table(tests), "the paper")
    assert by_claim.rows == [
        ["A is cheaper", "1", "1", "0"],
        ["A is safer (our addition)", "0", "0", "20"],
    ]
    cheaper, safer = ["A is cheaper", "case (1), real errors", "plain"], ["A is safer"]
    assert [row[0] for row in by_test.rows] == cheaper + safer + ["plain"] * 20


@pytest.mark.parametrize("count", [0, 2])
def test_a_few_tests_need_one_table(count):
    tests = [Claim.judged(f"A is cheaper (case {n})", "", "", 1.0, "$") for n in range(count)]
    [table] = claim_tables(as_table(tests), "the paper")
    assert table.rows == [list(test) for test in tests]
