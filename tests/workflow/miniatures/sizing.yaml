horizon: {start: 2020-08-25, steps: 12, step_minutes: 60}
network: {case: wscc9}
load: {scale: 2.5}
wind: {process: iid, farms: {capacity_mw: 300, count: 2}, model: {levels: 10}}
commitment: {all_on: true}
sizing: {buses: all, shortlist: 2, rounds: 30, hours: 2, energy_usd_per_kwh: 10, power_usd_per_kw: 10}
policies: [no_storage, sddp]
training: {stop: {iterations: 60}}
testing: {test_sets: [model], model_paths: 10}
