"""Replicates of a case, and the job that runs the seeds which keep no files."""

import numpy as np
import pandas as pd
import pytest
from own_study import run_jobs, write_study

import windkeep
from windkeep import netcdf
from windkeep.evaluation.training import Training
from windkeep.pipeline.studies import job_graph_of
from windkeep.study.load import load_study

COLUMNS = ["cost_mean", "cost_worst", "shortage_mean", "saving_mean", "first_stage_value"]


def test_a_replicate_is_its_case_with_a_few_changes(tmp_path):
    cases = {"a": {"penalties": {"threshold_mwh": 3}}, "b": {"replicates": []}}
    changes = [{"seeds": [7], "penalties": {"spill_usd_per_mwh": 9}}]
    study = load_study(write_study(tmp_path, cases=cases, replicates=changes))
    copy = study.cases["a_r2"]
    assert list(study.cases) == ["a", "a_r2", "b"] and (copy.replicate_of, copy.seeds) == ("a", [7])
    assert (copy.penalties.threshold_mwh, copy.penalties.spill_usd_per_mwh) == (3, 9)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"replicates": [{}], "cases": {"a": {}, "a_r2": {}}}, "a_r2 has the name of a replicate"),
        ({"replicates": [{"replicates": []}]}, "has replicates of its own"),
        ({"replicates": [{"sedes": [2]}]}, "base_r2.sedes: is not a known key. Did you mean seeds"),
        ({"replicates": 3}, "replicates: must be a valid list"),
        ({"cases": {"a": {"replicate_of": "z"}}}, "a is a replicate of z"),
        ({"replicates": [{}], "lead_case": "base_r2"}, "which is a replicate"),
        ({"testing": {"seeds_with_files": 0}}, "seeds_with_files must be at least 1"),
    ],
)
def test_a_wrong_replicate_is_refused_with_its_cause(tmp_path, sections, message):
    with pytest.raises(windkeep.InputError, match=message):
        load_study(write_study(tmp_path, **sections))


def test_seeds_without_files_give_the_results_of_those_with_files(tmp_path):
    cases = {
        "filed": {},
        "grouped": {"testing": {"seeds_with_files": 1}},
        "light": {"testing": {"seeds_with_files": 0, "audited_paths": 2}},
    }
    study = write_study(
        tmp_path,
        cases=cases,
        seeds=[1, 2],
        load={"scale": 5.5},
        policies=["no_storage", "sddp_iid", "sddp_one_sided", "rolling", "perfect_foresight"],
        training={"stop": {"iterations": 4}, "gap": {"final_paths": 2}},
        testing={"model_paths": 4, "historical_days": 3},
    )
    run_jobs(tmp_path, [("write_summary", {})])
    results = windkeep.open_results(tmp_path)
    table = results.summary.set_index(["case", "policy", "seed", "test_set"]).sort_index()
    assert table.shortage_mean.max() > 0
    for case in ("grouped", "light"):
        pd.testing.assert_frame_equal(table.loc[case][COLUMNS], table.loc["filed"][COLUMNS])
    assert (
        table.fuel_mean["grouped"].notna().all()
        and table.fuel_mean["light", "sddp_iid"].isna().all()
    )
    assert results.dataset.fault_cost_usd.sel(case="light", policy="sddp_iid").count() == 2 * 2
    outputs = [job.outputs["out"] for job in job_graph_of(study).jobs]
    assert [path for path in outputs if "light" in path] == ["results/study/totals/light.nc"]


def test_a_redrawn_sample_solves_as_few_lps_as_a_fixed_one_and_has_no_bound(tmp_path):
    training = {"stop": {"iterations": 5}, "outcome_sample": 2, "survey_levels": 0}
    cases = {"fixed": {}, "redrawn": {"training": {"redraw_sample": True}}}
    write_study(tmp_path, cases=cases, training=training, policies=["sddp_iid"])
    places = [{"case": case, "policy": "sddp_iid", "seed": 1} for case in cases]
    paths = run_jobs(tmp_path, [("train_policy", place) for place in places])
    fixed, redrawn = (netcdf.load(Training, path) for path in paths)
    assert np.isnan(redrawn.lower_bound_usd) and redrawn.solves < 3 * fixed.solves
    assert redrawn.first_stage_value != fixed.first_stage_value
