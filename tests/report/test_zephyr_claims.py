"""The claims of Zéphyr and Anderson on made-up results."""

import pytest
from made_up_results import Figures, changed, fleet, grid_summary, not_holding, verdicts

from windkeep.papers.zephyr.claims import claims

COST_AFTER_4 = "After 4 iterations SDDP costs at most 0.71% more than classical dynamic programming"
LPS_AFTER_4 = "And it solves fewer LPs (4 iterations)"
COST_AFTER_10 = (
    "After 10 iterations SDDP costs at most 0.21% more than classical dynamic programming"
)
LPS_AFTER_10 = "And it solves fewer LPs (10 iterations)"
CYCLING = "Storage is used less when cycling is dear"
FLEET_TIME = "On any network, more batteries and farms take at most 1.3 times as long"
NETWORK_TIME = "Time grows more slowly than the network, from 30 to 300 buses"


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
        "training": {"stop": {"iterations": iterations}},
    }


def network(name, batteries, farms):
    return {
        "network": {"case": name},
        "storage": fleet(batteries),
        "wind": {"farms": {"count": farms}},
    }


CASES = {
    "brief": nine_buses(iterations=4, cycling_usd_per_mwh=0),
    "free": nine_buses(iterations=10, cycling_usd_per_mwh=0),
    "dear": nine_buses(iterations=10, cycling_usd_per_mwh=100),
    "bus30": network("pglib_opf_case30_as", batteries=1, farms=1),
    "bus30_farms": network("pglib_opf_case30_as", batteries=1, farms=5),
    "bus300": network("pglib_opf_case300_ieee", batteries=1, farms=1),
    "bus300_fleet": network("pglib_opf_case300_ieee", batteries=5, farms=1),
}
NINE_BUSES = {
    ("free", "sdp"): Figures(cost_usd=10_000, lps=1000),
    ("brief", "sddp"): Figures(cost_usd=10_070, lps=999, iterations=4),
    ("free", "sddp"): Figures(cost_usd=10_020, lps=999, iterations=10, discharge_mwh=50),
    ("dear", "sddp"): Figures(discharge_mwh=49),
}
# A ratio of times must clear its limit by the machine's drift, a factor of 1.2. So a limit of 1.3
# is kept below 1.083 and broken above 1.56, and one of 10 is kept below 8.33 and broken above 12.
NETWORKS = {
    ("bus30", "sddp"): Figures(buses=30, seconds_per_iteration=1),
    ("bus30_farms", "sddp"): Figures(buses=30, seconds_per_iteration=1.08),
    ("bus300", "sddp"): Figures(buses=300, seconds_per_iteration=8.3),
    ("bus300_fleet", "sddp"): Figures(buses=300, seconds_per_iteration=8.9),
}
# Each row is a claim, the results that it rests on, a change to SDDP in one case, and the verdict.
CHANGES = [
    (COST_AFTER_4, NINE_BUSES, "brief", {"cost_usd": 10_072}, "fails"),
    (LPS_AFTER_4, NINE_BUSES, "brief", {"lps": 1001}, "fails"),
    (COST_AFTER_10, NINE_BUSES, "free", {"cost_usd": 10_022}, "fails"),
    (LPS_AFTER_10, NINE_BUSES, "free", {"lps": 1001}, "fails"),
    (CYCLING, NINE_BUSES, "dear", {"discharge_mwh": 51}, "fails"),
    (FLEET_TIME, NETWORKS, "bus30_farms", {"seconds_per_iteration": 1.09}, "inconclusive"),
    (FLEET_TIME, NETWORKS, "bus30_farms", {"seconds_per_iteration": 1.57}, "fails"),
    (FLEET_TIME, NETWORKS, "bus300_fleet", {"seconds_per_iteration": 1.57 * 8.3}, "fails"),
    (NETWORK_TIME, NETWORKS, "bus300", {"seconds_per_iteration": 8.4}, "inconclusive"),
    (NETWORK_TIME, NETWORKS, "bus300", {"seconds_per_iteration": 12.1}, "fails"),
]


def judged(results):
    return claims(grid_summary(CASES, results))


def test_every_claim_holds_on_results_that_bear_the_paper_out():
    against_sdp = [COST_AFTER_4, LPS_AFTER_4, COST_AFTER_10, LPS_AFTER_10]
    expected = [*against_sdp, CYCLING, FLEET_TIME, NETWORK_TIME]
    assert verdicts(judged(NINE_BUSES | NETWORKS)) == [(claim, "holds") for claim in expected]


@pytest.mark.parametrize(("claim", "results", "case", "figures", "verdict"), CHANGES)
def test_a_change_undoes_its_own_claim_and_no_other(claim, results, case, figures, verdict):
    assert not_holding(judged(changed(results, case, "sddp", **figures))) == {claim: verdict}
