paper: asamov
horizon: {start: 2020-12-11 12:00:00, steps: 12, step_minutes: 60}
network: {case: wscc9}
commitment: {all_on: true}
load: {scale: 1.5}
wind: {process: markov, farms: {capacity_mw: 200, count: 2}, model: {levels: 20, regimes: 3}}
storage: {placement: {count: 5, capacity_mwh: [20, 60], end_shortfall_usd_per_mwh: 0, end_value_usd_per_mwh: 30}}
penalties: {beyond_threshold_usd_per_mwh: 0}
training: {stop: {iterations: 100}, validation_paths: 5, survey_levels: 0, stress_paths: 1, regularization: {closing_share: 0}}
testing: {test_sets: [model], model_paths: 20}
cases:
  markov: {policies: [myopic, sddp, adp]}
  sample: {policies: [sddp], training: {outcome_sample: 6}}
