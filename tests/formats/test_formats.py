"""What release 46ec180 stored must open, whole, in every later release.

An archive here is never changed. Each release adds one, and a new format version a migration.
"""

import tarfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from builders import followed

import windkeep
from windkeep import netcdf
from windkeep.algorithms.policy import simulate
from windkeep.evaluation.summary import summary_table
from windkeep.papers import judge_of
from windkeep.papers.salas.policies import MerchantPolicy
from windkeep.papers.salas.records import MerchantRecord
from windkeep.study.grid.paths import WindPaths
from windkeep.study.grid.policies import GridPolicy
from windkeep.study.load import load_study

POLICIES = ["sddp_importance", "sddp_with_ramps_and_lags", "adp", "sdlp_with_root", "sdp"]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    with tarfile.open(Path(__file__).with_name("version1.tar.xz")) as archive:
        for member in archive:
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder


@pytest.mark.parametrize("name", POLICIES)
def test_a_grid_policy_still_runs_at_the_cost_that_it_had(stored, name):
    """Where it charged and discharged at once, that cost is now that of the relaxed program."""
    file, old = stored / f"{name}.policy.nc", netcdf.read(stored / f"{name}.simulation.nc")
    paths = netcdf.load(WindPaths, stored / f"{name}.paths.nc").wind_mw
    policy, cost = windkeep.load_policy(file), 0.0
    for path in paths:
        energy = policy.initial_energy_mwh
        for step, wind_mw in enumerate(path):
            decision = policy.step(step, wind_mw, energy)
            energy, cost = decision.energy_mwh, cost + decision.cost_usd
            assert not (decision.charge_mw * decision.discharge_mw).any()
    if old.total_overlap_mwh.max() > 1e-6:
        relaxed = GridPolicy.load(file)
        for solver in relaxed.offline.solvers:
            solver.stage = replace(solver.stage, opposed=solver.stage.opposed[:0])
        cost = followed(relaxed, paths).costs.sum()
    assert cost == pytest.approx(float(old.total_cost_usd.sum()), rel=1e-4)


def test_a_merchant_policy_still_earns_what_it_did(stored):
    policy = netcdf.load(MerchantPolicy, stored / "merchant.policy.nc").runnable()
    old = netcdf.load(MerchantRecord, stored / "merchant.simulation.nc")
    paths = np.stack([old.wind_mwh, old.price_usd_per_mwh, old.demand_mwh], axis=2)
    assert -simulate(policy, paths).costs.sum() == pytest.approx(old.profit_usd.sum(), rel=1e-4)


def test_summaries_still_give_their_tables_and_claims(stored):
    grid, merchant = (netcdf.read(stored / f"{kind}.summary.nc") for kind in ("grid", "merchant"))
    assert summary_table(grid).cost_mean.notna().sum() == 4
    assert any(judge_of("grid", "durante").claims(grid))
    assert any(judge_of("merchant", None).claims(merchant))


def test_study_files_keep_every_setting(stored):
    files = list(stored.glob("*.yaml"))
    assert len(files) == 6
    for path in files:
        assert holds(load_study(path).model_dump(mode="json"), yaml.safe_load(path.read_text()))


def holds(new, old):
    """Later versions may add keys."""
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return all(holds(new[key], old[key]) for key in old) if isinstance(old, dict) else new == old
