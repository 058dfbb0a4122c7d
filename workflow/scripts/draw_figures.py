from windkeep.study import job, publish

job.run(publish.draw_figures, snakemake)
