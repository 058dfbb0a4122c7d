# Durante, Nascimento and Powell, on a public stand-in for their PJM system. See docs/data.md.
title: Risk-directed importance sampling in SDDP, at PJM scale
paper: durante

horizon:
  start: 2020-12-11  # of all days, the one whose wind forecast stays nearest half of capacity
  steps: 288
  step_minutes: 5

network:
  case: pglib_opf_case1354_pegase
  fleet: ferc/2015-01-01_lw

load:
  profile: fleet

wind:
  farms: {capacity_mw: 16189, count: 8}

storage:
  placement:
    count: 20
    capacity_mwh: [1000, 3000]
    hours: 4
    # The paper has no end target. Energy is valued near the day's usual price instead, so that
    # the first charge does not count as a gift.
    end_shortfall_usd_per_mwh: 0
    end_value_usd_per_mwh: 30

commitment:
  reserve_mw: 3000
  # `make commitments` solves it anew. For another day or system, remove this line.
  schedule: ../commitments/pjm_scale.csv

penalties:
  shortage_usd_per_mwh: 200
  spill_usd_per_mwh: 5
  overload_usd_per_mwh: 500
  threshold_mwh: 10
  beyond_threshold_usd_per_mwh: 960

policies:
  - no_storage
  - myopic
  - forecast_only
  - sddp_iid
  - sddp_crossing
  - sddp_standard
  - sddp_importance
  - perfect_foresight
seeds: [1, 2, 3, 4]

training:
  stop: {iterations: 96}
  gap: {every: 32, paths: 3, final_paths: 40}
  validation_paths: 30

testing:
  model_paths: 60
  historical_days: 60
  foresight_seeds: 1

lead_case: threshold_10
cases:
  # The paper's table.
  threshold_10: {}
  threshold_500:
    penalties: {threshold_mwh: 500}

  # As in the paper: no survey, no stress paths, and its own estimator.
  plain:
    policies: [sddp_iid, sddp_crossing, sddp_standard, sddp_importance]
    training: &plain_training
      stop: {iterations: 32}
      gap: {every: 100, final_paths: 6}
      survey_levels: 0
      stress_paths: 1
      sampling: {control_variate: false}
  plain_unregularized:
    policies: [sddp_crossing]
    training:
      <<: *plain_training
      regularization: {weight_usd_per_mwh: 0}

  # The sweeps.
  threshold_2000:
    <<: &sweep
      policies: [sddp_crossing]
      seeds: [1]
      training: &sweep_training
        gap: {every: 100, final_paths: 6}
    penalties: {threshold_mwh: 2000}
  penalty_0:
    <<: *sweep
    penalties: {beyond_threshold_usd_per_mwh: 0}
  penalty_120:
    <<: *sweep
    penalties: {beyond_threshold_usd_per_mwh: 120}
  penalty_4800:
    <<: *sweep
    penalties: {beyond_threshold_usd_per_mwh: 4800}

  # Nested mean-CVaR in place of the threshold penalty.
  cvar_2:
    <<: *sweep
    penalties: {beyond_threshold_usd_per_mwh: 0}
    training: {<<: *sweep_training, risk: {cvar_weight: 0.02}}
  cvar_10:
    <<: *sweep
    penalties: {beyond_threshold_usd_per_mwh: 0}
    training: {<<: *sweep_training, risk: {cvar_weight: 0.1}}
