# Gangammanavar and Sen. Slow generation is chosen once for an hour of six steps. Wind is forecast
# at about a tenth of the load. Reserves and interties are ours.
title: Two-scale SDLP against SDDP
paper: gangammanavar

horizon: {start: 2020-11-30 16:30:00, steps: 6, step_minutes: 10}
load: {profile: constant}
generators: {slow: true}
ramp_limits: true
commitment: {all_on: true}
wind: {process: lattice}

# At the farms: lossless, and able to fill in one step.
storage:
  placement:
    count: 1
    capacity_mwh: [8.333, 8.333]
    hours: 0.16666
    charge_efficiency: 1
    discharge_efficiency: 1
    initial_share: 0
    end_shortfall_usd_per_mwh: 0

penalties:
  shortage_usd_per_mwh: 500
  overload_usd_per_mwh: 1000
  beyond_threshold_usd_per_mwh: 0

policies: [sddp, sdlp]
seeds: [1, 2, 3]

training:
  stop: {iterations: 1000}
  gap: {every: 10000, final_paths: 30}
  regularization: {weight_usd_per_mwh: 0}
  survey_levels: 0
  stress_paths: 1
  sdlp: {nested_fading: false, settling_iterations: 0}  # as published

testing:
  test_sets: [model]
  model_paths: 1000
  seeds_with_files: 1

lead_case: ieee30n
cases:
  # Tables II and III. The last letter is the wind's trend: negative, zero or positive.
  ieee14n:
    <<: &ieee14
      network: {case: pglib_opf_case14_ieee}
      wind: {farms: {capacity_mw: 52, count: 1}}
      storage: {placement: {count: 1}}
      generators:
        reserves:
          - {bus: 3, capacity_mw: 25, ramp_mw_per_hour: 50, cost_usd_per_mwh: 70}
        interties:
          - {bus: 4, capacity_mw: 104, buy_usd_per_mwh: 150, sell_usd_per_mwh: 2}
  ieee14z: {<<: *ieee14, horizon: &flat {start: 2020-05-31 17:30:00}}
  ieee14p: {<<: *ieee14, horizon: &rising {start: 2020-05-30 20:30:00}}
  ieee30n:
    <<: &ieee30
      network: {case: pglib_opf_case30_ieee}
      wind: {farms: {capacity_mw: 57, count: 3}}
      storage: {placement: {count: 3}}
      generators:
        reserves:
          - {bus: 5, capacity_mw: 14, ramp_mw_per_hour: 28, cost_usd_per_mwh: 70}
          - {bus: 8, capacity_mw: 14, ramp_mw_per_hour: 28, cost_usd_per_mwh: 70}
        interties:
          - {bus: 7, capacity_mw: 114, buy_usd_per_mwh: 150, sell_usd_per_mwh: 2}
  ieee30z: {<<: *ieee30, horizon: *flat}
  ieee30p: {<<: *ieee30, horizon: *rising}
  ieee57n:
    <<: &ieee57
      network: {case: pglib_opf_case57_ieee}
      wind: {farms: {capacity_mw: 250, count: 5}}
      storage: {placement: {count: 5}}
      generators:
        reserves:
          - {bus: 12, capacity_mw: 60, ramp_mw_per_hour: 120, cost_usd_per_mwh: 70}
          - {bus: 9, capacity_mw: 60, ramp_mw_per_hour: 120, cost_usd_per_mwh: 70}
        interties:
          - {bus: 8, capacity_mw: 500, buy_usd_per_mwh: 150, sell_usd_per_mwh: 2}
  ieee57z: {<<: *ieee57, horizon: *flat}
  ieee57p: {<<: *ieee57, horizon: *rising}

  # With our nested scaling of old cuts, and our settling iterations.
  settled_14: {<<: [&ours {policies: [sdlp], training: {sdlp: {nested_fading: true, settling_iterations: 200}}}, *ieee14]}
  settled_30: {<<: [*ours, *ieee30]}
  settled_57: {<<: [*ours, *ieee57]}

  # Table IV and Figures 3 to 5, from a simulator.
  ieee118n:
    <<: &ieee118
      network: {case: pglib_opf_case118_ieee}
      wind: {process: var, model: {order: 2}, farms: {capacity_mw: 860, count: 8}}
      policies: [sdlp]
      # In each four months, and among the hours that start near half of capacity, those whose
      # forecast falls most, changes least, and rises most.
      horizon: {start: 2020-01-03 16:30:00}
      seeds: [1]
      replicates:
        - {<<: &second {seeds: [2], testing: {seeds_with_files: 0}}, horizon: {start: 2020-06-16 19:30:00}}
        - {<<: &third {seeds: [3], testing: {seeds_with_files: 0}}, horizon: {start: 2020-11-02 05:30:00}}
      generators:
        reserves:
          - {bus: 59, capacity_mw: 100, ramp_mw_per_hour: 200, cost_usd_per_mwh: 70}
          - {bus: 90, capacity_mw: 100, ramp_mw_per_hour: 200, cost_usd_per_mwh: 70}
          - {bus: 80, capacity_mw: 100, ramp_mw_per_hour: 200, cost_usd_per_mwh: 70}
          - {bus: 15, capacity_mw: 100, ramp_mw_per_hour: 200, cost_usd_per_mwh: 70}
        interties:
          - {bus: 69, capacity_mw: 1000, buy_usd_per_mwh: 150, sell_usd_per_mwh: 2}
      storage:
        placement: null
        batteries:
          - &battery
            bus: 17
            capacity_mwh: 8.333
            power_mw: 50
            initial_share: 0
            charge_efficiency: 0.8944
            discharge_efficiency: 0.8944
            end_shortfall_usd_per_mwh: 0
          - {<<: *battery, bus: 37}
          - {<<: *battery, bus: 56}
          - {<<: *battery, bus: 77}
          - {<<: *battery, bus: 92}
  ieee118z:
    <<: *ieee118
    horizon: {start: 2020-03-17 05:30:00}
    replicates:
      - {<<: *second, horizon: {start: 2020-06-05 21:30:00}}
      - {<<: *third, horizon: {start: 2020-12-11 18:30:00}}
  ieee118p:
    <<: *ieee118
    horizon: {start: 2020-01-26 18:30:00}
    replicates:
      - {<<: *second, horizon: {start: 2020-06-18 20:30:00}}
      - {<<: *third, horizon: {start: 2020-11-16 08:30:00}}
  ieee118n_size_0:  # almost no storage
    <<: *ieee118
    storage:
      placement: null
      batteries:
        - &size_0 {<<: *battery, capacity_mwh: 0.0001, power_mw: 0.0006}
        - {<<: *size_0, bus: 37}
        - {<<: *size_0, bus: 56}
        - {<<: *size_0, bus: 77}
        - {<<: *size_0, bus: 92}
  ieee118n_size_25:
    <<: *ieee118
    storage:
      placement: null
      batteries:
        - &size_25 {<<: *battery, capacity_mwh: 4.167, power_mw: 25}
        - {<<: *size_25, bus: 37}
        - {<<: *size_25, bus: 56}
        - {<<: *size_25, bus: 77}
        - {<<: *size_25, bus: 92}
  ieee118n_size_100:
    <<: *ieee118
    storage:
      placement: null
      batteries:
        - &size_100 {<<: *battery, capacity_mwh: 16.667, power_mw: 100}
        - {<<: *size_100, bus: 37}
        - {<<: *size_100, bus: 56}
        - {<<: *size_100, bus: 77}
        - {<<: *size_100, bus: 92}
  ieee118n_size_150:
    <<: *ieee118
    storage:
      placement: null
      batteries:
        - &size_150 {<<: *battery, capacity_mwh: 25, power_mw: 150}
        - {<<: *size_150, bus: 37}
        - {<<: *size_150, bus: 56}
        - {<<: *size_150, bus: 77}
        - {<<: *size_150, bus: 92}
  ieee118n_leak_5:  # percent per step
    <<: *ieee118
    storage:
      placement: null
      batteries:
        - &leak_5 {<<: *battery, self_discharge_per_hour: 0.2649}
        - {<<: *leak_5, bus: 37}
        - {<<: *leak_5, bus: 56}
        - {<<: *leak_5, bus: 77}
        - {<<: *leak_5, bus: 92}
  ieee118n_leak_10:
    <<: *ieee118
    storage:
      placement: null
      batteries:
        - &leak_10 {<<: *battery, self_discharge_per_hour: 0.4686}
        - {<<: *leak_10, bus: 37}
        - {<<: *leak_10, bus: 56}
        - {<<: *leak_10, bus: 77}
        - {<<: *leak_10, bus: 92}
  ieee118n_leak_20:
    <<: *ieee118
    storage:
      placement: null
      batteries:
        - &leak_20 {<<: *battery, self_discharge_per_hour: 0.7379}
        - {<<: *leak_20, bus: 37}
        - {<<: *leak_20, bus: 56}
        - {<<: *leak_20, bus: 77}
        - {<<: *leak_20, bus: 92}
