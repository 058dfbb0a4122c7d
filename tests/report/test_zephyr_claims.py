"""The claims of Zéphyr and Anderson on made-up results."""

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

from windkeep.papers.zephyr.claims import claims
from windkeep.papers.zephyr.scores import LEAST_EFFICIENT, LEFT_IN_STORE, MORE_EFFICIENT

SDP_CHEAPER = "Dynamic programming gives a cheaper policy than SDDP ({} iterations)"
CLOSE = "SDDP costs at most 1% more than dynamic programming ({} iterations)"
FASTER = "SDDP trains faster than dynamic programming ({} iterations)"
LONGER = "Ten iterations give a cheaper policy than four"
EMPTIED = "A battery that cycles for free ends the day empty (from 50% full)"
CYCLING = "A battery is used less when cycling is expensive"
USED_LESS = "The two least efficient batteries are used less"
IDLE = "The two least efficient batteries stay idle"
SCALES = "Many more states add less time than one adds to dynamic programming"


def nine_buses(iterations, cycling_usd_per_mwh):
    battery = {
        "bus": 5,
        "capacity_mwh": 1,
        "power_mw": 1,
        "cycling_cost_usd_per_mwh": cycling_usd_per_mwh,
    }
    return {
        "network": {"case": "wscc9"},
        "storage": {"placement": None, "batteries": [battery]},
        "training": {"stop": {"iterations": iterations}, "redraw_sample": True},
    }


def network(name, batteries, farms):
    return {
        "network": {"case": name},
        "storage": fleet(batteries),
        "wind": {"farms": {"count": farms}},
        "training": {"redraw_sample": True},
    }


CASES = {
    "brief": nine_buses(iterations=4, cycling_usd_per_mwh=0),
    "free": nine_buses(iterations=10, cycling_usd_per_mwh=0),
    "expensive": nine_buses(iterations=10, cycling_usd_per_mwh=100),
    "bus30": network("pglib_opf_case30_as", batteries=1, farms=1),
    "bus30_farms": network("pglib_opf_case30_as", batteries=1, farms=5),
    "bus300": network("pglib_opf_case300_ieee", batteries=1, farms=1),
    "bus300_fleet": network("pglib_opf_case300_ieee", batteries=5, farms=1),
}
NINE_BUSES = {
    ("free", "sdp"): Figures(cost_usd=10_000, iterations=1, seconds_per_iteration=11),
    ("brief", "sddp"): Figures(cost_usd=10_070, iterations=4),
    ("free", "sddp"): Figures(cost_usd=10_020, discharge_mwh=50, scores={LEFT_IN_STORE: 0.09}),
    ("expensive", "sddp"): Figures(discharge_mwh=49),
}


def cycles(least_efficient):
    return {LEAST_EFFICIENT: least_efficient, MORE_EFFICIENT: 1}


NETWORKS = {
    ("bus30", "sddp"): Figures(buses=30, seconds_per_iteration=1),
    ("bus30_farms", "sddp"): Figures(buses=30, seconds_per_iteration=5.9),
    ("bus300", "sddp"): Figures(buses=300, seconds_per_iteration=10),
    ("bus300_fleet", "sddp"): Figures(buses=300, seconds_per_iteration=20, scores=cycles(0.09)),
}
# Each row is the results, a change to SDDP in one case, and the claims that then fail.
REVERSALS = [
    (NINE_BUSES, "brief", {"cost_usd": 10_101}, [CLOSE.format(4)]),
    (NINE_BUSES, "brief", {"cost_usd": 9_980}, [SDP_CHEAPER.format(4), LONGER]),
    (NINE_BUSES, "free", {"cost_usd": 9_870}, [SDP_CHEAPER.format(10)]),
    (NINE_BUSES, "free", {"seconds_per_iteration": 1.2}, [FASTER.format(10)]),
    (NINE_BUSES, "free", {"scores": {LEFT_IN_STORE: 0.11}}, [EMPTIED]),
    (NINE_BUSES, "expensive", {"discharge_mwh": 51}, [CYCLING]),
    (NETWORKS, "bus300_fleet", {"scores": cycles(0.11)}, [IDLE]),
    (NETWORKS, "bus300_fleet", {"scores": cycles(1.1)}, [USED_LESS, IDLE]),
    (NETWORKS, "bus300_fleet", {"seconds_per_iteration": 61}, [SCALES]),
]


def judged(results, cases=CASES):
    return list(claims(grid_summary(cases, results)))


def test_every_claim_holds_on_results_that_bear_the_paper_out():
    expected = {form.format(count) for form in (SDP_CHEAPER, CLOSE, FASTER) for count in (4, 10)}
    expected |= {LONGER, EMPTIED, CYCLING, USED_LESS, IDLE, SCALES}
    assert dict(verdicts(judged(NINE_BUSES | NETWORKS))) == dict.fromkeys(expected, "holds")


@pytest.mark.parametrize(("results", "case", "figures", "reversed_claims"), REVERSALS)
def test_a_change_reverses_its_own_claims_and_no_other(results, case, figures, reversed_claims):
    found = not_holding(judged(changed(results, case, "sddp", **figures)))
    assert found == dict.fromkeys(reversed_claims, "fails")


def test_runs_on_fixed_winds_give_no_verdict_on_the_paper():
    fixed = {
        name: case | {"training": {"stop": {"iterations": 10}}} for name, case in CASES.items()
    }
    assert judged(NINE_BUSES, fixed) and not of_the_paper(judged(NINE_BUSES, fixed))
