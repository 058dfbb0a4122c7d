"""A miniature study, through Snakemake itself."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from windkeep.study.plans import plan_of

ROOT = Path(__file__).parents[2]
MINIATURE = """\
title: 'A #panic() $title$ with *markup*'
horizon: {start: 2020-08-25 15:00:00, steps: 16, step_minutes: 15}
wind: {model: {levels: 20, duration_bins: 2, error_bins: 2}}
storage:
  batteries: [{name: '$\\oops$', bus: 313, capacity_mwh: 150, power_mw: 50}]
  placement: {count: 2, capacity_mwh: [300, 600], hours: 2}
commitment: {reserve_mw: 100, gap: 0.02}
training: {stop: {iterations: 300, gap_share: 0.02}, gap: {every: 20, paths: 10}}
testing: {model_paths: 30, historical_days: 20}
"""


def snakemake(folder, *arguments):
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "2"]
    command += [*arguments, "--config", "studies=[mini.yaml]"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    return done.returncode, done.stdout + done.stderr


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("with space")
    (folder / "mini.yaml").write_text(MINIATURE)
    status, output = snakemake(folder, "mini")
    assert status == 0, output
    return folder


def test_the_summary_has_a_row_per_policy_and_test_set(built):
    table = pd.read_csv(built / "results/mini/summary.csv").set_index(["test_set", "policy"])
    assert len(table) == 12
    assert table.lower_bound.dropna().index.unique("policy").tolist() == [
        "sddp_iid",
        "sddp_crossing",
    ]
    model = table.loc["model"]
    trained = model.loc["sddp_crossing"]
    assert trained.cost_mean < model.cost_mean[["myopic", "no_storage"]].min()
    assert trained.iterations < 300 and 0 <= trained.gap < 0.1 * trained.storage_value
    assert trained.fallbacks < 0.001 * trained.solves


def test_no_policy_beats_perfect_foresight_on_any_path(built):
    costs = xr.load_dataset(built / "results/mini/summary.nc").total_cost_usd
    excess = costs - costs.sel(policy="perfect_foresight")
    assert excess.count() == 6 * (30 + 20) and excess.min() > -1e-3


def test_the_report_and_its_parts_exist(built):
    results = built / "results/mini"
    figures = {path.stem for path in (results / "figures").glob("*.pdf")}
    assert figures >= {"crossing_times", "convergence", "cost_and_shortage", "one_day"}
    assert (results / "report.pdf").read_bytes().startswith(b"%PDF")
    claims = pd.read_csv(results / "claims.csv")
    assert claims.columns.tolist() == ["claim", "paper", "here", "interval", "verdict"]
    assert plan_of(results / "study.yaml").study == plan_of(built / "mini.yaml").study


def test_every_number_has_units_and_every_axis_a_coordinate(built):
    files = list(built.glob("re*/mini/**/*.nc"))
    assert len(files) > 20
    for path in files:
        dataset = xr.load_dataset(path, decode_timedelta=False)
        assert set(dataset.dims) <= set(dataset.coords), path
        for name, variable in dataset.variables.items():
            assert "units" in variable.attrs or not np.issubdtype(variable.dtype, np.number), (
                path,
                name,
            )


def test_a_second_run_does_nothing(built):
    status, output = snakemake(built)
    assert status == 0 and "Nothing to be done" in output


def test_a_supplied_schedule_replaces_the_milp(built, tmp_path):
    committed = xr.load_dataset(built / "resources/mini/shared/commitment.nc")
    hourly = committed.is_on.to_pandas().iloc[::4].astype(int)
    hourly.iloc[-1] = 0
    hourly.to_csv(tmp_path / "mine.csv")
    (tmp_path / "mini.yaml").write_text(MINIATURE.replace("gap: 0.02}", "schedule: mine.csv}"))
    status, output = snakemake(tmp_path, "resources/mini/shared/commitment.nc")
    assert status == 0 and "leaves shortage in 4 of 16 steps" in output
    supplied = xr.load_dataset(tmp_path / "resources/mini/shared/commitment.nc")
    assert supplied.is_on[:12].equals(committed.is_on[:12])


def test_a_wrong_study_stops_before_any_job(tmp_path):
    (tmp_path / "mini.yaml").write_text(MINIATURE.replace("bus: 313", "bus: 999"))
    status, output = snakemake(tmp_path)
    assert status == 2 and "storage.batteries[0].bus" in output and "Traceback" not in output
    assert not (tmp_path / "resources").exists()


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/studies/*.yaml")), ids=lambda p: p.stem)
def test_the_shipped_studies_are_valid(path):
    assert plan_of(path).runs()
