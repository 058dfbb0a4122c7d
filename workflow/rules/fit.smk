rule fit_wind:
    input:
        files_of("fit_wind"),
    output:
        out=OUTPUTS["fit_wind"],
    log:
        log_of("fit_wind"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        call=call_of("fit_wind"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule diagnose_wind:
    input:
        files_of("diagnose_wind"),
    output:
        out=OUTPUTS["diagnose_wind"],
    log:
        log_of("diagnose_wind"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    params:
        call=call_of("diagnose_wind"),
    run:
        run_step(rule, wildcards, input, log, threads)
