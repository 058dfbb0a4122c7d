from windkeep.study import job, prepare

job.run(prepare.commit, snakemake)
