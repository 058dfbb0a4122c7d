backtest: {start: 2020-03-07, days: 2, tomorrow_from_hour: 12}
horizon: {step_minutes: 60, timezone: America/New_York}
network: {case: wscc9}
load: {scale: 2.5}
wind: {process: conditional, farms: {capacity_mw: 700, count: 2}, model: {scores: 9}}
storage: {batteries: [{bus: 5, capacity_mwh: 120, power_mw: 40}]}
commitment: {gap: 0}
policies: [no_storage, rolling, sddp_online, perfect_foresight]
training: {stop: {iterations: 10}}
lead_case: fast_start
cases:
  fixed: {}
  fast_start: {generators: {fast_start: true}}
