# The studies to build: names of files in config/studies/, or paths of study files.
studies:
  - quick
  - sampling_trial
  - risk_sampling
  - storage_benchmarks
  - dimensionality
  - ramping
  - two_scale
