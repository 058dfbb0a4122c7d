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
    # the initial charge does not count as free energy.
    end_shortfall_usd_per_mwh: 0
    end_value_usd_per_mwh: 30

commitment:
  reserve_mw: 3000
  # `make commitments` solves it again. For another day or system, remove this line.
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
  stop: {iterations: 48}
  gap: {every: 24, paths: 2, final_paths: 12}

testing:
  model_paths: 50
  historical_days: 24
  foresight_seeds: 1

lead_case: threshold_10
cases:
  # With our changes to the training.
  threshold_10: {}
  threshold_500:
    penalties: {threshold_mwh: 500}

  # As published. These cases give the verdicts on the paper's claims.
  plain:
    policies: &published [no_storage, sddp_iid, sddp_crossing, sddp_standard, sddp_importance]
    training: &paper
      stop: {iterations: 100, forward_gap_share: 0.02}
      gap: {every: 1000, final_paths: 2}
      survey_levels: 0
      stress_paths: 1
      regularization: {closing_share: 0}
      sampling: {draws_per_state: 2, control_variate: false, damped: false, nominal_share: 0, patience: 0.1}
  plain_binding:
    policies: *published
    training: *paper
    # Shedding load is cheaper than the marginal unit, so a policy uses up its threshold.
    penalties: {threshold_mwh: 500, shortage_usd_per_mwh: 20}
    testing: {test_sets: [model], seeds_with_files: 0, audited_paths: 4}
  plain_unregularized:
    policies: [sddp_crossing]
    training: {<<: *paper, regularization: {weight_usd_per_mwh: 0, closing_share: 0}}

  # The paper's Figure 4, named by threshold and penalty.
  sweep_500_1200:
    <<: &figure_4
      policies: [sddp_importance]
      training: {<<: *paper, stop: {iterations: 100}, validation_paths: 6}
      testing: {test_sets: [model], seeds_with_files: 0}
    penalties: &swept {shortage_usd_per_mwh: 20, threshold_mwh: 500, beyond_threshold_usd_per_mwh: 1200}
  sweep_10_1200: {<<: *figure_4, penalties: {<<: *swept, threshold_mwh: 10}}
  sweep_2000_1200: {<<: *figure_4, penalties: {<<: *swept, threshold_mwh: 2000}}
  sweep_500_12: {<<: *figure_4, penalties: {<<: *swept, beyond_threshold_usd_per_mwh: 12}}
  sweep_500_120: {<<: *figure_4, penalties: {<<: *swept, beyond_threshold_usd_per_mwh: 120}}

  # Other thresholds and penalties under our training.
  threshold_2000:
    <<: &sweep
      policies: [sddp_crossing]
      seeds: [1]
      training: &sweep_training
        gap: {every: 100, final_paths: 4}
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
