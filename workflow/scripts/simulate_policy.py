from windkeep.study import job, simulate

job.run(simulate.simulate_policy, snakemake)
