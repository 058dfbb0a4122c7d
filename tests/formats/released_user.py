"""What a user wrote against release 46ec180. It is never changed, and must go on working.

It makes its own files in the working folder, and uses only what that release called stable.
"""

import json
import math
import subprocess
import sys
from pathlib import Path

import pandas as pd
import xarray as xr

import windkeep

STUDY = """\
title: Mine
horizon: {start: 2023-01-10 00:00, steps: 6, step_minutes: 60}
network: {case: pglib_opf_case5_pjm}
load: {profile: constant, scale: 1.3}
wind:
  data: {file: wind.csv, timezone: Europe/Berlin}
  farms: {capacity_mw: 400, buses: [2]}
  model: {levels: 10, duration_bins: 2, error_bins: 2}
storage:
  batteries: [{name: north, bus: 4, capacity_mwh: 80, power_mw: 40}]
commitment: {reserve_mw: 20, gap: 0}
penalties: {shortage_usd_per_mwh: 200, threshold_mwh: 10}
policies: [sddp_crossing, perfect_foresight]
seeds: [1]
training: {stop: {iterations: 60}}
testing: {test_sets: [historical], historical_days: 5}
"""


def command(*arguments):
    start = [sys.executable, "-c", "from windkeep.cli import main; main()"]
    return subprocess.run([*start, *arguments], check=True, stdout=subprocess.PIPE).stdout


hours = pd.date_range("2023-01-01", periods=24 * 45, freq="h", name="time")
forecast = [500 + 250 * math.sin(hour / 17) for hour in range(len(hours))]
errors = [120 * math.sin(hour / 3.1) + 90 * math.sin(hour**1.1) for hour in range(len(hours))]
wind = pd.DataFrame({"forecast": forecast}, hours)
wind.assign(actual=wind.forecast + errors).to_csv("wind.csv")
Path("mine.yaml").write_text(STUDY)

command("init", "demo")
json.loads(command("inspect", "wind.csv", "--timezone", "UTC", "--actual", "actual", "--json"))
dispatched = json.loads(command("dispatch", "pglib_opf_case5_pjm", "--json"))
command("run", "mine.yaml", "--cores", "2", "--out", "built")

results = Path("built/results/mine")
summary = pd.read_csv(results / "summary.csv").set_index("policy")
tested = xr.load_dataset(results / "simulations/base/sddp_crossing/historical_seed1.nc")
timed = pd.read_csv(results / "logs/train_policy/base/sddp_crossing/1.tsv", sep="\t")
assert (results / "report.pdf").exists() and timed.s[0] > 0

policy = windkeep.load_policy(
    results / "policies/base/sddp_crossing/seed1.nc", network="pglib_opf_case5_pjm"
)
assert isinstance(policy, windkeep.Policy) and len(policy.times) == len(policy.wind_forecast_mw)
energy_mwh, stepped_usd = policy.initial_energy_mwh, 0.0
for step, wind_mw in enumerate(tested.wind_mw[0].values):
    decision = policy.step(step, wind_mw=wind_mw, energy_mwh=energy_mwh, shortage_so_far_mwh=None)
    assert isinstance(decision, windkeep.Decision) and decision.price_usd_per_mwh[4] > 0
    energy_mwh, stepped_usd = decision.energy_mwh, stepped_usd + decision.cost_usd
try:
    policy.step(0, 100.0, {"south": 1.0})
    sys.exit("A wrong battery was accepted.")
except windkeep.InputError:
    pass

found = {
    "dispatch": dispatched["cost"],
    "foresight": summary.cost_mean.perfect_foresight,
    "policy": summary.cost_mean.sddp_crossing,
    "bound": summary.lower_bound.sddp_crossing,
    "stepped": stepped_usd,
}
print(json.dumps(found))
