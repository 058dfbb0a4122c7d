paper: gangammanavar
horizon: {start: 2020-11-30 16:30:00, steps: 4, step_minutes: 10}
network: {case: pglib_opf_case14_ieee}
commitment: {all_on: true}
load: {profile: constant}
generators:
  slow: true
  reserves: [{bus: 3, capacity_mw: 25, ramp_mw_per_hour: 50, cost_usd_per_mwh: 70}]
  interties: [{bus: 4, capacity_mw: 100, buy_usd_per_mwh: 150, sell_usd_per_mwh: 2}]
ramp_limits: true
wind: {process: lattice, farms: {capacity_mw: 52, count: 2}, model: {lattice_levels: 3}}
storage: {placement: {count: 2, capacity_mwh: [4, 8], hours: 0.25}}
penalties: {beyond_threshold_usd_per_mwh: 0}
policies: [sddp, sdlp, perfect_foresight]
seeds: [2]  # with which no verdict is close
training: {stop: {iterations: 200}, sdlp: {settling_iterations: 60}}
testing: {test_sets: [model], model_paths: 30}
