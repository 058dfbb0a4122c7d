"""A component, a policy, a wind process and a paper are each added, or taken away, in one place."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, ClassVar

import electrolyser
import numpy as np
import pandas as pd
import pytest
from own_study import run_jobs, wind_by, write_study
from pypdf import PdfReader
from running import ROOT

import windkeep
from maintenance import reference
from windkeep import netcdf, papers
from windkeep.evaluation.audit import TOLERANCES
from windkeep.evaluation.training import Training
from windkeep.models.components import COMPONENTS
from windkeep.netcdf import Variable
from windkeep.pipeline.studies import job_graph_of, load_graphs, with_built_graphs
from windkeep.settings.section import Section
from windkeep.settings.training import SolverTraining
from windkeep.study.grid.context import Trained
from windkeep.study.grid.specs import POLICY_SPECS, PolicySpec
from windkeep.study.grid.wind import PROCESSES, WindProcess
from windkeep.uncertainty.process import Chain, Outcomes

DELIVERABLES = [("write_claims", {}), ("write_report", {})]


@pytest.fixture
def with_electrolyser():
    COMPONENTS.append(electrolyser.Electrolyser)
    yield
    COMPONENTS.remove(electrolyser.Electrolyser)


def test_a_toy_component_runs_in_a_backtest_and_a_sizing(tmp_path, with_electrolyser):
    sizing = {"buses": [7], "days": 1, "rounds": 8, "max_power_mw": 30}
    write_study(
        tmp_path,
        backtest={"start": "2023-01-09", "days": 3},
        horizon={"step_minutes": 60},
        load={"scale": 5.5},
        sizing=sizing | {"energy_usd_per_kwh": 1, "power_usd_per_kw": 1},
        policies=["no_storage", "rolling", "sddp_crossing", "perfect_foresight"],
        training={"stop": {"iterations": 4}},
        testing={},
    )
    run_jobs(tmp_path, [("write_sizing", {}), *DELIVERABLES])
    results = windkeep.open_results(tmp_path)
    assert results.sizing.capacity_mwh.sum() > 1

    # The tank starts full only once, carries over midnight, and is empty at the end.
    runs = pd.read_csv(results.folder / "summary.csv")
    needed_mwh = 24 * electrolyser.ACTUAL_MW - electrolyser.TANK_MWH / 3
    trucked_usd = electrolyser.TRUCKED_USD_PER_MWH * (needed_mwh - runs.electrolysis_mean)
    assert runs.hydrogen_mean.tolist() == pytest.approx(trucked_usd.tolist(), rel=1e-5)
    assert len(runs) == 4 and runs.electrolysis_mean.min() > 0
    for path in results.folder.glob("backtests/base/*/*.nc"):
        days = netcdf.read(path)
        assert all(days[f"fault_{name}"].max() < most for name, most in TOLERANCES.items())

    text = " ".join(
        " ".join(page.extract_text() for page in PdfReader(results.report).pages).split()
    )
    yearly_usd = 365 * runs.hydrogen_mean[0]
    assert f"Hydrogen by truck the haulier's rate {yearly_usd / 1000:,.0f} " in text
    assert "Electrolysis" in text


@dataclass(frozen=True)
class CoinToss:
    KIND: ClassVar[str] = "coin_toss"

    error_size: Annotated[float, Variable()]

    def sample_errors(self, count, steps, rng):
        return self.error_size * rng.choice([-1.0, 1.0], (count, steps))

    def process(self, outlook):
        errors = self.error_size * np.array([[-1.0], [1.0]])
        winds = (outlook.wind_mw(errors, step) for step in range(len(outlook.forecast_mw)))
        return Chain([Outcomes.independent(wind_mw, np.full(2, 0.5)) for wind_mw in winds])


def hoard(context, settings):
    trained, policy = context.without_cuts(context.wind, settings.solver)
    problem = policy.problem
    slope = np.zeros((1, len(problem.initial_state)))
    problem.states.split(slope)["energy"][:] = -10_000.0
    for cuts in policy.cuts:
        cuts.add(problem.initial_state, np.zeros(1), slope)
    return Trained(trained, Training.of([], policy.count))


def test_a_toy_policy_and_a_toy_wind_process_reach_the_report(tmp_path, monkeypatch):
    def fit(history, _):
        return CoinToss(np.nanstd(history.training_errors))

    coin = WindProcess("Coin toss", "Up or down", CoinToss, Section, fit)
    monkeypatch.setitem(PROCESSES, "coin_toss", coin)
    monkeypatch.setitem(POLICY_SPECS, "hoarder", PolicySpec("never lets go", "#123456", hoard))

    write_study(tmp_path, policies=["no_storage", "hoarder", "sddp"], wind=wind_by("coin_toss"))
    _, report = run_jobs(tmp_path, DELIVERABLES)
    assert "never lets go" in "".join(page.extract_text() for page in PdfReader(report).pages)
    runs = windkeep.open_results(tmp_path).summary.set_index("policy")
    assert runs.stored_mean.hoarder > 0.9 * 140 and runs.saving_mean.sddp > runs.saving_mean.hoarder
    policy = windkeep.load_policy(report.parent / "policies/base/hoarder/seed1.nc")
    assert policy.step(0, 200, [10, 10]).charge_mw.tolist() == [40, 20]
    assert '"hoarder"' in reference.schema() and '"coin_toss"' in reference.schema()


def test_a_policy_is_given_only_the_settings_that_make_it_run_again(tmp_path, monkeypatch):
    forgetful = replace(POLICY_SPECS["sddp"], settings=SolverTraining)
    monkeypatch.setitem(POLICY_SPECS, "sddp", forgetful)
    day = windkeep.build_day(write_study(tmp_path))
    with pytest.raises(AttributeError, match="outcome_sample"):
        day.train("sddp")


def test_an_unknown_paper_is_named_by_its_line(tmp_path):
    with pytest.raises(windkeep.InputError, match=r"line \d+: paper: must be 'durante'.*'salas'"):
        job_graph_of(write_study(tmp_path, paper="salas"))


def test_a_study_runs_without_the_other_papers(tmp_path):
    """All but one go, the default among them."""
    library = shutil.copytree(Path(windkeep.__file__).parent, tmp_path / "windkeep")
    table = library / "papers/__init__.py"
    for paper in ("durante", "salas", "asamov", "gangammanavar"):
        shutil.rmtree(library / "papers" / paper)
        table.write_text(re.sub(rf' *Paper\("{paper}".*\n', "", table.read_text("utf-8")), "utf-8")
    folders = [tmp_path / "unnamed", tmp_path / "named"]
    write_study(folders[0])
    write_study(folders[1], paper="zephyr", policies=["sddp"])
    code = (
        "import pathlib, sys, own_study, windkeep; print(windkeep.__file__)\n"
        f"for name in sys.argv[1:]: own_study.run_jobs(pathlib.Path(name), {DELIVERABLES})"
    )
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT / "tests")])}
    done = subprocess.run(
        [sys.executable, "-c", code, *folders], env=env, capture_output=True, text=True
    )
    assert done.returncode == 0 and str(library) in done.stdout, done.stderr
    for folder in folders:
        results = windkeep.open_results(folder)
        assert results.report.read_bytes().startswith(b"%PDF") and "verdict" in results.claims


def test_a_shipped_study_whose_paper_is_gone_is_left_out(monkeypatch, caplog):
    kept = [paper for paper in papers.PAPERS if paper.folder != "zephyr"]
    monkeypatch.setattr(papers, "PAPERS", kept)
    plans = load_graphs({"studies": ["quick", "ramping"]}, ROOT / "config/studies")
    assert list(plans) == ["quick"] and "ramping is left out" in caplog.text


def test_a_built_study_whose_files_are_gone_is_left_out_of_the_html_report(
    tmp_path, monkeypatch, caplog
):
    (tmp_path / "results").mkdir()
    for name in ("whole", "moved"):
        write_study(tmp_path / "results" / name).with_name("report.pdf").touch()
    (tmp_path / "results/moved/wind.csv").unlink()
    monkeypatch.chdir(tmp_path)
    assert list(with_built_graphs({})) == ["whole"] and "moved is left out" in caplog.text
