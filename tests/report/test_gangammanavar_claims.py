"""The claims of Gangammanavar and Sen on made-up results."""

import numpy as np
import pytest
from made_up_results import Figures, changed, grid_summary, not_holding, of_the_paper, verdicts

from windkeep.papers.gangammanavar.claims import claims
from windkeep.papers.gangammanavar.scores import RESERVE_RISE
from windkeep.papers.gangammanavar.tables import p_value
from windkeep.report.grid.cases import Cases

GAP = "SDDP solves each small instance to 0.5%"
VALUE = "SDLP's value is within 0.34% of SDDP's (9 buses)"
SAME_SCORE = "The two methods' slow generation scores the same, to 0.34%"
POLICY = "SDLP's policy costs within 0.34% of SDDP's, also without foresight"
LPS = "SDLP's LPs per iteration do not grow with the outcomes"
FASTER = "With many outcomes, SDLP iterates faster than SDDP"
SETTLED = "With our fading and settling, SDLP's value is within 0.34% of SDDP's"
TREND = "Cost falls as the wind's trend rises ({})"
RESERVE = "Falling wind uses more reserve than rising wind"
AGAINST_TREND = "Reserves move against the wind's trend ({} wind)"
CAPACITY = "More storage lowers the cost ({} MW)"
SLOW_GENERATION = "Storage lowers the slow generation"
LESS_RESERVE = "More storage lowers the use of reserves"
DISSIPATION = "Dissipation raises the cost (leaky vs large_n)"
PAPER = {"sdlp": {"nested_fading": False, "settling_iterations": 0}}


def small(farms, training=PAPER):
    return {"wind": {"farms": {"count": farms}}, "training": training}


def large(start="2020-01-01", power_mw=50, self_discharge_per_hour=0):
    battery = {"bus": 1, "capacity_mwh": power_mw / 6, "power_mw": power_mw}
    battery["self_discharge_per_hour"] = self_discharge_per_hour
    storage = {"placement": None, "batteries": [battery]}
    return {"horizon": {"start": start}, "storage": storage, "training": PAPER}


# The last letters n, z and p stand for falling, flat and rising wind.
CASES = {
    "one_farm": small(farms=1),
    "five_farms": small(farms=5),
    "settled": small(farms=5, training={}),
    "large_n": large(),
    "large_z": large(start="2020-02-01"),
    "large_p": large(start="2020-03-01"),
    "size_0": large(power_mw=0.001),
    "size_25": large(power_mw=25),
    "size_100": large(power_mw=100),
    "leaky": large(self_discharge_per_hour=0.1),
}
# Against $10,000, 0.34% is $34 and 0.5% is $50. The case of five farms is just inside both.
AT_BOUND = Figures(value_usd=10_000, cost_usd=10_000, cost_with_foresight_usd=10_000)
SMALL = {
    ("one_farm", "sddp"): AT_BOUND,
    ("one_farm", "sdlp"): AT_BOUND._replace(iterations=20, lps=200),
    ("five_farms", "sddp"): AT_BOUND._replace(gap_usd=49, seconds_per_iteration=1.25),
    ("five_farms", "sdlp"): Figures(10_033, 10_033, value_usd=9_967, lps=109),
    ("settled", "sdlp"): AT_BOUND,
}
LARGE = {
    ("large_n", "sdlp"): Figures(10_000, reserve_mwh=10, scores={RESERVE_RISE: 1}),
    ("large_z", "sdlp"): Figures(9_900),
    ("large_p", "sdlp"): Figures(9_800, reserve_mwh=9, scores={RESERVE_RISE: -1}),
    ("size_0", "sdlp"): Figures(10_200, slow_generation_mw=101),
    ("size_25", "sdlp"): Figures(10_100, slow_generation_mw=100, reserve_mwh=11),
    ("size_100", "sdlp"): Figures(9_900, reserve_mwh=9),
    ("leaky", "sdlp"): Figures(10_100),
}
# Each row is a claim, the results that it rests on, and the change to one run that reverses it.
REVERSALS = [
    (GAP, SMALL, "five_farms", "sddp", {"gap_usd": 51}),
    (VALUE, SMALL, "five_farms", "sdlp", {"value_usd": 9_965}),
    (SAME_SCORE, SMALL, "five_farms", "sdlp", {"cost_with_foresight_usd": 10_035}),
    (SAME_SCORE, SMALL, "one_farm", "sdlp", {"cost_with_foresight_usd": 9_965}),
    (POLICY, SMALL, "five_farms", "sdlp", {"cost_usd": 10_035}),
    (LPS, SMALL, "five_farms", "sdlp", {"lps": 111}),
    (FASTER, SMALL, "five_farms", "sddp", {"seconds_per_iteration": 0.8}),
    (SETTLED, SMALL, "settled", "sdlp", {"value_usd": 10_035}),
    (TREND.format("flat vs rising"), LARGE, "large_z", "sdlp", {"cost_usd": 9_700}),
    (RESERVE, LARGE, "large_p", "sdlp", {"reserve_mwh": 11}),
    (AGAINST_TREND.format("rising"), LARGE, "large_p", "sdlp", {"scores": {RESERVE_RISE: 1}}),
    (CAPACITY.format("50 vs 100"), LARGE, "size_100", "sdlp", {"cost_usd": 10_060}),
    (SLOW_GENERATION, LARGE, "size_0", "sdlp", {"slow_generation_mw": 99}),
    (LESS_RESERVE, LARGE, "size_100", "sdlp", {"reserve_mwh": 12}),
    (DISSIPATION, LARGE, "leaky", "sdlp", {"cost_usd": 9_940}),
]


def judged(results, cases=CASES, **options):
    return list(claims(grid_summary(cases, results, **options)))


def test_every_claim_holds_on_results_that_bear_the_paper_out():
    found = judged(SMALL | LARGE)
    assert len(found) == 18 and not_holding(found) == {}
    assert {claim.claim for claim in found} - {one.claim for one in of_the_paper(found)} == {
        POLICY,
        SETTLED,
    }


@pytest.mark.parametrize(("claim", "results", "case", "policy", "figures"), REVERSALS)
def test_a_change_reverses_its_own_claim_and_no_other(claim, results, case, policy, figures):
    assert not_holding(judged(changed(results, case, policy, **figures))) == {claim: "fails"}


def test_runs_with_our_fading_give_no_verdict_on_the_paper():
    ours = {name: case | {"training": {}} for name, case in CASES.items()}
    assert judged(SMALL | LARGE, ours) and not of_the_paper(judged(SMALL | LARGE, ours))


@pytest.mark.parametrize(
    ("change", "noise", "verdict"), [(1, 1, "holds"), (10, 1, "fails"), (0, 100, "inconclusive")]
)
def test_sameness_must_be_shown_and_not_only_go_unrefuted(change, noise, verdict):
    """The margin is 0.34% of about 1,500. An unpaired test finds none of these different."""
    scores = np.random.default_rng(0).uniform(1000, 2000, 40)
    others = scores + change + noise * np.resize([0.5, -0.5], 40)
    results = {
        ("one_farm", "sddp"): Figures(cost_with_foresight_usd=scores),
        ("one_farm", "sdlp"): Figures(cost_with_foresight_usd=others),
    }
    summary = grid_summary(CASES, results, seeds=[1])
    assert p_value(Cases(summary), "one_farm") > 0.5
    assert dict(verdicts(claims(summary)))[SAME_SCORE] == verdict


def test_only_the_claim_on_speed_is_marked_as_timed():
    assert [one.claim for one in judged(SMALL | LARGE) if "(timed)" in one.interval] == [FASTER]
