from windkeep.study import job, simulate

job.run(simulate.solve_foresight, snakemake)
