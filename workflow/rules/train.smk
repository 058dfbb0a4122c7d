rule compile_kernel:
    output:
        touch(KERNEL),
    log:
        "results/logs/compile_kernel.log",
    benchmark:
        "results/logs/compile_kernel.tsv"
    priority: 2
    resources:
        mem_mb=1000,
    script:
        "../scripts/compile_kernel.py"


rule train_policy:
    input:
        unpack(lambda w: PLANS[w.study].training_inputs(w.case, w.policy)),
        **GRID,
        watched=ancient(KERNEL),
    output:
        out="results/{study}/policies/{case}/{policy}/seed{seed}.nc",
    log:
        "results/{study}/logs/train_policy/{case}/{policy}_seed{seed}.log",
    benchmark:
        "results/{study}/logs/train_policy/{case}/{policy}_seed{seed}.tsv"
    priority: 1
    resources:
        mem_mb=2000,
    params:
        penalties=setting("cases.{case}.penalties"),
        settings=lambda w: PLANS[w.study].training_settings(w.case, w.policy),
        name=lambda w: w.policy,
        seed=lambda w: w.seed,
    script:
        "../scripts/train_policy.py"
