# The samplers of Durante, Nascimento and Powell on RTS-GMLC, with enough replication to decide.
# docs/methods.md gives the design, with its measures and margins.
title: A replicated trial of sampling in SDDP
paper: durante

horizon: {start: 2020-02-07, steps: 96, step_minutes: 15}
network: {case: rts_gmlc}

storage:
  batteries:
    - {name: 313_STORAGE_1, bus: 313, capacity_mwh: 150, power_mw: 50}
  placement: {count: 6, capacity_mwh: [200, 600], hours: 4}

# `make commitments` regenerates the commitment tables.
commitment: {reserve_mw: 300, gap: 0.02, schedule: ../commitments/rts_0207_loose.csv}

penalties:
  shortage_usd_per_mwh: 200
  overload_usd_per_mwh: 1500  # above any load-shedding penalty, so that no policy trades one for the other
  threshold_mwh: 10
  beyond_threshold_usd_per_mwh: 960

policies: [sddp_crossing, sddp_standard, sddp_importance, sddp_one_sided]
seeds: [1, 2, 3, 4, 5]

training:
  stop: {iterations: 200, solves: 300000}
  gap: {every: 1000, final_paths: 2}
  sampling: {draws_per_state: 2}  # about 15% of the outcomes
  survey_levels: 3

testing: &totals
  test_sets: [model]
  model_paths: 1000
  seeds_with_files: 0
  audited_paths: 32

# In each two months, the day whose wind forecast stays nearest half of capacity. Each day has two
# commitments, and each of those five seeds.
replicates:
  - {<<: &second {seeds: [6, 7, 8, 9, 10], testing: *totals}, horizon: {start: 2020-02-07}, commitment: {gap: 0.002, schedule: ../commitments/rts_0207_tight.csv}}
  - {<<: &first {seeds: [1, 2, 3, 4, 5], testing: *totals}, horizon: {start: 2020-03-09}, commitment: {gap: 0.02, schedule: ../commitments/rts_0309_loose.csv}}
  - {<<: *second, horizon: {start: 2020-03-09}, commitment: {gap: 0.002, schedule: ../commitments/rts_0309_tight.csv}}
  - {<<: *first, horizon: {start: 2020-05-09}, commitment: {gap: 0.02, schedule: ../commitments/rts_0509_loose.csv}}
  - {<<: *second, horizon: {start: 2020-05-09}, commitment: {gap: 0.002, schedule: ../commitments/rts_0509_tight.csv}}
  - {<<: *first, horizon: {start: 2020-08-25}, commitment: {gap: 0.02, schedule: ../commitments/rts_0825_loose.csv}}
  - {<<: *second, horizon: {start: 2020-08-25}, commitment: {gap: 0.002, schedule: ../commitments/rts_0825_tight.csv}}
  - {<<: *first, horizon: {start: 2020-10-12}, commitment: {gap: 0.02, schedule: ../commitments/rts_1012_loose.csv}}
  - {<<: *second, horizon: {start: 2020-10-12}, commitment: {gap: 0.005, schedule: ../commitments/rts_1012_tight.csv}}
  - {<<: *first, horizon: {start: 2020-12-11}, commitment: {gap: 0.02, schedule: ../commitments/rts_1211_loose.csv}}
  - {<<: *second, horizon: {start: 2020-12-11}, commitment: {gap: 0.002, schedule: ../commitments/rts_1211_tight.csv}}

lead_case: rare_published
cases:
  # The paper's training and stopping rule. These two cases give the verdicts on its claims.
  rare_published:
    <<: &published
      policies: [no_storage, sddp_iid, sddp_crossing, sddp_standard, sddp_importance, sddp_one_sided]
      training: &paper
        stop: {iterations: 100, solves: null, forward_gap_share: 0.02}
        survey_levels: 0
        stress_paths: 1
        regularization: {closing_share: 0}
        sampling: {control_variate: false, damped: false, nominal_share: 0, patience: 0.1}
    testing: {seeds_with_files: 1, audited_paths: null}
  binding_published:
    <<: *published
    # Shedding load is cheaper than the marginal unit, so a policy uses up its threshold.
    penalties: &binding {threshold_mwh: 500, shortage_usd_per_mwh: 20}
  rare_unregularized:
    policies: [sddp_crossing]
    training: {<<: *paper, regularization: {weight_usd_per_mwh: 0, closing_share: 0}}

  # With equal numbers of LP solves: the paper's training, and ours.
  rare_equal_lps: {training: {<<: *paper, stop: {}}}
  rare_ours: {}
  binding_ours: {penalties: *binding}
