# A wind farm with a battery, at a market. This runs as it is: `windkeep run study.yaml`.
# Paths are relative to this file. `windkeep inspect study.yaml` summarizes the study.
title: A wind farm with a battery

backtest: {start: 2020-06-17, days: 14, fit: past}
horizon:
  start: 2020-06-30  # the day for which bids are written
  steps: 24
  step_minutes: 60
  # timezone: Europe/Berlin  # by default, UTC

# prices.csv is synthetic: replace it with your own prices. They may be negative.
market:
  connection_mw: 80  # smaller than the farm
  # import_mw: 0  # if the battery may charge only from the farm
  day_ahead: {file: prices.csv, column: day_ahead_price}
  imbalance:  # or real_time, for one price; with neither, forecast errors cost nothing
    short: {file: prices.csv, column: short}
    long: {file: prices.csv, column: long}

wind:
  farms: {capacity_mw: 100}
  # data: {file: wind.csv}  # the output and its forecast; by default, those of RTS-GMLC

storage:
  batteries:
    - capacity_mwh: 80
      power_mw: 20
      round_trip_efficiency: 0.86
      discharge_cost_usd_per_mwh: 10  # the degradation cost
      # cycles_per_day: 2

# These costs are examples, in the prices' currency.
finance: {energy_usd_per_kwh: 120, power_usd_per_kw: 80, opex_usd_per_kw_year: 5, fade_per_year: 0.02}
