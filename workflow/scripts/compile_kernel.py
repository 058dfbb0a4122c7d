from windkeep.study import job, warm_up

job.run(warm_up.compile_kernel, snakemake)
