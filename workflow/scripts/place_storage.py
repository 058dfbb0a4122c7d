from windkeep.study import job, prepare

job.run(prepare.place_storage, snakemake)
