import pytest
import xarray as xr
from own_study import trained, wind_by

from windkeep import netcdf
from windkeep.pipeline.checkpoint import Checkpoint

TRAINING = {"stop": {"iterations": 12}, "gap": {"every": 4}, "validation_paths": 3}
TRAINING |= {"sdlp": {"settling_iterations": 4}}
WINDS = {"sddp_importance": "crossing", "sddp": "var", "adp": "markov", "sdlp": "lattice"}


def train(folder, policy):
    path = trained(folder, policy, wind=wind_by(WINDS[policy]), training=TRAINING)
    return xr.load_dataset(path).drop_vars("elapsed_seconds")


def interrupt(folder, policy, monkeypatch):
    save_if_due = Checkpoint.save_if_due

    def save_and_stop(checkpoint):
        save_if_due(checkpoint)
        if policy in checkpoint.path.parts and checkpoint._iterations == 7:
            checkpoint.save()
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "save_if_due", save_and_stop)
        train(folder, policy)
    return next(folder.rglob("*.checkpoint"))


@pytest.mark.parametrize("policy", WINDS)
def test_every_algorithm_resumes_to_the_same_policy(tmp_path, monkeypatch, caplog, policy):
    caplog.set_level("INFO")
    interrupt(tmp_path / "broken", policy, monkeypatch)
    xr.testing.assert_equal(train(tmp_path / "broken", policy), train(tmp_path / "whole", policy))
    assert "after iteration 7" in caplog.text


@pytest.mark.parametrize("fault", ["cut off", "flipped", "other settings"])
def test_an_unfit_checkpoint_is_set_aside(tmp_path, monkeypatch, caplog, fault):
    expected, folder = train(tmp_path / "whole", "sddp"), tmp_path / "broken"
    token = netcdf.ORIGIN.set({"call_sha256": "other"} if fault == "other settings" else {})
    path = interrupt(folder, "sddp", monkeypatch)
    netcdf.ORIGIN.reset(token)
    data = bytearray(path.read_bytes())
    data[data.index(b"$stream") + 80] ^= fault == "flipped"
    path.write_bytes(data[: -100 if fault == "cut off" else None])
    xr.testing.assert_equal(train(folder, "sddp"), expected)
    assert ("other settings" if fault == "other settings" else "is damaged") in caplog.text
    assert path.with_suffix(".set_aside").exists() and not path.exists()
