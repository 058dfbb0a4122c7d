title: 'A #panic() $title$ with *markup*'
horizon: {start: 2020-08-25 15:00:00, steps: 12, step_minutes: 15}
wind: {model: {levels: 20, duration_bins: 2, error_bins: 2}}
storage:
  batteries: [{name: '$\oops$', bus: 313, capacity_mwh: 150, power_mw: 50}]
  placement: {count: 2, capacity_mwh: [300, 600], hours: 2}
commitment: {reserve_mw: 100, gap: 0}  # any gap would leave the schedule to chance
training: {stop: {iterations: 200}, gap: {every: 100, paths: 10}}
testing: {test_sets: [historical], historical_days: 20}
