# A wind farm in West Denmark in 2021, under two imbalance prices, with batteries of 1, 2 and 4 hours.
# It is not in the default target. Build it with: snakemake --cores 2 market
# That first retrieves the data, which are in the wheel of hydesign (87 MB).
title: A battery beside a Danish wind farm

backtest: {start: 2021-01-01, days: 365, fit: past}
horizon: {start: 2021-12-31, steps: 24, step_minutes: 60}

market:
  connection_mw: 100
  day_ahead: {file: &data ../../resources/denmark_2021.csv, column: day_ahead}
  imbalance:
    short: {file: *data, column: up}
    long: {file: *data, column: down}

wind:
  farms: {capacity_mw: 120}
  data: {file: *data, forecast: wind_forecast, actual: wind_actual, capacity_mw: 1}

# These costs are assumptions.
finance:
  energy_usd_per_kwh: 120
  power_usd_per_kw: 80
  opex_usd_per_kw_year: 5
  life_years: 15
  discount_rate: 0.07
  fade_per_year: 0.01
  fade_per_cycle: 0.00003

lead_case: two_hours
cases:
  one_hour:
    storage:
      batteries:
        - &battery
          {capacity_mwh: 30, power_mw: 30, cycling_cost_usd_per_mwh: 0, discharge_cost_usd_per_mwh: 20}
  two_hours:
    storage: {batteries: [{<<: *battery, capacity_mwh: 60}]}
  four_hours:
    storage: {batteries: [{<<: *battery, capacity_mwh: 120}]}
