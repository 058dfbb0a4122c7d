# How big should a battery be, and where? This runs as it is: `windkeep run study.yaml`.
# Paths are relative to this file. `windkeep inspect study.yaml` summarizes the study.
title: How much storage the IEEE 30-bus grid should build

backtest:  # sizes are chosen on days between its weeks, and confirmed out-of-sample on the weeks
  start: 2020-01-01
  days: 366
  every_weeks: 9  # 1 runs the whole year
horizon: {step_minutes: 60}

network:
  case: pglib_opf_case30_ieee  # or your own: MATPOWER, PyPSA or pandapower

load: {scale: 1.5}

wind:
  process: conditional
  farms: {capacity_mw: 250, buses: [2, 27]}
  # data: {file: wind.csv}  # forecast and actual output; by default, those of RTS-GMLC

commitment: {all_on: true}

sizing:
  buses: all  # or a list, such as [5, 7]
  shortlist: 3  # the number of best buses that are sized
  # These are assumptions, and well below today's prices.
  energy_usd_per_kwh: 40
  power_usd_per_kw: 60
  life_years: 15
  discount_rate: 0.07
  days: 8
  rounds: 20
  # hours: 4  # by default the duration is chosen too
  # max_sites: 1
  # budget_usd: 20000000

# storage:  # existing batteries
#   batteries: [{bus: 5, capacity_mwh: 40, power_mw: 10}]

policies: [no_storage, sddp]  # the choice is confirmed by sddp; sddp_online earns more, and is slower
training:
  stop: {iterations: 20}
