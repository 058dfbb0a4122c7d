backtest: {start: 2020-03-07, days: 2, tomorrow_from_hour: 12}
horizon: {step_minutes: 60, timezone: America/New_York}
network: {case: wscc9}
load: {scale: 2}
generators: {fast_start: true}
wind: {process: conditional, farms: {capacity_mw: 300, count: 2}, model: {scores: 9}}
storage: {batteries: [{bus: 5, capacity_mwh: 240, power_mw: 80}]}
commitment:
  with_storage: true
  lookahead_hours: 12
  start_costs: by_downtime
  reserve_mw: 20
  storage_reserve_hours: 1
  gap: 0
policies: [no_storage, rolling, sddp_online, perfect_foresight]
training: {stop: {iterations: 10}}
