# Which of RTS-GMLC's 73 buses should get a battery, and how big?
# It is not in the default target. Build it with: snakemake --cores 2 sizing
title: How much storage RTS-GMLC should build

backtest: {start: 2020-01-01, days: 366, every_weeks: 4, tomorrow_from_hour: 12}
horizon: {step_minutes: 60}

network:
  case: rts_gmlc

generators:
  fast_start: true

wind:
  process: conditional

commitment:
  reserve_mw: 300
  gap: 0.02

# The capital costs are assumptions: about today's, and a fifth of those.
sizing:
  buses: all
  energy_usd_per_kwh: 250
  power_usd_per_kw: 200
  life_years: 15
  discount_rate: 0.07

policies: [no_storage, sddp_online]

training:
  stop: {iterations: 30}

lead_case: planned_today
cases:
  # These commit the units with the new batteries, and so credit the start-ups that they avoid.
  planned_today:
    backtest: &fewer_weeks {every_weeks: 8}  # as their commitments are slower
    commitment: &planned
      {with_storage: true, lookahead_hours: 12, start_costs: by_downtime, reserve_mw: 0, gap: 0.005}
  planned_a_fifth:
    backtest: *fewer_weeks
    commitment: *planned
    sizing: {energy_usd_per_kwh: 50, power_usd_per_kw: 40}
  # These value the batteries in the dispatch only.
  today: {}
  a_fifth:
    sizing: {energy_usd_per_kwh: 50, power_usd_per_kw: 40}
