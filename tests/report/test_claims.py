"""Verdicts, the replicates that they rest on, and the tables and sentences that sum them up."""

import numpy as np
import pytest
from made_up_results import Figures, grid_summary
from scipy import stats

from windkeep.evaluation.statistics import Interval
from windkeep.evaluation.summary import summary_table
from windkeep.report.claims import OURS, Claim, as_table
from windkeep.report.grid.cases import Cases
from windkeep.report.verdicts import (
    in_sentences,
    on_halves,
    on_small_effects,
    our_table,
    paper_tables,
    tally,
)

LUCK = np.random.default_rng(0).uniform(0, 1000, 40)
NOISE = np.resize([0.5, -0.5], 40)
CHEAPER = Claim("A is cheaper", "Table 1")
SIDES = ("base", "sddp"), ("base", "adp")


@pytest.mark.parametrize(
    ("low", "high", "negligible", "verdict"),
    [
        (1, 30, 0, "holds"),
        (-30, -1, 0, "fails"),
        (-1, 1, 0, "inconclusive"),
        (1, np.inf, 0, "inconclusive"),
        (1, 30, 20, "holds"),
        (-30, -1, 20, "fails"),
        (-1, 30, 20, "inconclusive"),
        (1, 19, 20, "within margin"),
        (-19, -1, 20, "within margin"),
        (-50, 19, 20, "within margin"),
    ],
)
def test_a_verdict_follows_from_the_interval_and_the_margin(low, high, negligible, verdict):
    assert CHEAPER.judged("", Interval(0, low, high), "%", 1, negligible).verdict == verdict


def test_a_claim_that_cannot_be_refuted_says_so():
    seen, unseen = (CHEAPER.possible("", is_seen) for is_seen in (True, False))
    assert (seen.verdict, unseen.verdict) == ("holds", "inconclusive")
    assert "cannot be refuted" in seen.interval


def on_days(*excesses_usd):
    """SDDP costs so much more than ADP on each day, with either seed."""
    cases, results = {}, {}
    for day, usd in enumerate(excesses_usd, 1):
        name = "base" if day == 1 else f"base_r{day}"
        cases[name] = {"horizon": {"start": f"2020-01-0{day}"}}
        cases[name]["replicate_of"] = None if day == 1 else "base"
        results |= {(name, "sddp"): Figures(LUCK + usd), (name, "adp"): Figures(LUCK)}
    return grid_summary(cases, results)


def test_the_day_is_the_unit_however_well_its_seeds_agree():
    excesses_usd = [5, -3, 4, 1]
    cases = Cases(on_days(*excesses_usd))
    expected = stats.ttest_1samp(excesses_usd, 0).confidence_interval()
    assert cases.names == ["base"] and len(cases.each(SIDES[0])) == 8
    assert cases.excess(*SIDES)[1:] == pytest.approx(expected)


def test_every_seed_counts():
    summary = grid_summary({"base": {}}, dict.fromkeys(SIDES, Figures(LUCK)), seeds=[1, 2, 3])
    summary.total_cost_usd.loc[{"policy": "sddp", "seed": 3}] += 30
    expected = stats.ttest_1samp([0, 0, 30], 0).confidence_interval()
    assert Cases(summary).excess(*SIDES)[1:] == pytest.approx(expected)


def test_a_single_run_is_judged_by_its_paths_and_a_single_value_not_at_all():
    results = dict(zip(SIDES, (Figures(LUCK + 1 + NOISE), Figures(LUCK))))
    cases = Cases(grid_summary({"base": {}}, results, seeds=[1]))
    assert 0.8 < cases.excess(*SIDES).low < 1
    assert cases.pooled(cases.each(SIDES[0], "first_stage_value")).high == np.inf


@pytest.mark.parametrize(
    ("excesses_usd", "halves"),
    [
        ([5, -3, 5.1, -3.1], "holds, fails"),
        ([5, 3, 5.1, 3.1], "holds, holds"),
        ([5, -3, 5.1], "holds, fails"),
    ],
)
def test_a_claim_that_turns_with_the_half_of_the_days_is_named(excesses_usd, halves):
    summary = on_days(*excesses_usd)
    claims = as_table(lambda half: [CHEAPER.judged("", Cases(summary, half).excess(*SIDES), "$")])
    assert claims.halves.tolist() == [halves]
    assert ("A is cheaper" in on_halves(claims)) == ("fails" in halves)


@pytest.mark.parametrize(
    ("pace", "iterations", "verdict"),
    [(2.0, 9, "holds"), (1.1, 9, "inconclusive"), (0.5, 9, "fails"), (2.0, 1, "inconclusive")],
)
def test_one_run_s_time_needs_several_iterations_and_more_than_drift(pace, iterations, verdict):
    runs = [Figures(iterations=iterations, seconds_per_iteration=own) for own in (pace, 1.0)]
    cases = Cases(grid_summary({"base": {}}, dict(zip(SIDES, runs)), seeds=[1]))
    assert CHEAPER.judged("", cases.slowness(*SIDES).scaled(1, -1), "times").verdict == verdict


def test_the_table_keeps_the_study_s_order_and_each_run_s_own_paths():
    results = {("base", "no_storage"): Figures(LUCK), ("base", "myopic"): Figures(LUCK[:10])}
    table = summary_table(grid_summary({"base": {}}, results, [3, 2, 1], ["model", "historical"]))
    assert table.policy.tolist() == ["no_storage"] * 6 + ["myopic"] * 6
    assert table.cost_worst.tolist() == [LUCK.max()] * 6 + [LUCK[:10].max()] * 6


TESTS = [
    Claim("Our rule helps", OURS).exact("", 1, "$"),
    Claim("Our other rule helps", OURS).exact("", -1, "$"),
    Claim("SDDP is cheaper (case (1), real errors)", "Table 1").exact("", 1, "$"),
    *[Claim("Sampling is safer (plain)", "Figure 2").exact("", -1, "MWh")] * 19,
    Claim("Sampling is safer (other)", "Figure 2").exact("", 1, "MWh"),
    Claim("Sampling is safer (ours)", "Figure 2").exact("", 1, "MWh").as_variant("With ours"),
    Claim("Luck helps", "section 3").exact("", 0, "$"),
    Claim("It scales", "section 4").not_tested("no data"),
]


def test_our_own_tests_leave_the_paper_s_tally():
    claims = as_table(lambda half: TESTS)
    assert tally(claims, "X") == (
        "These runs put the claims of X to 22 tests: 2 in favour, 19 against, 0 within their "
        "margin and 1 inconclusive. 1 more could not be tested."
    )
    listed = [row[0] for row in our_table(claims).rows]
    assert listed == [
        "Our rule helps",
        "Our other rule helps",
        "With ours, sampling is safer",
        "ours",
    ]


def test_many_tests_are_counted_by_claim_and_then_listed_under_it():
    by_claim, by_test = paper_tables(as_table(lambda half: TESTS), "X")
    assert by_claim.rows[1] == ["Sampling is safer", "Figure 2", "1", "19", "", "", ""]
    assert [row[0] for row in by_test.rows[2:4]] == [
        "SDDP is cheaper (Table 1)",
        "case (1), real errors",
    ]
    assert len(paper_tables(as_table(lambda half: TESTS[:5]), "X")) == 1


def test_the_sentences_follow_from_the_verdicts():
    assert dict(in_sentences(as_table(lambda half: TESTS))["terms"]) == {
        "Reproduces:": "SDDP is cheaper",
        "Does not reproduce:": "sampling is safer (confirmed in 1 and ruled out in 19 of 20 tests)",
        "Undecided:": "luck helps",
        "Not tested:": "it scales",
        "Beyond the paper:": "our rule helps; we do not find that our other rule helps",
    }


def test_ruling_out_a_gain_that_the_paper_never_saw_refutes_nothing():
    tests = [
        Claim("It is cheaper", "Table 1", "99.9 vs 100 †", verdict="within margin"),
        Claim("It is safer", "Table 1", "1 vs 2", verdict="within margin"),
    ]
    assert dict(in_sentences(as_table(lambda half: tests))["terms"]) == {
        "Does not reproduce:": "it is safer",
        "Within the margin, here and in the paper:": "it is cheaper",
    }
    assert "leaves out 1 test within" in on_small_effects(as_table(lambda half: tests))
    assert not on_small_effects(as_table(lambda half: tests[1:]))
