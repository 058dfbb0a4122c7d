# The prices are made up.
backtest: {start: 2020-03-09, days: 2, tomorrow_from_hour: 12}
horizon: {step_minutes: 60}
network: {case: single_bus}
generators: {interties: [{bus: 1, capacity_mw: 60, prices: {file: farm_prices.csv}}]}
wind: {process: conditional, farms: {capacity_mw: 100}, model: {scores: 9}}
storage: {batteries: [{bus: 1, capacity_mwh: 80, power_mw: 20}]}
penalties: {spill_usd_per_mwh: 0}
policies: [no_storage, rolling, sddp_online, perfect_foresight]
training: {stop: {iterations: 10}}
