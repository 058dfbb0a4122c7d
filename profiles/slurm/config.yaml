# windkeep run STUDY.yaml --profile slurm. See docs/running.md.
executor: slurm
jobs: 100
retries: 2  # a training that ran out of time goes on from its checkpoint
latency-wait: 30
# default-resources:
#   slurm_account: your_account
#   slurm_partition: your_partition
