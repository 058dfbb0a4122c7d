"""A small study that takes everything from files of its own."""

import importlib
import re
import shutil

import numpy as np
import pandas as pd
import yaml
from builders import persistent_errors
from pydantic import validate_call

from windkeep.readers.pglib import packaged_network
from windkeep.study.plan import OUTPUTS
from windkeep.study.plans import plan_of


def write_wind(path, days=30, seed=0):
    """An operator's export of made-up hourly wind, from 2023-01-01."""
    time = pd.date_range("2023-01-01", periods=24 * days, freq="h")
    forecast = 500 + 250 * np.sin(np.arange(len(time)) / 17)
    actual = (forecast + 700 * persistent_errors(seed, len(time))).clip(0, 1000)
    table = pd.DataFrame({"Prognose (MW)": forecast, "Ist (MW)": actual}, time.rename("Zeit"))
    table.round(1).to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")


def write_own_study(folder):
    write_wind(folder / "wind.csv")
    shutil.copy(packaged_network("wscc9"), folder / "my grid.m")
    (folder / "batteries.csv").write_text(
        "Name,Bus,Capacity (MWh),Power (MW)\n=a $b,5,80,40\n<b>../c,9,60,20\n"
    )
    (folder / "study.yaml").write_text(OWN_STUDY)


OWN_STUDY = """\
horizon: {start: 2023-01-10 12:00:00, steps: 8, step_minutes: 45}
network: {case: my grid.m}
load: {profile: constant, scale: 2.5}
wind:
  data: {file: wind.csv, timezone: Europe/Berlin}
  farms: {capacity_mw: 300, buses: [5, 7]}
  model: {levels: 10, duration_bins: 2, error_bins: 2}
storage: {table: batteries.csv}
commitment: {all_on: true}
penalties: {threshold_mwh: 10}
policies: [sddp_crossing]
seeds: [1]
training: {stop: {iterations: 20}}
testing: {test_sets: [model], model_paths: 10}
"""


def run_jobs(folder, targets):
    """Make these files of the folder's study, and all that they need, in this process."""
    plan, made = plan_of(folder / "study.yaml"), []
    for rule, wildcards in targets:
        call, out = plan.call(rule, **wildcards), folder / plan.file(rule, **wildcards)
        files = {key: name for key, name in call.files.items() if not key.startswith("watched")}
        run_jobs(folder, [_maker(name) for name in files.values() if not (folder / name).exists()])
        module, _, function = f"windkeep.study.{call.step}".rpartition(".")
        step = validate_call(getattr(importlib.import_module(module), function))
        step(**{key: folder / name for key, name in files.items()}, **call.settings, out=out)
        made.append(out)
    return made


def _maker(name):
    patterns = {rule: re.sub(r"\{(\w+)\}", r"(?P<\1>\\w+)", form) for rule, form in OUTPUTS.items()}
    rule, found = next((r, m) for r, p in patterns.items() if (m := re.fullmatch(p, name)))
    return rule, {key: value for key, value in found.groupdict().items() if key != "study"}


def trained(folder, policy, **changes):
    """The file of a policy for the own study, with whole sections changed."""
    folder.mkdir(exist_ok=True)
    write_own_study(folder)
    study = yaml.safe_load(OWN_STUDY) | {"policies": [policy]} | changes
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    return run_jobs(folder, [("train_policy", {"case": "base", "policy": policy, "seed": 1})])[0]


def wind_by(process, **model):
    wind = yaml.safe_load(OWN_STUDY)["wind"]
    return wind | {"process": process, "model": wind["model"] | model}
