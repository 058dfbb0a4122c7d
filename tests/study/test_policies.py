import numpy as np
import pytest
import xarray as xr
from builders import followed, persistent_errors, random_model

from windkeep import netcdf
from windkeep.algorithms.policy import CutPolicy
from windkeep.algorithms.sddp.train import Sddp
from windkeep.algorithms.stopping import Estimate, Iteration, IterationLimit
from windkeep.errors import InputError
from windkeep.evaluation.training import Training
from windkeep.files import replacing
from windkeep.grid.system import System
from windkeep.study.grid.model import with_wind
from windkeep.study.grid.policies import GridPolicy
from windkeep.study.training import Progress
from windkeep.uncertainty.autoregression import VarModel
from windkeep.uncertainty.crossing_fit import fit_crossing
from windkeep.uncertainty.lattice import LatticeModel
from windkeep.uncertainty.regimes import RegimeModel

ERRORS = persistent_errors(0)


WINDS = {
    "forecast": LatticeModel.certain(1),
    "markov": RegimeModel.fit(ERRORS, 8, 3),
    "crossing": fit_crossing(ERRORS, 8, 2, 2),
    "var": VarModel.fit(ERRORS[:, None], 2, 5),
}


@pytest.mark.parametrize("wind", WINDS.values(), ids=WINDS)
@pytest.mark.parametrize("iterations", [0, 25])
def test_a_loaded_policy_decides_as_the_saved_one_did(tmp_path, wind, iterations):
    model, rng = with_wind(random_model(2, steps=5), wind), np.random.default_rng(0)
    saved = GridPolicy(model, wind, CutPolicy(model.problem, model.process))
    log = Sddp([IterationLimit(iterations)]).train(saved.offline, rng)
    saved.save(tmp_path / "p.nc", Training.of(log, saved.offline.count))
    paths = rng.uniform(0, 100, (20, 5, 1))
    found, expected = followed(GridPolicy.load(tmp_path / "p.nc"), paths), followed(saved, paths)
    assert found.states == pytest.approx(expected.states, abs=1e-7)
    assert found.costs == pytest.approx(expected.costs)


def test_foreign_files_are_refused_by_name(tmp_path):
    xr.Dataset(attrs={"format_version": 99}).to_netcdf(tmp_path / "newer.nc")
    xr.Dataset().to_netcdf(tmp_path / "other.nc")
    netcdf.save(RegimeModel.fit(ERRORS, 4), tmp_path / "wind.nc")
    (tmp_path / "text.nc").write_text("hello")
    faults = {
        "newer": "version 99",
        "other": "not written by",
        "wind": "not hold",
        "text": "as netCDF",
    }
    for name, fault in faults.items():
        with pytest.raises(InputError, match=f"{name}.nc: .*{fault}"):
            netcdf.load(System, tmp_path / f"{name}.nc")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "kept.txt").write_text("old")
    with pytest.raises(OSError, match="full"), replacing(tmp_path / "kept.txt") as draft:
        draft.write_text("half")
        raise OSError("The disk is full.")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_progress_shows_bound_gap_and_time_left_in_the_study_s_currency():
    log = [Iteration(2.0, 900.0, 0.0, Estimate(50.0, 4.0)), Iteration(4.0, 1000.0, 0.0)]
    line = Progress("job", "€", [IterationLimit(10)], has_bound=True).line(log)
    assert line == "job: iteration 2, bound €1,000, gap €50 ± 4, at most about 16 s left"
