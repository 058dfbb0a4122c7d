kind: merchant
paper: salas
test_paths: 20
cases:
  D1:
    periods: 40
    devices: [{capacity_mwh: 10, rate_mwh: 1, round_trip: 0.81}]
    price: {curve: {mean: 30, amplitude: 15, cycles: 2}}
    wind: {curve: {mean: 0.5}}
    training: {iterations: 250, bptt: {segments: 20}}
    policies: [exact, bptt]
  S1: &S1
    periods: 12
    devices: [{capacity_mwh: 10, rate_mwh: 3}]
    demand: {mean: 2, amplitude: 2, whole: true}
    price: {walk: {start: 35, low: 30, high: 40, move: {reach: 2}}}
    wind: {walk: {start: 2, low: 1, high: 4, move: {reach: 1}}}
    training: {iterations: 500, price_points: 3, validation_paths: 20, bptt: {segments: 10}, avi: {segments: 10, patience: 100}}
  S1_bakf:
    <<: *S1
    training: {iterations: 500, price_points: 3, validation_paths: 20, bptt: {segments: 10, step_size: bakf}}
    policies: [bptt]
  one:
    <<: &portfolio
      periods: 24
      wind: {gusts: {typical_mwh: 1, persistence: 0.9, noise_sd: 0.05}}
      price: {reverting: {mean: 40, reversion: 0.2, noise_sd: 6}}
      training: {iterations: 200, price_points: 3, validation_paths: 5}
      policies: [bptt]
    devices: [&large {capacity_mwh: 10, rate_mwh: 1, round_trip: 0.75}]
  two: {<<: *portfolio, devices: [*large, {capacity_mwh: 1, rate_mwh: 2, round_trip: 0.95}]}
