# Every day of RTS-GMLC's year, with a unit commitment that co-optimizes the batteries of `year`.
# It is not in the default target. Build it with: snakemake --cores 2 year_cooptimized
title: What batteries save over a year of RTS-GMLC, co-optimized with the unit commitment

backtest:
  start: 2020-01-01
  days: 366
  tomorrow_from_hour: 12  # as in a day-ahead market
horizon: {step_minutes: 15}

network:
  case: rts_gmlc

wind:
  process: conditional
  model: {levels: 100}

storage:
  batteries:
    - {name: 313_STORAGE_1, bus: 313, capacity_mwh: 150, power_mw: 50}
    - {bus: 309, capacity_mwh: 600, power_mw: 150}
    - {bus: 317, capacity_mwh: 520, power_mw: 130}
    - {bus: 303, capacity_mwh: 440, power_mw: 110}
    - {bus: 122, capacity_mwh: 360, power_mw: 90}
    - {bus: 218, capacity_mwh: 280, power_mw: 70}
    - {bus: 215, capacity_mwh: 200, power_mw: 50}

generators:
  fast_start: true

commitment:
  with_storage: true
  lookahead_hours: 12
  start_costs: by_downtime
  # Each side has the reserve level that minimized its cost on four odd weeks.
  reserve_mw: 150
  no_storage_reserve_mw: 0
  gap: 0.005

policies: [no_storage, rolling, sddp_online, perfect_foresight]

training:
  stop: {iterations: 40}
