rule compile_code:
    input:
        files_of("compile_code"),
    output:
        out=OUTPUTS["compile_code"],
    log:
        "results/logs/compile_code/{part}.log",
    priority: 2
    threads: 1
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        call=call_of("compile_code"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule train_policy:
    input:
        files_of("train_policy"),
    output:
        out=OUTPUTS["train_policy"],
    log:
        log_of("train_policy"),
    priority: 1
    threads: threads_of_training
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        call=call_of("train_policy"),
    run:
        run_step(rule, wildcards, input, log, threads)
