# The jobs say what they are doing, so Snakemake's own listing of each job is left out.
quiet: [rules, host]
scheduler: greedy
# After a kill, the same command goes on. The Snakefile takes locks that end with the run.
rerun-incomplete: true
nolock: true
# A job's own work is done in a forked process, so Snakemake need not start another.
force-use-threads: true
