from windkeep.study import job, prepare

job.run(prepare.prepare_system, snakemake)
