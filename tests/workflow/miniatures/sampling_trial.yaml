paper: durante
horizon: {start: 2020-12-11 15:00:00, steps: 8, step_minutes: 30}
network: {case: wscc9}
commitment: {all_on: true}
load: {scale: 3.1}
wind: {farms: {capacity_mw: 300, buses: [5, 9]}, model: {levels: 12, duration_bins: 2, error_bins: 2}}
storage: {placement: {count: 2, capacity_mwh: [60, 100], hours: 2}}
training:
  stop: {iterations: 100, forward_gap_share: 0.02}
  survey_levels: 0
  stress_paths: 1
  regularization: {closing_share: 0}
  sampling: {draws_per_state: 2, control_variate: false, damped: false, nominal_share: 0, patience: 0.1}
testing: {test_sets: [model], model_paths: 30, seeds_with_files: 1}
policies: [no_storage, sddp_crossing, sddp_standard, sddp_importance]
seeds: [1, 2]
cases:
  published:
    replicates: [{horizon: {start: 2020-12-10 15:00:00}, testing: {seeds_with_files: 0}}]
  threshold_30:
    policies: [sddp_importance]
    penalties: {threshold_mwh: 30}
    testing: {seeds_with_files: 0}
