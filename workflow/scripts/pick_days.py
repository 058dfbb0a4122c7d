from windkeep.study import job, wind

job.run(wind.pick_days, snakemake)
