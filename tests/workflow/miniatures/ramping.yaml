paper: zephyr
horizon: {start: 2020-07-16 08:00:00, steps: 6, step_minutes: 60}
network: {case: wscc9}
commitment: {all_on: true}
generators: {ramp_share_per_hour: 0.05}
ramp_limits: true
wind: {process: var, farms: {capacity_mw: 110, buses: [5]}, model: {outcomes: 10}}
storage: {batteries: [{bus: 5, capacity_mwh: 100, power_mw: 25, self_discharge_per_hour: 0.01}]}
penalties: {shortage_usd_per_mwh: 500, spill_usd_per_mwh: 500, beyond_threshold_usd_per_mwh: 0}
policies: [sddp, sdp, perfect_foresight]
training: {stop: {iterations: 10}, forward_paths: 20, sdp: {levels: 3, wind_levels: 3}}
testing: {test_sets: [model], model_paths: 30}
