paper: durante
horizon: {start: 2020-12-11 15:00:00, steps: 8, step_minutes: 30}
network: {case: wscc9}
commitment: {all_on: true}
load: {scale: 3.1}  # so that there are shortages
wind: {farms: {capacity_mw: 300, buses: [5, 9]}, model: {levels: 12, duration_bins: 2, error_bins: 2}}
storage: {placement: {count: 2, capacity_mwh: [60, 100], hours: 2}}
training: {stop: {iterations: 100}, validation_paths: 5, sampling: {draws_per_state: 2}}
testing: {test_sets: [model], model_paths: 30}
policies: [sddp_crossing]
lead_case: threshold_10
cases:
  threshold_10: {policies: [no_storage, sddp_crossing, sddp_standard, sddp_importance]}
  cvar: {training: {risk: {cvar_weight: 0.1}}}
