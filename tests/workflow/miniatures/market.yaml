# The prices are made up.
backtest: {start: 2020-03-17, days: 2, fit: past}
horizon: {start: 2020-03-18, steps: 24, step_minutes: 60}
market:
  connection_mw: 80
  day_ahead: {file: &prices market_prices.csv, column: day_ahead}
  imbalance: {short: {file: *prices, column: up}, long: {file: *prices, column: down}}
wind: {farms: {capacity_mw: 100}}
storage: {batteries: [{capacity_mwh: 60, power_mw: 30, discharge_cost_usd_per_mwh: 5}]}
finance: {energy_usd_per_kwh: 120, power_usd_per_kw: 80}
