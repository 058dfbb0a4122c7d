"""The claims of Salas and Powell on made-up results."""

from typing import NamedTuple

import numpy as np
import pytest
from made_up_results import changed, not_holding, verdicts, with_policies, with_settings

from windkeep.papers.salas.claims import UNTESTED, claims
from windkeep.papers.salas.records import Learning, MerchantRecord, summarize_trading
from windkeep.settings.merchant import MerchantStudy

DETERMINISTIC = "ADP is within 0.08% of each deterministic optimum"
STOCHASTIC = "ADP is within 0.86% of each stochastic optimum"
BEATS_AVI = "Backpropagation earns more than value iteration"
AHEAD_EARLY = "Backpropagation converges faster than value iteration"
ADDS_VALUE = "A small, efficient second device adds more than its capacity would"
CYCLES_MORE = "The second device cycles more often than the first"
HOLDS_SHORTER = "The first device holds energy for longer than the second"
FIRST_LONGER = "A second device makes the first hold energy for longer"
LARGER_LONGER = "Of 3 devices, the larger hold energy for longer"

PERIODS, RANDOM_PATHS, OPTIMUM_USD = 100, 4, 10_000
CERTAIN = {"curve": {"mean": 1}}
RANDOM = {"walk": {"start": 1, "low": 0, "high": 2, "move": {"reach": 1}}}


class Trade(NamedTuple):
    """What one policy achieved on every path of one case. Cycles and periods are by device."""

    profit_usd: float = OPTIMUM_USD
    at_250th_usd: float = 9_000
    cycles: tuple = (1,)
    holding_periods: tuple = (10,)


def problem(wind, capacities_mwh=(100,)):
    return {
        "periods": PERIODS,
        "devices": [{"capacity_mwh": mwh, "rate_mwh": mwh} for mwh in capacities_mwh],
        "wind": wind,
        "price": CERTAIN,
        "training": {"iterations": 500},
    }


CASES = {
    "certain_1": problem(CERTAIN),
    "certain_2": problem(CERTAIN),
    "random_1": problem(RANDOM),
    "random_2": problem(RANDOM) | {"replicates": [{"seed": 2}]},
    "alone": problem(RANDOM, [100]),
    "plus_5": problem(RANDOM, [100, 5]),
    "plus_20": problem(RANDOM, [100, 20]),
    "three": problem(RANDOM, [50, 100, 25]),
}
BENCHMARKS = {
    ("certain_1", "exact"): Trade(),
    ("certain_1", "bptt"): Trade(10_000),
    ("certain_1", "avi"): Trade(9_989),
    ("certain_2", "exact"): Trade(),
    ("certain_2", "bptt"): Trade(9_992.5),
    ("certain_2", "avi"): Trade(9_981.5),
    ("random_1", "exact"): Trade(),
    ("random_1", "bptt"): Trade(9_990, at_250th_usd=9_500),
    ("random_1", "avi"): Trade(9_980, at_250th_usd=9_000),
    ("random_2", "exact"): Trade(),
    ("random_2", "bptt"): Trade(9_914.5, at_250th_usd=9_001),
    ("random_2", "avi"): Trade(9_904.5, at_250th_usd=9_000),
}
PORTFOLIOS = {
    ("alone", "bptt"): Trade(10_000, holding_periods=(10,)),
    ("plus_5", "bptt"): Trade(10_501, cycles=(2, 3), holding_periods=(11, 10)),
    ("plus_20", "bptt"): Trade(12_001, cycles=(2, 5), holding_periods=(11, 5)),
    ("three", "bptt"): Trade(cycles=(1, 1, 1), holding_periods=(20, 30, 10)),
}
# Each row is a claim, the results that it rests on, and the change to one run that reverses it.
REVERSALS = [
    (DETERMINISTIC, BENCHMARKS, "certain_2", "bptt", {"profit_usd": 9_991.5}),
    (STOCHASTIC, BENCHMARKS, "random_2", "bptt", {"profit_usd": 9_913.5}),
    (BEATS_AVI, BENCHMARKS, "random_2", "avi", {"profit_usd": 9_915}),
    (AHEAD_EARLY, BENCHMARKS, "random_2", "bptt", {"at_250th_usd": 8_999}),
    (ADDS_VALUE, PORTFOLIOS, "plus_5", "bptt", {"profit_usd": 10_499}),
    (ADDS_VALUE, PORTFOLIOS, "plus_20", "bptt", {"profit_usd": 11_999}),
    (CYCLES_MORE, PORTFOLIOS, "plus_5", "bptt", {"cycles": (2, 1)}),
    (HOLDS_SHORTER, PORTFOLIOS, "plus_5", "bptt", {"holding_periods": (11, 12)}),
    (FIRST_LONGER, PORTFOLIOS, "alone", "bptt", {"holding_periods": (12,)}),
    (LARGER_LONGER, PORTFOLIOS, "three", "bptt", {"holding_periods": (20, 30, 21)}),
]


def trading(trade, case):
    """In each cycle a device stays full for its holding time, and then empty for one period."""
    paths = 1 if case.is_certain else RANDOM_PATHS
    capacity_mwh = np.array([device.capacity_mwh for device in case.devices])
    is_full = np.zeros((paths, PERIODS, len(capacity_mwh)))
    for device, (cycles, periods) in enumerate(zip(trade.cycles, trade.holding_periods)):
        pattern = ([True] * periods + [False]) * cycles
        is_full[:, : len(pattern), device] = pattern
    series = np.ones((paths, PERIODS))
    profit_usd = np.full(paths, trade.profit_usd, float)
    return MerchantRecord(capacity_mwh, series, series, series, is_full * capacity_mwh, profit_usd)


def learning(trade, policy):
    if policy == "exact":
        return Learning(np.array([0]), np.array([OPTIMUM_USD]), OPTIMUM_USD, 1.0, 0, 0)
    validation_usd = np.array([0, trade.at_250th_usd, trade.profit_usd])
    return Learning(np.array([1, 250, 500]), validation_usd, np.nan, 1.0, 0, 0)


def judged(results):
    """A replicate has the results of its case. Claims that no run can test are left out."""
    study = MerchantStudy(kind="merchant", cases=with_policies(CASES, results))
    tests, learnings = {}, {}
    for name, case in study.cases.items():
        for policy in case.policies:
            trade = results[case.replicate_of or name, policy]
            tests[name, policy] = trading(trade, case)
            learnings[name, policy] = learning(trade, policy)
    found = claims(with_settings(summarize_trading(tests, learnings), study))
    return [claim for claim in found if claim.claim not in {one.claim for one in UNTESTED}]


def test_every_claim_holds_on_results_that_bear_the_paper_out():
    on_benchmarks = [DETERMINISTIC, STOCHASTIC, BEATS_AVI, AHEAD_EARLY]
    on_portfolios = [ADDS_VALUE, CYCLES_MORE, HOLDS_SHORTER, FIRST_LONGER, LARGER_LONGER]
    assert verdicts(judged(BENCHMARKS | PORTFOLIOS)) == [
        (claim, "holds") for claim in on_benchmarks + on_portfolios
    ]


@pytest.mark.parametrize(("claim", "results", "case", "policy", "figures"), REVERSALS)
def test_a_change_reverses_its_own_claim_and_no_other(claim, results, case, policy, figures):
    assert not_holding(judged(changed(results, case, policy, **figures))) == {claim: "fails"}


def test_holding_times_are_not_tested_on_devices_that_never_empty():
    results = changed(PORTFOLIOS, "three", "bptt", holding_periods=(99, 99, 99))
    assert not_holding(judged(results)) == {LARGER_LONGER: "not tested"}
