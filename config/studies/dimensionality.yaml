# Asamov, Salas and Powell, on the system of risk_sampling. Every fleet holds 40,000 MWh in total.
title: SDDP against ADP, from 5 to 100 batteries
paper: asamov

horizon:
  start: 2020-12-11
  steps: 288
  step_minutes: 5

network:
  case: pglib_opf_case1354_pegase
  fleet: ferc/2015-01-01_lw

load:
  profile: fleet

wind:
  process: iid
  farms: {capacity_mw: 16189, count: 8}
  model: {levels: 100}  # the paper's full model has 100 outcomes

storage:
  placement:
    count: 25
    capacity_mwh: [800, 2400]
    hours: 4
    end_shortfall_usd_per_mwh: 0
    end_value_usd_per_mwh: 30

commitment:
  reserve_mw: 3000
  # `make commitments` solves it again. For another day or system, remove this line.
  schedule: ../commitments/pjm_scale.csv

penalties:
  beyond_threshold_usd_per_mwh: 0  # this paper has no threshold

policies: [myopic, sddp, adp]

training:
  stop: {iterations: 50}
  gap: {every: 1000, final_paths: 4}
  validation_paths: 6
  # As in the paper: a myopic start, typical paths, and regularization to the end.
  start_from_plan: false
  survey_levels: 0
  stress_paths: 1
  regularization: {closing_share: 0}

testing:
  test_sets: [model]
  model_paths: 40

lead_case: iid_25
cases:
  iid_5: {storage: &fleet_5 {placement: {count: 5, capacity_mwh: [4000, 12000]}}}
  iid_25:
    storage: &fleet_25 {placement: {count: 25, capacity_mwh: [800, 2400]}}
    # The next two days whose wind forecast stays nearest half of capacity.
    replicates: &days
      - &february
        horizon: {start: 2020-02-07}
        commitment: {schedule: ../commitments/pjm_scale_0207.csv}
        seeds: [2]
        testing: &totals {seeds_with_files: 0, audited_paths: 2}
      - &may
        horizon: {start: 2020-05-09}
        commitment: {schedule: ../commitments/pjm_scale_0509.csv}
        seeds: [3]
        testing: *totals
  iid_50: {storage: &fleet_50 {placement: {count: 50, capacity_mwh: [400, 1200]}}}
  iid_100:
    storage: &fleet_100 {placement: {count: 100, capacity_mwh: [200, 600]}}
    replicates: *days

  markov_5: {storage: *fleet_5, wind: {process: markov}}
  markov_25: {storage: *fleet_25, wind: {process: markov}, replicates: *days}
  markov_50: {storage: *fleet_50, wind: {process: markov}}
  markov_100: {storage: *fleet_100, wind: {process: markov}}

  deterministic_5:
    <<: &deterministic
      wind: {process: forecast}
      policies: [myopic, sddp, adp, perfect_foresight]
      training: &deterministic_training {stop: {iterations: 100}, validation_paths: 1}
      testing: {model_paths: 2}
    storage: *fleet_5
    # The six days of sampling_trial.
    replicates:
      - &trained_february {<<: *february, policies: &trained [myopic, sddp, adp]}
      - &trained_may {<<: *may, policies: *trained}
      - &trained_march
        <<: &march {horizon: {start: 2020-03-09}, commitment: {schedule: ../commitments/pjm_scale_0309.csv}, testing: *totals}
        policies: *trained
      - &trained_august
        <<: &august {horizon: {start: 2020-08-25}, commitment: {schedule: ../commitments/pjm_scale_0825.csv}, testing: *totals}
        policies: *trained
      - &trained_october
        <<: &october {horizon: {start: 2020-10-12}, commitment: {schedule: ../commitments/pjm_scale_1012.csv}, testing: *totals}
        policies: *trained
  deterministic_25:
    <<: *deterministic
    storage: *fleet_25
    replicates: [*trained_february, *trained_may, *trained_march, *trained_august, *trained_october]
  deterministic_50: {<<: *deterministic, storage: *fleet_50}
  deterministic_100: {<<: *deterministic, storage: *fleet_100}

  # Without regularization.
  unregularized_iid_100:
    <<: &variant {policies: [sddp], replicates: *days, testing: *totals}
    storage: *fleet_100
    training: {validation_paths: 0, regularization: &none {weight_usd_per_mwh: 0}}
  unregularized_deterministic_25:
    <<: &certain_variant
      <<: *variant
      wind: {process: forecast}
      testing: {<<: *totals, model_paths: 2}
    storage: *fleet_25
    training: {<<: *deterministic_training, regularization: *none}

  # With our closing passes.
  closing_iid_25:
    <<: *variant
    storage: *fleet_25
    training: {validation_paths: 0, regularization: &closing {closing_share: 0.25}}
  closing_deterministic_25:
    <<: *certain_variant
    storage: *fleet_25
    training: {<<: *deterministic_training, regularization: *closing}
    replicates: [*february, *may, *march, *august, *october]

  # SDDP on a fixed sample of the outcomes, tested on the full model.
  sample_25_20: {storage: *fleet_25, policies: [sddp], training: {outcome_sample: 20, validation_paths: 0}}
  sample_25_50: {storage: *fleet_25, policies: [sddp], training: {outcome_sample: 50, validation_paths: 0}}
  sample_25_100: {storage: *fleet_25, policies: [sddp], training: {outcome_sample: 100, validation_paths: 0}}
  sample_50_20: {storage: *fleet_50, policies: [sddp], training: {outcome_sample: 20, validation_paths: 0}}
  sample_50_50: {storage: *fleet_50, policies: [sddp], training: {outcome_sample: 50, validation_paths: 0}}
  sample_50_100: {storage: *fleet_50, policies: [sddp], training: {outcome_sample: 100, validation_paths: 0}}
  sample_100_20: {storage: *fleet_100, policies: [sddp], training: {outcome_sample: 20, validation_paths: 0}}
  sample_100_50: {storage: *fleet_100, policies: [sddp], training: {outcome_sample: 50, validation_paths: 0}}
  sample_100_100: {storage: *fleet_100, policies: [sddp], training: {outcome_sample: 100, validation_paths: 0}}
