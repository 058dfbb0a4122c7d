# RTS-GMLC over a historical summer week, and its last day under many wind paths. That day's wind is
# forecast near half of capacity, so its errors can be large. docs/settings.md lists every key.
title: What a battery policy is worth on RTS-GMLC

horizon:
  start: 2020-08-25
  steps: 288
  step_minutes: 5

network:
  case: rts_gmlc

storage:
  batteries:
    # The system's own storage unit.
    - {name: 313_STORAGE_1, bus: 313, capacity_mwh: 150, power_mw: 50}
  placement:
    count: 6
    capacity_mwh: [200, 600]
    hours: 4

commitment:
  reserve_mw: 300

penalties:
  shortage_usd_per_mwh: 200
  spill_usd_per_mwh: 5
  overload_usd_per_mwh: 500
  threshold_mwh: 10
  beyond_threshold_usd_per_mwh: 960

policies: [no_storage, myopic, forecast_only, sddp_iid, sddp_crossing, perfect_foresight]
seeds: [1]

training:
  stop:
    iterations: 60
  gap:
    every: 15
    paths: 6
    final_paths: 40

testing:
  model_paths: 100
  historical_days: 90

lead_case: cooptimized
cases:
  # A commitment that ignores the batteries.
  real_days: &week
    backtest: {start: 2020-08-19, days: 7, tomorrow_from_hour: 12}
    horizon: {steps: 96, step_minutes: 15}
    generators: {fast_start: true}
    wind: {process: conditional}
    commitment: {gap: 0.02}
    policies: [no_storage, rolling, sddp_online, perfect_foresight]
    training: {stop: {iterations: 16}}
    testing: {test_sets: [backtest]}

  cooptimized:
    <<: *week
    commitment: {with_storage: true, lookahead_hours: 12, start_costs: by_downtime, gap: 0.003}

  # The papers' model and their kind of test.
  base: {}
