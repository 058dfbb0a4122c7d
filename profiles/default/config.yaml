# The scripts say what they are doing, so Snakemake's own listing of each job is left out.
quiet: [rules, host]
scheduler: greedy
