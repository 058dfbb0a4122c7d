"""A user's own files, from the study file to the trained policy."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from own_study import OWN_STUDY, trained, wind_by, write_own_study, write_study

import windkeep
from windkeep.errors import InputError
from windkeep.readers.operator_series import read_output
from windkeep.readers.tables.format import Format
from windkeep.study.load import load_study


def test_load_farms_and_schedule_reach_the_policy(tmp_path):
    hours = pd.date_range("2023-01-10", periods=24, freq="h", name="time")
    pd.DataFrame({"bus 5": np.arange(24) * 10, "bus 9": 70}, hours).to_csv(tmp_path / "load.csv")
    (tmp_path / "farms.csv").write_text("Farm;Bus;MW\nHill;7;90\nSea;5;30\n")
    (tmp_path / "on.csv").write_text("gen3,gen1,gen2\n0,1,1\n1,1,0\n")
    path = trained(
        tmp_path,
        "myopic",
        horizon={"start": "2023-01-10 12:00", "steps": 2, "step_minutes": 60},
        load={"data": {"file": "load.csv", "timezone": "UTC+1"}},
        wind=wind_by("crossing") | {"farms": {"table": "farms.csv"}},
        commitment={"schedule": "on.csv"},
    )
    policy = xr.load_dataset(path)
    assert policy.load_mw.sel(bus=[5, 7, 9]).values.tolist() == [[130, 0, 70], [140, 0, 70]]
    assert policy.is_on.values.tolist() == [[1, 1, 0], [1, 0, 1]]
    assert policy.farm_capacity_mw.to_series().to_dict() == {"Hill": 90, "Sea": 30}


def test_wind_that_is_scaled_by_its_peak_is_warned_of(tmp_path, caplog):
    wind = wind_by("crossing") | {"farms": {"capacity_mw": 5000, "buses": [5]}}
    trained(tmp_path, "myopic", wind=wind)
    peak_mw = (
        read_output([tmp_path / "wind.csv"], Format(), "wind", forecast=None, actual=None)
        .values.max()
        .max()
    )
    assert f"is multiplied by {5000 / peak_mw:.3g}" in caplog.text


FAULTS = {
    "no generator that can produce": ("my grid.m", lambda text: text + "mpc.gen(:, 8) = 0;"),
    "wind.csv: line 721: is cut off": ("wind.csv", lambda text: text[:-13]),
    "too little wind history": (
        "wind.csv",
        lambda text: "\n".join(text.split("\n")[:1] + text.split("\n")[215:245]),
    ),
    "the network has no bus 55 in service for =a": (
        "batteries.csv",
        lambda text: text.replace(",5,", ",55,"),
    ),
    "levels deep": ("study.yaml", lambda text: "a: " + "[" * 100_000),
    "with its aliases written out": (
        "study.yaml",
        lambda text: (
            "a0: &a0 x\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(12))
        ),
    ),
    "could not determine a constructor": ("study.yaml", lambda text: "a: !!python/name:os.getcwd"),
    "a job would need": (
        "study.yaml",
        lambda text: OWN_STUDY.replace("ns: 20", "ns: 1000000, }, forward_paths: 999, gap: {"),
    ),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_in_any_file_is_found_before_any_job(tmp_path, message):
    write_own_study(tmp_path)
    name, change = FAULTS[message]
    (tmp_path / name).write_text(change((tmp_path / name).read_text()))
    with pytest.raises(InputError, match=message):
        load_study(tmp_path / "study.yaml")


def test_sdlp_learns_from_the_real_days_alone(tmp_path):
    """So the wind model, which would otherwise feed it, has no say."""
    training = {"stop": {"iterations": 10}, "sdlp": {"source": "history", "settling_iterations": 0}}
    first, second = (
        xr.load_dataset(trained(tmp_path / name, "sdlp", wind=wind_by(name), training=training))
        for name in ("iid", "crossing")
    )
    assert first.cut_slope.any() and first.cut_slope.equals(second.cut_slope)


def test_a_country_s_load_on_a_small_grid_is_refused_until_it_is_scaled(tmp_path):
    hours = "".join(f"2023-01-10 {hour}:00,{100_000 + 1000 * hour}\n" for hour in range(10, 22))
    (tmp_path / "load.csv").write_text(f"time,load\n{hours}")
    with pytest.raises(windkeep.InputError, match=r"820 MW of generators.*shape_only: true"):
        windkeep.build_day(write_study(tmp_path, load={"data": {"file": "load.csv"}}))
    assert windkeep.build_day(
        write_study(tmp_path, load={"data": {"file": "load.csv", "shape_only": True}})
    )
