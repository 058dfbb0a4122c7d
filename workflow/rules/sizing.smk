rule prepare_day:
    input:
        files_of("prepare_day"),
    output:
        out=OUTPUTS["prepare_day"],
    log:
        log_of("prepare_day"),
    priority: 3
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        call=call_of("prepare_day"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule choose_sizes:
    input:
        files_of("choose_sizes"),
    output:
        out=OUTPUTS["choose_sizes"],
    log:
        log_of("choose_sizes"),
    priority: 3
    threads: 1
    resources:
        mem_mb=4000,
        runtime=480,
    params:
        call=call_of("choose_sizes"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule confirm_sizes:
    input:
        files_of("confirm_sizes"),
    output:
        out=OUTPUTS["confirm_sizes"],
    log:
        log_of("confirm_sizes"),
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        call=call_of("confirm_sizes"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule write_sizing:
    input:
        files_of("write_sizing"),
    output:
        out=report(OUTPUTS["write_sizing"], caption="../captions/sizing.rst", category="{study}"),
        batteries=SIDE_OUTPUTS["write_sizing"]["batteries"],
    log:
        log_of("write_sizing"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        call=call_of("write_sizing"),
    run:
        run_step(rule, wildcards, input, log, threads)
