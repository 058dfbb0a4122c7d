"""What release 00e3802 stored must open, whole. `released_user_00e3802.py` made the archive."""

import tarfile
from pathlib import Path

import pytest
import yaml

import windkeep
from windkeep import netcdf
from windkeep.evaluation.schedule import BatterySchedule
from windkeep.evaluation.sizing import Confirmation
from windkeep.evaluation.summary import summary_table
from windkeep.study.grid.backtest.block import Block
from windkeep.study.load import load_study


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    with tarfile.open(Path(__file__).with_name("release_00e3802.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.mark.parametrize(
    ("study", "policy_file", "simulation_file"),
    [
        ("grid", "sddp_online/seed1.nc", "sddp_online/historical_seed1.nc"),
        ("grid", "rolling/seed0.nc", "rolling/historical_seed0.nc"),
        ("grid", "no_storage/seed0.nc", "no_storage/historical_seed0.nc"),
        ("farm", "sddp/seed1.nc", "sddp/model_seed1.nc"),
    ],
)
def test_a_policy_that_trades_still_runs_as_it_did(stored, study, policy_file, simulation_file):
    policy = windkeep.load_policy(stored / f"results/{study}/policies/base/{policy_file}")
    old = netcdf.read(stored / f"results/{study}/simulations/base/{simulation_file}").isel(path=0)
    energy_mwh, cost_usd, generation_mw = policy.initial_energy_mwh, 0.0, 0.0
    for step, wind_mw in enumerate(old.wind_mw.values):
        decision = policy.step(step, wind_mw, energy_mwh)
        energy_mwh, cost_usd = decision.energy_mwh, cost_usd + decision.cost_usd
        generation_mw += decision.generation_mw.sum()
    assert cost_usd == pytest.approx(float(old.total_cost_usd), rel=1e-4)
    assert generation_mw == pytest.approx(float(old.generation_mw.sum()), rel=1e-3)
    interties = ["intertie1", "intertie2"] if study == "grid" else ["intertie1"]
    assert decision.generation_mw.index[-len(interties) :].tolist() == interties


def test_results_still_give_their_tables(stored):
    grid, farm = (windkeep.open_results(stored / "results" / name) for name in ("grid", "farm"))
    assert len(grid.days) == 2 * 4 and len(grid.schedule) == 12 and len(grid.claims.columns) == 5
    again = summary_table(grid.dataset)
    assert again.columns[: len(grid.summary.columns)].tolist() == grid.summary.columns.tolist()
    assert again.fuel_mean.tolist() == pytest.approx(grid.summary.fuel_mean)
    confirmed = netcdf.load(Confirmation, farm.folder / "sizes/base/confirmed.nc")
    assert confirmed.table().capacity_mwh.tolist() == farm.sizing.capacity_mwh.tolist()
    assert netcdf.load(BatterySchedule, grid.folder / "schedule.nc").battery.tolist() == ["north"]


def test_a_week_of_a_backtest_keeps_its_commitment_and_its_load(stored):
    block = netcdf.load(Block, stored / "resources/grid/base/blocks/2020-03-09.nc")
    assert block.is_on.shape == (48, len(block.system.generators.bus))
    assert (block.actual_load_mw != block.system.load_mw).any()


def test_study_files_keep_every_setting(stored):
    saved = yaml.safe_load((stored / "results/grid/study.yaml").read_text())["cases"]["base"]
    case = load_study(stored / "grid.yaml").cases["base"].model_dump(mode="json")
    for section in ("backtest", "horizon", "wind", "storage", "commitment", "penalties"):
        assert saved[section].items() <= case[section].items()
    for path in (stored / "shipped").iterdir():
        assert load_study(path).cases
