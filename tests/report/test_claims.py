import numpy as np
import pytest
import xarray as xr
import yaml

from windkeep.algorithms.log import Estimate, Iteration
from windkeep.evaluation.summary import COST_PARTS, Run, summarize, summary_table
from windkeep.evaluation.training import Training
from windkeep.lp.solver import SolveCount
from windkeep.report.grid.claims import judge_claims
from windkeep.study.grid.settings.study import Study

LUCK = np.random.default_rng(0).uniform(0, 1000, 40)
NOISE = np.resize([0.5, -0.5], 40)
SEEDS = [3, 2, 1]
TOTALS = ["cost_usd", "shortage_mwh", "spill_mwh", "overload_mwh", "overlap_mwh"]


def summary_of(outcomes, cases=None, curves=None):
    """`outcomes` gives each (case, policy) its totals; `curves` its pace and validation costs."""
    cases = {
        name: case | {"policies": [policy for owner, policy in outcomes if owner == name]}
        for name, case in (cases or {"base": {}}).items()
    }
    storage = {"placement": {"count": 1, "capacity_mwh": [1, 1]}}
    study = Study(horizon={"start": "2020-01-01"}, storage=storage, seeds=SEEDS, cases=cases)
    totals, trainings = {}, {}
    for key, values in outcomes.items():
        names = ["mean_stored_mwh", *(f"total_{name}" for name in TOTALS), *COST_PARTS.values()]
        pace, costs = (curves or {}).get(key, (1.0, [np.nan]))
        for seed in SEEDS:
            log = [Iteration((k + 1) * (pace + seed / 100), 1000.0, 0.0) for k in range(len(costs))]
            training = Training.of(log, SolveCount(), 1000.0, Estimate(), 1100.0)
            training.validation_cost_usd[:] = costs
            for run in (Run(*key, seed, test_set) for test_set in ("model", "historical")):
                path = {"path": np.arange(len(values))}
                totals[run] = xr.Dataset(dict.fromkeys(names, ("path", values)), path)
                trainings[run] = training
    settings = yaml.safe_dump(study.model_dump(mode="json"), sort_keys=False)
    return summarize(totals, trainings).assign_attrs(settings=settings)


def verdicts(summary, words):
    claims = judge_claims(summary)
    return claims.verdict[claims.claim.str.contains(words)].tolist()


@pytest.mark.parametrize(("change", "verdict"), [(-1, "holds"), (1, "fails"), (0, "inconclusive")])
def test_pairing_finds_a_small_difference_under_large_luck(change, verdict):
    outcomes = {("base", "no_storage"): LUCK, ("base", "sddp_crossing"): LUCK + change + NOISE}
    assert verdicts(summary_of(outcomes), "Storage cuts") == [verdict] * 2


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
