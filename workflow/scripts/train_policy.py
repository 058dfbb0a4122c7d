from windkeep.study import job, train

job.run(train.train_policy, snakemake)
