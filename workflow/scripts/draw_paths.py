from windkeep.study import job, wind

job.run(wind.draw_paths, snakemake)
