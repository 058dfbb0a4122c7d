"""A small study that takes everything from files of its own."""

import importlib
import shutil

import numpy as np
import pandas as pd
import yaml
from builders import persistent_errors
from pydantic import validate_call

from windkeep.pipeline.studies import job_graph_of
from windkeep.readers.pglib import packaged_network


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
    plan = job_graph_of(folder / "study.yaml")
    return [run_job(folder, plan.job(rule, **wildcards)) for rule, wildcards in targets]


def run_job(folder, job):
    for need in job.needs:
        if not (folder / need.outputs["out"]).exists():
            run_job(folder, need)
    files = {
        key: folder / paths if isinstance(paths, str) else [folder / path for path in paths]
        for key, paths in (job.call.inputs | job.outputs).items()
    }
    module, _, function = f"windkeep.pipeline.{job.call.step}".rpartition(".")
    validate_call(getattr(importlib.import_module(module), function))(**files, **job.call.settings)
    return files["out"]


def write_study(folder, **changes):
    """The own study, with whole sections changed."""
    folder.mkdir(exist_ok=True)
    write_own_study(folder)
    (folder / "study.yaml").write_text(yaml.safe_dump(yaml.safe_load(OWN_STUDY) | changes))
    return folder / "study.yaml"


def trained(folder, policy, **changes):
    """The file of a policy for the own study."""
    write_study(folder, **{"policies": [policy]} | changes)
    return run_jobs(folder, [("train_policy", {"case": "base", "policy": policy, "seed": 1})])[0]


def wind_by(process, **model):
    wind = yaml.safe_load(OWN_STUDY)["wind"]
    return wind | {"process": process, "model": wind["model"] | model}
