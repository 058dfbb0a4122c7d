# Salas and Powell's benchmark library, and their portfolios. docs/data.md gives its sources.
kind: merchant
title: Approximate dynamic programming against exact optima
paper: salas
test_paths: 256

cases:
  # Table 3. We could not obtain the authors' series, so the amplitudes are ours.
  D1:
    <<: &deterministic
      periods: 2000
      devices: [{capacity_mwh: 100, rate_mwh: 0.1, round_trip: 0.81}]
      training:
        iterations: 1000
        bptt: {segments: 1000, patience: 25, interval_halving_visits: 100}
        avi: {segments: 1000, patience: 100000}  # without noise, nothing needs smoothing
    price: &sine_price {curve: {mean: 30, amplitude: 15, cycles: 2.25}}
    wind: &constant_wind {curve: {mean: 0.05}}
    demand: &sine_demand {mean: 0.03, amplitude: 0.07, cycles: 4}
  D2:
    <<: *deterministic
    price: *sine_price
    wind: &step_wind {curve: {shape: step, mean: 0.04, amplitude: -0.04, cycles: 1}}
    demand: &step_demand {shape: step, mean: 0.04, amplitude: 0.03, cycles: 1.5}
  D3: {<<: *deterministic, price: *sine_price, wind: *step_wind, demand: *sine_demand}
  D4:
    <<: *deterministic
    price: *sine_price
    wind: &sine_wind {curve: {mean: 0.04, amplitude: -0.06, cycles: 3}}
    demand: *step_demand
  D5:
    <<: *deterministic
    price: &constant_price {curve: {mean: 30}}
    wind: *constant_wind
    demand: *sine_demand
  D6: {<<: *deterministic, price: *constant_price, wind: *step_wind, demand: *step_demand}
  D7: {<<: *deterministic, price: *constant_price, wind: *step_wind, demand: *sine_demand}
  D8: {<<: *deterministic, price: *constant_price, wind: *sine_wind, demand: *step_demand}
  D9:
    <<: *deterministic
    price: &rough_price {curve: {shape: fluctuating, mean: 40, amplitude: 25, cycles: 20}}
    wind: &rough_wind {curve: {shape: fluctuating, mean: 0.05, amplitude: 0.08, cycles: 30}}
    demand: *sine_demand
  D10: {<<: *deterministic, price: *rough_price, wind: *rough_wind, demand: {mean: 0.06}}

  # Table 4. The problems that the paper plots, and its worst, have three seeds.
  S1:
    replicates: &seeds [{seed: 2}, {seed: 3}]
    <<: &fine
      <<: &stochastic
        periods: 101
        devices: [{capacity_mwh: 30, rate_mwh: 5}]
        demand: {mean: 3, amplitude: 4, whole: true}
        training: &usual
          iterations: 3500
          interpolate: false  # as published
          wind_points: 3
          price_points: 9
          bptt: {segments: 30, patience: 10}
          avi: {segments: 30, patience: 2000}
      price: {curve: {mean: 40, amplitude: 10, cycles: 1.25, noise: {reach: 8, sd: 25}, low: 30, high: 70}}
      training:
        iterations: 3500
        interpolate: false
        wind_points: 2
        bptt: {segments: 60, patience: 10}
        avi: {segments: 60, patience: 2000}
    wind: {walk: {<<: &wind {start: 4, low: 1, high: 7}, spacing: 0.5, move: {reach: 1}}}
  S2: {<<: *fine, wind: {walk: {<<: *wind, spacing: 0.5, move: {reach: 3, sd: 0.5}}}}
  S3: {<<: *fine, wind: {walk: {<<: *wind, spacing: 0.5, move: {reach: 3, sd: 1.0}}}}
  S4: {<<: *fine, replicates: *seeds, wind: {walk: {<<: *wind, spacing: 0.5, move: {reach: 3, sd: 1.5}}}}
  S5:
    <<: *stochastic
    replicates: *seeds
    wind: &uniform {walk: {<<: *wind, move: {reach: 1}}}
    price:
      walk:
        <<: &jumpy
          <<: &price {start: 30, low: 30, high: 70}
          jumps: {chance: 0.03, reach: 40, sd: 50}
        move: {reach: 8, sd: 0.5}
  S6: {<<: *stochastic, wind: *uniform, price: &jumpy_1 {walk: {<<: *jumpy, move: {reach: 8, sd: 1}}}}
  S7: {<<: *stochastic, wind: *uniform, price: {walk: {<<: *jumpy, move: {reach: 8, sd: 2.5}}}}
  S8: {<<: *stochastic, wind: *uniform, price: &jumpy_5 {walk: {<<: *jumpy, move: {reach: 8, sd: 5}}}}
  S9: {<<: *stochastic, price: *jumpy_5, wind: &calm {walk: {<<: *wind, move: {reach: 3, sd: 0.5}}}}
  S10: &S10 {<<: *stochastic, price: *jumpy_5, wind: &fresh {walk: {<<: *wind, move: {reach: 3, sd: 1}}}}
  S11: &S11 {<<: *stochastic, replicates: *seeds, price: *jumpy_5, wind: &gusty {walk: {<<: *wind, move: {reach: 3, sd: 1.5}}}}
  S12: {<<: *stochastic, price: *jumpy_5, wind: {walk: {<<: *wind, move: {reach: 3, sd: 2}}}}
  S13: {<<: *stochastic, wind: *calm, price: *jumpy_1}
  S14: {<<: *stochastic, wind: *fresh, price: *jumpy_1}
  S15: {<<: *stochastic, wind: *gusty, price: *jumpy_1}
  S16: {<<: *stochastic, wind: *calm, price: &smooth_1 {walk: {<<: *price, move: {reach: 8, sd: 1}}}}
  S17: {<<: *stochastic, wind: *fresh, price: *smooth_1}
  S18: {<<: *stochastic, wind: *gusty, price: *smooth_1}
  S19: {<<: *stochastic, wind: *calm, price: &smooth_5 {walk: {<<: *price, move: {reach: 8, sd: 5}}}}
  S20: &S20 {<<: *stochastic, replicates: *seeds, wind: *fresh, price: *smooth_5}
  S21: {<<: *stochastic, wind: *gusty, price: *smooth_5}

  # With our interpolation between the points of wind and price.
  interpolated_S11: {<<: [&ours {policies: [bptt], training: {<<: *usual, interpolate: true}}, *S11]}
  interpolated_S20: {<<: [*ours, *S20]}

  # Section 8.1. Its grid of settings is in a supplement that we do not have, so this one is ours, on S10.
  tuning_harmonic_1: {<<: &tuning {<<: *S10, policies: [bptt]}, training: {<<: *usual, bptt: {segments: 30, patience: 1}}}
  tuning_harmonic_100: {<<: *tuning, training: {<<: *usual, bptt: {segments: 30, patience: 100}}}
  tuning_bakf_1: {<<: *tuning, training: {<<: *usual, bptt: {segments: 30, step_size: bakf, bakf_target: 0.01}}}
  tuning_bakf_10: {<<: *tuning, training: {<<: *usual, bptt: {segments: 30, step_size: bakf, bakf_target: 0.1}}}
  tuning_points_1_1: {<<: *tuning, training: {<<: *usual, wind_points: 1, price_points: 1}}
  tuning_points_1_9: {<<: *tuning, training: {<<: *usual, wind_points: 1}}
  tuning_points_3_3: {<<: *tuning, training: {<<: *usual, price_points: 3}}
  tuning_points_7_41: {<<: *tuning, training: {<<: *usual, wind_points: 7, price_points: 41}}

  # Section 9. The paper gives the forms of the processes, and the constants are ours. A period
  # is five minutes. The second device has 2.5% to 20% of the first one's capacity.
  one_device:
    <<: &portfolio
      periods: 288
      wind: {gusts: {typical_mwh: 2, persistence: 0.9, noise_sd: 0.05}}
      price: {reverting: {mean: 40, reversion: 0.1, noise_sd: 4, jump_chance: 0.02, jump_sd: 30}}
      policies: [bptt]
      replicates: *seeds
      training:
        iterations: 2000
        interpolate: false
        price_points: 9
        validation_paths: 64
        bptt: {segments: 50, patience: 10}
    devices: [&large {capacity_mwh: 100, rate_mwh: 2, round_trip: 0.75}]
  two_devices_2:
    <<: *portfolio
    devices: [*large, {<<: &small {rate_mwh: 5, round_trip: 0.95}, capacity_mwh: 2.5}]
  two_devices_5: {<<: *portfolio, devices: [*large, {<<: *small, capacity_mwh: 5}]}
  two_devices_10: {<<: *portfolio, devices: [*large, {<<: *small, capacity_mwh: 10}]}
  two_devices_15: {<<: *portfolio, devices: [*large, {<<: *small, capacity_mwh: 15}]}
  two_devices_20: {<<: *portfolio, devices: [*large, {<<: *small, capacity_mwh: 20}]}
  five_devices:
    <<: *portfolio
    devices:
      - *large
      - {capacity_mwh: 50, rate_mwh: 2.5, round_trip: 0.8}
      - {capacity_mwh: 25, rate_mwh: 3, round_trip: 0.85}
      - {capacity_mwh: 12, rate_mwh: 4, round_trip: 0.9}
      - {<<: *small, capacity_mwh: 6}
