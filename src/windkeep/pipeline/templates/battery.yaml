# A battery that trades in real time and sells reserve. This runs as it is: `windkeep run study.yaml`.
# Paths are relative to this file. `windkeep inspect study.yaml` summarizes the study.
title: A battery at a market

backtest: {start: 2020-06-17, days: 14, fit: past}
horizon:
  start: 2020-06-30  # the day for which bids are written
  steps: 24
  step_minutes: 60
  # timezone: America/Chicago  # by default, UTC

# prices.csv is synthetic: replace it with your own prices. They may be negative.
market:
  connection_mw: 30
  day_ahead: {file: prices.csv, column: day_ahead_price}
  real_time: {file: prices.csv, column: real_time}
  # bid_lead_minutes: 60  # the gate closure for real-time bid curves
  reserves:
    - name: frequency
      direction: both
      sustain_hours: 0.5
      block_hours: 4
      prices: {file: prices.csv, column: reserve}

# These costs are examples, in the prices' currency.
finance: {energy_usd_per_kwh: 120, power_usd_per_kw: 80, opex_usd_per_kw_year: 5, fade_per_year: 0.02}

cases:
  two_hours:
    storage:
      batteries:
        - &battery
          capacity_mwh: 60
          power_mw: 30
          round_trip_efficiency: 0.86
          discharge_cost_usd_per_mwh: 10  # the degradation cost
  four_hours:
    storage: {batteries: [{<<: *battery, capacity_mwh: 120}]}
