"""What a user wrote against release 00e3802. It is never changed, and must go on working.

It makes its own files in the working folder, and uses only what that release called stable.
`release_00e3802.tar.xz` holds what it stored under that release.
"""

import json
import math
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import xarray as xr

import windkeep
from windkeep import multistage as ms

GRID = """\
backtest: {start: 2020-03-09, days: 2, tomorrow_from_hour: 12, uncertain: [load]}
horizon: {start: 2020-03-09 06:00, steps: 12, step_minutes: 60}
network: {case: pglib_opf_case5_pjm}
load: {scale: 2.4}
generators:
  fast_start: true
  ramp_share_per_hour: 0.5
  reserves: [{bus: 2, capacity_mw: 30, ramp_mw_per_hour: 20, cost_usd_per_mwh: 70}]
  interties:
    - {bus: 3, capacity_mw: 500, buy_usd_per_mwh: 2, prices: {file: prices.csv}}
    - {bus: 4, capacity_mw: 25, buy_usd_per_mwh: 35, sell_usd_per_mwh: 12}
ramp_limits: true
wind: {process: conditional, farms: {capacity_mw: 400, buses: [2]}, model: {scores: 5}}
storage:
  batteries: [{name: north, bus: 3, capacity_mwh: 80, power_mw: 40, cycles_per_day: 1}]
commitment: {reserve_mw: 20, gap: 0}
policies: [no_storage, rolling, sddp_online, perfect_foresight]
training: {stop: {iterations: 30}}
testing: {test_sets: [historical], historical_days: 3}
"""
FARM = """\
horizon: {start: 2020-03-09, steps: 24, step_minutes: 60}
network: {case: single_bus}
generators: {interties: [{bus: 1, capacity_mw: 50, prices: {file: prices.csv}}]}
sizing: {buses: [1], hours: 2, energy_usd_per_kwh: 20, power_usd_per_kw: 20}
policies: [no_storage, sddp]
testing: {test_sets: [model], model_paths: 2}
"""

hours = pd.date_range("2020-03-08", periods=24 * 4, freq="h", name="time")
prices = [30 + 25 * math.sin(hour / 1.9) + 9 * math.sin(hour**1.3) for hour in range(len(hours))]
pd.DataFrame({"Price (EUR/MWh)": prices}, hours).to_csv("prices.csv")
Path("grid.yaml").write_text(GRID)
Path("farm.yaml").write_text(FARM)

grid, farm = (windkeep.run_study(f"{name}.yaml", cores=2) for name in ("grid", "farm"))
assert isinstance(grid, windkeep.Results) and grid.report.exists()
summary = windkeep.open_results("results/grid").summary.set_index(["test_set", "policy"])
parts = ["fuel", "cycling", "shortage_cost", "spill_cost", "overload_cost", "end_cost"]
assert ((summary[[f"{part}_mean" for part in parts]].sum(axis=1) - summary.cost_mean) < 1e-3).all()
assert ((grid.days[parts].sum(axis=1) - grid.days.cost).abs() < 1e-3).all()
assert set(grid.schedule.battery) == {"north"} and "total_fuel_usd" in grid.dataset
foreseen = xr.load_dataset(next(grid.folder.glob("simulations/base/perfect_foresight/*.nc")))

day = windkeep.build_day("grid.yaml")
larger = day.with_battery("north", capacity_mwh=160)
assert isinstance(day, windkeep.Day) and larger.batteries.capacity_mwh["north"] == 160
policy = day.train("myopic")
decision = policy.step(0, wind_mw=150.0, energy_mwh={"north": 40.0}, seconds=0.0)


def month():
    m = pyo.ConcreteModel()
    m.inflow = pyo.Param(mutable=True)
    m.before, m.level = pyo.Var(), pyo.Var(bounds=(0, 200))
    m.hydro, m.spill, m.gas = (pyo.Var(bounds=(0, None)) for _ in range(3))
    m.water = pyo.Constraint(expr=m.level == m.before + m.inflow - m.hydro - m.spill)
    m.demand = pyo.Constraint(expr=m.hydro + m.gas == 150)
    m.cost = pyo.Objective(expr=50 * m.gas)
    return m


states, inflows = [ms.State("before", "level", 200)], ms.Independent({"inflow": [0, 50, 100]})
reservoir = ms.Problem([month() for _ in range(3)], states, inflows)
reservoir.train(50, progress=False).save("reservoir.nc")

found = {
    "foresight": summary.cost_mean["historical", "perfect_foresight"],
    "foresight_fuel": summary.fuel_mean["historical", "perfect_foresight"],
    "foresight_generation": float(foreseen.generation_mw.mean()),
    "backtest_foresight": summary.cost_mean["backtest", "perfect_foresight"],
    "backtest_fuel": summary.fuel_mean["backtest", "perfect_foresight"],
    "backtest_rolling": summary.cost_mean["backtest", "rolling"],
    "larger": float(larger.test("perfect_foresight").total_cost_usd.mean()),
    "step_cost": decision.cost_usd,
    "step_intertie1": decision.generation_mw["intertie1"],
    "step_intertie2": decision.generation_mw["intertie2"],
    "sized_mwh": farm.sizing.capacity_mwh.sum(),
    "sized_saving": farm.sizing.fleet_saving_usd_per_year[0],
    "reservoir": reservoir.load("reservoir.nc").bound,
}
print(json.dumps(found))
