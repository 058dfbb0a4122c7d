from windkeep.study import job, wind

job.run(wind.fit_wind, snakemake)
