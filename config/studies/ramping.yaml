# Zéphyr and Anderson. Wind is forecast near a third of capacity, and gives about 15% of the energy.
title: Ramp-limited dispatch with correlated wind farms
paper: zephyr

horizon: {start: 2020-07-16, steps: 24, step_minutes: 60}
network: {case: wscc9}
generators: {ramp_share_per_hour: 0.1}  # the cases give no ramp rates
ramp_limits: true
commitment: {all_on: true}

wind:
  process: var
  farms: {capacity_mw: 110, count: 1}
  model: {order: 1, outcomes: 25}

storage:
  placement:
    <<: &traits
      min_share: 0.1
      initial_share: 0.1
      self_discharge_per_hour: 0.005
      cycling_cost_usd_per_mwh: 0
      end_shortfall_usd_per_mwh: 0
    count: 1
    capacity_mwh: [100, 100]

# Imbalance either way has one high price.
penalties:
  shortage_usd_per_mwh: 500
  spill_usd_per_mwh: 500
  overload_usd_per_mwh: 2000
  beyond_threshold_usd_per_mwh: 0

policies: [sddp]

training:
  stop: {iterations: 10}
  forward_paths: 25
  gap: {every: 1000, final_paths: 20}
  regularization: {weight_usd_per_mwh: 0}
  survey_levels: 0
  stress_paths: 1

testing:
  test_sets: [model]
  model_paths: 100

lead_case: bus9
cases:
  # Tables 1 and 2, as published: each backward sweep draws 25 new wind outcomes.
  redrawn:
    <<: &redrawn
      <<: &bus9
        generators: {ramp_share_per_hour: 0.05}
        wind: &farm {farms: {count: null, buses: [5]}}
        storage:
          placement: null
          batteries:
            - &battery {<<: *traits, bus: 5, capacity_mwh: 100, power_mw: 25, charge_efficiency: 0.95, discharge_efficiency: 0.95}
        testing: {model_paths: 1000}
        # In each other quarter, the day whose wind forecast stays nearest a third of capacity.
        replicates: &days
          - {horizon: {start: 2020-03-18}, seeds: [2], testing: &totals {seeds_with_files: 0}}
          - {horizon: {start: 2020-04-25}, seeds: [3], testing: *totals}
          - {horizon: {start: 2020-12-10}, seeds: [4], testing: *totals}
      wind: {<<: *farm, model: {outcomes: 500}}
      training: &redrawing {outcome_sample: 25, redraw_sample: true}
    policies: [sddp, sdp]
  redrawn_short: {<<: *redrawn, training: {<<: *redrawing, stop: {iterations: 4}}}
  # Figures 4 and 5.
  redrawn_charged:
    <<: *redrawn
    storage: &charged {placement: null, batteries: [{<<: *battery, initial_share: 0.6}]}
  redrawn_expensive:
    <<: *redrawn
    storage: &expensive {placement: null, batteries: [{<<: *battery, initial_share: 0.6, cycling_cost_usd_per_mwh: 100}]}

  # With our 25 fixed wind outcomes, which give a bound.
  bus9: {<<: *bus9, policies: [no_storage, myopic, sddp, sdp, perfect_foresight], replicates: []}
  bus9_short: {<<: *bus9, training: {stop: {iterations: 4}}, replicates: []}
  bus9_charged: {<<: *bus9, storage: *charged, replicates: []}
  bus9_dear: {<<: *bus9, storage: *expensive, replicates: []}

  # Table 4, named by buses, batteries and farms. A fleet holds a third of an hour's peak load.
  bus30_1_1:
    network: &bus30 {case: pglib_opf_case30_as}
    wind: {farms: {capacity_mw: 100, count: 1}}
    storage: {placement: {count: 1, capacity_mwh: [90, 90]}}
  bus30_5_1:
    network: *bus30
    wind: {farms: {capacity_mw: 100, count: 1}}
    storage: {placement: {count: 5, capacity_mwh: [18, 18]}}
  bus30_5_5:
    network: *bus30
    wind: {farms: {capacity_mw: 100, count: 5}}
    storage: {placement: {count: 5, capacity_mwh: [18, 18]}}
  bus57_1_1:
    network: &bus57 {case: pglib_opf_case57_ieee}
    wind: {farms: {capacity_mw: 440, count: 1}}
    storage: {placement: {count: 1, capacity_mwh: [420, 420]}}
  bus57_5_1:
    network: *bus57
    wind: {farms: {capacity_mw: 440, count: 1}}
    storage: {placement: {count: 5, capacity_mwh: [84, 84]}}
  bus57_5_5:
    network: *bus57
    wind: {farms: {capacity_mw: 440, count: 5}}
    storage: {placement: {count: 5, capacity_mwh: [84, 84]}}
  bus57_10_5:
    network: *bus57
    wind: {farms: {capacity_mw: 440, count: 5}}
    storage: {placement: {count: 10, capacity_mwh: [42, 42]}}
  bus89_1_1:
    network: &bus89 {case: pglib_opf_case89_pegase}
    wind: {farms: {capacity_mw: 2000, count: 1}}
    storage: {placement: {count: 1, capacity_mwh: [1900, 1900]}}
  bus89_5_1:
    network: *bus89
    wind: {farms: {capacity_mw: 2000, count: 1}}
    storage: {placement: {count: 5, capacity_mwh: [380, 380]}}
  bus89_5_5:
    network: *bus89
    wind: {farms: {capacity_mw: 2000, count: 5}}
    storage: {placement: {count: 5, capacity_mwh: [380, 380]}}
  bus89_10_5:
    network: *bus89
    wind: {farms: {capacity_mw: 2000, count: 5}}
    storage: {placement: {count: 10, capacity_mwh: [190, 190]}}
  bus118_1_1:
    network: &bus118 {case: pglib_opf_case118_ieee}
    wind: {farms: {capacity_mw: 1500, count: 1}}
    storage: {placement: {count: 1, capacity_mwh: [1400, 1400]}}
  bus118_5_1:
    network: *bus118
    wind: {farms: {capacity_mw: 1500, count: 1}}
    storage: &unlike_fleet
      placement: null
      batteries:
        - {<<: &unlike {<<: *traits, capacity_mwh: 280, power_mw: 70}, bus: 59, charge_efficiency: 0.99, discharge_efficiency: 0.99}
        - {<<: *unlike, bus: 116, charge_efficiency: 0.97, discharge_efficiency: 0.97}
        - {<<: *unlike, bus: 90, charge_efficiency: 0.95, discharge_efficiency: 0.95}
        - {<<: *unlike, bus: 80, charge_efficiency: 0.9, discharge_efficiency: 0.9}
        - {<<: *unlike, bus: 54, charge_efficiency: 0.8, discharge_efficiency: 0.8}
  redrawn_118:  # Figure 6
    network: *bus118
    wind: {farms: {capacity_mw: 1500, count: 1}, model: {outcomes: 500}}
    storage: *unlike_fleet
    training: *redrawing
    replicates: *days
  bus118_5_5:
    network: *bus118
    wind: {farms: {capacity_mw: 1500, count: 5}}
    storage: {placement: {count: 5, capacity_mwh: [280, 280]}}
  bus118_10_5:
    network: *bus118
    wind: {farms: {capacity_mw: 1500, count: 5}}
    storage: {placement: {count: 10, capacity_mwh: [140, 140]}}
  bus118_20_10:
    network: *bus118
    wind: {farms: {capacity_mw: 1500, count: 10}}
    storage: {placement: {count: 20, capacity_mwh: [70, 70]}}
  bus300_1_1:
    network: &bus300 {case: pglib_opf_case300_ieee}
    wind: {farms: {capacity_mw: 8200, count: 1}}
    storage: {placement: {count: 1, capacity_mwh: [7800, 7800]}}
  bus300_5_1:
    network: *bus300
    wind: {farms: {capacity_mw: 8200, count: 1}}
    storage: {placement: {count: 5, capacity_mwh: [1560, 1560]}}
  bus300_5_5:
    network: *bus300
    wind: {farms: {capacity_mw: 8200, count: 5}}
    storage: {placement: {count: 5, capacity_mwh: [1560, 1560]}}
  bus300_10_5:
    network: *bus300
    wind: {farms: {capacity_mw: 8200, count: 5}}
    storage: {placement: {count: 10, capacity_mwh: [780, 780]}}
  bus300_20_10:
    network: *bus300
    wind: {farms: {capacity_mw: 8200, count: 10}}
    storage: {placement: {count: 20, capacity_mwh: [390, 390]}}
