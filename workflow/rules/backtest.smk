rule prepare_block:
    input:
        files_of("prepare_block"),
    output:
        out=OUTPUTS["prepare_block"],
    log:
        log_of("prepare_block"),
    priority: 2
    threads: 1
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        call=call_of("prepare_block"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule run_block:
    input:
        files_of("run_block"),
    output:
        out=OUTPUTS["run_block"],
    log:
        log_of("run_block"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        call=call_of("run_block"),
    run:
        run_step(rule, wildcards, input, log, threads)


rule write_days:
    input:
        files_of("write_days"),
    output:
        out=OUTPUTS["write_days"],
        table=report(
            SIDE_OUTPUTS["write_days"]["table"], caption="../captions/days.rst", category="{study}"
        ),
    log:
        log_of("write_days"),
    threads: 1
    resources:
        mem_mb=1500,
        runtime=20,
    params:
        call=call_of("write_days"),
    run:
        run_step(rule, wildcards, input, log, threads)
