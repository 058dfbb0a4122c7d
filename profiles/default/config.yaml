# The jobs say what they are doing, so Snakemake's own listing of each job is left out.
quiet: [rules, host]
scheduler: greedy
# The outputs' own records decide what is rerun, also after a kill, and Snakemake's metadata do not.
rerun-triggers: [mtime]
ignore-incomplete: true
rerun-incomplete: true
# The Snakefile takes locks that end with the run.
nolock: true
# A job's own work is done in a forked process, so Snakemake need not start another.
force-use-threads: true
