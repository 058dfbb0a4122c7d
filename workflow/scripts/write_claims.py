from windkeep.study import job, publish

job.run(publish.write_claims, snakemake)
