rule compile_code:
    input:
        watched=lambda w: OUTPUTS["compile_code"].format(part="kernel") if w.part == "adp" else [],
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
        call=lambda w: Call("warm_up.compile_code", {}, {"part": w.part}).as_parameter(),
    run:
        run_step(rule, input, output, log, params, threads)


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
        run_step(rule, input, output, log, params, threads)
