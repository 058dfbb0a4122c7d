# A study that runs as it is: `windkeep run study.yaml`. Then add your own files, one at a time.
# Paths are relative to this file. `windkeep inspect FILE` shows how a file will be read.
title: Batteries on the IEEE 118-bus grid

horizon:
  start: 2020-08-25 00:00  # the day of schedule.csv; your wind forecast must cover it
  steps: 48
  step_minutes: 30  # from 5 to 60
  # timezone: Europe/Dublin  # by default, UTC

# backtest:  # consecutive historical days, to see what the batteries save in a year
#   start: 2020-08-01
#   days: 28
#   tomorrow_from_hour: 12  # from this hour, the policies plan for the next day too

network:
  case: pglib_opf_case118_ieee  # or your own: MATPOWER, PyPSA or pandapower

load:
  # By default, the RTS-GMLC load profile, scaled to peak at the network's demand.
  scale: 1.4  # it multiplies your own data too
  # data:
  #   file: load.csv  # the total, or a column for each bus number
  #   timezone: Europe/Dublin
  #   shape_only: true  # scale it to the network's demand

wind:
  farms:
    capacity_mw: 1500
    count: 4  # at the best-connected buses. Instead: buses: [12, 49], or table: farms.csv
  # data:  # a month or more of forecast and actual output; by default, those of RTS-GMLC
  #   file: wind.csv  # or xlsx, netCDF, a zip, or a pattern such as wind/*.csv
  #   timezone: Europe/Dublin
  #   capacity_mw: 1500  # the installed capacity behind the data; by default, their peak
  #   forecast: Day-ahead forecast  # columns are guessed where there is only one candidate
  #   actual: Measured
  # forecast: {file: tomorrow.csv}  # if the horizon's forecast is in a separate file
  # process: conditional  # errors that depend on the forecast, for sddp_online

# solar:
#   data: {file: solar.csv}
#   farms: [{bus: 15, capacity_mw: 300}]

storage:
  batteries:
    - {name: north, bus: 15, capacity_mwh: 400, power_mw: 100}
    - {name: east, bus: 59, capacity_mwh: 600, power_mw: 150}
    - {name: south, bus: 90, capacity_mwh: 400, power_mw: 100}
  # table: batteries.csv  # with the columns name, bus, capacity_mwh and power_mw

# A day-ahead unit commitment, in which the batteries can avoid start-ups and hours at minimum load.
# The IEEE 118-bus file has no start-up costs or minimum loads, so here all units stay on, and
# co-optimizing the batteries adds nothing.
# To skip the unit commitment, give only `all_on: true`. For your own, give `schedule: units.csv`.
commitment:
  with_storage: true
  lookahead_hours: 12
  start_costs: by_downtime
  reserve_mw: 300

# Let idle fast-start units start within the day. Without this, a wind shortfall causes load
# shedding while they are idle, and storage looks far more valuable than it is.
generators:
  fast_start: true
  # fast_units: [gen12, gen25]  # by default, all units of a MATPOWER file

penalties:
  shortage_usd_per_mwh: 200  # the value of lost load (VOLL)
  threshold_mwh: 10  # load shedding above this total over the horizon also pays the next penalty
  beyond_threshold_usd_per_mwh: 960

# For a backtest, add rolling and sddp_online. There are also forecast_only, sddp_iid,
# sddp_standard, sddp_importance, sddp, adp, sdlp and sdp.
policies: [no_storage, myopic, sddp_crossing, perfect_foresight]

training:
  stop: {iterations: 40}

testing:
  model_paths: 50
  historical_days: 50
