# A wind farm with a battery, at a market's prices. This runs as it is: `windkeep run study.yaml`.
# Paths are relative to this file. `windkeep inspect study.yaml` shows what it holds.
title: A wind farm with a battery

backtest: {start: 2020-06-01, days: 14, tomorrow_from_hour: 12}
horizon:
  step_minutes: 60
  # timezone: Europe/Berlin  # by default, UTC

network: {case: single_bus}

generators:
  interties:
    - bus: 1
      capacity_mw: 80  # the connection, which is smaller than the farm
      # may_buy: false  # if the battery may charge only from the farm
      prices:
        file: prices.csv  # made-up prices: put your own here. They may be negative
        # column: Day-ahead price
        # currency: EUR

wind:
  process: conditional
  farms: {capacity_mw: 100}
  # data: {file: wind.csv}  # forecast and actual output; by default, those of RTS-GMLC

storage:
  batteries:
    - bus: 1
      capacity_mwh: 80
      power_mw: 20
      cycles_per_day: 2
      cycle_life: 8000  # with the next line, this prices its wear
      replacement_usd_per_kwh: 80

penalties: {spill_usd_per_mwh: 0}  # curtailing costs only the sale

policies: [no_storage, rolling, sddp, perfect_foresight]
training:
  stop: {iterations: 20}
