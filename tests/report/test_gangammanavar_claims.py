"""The claims of Gangammanavar and Sen on made-up results."""

import pytest
from made_up_results import Figures, changed, grid_summary, not_holding, verdicts

from windkeep.papers.gangammanavar.claims import claims

GAP = "SDDP's simulated cost is at most 0.5% above its bound on every small instance"
SAMPLED_VALUE = (
    "SDLP's value is within 0.34% of SDDP's on every small instance (when sampling ends)"
)
SETTLED_VALUE = "SDLP's value is within 0.34% of SDDP's on every small instance (after settling)"
POLICY = "SDLP's policy costs at most 0.5% more than SDDP's on every small instance"
LPS = "SDLP's LPs per iteration do not grow with the outcomes, by as much as one"
FASTER = "With the most outcomes, an iteration of SDLP is faster than one of SDDP"
SAME_SCORE = (
    "The two methods' slow generation scores the same, to within 0.34%, on every small instance"
)
TREND = "Cost falls from falling to flat to rising wind"
RESERVE = "Falling wind uses more reserve than rising wind"
CAPACITY = "Cost falls with each rise in storage capacity"
SLOW_GENERATION = "Storage lowers the slow generation"
DISSIPATION = "Cost falls with each fall in dissipation"


def small(farms):
    return {"wind": {"farms": {"count": farms}}, "training": {"stop": {"iterations": 8}}}


def large(start="2020-01-01", capacity_mwh=10, self_discharge_per_hour=0):
    battery = {
        "bus": 1,
        "capacity_mwh": capacity_mwh,
        "power_mw": capacity_mwh,
        "self_discharge_per_hour": self_discharge_per_hour,
    }
    return {"horizon": {"start": start}, "storage": {"placement": None, "batteries": [battery]}}


def values(sampled_usd, settled_usd):
    """SDLP samples up to its eighth iteration, and then settles for two."""
    return [0] * 7 + [sampled_usd, 0, settled_usd]


# The last letters n, z and p stand for falling, flat and rising wind.
CASES = {
    "one_farm": small(farms=1),
    "five_farms": small(farms=5),
    "large_n": large(),
    "large_z": large(start="2020-02-01"),
    "large_p": large(start="2020-03-01"),
    "no_capacity": large(capacity_mwh=0.0001),
    "double_capacity": large(capacity_mwh=20),
    "leaky": large(self_discharge_per_hour=0.1),
    "leakier": large(self_discharge_per_hour=0.2),
}
# Against $10,000, 0.34% is $34 and 0.5% is $50. The case of five farms is just inside both.
AT_BOUND = Figures(value_usd=10_000, cost_usd=10_000, cost_with_foresight_usd=10_000)
SMALL = {
    ("one_farm", "sddp"): AT_BOUND,
    ("one_farm", "sdlp"): AT_BOUND._replace(iterations=20, lps=200),
    ("five_farms", "sddp"): AT_BOUND._replace(cost_usd=10_049, seconds_per_iteration=1.25),
    ("five_farms", "sdlp"): Figures(
        value_usd=values(9_967, 10_033),
        cost_usd=10_098,
        cost_with_foresight_usd=10_033,
        iterations=10,
        lps=109,
        seconds_per_iteration=1,
    ),
}
LARGE = {
    ("large_n", "sdlp"): Figures(cost_usd=10_000, reserve_mwh=10, slow_generation_mw=100),
    ("large_z", "sdlp"): Figures(cost_usd=9_900),
    ("large_p", "sdlp"): Figures(cost_usd=9_800, reserve_mwh=9),
    ("no_capacity", "sdlp"): Figures(cost_usd=10_100, slow_generation_mw=101),
    ("double_capacity", "sdlp"): Figures(cost_usd=9_900, slow_generation_mw=99),
    ("leaky", "sdlp"): Figures(cost_usd=10_100),
    ("leakier", "sdlp"): Figures(cost_usd=10_200),
}
# Each row is a claim, the results that it rests on, and the change to one run that reverses it.
REVERSALS = [
    (GAP, SMALL, "five_farms", "sddp", {"cost_usd": 10_051}),
    (SAMPLED_VALUE, SMALL, "five_farms", "sdlp", {"value_usd": values(9_965, 10_033)}),
    (SETTLED_VALUE, SMALL, "five_farms", "sdlp", {"value_usd": values(9_967, 10_035)}),
    (POLICY, SMALL, "five_farms", "sdlp", {"cost_usd": 10_100}),
    (LPS, SMALL, "five_farms", "sdlp", {"lps": 111}),
    (FASTER, SMALL, "five_farms", "sddp", {"seconds_per_iteration": 0.8}),
    (SAME_SCORE, SMALL, "five_farms", "sdlp", {"cost_with_foresight_usd": 10_035}),
    (SAME_SCORE, SMALL, "one_farm", "sdlp", {"cost_with_foresight_usd": 9_965}),
    (TREND, LARGE, "large_z", "sdlp", {"cost_usd": 9_700}),
    (RESERVE, LARGE, "large_p", "sdlp", {"reserve_mwh": 11}),
    (CAPACITY, LARGE, "double_capacity", "sdlp", {"cost_usd": 10_060}),
    (SLOW_GENERATION, LARGE, "no_capacity", "sdlp", {"slow_generation_mw": 99}),
    (DISSIPATION, LARGE, "leakier", "sdlp", {"cost_usd": 10_040}),
]


def judged(results):
    return claims(grid_summary(CASES, results))


def test_every_claim_holds_on_results_that_bear_the_paper_out():
    on_small = [GAP, SAMPLED_VALUE, SETTLED_VALUE, POLICY, LPS, FASTER, SAME_SCORE]
    on_large = [TREND, RESERVE, CAPACITY, SLOW_GENERATION, DISSIPATION]
    assert verdicts(judged(SMALL | LARGE)) == [(claim, "holds") for claim in on_small + on_large]


@pytest.mark.parametrize(("claim", "results", "case", "policy", "figures"), REVERSALS)
def test_a_change_reverses_its_own_claim_and_no_other(claim, results, case, policy, figures):
    assert not_holding(judged(changed(results, case, policy, **figures))) == {claim: "fails"}


@pytest.mark.parametrize("step_usd", [-48, 48])
def test_a_step_in_cost_that_sdlp_s_own_error_can_explain_decides_nothing(step_usd):
    """SDLP loses 0.49% on a small instance, which is $49 on a large one."""
    results = changed(SMALL | LARGE, "large_z", "sdlp", cost_usd=10_000 + step_usd)
    assert not_holding(judged(results)) == {TREND: "inconclusive"}


def test_growth_is_not_judged_on_one_instance():
    one = {run: figures for run, figures in SMALL.items() if run[0] == "five_farms"}
    assert LPS not in dict(verdicts(judged(one)))


def test_only_the_claim_on_speed_is_marked_as_timed():
    assert [one.claim for one in judged(SMALL | LARGE) if "(timed)" in one.interval] == [FASTER]
